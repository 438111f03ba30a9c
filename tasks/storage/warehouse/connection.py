"""Opens a DuckDB file, offline."""

from pathlib import Path

import duckdb

from adequa.engine.errors import InputError
from adequa.sql.version import SCHEMA_VERSION

Connection = duckdb.DuckDBPyConnection


def attach(path: Path, options: str) -> Connection:
    """A database of its own. Connecting by path would share one that is open on a file since replaced."""
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    connection = duckdb.connect(config={**offline, "temp_directory": ""})
    try:
        connection.execute(f"ATTACH {quoted_path(path)} AS warehouse (TYPE duckdb, {options}); USE warehouse")
        connection.execute("SET enable_progress_bar = false")
    except duckdb.Error:
        connection.close()
        raise
    return connection


def quoted_path(path: Path) -> str:
    """ATTACH takes no parameters."""
    return "'" + str(path.absolute()).replace("'", "''") + "'"


def read_only(path: Path) -> Connection:
    """A connection that can change nothing and reach no other file. A newer schema is refused."""
    connection = attach(path, "READ_ONLY")
    try:
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        if (found := version(connection)) > SCHEMA_VERSION:
            raise InputError(
                f"{path} has schema version {found}, and this Adequa knows only up to {SCHEMA_VERSION}. "
                "Upgrade Adequa, or give another --out."
            )
    except (duckdb.Error, InputError):
        connection.close()
        raise
    return connection


def version(connection: Connection) -> int:
    return int(connection.execute("SELECT coalesce(max(version), 0) FROM schema_version").fetchall()[0][0])
