"""adequa schedule."""

from enum import StrEnum
from typing import Annotated

import typer

from adequa.cli.commands.run import BatchSize, Dask, StudyFile, Threads
from adequa.cli.options import RESULTS, Out, Settings


class Period(StrEnum):
    YEAR = "year"
    QUARTER = "quarter"


def schedule(
    study: StudyFile,
    cron: Annotated[
        str, typer.Option(help="When to run. The default is 06:00 on 15 January.")
    ] = "0 6 15 1 *",
    timezone: Annotated[str, typer.Option(help="The schedule's time zone, such as America/Chicago.")] = "UTC",
    period: Annotated[Period, typer.Option(help="Value at the end of the last such period.")] = Period.YEAR,
    wait_minutes: Annotated[float, typer.Option(min=0, help="How long to wait for missing extracts.")] = 0,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The local server's port. By default a free one.")
    ] = None,
    out: Out = RESULTS,
    settings: Settings = None,
    batch_size: BatchSize = None,
    threads: Threads = None,
    dask: Dask = None,
) -> None:
    """Serve the run on a schedule, until Ctrl-C."""
    from adequa.flows.launch import Execution
    from adequa.flows.server import prefect_server

    how = Execution(batch_size, threads, dask)
    with prefect_server(port or 0, with_scheduler=True) as server:
        from adequa.flows.schedule import deployments, serve_deployments

        served = deployments(study, out, settings or [], cron, timezone, period.value, wait_minutes, how)
        server.wait()
        greeting = f'Serving {study} on "{cron}" ({timezone}). Stop with Ctrl-C.'
        serve_deployments(served, timezone, f"{greeting}\nPrefect is at {server.address}\n{server.sign_in}")


COMMANDS = {"schedule": schedule}
