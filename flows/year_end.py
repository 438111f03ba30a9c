"""The year-end run."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from prefect import flow
from prefect.futures import PrefectFuture

from adequa.flows import stages
from adequa.flows.progress import counting, tell
from adequa.flows.runners import this_machine
from adequa.flows.server import WAKE_SECONDS
from adequa.tasks.stages.batches import ScenarioTask, explanation, plan_batches
from adequa.tasks.storage.folder.run_folder import RunFolder, find_run
from adequa.tasks.storage.overview import require_complete
from adequa.tasks.storage.summary import summarise


@flow(name="Year-end run", flow_run_name="{run_id}", persist_result=False)
def year_end(out: Path, run_id: str, batch_size: int, scenarios: list[str]) -> None:
    """Take a run from wherever it stands to its end. The caller holds its lock."""
    run = find_run(out, run_id)
    stages.extract(run)
    stages.validate(run)
    stages.group_into_cells(run)
    stages.generate_scenarios(run)
    stages.build_model(run)
    error = _project(run, plan_batches(run, batch_size, scenarios))
    stages.conclude(run, error)
    stages.load(run)
    try:
        stages.report(run)  # from the standby, so that it holds no lock on the analysts' file
    finally:
        stages.publish(run)
    # A flow that returns is Completed, whatever became of its tasks.
    require_complete(summarise(run, held=True))


def _project(run: RunFolder, batches: list[ScenarioTask]) -> str | None:
    """Fan out, and let every task end. Gives the first error that no part has a record of."""
    total = sum(len(batch.scenarios) for batch in batches)
    tell(f"Projecting {total:,} scenario{'' if total == 1 else 's'}")
    errors = []
    with this_machine() as here, counting(total) as advance, ExitStack() as leaving:
        futures: dict[Any, tuple[Path, int]] = {}
        leaving.callback(_cancel_unstarted, futures)
        futures[here.submit(stages.ready_standby, {"run": run})] = (run.out, 0)
        futures[here.submit(stages.describe_model, {"run": run})] = (run.description, 0)
        for batch in batches:
            futures[stages.project.submit(batch.label, batch)] = (batch.part, len(batch.scenarios))
        for future in _as_they_end(futures):
            folder, count = futures[future]
            try:
                future.result()
            except Exception as error:
                if not folder.exists():
                    errors.append(explanation(error))
            if count:
                advance(count)
    return errors[0] if errors else None


def _cancel_unstarted(futures: Collection[Any]) -> None:
    """Or a cluster would go on starting tasks while this machine waits for its own to end."""
    for future in futures:
        if not future.wrapped_future.done():
            future.wrapped_future.cancel()


def _as_they_end(futures: Collection[PrefectFuture[Any]]) -> Iterator[PrefectFuture[Any]]:
    """Prefect's `as_completed` waits in a way that Ctrl-C cannot break on Windows."""
    ended: SimpleQueue[PrefectFuture[Any]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield ended.get(timeout=WAKE_SECONDS)
            left -= 1
