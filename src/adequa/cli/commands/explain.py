"""adequa explain."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adequa.cli.commands.run import RunId
from adequa.cli.frames import print_frame
from adequa.cli.options import RESULTS, AsJson, Out
from adequa.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from adequa.tasks.analysis.explain.explanation import Explanation


def explain(
    run_id: RunId = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="The scenario. By default the run's first.")
    ] = None,
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="Only this segment.")] = None,
    plan: Annotated[str | None, typer.Option(metavar="NAME", help="Only this plan.")] = None,
    cell: Annotated[int | None, typer.Option(metavar="N", help="Only this cell of policies.")] = None,
    policy: Annotated[str | None, typer.Option(metavar="ID", help="Only this policy, or FILE:LINE.")] = None,
    holding: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this identifier, description or FILE:LINE.")
    ] = None,
    years: Annotated[
        list[int] | None, typer.Option("--year", min=0, metavar="N", help="Only the steps of this year.")
    ] = None,
    workbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the steps to an .xlsx file.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the steps there as CSV.")] = None,
    out: Out = RESULTS,
    as_json: AsJson = False,
) -> None:
    """Trace one scenario step by step, and tie it to the stored results."""
    from adequa.tasks.analysis import export
    from adequa.tasks.analysis.explain import explanation
    from adequa.tasks.analysis.past import PastRun
    from adequa.tasks.storage.folder.run_folder import find_run

    focus = explanation.Focus(segment, plan, cell, policy, holding)
    export.require_ending(workbook, "--workbook", ".xlsx")
    explained = _in_years(explanation.explain(PastRun(find_run(out, run_id)), scenario, focus), years or [])
    about = [f"Run {explained.run_id}, scenario {explained.scenario}: {explained.subject}"]
    if explained.kind != "segment":
        about[0] += f", in {', '.join(explained.segments)}"
    if explained.ties:
        gap = explained.tie["largest_difference"].max()
        about.append(
            f"The segments' steps add up to every stored line of every year. Largest gap: {gap:,.2f}."
        )
    about += explained.notes
    if workbook:
        export.write_sheets(workbook, explanation.explanation_sheets(explained), about)
    if csv:
        tables = {name: getattr(explained, name) for name in ("steps", "ending", "records", "tie")}
        export.write_folder(csv, "explain", tables, about)
    if as_json:
        print_json(vars(explained))
        return
    say(f"{about[0]}\n")
    if not (workbook or csv):
        _print_steps(explained)
    for line in (*about[1:], *(f"Written: {place}" for place in (workbook, csv) if place)):
        say(line)


def _in_years(explained: "Explanation", years: list[int]) -> "Explanation":
    from adequa.engine.errors import InputError

    steps, tie = explained.steps, explained.tie
    if max(years, default=0) > steps["year"].max():
        raise InputError(f"--year {max(years)}: the projection ends with year {steps['year'].max()}.")
    if not years:
        return explained
    return replace(explained, steps=steps[steps["year"].isin(years)], tie=tie[tie["year"].isin(years)])


def _print_steps(explained: "Explanation") -> None:
    from adequa.tasks.analysis.explain.explanation import exhibits_of

    if explained.ties is False:
        say(f"{explained.notes[0]}\n")
    for record in explained.records.to_dict("records"):
        fields = [(name, _as_text(value)) for name, value in record.items()]
        print_table(["Column", "Value"], fields, "As read")
    for title, columns in exhibits_of(explained).items():
        shown = explained.steps[columns]
        used = shown.loc[:, shown.fillna(0.0).abs().max() > 1e-7]
        if used.columns.size:
            print_frame(explained.steps[["month"]].join(used), title)
    if len(explained.ending):
        print_frame(explained.ending, "From book surplus to the tested figure")
    if explained.ties is not None and explained.kind == "segment":
        by_year = explained.tie.groupby("year", as_index=False)
        tie = by_year.agg({"surplus": "sum", "stored_surplus": "sum", "largest_difference": "max"})
        print_frame(tie, "Tie to the stored results")


def _as_text(value: object) -> str:
    return f"{value:,.10g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


COMMANDS = {"explain": explain}
