"""The measures of a stochastic set's deficiencies, and of the interaction between two risks.

Each is a function of the results in rising order. Where no formula gives its error, the bootstrap does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.risk import tail
from adequa.engine.risk.tail import Estimate

PHASE_1 = "phase_1"
# The weights of ranks 5 to 17 of 200 random scenarios, worst first.
_PHASE_1_WEIGHTS = (0.02, 0.04, 0.06, 0.08, 0.10, 0.12, 0.16, 0.12, 0.10, 0.08, 0.06, 0.04, 0.02)
_PHASE_1_FIRST_RANK, _PHASE_1_DRAWN = 5, 200
PHASE_1_LEVEL = 0.95
# The NAIC prescribes the most severe 50 of those 200, and a short set of 12 of the 50.
PRESCRIBED_COUNTS = _SHORT_SET, _FULL_SET = 12, 50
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
        """For Phase I, 50 random results put the worst just outside its weights, as the method intends."""
        return _FULL_SET if self.name == PHASE_1 else tail.results_needed(self.level)

    def supported_by(self, count: int) -> bool:
        """Twelve results support Phase I only if they are of the NAIC's short set."""
        return count >= self.results_needed or (self.name, count) == (PHASE_1, _SHORT_SET)

    def of_ranked(self, count: int) -> Callable[[Floats], float]:
        """The measure as a function of `count` results in rising order.

        A percentile is one of them. The mean, a CTE and Phase I are sums of weight x result.
        """
        if (self.name, count) == (PHASE_1, _SHORT_SET):
            return _short_set_requirement
        if self.name.startswith("percentile"):
            place = tail.quantile_rank(count, self.level) - 1
            return lambda ranked: float(ranked[place])
        weights = phase_1_weights(count) if self.name == PHASE_1 else tail.cte_weights(count, self.level)
        return lambda ranked: float((ranked * weights).sum())

    def estimate(self, losses: Floats) -> Estimate:
        """The measure of equally likely results, with its standard error."""
        if self.name == PHASE_1:
            return combined_estimates([self], losses[None], np.ones(1))[0]
        percentile = self.name.startswith("percentile")
        return (tail.quantile_estimate if percentile else tail.cte_estimate)(losses, self.level)


def phase_1_weights(count: int) -> Floats:
    """The C-3 Phase I weights of equally likely results in rising order.

    The American Academy of Actuaries' Phase I report (1999) weights ranks 5 to 17 of 200 random scenarios,
    which are the 98th to the 92nd percentiles, centred on the 95th. Rank r stands for the two-hundredth of
    the distribution from (r - 1) / 200 to r / 200, counted from the worst. With W(p) the weight of the worst
    share p, taken as a straight line within each two-hundredth, the kth worst of n results has

        weight = W(k / n) - W((k - 1) / n)
    """
    edges = (_PHASE_1_FIRST_RANK - 1 + np.arange(len(_PHASE_1_WEIGHTS) + 1)) / _PHASE_1_DRAWN
    covered = np.interp(np.arange(count + 1) / count, edges, np.cumsum([0, *_PHASE_1_WEIGHTS]))
    return np.asarray(np.diff(covered)[::-1])


def prescribed_phase_1(scores: Floats) -> Estimate:
    """C-3 Phase I from the scores of the NAIC's own 50 or 12 scenarios (the Phase I report, step 6).

    The 50 stand for the worst of 200, so ranks 5 to 17 of them take the weights as printed. The error is that
    of the draw of 200, with the 150 that are not run taken to be as mild as the mildest that is. The 12 were
    picked by trial and error, and have no sampling error that can be estimated.
    """
    if len(scores) not in PRESCRIBED_COUNTS:
        raise InputError(f"The NAIC's C-3 Phase I sets have 12 or 50 scenarios, not {len(scores):,}.")
    if len(scores) == _SHORT_SET:
        return Estimate(_short_set_requirement(np.sort(scores)), math.nan)
    return Measure(PHASE_1).estimate(np.append(scores, np.full(_PHASE_1_DRAWN - _FULL_SET, scores.min())))


def _short_set_requirement(ranked: Floats) -> float:
    """max(the mean of the second and third worst, half of the worst): the Phase I report, step 6(b)."""
    return float(max(ranked[-3:-1].mean(), ranked[-1] / 2))


def combined_estimates(measures: Sequence[Measure], losses: Floats, signs: Floats) -> list[Estimate]:
    """Each measure, added up over the sets of losses [set, scenario] with the signs given.

    The error is the bootstrap's: the standard deviation of that sum over samples drawn with replacement.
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
    """The ratio of two means over the same scenarios. It is NaN unless the denominator's is positive.

    R = mean(x) / mean(y). By the delta method, its error = the error of the mean of (x - R y), over mean(y).
    """
    denominator = float(denominators.mean())
    if denominator <= 0:
        return Estimate(math.nan, math.nan)
    ratio = float(numerators.mean()) / denominator
    return Estimate(ratio, tail.mean_estimate(numerators - ratio * denominators).standard_error / denominator)
