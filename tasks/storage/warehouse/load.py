"""Brings a private DuckDB file into step with the runs' files, loading only what has changed."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
from sqlalchemy import String

from adequa.engine.errors import InputError
from adequa.sql import schema
from adequa.sql.tables.inputs import OTHER_COLUMNS
from adequa.sql.version import SCHEMA_VERSION
from adequa.tasks.storage.folder.damage import damage_beside_parts, in_words, part_damage
from adequa.tasks.storage.folder.files import DamageError
from adequa.tasks.storage.warehouse.connection import Connection, attach, read_only
from adequa.tasks.storage.warehouse.contents import Snapshot, contents, damaged_contents
from adequa.tasks.storage.warehouse.store import DAMAGED

_LOADING: dict[str, int | str] = {
    # Vacuuming would rewrite earlier runs, to fill their last row groups.
    "max_vacuum_tasks": 0,
    # Left alone, DuckDB keeps all that it has written in memory.
    "memory_limit": "256MB",
    "write_buffer_row_group_count": 1,
    "threads": 2,
}


def loaded_revisions(path: Path) -> dict[str, str] | None:
    """The revision of each run in a file, or None if the file's schema is not today's."""
    with read_only(path) as connection:
        if connection.execute("SELECT fingerprint FROM schema_version").fetchall() != [
            (schema.fingerprint(),)
        ]:
            return None
        return dict(connection.execute("SELECT run_id, revision FROM loaded_runs").fetchall())


def load(path: Path, snapshots: Sequence[Snapshot]) -> None:
    """Create the file if it is not there. A file that this fails on must be thrown away."""
    is_new = not path.exists()
    # The oldest storage format lets analysts' older clients open the file.
    with attach(path, "STORAGE_VERSION 'v1.0.0'") as connection:
        for name, value in (_LOADING | {"temp_directory": f"{path}.tmp"}).items():
            connection.execute(f"SET {name} = ?", [value])
        if is_new:
            create_schema(connection)
        loaded = dict(connection.execute("SELECT run_id, revision FROM loaded_runs").fetchall())
        wanted = {shot.run.run_id: shot.revision for shot in snapshots}
        for run_id, _ in sorted(loaded.items() - wanted.items()):
            for name in schema.run_tables():
                connection.execute(f'DELETE FROM "{name}" WHERE run_id = ?', [run_id])
        for shot in snapshots:
            if loaded.get(shot.run.run_id) != shot.revision:
                _load_run(connection, shot)
        # Closing would checkpoint too, but would swallow an error such as a full disk.
        connection.execute("CHECKPOINT")


def create_schema(connection: Connection) -> None:
    connection.begin()
    connection.execute(";\n".join(schema.statements()))
    for view in schema.views():
        columns = connection.sql(f'FROM "{view.name}"').columns
        connection.execute(";\n".join(schema.view_column_statement(view, column) for column in columns))
    connection.execute("INSERT INTO schema_version VALUES (?, ?)", [SCHEMA_VERSION, schema.fingerprint()])
    connection.commit()


def _load_run(connection: Connection, shot: Snapshot) -> None:
    """A damaged run is loaded as incomplete, and stops no other."""
    run = shot.run
    connection.begin()
    try:
        if damage := damage_beside_parts(run):
            raise DamageError(in_words(run, damage))
        for name, rows in contents(shot):
            _insert(connection, name, run.run_id, rows)
        is_sound = not any(part_damage(run, run.parts / name) for name in shot.part_names)
    except (DamageError, OSError, pa.ArrowInvalid) as error:
        connection.rollback()
        connection.begin()
        for name, rows in damaged_contents(run, str(error)):
            _insert(connection, name, run.run_id, rows)
        is_sound = False
    revision = shot.revision if is_sound else DAMAGED
    connection.execute("INSERT INTO loaded_runs VALUES (?, ?)", [run.run_id, revision])
    connection.commit()


def _insert(connection: Connection, name: str, run_id: str, rows: pa.Table) -> None:
    """Columns go by name. The user's own become JSON, and their headings never enter the statement."""
    if not len(rows):
        return
    declared = schema.run_tables().get(name)
    known = set() if declared is None else set(declared.c.keys()) - {"run_id", OTHER_COLUMNS}
    if declared is not None and OTHER_COLUMNS in declared.c:
        # An earlier release kept as the user's text any column that has since become a standard one.
        texts = {field.name for field in rows.schema if field.type in (pa.string(), pa.large_string())}
        known -= {column for column in known & texts if not isinstance(declared.c[column].type, String)}
    places = {column: f"c{place}" for place, column in enumerate(rows.column_names)}
    others = [column for column in places if column not in known]
    if declared is None or (others and OTHER_COLUMNS not in declared.c):
        raise InputError(
            f"Run {run_id} has columns of {name} that this Adequa does not know: {', '.join(others)}. "
            f"Upgrade Adequa, or remove the run with `adequa remove {run_id}`."
        )
    selected = ["? AS run_id", *(f'{places[column]} AS "{column}"' for column in places if column in known)]
    if others:
        pairs = ", ".join(f"?, {places[column]}" for column in others)
        selected.append(f"json_object({pairs}) AS {OTHER_COLUMNS}")
    # DuckDB finds this variable by its name. A registered view would hold the rows until the commit.
    incoming = rows.rename_columns(list(places.values()))  # noqa: F841
    connection.execute(
        f'INSERT INTO "{name}" BY NAME SELECT {", ".join(selected)} FROM incoming', [run_id, *others]
    )
