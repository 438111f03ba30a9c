"""One run as the warehouse holds it, with its frozen study."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.output.words import counted, listed
from adequa.tasks.projection.verdict import reason
from adequa.tasks.storage.folder.frozen import read_study
from adequa.tasks.storage.folder.run_folder import COMPLETE, INCOMPLETE, STOPPED, RunFolder
from adequa.tasks.storage.warehouse.connection import Connection
from adequa.tasks.study.study import TOTAL

Row = dict[Any, Any]
# A longer list stays in the warehouse, and the report says how much of it is shown.
MOST_ROWS = 10_000
LEVEL = "ny1"
_NEW_YORK = {
    "ny1": "level",
    "ny2": "gradual up",
    "ny3": "up, then down",
    "ny4": "pop-up",
    "ny5": "gradual down",
    "ny6": "down, then up",
    "ny7": "pop-down",
    "ny5m": "gradual down, modified",
    "ny6m": "down, then up, modified",
    "ny7m": "pop-down, modified",
}


class ReportedRun:
    def __init__(self, folder: RunFolder, connection: Connection) -> None:
        self.folder, self.study, self._connection = folder, read_study(folder), connection
        self._tables: dict[str, pd.DataFrame] = {}
        record = first(self.table("runs"))
        if record is None:
            raise InputError(f"Run {folder.run_id} is not in the warehouse. Load it with `adequa rebuild`.")
        if record["status"] == COMPLETE and folder.current_conclusion() is None:
            # A rerun was stopped, so the warehouse holds results that are no longer all the run's.
            record |= {"status": INCOMPLETE, "error": STOPPED}
        self.record, self.complete = record, bool(record["status"] == COMPLETE)

    def read(self, sql: str, **values: Any) -> pd.DataFrame:
        """`$run` in the query is this run. Any other value is passed as a parameter too."""
        return self._connection.execute(sql, {"run": self.folder.run_id, **values}).df()

    def table(self, name: str) -> pd.DataFrame:
        """This run's rows of a small table or view."""
        if name not in self._tables:
            self._tables[name] = self.read(f"SELECT * FROM {name} WHERE run_id = $run")
        return self._tables[name]

    @cached_property
    def segments(self) -> list[str]:
        """The segments and then the total, or the total alone if there is only one."""
        return [*self.study.segments, TOTAL] if len(self.study.segments) > 1 else [TOTAL]

    def by_segment(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows of those segments, in that order."""
        places = frame["segment"].map({name: place for place, name in enumerate(self.segments)})
        return frame.loc[places.dropna().sort_values(kind="stable").index].reset_index(drop=True)

    @cached_property
    def reserve(self) -> float:
        """What is in force or, for a block of new issues, what they set up on the valuation date."""
        return float(self.table("starting_assets")["reserve"].sum()) or self.opening_reserve

    @cached_property
    def opening_reserve(self) -> float:
        return float(self.statements(self.reference)["reserve"].iloc[0]) if self.reference else 0.0

    @cached_property
    def unit(self) -> tuple[float, str]:
        """What charts divide money by, and its name."""
        size = max(
            abs(self.reserve), float(self.results["pv_ending_surplus"].abs().to_numpy().max(initial=0))
        )
        return (1e6, "$ millions") if size >= 5e7 else (1e3, "$ thousands") if size >= 5e4 else (1.0, "$")

    @cached_property
    def results(self) -> pd.DataFrame:
        """The deterministic scenarios of the base study that have results, in the study's order."""
        return self.read(
            """SELECT a.*, in_verdict FROM reserve_adequacy a JOIN scenarios s USING (run_id, scenario)
            WHERE run_id = $run AND deterministic AND basis = 'base' ORDER BY s.rowid, a.rowid"""
        )

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The company in each scenario. Where its parts must pass alone, the outcome is theirs too."""
        totals = self.results[self.results["segment"] == TOTAL].reset_index(drop=True)
        if (parts := self._parts_alone()) is None or parts.empty:
            return totals
        by_level = parts.groupby(["scenario", "level"])["additional_reserve"].sum()
        margins = totals["scenario"].map(parts.groupby("scenario")["margin"].min())
        needs = totals["scenario"].map(by_level.groupby("scenario").max())
        return totals.assign(
            margin=np.fmin(totals["margin"], margins),
            passes=totals["passes"] & ~(margins < 0),
            additional_reserve=np.fmax(totals["additional_reserve"], needs),
        )

    def _parts_alone(self) -> pd.DataFrame | None:
        """The outcomes of the lines or segments that must each pass."""
        parts = []
        if self.study.tests_each_line:
            parts.append(self.table("line_adequacy").rename(columns={"line": "name"}).assign(level="line"))
        if self.study.criteria.each_segment and len(self.study.segments) > 1:
            segments = self.results[self.results["segment"] != TOTAL]
            parts.append(segments.rename(columns={"segment": "name"}).assign(level="segment"))
        return pd.concat(parts, ignore_index=True) if parts else None

    @cached_property
    def years(self) -> pd.DataFrame:
        """Their projections."""
        return self.read(
            """SELECT p.* FROM projection p JOIN scenarios s USING (run_id, scenario)
            WHERE run_id = $run AND deterministic AND basis = 'base' ORDER BY s.rowid, segment, year"""
        )

    def statements(self, scenario: str, segment: str = TOTAL) -> pd.DataFrame:
        """By year. For the total only the amounts mean anything, and not the rates."""
        years = self.years[self.years["scenario"] == scenario]
        chosen = years if segment == TOTAL else years[years["segment"] == segment]
        return chosen.groupby("year").sum(numeric_only=True, min_count=1)

    @cached_property
    def horizon(self) -> str:
        """In words. A run that stored no horizons had the study's one."""
        stored = self.table("starting_assets").dropna(subset="horizon")
        years = dict(zip(stored["segment"], stored["horizon"], strict=True)) or self.study.horizons
        if len(set(years.values())) > 1:
            return listed([f"{length} years in {segment}" for segment, length in years.items()])
        length = next(iter(years.values()))
        return "as long as the business lasts" if isinstance(length, str) else counted(int(length), "year")

    def why_failing(self, outcome: Row) -> str:
        """From a failing row of reserve_adequacy. A run of folder format 1 stored no reason."""
        if (parts := self._parts_alone()) is not None and parts["name"].nunique() > 1:
            failing = parts[(parts["scenario"] == outcome["scenario"]) & ~parts["passes"]]
            if part := first(failing.nsmallest(1, "margin")):
                return f"The {part['level']} {part['name']} fails alone. {self._why(part)}"
        return self._why(outcome)

    def _why(self, outcome: Row) -> str:
        if pd.notna(outcome["margin_set_by"]):
            return reason(outcome)
        name, interim = outcome["scenario"], outcome["scenario"] in self.study.criteria.interim
        if outcome["pv_ending_surplus"] < 0:
            return f"In {name}, winding up at the horizon leaves a deficit."
        if interim and outcome["worst_surplus"] < 0:
            return f"In {name}, book surplus is negative in year {outcome['worst_surplus_year']}."
        return (
            f"In {name}, the segments' ending surpluses add to a deficit undiscounted, which this run did "
            "not allow."
        )

    @cached_property
    def reference(self) -> str | None:
        """The scenario that others are set against: level rates, or else the first that has results."""
        names = list(self.totals["scenario"])
        return LEVEL if LEVEL in names else names[0] if names else None

    @cached_property
    def verdict(self) -> Row | None:
        return first(self.table("verdict"), segment=TOTAL) if self.complete else None

    def label(self, scenario: str) -> str:
        rates = scenario.partition(".")[0]
        known = rates in _NEW_YORK and rates not in {*self.study.scenarios.custom, *self.study.sensitivities}
        return f"{scenario} ({_NEW_YORK[rates]})" if known else scenario


def first(frame: pd.DataFrame, **wanted: Any) -> Row | None:
    """The first row with these values."""
    for name, value in wanted.items():
        frame = frame[frame[name] == value]
    return frame.iloc[:1].to_dict("records")[0] if len(frame) else None


def with_total(frame: pd.DataFrame, label: str) -> pd.DataFrame:
    """The frame with a last row of sums, which is named in the column `label`. One row is its own total."""
    if len(frame) < 2:
        return frame
    sums = frame.sum(numeric_only=True, min_count=1).to_dict()
    return pd.DataFrame([*frame.to_dict("records"), {**sums, label: TOTAL}])


def last_row(frame: pd.DataFrame) -> list[bool]:
    return [0 < place == len(frame) - 1 for place in range(len(frame))]
