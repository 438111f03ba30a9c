"""Serves the run on a cron schedule, and a rerun that can be started from the Prefect UI."""

import hashlib
import os
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import flow, serve
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from adequa.engine.errors import InputError
from adequa.flows.launch import Execution, resume_run, start_run
from adequa.flows.progress import tell
from adequa.flows.server import Server
from adequa.tasks.stages.arrival import Period, await_extracts, dated_settings
from adequa.tasks.storage.folder.run_folder import RunFolder, find_run
from adequa.tasks.storage.overview import require_complete
from adequa.tasks.storage.summary import summarise
from adequa.tasks.study.reading import MissingFilesError, parse_settings
from adequa.tasks.study.study import load_study


@flow(name="Scheduled run", persist_result=False)
def scheduled_run(
    study: Path,
    out: Path,
    settings: list[str],
    period: Period = "year",
    timezone: str = "UTC",
    wait_minutes: float = 0,
    batch_size: int | None = None,
    threads: int | None = None,
    dask: str | None = None,
) -> None:
    """Run a study at the last year-end or quarter-end, unless the settings give a valuation_date."""
    # The time it was due, so that a run that starts late keeps its date.
    today = flow_run.scheduled_start_time.astimezone(ZoneInfo(timezone)).date()
    settings = dated_settings(settings, period, today)
    try:
        await_extracts(study, settings, 60 * wait_minutes, tell)
        _report(start_run(_server(), study, out, settings, Execution(batch_size, threads, dask)))
    except Exception as error:
        tell(f"The scheduled run failed: {error}")
        raise


@flow(name="Rerun", persist_result=False)
def rerun(
    out: Path,
    run_id: str | None = None,
    scenarios: list[str] | None = None,
    threads: int | None = None,
    dask: str | None = None,
) -> None:
    """Compute the scenarios named, or else what is failed or missing. The run defaults to the latest."""
    _report(resume_run(_server(), find_run(out, run_id), scenarios or [], Execution(None, threads, dask)))


def deployments(
    study: Path,
    out: Path,
    settings: Sequence[str],
    cron: str,
    timezone: str,
    period: Period,
    wait_minutes: float,
    how: Execution,
) -> list[Any]:
    """The two deployments. Every fault that can be found before the first run is raised here."""
    try:
        today = datetime.now(ZoneInfo(timezone)).date()
    except (KeyError, ValueError, OSError):
        raise InputError(f"{timezone!r} is no time zone. Give one such as America/New_York.") from None
    try:
        schedule = Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(f'{cron!r} is no cron schedule. "0 6 15 1 *" is 06:00 on 15 January.') from None
    try:
        load_study(study, parse_settings(dated_settings(settings, period, today)))
    except MissingFilesError as missing:
        tell("Not all of the study's files are there yet: " + ", ".join(str(missing).split("\n  ")[1:]))
    shared = {"out": str(out.resolve()), "threads": how.threads, "dask": how.dask}
    own: dict[str, Any] = {
        "study": str(study.resolve()),
        "settings": list(settings),
        "batch_size": how.batch_size,
    }
    own |= {"period": period, "timezone": timezone, "wait_minutes": wait_minutes}
    name, by_module = _deployment_name(study, out), EntrypointType.MODULE_PATH
    return [
        scheduled_run.to_deployment(
            name, schedule=schedule, parameters=shared | own, entrypoint_type=by_module
        ),
        rerun.to_deployment(name, parameters=shared, entrypoint_type=by_module),
    ]


def serve_deployments(served: list[Any]) -> None:
    """Until Ctrl-C or SIGTERM, which pause the schedule."""
    serve(*served, print_starting_message=False, limit=2)


def _deployment_name(study: Path, out: Path) -> str:
    """Two studies that are both called study.toml must not share a deployment."""
    place = study.resolve()
    digest = hashlib.sha256(f"{place}{out.resolve()}".encode()).hexdigest()[:6]
    return re.sub(r"[^\w.-]+", "-", f"{place.parent.name}-{place.stem}-{digest}")


def _server() -> Server:
    return Server(os.environ["PREFECT_API_URL"])


def _report(run: RunFolder) -> None:
    summary = summarise(run)
    tell(f"Run {run.run_id} at {summary.valuation_date} is {summary.status}.")
    require_complete(summary)
