"""Whole life, endowment and term insurance, with or without dividends.

In each step, in this order: the dividend rate may be reset; premiums come in; deaths are paid; dividends go
to the survivors; and then lapses, the shock at the end of a level term and maturities leave.

Paid-up additions are further cover, which each anniversary's dividend may buy. They are a policy's only
amount that a scenario changes.

No scenario changes reserves or cash values (Tulin and Deakins, section I.B). reserves.py gives their terminal
values. The timing within a step is Adequa's own convention.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import ratio
from adequa.engine.lanes import Lanes, Rows, Table, each, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.liabilities.at_risk import record_at_risk
from adequa.engine.liabilities.behaviour import (
    Behaviour,
    Rates,
    Rules,
    SensitiveCells,
    lapsing,
    renew_crediting,
    start_crediting,
)
from adequa.engine.liabilities.cells import Fields, Lives, by_profile, live_records
from adequa.engine.liabilities.lapses import LONG_TERM_YEARS, MOST_LATE_IN_TERM, deteriorated, lapse_rate
from adequa.engine.liabilities.plan import (
    Expenses,
    Setting,
    per_unit,
    record_balances,
    record_exits,
    record_issue,
    record_premium,
    record_rates,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.liabilities.stated_values import StatedValues
from adequa.engine.reserves import Cover, cash_values, crvm_reserves, net_level_reserves


@dataclass(frozen=True, eq=False)
class TraditionalPlan:
    """An `endowment` has cash values, and pays its face at the end of its term or its valuation table.

    Term insurance may go on for `len(renewal_premiums)` years, at those multiples of the level premium.
    If `participating`, the credited rate is the dividend rate: its excess over the valuation rate is paid
    on the reserve, together with `dividends`, which are yearly for 1 of face, by policy year. They are paid
    in cash, unless the plan `buys_additions` with them.
    """

    behaviour: Behaviour
    expenses: Expenses
    commissions: Floats
    premium_frequency: int
    endowment: bool
    renewal_premiums: Floats
    participating: bool
    dividends: Floats
    buys_additions: bool
    additions_participate: bool
    reserve: Literal["crvm", "net_level", "cash_value"]


@dataclass(frozen=True, eq=False)
class TraditionalPolicies(SensitiveCells):
    """The guaranteed rate is the valuation rate. A policy with no premium years is paid up.

    `additions` is the face amount of paid-up additions, and `addition_values` are their cash values.
    """

    valued: Lives
    face_amount: Floats
    term_years: Ints
    cash_value_rate: Floats
    cash_values: StatedValues
    additions: Floats
    addition_values: StatedValues


class _Schedule(NamedTuple):
    """`additions` is by [step, life], and has no rows for a plan that neither holds nor buys any."""

    policies: Records
    terms: Records
    lives: Records
    additions: Records
    buys_additions: bool
    additions_participate: bool
    rules: Rules
    expenses: Expenses
    participating: bool
    maturity: float
    tax_share: float


_ADDITIONS = records(
    **dict.fromkeys("cash_value reserve price scale base_reserve own_reserve share_after".split(), 0.0),  # noqa: SIM905
    anniversary=False,
).dtype


class TraditionalLife(Product):
    def __init__(self, plan: TraditionalPlan, block: TraditionalPolicies, setting: Setting):
        timeline, self._behaviour = setting.timeline, plan.behaviour
        longest = block.valued.by_life.shape[1]
        if plan.endowment:
            longest = np.minimum(longest, block.valued.closing_year + 1)
        block = replace(block, term_years=np.minimum(block.term_years, longest))
        keys = (
            block.guarantee_months,
            _last_level_month(plan, block),
            block.term_years * _is_limited(plan, block),
        )
        terms, term = by_profile(block, keys, timeline, partial(_terms, plan))
        periods = (block.term_years, block.premium_years, block.premium_paid)
        basis = (block.deaths.life, block.valued.life, block.guaranteed_rate, block.cash_value_rate)
        life_keys = (*periods, *basis, block.cash_values.row, block.addition_values.row)
        lives, life = by_profile(block, life_keys, timeline, partial(_cover, plan))

        face, today = block.face_amount, lives[0, life]
        cash_value, reserve = face * today["cash_value"], face * today["reserve"]
        additions = np.empty((0, 0), _ADDITIONS)
        if plan.buys_additions or block.additions.any():
            additions = by_profile(block, life_keys, timeline, partial(_additions, plan))[0]
            cash_value += block.additions * additions["cash_value"][0, life]
            reserve += block.additions * additions["reserve"][0, life]
        self.opening = setting.opening(block, cash_value, reserve)
        self.live_records = live_records(lives, life)
        self._schedule = _Schedule(
            block.policies(
                term=term, life=life, face=face / block.count, added=block.additions / block.count
            ),
            terms,
            lives,
            additions,
            plan.buys_additions,
            plan.additions_participate,
            self._behaviour.rules(setting),
            plan.expenses,
            plan.participating,
            float(plan.endowment),
            setting.tax_share,
        )

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        cells = len(self._schedule.policies)
        rates = self._behaviour.rates(books, cells)
        counts, mortality = table(books.packs, cells), table(books.packs, cells, 1.0)
        additions, advance = table(books.packs, cells * bool(len(self._schedule.additions))), pinned(_advance)
        return lambda step: advance(step, self._schedule, rates, counts, mortality, additions, ledger)


def _is_limited(plan: TraditionalPlan, block: TraditionalPolicies) -> Flags:
    """Whether New York's rule for level term holds, so that the cover is not renewed."""
    return np.asarray(plan.behaviour.limits.term & (block.term_years >= LONG_TERM_YEARS))


