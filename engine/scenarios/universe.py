"""Tulin and Deakins' universe of yield curves, and random walks through it.

A curve is a level, from the lowest up, and a slope. Both move once a year, by a grid of probabilities.

The method is that of their section I.G. They give no formula for the dependence between level and slope, so
that is Adequa's own.
"""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError

DRAWS = 2


class Universe(NamedTuple):
    """`curves` is [level, tenor], and `grid` the probabilities [from level, to level].

    The middle row of `slope_grid` is today's slope. Each slope above it adds `slope_step` to the curve.
    A move's odds are multiplied by exp(dependence x that move x the level's move or the present slope).
    """

    curves: Floats
    current: int
    grid: Floats
    slope_step: Floats
    slope_grid: Floats
    slope_on_level: float = 0.0
    level_on_slope: float = 0.0


def shifted_curves(current: Floats, below: int, above: int, step_down: float, step_up: float) -> Floats:
    """Parallel copies of the current curve, at even steps below and above it (section II, Table 4)."""
    steps = np.arange(-below, above + 1)
    return np.asarray(current + (steps * np.where(steps < 0, step_down, step_up))[:, None])


def quadratic_curves(lowest: Floats, current: Floats, highest: Floats, below: int, above: int) -> Floats:
    """At each tenor, the quadratic in the curve's number k that passes through the three curves given.

        curve(k) = current + k * (rise + (rise - fall) * (k - above) / (above + below))

    k runs from -below to above, with rise = (highest - current) / above and fall = (current - lowest) /
    below.
    """
    steps = np.arange(-below, above + 1.0)[:, None]
    fall, rise = (current - lowest) / below, (highest - current) / above
    curves = current + steps * (rise + (rise - fall) * (steps - above) / (above + below))
    if np.any(np.diff(curves, axis=0) <= 0):
        raise InputError(
            "The quadratic through the lowest, current and highest curves does not rise all the way. Put the "
            "current curve between the other two, or change curves_below and curves_above."
        )
    return np.asarray(curves)


def probability_grid(probabilities: Floats, count: int) -> Floats:
    """A grid from the chances of each move, centred on no move. A move past an end stops there."""
    grid = np.zeros((count, count))
    start = np.arange(count)
    for move, probability in enumerate(probabilities, start=-(probabilities.size // 2)):
        grid[start, np.clip(start + move, 0, count - 1)] += probability
    return grid


def universe_curves(universe: Universe, draws: Floats) -> Floats:
    """Curves [path, year, tenor] from uniform draws [path, year - 1, 2]."""
    middle = len(universe.slope_grid) // 2
    level = np.full((draws.shape[0], draws.shape[1] + 1), universe.current)
    slope = np.full_like(level, middle)
    for year in range(draws.shape[1]):
        lean = universe.level_on_slope * (slope[:, year] - middle)
        level[:, year + 1] = _move(universe.grid, level[:, year], lean, draws[:, year, 0])
        lean = universe.slope_on_level * (level[:, year + 1] - level[:, year])
        slope[:, year + 1] = _move(universe.slope_grid, slope[:, year], lean, draws[:, year, 1])
    return np.asarray(universe.curves[level] + (slope - middle)[..., None] * universe.slope_step)


def _move(grid: Floats, place: Ints, lean: Floats, draws: Floats) -> Ints:
    """Draw each path's next place j, with chances in proportion to grid[place, j] * exp(lean * j)."""
    chances = grid[place]
    powers = np.where(chances > 0, lean[:, None] * np.arange(len(grid)), -np.inf)
    odds = np.cumsum(chances * np.exp(powers - powers.max(axis=1, keepdims=True)), axis=1)
    return np.asarray((odds < draws[:, None] * odds[:, -1:]).sum(axis=1))
