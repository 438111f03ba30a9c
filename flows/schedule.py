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
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from adequa.engine.errors import InputError
from adequa.flows.launch import Execution, resume_run, start_run
from adequa.flows.missed_runs import OUTDATED, cancel_left_over, is_outdated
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
) -> State[Any] | None:
    """Run a study at the last year-end or quarter-end, unless the settings give a valuation_date."""
    if is_outdated():
        return Cancelled(message=OUTDATED)
    # The time it was due, so that a run that starts late keeps its date.
    today = flow_run.scheduled_start_time.astimezone(ZoneInfo(timezone)).date()
    settings = dated_settings(settings, period, today)
    try:
        await_extracts(study, settings, 60 * wait_minutes, tell)
        _report(start_run(_server(), study, out, settings, Execution(batch_size, threads, dask)))
    except Exception as error:
        tell(f"The scheduled run failed: {error}")
        raise
    return None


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
    name = _deployment_name(study, out)
    alike: dict[str, Any] = {
        "entrypoint_type": EntrypointType.MODULE_PATH,
        "version": hashlib.sha256(ascii((shared, own, cron)).encode()).hexdigest()[:12],
    }
    return [
        scheduled_run.to_deployment(name, schedule=schedule, parameters=shared | own, **alike),
        rerun.to_deployment(name, parameters=shared, **alike),
    ]


def serve_deployments(served: list[Any], timezone: str, greeting: str) -> None:
    """Until Ctrl-C or SIGTERM, which pause the schedule."""
    for deployment in served:
        cancel_left_over(deployment, timezone)
    os.environ["PYTHONIOENCODING"] = "utf-8"  # Prefect reads the output of each run's process as UTF-8
    for line in greeting.splitlines():
        tell(line)
    serve(*served, print_starting_message=False, limit=2)


def _deployment_name(study: Path, out: Path) -> str:
    """Two studies that are both called study.toml must not share a deployment."""
    place = study.resolve()
    digest = hashlib.sha256(os.fsencode(f"{place}{out.resolve()}")).hexdigest()[:6]
    return re.sub(r"[^\w.-]+", "-", f"{place.parent.name}-{place.stem}-{digest}")


def _server() -> Server:
    return Server(os.environ["PREFECT_API_URL"])


def _report(run: RunFolder) -> None:
    summary = summarise(run)
    tell(f"Run {run.run_id} at {summary.valuation_date} is {summary.status}.")
    require_complete(summary)
