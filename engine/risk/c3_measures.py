"""The measures of a stochastic set's deficiencies, and of the interaction between two risks.

Each is a function of the results in rising order. Where no formula gives its error, the bootstrap does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.risk import tail
from adequa.engine.risk.tail import Estimate

PHASE_1 = "phase_1"
# The weights of ranks 5 to 17 of 50 scenarios, worst first.
_PHASE_1_WEIGHTS = (0.02, 0.04, 0.06, 0.08, 0.10, 0.12, 0.16, 0.12, 0.10, 0.08, 0.06, 0.04, 0.02)
_PHASE_1_FIRST_RANK, _PHASE_1_COUNT, _PHASE_1_SHORT_COUNT = 5, 50, 12
# An error from this many resamples is itself within about 4%.
_RESAMPLES = 400


@dataclass(frozen=True)
class Measure:
    """`name` is mean, phase_1, or percentile_ or cte_ and a level in percent."""

    name: str

    @property
    def level(self) -> float:
        return 0.0 if self.name in ("mean", PHASE_1) else float(self.name.partition("_")[2]) / 100

    @property
    def results_needed(self) -> int:
        return _PHASE_1_COUNT if self.name == PHASE_1 else tail.results_needed(self.level)

    def supported_by(self, count: int) -> bool:
        return count >= self.results_needed or (self.name, count) == (PHASE_1, _PHASE_1_SHORT_COUNT)

    def of_ranked(self, count: int) -> Callable[[Floats], float]:
        """The measure as a function of `count` results in rising order."""
        if (self.name, count) == (PHASE_1, _PHASE_1_SHORT_COUNT):
            return lambda ranked: float(max(ranked[-3:-1].mean(), ranked[-1] / 2))
        if self.name.startswith("percentile"):
            place = tail.quantile_rank(count, self.level) - 1
            return lambda ranked: float(ranked[place])
        weights = phase_1_weights(count) if self.name == PHASE_1 else tail.cte_weights(count, self.level)
        return lambda ranked: float((ranked * weights).sum())

    def estimate(self, losses: Floats) -> Estimate:
        if self.name == PHASE_1:
            return combined_estimates([self], losses[None], np.ones(1))[0]
        percentile = self.name.startswith("percentile")
        return (tail.quantile_estimate if percentile else tail.cte_estimate)(losses, self.level)


def phase_1_weights(count: int) -> Floats:
    """The weights of results in rising order. With other than 50, each rank's weight covers its fiftieth."""
    edges = (_PHASE_1_FIRST_RANK - 1 + np.arange(len(_PHASE_1_WEIGHTS) + 1)) / _PHASE_1_COUNT
    covered = np.interp(np.arange(count + 1) / count, edges, np.cumsum([0, *_PHASE_1_WEIGHTS]))
    return np.asarray(np.diff(covered)[::-1])


def combined_estimates(measures: Sequence[Measure], losses: Floats, signs: Floats) -> list[Estimate]:
    """Each measure, added up over the sets of losses [set, scenario] with the signs given.

    Scenarios are resampled across all sets together, so that the draws which the sets share cancel.
    """
    count = losses.shape[1]
    functions = [measure.of_ranked(count) for measure in measures]

    def combine(sample: Floats) -> list[float]:
        ranked = np.sort(sample, axis=1)
        return [math.fsum(signs * [function(row) for row in ranked]) for function in functions]

    random = np.random.default_rng(0)
    resampled = [combine(losses[:, random.integers(count, size=count)]) for _ in range(_RESAMPLES)]
    return list(map(Estimate, combine(losses), np.std(resampled, axis=0, ddof=1).tolist()))


def ratio_estimate(numerators: Floats, denominators: Floats) -> Estimate:
    """The ratio of two means over the same scenarios. It is NaN unless the denominator's is positive."""
    denominator = float(denominators.mean())
    if denominator <= 0:
        return Estimate(math.nan, math.nan)
    ratio = float(numerators.mean()) / denominator
    return Estimate(ratio, tail.mean_estimate(numerators - ratio * denominators).standard_error / denominator)
