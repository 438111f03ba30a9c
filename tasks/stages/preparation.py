"""The stages before the projection, which end with the run's frozen copy of its study and inputs."""

import hashlib
import os
import shlex
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.opening import open_study
from adequa.tasks.inputs.assumptions.record import table_cells
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.scenarios.files import convert_scenario_file
from adequa.tasks.storage.folder import history, installation, own_requests, provenance
from adequa.tasks.storage.folder.damage import folder_damage
from adequa.tasks.storage.folder.files import DamageError, read_record, whole_folder, write_record
from adequa.tasks.storage.folder.frozen import EXTRACTED, SCENARIO_FILE, Manifest
from adequa.tasks.storage.folder.provenance import Key, file_hash, leaves
from adequa.tasks.storage.folder.run_folder import RunFolder, list_runs
from adequa.tasks.storage.folder.tables import write_tables
from adequa.tasks.study.frozen_defaults import declared_defaults
from adequa.tasks.study.reading import parse_settings
from adequa.tasks.study.study import BASE, Study

# Extraction, validation and grouping read no other section.
_PREPARED_FROM = {
    *EXTRACTED,
    "valuation_date",
    "validation",
    "grouping",
    "plans",
    "tables",
    "variations",
    "treaties",
    "resolved",
    "segments",
    "derivatives",
    "spreads",
    "defaults",
}

Tell = Callable[[str], None]


class Preparation:
    """Each stage is done at most once, so some can be done before the flow starts."""

    def __init__(self, run: RunFolder) -> None:
        self.run = run
        self._done: dict[str, Inputs] = {}

    @cached_property
    def study(self) -> Study:
        request = self.run.request()
        if not own_requests.is_own(asdict(request)):
            again = shlex.join([request.study_file, *(f"--set={one}" for one in request.settings)])
            raise InputError(
                f"Run {self.run.run_id} stopped before it had a copy of its inputs, and you did not start it "
                "on this machine, so the files and databases that it names are not read. If you trust "
                f"them, start again with: adequa run {again}"
            )
        return open_study(Path(request.study_file), parse_settings(request.settings))

    @cached_property
    def earlier_run(self) -> RunFolder | None:
        """The latest run whose prepared inputs came from the same files, keys and code."""
        for run in reversed(list_runs(self.run.out)) if self._key else ():
            with suppress(InputError, DamageError, OSError):
                if _has_inputs(run, self._key):
                    inputs = Inputs.load(run.frozen / "inputs")
                    self._done = dict.fromkeys(("extract", "validate", "group"), inputs)
                    return run
        return None

    def extract(self, tell: Tell) -> None:
        if self.run.frozen.exists() or "extract" in self._done:
            return
        if self.earlier_run:
            tell(f"The inputs are unchanged since run {self.earlier_run.run_id}, so its cells are used")
        else:
            tell("Reading the inputs")
            self._done["extract"] = extract_inputs(self.study)

    def validate(self, tell: Tell) -> None:
        if not self._is_done("validate"):
            tell("Validating")
            from adequa.tasks.inputs.validate.checks import validate_inputs

            self._done = dict.fromkeys(
                ("extract", "validate"), validate_inputs(self.study, self._done["extract"])
            )

    def group(self, tell: Tell) -> None:
        if not self._is_done("group"):
            tell("Grouping into cells")
            from adequa.tasks.inputs.group.cells import group_inputs

            grouped = group_inputs(self.study, self._done["validate"])
            self._done = dict.fromkeys(("extract", "validate", "group"), grouped)

    def freeze(self, tell: Tell) -> None:
        """List the scenarios, and write everything that the projection will read."""
        if self.run.frozen.exists():
            return
        tell("Generating the scenarios")
        study, inputs = self.study, self._done["group"]
        with whole_folder(self.run.frozen) as draft:
            copies = _copy_files(study, draft)
            scenarios = pd.DataFrame(map(vars, list_scenarios(study, inputs.curve)))
            curve = {"tenor_years": inputs.curve.tenors, "par_yield": inputs.curve.yields}
            tables = {
                "scenarios": scenarios.rename(columns={"name": "scenario"}),
                "curve": pd.DataFrame({"curve_date": inputs.curve_date, **curve}),
                "sources": pd.concat([self._study_source(), inputs.sources, _sources(study, copies, draft)]),
            }
            write_tables(draft, tables | ({"assumption_cells": table_cells(study)} if study.tables else {}))
            if self.earlier_run:
                shutil.copytree(
                    self.earlier_run.frozen / "inputs", draft / "inputs", copy_function=_link_or_copy
                )
            else:
                inputs.save(draft / "inputs")
            manifest = Manifest(
                name=study.name,
                valuation_date=study.valuation_date.isoformat(),
                study=study.model_dump(mode="json", exclude_unset=True),
                copies=list(copies.items()),
                # A file that changed while it was read is not what the key describes.
                inputs_key=self._key if self.earlier_run or self._key == _inputs_key(study) else None,
                seeds=provenance.seeds(study.model_dump(mode="json")),
                versions=provenance.versions(),
                code_hash=provenance.code_hash(),
                defaults=declared_defaults(Study),
                resolved={
                    basis: study.on_basis(basis).model_dump(
                        mode="json", exclude={"sensitivities", "resolved"}
                    )
                    for basis in dict.fromkeys([BASE, *scenarios["basis"]])
                },
                commit=installation.commit(),
                libraries=installation.libraries(),
            )
            installation.write_constraints(draft, manifest.versions)
            write_record(draft / "manifest.json", asdict(manifest))
        self._done = {}

    @cached_property
    def _key(self) -> str | None:
        return _inputs_key(self.study)

    def _is_done(self, stage: str) -> bool:
        return self.run.frozen.exists() or stage in self._done

    def _study_source(self) -> pd.DataFrame:
        path = Path(self.run.request().study_file)
        return pd.DataFrame([_source("study", path, path)])


