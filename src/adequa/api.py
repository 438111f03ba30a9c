"""Runs studies and reads their results from Python."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.folder.run_folder import find_run
from adequa.tasks.storage.summary import summarise
from adequa.tasks.storage.warehouse import query as reading

Location = str | PathLike[str]


@dataclass(frozen=True)
class Run:
    """One run in a results folder."""

    out: Path
    run_id: str

    @property
    def status(self) -> str:
        """running, complete or incomplete. A run with a damaged file is incomplete."""
        return summarise(find_run(self.out, self.run_id)).status

    def table(self, name: str) -> pd.DataFrame:
        """This run's rows of a warehouse table or view, such as "verdict" or "projection"."""
        quoted = name.replace('"', '""')
        return query(
            f'SELECT * EXCLUDE (run_id) FROM "{quoted}" WHERE run_id = ?', [self.run_id], out=self.out
        )


def run(
    study: Location,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: Location = "results",
    batch_size: int | None = None,
) -> Run:
    """Run a study as `adequa run` does. `overrides` maps dotted keys to values.

    Raises InputError for bad input, and RunError if the run is incomplete.
    """
    options = [f"--set={key}={_as_toml(value)}" for key, value in (overrides or {}).items()]
    options += [] if batch_size is None else [f"--batch-size={batch_size}"]
    return _command("run", out, *options, "--", str(Path(study)))


def rerun(run_id: str | None = None, scenarios: Sequence[str] = (), *, out: Location = "results") -> Run:
    """Compute the scenarios named, or else what is failed or missing. The run defaults to the latest."""
    named = [scenarios] if isinstance(scenarios, str) else scenarios
    return _command("rerun", out, *(f"--scenario={name}" for name in named), open_run(run_id, out=out).run_id)


def open_run(run_id: str | None = None, *, out: Location = "results") -> Run:
    """A past run, by default the latest."""
    found = find_run(Path(out), run_id)
    return Run(found.out, found.run_id)


def query(sql: str, parameters: Sequence[Any] = (), *, out: Location = "results") -> pd.DataFrame:
    """The answer to a SELECT, with a parameter for each `?`. The warehouse is never changed."""
    return reading.query(Path(out), sql, parameters)


def _command(name: str, out: Location, *arguments: str) -> Run:
    """In its own process, so that Prefect's settings, logging and signals never touch the caller's."""
    command = [
        sys.executable,
        "-X",
        "utf8",
        "-P",
        "-m",
        "adequa",
        name,
        "--json",
        f"--out={Path(out)}",
        *arguments,
    ]
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        check=False,
    )
    if done.returncode:
        message = f"\n{done.stderr}".split("\nError: ", 1)[-1].strip()
        raise (InputError if done.returncode == 2 else RunError)(message)
    return open_run(json.loads(done.stdout)["run_id"], out=out)


def _as_toml(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return (
            "{" + ", ".join(f"{_as_toml(str(key))} = {_as_toml(item)}" for key, item in value.items()) + "}"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, PathLike):
        return _as_toml(str(Path(value).absolute()))
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    raise InputError(
        f"{value!r} cannot be the value of a study's key. Give a number, text, date, list or dict."
    )
