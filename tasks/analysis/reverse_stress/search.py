"""Finds, for several margins at once, the least stress at which each turns negative.

A margin need not fall steadily, so a grid is tried first and the first failure on it is narrowed. Every
projection gives all the margins, and so serves every search.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from adequa.engine.arrays import Floats

FOUND, NONE_IN_RANGE, ALREADY_INADEQUATE = "found", "none_in_range", "already_inadequate"
# Two stresses this close, as a share of the range, whose margins are still apart, lie either side of a jump.
_RESOLUTION = 1e-7
_LEAST_LANES = 8


@dataclass(frozen=True)
class Crossing:
    """`size` is the breaking point if one is found, and else the end of the range."""

    outcome: str
    size: float
    base_margin: float
    margin: float
    jumps: bool = False
    passes_again_at: float | None = None


class Search:
    """`margins_at` takes sizes of stress, 0 being none, and gives [size, margin].

    It does `lanes` sizes for the cost of one. A margin within its `tolerance` counts as zero.
    """

    def __init__(self, margins_at: Callable[[Floats], Floats], tolerances: Floats, lanes: int = 1):
        self._margins_at, self._tolerances, self._lanes = margins_at, tolerances, lanes
        self._tried: dict[float, Floats] = {}
        self._grid: list[float] = []

    def crossings(self, grid: Sequence[float]) -> list[Crossing]:
        self._grid = sorted({0.0, *grid})
        self._try(self._grid)
        places = range(len(self._tolerances))
        while unsolved := [place for place in places if self._is_open(place)]:
            if self._lanes == 1:
                self._solve(unsolved[0])
            else:
                count = max(self._lanes // len(unsolved), _LEAST_LANES)
                self._try([size for place in unsolved for size in self._candidates(place, count)])
        return [self._crossing(place) for place in places]

    def _try(self, sizes: Sequence[float]) -> None:
        new = sorted(set(map(float, sizes)) - self._tried.keys())
        if new:
            self._tried |= zip(new, self._margins_at(np.array(new)), strict=True)

    def _margin(self, size: float, place: int) -> float:
        return float(self._tried[size][place])

    def _is_zero(self, size: float, place: int) -> bool:
        return bool(abs(self._margin(size, place)) <= self._tolerances[place])

    def _bracket(self, place: int) -> tuple[float, float] | None:
        """The first size that fails and the one before it, if there are both."""
        sizes = sorted(self._tried)
        first = next((order for order, size in enumerate(sizes) if self._margin(size, place) < 0), 0)
        return (sizes[first - 1], sizes[first]) if first else None

    def _is_open(self, place: int) -> bool:
        ends = self._bracket(place)
        if ends is None or any(self._is_zero(end, place) for end in ends):
            return False
        return ends[1] - ends[0] > _RESOLUTION * self._grid[-1]

    def _solve(self, place: int) -> None:
        def margin(size: float) -> float:
            self._try([size])
            return 0.0 if self._is_zero(size, place) else self._margin(size, place)

        low, high = self._bracket(place) or (0.0, 0.0)
        brentq(margin, low, high, xtol=_RESOLUTION * self._grid[-1] / 2)

    def _candidates(self, place: int, count: int) -> list[float]:
        """Some sizes round the straight-line estimate, and the rest evenly spread in case of a jump."""
        low, high = self._bracket(place) or (0.0, 0.0)
        above, below = self._margin(low, place), self._margin(high, place)
        estimate = above / (above - below)
        near = estimate + np.array([-0.02 * estimate, 0.0, 0.02 * (1 - estimate)])
        shares = np.concatenate([near, np.linspace(0, 1, count - 1)[1:-1]])
        return list(low + shares * (high - low))

    def _crossing(self, place: int) -> Crossing:
        base, ends, last = self._margin(0.0, place), self._bracket(place), self._grid[-1]
        if ends is None and base >= 0:
            return Crossing(NONE_IN_RANGE, last, base, self._margin(last, place))
        failed = ends[1] if ends else 0.0
        again = next((size for size in self._grid if size > failed and self._margin(size, place) >= 0), None)
        if ends is None:
            return Crossing(ALREADY_INADEQUATE, last, base, self._margin(last, place), False, again)
        size = min(ends, key=lambda end: abs(self._margin(end, place)))
        jumps = not self._is_zero(size, place)
        size = failed if jumps else size
        return Crossing(FOUND, size, base, self._margin(size, place), jumps, again)
