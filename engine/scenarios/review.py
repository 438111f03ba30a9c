"""Alpert's review of a set of paths: statistics by year, and a search of each path for the unreasonable."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats
from adequa.engine.risk.tail import quantile_rank
from adequa.engine.scenarios.interpolation import at_tenors

PERCENTILES = (5, 20, 40, 50, 60, 80, 95)


class Limits(NamedTuple):
    """What a reasonable path keeps within. An inversion is the 3-month yield less the 10-year."""

    lowest_rate: float
    highest_rate: float
    largest_move: float
    deepest_inversion: float
    longest_inversion: float


def breaches(limits: Limits, tenors: Floats, curves: Floats) -> Flags:
    """Whether each limit is broken [path, year - 1, limit], from year-end curves [path, year, tenor].

    The limits are on the lowest and the highest yield, the largest move of any tenor in a year, the 3-month
    yield less the 10-year, and the years in a row for which that is positive. Alpert's discussion of Mereu
    asks for such a review. The tests are Adequa's own.
    """
    short, long = np.moveaxis(at_tenors(tenors, curves, np.array([0.25, 10.0]))[:, 1:], -1, 0)
    year = np.arange(1, curves.shape[1])
    years_inverted = year - np.maximum.accumulate(np.where(short > long, 0, year), axis=1)
    excesses = [
        limits.lowest_rate - curves[:, 1:].min(axis=2),
        curves[:, 1:].max(axis=2) - limits.highest_rate,
        np.abs(np.diff(curves, axis=1)).max(axis=2) - limits.largest_move,
        short - long - limits.deepest_inversion,
        years_inverted - limits.longest_inversion,
    ]
    # Rounded, so that a path that sits on a limit is within it.
    return np.round(np.stack(excesses, axis=-1), 12) > 0


def statistics(values: Floats) -> dict[str, Floats]:
    """The statistics of [path, year] for each year."""
    ranked = np.sort(values, axis=0)
    deviation = ranked.std(axis=0, ddof=1) if len(ranked) > 1 else np.full(ranked.shape[1], np.nan)
    found = {"mean": ranked.mean(axis=0), "standard_deviation": deviation, "minimum": ranked[0]}
    for percent in PERCENTILES:
        found[f"percentile_{percent}"] = ranked[quantile_rank(len(ranked), percent / 100) - 1]
    return found | {"maximum": ranked[-1]}
