"""What the warehouse should hold for one run, table by table, from the run's files alone."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from adequa.engine.errors import InputError
from adequa.tasks.storage.folder import history, parts
from adequa.tasks.storage.folder.checksums import file_hash
from adequa.tasks.storage.folder.files import DamageError, finished_folders
from adequa.tasks.storage.folder.frozen import read_manifest, scenario_names
from adequa.tasks.storage.folder.run_folder import (
    COMPLETE,
    INCOMPLETE,
    LOST,
    RUNNING,
    STOPPED,
    Conclusion,
    RunFolder,
    list_runs,
)
from adequa.tasks.storage.folder.tables import declared, read_table, stored_tables

ROWS_AT_ONCE = 122_880  # one row group of DuckDB
_INPUTS = ("holdings", "asset_cells", "policies", "cells", "findings", "reconciliation")


@dataclass(frozen=True)
class Snapshot:
    """A run as of its last conclusion. With none, it shows its scenarios' status and no results."""

    run: RunFolder
    conclusion: Conclusion | None
    status: str
    part_names: list[str]
    additions: Sequence[Path] = ()

    @property
    def revision(self) -> str:
        if self.conclusion is None:
            state = [f"{self.status}-{len(self.part_names)}"]
        else:
            state = [folder.name for folder in (self.conclusion.path, *self.additions)]
        with suppress(OSError):
            state.append(file_hash(self.run.path / history.HISTORY)[:8])
        return " ".join(state)


def snapshots(out: Path) -> list[Snapshot]:
    return [snapshot(run) for run in list_runs(out) if run.frozen.exists() or run.conclusions.exists()]


def snapshot(run: RunFolder) -> Snapshot:
    if conclusion := run.last_conclusion():
        return Snapshot(run, conclusion, conclusion.status, conclusion.parts, run.added())
    if run.is_running():
        return Snapshot(run, None, RUNNING, [])
    return Snapshot(run, None, INCOMPLETE, [part.name for part in finished_folders(run.parts)])


def contents(shot: Snapshot) -> Iterator[tuple[str, pa.Table]]:
    """Rows for each table, in pieces of bounded size."""
    run, conclusion = shot.run, shot.conclusion
    found = parts.scenario_statuses(run, scenario_names(run), shot.part_names)
    complete = sum(entry.status == COMPLETE for entry in found)
    status, error = (
        shot.status,
        conclusion.error if conclusion else None if shot.status == RUNNING else STOPPED,
    )
    if status == COMPLETE and complete < len(found):
        status, error = INCOMPLETE, LOST
    yield "runs", declared("runs", _run_row(run, status, error, len(found), complete))
    yield "run_history", declared("run_history", _history(run))
    yield "scenario_status", declared("scenario_status", parts.status_frame(found))
    for name, path in stored_tables(run.frozen).items():
        yield name, read_table(path)
    if conclusion is None:
        return
    for name in _INPUTS:
        with pq.ParquetFile(run.frozen / "inputs" / f"{name}.parquet") as file:
            yield from ((name, pa.table(rows)) for rows in file.iter_batches(ROWS_AT_ONCE))
    conclusions = [conclusion.path, *shot.additions] if status == COMPLETE else []
    for folder in (run.description, *conclusions):
        yield from ((name, read_table(path)) for name, path in stored_tables(folder).items())
    for name in parts.result_names(found):
        yield from ((name, rows) for rows in _gathered(parts.result_rows(found, name)))


def damaged_contents(run: RunFolder, error: str) -> Iterator[tuple[str, pa.Table]]:
    """A damaged run shows only that it is there, and whatever can still be said of it."""
    row: dict[str, Any] = {"status": INCOMPLETE, "error": error}
    for facts in (_of_request, _of_manifest):
        with suppress(DamageError, InputError, OSError, TypeError):
            row |= facts(run)
    yield "runs", declared("runs", pd.DataFrame([row]))


def _run_row(run: RunFolder, status: str, error: str | None, asked: int, complete: int) -> pd.DataFrame:
    row = {"status": status, "error": error, "scenario_count": asked, "complete_count": complete}
    is_final = history.final_mark(run.path) is not None
    return pd.DataFrame([row | _of_request(run) | _of_manifest(run) | {"is_final": is_final}])


def _of_request(run: RunFolder) -> dict[str, Any]:
    request = run.request()
    return {
        "started_at": datetime.fromisoformat(request.started_at).replace(tzinfo=None),
        "study_file": request.study_file,
        "format_version": run.format_version(),
    }


def _of_manifest(run: RunFolder) -> dict[str, Any]:
    manifest = read_manifest(run)
    return {
        "name": manifest.name,
        "valuation_date": datetime.fromisoformat(manifest.valuation_date).date(),
        "study": json.dumps(manifest.study),
        "seeds": json.dumps(manifest.seeds),
        "versions": json.dumps(manifest.versions),
        "code_hash": manifest.code_hash,
        "resolved_study": json.dumps(manifest.resolved) if manifest.resolved else None,
        "code_commit": manifest.commit,
        "libraries": json.dumps(manifest.libraries) if manifest.libraries else None,
    }


def _history(run: RunFolder) -> pd.DataFrame:
    rows = [
        (number, datetime.fromisoformat(one.at).replace(tzinfo=None), one.event, one.name, one.note)
        for number, one in enumerate(history.events(run.path), start=1)
    ]
    return pd.DataFrame(rows, columns=["number", "done_at", "event", "name", "note"])


def _gathered(pieces: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Small parts joined, since each insert has a cost of its own."""
    held, rows = [], 0
    for piece in pieces:
        held.append(piece)
        rows += len(piece)
        if rows >= ROWS_AT_ONCE // 4:
            yield pa.concat_tables(held, promote_options="default")
            held, rows = [], 0
    if held:
        yield pa.concat_tables(held, promote_options="default")
