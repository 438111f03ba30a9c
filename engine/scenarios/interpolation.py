"""Fills in curves between the times and the tenors at which they are stated."""

from typing import Literal, TypeAlias

import numpy as np

from adequa.engine.arrays import Floats

Moves: TypeAlias = Literal["ramps", "steps"]


def by_month(years: Floats, curves: Floats, months: int, moves: Moves) -> Floats:
    """Curves [..., time, tenor] at rising times in years, from 0, as [..., month, tenor].

    A ramp moves evenly from one stated curve to the next. A step follows the same line, but moves only on
    anniversaries and at stated times. The last curve holds for ever.
    """
    stated = np.round(np.asarray(years) * 12)
    month = np.arange(months + 1.0)
    before = np.searchsorted(stated, month, side="right") - 1
    after = np.minimum(before + 1, stated.size - 1)
    if moves == "steps":
        month = np.maximum(month // 12 * 12, stated[before])
    share = (month - stated[before]) / np.maximum(stated[after] - stated[before], 1)
    start = curves[..., before, :]
    return np.asarray(start + share[:, None] * (curves[..., after, :] - start))


def at_tenors(tenors: Floats, curves: Floats, wanted: Floats) -> Floats:
    """Curves [..., tenor] at other tenors: linear between those given, and flat outside them."""
    place = np.interp(wanted, tenors, np.arange(tenors.size))
    below = place.astype(np.int64)
    start = curves[..., below]
    return np.asarray(start + (place - below) * (curves[..., np.minimum(below + 1, tenors.size - 1)] - start))
