"""Payout annuities and structured settlements: life, certain, joint and survivor, deferred and increasing.

Payments fall at the ends of months. The first is `deferral_months` after issue. Within the certain period
they are made in any case. After it they are whole while the annuitant lives, and `survivor_share` of that
while only the second life does. The reserve is their present value on the valuation tables and rate.

The formulas are the usual ones for independent lives, with a constant force of mortality in each policy year.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.ledger import Line
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.fixed_flows import Deposits, MonthlyTotals, monthly_lines
from adequa.engine.liabilities.plan import Setting
from adequa.engine.mortality import LIFETIME_YEARS

# What a payment needs: no life, the first life, the second, or both.
_CERTAIN, _FIRST, _SECOND, _BOTH = range(4)


@dataclass(frozen=True, eq=False)
class Payouts(Deposits):
    """`annual_payment` is today's, and rises on each anniversary of the first payment."""

    first: Lives
    second: Lives
    first_valued: Lives
    second_valued: Lives
    annual_payment: Floats
    payment_increase: Floats
    deferral_months: Ints
    certain_months: Ints
    life_contingent: Flags
    survivor_share: Floats
    valuation_rate: Floats


class _Survival(NamedTuple):
    """The chance of living through one month, by [life, policy year]."""

    first: Floats
    second: Floats
    first_valued: Floats
    second_valued: Floats


