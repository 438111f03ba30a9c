"""Which holdings default in a lane: the expected share of each, or whole holdings drawn at random.

A draw depends only on the seed, the trial, the issuer and the step, so an issuer's holdings share theirs.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.compiling import formula
from adequa.engine.economy import Economy
from adequa.engine.lanes import (
    WIDTH,
    Lanes,
    Table,
    anywhere,
    each,
    floor,
    lesser,
    packed,
    rows,
    table,
    uniform,
    where,
)
from adequa.engine.ratings import DESIGNATIONS
from adequa.engine.risk.c1_defaults import given_factor
from adequa.engine.timeline import Timeline

NOTCHES = len(DESIGNATIONS)
_MOST_STEPS = 2048

# Alpert's discussion of Mereu: defaults grow by K for each point of the bill rate above the threshold.
ALPERT_GROWTH = (*[1.05] * 5, *[1.09] * 3, *[1.125] * (NOTCHES - 8))


@dataclass(frozen=True, eq=False)
class DefaultStress:
    """How default rates move together in trials: with the bill rate, and with a yearly common factor.

    `typical_rates` are the yearly default rates by notch at which the factor's effect is measured.
    """

    seed: int = 0
    rate_threshold: float | None = None
    correlation: float = 0.0
    typical_rates: Floats | None = None


class Draws(NamedTuple):
    """`stress` multiplies default rates, by step and then notch. It has no rows if they are not stressed."""

    trials: bool
    keys: Table
    stress: Table


def identity(*names: object) -> int:
    """A number for an issuer that does not depend on the order of the holdings."""
    return int.from_bytes(hashlib.sha256(repr(names).encode()).digest()[:5])


def draws_for(
    trials: Sequence[int] | None, stress: DefaultStress, economy: Economy, timeline: Timeline
) -> Draws:
    """Each trial's key, and the multiples of its default rates.

    Alpert's multiple = K ^ (100 x max(bill rate - threshold, 0)), from his discussion of Mereu.
    The common factor's multiple = p(Z) / p, where p is the notch's typical rate, Z is a standard normal draw
    for the year, and p(Z) is the rate given Z in the one-factor Gaussian model (`given_factor`). Its mean
    is 1. The two multiply. A year's draw is the same whatever the step and the horizon.
    """
    if trials is None:
        return Draws(False, table(economy.packs, 1), table(economy.packs, 0))
    seeds = [np.random.SeedSequence([stress.seed, trial]) for trial in trials]
    # The two highest bits are cleared so that a key, which travels as a float, is never a NaN.
    keys = packed(
        (np.array([seed.generate_state(1, np.uint64) for seed in seeds]) >> np.uint64(2)).view(float)
    )
    if stress.rate_threshold is None and not stress.correlation:
        return Draws(True, keys, table(economy.packs, 0))
    multiples = np.ones((economy.packs, timeline.steps + 1, NOTCHES, WIDTH))
    if stress.rate_threshold is not None:
        points = 100 * np.maximum(economy.treasury_bill - stress.rate_threshold, 0.0)
        growths, places = np.unique(ALPERT_GROWTH, return_inverse=True)
        multiples *= np.stack([growth**points for growth in growths], axis=2)[:, :, places]
    if stress.correlation and stress.typical_rates is not None:
        shocks = [np.random.default_rng(seed.spawn(1)[0]).standard_normal(timeline.years) for seed in seeds]
        typical = np.clip(stress.typical_rates, 1e-9, 1 - 1e-9)[:, None]
        by_year = given_factor(typical, stress.correlation, packed(np.array(shocks))[:, :, None]) / typical
        multiples *= by_year[:, timeline.year_of_step]
    return Draws(True, keys, multiples.reshape(economy.packs, -1, WIDTH))


@formula
def _stress(draws: Draws, pack: int, step: int, notch: int) -> Lanes:
    stress = rows(draws.stress, pack)
    return stress[step * NOTCHES + notch] if len(stress) else each(1.0)


@formula
def _draw(draws: Draws, pack: int, step: int, issuer: int) -> Lanes:
    return uniform(rows(draws.keys, pack)[0], issuer * _MOST_STEPS + step)


@formula
def expected_events(
    draws: Draws, pack: int, step: int, notch: int, default_rate: float, sale_rate: float
) -> tuple[Lanes, Lanes]:
    """The shares of a well-spread block that default, and that are sold as weak credits.

    defaulted = min(default rate x stress, 1), and sold = min(sale rate x stress, 1 - defaulted).
    """
    stress = _stress(draws, pack, step, notch)
    defaulted = lesser(default_rate * stress, 1.0)
    return defaulted, lesser(sale_rate * stress, 1.0 - defaulted)


@formula
def holding_events(
    draws: Draws, pack: int, step: int, notch: int, issuer: int, default_rate: float, sale_rate: float
) -> tuple[Lanes, Lanes]:
    """The same shares of one holding. In a trial each is 0 or 1, as in Buff's Monte Carlo sampling (1991-92).

    With the issuer's uniform draw U, it defaults if U < default rate x stress, and is otherwise sold if
    U < (default rate + sale rate) x stress.
    """
    if not draws.trials:
        return each(default_rate), each(sale_rate)
    stress, draw = _stress(draws, pack, step, notch), _draw(draws, pack, step, issuer)
    defaulted = where(draw < default_rate * stress, 1.0, 0.0)
    return defaulted, where(draw < (default_rate + sale_rate) * stress, 1.0, 0.0) - defaulted


@formula
def bonds_hit(draws: Draws, pack: int, step: int, issuer: int, bonds: Lanes, chance: Lanes) -> Lanes:
    """How many of some independent bonds an event strikes: a binomial draw, by inversion.

    It is the least k with P(0) + ... + P(k) >= U, for a uniform draw U. With n bonds and a chance q,
    P(0) = (1 - q)^n and P(k) = P(k - 1) x q / (1 - q) x (n - k + 1) / k.
    """
    draw = 1.0 - _draw(draws, pack, step, issuer)
    hit = each(0.0)
    if not anywhere(draw > 1.0 - bonds * chance):
        return hit
    mass, base, exponent = each(1.0), 1.0 - chance, bonds
    while anywhere(exponent > 0.0):
        halved = floor(0.5 * exponent)
        mass = where(exponent > 2.0 * halved, mass * base, mass)
        base, exponent = base * base, halved
    # Where even the chance of no event underflows, the count is so certain that its mean serves.
    certain = mass < 1e-290
    below, odds, count = where(certain, 1.0, mass), chance / (1.0 - chance), 0
    while anywhere((draw > below) & (bonds > count)):
        hit += where((draw > below) & (bonds > count), 1.0, 0.0)
        count += 1
        mass = where(certain, 0.0, mass * odds * (bonds - (count - 1)) * (1.0 / count))
        below += mass
    return where(certain, floor(bonds * chance + draw - 1e-12), hit)
