"""adequa breaking-point."""

from typing import TYPE_CHECKING, Annotated

import typer

from adequa.cli.commands.run import RunId
from adequa.cli.frames import print_frame
from adequa.cli.options import RESULTS, AsJson, Out
from adequa.cli.output import print_json, say

if TYPE_CHECKING:
    from adequa.tasks.analysis.reverse_stress.results import ReverseStress
    from adequa.tasks.storage.folder.run_folder import RunFolder


def breaking_point(
    run_id: RunId = None,
    scenarios: Annotated[
        list[str] | None,
        typer.Option(
            "--scenario", metavar="NAME", help="Apply the multiples to this one, not those that count."
        ),
    ] = None,
    out: Out = RESULTS,
    as_json: AsJson = False,
) -> None:
    """Find the least pop in rates, and multiple of lapses or defaults, at which the reserves fail."""
    from adequa.flows.progress import tell
    from adequa.tasks.analysis.reverse_stress import results as reverse_stress
    from adequa.tasks.storage.folder.run_folder import find_run

    run = find_run(out, run_id)
    reverse_stress.require_verdict(run)
    found = None if scenarios else reverse_stress.stored_reverse_stress(run)
    if found is None:
        tell("Searching, which takes some dozens of projections")
        found = reverse_stress.compute_reverse_stress(run, scenarios or [])
        if not scenarios and not found.caveat:
            found = reverse_stress.keep(run, found)
    report = None if scenarios or found.caveat else _share(run)
    if as_json:
        tables = {"breaking_points": found.points, "step_down": found.step_down}
        print_json({"run_id": run.run_id, **tables, "notes": [found.caveat] if found.caveat else []})
        return
    say(f"Run {run.run_id}\n" + (f"{found.caveat}\n" if found.caveat else ""))
    _print_reverse_stress(found)
    if report:
        say(f"Report: {report}")


def _share(run: "RunFolder") -> str:
    """Put the breaking points that are kept with the run into the warehouse and the report."""
    from adequa.flows.progress import tell
    from adequa.tasks.report.memorandum import write_report
    from adequa.tasks.storage.folder.reports import current_report
    from adequa.tasks.storage.warehouse.publish import load_runs, publish
    from adequa.tasks.storage.warehouse.query import query

    loaded = query(run.out, "SELECT 1 FROM breaking_points WHERE run_id = ? LIMIT 1", [run.run_id])
    if loaded.empty:
        load_runs(run.out)
        for notice in publish(run.out):
            tell(notice)
    page = None if loaded.empty else current_report(run)
    return str(page or write_report(run.out, run.run_id))


def _print_reverse_stress(found: "ReverseStress") -> None:
    from adequa.tasks.analysis.reverse_stress.wording import METHOD, STRESS_LABELS, point_text

    points = found.points
    shown = points[["segment"]].assign(
        stress=points["stress"].map(STRESS_LABELS),
        breaking_point=[point_text(row) for row in points.to_dict("records")],
        scenario=points["scenario"],
        margin_with_no_stress=points["base_margin"],
        margin_there=points["margin"].where(points["outcome"] != "already_inadequate"),
    )
    print_frame(shown, "Breaking points")
    say(f"{METHOD}\n")
    if (points["outcome"] == "already_inadequate").any():
        say("For a segment that already fails, --scenario NAME finds the multiples in one that it passes.\n")
    if found.step_down.empty:
        say("No deterministic scenario fails, so there is nothing to step down.")
        return
    steps = found.step_down.assign(largest_shift=found.step_down["largest_shift"] * 10_000)
    steps = steps.drop(columns="cut").rename(columns={"largest_shift": "change_in_bp"})
    print_frame(steps, "New York's step-down", {"change_in_bp": "+z.0f"})


COMMANDS = {"breaking-point": breaking_point}
