"""The terms of swaps, caps, floors and swaptions, and the periods over which they pay.

Times are years from the valuation date by the 30/360 rule, and a period accrues for its length.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adequa.engine.arrays import Flags, Floats, Ints

SWAP, CAP, FLOOR, SWAPTION = KINDS = ("swap", "cap", "floor", "swaption")
MOMENT = 1e-9
"""Times that are closer than this are the same."""


class Periods(NamedTuple):
    """The periods of some legs, contract after contract. Each is paid at its end."""

    contract: Ints
    start: Floats
    end: Floats

    def where(self, chosen: Flags) -> "Periods":
        return Periods(self.contract[chosen], self.start[chosen], self.end[chosen])


@dataclass(frozen=True, eq=False)
class Contracts:
    """What is the same in every lane. A swaption expires at `start`, when its swap would begin.

    A swap floats on the short rate plus `margin`, and a cap or floor is on the par yield of `index_term`
    years. `current_rate` is that rate for the time before the valuation date. `volatility` is the yearly
    standard deviation of the rate itself. A contract counts from the time at which it is `bought`.
    """

    kind: NDArray[np.str_]
    receives_fixed: Flags
    start: Floats
    end: Floats
    fixed_frequency: Ints
    floating_frequency: Ints
    margin: Floats
    index_term: Floats
    current_rate: Floats
    volatility: Floats
    bought: Floats

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def has_two_legs(self) -> Flags:
        return np.isin(self.kind, (SWAP, SWAPTION))

    @cached_property
    def side(self) -> Floats:
        """1 for a contract that gains when rates rise, and -1 for one that gains when they fall."""
        return np.where(np.where(self.has_two_legs, self.receives_fixed, self.kind == FLOOR), -1.0, 1.0)

    @cached_property
    def expiry(self) -> Floats:
        """The time by which its cost is written off."""
        return np.where(self.kind == SWAPTION, self.start, self.end)

    @property
    def reach(self) -> float:
        """The longest term, in years, of any discount factor that is needed."""
        return float((self.end - self.bought + self.index_term).max()) + 1.0

    @cached_property
    def fixed(self) -> Periods:
        return self._periods(self.has_two_legs, self.fixed_frequency)

    @cached_property
    def floating(self) -> Periods:
        return self._periods(self.has_two_legs, self.floating_frequency)

    @cached_property
    def caplets(self) -> Periods:
        """The periods of caps and floors."""
        return self._periods(~self.has_two_legs, self.floating_frequency)

    def left_to_expiry(self, now: float) -> Floats:
        """The share that is left of the time from purchase to expiry. Before the purchase it is 0."""
        left = np.maximum((self.expiry - now) / (self.expiry - self.bought), 0.0)
        return np.where(self.bought <= now + MOMENT, left, 0.0)

    def _periods(self, chosen: Flags, frequency: Ints) -> Periods:
        """Dates run back from the end, so only the first period may be short. Those paid are left out."""
        counts = (
            np.ceil((self.end - np.maximum(self.start, 0.0)) * frequency - 1e-6).astype(np.int64) * chosen
        )
        contract = np.repeat(np.arange(len(self)), counts)
        from_last = np.cumsum(counts)[contract] - 1 - np.arange(len(contract))
        end = self.end[contract] - from_last / frequency[contract]
        return Periods(contract, np.maximum(end - 1 / frequency[contract], self.start[contract]), end)
