"""Dynamic lapse formulas. As in their sources, the gap and the charge are in percentage points.

The gap is the market rate less the credited rate. `lapse_rate` gives a yearly rate, as a decimal.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import ratio, whole_power
from adequa.engine.lanes import (
    Lanes,
    Table,
    absolute,
    each,
    greater,
    lesser,
    packed,
    rows,
    sqrt,
    unpacked,
    where,
)
from adequa.engine.liabilities.crediting import SAME_RATE

ADDITIVE, THRESHOLD, NEW_YORK, VM22, GENERAL = range(5)

# VM-22 base rates, by years from the end of the surrender charge: -1 or earlier, 0, 1, 2, and 3 or later.
_VM22_YEARLY = (0.025, 0.25, 0.10, 0.075, 0.03)
_VM22_GUARANTEED = (0.01, 0.06, 0.02, 0.02, 0.02)
_VM22_EXPIRING = (0.70, 0.75, 0.75, 0.65, 0.55)


class Lapses(NamedTuple):
    """`twice_power` is twice the power of the gap. Unless `symmetric`, a negative gap counts as none.

    `other_ways` and `own_way` serve the GENERAL formula, as `_allocated` says.
    """

    formula: int = ADDITIVE
    linear: float = 0.0
    curved: float = 0.0
    twice_power: int = 4
    charge: float = 0.0
    symmetric: bool = True
    minimum: float = 0.0
    maximum: float = 1.0
    multiplier: float = 1.0
    other_ways: float = 0.0
    own_way: float = 0.0


class LapseLimits(NamedTuple):
    """Which rules of New York's Special Considerations letter, item 9, bound a plan's own lapses.

    A multiplier of lapses may tighten a limit, and never loosens one.
    """

    dynamic: bool = False
    """In the rising scenarios, and with no market value adjustment in force, at least the letter's
    formula."""
    low_rate: bool = False
    """With a guarantee of 3% or more, at most 2% a year and no shock while the market rate is no higher."""
    term: bool = False
    """For a level term of ten years or more, at most 2% a year in its last third, and all at its end."""
    secondary_guarantee: bool = False
    """At most 1% a year after the tenth policy year."""
    living_benefit: bool = False
    """At most 1% a year and no shock while a rider is over 20% in the money (item 11)."""
    no_renewals: bool = False
    """A shorter level term is not renewed (item 14(q))."""


HIGH_GUARANTEE, MOST_AT_LOW_RATES = 0.03, 0.02
LONG_TERM_YEARS, MOST_LATE_IN_TERM = 10, 0.02
GUARANTEED_AFTER_YEARS, MOST_WHEN_GUARANTEED = 10, 0.01


def vm22_base_rates(charge_years: int, guarantee_ends: Ints, renewal_years: int, years: int) -> Floats:
    """Yearly base lapse rates by [cell, policy year], from VM-22 (2026), section 6.C.5, Table 6.5.

    The row is the years from the end of the surrender charge. The column says whether the year follows the
    expiry of a guarantee of over a year, lies within one, or has a yearly rate. `guarantee_ends` is in years
    from issue, and 1 or less for yearly rates. Each later guarantee lasts `renewal_years`.
    """
    year = np.arange(years)
    row = np.clip(year - charge_years, -1, 3) + 1
    since = year - guarantee_ends[:, None]
    renews = (since > 0) & (renewal_years > 1)
    expiring = (since == 0) & (guarantee_ends[:, None] > 1) | renews & (since % max(renewal_years, 1) == 0)
    guaranteed = (since < 0) & (guarantee_ends[:, None] > 1) | renews
    tables = [np.take(rates, row) for rates in (_VM22_EXPIRING, _VM22_GUARANTEED, _VM22_YEARLY)]
    return np.select([expiring, guaranteed], tables[:2], tables[2])


@formula
def _power(size: Lanes, twice_power: int) -> Lanes:
    """size^(twice_power / 2)."""
    whole = whole_power(size, twice_power >> 1)
    return whole * sqrt(size) if twice_power & 1 else whole


@formula
def _additive(rule: Lapses, gap: Lanes, charge: Lanes) -> Lanes:
    """Excess lapses in points: linear * gap + curved * sign(gap) * |gap|^power - rule.charge * charge.

    Tulin and Deakins, section I.B, Figures 1 and 2. Buff's case study has the form that is not symmetric.
    """
    gap = gap if rule.symmetric else greater(gap, 0.0)
    curved = where(gap < 0.0, -rule.curved, rule.curved) * _power(absolute(gap), rule.twice_power)
    return rule.linear * gap + curved - rule.charge * charge


@formula
def _threshold(rule: Lapses, gap: Lanes, charge: Lanes) -> Lanes:
    """Excess lapses in points: linear * x + curved * x^power, with x = max(gap - rule.charge * charge, 0).

    After Tulin and Deakins, section I.B, Figure 3. They switch the term on when the gap is positive, which
    adds lapses even while the charge outweighs the gap. Here it is on only when x is positive.
    """
    excess = greater(gap - rule.charge * charge, 0.0)
    return rule.linear * excess + rule.curved * _power(excess, rule.twice_power)


@formula
def _allocated(rule: Lapses, charge: Lanes) -> Lanes:
    """The share of all withdrawals that a rule stands for. Tulin and Deakins, section I.B, give no formula.

    For each lapse, w * (1 + rule.charge * charge) leave in a way of weight w: by stopping premiums, or by
    borrowing. `other_ways` is the sum of those weights. `own_way` is the rule's own, or 0 if it gives lapses.
    """
    deterred = 1.0 + rule.charge * greater(charge, 0.0)
    own = rule.own_way * deterred if rule.own_way > 0 else each(1.0)
    return own / (1.0 + rule.other_ways * deterred)


@formula
def _new_york(gap: Lanes, charge: Lanes, guaranteed: float) -> Lanes:
    """The lapse rate in points: min(20 * CS, 80), with CS = gap - charge / 3 - (guaranteed rate - 1) / 2.

    New York's Special Considerations letter for 2025, item 9, gives 20% to 80% for a calculated spread CS of
    1 to 4 points. The line is carried on below 1 point, and is flat above 4.
    """
    competitor_spread = gap - charge * (1 / 3) - (guaranteed - 1) / 2
    return lesser(20.0 * competitor_spread, 80.0)


@formula
def vm22_guarantee_factor(guaranteed: float) -> float:
    """VM-22's GMIR factor: 1.25 for a guaranteed rate up to 1%, 1 up to 2.5%, and 0.7 above that."""
    return 1.25 if guaranteed <= 0.01 + SAME_RATE else 1.0 if guaranteed <= 0.025 + SAME_RATE else 0.7