@lru_cache(maxsize=1)
def preparation_of(run: RunFolder) -> Preparation:
    return Preparation(run)


def named_files(study: Study) -> dict[Key, Path]:
    keys = study.model_dump(exclude_unset=True)
    return {key: value for key, value in leaves(keys) if isinstance(value, Path)}


def _has_inputs(run: RunFolder, key: str | None) -> bool:
    """The key is looked at first, since checking a run's files means reading them all."""
    return (
        read_record(run.frozen / "manifest.json")["inputs_key"] == key
        and not folder_damage(run, run.frozen)
        and all(one.event != history.STRIPPED for one in history.events(run.path))
    )


def _inputs_key(study: Study) -> str | None:
    """None if a database is read, since nothing tells whether it has changed."""
    keys = study.model_dump(mode="json", include=_PREPARED_FROM)
    if any(key[-1] == "url" and value for key, value in leaves(keys)):
        return None
    paths = [path for key, path in named_files(study).items() if key[0] in _PREPARED_FROM]
    # Bonds that a vendor projected are not grouped.
    if (vendor := study.assets.cash_flows) and vendor.file and study.grouping.assets:
        keys["cash_flows"] = vendor.model_dump(mode="json")
        paths.append(vendor.file)
    try:
        hashes = [file_hash(path) for path in paths]
    except OSError:  # the reader will say what is wrong with the file
        return None
    return hashlib.sha256(repr((keys, hashes, provenance.code_hash())).encode()).hexdigest()


def _copy_files(study: Study, draft: Path) -> dict[Key, str]:
    """Copy the files that the projection reads. Each keeps its name, which messages quote."""
    copies, made = {}, dict[Path, str]()
    for key, path in named_files(study).items():
        if key[0] in EXTRACTED or key == SCENARIO_FILE:
            continue
        if path not in made:
            made[path] = f"files/{len(made) + 1}/{path.name}"
            if not (path.is_file() and os.access(path, os.R_OK)):
                raise InputError(f"{provenance.dotted(key)}: {path} is not a file that can be read.")
            (draft / made[path]).parent.mkdir(parents=True)
            shutil.copyfile(path, draft / made[path])
        copies[key] = made[path]
    converted = convert_scenario_file(study, draft / "files")
    if converted is not study:
        copies[SCENARIO_FILE] = named_files(converted)[SCENARIO_FILE].relative_to(draft).as_posix()
    return copies


def _sources(study: Study, copies: dict[Key, str], draft: Path) -> pd.DataFrame:
    originals = named_files(study)
    return pd.DataFrame(
        [_source(provenance.dotted(key), originals[key], draft / copies[key]) for key in copies]
    )


def _source(source: str, path: Path, copy: Path) -> dict[str, Any]:
    return {"source": source, "path": str(path), "sha256": file_hash(copy), "bytes": copy.stat().st_size}


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
