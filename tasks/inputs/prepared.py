"""A study's holdings, policies and curve, as they pass from extraction through validation to cells."""

import json
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import NUMERIC_KINDS
from adequa.tasks.inputs.extract.holding_deals import with_deal_columns
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS

FORMAT_VERSION = 1
_FRAMES = ("holdings", "policies", "cells", "asset_cells", "findings", "reconciliation", "sources")
_INDEX = "inputs.json"

_POLICY_TYPES: dict[str, Any] = {
    column.name: float if column.kind in NUMERIC_KINDS else "boolean" if column.kind == "flag" else "str"
    for column in POLICY_COLUMNS
    if not column.auxiliary
}


def _with_later_columns(policies: pd.DataFrame) -> pd.DataFrame:
    """The frozen inputs of an earlier release lack the columns that have been added since.

    It kept a column with one of their names as unread text, and so that stays.
    """
    for name, kind in _POLICY_TYPES.items():
        if kind != "str" and name in policies and isinstance(policies[name].dtype, pd.StringDtype):
            policies = policies.rename(columns={name: f"{name} (text)"})
        if name not in policies:
            policies = policies.assign(**{name: pd.Series(index=policies.index, dtype=kind)})
    return policies


class _Frame:
    """A frame that may be given as the path of a Parquet file, and is then read when first used."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, inputs: Any, owner: type | None = None) -> pd.DataFrame:
        if inputs is None:
            raise AttributeError(self._name)  # tells dataclass that the field has no default
        held = inputs.__dict__[self._name]
        frame: pd.DataFrame = pd.read_parquet(held) if isinstance(held, Path) else held
        if isinstance(held, Path) and self._name in ("holdings", "asset_cells"):
            frame = with_deal_columns(frame)
        if isinstance(held, Path) and self._name in ("policies", "cells"):
            frame = _with_later_columns(frame)
        inputs.__dict__[self._name] = frame
        return frame

    def __set__(self, inputs: Any, frame: pd.DataFrame | Path) -> None:
        inputs.__dict__[self._name] = frame


@dataclass(eq=False, repr=False, kw_only=True)
class Inputs:
    """Until they are grouped, each policy and holding is its own cell. `cell_id` counts from 1."""

    holdings: _Frame = _Frame()
    policies: _Frame = _Frame()
    cells: _Frame = _Frame()
    asset_cells: _Frame = _Frame()
    curve: ParCurve
    curve_date: date
    findings: _Frame = _Frame()
    reconciliation: _Frame = _Frame()
    sources: _Frame = _Frame()
    headings: dict[str, dict[str, dict[str, str]]] = field(default_factory=dict)
    """Each file's own heading for a standard column, by source and file, so that findings can use it."""

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _FRAMES:
            getattr(self, name).to_parquet(folder / f"{name}.parquet", index=False)
        index = {
            "format_version": FORMAT_VERSION,
            "curve_date": self.curve_date.isoformat(),
            "tenors": self.curve.tenors.tolist(),
            "yields": self.curve.yields.tolist(),
            "headings": self.headings,
        }
        (folder / _INDEX).write_text(json.dumps(index, indent=2), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Open saved inputs. A frame that is never used, such as millions of policies, is never read."""
        frames = {name: folder.resolve() / f"{name}.parquet" for name in _FRAMES}
        lost = [path.name for path in (folder / _INDEX, *frames.values()) if not path.exists()]
        if lost:
            raise InputError(f"The inputs saved in {folder} lack {', '.join(lost)}. Run the study again.")
        index = json.loads((folder / _INDEX).read_text(encoding="utf-8"))
        if index["format_version"] > FORMAT_VERSION:
            raise InputError(f"The inputs in {folder} were saved by a later Adequa. Upgrade to open them.")
        curve = ParCurve(np.array(index["tenors"], dtype=float), np.array(index["yields"], dtype=float))
        curve_date = date.fromisoformat(index["curve_date"])
        return cls(curve=curve, curve_date=curve_date, headings=index["headings"], **frames)


def own_cells(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, each numbered as a cell of its own."""
    return rows.reset_index(drop=True).assign(cell_id=np.arange(1, len(rows) + 1))
