"""The results of one task, and what the parts together say about each scenario.

A part is never changed. For a scenario that is in several, the latest counts.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adequa.tasks.storage.folder.damage import PART_RECORD, part_damage
from adequa.tasks.storage.folder.files import finished_folders, read_record, whole_folder, write_record
from adequa.tasks.storage.folder.run_folder import COMPLETE, RunFolder
from adequa.tasks.storage.folder.tables import read_table, stored_tables, write_tables

FAILED, MISSING = "failed", "missing"


@dataclass(frozen=True, slots=True)
class ScenarioStatus:
    """Whether one scenario is complete, failed or missing, and the part that says so."""

    scenario: str
    status: str = MISSING
    attempts: int = 0
    error: str | None = None
    part: Path | None = None


def part_names(run: RunFolder, count: int) -> list[str]:
    """Names for the parts of a new attempt, which sort after all that are there."""
    folders = [*finished_folders(run.parts), *finished_folders(run.conclusions)]
    attempt = 1 + max((int(folder.name.partition("-")[0]) for folder in folders), default=0)
    return [f"{attempt:04}-{number:06}" for number in range(1, count + 1)]


def write_part(
    part: Path,
    scenarios: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    failures: Mapping[str, str],
    attempts: int,
) -> None:
    with whole_folder(part) as draft:
        write_tables(draft, tables)
        sizes = {path.name: path.stat().st_size for path in stored_tables(draft).values()}
        record = {"scenarios": list(scenarios), "failures": dict(failures), "attempts": attempts}
        write_record(draft / PART_RECORD, record | {"bytes": sizes})


def scenario_statuses(
    run: RunFolder, scenarios: Sequence[str], parts: Sequence[str] | None = None
) -> list[ScenarioStatus]:
    """Each scenario's status in the named parts, by default all. A damaged part counts for none."""
    found = {name: ScenarioStatus(name) for name in scenarios}
    folders = finished_folders(run.parts) if parts is None else [run.parts / name for name in parts]
    for part in (part for part in folders if not part_damage(run, part)):
        record = read_record(part / PART_RECORD)
        for name in record["scenarios"]:
            error = record["failures"].get(name)
            status = COMPLETE if error is None else FAILED
            found[name] = ScenarioStatus(name, status, found[name].attempts + record["attempts"], error, part)
    return list(found.values())


def status_frame(found: Sequence[ScenarioStatus]) -> pd.DataFrame:
    rows = [(entry.scenario, entry.status, entry.attempts, entry.error) for entry in found]
    return pd.DataFrame(rows, columns=["scenario", "status", "attempts", "error"])


def result_names(found: Sequence[ScenarioStatus]) -> list[str]:
    parts = {entry.part for entry in found if entry.part}
    return sorted({name for part in parts for name in stored_tables(part)})


def result_rows(found: Sequence[ScenarioStatus], table: str) -> Iterator[pa.Table]:
    """A table's rows for the complete scenarios, a part at a time.

    They come in the scenarios' order however the work was split, so that even sums over them repeat exactly.
    """
    complete = (entry for entry in found if entry.status == COMPLETE)
    for part, group in groupby(complete, key=lambda entry: entry.part):
        if part is None or (path := stored_tables(part).get(table)) is None:
            continue
        rows = read_table(path)
        places = pc.index_in(rows["scenario"], pa.array([entry.scenario for entry in group]))
        # The sort is stable, and puts the other scenarios' rows last.
        yield rows.take(pc.sort_indices(places)[: len(places) - places.null_count])


def result_frame(found: Sequence[ScenarioStatus], table: str) -> pd.DataFrame | None:
    pieces = list(result_rows(found, table))
    return pa.concat_tables(pieces, promote_options="default").to_pandas() if pieces else None
