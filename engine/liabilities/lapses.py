"""Dynamic lapse formulas. As in their sources, the gap and the charge are in percentage points.

The gap is the market rate less the credited rate. Results are yearly rates, as decimals.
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

ADDITIVE, THRESHOLD, NEW_YORK, VM22 = range(4)

# VM-22 base rates, by years from the end of the surrender charge: -1 or earlier, 0, 1, 2, and 3 or later.
_VM22_YEARLY = (0.025, 0.25, 0.10, 0.075, 0.03)
_VM22_GUARANTEED = (0.01, 0.06, 0.02, 0.02, 0.02)
_VM22_EXPIRING = (0.70, 0.75, 0.75, 0.65, 0.55)


class Lapses(NamedTuple):
    """`halves` is twice the power of the gap. Unless `symmetric`, a negative gap counts as none."""

    formula: int = ADDITIVE
    linear: float = 0.0
    curved: float = 0.0
    halves: int = 4
    charge: float = 0.0
    symmetric: bool = True
    minimum: float = 0.0
    maximum: float = 1.0
    multiplier: float = 1.0


def vm22_base_rates(charge_years: int, guarantee_ends: Ints, renewal_years: int, years: int) -> Floats:
    """By [record, policy year]. `guarantee_ends` is in years from issue, and is 1 or less for yearly rates."""
    year = np.arange(years)
    row = np.clip(year - charge_years, -1, 3) + 1
    since = year - guarantee_ends[:, None]
    renews = (since > 0) & (renewal_years > 1)
    expiring = (since == 0) & (guarantee_ends[:, None] > 1) | renews & (since % max(renewal_years, 1) == 0)
    guaranteed = (since < 0) & (guarantee_ends[:, None] > 1) | renews
    tables = [np.take(rates, row) for rates in (_VM22_EXPIRING, _VM22_GUARANTEED, _VM22_YEARLY)]
    return np.select([expiring, guaranteed], tables[:2], tables[2])


@formula
def _power(size: Lanes, halves: int) -> Lanes:
    whole = whole_power(size, halves >> 1)
    return whole * sqrt(size) if halves & 1 else whole


@formula
def lapse_rate(
    rule: Lapses, base: float, gap: Lanes, charge: Lanes, guaranteed: float, adjusted: bool
) -> Lanes:
    """All arguments are decimals. `adjusted` says that a market value adjustment is in force."""
    gap, points = 100.0 * gap, 100.0 * charge
    if rule.formula == ADDITIVE:
        gap = gap if rule.symmetric else greater(gap, 0.0)
        curved = where(gap < 0.0, -rule.curved, rule.curved) * _power(absolute(gap), rule.halves)
        rate = base + 0.01 * (rule.linear * gap + curved - rule.charge * points)
    elif rule.formula == THRESHOLD:
        excess = greater(gap - rule.charge * points, 0.0)
        rate = base + 0.01 * (rule.linear * excess + rule.curved * _power(excess, rule.halves))
    elif rule.formula == NEW_YORK:
        competitor_spread = gap - points * (1 / 3) - (100 * guaranteed - 1) / 2
        rate = each(base) if adjusted else greater(lesser(0.2 * competitor_spread, 0.8), base)
    else:
        rate = each(base * (1.25 if guaranteed <= 0.01 else 1.0 if guaranteed <= 0.025 else 0.7))
        if not adjusted:
            size = greater(gap - 0.5, 0.0) + greater(0.0 - gap, 0.0)
            market = where(gap > 0.0, 1.25, -1.25) * size * size * where(charge > 0.0, 1.0, sqrt(size))
            rate += 0.01 * market * greater(1.0 - 5.0 * charge, 0.0)
        rate = lesser(greater(rate, 0.005), 0.9)
    return lesser(rule.multiplier * lesser(greater(rate, rule.minimum), rule.maximum), 1.0)


@formula
def deteriorated(mortality: Lanes, lapsed: Lanes, usual: float, selection: float) -> Lanes:
    """The multiple of mortality among those who stay, when the excess lapses were healthier by `selection`.

    The deaths of stayers and leavers together are unchanged.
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
