"""adequa compare."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adequa.cli.frames import print_frame
from adequa.cli.options import RESULTS, AsJson, Out
from adequa.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from adequa.tasks.analysis.compare.comparison import Comparison
    from adequa.tasks.storage.folder.run_folder import RunFolder

_BAR = 30
_SHARES = {"share_better": ".1%", "share_worse": ".1%"}


class Measure(StrEnum):
    PV_ENDING_SURPLUS = "pv_ending_surplus"
    PV_PROFITS = "pv_profits"
    MARGIN = "margin"
    ADDITIONAL_RESERVE = "additional_reserve"


def compare(
    first: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="The run to start from. By default the one before.")
    ] = None,
    second: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="The run to arrive at. By default the latest.")
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The waterfall's scenario. By default the deciding one."),
    ] = None,
    segment: Annotated[str, typer.Option(metavar="NAME", help="The segment to show.")] = "total",
    measure: Annotated[Measure, typer.Option(help="The figure to compare.")] = Measure.PV_ENDING_SURPLUS,
    chart: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The waterfall's .svg file. By default in the results."),
    ] = None,
    workbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every table to an .xlsx file.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help="Write every table there as CSV.")] = None,
    first_out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The first run's results folder, if it is another.")
    ] = None,
    out: Out = RESULTS,
    as_json: AsJson = False,
) -> None:
    """Show what differs between two runs, and what each difference did to the results."""
    from adequa.tasks.analysis import export
    from adequa.tasks.analysis.compare import comparison
    from adequa.tasks.analysis.compare.waterfall import write_waterfall
    from adequa.tasks.analysis.past import PastRun
    from adequa.tasks.storage.folder.files import can_write_in

    export.require_ending(workbook, "--workbook", ".xlsx")
    export.require_ending(chart, "--chart", ".svg")
    before, after = map(PastRun, _find_runs(first, second, first_out or out, out))
    compared = comparison.compare(before, after, measure.value, scenario, segment)
    chart = (
        chart
        or (out if can_write_in(out) else Path())
        / "comparisons"
        / f"{compared.first}_to_{compared.second}.svg"
    )
    write_waterfall(compared, chart)
    about = [
        f"{which} run: {run.run_id}, {run.study.name}, valued at {run.study.valuation_date}"
        for which, run in (("First", before), ("Second", after))
    ]
    about += [f"Measure: {comparison.MEASURES[measure].lower()}", *compared.notes]
    if workbook:
        export.write_sheets(workbook, compared.tables, about)
    if csv:
        export.write_folder(csv, "compare", compared.tables, about)
    if as_json:
        facts = {name: value for name, value in vars(compared).items() if name != "tables"}
        print_json(facts | compared.tables | {"waterfall": compared.waterfall, "chart": chart})
        return
    say("\n".join(about) + "\n")
    _print_differences(compared)
    _print_results(compared)
    _print_attribution(compared)
    for place in filter(None, (chart, workbook, csv)):
        say(f"Written: {place}")


def _find_runs(
    first: str | None, second: str | None, first_out: Path, out: Path
) -> tuple["RunFolder", "RunFolder"]:
    from adequa.engine.errors import InputError
    from adequa.tasks.storage.folder.run_folder import find_run, list_runs

    after = find_run(out, second)
    if first is None and first_out.resolve() == out.resolve():
        runs = list_runs(out)
        if len(runs) < 2:
            raise InputError(f"There is only one run in {out}. Name the other's folder with --first-out.")
        return runs[-2], after
    return find_run(first_out, first), after


def _print_differences(compared: "Comparison") -> None:
    titles = {
        "settings": "Keys that differ",
        "assumption_cells": "Cells of the tables that differ",
        "curve": "The curve",
        "inputs": "Holdings and policies",
    }
    differing = {title: compared.tables[name] for name, title in titles.items() if len(compared.tables[name])}
    for title, table in differing.items():
        print_frame(table, title, {"tenor_years": "g"})
    if not differing:
        say("The studies and the inputs are the same.\n")


def _print_results(compared: "Comparison") -> None:
    verdict = compared.tables["verdict"]
    if len(verdict):
        print_frame(verdict.filter(regex="segment|adequate|additional"), "Verdict")
    for name, title in (
        ("results", "Deterministic scenarios"),
        ("paired", "Means over the same stochastic scenarios"),
        ("required_surplus", "Required surplus"),
    ):
        table = compared.tables[name]
        table = table[table["segment"] == compared.segment].drop(columns="segment")
        for unit, rows in table.groupby("unit") if "unit" in table else [("currency", table)]:
            chances = dict.fromkeys(rows.select_dtypes("float").columns, "z.2%") if unit != "currency" else {}
            if len(rows):
                heading = f"{'Chance of ruin' if chances else title}: {compared.segment}"
                print_frame(rows.drop(columns="unit", errors="ignore"), heading, chances | _SHARES)


def _print_attribution(compared: "Comparison") -> None:
    steps = compared.tables["attribution"]
    steps = steps[steps["segment"] == compared.segment]
    table = steps.pivot_table("change", "scenario", "step", sort=False).rename_axis(columns=None)
    ends = steps.groupby("scenario", sort=False).agg(first=("before", "first"), second=("after", "last"))
    print_frame(
        ends[["first"]].join([table, ends[["second"]]]).reset_index(), f"Attribution: {compared.segment}"
    )

    steps = compared.waterfall
    start, end = steps["before"].iloc[0], steps["after"].iloc[-1]
    bars = [("First run", 0.0, start), *steps[["step", "before", "after"]].itertuples(index=False)]
    bars.append(("Second run", 0.0, end))
    levels = [level for _, *both in bars for level in both]
    low, scale = min(levels), _BAR / (max(levels) - min(levels) or 1.0)
    rows = []
    for label, before, after in bars:
        left, right = sorted(round((level - low) * scale) for level in (before, after))
        mark = "#" if label.endswith(" run") and "," not in label else "+" if after > before else "-"
        rows.append(
            (label.capitalize(), after - before, " " * left + mark * max(right - left, after != before))
        )
    print_table(
        ["Step", "Amount", ""], rows, compared.title, {"Amount": "z,.0f" if scale < 1e-2 else "z,.2f"}
    )


COMMANDS = {"compare": compare}
