"""Two runs side by side: what differs, how the results moved, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.analysis.compare import differences
from adequa.tasks.analysis.compare.attribution import attribute
from adequa.tasks.analysis.compare.pairing import paired
from adequa.tasks.analysis.compare.table_changes import changed_cells
from adequa.tasks.analysis.past import PastRun
from adequa.tasks.scenarios.catalogue import LEVEL
from adequa.tasks.storage.folder.run_folder import COMPLETE
from adequa.tasks.storage.summary import summarise
from adequa.tasks.study.study import TOTAL

MEASURES = {
    "pv_ending_surplus": "Present value of ending surplus",
    "pv_profits": "Present value of profits",
    "margin": "Margin",
    "additional_reserve": "Additional reserve",
}
_VERDICT = ["segment", "adequate", "deciding_scenario", "margin", "additional_reserve"]
_TAILS = ["scenario_set", "segment", "measure", "unit", "amount", "standard_error"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The tables hold every segment and scenario. `waterfall` is the attribution of the chosen ones."""

    first: str
    second: str
    measure: str
    scenario: str
    segment: str
    notes: list[str]
    tables: dict[str, pd.DataFrame]

    @property
    def waterfall(self) -> pd.DataFrame:
        steps = self.tables["attribution"]
        chosen = (steps["scenario"] == self.scenario) & (steps["segment"] == self.segment)
        return steps[chosen].drop(columns=["scenario", "segment"]).reset_index(drop=True)

    @property
    def title(self) -> str:
        return f"{MEASURES[self.measure]} of {self.segment} in {self.scenario}"


def compare(
    first: PastRun,
    second: PastRun,
    measure: str = "pv_ending_surplus",
    scenario: str | None = None,
    segment: str = TOTAL,
) -> Comparison:
    """By default the scenario is the one that decides the second run's verdict."""
    summaries = [summarise(run.folder, held=True) for run in (first, second)]
    shared = [name for name in second.deterministic if name in first.deterministic] or [LEVEL]
    deciding = [row["deciding_scenario"] for row in summaries[1].verdict if row["segment"] == segment]
    scenario = scenario or next(name for name in (*deciding, *shared) if name in shared)
    _require("--scenario", scenario, shared, "The deterministic scenarios that both runs finished are")
    _require("--segment", segment, [*(first.study.segments | second.study.segments), TOTAL], "The runs have")
    attribution, (pairs, unpaired) = attribute(first, second, measure), paired(first, second, measure)
    notes = [
        f"Run {summary.run_id} is not complete, so it has no verdict or tail measures to compare."
        for summary in summaries
        if summary.status != COMPLETE
    ]
    verdicts = [pd.DataFrame(summary.verdict, columns=_VERDICT) for summary in summaries]
    tails = [pd.DataFrame(summary.required_surplus, columns=_TAILS) for summary in summaries]
    tables = {
        "settings": differences.changed_settings(first.study, second.study),
        "assumption_cells": changed_cells(first.study, second.study),
        "curve": differences.changed_curve(first, second),
        "inputs": differences.changed_totals(first, second),
        "verdict": _side_by_side(verdicts, ["segment"], "margin"),
        "results": _side_by_side(
            [_results(run, measure) for run in (first, second)], ["scenario", "segment"], "amount"
        ),
        "required_surplus": _side_by_side(tails, _TAILS[:4], "amount"),
        "paired": pairs,
        "attribution": attribution.steps,
    }
    notes += attribution.notes + unpaired
    return Comparison(first.run_id, second.run_id, measure, scenario, segment, notes, tables)


def _require(option: str, name: str, known: Sequence[str], lead: str) -> None:
    if name not in known:
        raise InputError(f"{option} {name!r} is not one to compare. {lead}: {', '.join(known)}.")


def _results(run: PastRun, measure: str) -> pd.DataFrame:
    """Of the deterministic scenarios and the sensitivities."""
    rows = run.stored(
        "reserve_adequacy", [name for name in run.finished if run.scenarios[name].deterministic]
    )
    return rows.reindex(columns=["scenario", "segment", measure]).rename(columns={measure: "amount"})


def _side_by_side(frames: Sequence[pd.DataFrame], key: list[str], amount: str) -> pd.DataFrame:
    """Rows in the second run's order, then the first's own. What one run lacks is null."""
    before, after = (
        frame.astype(dict.fromkeys(key, "str") | {amount: float}).set_index(key) for frame in frames
    )
    rows = after.index.append(before.index).unique()
    columns = {
        which if column == "amount" else f"{which}_{column}": frame[column].reindex(rows)
        for column in after.columns
        for which, frame in (("first", before), ("second", after))
    }
    change = after[amount].reindex(rows) - before[amount].reindex(rows)
    return pd.DataFrame(
        columns | {"change" if amount == "amount" else f"change_in_{amount}": change}
    ).reset_index()
