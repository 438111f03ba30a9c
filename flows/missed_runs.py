"""The rule for missed runs: none is made up, and none starts with the settings of an earlier command.

Prefect writes a deployment's settings into each run when it plans it, and starts every planned run that is
overdue. A deployment's version is a digest of its settings, and a planned run carries the version too.
"""

from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.context import FlowRunContext
from prefect.states import Cancelled

from adequa.flows.progress import tell

OUTDATED = "It was planned with settings that have since changed."
_MISSED = "It fell due while the schedule was not being served."


def cancel_left_over(deployment: Any, timezone: str) -> None:
    """Store the deployment, which drops the schedule's future runs, and cancel those that must not start."""
    stored, now = deployment.apply(), datetime.now(UTC)
    planned = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": [stored]}, "state": {"type": {"any_": ["SCHEDULED"]}}}
    )
    with get_client(sync_client=True) as client:
        runs: list[Any] = []
        while page := client.read_flow_runs(flow_run_filter=planned, offset=len(runs)):
            runs += page
        for run in sorted(runs, key=lambda run: run.expected_start_time):
            missed = run.next_scheduled_start_time <= now
            if missed or run.deployment_version != deployment.version:
                why = _MISSED if missed else OUTDATED
                client.set_flow_run_state(run.id, Cancelled(message=why), force=True)
                due = run.expected_start_time.astimezone(ZoneInfo(timezone))
                tell(f'"{deployment.flow_name}" of {due:%Y-%m-%d %H:%M} is cancelled. {why}')


def is_outdated() -> bool:
    """Whether the current flow run was planned from old settings, just as they were being replaced."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    if not (run and run.deployment_id and run.run_count == 1):
        return False
    with get_client(sync_client=True) as client:
        return client.read_deployment(run.deployment_id).version != run.deployment_version
