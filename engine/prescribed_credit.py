"""The spreads and default costs that VM-20 prescribes, in section 9.F."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from adequa.engine.arrays import Floats
from adequa.engine.spreads import SpreadCurve

GRADING_YEARS = 3.0
"""From projection year 4 on, spreads are the long-term ones and default costs the baseline."""
THRESHOLD_RATING = "2.B"
"""The regulatory threshold asset has the PBR credit rating 9, and these investment expenses."""
THRESHOLD_EXPENSES = 0.001


@dataclass(frozen=True)
class SteppedSpreadCurve(SpreadCurve):
    """Grades in yearly steps (9.F.8.c). What is bought at a year's end is bought for the next year."""

    def multiple_and_margin(self, terms: ArrayLike, times: ArrayLike) -> tuple[Floats, Floats]:
        return super().multiple_and_margin(terms, np.floor(np.asarray(times, dtype=float) + 1e-9))


def grading(years: int) -> Floats:
    """By projection year, the share of the two adjustments that is left: 1, 2/3, 1/3, and then 0."""
    return np.maximum(1 - np.arange(years) / GRADING_YEARS, 0.0)


def spread_related_factor(baseline: Floats, current: Floats, long_term: Floats) -> Floats:
    """25% of (current spread - long-term spread), from -1 to 2 times the baseline cost (9.F.1.b)."""
    return np.asarray(np.clip(0.25 * (current - long_term), -baseline, 2 * baseline))


def net_spread_adjustment(net_spreads: Floats, book: Floats, lives: Floats, threshold: Floats) -> float:
    """What is added to the first year's default cost of every starting asset of a segment (9.F.1.c).

        max(mean net spread - the threshold asset's net spread, 0)

    The mean is weighted by statement value * min(life, 3). `threshold` is by whole years of life from 1, and
    is read at the assets' mean life. VM-20 gives no weights for that, so statement values serve.
    """
    weights = book * np.minimum(lives, 3.0)
    if weights.sum() <= 0:
        return 0.0
    life = int(np.clip(np.floor(np.average(lives, weights=book) + 0.5), 1, len(threshold)))
    return max(float(np.average(net_spreads, weights=weights) - threshold[life - 1]), 0.0)
