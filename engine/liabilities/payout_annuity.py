"""Payout annuities and structured settlements: life, certain, joint, refund, deferred and increasing.

Payments fall at the ends of months. The first is `deferral_months` after issue. What is guaranteed, by a
certain period or an instalment refund, is paid whoever is alive. The rest is whole while both lives are, and
`survivor_share` of that after the death that reduces it. The reserve is the present value of all benefits on
the valuation tables and rate.

A contract moves between four states: both lives alive, only the first, only the second, and neither. The
lives are independent, each with a constant force of mortality in a policy year.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.ledger import Line
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.fixed_flows import Deposits, MonthlyTotals, monthly_lines
from adequa.engine.liabilities.plan import Setting, per_unit
from adequa.engine.mortality import LIFETIME_YEARS

NO_REFUND, CASH_REFUND, INSTALMENT_REFUND = range(3)

# What is left to refund is nothing, if it is within this share of the price.
_ROUNDING = 1e-12
_BOTH, _FIRST, _SECOND, _NEITHER = range(4)
# What a month may pay: in any case, to the living, on the last death, and in place of all payments.
_GUARANTEED, _FOR_LIFE, _ON_DEATH, _LUMP_SUM = range(4)


class Deferral(NamedTuple):
    """What happens before the first payment. By default guaranteed payments are owed from issue.

    With `must_survive`, the contract ends if its lives die sooner, and `returns_premium` says what it then
    pays. It ends with the first life alone, unless `survivor_keeps`. The share `lump_sums` of the contracts
    that reach the first payment take the reserve times `lump_sum_ratio` instead.
    """

    must_survive: bool = False
    returns_premium: bool = False
    survivor_keeps: bool = True
    lump_sums: float = 0.0
    lump_sum_ratio: float = 1.0


@dataclass(frozen=True, eq=False)
class PayoutPlan:
    """`early_starts` are the shares who start one year early, two years early and so on.

    Their payments are lower by `early_reduction` for each of those years.
    """

    per_year: int
    deferral: Deferral = field(default_factory=Deferral)
    early_starts: tuple[float, ...] = ()
    early_reduction: float = 0.0


@dataclass(frozen=True, eq=False)
class Payouts(Deposits):
    """`annual_payment` is today's, and rises on each anniversary of the first payment.

    With `either_death`, the second life's death reduces it too. `purchase_price` is what a refund makes up.
    """

    first: Lives
    second: Lives
    first_valued: Lives
    second_valued: Lives
    annual_payment: Floats
    payment_increase: Floats
    deferral_months: Ints
    certain_months: Ints
    life_contingent: Flags
    joint: Flags
    survivor_share: Floats
    either_death: Flags
    refund: Ints
    purchase_price: Floats
    valuation_rate: Floats


class _Survival(NamedTuple):
    """The chance of living through one month, by [life, policy year]."""

    first: Floats
    second: Floats
    first_valued: Floats
    second_valued: Floats


def payout_totals(plan: PayoutPlan, block: Payouts, setting: Setting) -> MonthlyTotals:
    """The plan's flows and balances by month, to the last payment.

    Monthly survival is (1 - q)^(1/12), and the monthly discount (1 + valuation rate)^(-1/12). There is no
    cash value, so the tax reserve is tax share * reserve, or the whole reserve if no life is at risk.
    """
    lives: dict[str, Lives] = {name: getattr(block, name) for name in _Survival._fields}
    lifetime = 12 * np.minimum(
        np.max([life.closing_year for life in lives.values()], axis=0) + 1, LIFETIME_YEARS
    )
    cohorts = [_annuities(plan, cohort, lifetime, setting) for cohort in _by_start(plan, block)]
    annuities = np.concatenate(cohorts).astype(cohorts[0].dtype)
    survival = _Survival(*((1 - life.by_life) ** (1 / 12) for life in lives.values()))
    lines, reserves = monthly_lines(annuities["last_month"], setting.timeline), np.zeros(len(annuities))
    (payments, values), deaths = np.zeros((2, len(lines), 4)), np.zeros(len(lines))
    _add_up(annuities, survival, plan.deferral, payments, values, lines, deaths, reserves)
    reserve = reserves.reshape(len(cohorts), -1).sum(axis=0)
    opening = setting.opening(block, np.zeros_like(reserve), reserve, block.life_contingent)
    return MonthlyTotals(block, lines, opening, Line.RESERVE, deaths)


def _by_start(plan: PayoutPlan, block: Payouts) -> list[Payouts]:
    """The block in parts, by how many years early its payments start.

    A date that has passed was not taken, so the shares of the others are scaled up to 1.
    """
    early = np.arange(len(plan.early_starts) + 1)[:, None]
    starts = block.deferral_months - 12 * early
    ahead = (starts > np.maximum(block.duration_months, 0)) & block.life_contingent
    shares = np.array([max(1.0 - sum(plan.early_starts), 0.0), *plan.early_starts])[:, None] * (
        ahead | (early == 0)
    )
    shares[0] += shares.sum(axis=0) == 0
    shares /= shares.sum(axis=0)
    return [
        replace(
            block,
            count=block.count * share,
            annual_payment=block.annual_payment * share * (1 - plan.early_reduction * years),
            purchase_price=block.purchase_price * share,
            deferral_months=np.maximum(starts[years], 0),
        )
        for years, share in enumerate(shares)
    ]


def _annuities(plan: PayoutPlan, block: Payouts, lifetime: Ints, setting: Setting) -> Records:
    """What the kernel reads of each cell. `starts` is the last month of a deferral, from today, or -1."""
    months_apart, duration = 12 // plan.per_year, block.duration_months
    refunded = per_unit(block.purchase_price, block.annual_payment) * (block.refund != NO_REFUND)
    # Payments that fall take longer to add up to the price.
    refunded = np.where((refunded > 0) & (block.payment_increase < 0), np.inf, refunded)
    refunded *= (1 + np.maximum(block.payment_increase, 0)) ** (np.maximum(duration, 0) // 12)
    guaranteed = block.certain_months + np.ceil(12 * np.minimum(refunded, LIFETIME_YEARS)).astype(np.int64)
    ends = np.maximum(block.deferral_months + guaranteed, lifetime * block.life_contingent)
    deferred = block.life_contingent & (block.deferral_months > months_apart)
    return records(
        count=block.count,
        issued=block.issued,
        duration=duration,
        first_month=block.first_month,
        last_month=np.maximum(ends - duration, block.first_month),
        starts=np.where(deferred, block.deferral_months - duration, -1),
        months_apart=months_apart,
        payment=block.annual_payment / plan.per_year,
        increase=block.payment_increase,
        deferral_months=block.deferral_months,
        certain_months=block.certain_months,
        state=np.select([~block.life_contingent, block.joint], [_NEITHER, _BOTH], _FIRST),
        first_share=np.where(block.joint & block.either_death, block.survivor_share, 1.0),
        second_share=block.survivor_share,
        refund=block.refund,
        price=block.purchase_price,
        tax_share=np.where(block.life_contingent, setting.tax_share, 1.0),
        discount=(1 + block.valuation_rate) ** (-1 / 12),
        **{name: getattr(block, name).life for name in _Survival._fields},
    )


@formula
def _survives(table: Floats, life: int, months_since_issue: int) -> float:
    """The chance of living through the month that ends then."""
    year = (months_since_issue - 1) // 12
    return table[life, year] if year < table.shape[1] else 0.0


@formula
def _paid_so_far(annuity: np.void) -> float:
    """The payments made by the valuation date: today's, taken back through its yearly increases."""
    paid, since_first = 0.0, annuity["duration"] - annuity["deferral_months"]
    if annuity["refund"] != NO_REFUND and not annuity["issued"]:
        for month in range(0, since_first + 1, annuity["months_apart"]):
            paid += annuity["payment"] / (1 + annuity["increase"]) ** (since_first // 12 - month // 12)
    return paid


@formula
def _lay_out(annuity: np.void, deferral: Deferral, payments: Floats) -> None:
    """Fill in what each month may pay.

        payment   = annual payment / payments a year * (1 + increase)^n
        to refund = max(purchase price - the payments before this month's, 0)

    n counts the anniversaries of the first payment since the valuation date. A payment due today has been
    made, unless the policy is new. A cash refund pays what is left to refund on the last death. An instalment
    refund guarantees each payment up to it. Payments count in full, even after a death has reduced them.
    """
    payment, first_month, refund = annuity["payment"], annuity["first_month"], annuity["refund"]
    to_refund = max(annuity["price"] - _paid_so_far(annuity), 0.0)
    for month in range(first_month, annuity["last_month"] + 1):
        since_first, due = annuity["duration"] + month - annuity["deferral_months"], payments[month]
        due[_GUARANTEED] = due[_FOR_LIFE] = 0.0
        due[_ON_DEATH] = to_refund * (refund == CASH_REFUND)
        if deferral.must_survive and month <= annuity["starts"]:
            due[_ON_DEATH] = annuity["price"] * deferral.returns_premium
        due[_LUMP_SUM] = deferral.lump_sums * (month == annuity["starts"] and month > first_month)
        if since_first < 0 or since_first % annuity["months_apart"]:
            continue
        if month == first_month and not annuity["issued"]:
            continue
        if since_first and since_first % 12 == 0:
            payment *= 1 + annuity["increase"]
        if since_first < annuity["certain_months"]:
            due[_GUARANTEED] = payment
        elif annuity["state"] != _NEITHER:
            due[_GUARANTEED] = min(payment, to_refund) * (refund == INSTALMENT_REFUND)
            due[_FOR_LIFE] = payment - due[_GUARANTEED]
        to_refund = to_refund - payment if to_refund - payment > _ROUNDING * annuity["price"] else 0.0


@formula
def _moves(
    annuity: np.void, deferral: Deferral, month: int, first: float, second: float
) -> tuple[float, float, float, float]:
    """From both alive, the chances of each state of the living after the month, and 1 if guarantees hold.

    A survivor who is to be paid nothing counts as dead.
    """
    waiting = deferral.must_survive and month <= annuity["starts"]
    widow_is_paid = annuity["second_share"] > 0 and (deferral.survivor_keeps or not waiting)
    to_first = first * (1 - second) * (annuity["first_share"] > 0)
    return first * second, to_first, (1 - first) * second * widow_is_paid, 1.0 - waiting


@formula
def _with_payment(annuity: np.void, due: Floats, value: Floats) -> tuple[float, float, float, float]:
    """For each state, the month's payment and the value of those after it."""
    sure, for_life = due[_GUARANTEED], due[_FOR_LIFE]
    return (
        value[_BOTH] + sure + for_life,
        value[_FIRST] + sure + for_life * annuity["first_share"],
        value[_SECOND] + sure + for_life * annuity["second_share"],
        value[_NEITHER] + sure,
    )


@formula
def _value(
    annuity: np.void, survival: _Survival, deferral: Deferral, payments: Floats, values: Floats
) -> None:
    """Fill in the value of later benefits by [month, state], on the valuation tables.

        V(state, m - 1) = discount * sum over the states s of chance(state to s) * (payment(s) + V(s, m))

    The last death also brings any cash refund. In a deferral that must be survived, it ends the guarantees.
    A lump sum is a choice, and the reserve does not count on it.
    """
    for state in range(4):
        values[annuity["last_month"], state] = 0.0
    for month in range(annuity["last_month"], annuity["first_month"], -1):
        elapsed, discount, before = annuity["duration"] + month, annuity["discount"], values[month - 1]
        first = _survives(survival.first_valued, annuity["first_valued"], elapsed)
        second = _survives(survival.second_valued, annuity["second_valued"], elapsed)
        on_both, on_first, on_second, on_neither = _with_payment(annuity, payments[month], values[month])
        to_both, to_first, to_second, vested = _moves(annuity, deferral, month, first, second)
        on_death = payments[month, _ON_DEATH] + vested * on_neither
        to_neither = 1 - to_both - to_first - to_second
        living = to_both * on_both + to_first * on_first + to_second * on_second
        before[_BOTH] = discount * (living + to_neither * on_death)
        before[_FIRST] = discount * (first * on_first + (1 - first) * on_death)
        before[_SECOND] = discount * (second * on_second + (1 - second) * on_death)
        before[_NEITHER] = discount * on_neither


@lane_kernel
def _add_up(
    annuities: Records,
    survival: _Survival,
    deferral: Deferral,
    payments: Floats,
    values: Floats,
    lines: Floats,
    deaths: Floats,
    opening: Floats,
) -> None:
    """Add every cell's expected benefits, reserve and policy count to the lines, month by month.

    With the chance of each state on expected mortality, and the values of `_value`:

        annuity benefits = sum over the states of chance * payment
        death benefits   = the chance of the last death in the month * the cash refund or the premium
        lump sums        = their share * their ratio * sum over the states of chance * (payment + V)
        reserve          = sum over the states of chance * V
        policies         = count * the chance of a state in which something is still owed
    """
    for cell in range(len(annuities)):
        annuity = annuities[cell]
        _lay_out(annuity, deferral, payments)
        _value(annuity, survival, deferral, payments, values)
        state = annuity["state"]
        both, first, second, neither = 1.0 * (state == _BOTH), 1.0 * (state == _FIRST), 0.0, 0.0
        neither += state == _NEITHER
        for month in range(annuity["first_month"], annuity["last_month"] + 1):
            line, due, value = lines[month], payments[month], values[month]
            if month > annuity["first_month"]:
                one = _survives(survival.first, annuity["first"], annuity["duration"] + month)
                other = _survives(survival.second, annuity["second"], annuity["duration"] + month)
                to_both, to_first, to_second, vested = _moves(annuity, deferral, month, one, other)
                deaths[month] += annuity["count"] * (
                    (both + first) * (1 - one) + (both + second) * (1 - other)
                )
                ending = (
                    both * (1 - to_both - to_first - to_second) + first * (1 - one) + second * (1 - other)
                )
                first, second = first * one + both * to_first, second * other + both * to_second
                both, neither = both * to_both, neither + vested * ending
                line[Line.DEATH_BENEFITS] += ending * due[_ON_DEATH]
            if due[_LUMP_SUM] > 0:
                on_both, on_first, on_second, _ = _with_payment(annuity, due, value)
                owed, staying = both * on_both + first * on_first + second * on_second, 1 - due[_LUMP_SUM]
                line[Line.SURRENDER_BENEFITS] += owed * due[_LUMP_SUM] * deferral.lump_sum_ratio
                both, first, second = both * staying, first * staying, second * staying
            living = both + first + second
            paid = both + first * annuity["first_share"] + second * annuity["second_share"]
            line[Line.ANNUITY_BENEFITS] += due[_GUARANTEED] * (living + neither) + due[_FOR_LIFE] * paid
            reserve = both * value[_BOTH] + first * value[_FIRST] + second * value[_SECOND]
            reserve += neither * value[_NEITHER]
            line[Line.RESERVE] += reserve
            line[Line.TAX_RESERVE] += reserve * annuity["tax_share"]  # It has no cash value.
            if month == annuity["first_month"]:
                opening[cell] = reserve
            if month < annuity["last_month"]:
                line[Line.POLICIES] += annuity["count"] * (living + neither * (value[_NEITHER] > 0))
