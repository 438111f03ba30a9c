"""adequa demo, run, rerun and status."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adequa.cli.options import RESULTS, AsJson, Out, Settings
from adequa.cli.output import print_json, print_statements, print_table, say

if TYPE_CHECKING:
    from adequa.tasks.storage.folder.run_folder import RunFolder
    from adequa.tasks.storage.summary import Summary

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
RunId = Annotated[
    str | None, typer.Argument(metavar="[RUN]", help="A run's id, or the start of it. By default the latest.")
]
BatchSize = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Stochastic scenarios in each task. By default 256.")
]
Threads = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Tasks at once. By default one for each processor.")
]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Project on the Dask scheduler there.")]


def demo(out: Out = RESULTS, settings: Settings = None, as_json: AsJson = False) -> None:
    """Run the synthetic sample company."""
    from adequa.flows.launch import Execution, start_run
    from adequa.flows.server import prefect_server

    with prefect_server() as server:
        from adequa.tasks.examples.demo import demo_study

        done = start_run(server, demo_study(out), out, settings or [], Execution())
    _conclude(done, as_json)


def run(
    study: StudyFile,
    out: Out = RESULTS,
    settings: Settings = None,
    batch_size: BatchSize = None,
    threads: Threads = None,
    dask: Dask = None,
    as_json: AsJson = False,
) -> None:
    """Run a study, from its files to the warehouse and the report."""
    from adequa.flows.launch import Execution, start_run
    from adequa.flows.server import prefect_server

    how = Execution(batch_size, threads, dask)
    with prefect_server() as server:
        done = start_run(server, study, out, settings or [], how)
    _conclude(done, as_json)


def rerun(
    run_id: RunId = None,
    scenarios: Annotated[
        list[str] | None, typer.Option("--scenario", metavar="NAME", help="Compute only this scenario again.")
    ] = None,
    out: Out = RESULTS,
    batch_size: BatchSize = None,
    threads: Threads = None,
    dask: Dask = None,
    as_json: AsJson = False,
) -> None:
    """Compute what a run has failed or missing, from its frozen inputs."""
    from adequa.flows.launch import Execution, resume_run
    from adequa.flows.server import prefect_server
    from adequa.tasks.storage.folder.run_folder import find_run

    found, how = find_run(out, run_id), Execution(batch_size, threads, dask)
    with prefect_server() as server:
        done = resume_run(server, found, scenarios or [], how)
    _conclude(done, as_json)


def status(run_id: RunId = None, out: Out = RESULTS, as_json: AsJson = False) -> None:
    """Show how a run stands: its verdict, or what failed and why."""
    from adequa.engine.errors import RunError
    from adequa.flows.progress import tell
    from adequa.tasks.storage.folder.run_folder import RUNNING, find_run
    from adequa.tasks.storage.overview import require_complete
    from adequa.tasks.storage.warehouse.publish import publish_if_waiting
    from adequa.tasks.storage.warehouse.query import has_loaded

    found = find_run(out, run_id)
    summary = _show(found, as_json)
    for notice in publish_if_waiting(out):
        tell(notice)
    if summary.status != RUNNING:
        require_complete(summary)
        if not has_loaded(found):
            raise RunError(
                f"Run {found.run_id} stopped before it was loaded, or has been restored or copied in since. "
                "`adequa rebuild` loads it, and `adequa report` writes its report."
            )


def _conclude(done: "RunFolder", as_json: bool) -> None:
    from adequa.tasks.storage.overview import require_complete

    require_complete(_show(done, as_json))


def _show(found: "RunFolder", as_json: bool) -> "Summary":
    from adequa.tasks.storage.overview import exhibits, headline
    from adequa.tasks.storage.summary import summarise

    summary = summarise(found)
    if as_json:
        print_json(vars(summary))
        return summary
    say(f"{headline(summary)}\n")
    for exhibit in exhibits(summary):
        if exhibit.in_words:
            print_statements(exhibit.title, exhibit.rows)
            continue
        print_table(exhibit.headings, exhibit.rows, exhibit.title, dict.fromkeys(exhibit.headings, ",.0f"))
        if exhibit.notes:
            say("\n".join(exhibit.notes) + "\n")
    if summary.warnings:
        say(f"Warnings: {summary.warnings:,}. See the report, or the view warnings.")
    if summary.report:
        say(f"Report:    {summary.report}")
    if summary.warehouse.exists():
        say(f"Warehouse: {summary.warehouse}")
    return summary


COMMANDS = {"demo": demo, "run": run, "rerun": rerun, "status": status}
