"""Reads a run's frozen copy of its study, inputs and scenarios."""

import copy
import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from adequa.engine.errors import InputError
from adequa.tasks.storage.folder.files import read_record
from adequa.tasks.storage.folder.provenance import Key, code_hash, versions
from adequa.tasks.storage.folder.run_folder import RunFolder
from adequa.tasks.storage.folder.tables import read_table

if TYPE_CHECKING:
    from adequa.tasks.inputs.prepared import Inputs
    from adequa.tasks.scenarios.catalogue import Scenario
    from adequa.tasks.study.study import Study


@dataclass(frozen=True)
class Manifest:
    name: str
    valuation_date: str
    study: dict[str, Any]
    """The study's keys, with the paths that its files were read from."""
    copies: list[tuple[Key, str]]
    """Each key that names a file, and the file's copy within the frozen folder."""
    inputs_key: str | None
    seeds: dict[str, int]
    versions: dict[str, str]
    code_hash: str


def read_manifest(run: RunFolder) -> Manifest:
    if not run.frozen.exists():
        raise InputError(f"Run {run.run_id} stopped before it had read its inputs. Use `adequa rerun`.")
    return Manifest(**read_record(run.frozen / "manifest.json"))


def read_study(run: RunFolder) -> "Study":
    """The study as it was run. It points at the run's own copies, wherever the results folder now is."""
    from adequa.tasks.study.reading import check_keys
    from adequa.tasks.study.study import Study

    manifest = read_manifest(run)
    keys = with_values(manifest.study, {tuple(key): str(run.frozen / name) for key, name in manifest.copies})
    return check_keys(Study, keys, f"The study of run {run.run_id}", None)


def read_inputs(run: RunFolder) -> "Inputs":
    from adequa.tasks.inputs.prepared import Inputs

    return Inputs.load(run.frozen / "inputs")


def read_scenarios(run: RunFolder) -> "list[Scenario]":
    from adequa.tasks.scenarios.catalogue import Scenario

    rows = read_table(run.frozen / "scenarios.parquet").to_pylist()
    return [Scenario(name=row.pop("scenario"), **row) for row in rows]


def scenario_names(run: RunFolder) -> list[str]:
    return list(read_table(run.frozen / "scenarios.parquet")["scenario"].to_pylist())


def require_scenarios(run: RunFolder, named: Sequence[str]) -> None:
    known = scenario_names(run)
    for name in sorted(set(named) - set(known)):
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"Its first are: {', '.join(known[:12])}."
        raise InputError(f"Run {run.run_id} has no scenario {name!r}. {hint}")


def require_same_code(run: RunFolder) -> None:
    """Refuse to compute anything more for a run with other code than made it."""
    manifest = read_manifest(run)
    if manifest.code_hash != code_hash():
        changed = [
            f"{name} was {was} and is {versions().get(name)}"
            for name, was in manifest.versions.items()
            if was != versions().get(name)
        ]
        how = "; ".join(changed) or f"its hash was {manifest.code_hash} and is {code_hash()}"
        raise InputError(
            f"Run {run.run_id} was made by different engine code ({how}), and results of the two cannot be "
            "mixed. Install what it was made with, or start again with `adequa run`."
        )


def with_values(keys: Mapping[str, Any], values: Mapping[Key, Any]) -> dict[str, Any]:
    changed = copy.deepcopy(dict(keys))
    for (*tables, last), value in values.items():
        table: Any = changed
        for name in tables:
            table = table[name]
        table[last] = value
    return changed