@formula
def vm22_market_term(gap: Lanes, charge: Lanes) -> Lanes:
    """VM-22's rate factor in points (section 6.C.5): market factor * max(1 - 0.05 * charge, 0).

        market factor = -1.25 * (-gap)^X        if gap <= 0
                      =  1.25 * (gap - 0.5)^X   if gap > 0.5, and 0 in between

    X is 2 while there is a surrender charge, and otherwise 2.5.
    """
    size = greater(gap - 0.5, 0.0) + greater(0.0 - gap, 0.0)
    market = where(gap > 0.0, 1.25, -1.25) * size * size * where(charge > 0.0, 1.0, sqrt(size))
    return market * greater(1.0 - 0.05 * charge, 0.0)


@formula
def lapse_rate(
    rule: Lapses, base: float, gap: Lanes, charge: Lanes, guaranteed: float, adjusted: bool
) -> Lanes:
    """The yearly lapse rate. All arguments are decimals. `adjusted` means under a market value adjustment.

        additive, threshold:  base + excess lapses
        New York:             max(base, the letter's rate), or base if adjusted
        VM-22:                base * GMIR factor + (0 if adjusted, else rate factor), within 0.5% and 90%
        general:              base + the additive excess with no charge

    The result is min(multiplier * (that rate held within the plan's minimum and maximum), 1). By the general
    formula that is the rate of all withdrawals, and the rule's share of it is returned.
    """
    gap, charge = 100.0 * gap, 100.0 * charge
    if rule.formula == ADDITIVE:
        rate = base + 0.01 * _additive(rule, gap, charge)
    elif rule.formula == THRESHOLD:
        rate = base + 0.01 * _threshold(rule, gap, charge)
    elif rule.formula == GENERAL:
        rate = base + 0.01 * _additive(rule, gap, each(0.0))
    elif rule.formula == NEW_YORK:
        rate = each(base) if adjusted else greater(0.01 * _new_york(gap, charge, 100 * guaranteed), base)
    else:
        rate = each(base * vm22_guarantee_factor(guaranteed))
        if not adjusted:
            rate += 0.01 * vm22_market_term(gap, charge)
        rate = lesser(greater(rate, 0.005), 0.9)
    rate = lesser(rule.multiplier * lesser(greater(rate, rule.minimum), rule.maximum), 1.0)
    return rate * _allocated(rule, charge) if rule.formula == GENERAL else rate


@formula
def at_least_new_yorks(rule: Lapses, rate: Lanes, gap: Lanes, charge: Lanes, guaranteed: float) -> Lanes:
    """The greater of a yearly rate and the letter's, which a multiplier may raise but not lower."""
    prescribed = 0.01 * _new_york(100.0 * gap, 100.0 * charge, 100 * guaranteed)
    return greater(rate, lesser(max(rule.multiplier, 1.0) * prescribed, 1.0))


@formula
def deteriorated(mortality: Lanes, lapsed: Lanes, usual: float, selection: float) -> Lanes:
    """The multiple of mortality among those who stay, when the excess lapses were healthier by `selection`.

        e = max(lapsed - usual, 0) / (1 - usual), at most 0.99
        new multiple = multiple * (1 + selection * e / (1 - e))

    The share e leaves with (1 - selection) times the cell's mortality, and the deaths of stayers and leavers
    together are unchanged. Tulin and Deakins name the effect (section I.B) and give no formula.
    """
    excess = lesser(ratio(greater(lapsed - usual, 0.0), each(1 - usual)), 0.99)
    return mortality * (1.0 + selection * excess / (1.0 - excess))


def lapse_grid(rule: Lapses, base: float, gaps: Floats, charges: Floats, guaranteed: float) -> Floats:
    """The formula at pairs of a gap and a surrender charge."""
    points = packed(np.column_stack([gaps, charges]))
    _fill_grid(rule, float(base), points, float(guaranteed))
    return unpacked(points, len(gaps))[:, 0]


@lane_kernel
def _fill_grid(rule: Lapses, base: float, points: Table, guaranteed: float) -> None:
    for pack in range(len(points)):
        point = rows(points, pack)
        point[0] = lapse_rate(rule, base, point[0], point[1], guaranteed, False)
