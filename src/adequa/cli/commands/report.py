"""adequa report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adequa.cli.commands.run import RunId
from adequa.cli.options import RESULTS, AsJson, Out
from adequa.cli.output import print_json, say

if TYPE_CHECKING:
    from adequa.tasks.analysis.reverse_stress.results import ReverseStress
    from adequa.tasks.storage.folder.run_folder import RunFolder


def report(
    run_id: RunId = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the page here, not in the run's folder.")
    ] = None,
    workbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the workbook here, not in the run's folder.")
    ] = None,
    breaking_points: Annotated[
        bool,
        typer.Option("--breaking-points", help="Search for them first, unless the run has them already."),
    ] = False,
    out: Out = RESULTS,
    as_json: AsJson = False,
) -> None:
    """Write a run's memorandum as one HTML file, and its exhibits as a workbook."""
    from adequa.engine.errors import InputError, RunError
    from adequa.tasks.analysis.reverse_stress.results import stored_reverse_stress
    from adequa.tasks.report.memorandum import compose, save
    from adequa.tasks.storage.folder.damage import damage_beside_parts, in_words
    from adequa.tasks.storage.folder.run_folder import COMPLETE, RUNNING, find_run
    from adequa.tasks.storage.overview import require_complete
    from adequa.tasks.storage.summary import summarise

    for option, path, suffixes in (("--html", html, (".html", ".htm")), ("--workbook", workbook, (".xlsx",))):
        if path and path.suffix.lower() not in suffixes:
            raise InputError(f"{option} {path}: give a file whose name ends in {suffixes[0]}.")
    run = find_run(out, run_id)
    for path in filter(None, (html, workbook)):
        _refuse_to_replace_a_record(run, path)
    summary = summarise(run)
    if summary.status == RUNNING:
        raise InputError(
            f"Run {run.run_id} is still running, and will write its report. Wait, or name another."
        )
    if damage := damage_beside_parts(run):
        raise RunError(f"Run {run.run_id} has no report. {in_words(run, damage)}")
    composed = compose(run, _reverse_stress(run) if breaking_points and summary.status == COMPLETE else None)
    if composed.complete and summary.status != COMPLETE:
        require_complete(summary)  # the warehouse still has the verdict that the run's files have lost
    html, workbook = save(composed, run, html, workbook)
    if as_json:
        headlines = {one.name.replace("-", "_"): one.amount for one in composed.summary.headlines[1:]}
        about = {"run_id": run.run_id, "status": summary.status, "adequate": composed.adequate}
        print_json({**about, **headlines, "report": html, "workbook": workbook})
    else:
        for one in composed.summary.headlines:
            say(f"{one.label}: {one.shown}. {one.detail}".replace("\N{NO-BREAK SPACE}", " "))
        if summary.status == COMPLETE and not breaking_points and stored_reverse_stress(run) is None:
            say("The run has no breaking points yet. --breaking-points adds them.")
        say(f"\nReport:   {html}\nWorkbook: {workbook}")
    require_complete(summary)


def _refuse_to_replace_a_record(run: "RunFolder", path: Path) -> None:
    """Only in the run's own folder is it known which files may be replaced."""
    from adequa.engine.errors import InputError

    above = path.resolve().parents
    within = [
        folder for folder in above if (folder / "request.json").exists() and folder.parent.name == "runs"
    ]
    if within and path.exists() and above[0] != run.path.resolve():
        raise InputError(f"{path} belongs to run {within[0].name}, and is not replaced. Give another name.")


def _reverse_stress(run: "RunFolder") -> "ReverseStress | str":
    """The run's breaking points, or why it can have none. The rest of the report does not depend on them."""
    from adequa.engine.errors import InputError, RunError
    from adequa.flows.progress import tell
    from adequa.tasks.analysis.reverse_stress.results import reverse_stress_of, stored_reverse_stress

    if found := stored_reverse_stress(run):
        return found
    tell("Searching for the breaking points, which takes some dozens of projections")
    try:
        return reverse_stress_of(run)
    except (InputError, RunError) as error:
        tell(str(error))
        return str(error)


COMMANDS = {"report": report}
