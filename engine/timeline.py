"""The steps of a projection."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints


@dataclass(frozen=True)
class Timeline:
    """Step 0 is the valuation date and has no length. Step n ends n steps after it."""

    years: int
    steps_per_year: int

    @property
    def steps(self) -> int:
        return self.years * self.steps_per_year

    @property
    def months(self) -> int:
        """The months in one step."""
        return 12 // self.steps_per_year

    @property
    def length(self) -> float:
        """The years in one step."""
        return 1 / self.steps_per_year

    @property
    def times(self) -> Floats:
        """The end of each step, in years."""
        return np.arange(self.steps + 1) / self.steps_per_year

    @property
    def year_of_step(self) -> Ints:
        """The projection year that each step lies in, counted from 0."""
        return np.maximum(np.arange(self.steps + 1) - 1, 0) // self.steps_per_year

    def step_of(self, times: Floats) -> Ints:
        """The step in which a future time falls. It may lie past the horizon."""
        return np.maximum(np.ceil(times * self.steps_per_year - 1e-9), 1).astype(np.int64)
