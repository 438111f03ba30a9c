"""Splits the scenarios still to do into tasks, and computes one task's part."""

import functools
import threading
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.projection.guesses import guess_verdicts
from adequa.tasks.projection.projector import Projector
from adequa.tasks.projection.solvency import solvency_tables
from adequa.tasks.scenarios.catalogue import Scenario
from adequa.tasks.scenarios.review import review_tables
from adequa.tasks.stages.failures import explanation as explanation
from adequa.tasks.stages.reproducing import admit_code, alike_scenarios
from adequa.tasks.storage.folder import parts
from adequa.tasks.storage.folder.damage import set_damaged_aside
from adequa.tasks.storage.folder.files import whole_folder
from adequa.tasks.storage.folder.frozen import (
    read_inputs,
    read_scenarios,
    read_study,
    require_scenarios,
)
from adequa.tasks.storage.folder.run_folder import COMPLETE, RunFolder
from adequa.tasks.storage.folder.tables import write_tables

_building = threading.Lock()


class ScenarioTask:
    """The work of one task. It is no dataclass, since Prefect would walk every field of every scenario."""

    def __init__(self, part: Path, scenarios: list[Scenario]) -> None:
        self.part, self.scenarios = part, scenarios

    @property
    def label(self) -> str:
        first, last = self.scenarios[0].name, self.scenarios[-1].name
        return first if first == last else f"{first} to {last}"


class FrozenRun:
    """A run's frozen study and inputs, ready to project."""

    def __init__(self, run: RunFolder) -> None:
        self.study, self.inputs = read_study(run), read_inputs(run)
        self.projector = Projector(self.study, self.inputs)
        self.projector.model()  # bad input shows here, once, and not as the failure of every scenario

    def project(self, scenarios: Sequence[Scenario]) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
        outcome = self.projector.run(scenarios)
        return outcome.tables | solvency_tables(self.study, scenarios, outcome.tables), outcome.failures


def model_of(run: RunFolder) -> FrozenRun:
    """Built once in each process, and shared by its threads. Other code must first reproduce the run."""
    with _building:
        return _latest_models(run)


def plan_batches(run: RunFolder, batch_size: int, named: Sequence[str] = ()) -> list[ScenarioTask]:
    """Tasks for the scenarios named, or else for those that are failed or missing."""
    scenarios = read_scenarios(run)
    names = [scenario.name for scenario in scenarios]
    require_scenarios(run, named)
    wanted = set(named) or {
        found.scenario for found in parts.scenario_statuses(run, names) if found.status != COMPLETE
    }
    groups = []
    for members in alike_scenarios(scenario for scenario in scenarios if scenario.name in wanted):
        size = 1 if members[0].deterministic else batch_size
        groups += [members[start : start + size] for start in range(0, len(members), size)]
    part_names = parts.part_names(run, len(groups))
    set_damaged_aside(run)
    return [ScenarioTask(run.parts / name, group) for name, group in zip(part_names, groups, strict=True)]


def compute_batch(batch: ScenarioTask, attempt: int, is_last: bool) -> dict[str, str]:
    """Write the batch's part, and give its failures.

    An error that may pass is raised, to be retried. On the last attempt it is pinned on its scenarios.
    """
    model = model_of(RunFolder(batch.part.parents[1]))
    try:
        tables, failures = model.project(batch.scenarios)
    except Exception as error:
        if not is_last and not isinstance(error, InputError):
            raise
        tables, failures = _isolate(model, batch.scenarios, error)
    names = [scenario.name for scenario in batch.scenarios]
    projected = set(tables["reserve_adequacy"]["scenario"]) if "reserve_adequacy" in tables else set()
    failures = {name: "It gave no results." for name in names if name not in projected} | failures
    parts.write_part(batch.part, names, tables, failures, attempt)
    return failures


def describe_run(run: RunFolder) -> None:
    """Write the tables that belong to no one scenario."""
    if run.description.exists():
        return
    model = model_of(run)
    tables = model.projector.describe() | review_tables(model.study, model.inputs.curve)
    tables |= guess_verdicts(model.projector, tables["holding_values"])
    if model.study.grouping.fit_report:
        from adequa.tasks.projection.grouping_fit import fit_report

        tables["grouping_fit"] = fit_report(model.study, model.inputs)
    with whole_folder(run.description) as draft:
        write_tables(draft, tables)


def _isolate(
    model: FrozenRun, scenarios: Sequence[Scenario], error: Exception
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Halve a batch that raised until the scenarios at fault stand alone."""
    if len(scenarios) == 1:
        return {}, {scenarios[0].name: explanation(error)}
    frames: dict[str, list[pd.DataFrame]] = {}
    failures: dict[str, str] = {}
    for half in (scenarios[: len(scenarios) // 2], scenarios[len(scenarios) // 2 :]):
        try:
            tables, failed = model.project(half)
        except Exception as again:
            tables, failed = _isolate(model, half, again)
        failures |= failed
        for name, frame in tables.items():
            frames.setdefault(name, []).append(frame)
    return {name: pd.concat(pieces, ignore_index=True) for name, pieces in frames.items()}, failures


# Two, so that a cluster's worker can serve two runs at once without building for every task.
@functools.lru_cache(maxsize=2)
def _latest_models(run: RunFolder) -> FrozenRun:
    model = FrozenRun(run)
    admit_code(run, model.project)
    return model
