"""The lapses of indexed annuities and of annuities with lifetime withdrawal riders.

The sources are VM-22 (2026), section 6.C.5, and New York's Special Considerations letter for 2025, items 9
and 11.
"""

import numpy as np

from adequa.engine.arrays import Flags, Floats
from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio, whole_power
from adequa.engine.lanes import Lanes, greater, lesser, sqrt, where
from adequa.engine.liabilities.lapses import (
    VM22,
    Lapses,
    lapse_rate,
    vm22_guarantee_factor,
    vm22_market_term,
)

IN_THE_MONEY, MOST_IN_THE_MONEY = 1.2, 0.01
"""In New York, a guarantee that is worth over 1.2 times the cash value lapses at most 1% a year."""

# Tables 6.4 and 6.6, in percent. Each row is an attained age: under 60, the 60s, the 70s, and 80 or more.
# The columns run from five or more years before the surrender charge expires to five or more after.
_VM22_WITHOUT_RIDER = (
    (2.0, 3.0, 2.5, 4.0, 4.5, 33.5, 15.0, 11.0, 8.5, 8.0, 6.5),
    (2.5, 2.5, 2.0, 3.5, 3.5, 41.5, 17.5, 12.0, 9.5, 8.5, 7.0),
    (2.0, 2.5, 2.0, 3.0, 4.0, 37.0, 13.5, 9.0, 7.0, 6.5, 6.0),
    (1.5, 2.5, 2.0, 3.0, 4.0, 23.5, 9.0, 7.0, 5.5, 5.0, 5.0),
)
_VM22_WITH_RIDER = (
    (2.0, 2.0, 2.5, 3.0, 7.0, 18.5, 11.5, 11.5, 11.5, 11.5, 11.5),
    (1.5, 1.5, 1.5, 2.5, 4.5, 14.0, 6.5, 6.5, 6.5, 6.5, 6.5),
    (1.5, 1.5, 2.0, 2.0, 4.5, 11.0, 4.5, 4.5, 4.5, 4.5, 4.5),
    (1.5, 2.0, 2.5, 2.5, 3.5, 8.5, 4.0, 4.0, 4.0, 4.0, 4.0),
)


def vm22_indexed_rates(issue_ages: Floats, has_rider: Flags, charge_years: int, years: int) -> Floats:
    """Yearly base rates by [life, policy year]. The charge expires as the year after its last one begins.

    A cell's age is a mean, so within a year of the edge of a band it takes a share of each.
    """
    year = np.arange(years)
    by_band = np.array([_VM22_WITHOUT_RIDER, _VM22_WITH_RIDER])[has_rider.astype(np.int64)] / 100
    by_band = by_band[:, :, np.clip(year - charge_years, -5, 5) + 5]
    reached = np.clip(issue_ages[:, None, None] + year - np.array([[59], [69], [79]]), 0.0, 1.0)
    return np.asarray(by_band[:, 0] + (np.diff(by_band, axis=1) * reached).sum(axis=1))


@formula
def moneyness_factor(guarantee: Lanes, fund: Lanes) -> Lanes:
    """With ITM = guarantee / fund: (0.75 / ITM)^2 below 0.75, and (1.25 / ITM)^2 above 1.25."""
    inverse = ratio(fund, guarantee)
    root = where(guarantee > 0.0, greater(0.75 * inverse, lesser(1.25 * inverse, 1.0)), 1.0)
    return root * root


@formula
def scaled_lapse_rate(
    rule: Lapses, base: float, gap: Lanes, charge: Lanes, policy: np.void, adjusted: bool, factor: Lanes
) -> Lanes:
    """The plan's formula, times the factor, and only then held within its limits and multiplied.

    VM-22's factor for the guaranteed rate is 1 on an indexed annuity.
    """
    guaranteed = policy["guaranteed"]
    if rule.formula == VM22:
        rate = factor * (base * (1.0 if policy["is_indexed"] else vm22_guarantee_factor(guaranteed)))
        if not adjusted:
            rate += factor * (0.01 * vm22_market_term(100.0 * gap, 100.0 * charge))
        rate = lesser(greater(rate, 0.005), 0.9)
    else:
        unlimited = Lapses(
            rule.formula,
            rule.linear,
            rule.curved,
            rule.twice_power,
            rule.charge,
            rule.symmetric,
            0.0,
            np.inf,
            1.0,
            0.0,
            0.0,
        )
        rate = factor * lapse_rate(unlimited, base, gap, charge, guaranteed, adjusted)
    return lesser(rule.multiplier * lesser(greater(rate, rule.minimum), rule.maximum), 1.0)


@formula
def staying_for(yearly_rate: Lanes, months: int) -> Lanes:
    """(1 - yearly rate)^(months / 12). A month's is a cube root, true to 1e-12 for rates up to 90%."""
    if months == 12:
        return 1.0 - yearly_rate
    quarter = sqrt(sqrt(1.0 - yearly_rate))
    if months % 3 == 0:
        return whole_power(quarter, months // 3)
    root = (2.0 + quarter) * (1 / 3)
    for _ in range(2):
        cube = root * root * root
        root = root * (cube + 2.0 * quarter) / (2.0 * cube + quarter)
    return whole_power(where(quarter > 0.0, root, 0.0), months)
