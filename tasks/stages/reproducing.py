"""Projects a run's stored scenarios again, to show whether today's code gives the same results."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from adequa.sql.schema import run_tables
from adequa.tasks.scenarios.catalogue import Scenario
from adequa.tasks.stages.concluding import concluded_tables
from adequa.tasks.stages.failures import explanation
from adequa.tasks.storage.folder import frozen, history, parts
from adequa.tasks.storage.folder.damage import damage_beside_parts
from adequa.tasks.storage.folder.provenance import code_hash, versions
from adequa.tasks.storage.folder.run_folder import COMPLETE, RunFolder
from adequa.tasks.storage.folder.tables import declared, read_table, stored_tables

ROUNDING = 1e-9
"""Another processor may round differently. A difference above this share of the amounts is not rounding."""
_SAMPLE = 32
_AT_ONCE = 256

Project = Callable[[Sequence[Scenario]], tuple[dict[str, pd.DataFrame], dict[str, str]]]


@dataclass(frozen=True)
class Tie:
    projected: int
    """The number of scenarios."""
    difference: str | None
    """The first that was found."""


def alike_scenarios(scenarios: Iterable[Scenario]) -> Iterator[list[Scenario]]:
    """Neighbours that can be projected together."""
    for _, alike in groupby(
        scenarios, key=lambda one: (one.scenario_set, one.basis, one.default_scenario, one.deterministic)
    ):
        yield list(alike)


def admit_code(run: RunFolder, project: Project) -> None:
    """Let other code add to a run only if it reproduces what the run has, and record that it did."""
    accepted = [frozen.read_manifest(run).code_hash, *(one.code_hash for one in history.events(run.path))]
    if code_hash() in accepted:
        return
    frozen.require_same_code(run)
    found = tie(run, project, _SAMPLE)
    if found.difference:
        raise frozen.other_code_error(run, f"and today's does not reproduce it: {found.difference}")
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    note = (
        f"Code {code_hash()} ({libraries}) reproduced {found.projected:,} stored scenarios, and was accepted."
    )
    history.add_event(run.path, history.Event(history.OTHER_CODE, None, note, code_hash()))


def tie(run: RunFolder, project: Project, sample: int | None = None) -> Tie:
    """Compare every stored figure of the scenarios, and then the verdict and the tail measures.

    `sample` limits each random set to so many scenarios, spread evenly over it.
    """
    scenarios = frozen.read_scenarios(run)
    found = {one.scenario: one for one in parts.scenario_statuses(run, [one.name for one in scenarios])}
    projected = 0
    for alike in alike_scenarios(one for one in scenarios if found[one.name].status == COMPLETE):
        if sample and not alike[0].deterministic:
            alike = alike[:: -(-len(alike) // sample)]
        for start in range(0, len(alike), _AT_ONCE):
            batch = alike[start : start + _AT_ONCE]
            projected += len(batch)
            if difference := _of_scenarios([found[one.name] for one in batch], *project(batch)):
                return Tie(projected, difference)
    return Tie(projected, _of_conclusion(run, list(found.values())))


def _of_scenarios(
    found: Sequence[parts.ScenarioStatus], tables: Mapping[str, pd.DataFrame], failures: Mapping[str, str]
) -> str | None:
    for name, fault in failures.items():
        return f"{name} fails ({fault})"
    places = {entry.scenario: place for place, entry in enumerate(found)}
    for name in parts.result_names(found):
        stored, again = parts.result_frame(found, name), tables.get(name)
        if again is not None and len(again):
            again = again.sort_values("scenario", key=lambda names: names.map(places), kind="stable")
        if stored is not None and (difference := _of_table(name, stored, again)):
            return difference
    return None


def _of_conclusion(run: RunFolder, found: Sequence[parts.ScenarioStatus]) -> str | None:
    conclusion = run.last_conclusion()
    if not (conclusion and conclusion.status == COMPLETE) or damage_beside_parts(run):
        return None
    if any(entry.status != COMPLETE for entry in found):
        return None
    try:
        tables = concluded_tables(run, found)
    except Exception as error:
        return f"its results cannot be summed up ({explanation(error)})"
    for name, path in stored_tables(conclusion.path).items():
        if difference := _of_table(name, read_table(path).to_pandas(), tables.get(name)):
            return difference
    return None


def _of_table(name: str, stored: pd.DataFrame, again: pd.DataFrame | None) -> str | None:
    """Money may differ by rounding on the table's largest amount, and any other number on its column's.

    A column that only today's code gives is not compared.
    """
    if (count := 0 if again is None else len(again)) != len(stored):
        return f"{name} has {len(stored):,} rows stored, and {count:,} today"
    if again is None or not count:
        return None
    again, columns = declared(name, again).to_pandas(), run_tables()[name].c
    money = [key for key in stored.columns if key in columns and columns[key].info["unit"] == "currency"]
    for key in stored.columns:
        was, now = stored[key], again.get(key, pd.Series([None] * count))
        same = (was.isna() & now.isna()).to_numpy()
        if pd.api.types.is_float_dtype(was):
            amounts = np.abs(stored[money if key in money else [key]].to_numpy(float))
            scale = amounts[np.isfinite(amounts)].max(initial=1.0)
            same = same | np.isclose(was, now.astype(float), rtol=0.0, atol=ROUNDING * scale)
        else:
            same = same | (was.astype(object) == now.astype(object)).to_numpy(bool)
        if not same.all():
            row = int(same.argmin())
            place = [
                f"{label} {stored[label][row]}" for label in run_tables()[name].info["key"] if label in stored
            ]
            where = ", ".join(place) or f"row {row + 1}"
            return f"{name}.{key} at {where} is {was[row]} stored, and {now[row]} today"
    return None
