"""An allocation of the shared holdings among segments, by asset cell and in the form that a user keeps."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.allocation import read_allocation
from adequa.tasks.model.pledges import part_of
from adequa.tasks.model.rules import numbers


@dataclass(frozen=True, eq=False)
class Allocation:
    """`shares` is by [cell, segment]. `lines` are the holdings in those cells, each with its two names.

    `not_held` are the names in a user's file that no such holding has.
    """

    shares: pd.DataFrame
    lines: pd.DataFrame
    not_held: tuple[str, ...] = ()

    def holdings_of(self, segment: str, cells: pd.DataFrame) -> pd.DataFrame:
        return part_of(cells, self.shares[segment].reindex(cells["cell_id"], fill_value=0.0).to_numpy())

    def part(self, segment: str, values: pd.DataFrame) -> float:
        """The share of the book value that the segment takes, with the accrued interest that `values` has."""
        book = values.reindex(columns=["book_value", "accrued_interest"]).sum(axis=1).to_numpy()
        taken = self.shares[segment].reindex(values["cell_id"], fill_value=0.0).to_numpy()
        return float(book @ taken / book.sum()) if book.sum() > 0 else 0.0

    def table(self) -> pd.DataFrame:
        """One row for each holding and segment. Lines of one name are apart only if their shares differ."""
        lines = self.lines.reset_index(drop=True)
        shares = self.shares.loc[lines["cell_id"]].reset_index(drop=True)
        differ = shares.groupby(lines["holding"]).transform("nunique").max(axis=1) > 1
        lines["source_line"] = lines["source_line"].where(differ | (lines["holding"] == ""), "")
        rows: pd.DataFrame = pd.concat(
            lines.assign(segment=name, share=shares[name], book_value=shares[name] * lines["book_value"])
            for name in map(str, shares)
        )
        groups = rows[rows["share"] > 0].groupby(["holding", "source_line", "segment"], as_index=False)
        return groups.agg(share=("share", "first"), book_value=("book_value", "sum"))


def shared_lines(holdings: pd.DataFrame) -> pd.DataFrame:
    """The holdings that name no segment."""
    rows = holdings[holdings["segment"].isna()]
    return pd.DataFrame(
        {
            "cell_id": rows["cell_id"],
            "holding": rows["identifier"].fillna(rows["description"]).fillna("").str.strip(),
            "source_line": rows["file"] + ":" + rows["line"].astype(str),
            "book_value": numbers(rows, "book_value", 0.0),
        }
    )


def stated_allocation(path: Path, lines: pd.DataFrame, segments: Sequence[str]) -> Allocation:
    """A row for one line overrules one for its name. A cell takes its lines' mean, by book value."""
    rows = read_allocation(path)
    for row in rows[~rows["segment"].isin(segments)].to_dict("records"):
        raise InputError(
            f"{path.name}, line {row['line']}: {row['segment']!r} is not a segment that draws on the shared "
            f"holdings. Use one of: {', '.join(segments)}."
        )
    keys = ["holding", "source_line"]
    by_line, stated = pd.MultiIndex.from_frame(lines[keys]), pd.MultiIndex.from_frame(rows[keys])
    is_held = rows["holding"].isin(lines["holding"])
    for row in rows[is_held & (rows["source_line"] != "") & ~stated.isin(by_line)].to_dict("records"):
        raise InputError(
            f"{path.name}, line {row['line']}: holding {row['holding']!r} is not at {row['source_line']}. "
            "Correct its source_line, or work the allocation out again with `adequa allocate`."
        )
    wanted = lines[keys].assign(source_line=lines["source_line"].where(by_line.isin(stated), ""))
    shares = rows.pivot(index=keys, columns="segment", values="share")
    shares = shares.reindex(pd.MultiIndex.from_frame(wanted), columns=list(segments)).fillna(0.0)
    for name in shares.columns[shares.sum() == 0]:
        raise InputError(f"{path.name} gives segment {name} none of the holdings. Add rows for it.")
    cells, weights = lines["cell_id"].to_numpy(), np.abs(lines["book_value"].to_numpy()) + 1e-9
    weights /= np.bincount(cells, weights)[cells]
    by_cell = shares.mul(weights, axis=0).groupby(cells).sum()
    return Allocation(by_cell, lines, tuple(rows["holding"][~is_held].unique()))
