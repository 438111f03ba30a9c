"""Each stage of the run as a Prefect task. Tasks pass folders to each other, and never data."""

from collections.abc import Callable
from typing import Any, ParamSpec

from prefect import Task, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.context import TaskRunContext

from adequa.engine.errors import InputError, RunError
from adequa.flows.progress import tell
from adequa.tasks.report import memorandum
from adequa.tasks.stages import batches, concluding
from adequa.tasks.stages.batches import ScenarioTask
from adequa.tasks.stages.preparation import preparation_of
from adequa.tasks.storage.folder.run_folder import RunFolder
from adequa.tasks.storage.overview import as_markdown
from adequa.tasks.storage.summary import summarise
from adequa.tasks.storage.warehouse import publish as publishing

Given = ParamSpec("Given")

LAST_TASK = "publish"
_RETRY_SECONDS = [0.5, 2.0]


def _may_pass(_task: Any, _run: Any, state: State[Any]) -> bool:
    """Bad input and books that do not balance would only fail again."""
    return not isinstance(state.data, InputError | RunError)


def _stage(
    name: str, run_name: str | None = None, retried: bool = False
) -> Callable[[Callable[Given, None]], Task[Given, None]]:
    return task(
        name=name,
        task_run_name=run_name or name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_SECONDS) if retried else 0,
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=_may_pass,
    )


@_stage("extract", retried=True)
def extract(run: RunFolder) -> None:
    preparation_of(run).extract(tell)


@_stage("validate")
def validate(run: RunFolder) -> None:
    preparation_of(run).validate(tell)


@_stage("group into cells")
def group_into_cells(run: RunFolder) -> None:
    preparation_of(run).group(tell)


@_stage("generate scenarios", retried=True)
def generate_scenarios(run: RunFolder) -> None:
    """Only the catalogue is stored. Each batch draws its own paths, so that memory stays flat."""
    preparation_of(run).freeze(tell)


@_stage("build the model", retried=True)
def build_model(run: RunFolder) -> None:
    batches.model_of(run)


@_stage("describe the model", retried=True)
def describe_model(run: RunFolder) -> None:
    batches.describe_run(run)


@_stage("project", run_name="{label}", retried=True)
def project(label: str, batch: ScenarioTask) -> None:
    context = TaskRunContext.get()
    attempt = context.task_run.run_count if context else 1
    if failures := batches.compute_batch(batch, attempt, is_last=attempt > len(_RETRY_SECONDS)):
        name, why = next(iter(failures.items()))
        raise RunError(f"{len(failures)} of {len(batch.scenarios)} failed in {label}. {name}: {why}")


@_stage("ready the standby")
def ready_standby(run: RunFolder) -> None:
    publishing.ready_standby(run.out)


@_stage("conclude", retried=True)
def conclude(run: RunFolder, error: str | None) -> None:
    concluding.conclude_run(run, error)
    create_markdown_artifact(as_markdown(summarise(run, held=True)), key="verdict", description="The verdict")


@_stage("load into DuckDB")
def load(run: RunFolder) -> None:
    tell("Loading the warehouse")
    publishing.load_runs(run.out)


@_stage("report")
def report(run: RunFolder) -> None:
    tell("Writing the report")
    try:
        memorandum.write_report(run.out, run.run_id)
    except Exception as error:
        raise RunError(
            f"Run {run.run_id} is in the warehouse, but its report could not be written. "
            f"{batches.explanation(error)} Once that is mended, use `adequa report` or `adequa rerun`."
        ) from error


@_stage(LAST_TASK)
def publish(run: RunFolder) -> None:
    for notice in publishing.publish(run.out):
        tell(notice)
