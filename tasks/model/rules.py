"""The record of every rule by which the model filled a gap or simplified a holding or a policy."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats


@dataclass
class RulesApplied:
    """The cells that each rule touched, and their book value or reserve."""

    _uses: list[pd.DataFrame] = field(default_factory=list)

    def note(
        self, source: str, rule: str, treatment: str, cells: pd.DataFrame, chosen: Flags, amounts: Floats
    ) -> None:
        if chosen.any():
            used = {"cell_id": cells["cell_id"].to_numpy()[chosen], "amount": np.nan_to_num(amounts[chosen])}
            self._uses.append(pd.DataFrame({"source": source, "rule": rule, "treatment": treatment} | used))

    def adopt(self, other: "RulesApplied", source: str) -> None:
        self._uses += [used for used in other._uses if used["source"].iloc[0] == source]

    def by_cell(self) -> pd.DataFrame:
        columns = ["source", "rule", "treatment", "cell_id", "amount"]
        return pd.concat(self._uses, ignore_index=True) if self._uses else pd.DataFrame(columns=columns)

    def summary(self) -> pd.DataFrame:
        groups = self.by_cell().groupby(["source", "rule", "treatment"], as_index=False, sort=False)
        return groups.agg(cells=("cell_id", "size"), amount=("amount", "sum"))


def numbers(frame: pd.DataFrame, column: str, blank: float = np.nan) -> Floats:
    """A column as a new array of floats."""
    return np.array(frame[column].astype("Float64").to_numpy(dtype=float, na_value=blank))
