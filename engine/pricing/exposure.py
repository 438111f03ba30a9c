"""Splits a census into policy years of exposure to lapse, by the annual (actuarial) method.

A policy that lapses is exposed for the whole of that policy year. Any other is exposed for the days that it
was observed, the last day included. Tested against the actxps package.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adequa.engine.arrays import Flags, Floats, Ints

Days = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class Exposures:
    """One entry for each policy year observed. `record` is the policy's place in the census."""

    record: Ints
    policy_year: Ints
    first_day: Days
    exposure: Floats
    lapsed: Flags


def policy_year_exposures(
    issued: Days, ended: Days, lapsed: Flags, start: np.datetime64, end: np.datetime64, whole_years: bool
) -> Exposures:
    """The policy years that begin from `start` to `end`. Dates are in days, and `ended` is NaT if in force.

        exposure in years = 1 in the year of a lapse, and otherwise days observed / days in the policy year

    An exit on an anniversary belongs to the year that then begins. With `whole_years`, a policy year that
    `end` cuts short is left out, whatever happened in it.
    """
    left = ended <= end
    last_day = np.where(left, ended, end)
    spanned = (last_day.astype("M8[Y]") - issued.astype("M8[Y]")).astype(np.int64)
    counts = np.where(issued < end, spanned + (_anniversary(issued, spanned) <= last_day), 0)
    record = np.repeat(np.arange(len(issued)), counts)
    completed = np.arange(len(record)) - np.repeat(np.cumsum(counts) - counts, counts)
    first_day, next_year = (_anniversary(issued[record], completed + ahead) for ahead in (0, 1))
    lapses = (lapsed & left)[record] & (completed == counts[record] - 1)
    observed = (last_day[record] + 1 - first_day) / (next_year - first_day)
    exposure = np.where(lapses, 1.0, np.minimum(observed, 1.0))
    kept = (first_day >= start) & ((next_year <= end + 1) | (not whole_years))
    return Exposures(record[kept], completed[kept] + 1, first_day[kept], exposure[kept], lapses[kept])


def _anniversary(issued: Days, years: Ints) -> Days:
    """The anniversary of 29 February is the 28th in other years."""
    month = issued.astype("M8[M]")
    day = issued - month.astype("M8[D]")
    later = month + 12 * years
    anniversary: Days = np.minimum(later.astype("M8[D]") + day, (later + 1).astype("M8[D]") - 1)
    return anniversary
