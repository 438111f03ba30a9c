"""The distribution of a portfolio's default losses, by Sega's simulation with a common factor added.

A bond that defaults loses a fixed share of the risk-free value of the payments still to come. One draw for
each issuer and trial fixes the date of default, which is the same in law as one draw for each period. An
issuer's bonds share the draw, so they default together, or the weakest first.

The simulation is that of Sega (1986), section I.5. His issuers are independent. The one-factor normal model
is Adequa's answer to the discussions of Cody, Hickman, Mereu and Wurzburger, who object to that.
"""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, ndtri

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.bond_math import CashFlows

# Fixed, so that the order of addition, and so the result, is the same on every machine.
_SHARDS = 4
_SEVERITIES = 1024
# The beta quantile fails for deviations much under this.
_NARROWEST = 1e-5


class Exposure(NamedTuple):
    """Stakes that are each lost with a probability. A draw that loses one loses every likelier one."""

    probabilities: Floats
    stakes: Floats


def level_defaults(rate: ArrayLike, periods_per_year: ArrayLike, years: Floats) -> Floats:
    """The probability of default by each time t: 1 - (1 - rate / f)^(f * t), for f periods a year."""
    periods = np.asarray(periods_per_year, dtype=float)
    return np.asarray(1 - (1 - np.asarray(rate) / periods) ** (periods * years))


def tabled_defaults(horizons: Floats, shares: Floats, rows: Ints, years: Floats) -> Floats:
    """The probability of default by each time, 1 - exp(-H(t)), from cumulative shares by [row, horizon].

    H = -ln(1 - share) at each horizon. It is linear between them, and its last slope runs on.
    """
    knots = np.concatenate([[0.0], horizons])
    forces = -np.log1p(-np.pad(shares, ((0, 0), (1, 0))))
    span = np.minimum(np.searchsorted(knots, years, "right"), horizons.size) - 1
    slopes = np.diff(forces) / np.diff(knots)
    return np.asarray(-np.expm1(-forces[rows, span] - slopes[rows, span] * (years - knots[span])))


def given_factor(probability: ArrayLike, correlation: float, factor: Floats) -> Floats:
    """A default probability p once the standard normal common factor Z is known. Low factors are bad.

        p(Z) = N((N^-1(p) - sqrt(correlation) * Z) / sqrt(1 - correlation))

    N is the standard normal distribution function.
    """
    distance = ndtri(np.asarray(probability, dtype=float)) - np.sqrt(correlation) * factor
    if correlation == 1:
        return np.asarray(distance > 0, dtype=float)
    return np.asarray(ndtr(distance / np.sqrt(1 - correlation)))


def by_issuer(payments: CashFlows, exposure: Exposure, issuers: Sequence[str]) -> dict[str, Exposure]:
    """Gather the stakes on payments under the issuer of each bond."""
    names, numbers = np.unique(np.array(issuers, dtype=object), return_inverse=True)
    owners = numbers[payments.record]
    places = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    return {
        name: Exposure(exposure.probabilities[place], exposure.stakes[place])
        for name, place in zip(names, places, strict=True)
    }


def severities(loss_rate: float, deviation: float) -> Floats:
    """Equally likely multiples of the loss rate m, for the random loss on (0, 1) of Mereu's discussion.

    He names no distribution. These are the mid-point quantiles of beta(n * m, n * (1 - m)), scaled to a mean
    of 1, where n = m * (1 - m) / deviation^2 - 1.
    """
    size = loss_rate * (1 - loss_rate) / max(deviation, _NARROWEST) ** 2 - 1
    shares = betaincinv(
        size * loss_rate, size * (1 - loss_rate), (np.arange(_SEVERITIES) + 0.5) / _SEVERITIES
    )
    return np.asarray(shares / shares.mean())


def simulate_losses(
    issuers: Mapping[str, Exposure],
    correlations: Sequence[float],
    trials: int,
    seed: int,
    multiples: Floats | None = None,
) -> Floats:
    """The present value of losses, by [correlation, trial]. An issuer's is times one of any `multiples`.

        health = sqrt(correlation) * Z + sqrt(1 - correlation) * e
        loss   = the sum over issuers of each stake for which N(health) < its probability

    Z is the trial's common factor and e the issuer's own draw, both standard normal.

    Draws are keyed by seed, issuer's name and trial, and the common factor by seed and trial. So losses from
    separate calls add up to the loss of the whole, and more trials extend a result without changing it.
    """
    factor = np.random.default_rng(seed).standard_normal(trials)
    worst = {name: exposure.probabilities.max() for name, exposure in issuers.items()}
    names = sorted((name for name in issuers if worst[name] > 0), key=lambda name: (worst[name], name))

    def simulate(shard: int) -> Floats:
        losses = np.zeros((len(correlations), trials))
        draws, ceiling, screens = np.empty(trials), 0.0, []
        for name in names[shard::_SHARDS]:
            # Most draws are far from default. One screen rules them out for all issuers of about this risk.
            if worst[name] > ceiling:
                ceiling = min(1.15 * worst[name], 1.0)
                screens = [given_factor(ceiling, each, factor) if each else ceiling for each in correlations]
            _generator(seed, name).random(out=draws)
            probabilities, lost = _steps(issuers[name])
            picks = draws if multiples is None else _generator(seed, f"severity of {name}").random(trials)
            for row, correlation, screen in zip(losses, correlations, screens, strict=True):
                near = np.flatnonzero(draws < screen)
                health, thresholds = draws[near], probabilities
                if correlation:
                    health = np.sqrt(correlation) * factor[near] + np.sqrt(1 - correlation) * ndtri(health)
                    thresholds = ndtri(probabilities)
                multiple = 1.0 if multiples is None else multiples[(picks[near] * multiples.size).astype(int)]
                row[near] += multiple * lost[thresholds.searchsorted(health, "right")]
        return losses

    with ThreadPoolExecutor(_SHARDS) as threads:
        return sum(threads.map(simulate, range(_SHARDS)), np.zeros((len(correlations), trials)))


def _generator(seed: int, issuer: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(issuer.encode()).digest()[:16])
    return np.random.Generator(np.random.SFC64([key, seed]))


def _steps(exposure: Exposure) -> tuple[Floats, Floats]:
    """Rising probabilities, and the loss from a draw just under each. A draw above them all loses nothing."""
    probabilities, places = np.unique(exposure.probabilities, return_inverse=True)
    stakes = np.bincount(places, exposure.stakes)
    return probabilities, np.append(np.cumsum(stakes[::-1])[::-1], 0.0)
