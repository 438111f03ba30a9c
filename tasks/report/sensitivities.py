"""Each sensitivity, set against the base study on the same interest rates."""

from typing import Any

import pandas as pd

from adequa.tasks.output import charts
from adequa.tasks.report.exhibits import (
    Block,
    Chart,
    Section,
    Table,
    money,
    prose,
    text,
)
from adequa.tasks.report.reported_run import ReportedRun
from adequa.tasks.report.results import MOST_BARS, figure
from adequa.tasks.study.study import TOTAL


def sensitivity_rows(run: ReportedRun) -> pd.DataFrame:
    """The company's results, in the study's order."""
    found = run.table("sensitivity_results")
    order = {name: place for place, name in enumerate(run.study.all_sensitivities)}
    totals = found[found["segment"] == TOTAL].sort_values("path")
    return totals.sort_values("basis", key=lambda names: names.map(order), kind="stable")


def sensitivities(run: ReportedRun) -> Section:
    rows, (scale, unit) = sensitivity_rows(run), run.unit
    if rows.empty:
        return Section(
            "sensitivities", "Sensitivities", [] if run.study.all_sensitivities else ["The study has none."]
        )
    changes = {
        name: _changes(one.model_dump(mode="json", exclude_unset=True))
        for name, one in run.study.all_sensitivities.items()
    }
    columns = [
        text("Sensitivity", rows["basis"]),
        text("Rates", rows["path"]),
        prose("What changes", rows["basis"].map(changes)),
        money("Base", rows["base_pv_ending_surplus"]),
        money("With the change", rows["pv_ending_surplus"]),
        money("Difference", rows["change"]),
        *([money("Additional reserve", rows["additional_reserve"])] if run.complete else []),
    ]
    blocks: list[Block] = [
        "Each sensitivity is set against the base study on the same interest rates. None counts towards "
        "the verdict.",
        Table("Present value of ending surplus under each sensitivity", "Sensitivities", columns, keys=2),
    ]
    drawn = rows.dropna(subset="change").sort_values("change", key=lambda change: -change.abs())[
        : 2 * MOST_BARS
    ]
    if len(drawn):
        labels = drawn["basis"] + " on " + drawn["path"] if drawn["path"].nunique() > 1 else drawn["basis"]
        amounts = drawn["change"] / scale
        spec = charts.tornado(list(labels), list(amounts), list(amounts.map(figure)), unit)
        blocks.append(Chart("tornado", "Change in the present value of ending surplus", spec))
    if len(run.segments) > 1:
        change = run.table("sensitivity_results").set_index(["segment", "basis", "path"])["change"]
        keys = list(zip(rows["basis"], rows["path"], strict=True))
        split = [money(name, (change[(name, *key)] for key in keys)) for name in run.segments]
        blocks.append(
            Table(
                "The change by segment",
                "Sensitivities by segment",
                [*columns[:2], *split],
                keys=2,
                half=len(split) < 5,
            )
        )
    return Section("sensitivities", "Sensitivities", blocks)


def _changes(keys: dict[str, Any]) -> str:
    stated, others = keys.pop("set", {}), keys.pop("combine", [])
    factors = [
        f"{name} \N{MULTIPLICATION SIGN} {factor:g}" for name, factor in keys.items() if name != "scenarios"
    ]
    return "; ".join(
        [*(f"as {name}" for name in others), *factors, *(f"{key} = {value}" for key, value in stated.items())]
    )
