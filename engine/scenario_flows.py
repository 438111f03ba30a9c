"""Amounts that an outside system projected, fixed or by scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.lanes import WIDTH, packed


@dataclass(frozen=True, eq=False)
class ScenarioFlows:
    """Arrays [step, item] by the name of a rate path. The name "" serves every path that has none."""

    source: str
    by_path: Mapping[str, Floats]

    @property
    def opening(self) -> Floats:
        """The items on the valuation date, which every scenario shares."""
        return np.asarray(next(iter(self.by_path.values()))[0])

    def of(self, path: str) -> Floats:
        if path not in self.by_path and "" not in self.by_path:
            raise InputError(
                f"{self.source} has no rows for scenario {path}. Add them, or add rows with a blank scenario "
                "to serve for all others."
            )
        return self.by_path[path if path in self.by_path else ""]

    def in_lanes(self, paths: Sequence[str]) -> Floats:
        """[pack, step, item, lane]."""
        stacked = np.array([self.of(path) for path in paths])
        return packed(stacked.reshape(len(paths), -1)).reshape(-1, *stacked.shape[1:], WIDTH)