def payout_totals(block: Payouts, per_year: int, setting: Setting) -> MonthlyTotals:
    """The plan's flows and balances by month, to the last payment.

    Monthly survival is (1 - q)^(1/12), and the monthly discount (1 + valuation rate)^(-1/12). There is no
    cash value, so the tax reserve is tax share * reserve, or the whole reserve if no life is at risk.
    """
    lives: dict[str, Lives] = {name: getattr(block, name) for name in _Survival._fields}
    lifetime = 12 * np.minimum(
        np.max([life.closing_year for life in lives.values()], axis=0) + 1, LIFETIME_YEARS
    )
    ends = np.maximum(block.deferral_months + block.certain_months, lifetime * block.life_contingent)
    annuities = records(
        count=block.count,
        issued=block.issued,
        duration=block.duration_months,
        first_month=block.first_month,
        last_month=np.maximum(ends - block.duration_months, block.first_month),
        payment=block.annual_payment / per_year,
        increase=block.payment_increase,
        deferral_months=block.deferral_months,
        certain_months=block.certain_months,
        life_contingent=block.life_contingent,
        survivor_share=block.survivor_share,
        tax_share=np.where(block.life_contingent, setting.tax_share, 1.0),
        discount=(1 + block.valuation_rate) ** (-1 / 12),
        **{name: life.life for name, life in lives.items()},
    )
    survival = _Survival(*((1 - life.by_life) ** (1 / 12) for life in lives.values()))
    lines, reserve = monthly_lines(annuities["last_month"], setting.timeline), np.zeros(len(annuities))
    payments, values = np.zeros((len(lines), 2)), np.zeros((len(lines), 4))
    deaths = np.zeros(len(lines))
    _add_up(annuities, survival, 12 // per_year, payments, values, lines, deaths, reserve)
    opening = setting.opening(block, np.zeros_like(reserve), reserve, block.life_contingent)
    return MonthlyTotals(block, lines, opening, Line.RESERVE, deaths)


@formula
def _survives(table: Floats, life: int, months_since_issue: int) -> float:
    """The chance of living through the month that ends then."""
    year = (months_since_issue - 1) // 12
    return table[life, year] if year < table.shape[1] else 0.0


@formula
def _lay_out(annuity: np.void, months_apart: int, payments: Floats) -> None:
    """Fill in the payments by [month, _CERTAIN or _FIRST]: those that are certain, and those for life.

        payment = annual payment / payments a year * (1 + increase)^n

    n counts the anniversaries of the first payment since the valuation date. A payment due today has been
    made, unless the policy is new.
    """
    payment, first_month = annuity["payment"], annuity["first_month"]
    for month in range(first_month, annuity["last_month"] + 1):
        since_first = annuity["duration"] + month - annuity["deferral_months"]
        payments[month, _CERTAIN] = payments[month, _FIRST] = 0.0
        if since_first < 0 or since_first % months_apart or (month == first_month and not annuity["issued"]):
            continue
        if since_first and since_first % 12 == 0:
            payment *= 1 + annuity["increase"]
        if since_first < annuity["certain_months"]:
            payments[month, _CERTAIN] = payment
        elif annuity["life_contingent"]:
            payments[month, _FIRST] = payment


@formula
def _value(annuity: np.void, survival: _Survival, payments: Floats, values: Floats) -> None:
    """Fill in the value of later payments by [month, the lives that they need], if those are alive.

        V(m - 1) = discount * p(m) * (payment(m) + V(m))

    p is the month's survival on the valuation tables: 1 for certain payments, and p1, p2 or p1 * p2 for life
    payments while the first life, the second or both live. That gives Vc, V1, V2 and V12.
    """
    certain = on_first = on_second = on_both = 0.0
    for month in range(annuity["last_month"], annuity["first_month"] - 1, -1):
        value, elapsed = values[month], max(annuity["duration"] + month, 1)
        value[_CERTAIN], value[_FIRST], value[_SECOND], value[_BOTH] = certain, on_first, on_second, on_both
        first = _survives(survival.first_valued, annuity["first_valued"], elapsed)
        second = _survives(survival.second_valued, annuity["second_valued"], elapsed)
        discount, payment = annuity["discount"], payments[month, _FIRST]
        certain = discount * (payments[month, _CERTAIN] + certain)
        on_first = discount * first * (payment + on_first)
        on_second = discount * second * (payment + on_second)
        on_both = discount * first * second * (payment + on_both)


@lane_kernel
def _add_up(
    annuities: Records,
    survival: _Survival,
    months_apart: int,
    payments: Floats,
    values: Floats,
    lines: Floats,
    deaths: Floats,
    opening: Floats,
) -> None:
    """Add every cell's expected payments, reserve and policy count to the lines, month by month.

    With S1 and S2 the chances that the lives are alive on expected mortality, s the survivor share, and the
    values of `_value`:

        benefits = certain payment + life payment * (S1 + s * (1 - S1) * S2)
        reserve  = Vc + S1 * V1 + s * S2 * (V2 - S1 * V12)
        policies = count * (1 while certain payments remain, and then S1 + (1 - S1) * S2)
        deaths   = count * the month's fall in S1 + S2
    """
    for cell in range(len(annuities)):
        annuity = annuities[cell]
        _lay_out(annuity, months_apart, payments)
        _value(annuity, survival, payments, values)
        share = annuity["survivor_share"]
        first, second = 1.0 * annuity["life_contingent"], 1.0 * (share > 0)
        for month in range(annuity["first_month"], annuity["last_month"] + 1):
            line, payment, value = lines[month], payments[month], values[month]
            if month > annuity["first_month"]:
                alive = first + second
                first *= _survives(survival.first, annuity["first"], annuity["duration"] + month)
                second *= _survives(survival.second, annuity["second"], annuity["duration"] + month)
                deaths[month] += annuity["count"] * (alive - first - second)
            widowed = (1 - first) * second
            line[Line.ANNUITY_BENEFITS] += payment[_CERTAIN] + payment[_FIRST] * (first + share * widowed)
            reversion = share * second * (value[_SECOND] - first * value[_BOTH])
            reserve = value[_CERTAIN] + first * value[_FIRST] + reversion
            line[Line.RESERVE] += reserve
            line[Line.TAX_RESERVE] += reserve * annuity["tax_share"]  # It has no cash value.
            if month == annuity["first_month"]:
                opening[cell] = reserve
            if month < annuity["last_month"]:
                line[Line.POLICIES] += annuity["count"] * (1.0 if value[_CERTAIN] > 0 else first + widowed)
