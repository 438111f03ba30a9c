"""The seven scenarios of 11 NYCRR 95.10(d), and the three modified ones of the Special Considerations letter.

Moves are made tenor by tenor on par yields. A floor clips the unfloored path, so a rate that comes back up
leaves the floor when the unfloored path does.
"""

from typing import Literal, TypeAlias

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.curves import ParCurve
from adequa.engine.scenarios.interpolation import Moves, by_month

Floor: TypeAlias = Literal["parallel", "proportionate", "none"]

DESCRIPTIONS = {
    "ny1": "Level",
    "ny2": "Gradual up",
    "ny3": "Up, then down",
    "ny4": "Pop-up",
    "ny5": "Gradual down",
    "ny6": "Down, then up",
    "ny7": "Pop-down",
    "ny5m": "Gradual down, modified",
    "ny6m": "Down, then up, modified",
    "ny7m": "Pop-down, modified",
}
NAMES = tuple(DESCRIPTIONS)
PASS_TEST = ("ny1", "ny2", "ny3", "ny4", "ny5m", "ny6m", "ny7m")
LARGE_POP_UP, LARGE_POP = "pop_up_500", 0.05
"""The letter's special sensitivity test."""
RISING = ("ny2", "ny3", "ny4", LARGE_POP_UP)
"""The scenarios in which the letter's dynamic lapse formula applies."""

_YEARS = np.arange(11.0)
_THERE_AND_BACK = np.minimum(_YEARS, 10 - _YEARS)
_UP = {"ny1": 0 * _YEARS, "ny2": 0.005 * _YEARS, "ny3": 0.01 * _THERE_AND_BACK, "ny4": np.full(11, 0.03)}
_DOWN = {"ny5": -_UP["ny2"], "ny6": -_UP["ny3"], "ny7": -_UP["ny4"]}
# At or below this rate the modified scenarios fall a quarter as fast.
_LOW_RATE = 0.025


def floors(curve: ParCurve, method: Floor) -> Floats:
    """The least yield at each tenor, by item 5 of the letter for 2025. It is never above the starting yield.

    parallel:       max(starting yield - the starting five-year yield / 2, 0)
    proportionate:  starting yield / 2
    """
    if method == "none":
        return np.full(curve.tenors.size, -np.inf)
    parallel = np.maximum(0, curve.yields - curve.at(5.0) / 2)
    return np.asarray(np.minimum(curve.yields, parallel if method == "parallel" else curve.yields / 2))


def new_york_path(name: str, curve: ParCurve, months: int, floor: Floor, moves: Moves) -> Floats:
    """Par yields [month, tenor]. Month 0 is just after any pop."""
    yields = by_month(_YEARS, _unfloored(name, curve.yields), months, moves)
    return np.asarray(np.maximum(yields, floors(curve, floor)))


def _unfloored(name: str, start: Floats) -> Floats:
    """Yields by [year 0 to 10, tenor]. The modified scenarios are those of item 4 of the letter.

    ny2, ny5:  up, or down, by 0.5% a year for ten years
    ny3, ny6:  up, or down, by 1% a year for five years, and back over five
    ny4, ny7:  up, or down, by 3% at once
    ny5m:      down by 0.4% a year for ten years, or by 0.1% from a yield of 2.5% or less
    ny6m:      down by 0.8% (or 0.2%) a year for five years, and back by the same steps in reverse
    ny7m:      down at once by 0.625% from 2.5% or less, by 2.5% from 5% or more, and linearly in between
    """
    if name == "ny5m":
        return _slowing_fall(start, 0.004)
    if name == "ny6m":
        return np.asarray(_slowing_fall(start, 0.008)[_THERE_AND_BACK.astype(int)])
    if name == "ny7m":
        drop = np.interp(start, [_LOW_RATE, 0.05], [0.00625, 0.025])
        return np.tile(start - drop, (_YEARS.size, 1))
    return np.asarray(start + (_UP | _DOWN)[name][:, None])


def _slowing_fall(start: Floats, full_step: float) -> Floats:
    """Yields that fall each year by the full step, or by a quarter of it from 2.5% or less."""
    path = [start]
    for _ in _YEARS[1:]:
        # Rounded, so that a rate which lands on 2.50% exactly is seen to.
        low = np.round(path[-1], 10) <= _LOW_RATE
        path.append(path[-1] - np.where(low, full_step / 4, full_step))
    return np.array(path)
