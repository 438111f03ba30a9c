"""The one quantile and the one conditional tail expectation (CTE), with their sampling errors.

Results are losses: larger is worse. A level is a decimal, so 0.9 leaves the worst tenth in the tail.
Standard errors take the results to be independent draws.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError

# With one result in the tail there is no spread from which to estimate an error.
LEAST_TAIL = 2
# 100 * 0.07 is 7.000000000000001 in binary, which must not round up to 8.
_DIGITS = 9


class Estimate(NamedTuple):
    amount: float
    standard_error: float


def results_needed(level: float) -> int:
    """The fewest results that support a tail measure at this level: 2 / (1 - level), rounded up."""
    _check_level(level)
    return math.ceil(round(LEAST_TAIL / (1 - level), 5))


def require_tail(count: int, level: float, what: str = "scenarios") -> None:
    """Refuse a level that so few scenarios or trials cannot support."""
    if count < results_needed(level):
        raise InputError(
            f"{count:,} {what} are too few for the {level * 100:g}% level, which needs at least "
            f"{results_needed(level):,} to leave {LEAST_TAIL} in the tail. Run more, or lower the level."
        )


def quantile(losses: ArrayLike, level: float, probabilities: ArrayLike | None = None) -> float:
    """The least loss that is not exceeded with probability `level`. It is never interpolated.

    quantile = the least x with F(x) >= level, where F(x) is the probability of the losses up to x.
    Without `probabilities`, the losses are equally likely.
    """
    if probabilities is None:
        ranked = _ranked(losses, level)
        return float(ranked[quantile_rank(ranked.size, level) - 1])
    ranked = _ranked(losses, level)
    covered = np.cumsum(np.asarray(probabilities, dtype=float)[np.argsort(np.asarray(losses), kind="stable")])
    return float(ranked[np.searchsorted(np.round(covered / covered[-1], 12), level)])


def quantile_rank(count: int, level: float) -> int:
    """The place of the quantile among results in rising order, from 1: count x level, rounded up."""
    return max(1, math.ceil(round(count * level, _DIGITS)))


def cte_weights(count: int, level: float) -> Floats:
    """The weights of results in rising order. The one on the boundary counts in part.

    The kth of n has weight = min(max(k - n x level, 0), 1) / (n x (1 - level)).
    """
    inside = np.clip(np.arange(1, count + 1) - round(count * level, _DIGITS), 0, 1)
    return np.asarray(inside / inside.sum())


def cte(losses: ArrayLike, level: float) -> float:
    """The mean of the worst 1 - level of the losses: the sum of `cte_weights` x the ranked losses.

    This is the CTE of the NAIC's Valuation Manual, by which CTE 70 is the mean of the worst 30%.
    """
    ranked = _ranked(losses, level)
    return float(np.sum(ranked * cte_weights(ranked.size, level)))


def quantile_estimate(losses: ArrayLike, level: float) -> Estimate:
    """The quantile, with the exact bootstrap error of an order statistic (Maritz and Jarrett, 1978).

    In a resample of n, the result of rank r is today's kth with a chance of w_k = B(k / n) - B((k - 1) / n),
    where B is the beta distribution function with parameters r and n - r + 1. Then

        variance = sum of w_k x_k^2 - (sum of w_k x_k)^2
    """
    ranked = _ranked(losses, level)
    count, rank = ranked.size, quantile_rank(ranked.size, level)
    chances = np.diff(betainc(rank, count - rank + 1, np.arange(count + 1) / count))
    gaps = ranked - ranked[rank - 1]
    variance = np.sum(chances * (gaps - np.sum(chances * gaps)) ** 2)
    return Estimate(float(ranked[rank - 1]), math.sqrt(variance) if count > 1 else math.nan)


def cte_estimate(losses: ArrayLike, level: float) -> Estimate:
    """The CTE, with an error that allows for the tail's uncertain boundary (Manistre and Hancock, 2005).

        variance = (Var(X | X > Q) + level x (CTE - Q)^2) / (n x (1 - level)), where Q is the quantile

    That equals Var(max(X - Q, 0)) / (n x (1 - level)^2), which is the form computed here.
    """
    ranked = _ranked(losses, level)
    excess = np.maximum(ranked - ranked[quantile_rank(ranked.size, level) - 1], 0)
    return Estimate(cte(ranked, level), mean_estimate(excess).standard_error / (1 - level))


def mean_estimate(values: ArrayLike) -> Estimate:
    """The mean. Of true and false values, it is a probability.

    error = s / sqrt(n), where s is the sample standard deviation, with n - 1 as its divisor.
    """
    sample = _ranked(values, 0)
    error = float(sample.std(ddof=1)) / math.sqrt(sample.size) if sample.size > 1 else math.nan
    return Estimate(float(sample.mean()), error)


def _check_level(level: float) -> None:
    if not 0 <= level < 1:
        raise InputError(f"A confidence level is a decimal from 0 to below 1, such as 0.95. Got {level:g}.")


def _ranked(losses: ArrayLike, level: float) -> Floats:
    _check_level(level)
    ranked = np.sort(np.asarray(losses, dtype=float), axis=None)
    if not ranked.size or not np.isfinite(ranked[[0, -1]]).all():
        raise InputError("A tail measure needs at least one result, and every result must be a number.")
    return ranked