def _renewal_years(plan: TraditionalPlan, block: TraditionalPolicies) -> Ints:
    short = plan.behaviour.limits.no_renewals & (block.term_years < LONG_TERM_YEARS)
    return np.where(_is_limited(plan, block) | short, 0, len(plan.renewal_premiums))


def _last_level_month(plan: TraditionalPlan, block: TraditionalPolicies) -> Ints:
    """The shock comes at its end, before the first higher premium. It is -1 if the cover is not renewed."""
    return 12 * block.term_years * (_renewal_years(plan, block) > 0) - 1


def _terms(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> Fields:
    shared = plan.behaviour.terms(block, clock, _last_level_month(plan, block))
    last_third = _is_limited(plan, block) & ~clock.mostly_before(8 * block.term_years)
    most_lapses = np.where(last_third, min(plan.behaviour.lapses.multiplier, 1) * MOST_LATE_IN_TERM, 1.0)
    return {**shared, "dividend": clock.average(plan.dividends), "most_lapses": most_lapses}


def _cover(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> Fields:
    """Deaths, premiums, the cash value and the reserve by [step, cell], for 1 of face amount.

    `covered_years` is the part of the step before the cover ends. From then on, the cash value and the
    reserve are the maturity benefit. Before then, reserve = max(formula reserve, cash value).
    """
    years, months = block.term_years + _renewal_years(plan, block), clock.timeline.months
    death_rates = block.deaths.rates
    death_rates = death_rates * (np.arange(death_rates.shape[1]) < years[:, None])
    death_rate, ends = clock.decrement(death_rates), clock.reaches(12 * years)

    cash_value, reserve = _balances(plan, block, clock)
    return {
        "live": clock.live_until(ends | (death_rate >= 1)),
        "ends": ends,
        "covered_years": np.clip(12 * years - (clock.elapsed - months), 0, months) / 12,
        "death_rate": death_rate,
        **_premiums_and_claims(plan, block, death_rates, clock),
        "cash_value": cash_value,
        "reserve": reserve,
    }


def _valued_cover(plan: TraditionalPlan, block: TraditionalPolicies) -> Cover:
    paying, maturity = np.maximum(block.premium_years, 1), np.full(len(block.count), float(plan.endowment))
    return Cover(block.valued.rates, block.guaranteed_rate, block.term_years, paying, maturity)


def _balances(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> tuple[Floats, Floats]:
    """The cash value and the reserve, for 1 of face amount."""
    cover, ended = (
        _valued_cover(plan, block),
        clock.elapsed >= 12 * (block.term_years + _renewal_years(plan, block)),
    )
    cash_value = _cash_values(block, cover, clock) if plan.endowment else np.zeros(ended.shape)
    reserve = cash_value if plan.reserve == "cash_value" else _reserves(plan, block, cover, clock)
    reserve = np.maximum(reserve, cash_value)
    return np.where(ended, cover.maturity, cash_value), np.where(ended, cover.maturity, reserve)


def _additions(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> Fields:
    """By [step, cell], for 1 of paid-up additions: the closing cash value and reserve, and the anniversary.

    Both are the value of the benefits: at the cash value rate, unless it is stated, and at the valuation
    rate. Additions are bought at the cash value of the anniversary, where the step has one. `share_after` is
    the part of the step that follows it.
    """
    cover, months = _valued_cover(plan, block), clock.timeline.months
    values = block.addition_values.in_place_of(replace(cover, interest=block.cash_value_rate).benefits())
    reserves = values if plan.reserve == "cash_value" else np.maximum(cover.benefits(), values)
    then = copy(clock)
    then.elapsed = clock.elapsed // 12 * 12

    def at(when: PolicyClock, terminal: Floats) -> Floats:
        return np.where(when.elapsed >= 12 * block.term_years, 1.0, _through_the_year(terminal, when))

    return {
        "cash_value": at(clock, values),
        "reserve": at(clock, reserves),
        "price": at(then, values),
        "scale": then.closing(plan.dividends),
        "base_reserve": _balances(plan, block, then)[1],
        "own_reserve": at(then, reserves),
        "share_after": (clock.elapsed - then.elapsed) / months * (then.elapsed < 12 * block.term_years),
        "anniversary": clock.includes(then.elapsed - 1) & (then.elapsed <= 12 * block.term_years),
    }


def _with_paid_up(block: TraditionalPolicies, cover: Cover, terminal: Floats) -> Floats:
    """For a paid-up policy a terminal value is the present value of its benefits from the start."""
    paid_up = block.premium_years == 0
    return np.where(paid_up[:, None], cover.benefits(), terminal) if paid_up.any() else terminal


def _through_the_year(terminal: Floats, clock: PolicyClock) -> Floats:
    """Terminal values V, interpolated: (1 - s) * V(t) + s * V(t + 1), at the share s of the policy year."""
    return clock.between(terminal[:, :-1], terminal[:, 1:])


def _cash_values(block: TraditionalPolicies, cover: Cover, clock: PolicyClock) -> Floats:
    """The company's own cash values, or else the Standard Nonforfeiture Law's least at the cash value
    rate."""
    cover = replace(cover, interest=block.cash_value_rate)
    least = _with_paid_up(block, cover, cash_values(cover))
    return _through_the_year(block.cash_values.in_place_of(least), clock)


def _reserves(plan: TraditionalPlan, block: TraditionalPolicies, cover: Cover, clock: PolicyClock) -> Floats:
    """The interpolated terminal reserve, and the net premium that is paid but not yet earned.

        reserve = (1 - s) * V(t) + s * V(t + 1) + P * months to the next instalment / 12

    V is the CRVM or net level terminal reserve, s the share of the policy year gone, and P its net premium.
    After the level term P is the year's cost of insurance, q / (1 + i). No deficiency reserve is held.
    """
    reserves = crvm_reserves(cover) if plan.reserve == "crvm" else net_level_reserves(cover)
    year = np.arange(cover.death_rates.shape[1])
    net_premium = np.where(year == 0, reserves.first_premium[:, None], reserves.renewal_premium[:, None])
    net_premium = np.where(
        year < block.term_years[:, None],
        net_premium * (year < block.premium_years[:, None]),
        cover.death_rates / (1 + cover.interest[:, None]),
    )
    months_apart = 12 // plan.premium_frequency
    unearned_months = -clock.elapsed % months_apart
    unearned_months[0] += months_apart * block.premium_paid
    terminal = _through_the_year(_with_paid_up(block, cover, reserves.terminal), clock)
    return terminal + unearned_months / 12 * clock.closing(net_premium)


def _premiums_and_claims(
    plan: TraditionalPlan, block: TraditionalPolicies, death_rates: Floats, clock: PolicyClock
) -> Fields:
    """For each policy in force at the start of the step: the share of a year's premium, and the claims.

    They are sums over the step's months. `alive` is the chance of reaching the month, and `gone` is the shock
    lapse if the level term ended earlier in the step, and otherwise 0:

        premium = sum of alive * (1 - gone) * share due * multiple of the level premium
        claims  = sum of alive * monthly death rate * (1 - gone * (1 - selection))

    So those who left pay and claim nothing, and those who stay have the deaths that selection leaves them.
    `premium_early` is what is kept of 1 of premium after its costs, times the years to the step's end.
    """
    renewal_year = np.arange(death_rates.shape[1]) - block.term_years[:, None]
    renewal = np.append(plan.renewal_premiums, 0.0).take(renewal_year, mode="clip")
    renewal *= renewal_year < _renewal_years(plan, block)[:, None]
    multiple = np.where(
        renewal_year < 0, renewal_year < (block.premium_years - block.term_years)[:, None], renewal
    )
    last_level_month, monthly_deaths = _last_level_month(plan, block), 1 - (1 - death_rates) ** (1 / 12)
    shock = clock.includes(last_level_month) * plan.behaviour.shock

    premium, commission, early, claims = np.zeros((4, *clock.elapsed.shape))
    alive = clock.running.astype(float)
    for month, share in clock.instalments(plan.premium_frequency, block.premium_paid):
        gone, deaths = shock * (month > last_level_month), alive * clock.at(monthly_deaths, month)
        due = alive * (1 - gone) * share * clock.at(multiple, month)
        paid_on_it = due * clock.at(plan.commissions, month)
        premium += due
        commission += paid_on_it
        early += (due - paid_on_it - due * plan.expenses.of_premium) * (clock.elapsed - month) / 12
        claims += deaths * (1 - gone * (1 - plan.behaviour.selection))
        alive -= deaths
    return {
        "premium": premium,
        "commission": per_unit(commission, premium),
        "premium_early": per_unit(early, premium),
        "claims": claims,
    }


@formula
def _pay_claims(ledger: Rows, life: np.void, face: float, count: Lanes, mortality: Lanes) -> Lanes:
    """death benefits = policies * face * min(mortality multiple * claims, 1). Returns the survivors."""
    ledger[Line.DEATH_BENEFITS] += count * lesser(mortality * life["claims"], 1.0) * face
    return count - count * lesser(mortality * life["death_rate"], 1.0)


@formula
def _pay_dividends(
    ledger: Rows, policy: np.void, term: np.void, life: np.void, count: Lanes, rate: Lanes
) -> None:
    """dividends = survivors * face * ((dividend rate - valuation rate) * reserve + scale) * years covered.

    The reserve is the closing one for 1 of face. A scale plus an amount that follows interest rates is the
    form that Tulin and Deakins suggest in section I.B.
    """
    yearly = (rate - policy["guaranteed_rate"]) * life["reserve"] + term["dividend"]
    ledger[Line.POLICYHOLDER_DIVIDENDS] += count * yearly * (policy["face"] * life["covered_years"])


@formula
def _share_in_surplus(
    schedule: _Schedule,
    ledger: Rows,
    step: int,
    policy: np.void,
    count: Lanes,
    deaths: Lanes,
    added: Lanes,
    rate: Lanes,
) -> Lanes:
    """One policy's additions after the step. Those that are held get (dividend rate - valuation rate) on
    their reserve. If dividends buy more, that is on the anniversary, with its values:

        bought = (face * scale + (dividend rate - valuation rate) * reserve) / cash value of 1
    """
    values, excess = schedule.additions[step, policy["life"]], rate - policy["guaranteed_rate"]
    sharing = added if schedule.additions_participate else each(0.0)
    if not schedule.buys_additions:
        years = schedule.lives[step, policy["life"]]["covered_years"]
        ledger[Line.POLICYHOLDER_DIVIDENDS] += count * sharing * excess * (values["reserve"] * years)
        return added
    if not values["anniversary"]:
        return added
    reserve = policy["face"] * values["base_reserve"] + sharing * values["own_reserve"]
    bought = ratio(policy["face"] * values["scale"] + excess * reserve, each(values["price"]))
    ledger[Line.DEATH_BENEFITS] += deaths * values["share_after"] * bought
    return added + bought


@formula
def _pay_maturities(ledger: Rows, amount: Lanes, early: float) -> None:
    """Pay maturities `early` years before the step's end."""
    ledger[Line.MATURITY_BENEFITS] += amount
    ledger[Line.EARLY_CASH] -= amount * early


@lane_kernel
def _advance(
    step: int,
    schedule: _Schedule,
    rates: Rates,
    counts: Table,
    multiples: Table,
    additions: Table,
    ledgers: Table,
) -> None:
    """Move every cell through one step.

        premiums           = policies * annual premium of one * the share due
        survivors          = policies * (1 - min(mortality multiple * death rate, 1))
        lapsed             = 1 - (1 - yearly lapse rate)^h * (1 - shock) * the share that stays at a reset
        surrender benefits = survivors * lapsed * face * closing cash value for 1 of face
        closing policies   = survivors * (1 - lapsed), which all mature when the cover ends

    The lapse formula sees no surrender charge. Its gap is the market rate less the dividend rate, or 0
    without dividends. Expenses on the fund are on the opening reserve. Paid-up additions join the face
    amount, with their own values. A dividend that buys them is no cash flow: it raises the reserve.
    """
    rules, expenses, years = schedule.rules, schedule.expenses, 1 / schedule.rules.steps_per_year
    has_additions = len(schedule.additions) > 0
    for pack in range(len(ledgers)):
        ledger, prices = rows(ledgers, pack), rows(rates.prices, pack)[step]
        market = rows(rates.market.closing, pack)[step]
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term, life = schedule.terms[step, policy["term"]], schedule.lives[step, policy["life"]]
            if not life["live"]:
                continue
            face, added = policy["face"], each(policy["added"])
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count = each(policy["count"])
                if policy["issued"]:
                    record_issue(ledger, count, face, prices, expenses)
            else:
                count, before = rows(counts, pack)[cell], schedule.lives[step - 1, policy["life"]]
                reserve = count * (face * before["reserve"])
                if has_additions:
                    added = rows(additions, pack)[cell]
                    reserve += count * added * schedule.additions[step - 1, policy["life"]]["reserve"]
                record_upkeep(ledger, count, reserve, prices, expenses, life["covered_years"])
                if life["premium"] > 0:
                    premium = count * (policy["premium"] * life["premium"])
                    record_premium(ledger, premium, life["commission"], expenses, 0.0)
                    ledger[Line.EARLY_CASH] += premium * life["premium_early"]
                mortality = rows(multiples, pack)[cell] if rules.selection > 0 else each(1.0)
                deaths = count * lesser(mortality * life["claims"], 1.0)
                at_risk = each(face * (1 - life["cash_value"]))
                if has_additions:
                    ledger[Line.DEATH_BENEFITS] += deaths * added
                    at_risk += added * (1 - schedule.additions[step, policy["life"]]["cash_value"])
                record_at_risk(ledger, cell, count * (life["covered_years"] / years), deaths, at_risk)
                count = _pay_claims(ledger, life, face, count, mortality)

                dividend_rate, unshocked = market, each(1.0)
                if schedule.participating:
                    unshocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                    dividend_rate = rows(rates.credited, pack)[cell]
                    if not schedule.buys_additions:
                        _pay_dividends(ledger, policy, term, life, count, dividend_rate)
                    if has_additions:
                        added = _share_in_surplus(
                            schedule, ledger, step, policy, count, deaths, added, dividend_rate
                        )

                gap, guaranteed = market - dividend_rate, policy["guaranteed_rate"]
                yearly = lapse_rate(rules.lapses, term["base_lapse"], gap, each(0.0), guaranteed, False)
                yearly = lesser(yearly, term["most_lapses"])
                if schedule.participating:
                    record_rates(ledger, count * (face * life["reserve"]), dividend_rate, market, yearly)
                lapsed = lapsing(rules, step, yearly, unshocked * (1 - term["shock"]))
                ledger[Line.SURRENDER_BENEFITS] += count * lapsed * (face * life["cash_value"])
                if has_additions:
                    value = schedule.additions[step, policy["life"]]["cash_value"]
                    ledger[Line.SURRENDER_BENEFITS] += count * lapsed * added * value
                record_exits(ledger, deaths, count * lapsed, prices, expenses)
                count -= count * lapsed
                if rules.selection > 0:
                    rows(multiples, pack)[cell] = deteriorated(
                        mortality, lapsed, term["usual_lapses"], rules.selection
                    )
                if life["ends"]:
                    _pay_maturities(
                        ledger, count * (face * schedule.maturity + added), years - life["covered_years"]
                    )
                    count = each(0.0)

            rows(counts, pack)[cell] = count
            cash_value, reserve = count * (face * life["cash_value"]), count * (face * life["reserve"])
            if has_additions:
                values, rows(additions, pack)[cell] = schedule.additions[step, policy["life"]], added
                cash_value += count * added * values["cash_value"]
                reserve += count * added * values["reserve"]
            record_balances(ledger, count, cash_value, reserve, schedule.tax_share)
        # Surrenders get the cash value of the step's end, so they are paid then.
        paid_early = ledger[Line.DEATH_BENEFITS] + ledger[Line.POLICYHOLDER_DIVIDENDS]
        ledger[Line.EARLY_CASH] -= rules.lag * paid_early
