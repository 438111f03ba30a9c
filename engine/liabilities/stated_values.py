"""A company's own table of values by anniversary, which takes the place of a formula's."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.liabilities.plan import per_unit


@dataclass(frozen=True, eq=False)
class StatedValues:
    """Values for 1 of face amount by [row, anniversary], and the row of each cell. Each row is NaN from the
    first anniversary that it does not state."""

    by_row: Floats
    row: Ints

    def __getitem__(self, cells: Ints) -> "StatedValues":
        return StatedValues(self.by_row, self.row[cells])

    @property
    def years(self) -> Ints:
        """For each cell, the last anniversary that is stated, or -1."""
        return np.asarray((~np.isnan(self.by_row)).sum(axis=1)[self.row] - 1)

    def in_place_of(self, formula: Floats) -> Floats:
        """By [cell, anniversary]. After the table's last anniversary n, the formula V carries it on:

            1 - value(t) = (1 - value(n)) * (1 - V(t)) / (1 - V(n))

        So there is no jump, and the value reaches the face amount when the formula's does.
        """
        if (self.years < 0).all():
            return formula
        stated, last = self.by_row[self.row], self.years[:, None]
        own, usual = (1 - np.take_along_axis(each, np.maximum(last, 0), axis=1) for each in (stated, formula))
        later = np.where(last < 0, formula, np.maximum(1 - per_unit(own, usual) * (1 - formula), 0.0))
        return np.where(np.isnan(stated), later, stated)
