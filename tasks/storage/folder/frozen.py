"""Reads a run's frozen copy of its study, inputs and scenarios."""

import copy
import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adequa.engine.errors import InputError
from adequa.tasks.storage.folder import first_release
from adequa.tasks.storage.folder.damage import require_intact
from adequa.tasks.storage.folder.files import FORMAT_VERSION, read_record
from adequa.tasks.storage.folder.installation import how_to_install
from adequa.tasks.storage.folder.provenance import Key, code_hash, dotted, leaves, versions
from adequa.tasks.storage.folder.run_folder import RunFolder
from adequa.tasks.storage.folder.tables import read_table

if TYPE_CHECKING:
    from adequa.tasks.inputs.prepared import Inputs
    from adequa.tasks.scenarios.catalogue import Scenario
    from adequa.tasks.study.study import Study

EXTRACTED = ("holdings", "policies", "curve")
"""The sections whose files are frozen as prepared inputs, and are never read again."""
SCENARIO_FILE = ("scenarios", "stochastic", "file", "path")


@dataclass(frozen=True)
class Manifest:
    name: str
    valuation_date: str
    study: dict[str, Any]
    """The keys that the study states, with the paths that its files were read from."""
    copies: list[tuple[Key, str]]
    """Each key that names a file, and the file's copy within the frozen folder."""
    inputs_key: str | None
    seeds: dict[str, int]
    versions: dict[str, str]
    code_hash: str
    defaults: dict[str, dict[str, Any]] | None = None
    """Every default of the day. A run of the first release has none of this or the rest."""
    resolved: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The value of every key, for the base and for each sensitivity."""
    commit: str | None = None
    libraries: dict[str, str] = field(default_factory=dict)


def read_manifest(run: RunFolder) -> Manifest:
    if not run.frozen.exists():
        raise InputError(f"Run {run.run_id} stopped before it had read its inputs. Use `adequa rerun`.")
    require_intact(run, run.frozen)
    return Manifest(**read_record(run.frozen / "manifest.json"))


def read_study(run: RunFolder) -> "Study":
    """The study as it was run, with the defaults of its day.

    It points at the run's own copies, wherever the results folder now is.
    """
    from adequa.tasks.study.frozen_defaults import declared_defaults, defaults_in_force
    from adequa.tasks.study.reading import check_keys
    from adequa.tasks.study.study import Study

    manifest = read_manifest(run)
    copies = {tuple(key): str(run.frozen / name) for key, name in manifest.copies}
    if SCENARIO_FILE not in copies and (unused := dict(leaves(manifest.study)).get(SCENARIO_FILE)):
        copies[SCENARIO_FILE] = str(run.frozen / "unused" / Path(unused).name)
    keys, defaults = with_values(manifest.study, copies), manifest.defaults
    if defaults is None:
        keys, defaults = first_release.in_todays_words(keys), first_release.defaults()
    with defaults_in_force(None if defaults == declared_defaults(Study) else defaults):
        study = check_keys(Study, keys, f"The study of run {run.run_id}", None)
    for changed in (study, *map(study.on_basis, study.sensitivities)):
        _require_contained(run, changed)
    return study


def _require_contained(run: RunFolder, study: "Study") -> None:
    """The folder may come from someone else, who must not choose which of this machine's files are read."""
    for key, value in leaves(study.model_dump(exclude=set(EXTRACTED))):
        if isinstance(value, Path) and not _is_within(value, run.frozen):
            raise InputError(
                f"The study of run {run.run_id} has {dotted(key)} = {value}, which is outside the run's "
                "folder. A past run is read only from its own copies. Start again with `adequa run`."
            )


def _is_within(path: Path, folder: Path) -> bool:
    """By its name alone: on Windows, merely resolving a network path would log on to its server."""
    return path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts


def read_inputs(run: RunFolder) -> "Inputs":
    from adequa.tasks.inputs.prepared import Inputs

    require_intact(run, run.frozen)
    return Inputs.load(run.frozen / "inputs")


def read_scenarios(run: RunFolder) -> "list[Scenario]":
    from adequa.tasks.scenarios.catalogue import Scenario

    require_intact(run, run.frozen)
    rows = read_table(run.frozen / "scenarios.parquet").to_pylist()
    return [Scenario(name=row.pop("scenario"), **row) for row in rows]


def scenario_names(run: RunFolder) -> list[str]:
    require_intact(run, run.frozen)
    return list(read_table(run.frozen / "scenarios.parquet")["scenario"].to_pylist())


def require_scenarios(run: RunFolder, named: Sequence[str]) -> None:
    known = scenario_names(run)
    for name in sorted(set(named) - set(known)):
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"Its first are: {', '.join(known[:12])}."
        raise InputError(f"Run {run.run_id} has no scenario {name!r}. {hint}")


def require_same_code(run: RunFolder) -> None:
    """Refuse to add to a run of an earlier format, whose tables are not today's.

    Other code of the same format is let through, to show that it reproduces the run: see `model_of`.
    """
    if read_manifest(run).code_hash != code_hash() and run.format_version() < FORMAT_VERSION:
        raise other_code_error(run, "and results of the two cannot be mixed")


def other_code_error(run: RunFolder, why: str) -> InputError:
    manifest = read_manifest(run)
    changed = [
        f"{name} was {was} and is {versions().get(name)}"
        for name, was in manifest.versions.items()
        if was != versions().get(name)
    ]
    how = "; ".join(changed) or f"its hash was {manifest.code_hash} and is {code_hash()}"
    return InputError(
        f"Run {run.run_id} was made by different engine code ({how}), {why}. Start again with `adequa run`, "
        f"or install what it was made with. {installing(run)}"
    )


def installing(run: RunFolder) -> str:
    manifest = read_manifest(run)
    return how_to_install(manifest.versions, manifest.commit, run.frozen)


def with_values(keys: Mapping[str, Any], values: Mapping[Key, Any]) -> dict[str, Any]:
    changed = copy.deepcopy(dict(keys))
    for (*tables, last), value in values.items():
        table: Any = changed
        for name in tables:
            table = table[name]
        table[last] = value
    return changed
