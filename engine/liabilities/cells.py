"""A plan's cells, and the tables by step that cells with the same terms share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.mortality import multiplied
from adequa.engine.timeline import Timeline

Fields = Mapping[str, Floats | Ints | Flags | float]
"""Values by name, each of which broadcasts to [step, cell]."""

# Few enough for the working arrays to stay in the processor's cache.
_PROFILES_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Lives:
    """Yearly death rates by [life, policy year], and the life that each cell follows."""

    by_life: Floats
    life: Ints

    def __getitem__(self, cells: Ints) -> "Lives":
        return Lives(self.by_life[self.life[cells]], np.arange(len(cells)))

    @property
    def rates(self) -> Floats:
        """By [cell, policy year]."""
        return self.by_life[self.life]

    @property
    def closing_year(self) -> Ints:
        """For each cell, the whole years before the one in which death is certain."""
        certain = np.column_stack([self.by_life >= 1, np.ones(len(self.by_life), dtype=bool)])
        return np.asarray(certain.argmax(axis=1)[self.life])

    def times(self, multiplier: float) -> "Lives":
        return self if multiplier == 1 else Lives(multiplied(self.by_life, multiplier), self.life)

    def at_most(self, other: "Lives") -> "Lives":
        """For each cell and year, the lower of the two death rates."""
        pairs, life = np.unique(np.column_stack([self.life, other.life]), axis=0, return_inverse=True)
        return Lives(np.minimum(self.by_life[pairs[:, 0]], other.by_life[pairs[:, 1]]), life.ravel())


@dataclass(frozen=True, eq=False)
class Cells:
    """Each field has one value for each cell, and amounts are totals of a cell.

    A duration is the whole months since issue. A cell that is `issued` is not yet in force on the valuation
    date: its duration is 0, or is negative.
    """

    count: Floats
    duration_months: Ints
    issued: Flags

    def only(self, cells: Ints) -> Self:
        return replace(self, **{name: values[cells] for name, values in vars(self).items()})


PlanCells = TypeVar("PlanCells", bound=Cells)


def by_profile(
    block: PlanCells,
    keys: Sequence[Floats | Ints | Flags],
    timeline: Timeline,
    fields: Callable[[PlanCells, PolicyClock], Fields],
) -> tuple[Records, Ints]:
    """The fields by [step, profile], and each cell's profile.

    Cells share a profile if they agree in duration and in every key, so the fields may depend on no more.
    """
    examples, profile = profiles([block.duration_months, *keys])
    for first in range(0, len(examples), _PROFILES_AT_ONCE):
        some = block.only(examples[first : first + _PROFILES_AT_ONCE])
        part = records(**fields(some, PolicyClock(some.duration_months, timeline)))
        if first == 0:
            whole = np.empty((timeline.steps + 1, len(examples)), part.dtype)
        whole[:, first : first + _PROFILES_AT_ONCE] = part
    return whole, profile


def profiles(keys: Sequence[Floats | Ints | Flags]) -> tuple[Ints, Ints]:
    """The first cell of each profile, and each cell's profile.

    Profiles are numbered in the order of the cells, so that a kernel reads its tables from front to back.
    """
    alike = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes = np.unique(key, return_inverse=True)[1]
        _, firsts, alike = np.unique(
            alike * (codes.max() + 1) + codes, return_index=True, return_inverse=True
        )
    return np.unique(firsts[alike], return_inverse=True)


def live_records(lives: Records, profile: Ints) -> int:
    """Cells times the steps in which they are projected."""
    return int(lives["live"][1:].sum(axis=0)[profile].sum())
