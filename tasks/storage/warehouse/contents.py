"""What the warehouse should hold for one run, table by table, from the run's files alone."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from adequa.tasks.storage.folder import parts
from adequa.tasks.storage.folder.files import finished_folders
from adequa.tasks.storage.folder.frozen import read_manifest, scenario_names
from adequa.tasks.storage.folder.run_folder import (
    COMPLETE,
    INCOMPLETE,
    LOST,
    RUNNING,
    STOPPED,
    Conclusion,
    RunFolder,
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
            return f"{self.status}-{len(self.part_names)}"
        return " ".join(folder.name for folder in (self.conclusion.path, *self.additions))


def snapshot(run: RunFolder) -> Snapshot:
    if conclusion := run.last_conclusion():
        return Snapshot(run, conclusion, conclusion.status, conclusion.parts, finished_folders(run.additions))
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


def _run_row(run: RunFolder, status: str, error: str | None, asked: int, complete: int) -> pd.DataFrame:
    request, manifest = run.request(), read_manifest(run)
    row = {
        "name": manifest.name,
        "valuation_date": datetime.fromisoformat(manifest.valuation_date).date(),
        "status": status,
        "started_at": datetime.fromisoformat(request.started_at).replace(tzinfo=None),
        "scenario_count": asked,
        "complete_count": complete,
        "error": error,
        "study_file": request.study_file,
        "study": json.dumps(manifest.study),
        "seeds": json.dumps(manifest.seeds),
        "versions": json.dumps(manifest.versions),
        "code_hash": manifest.code_hash,
    }
    return pd.DataFrame([row])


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
