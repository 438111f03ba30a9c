"""The year-end run."""

from pathlib import Path

from prefect import flow
from prefect.futures import as_completed

from adequa.flows import stages
from adequa.flows.progress import counting, tell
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
    futures = {stages.ready_standby.submit(run): (run.out, 0)}
    futures[stages.describe_model.submit(run)] = (run.description, 0)
    for batch in batches:
        futures[stages.project.submit(batch.label, batch)] = (batch.part, len(batch.scenarios))
    errors = []
    with counting(total) as advance:
        for future in as_completed(list(futures)):
            folder, count = futures[future]
            try:
                future.result()
            except Exception as error:
                if not folder.exists():
                    errors.append(explanation(error))
            if count:
                advance(count)
    return errors[0] if errors else None
