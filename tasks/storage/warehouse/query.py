"""Reads the warehouse, and never changes it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from adequa.engine.errors import InputError
from adequa.sql.version import SCHEMA_VERSION
from adequa.tasks.storage.folder.files import FORMAT_VERSION, can_write_in
from adequa.tasks.storage.folder.run_folder import RunFolder, list_runs
from adequa.tasks.storage.warehouse.connection import Connection, read_only, version
from adequa.tasks.storage.warehouse.publish import require_known_schema, require_usable, strangers_in
from adequa.tasks.storage.warehouse.store import Store

if TYPE_CHECKING:
    import pandas as pd

_PIVOT_STEPS = ("CREATE", "TRANSACTION")
_MAKE_AGAIN = "If the warehouse is damaged, `adequa rebuild` makes it again from the runs' files."


@contextmanager
def open_warehouse(out: Path) -> Iterator[Connection]:
    """A read-only connection to one state of the warehouse, even while an analyst has it open for writing."""
    with _connect(Store(out.resolve())) as connection:
        yield connection


def query(out: Path, sql: str, parameters: Sequence[Any] = ()) -> "pd.DataFrame":
    with answer(out, sql, parameters) as result:
        return result.df()


@contextmanager
def answer(out: Path, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Connection]:
    """Run a user's query, and give the connection to fetch its rows from."""
    with open_warehouse(out) as connection:
        try:
            _require_one_query(connection, sql)
            yield connection.execute(sql, list(parameters) or None)
        except duckdb.PermissionException:
            raise InputError("A query can read the warehouse only, and no other file.") from None
        except duckdb.IOException as error:
            raise InputError(f"The query failed. {error}. {_MAKE_AGAIN}") from None
        except duckdb.Error as error:
            raise InputError(f"The query failed. {error}") from None


def has_loaded(run: RunFolder) -> bool:
    """Whether queries show the run as it last ended."""
    conclusion, store = run.last_conclusion(), Store(run.out)
    if conclusion is None:
        return False
    if not can_write_in(store.out) or (not store.is_current() and run.format_version() < FORMAT_VERSION):
        return True  # nothing could or should be published, and queries can read the run's own files
    if not (store.published.exists() or store.waiting.exists()):
        return False
    sql = "SELECT 1 FROM loaded_runs WHERE run_id = ? AND starts_with(revision, ?)"
    with answer(run.out, sql, [run.run_id, conclusion.path.name]) as result:
        return bool(result.fetchall())


def _require_one_query(connection: Connection, sql: str) -> None:
    # For a PIVOT, DuckDB adds steps of its own that have no text.
    statements = connection.extract_statements(sql)
    kinds = [one.type.name for one in statements if one.query or one.type.name not in _PIVOT_STEPS]
    if len(kinds) != 1:
        raise InputError('Give one query, such as "SELECT * FROM runs".')
    # EXPLAIN ANALYZE runs its statement, whatever that is.
    if kinds != ["SELECT"] and not (kinds == ["EXPLAIN"] and "analy" not in sql.lower()):
        raise InputError(f"The warehouse is read-only: give a SELECT, not {kinds[0]}.")


def _connect(store: Store) -> Connection:
    if not any(run.frozen.exists() for run in list_runs(store.out)) and not store.waiting.exists():
        return _lone_copy(store)
    if not store.waiting.exists() and store.published_is_untouched():
        with suppress(duckdb.Error), ExitStack() as unless_used:
            connection = unless_used.enter_context(read_only(store.published))
            if version(connection) == SCHEMA_VERSION and _is_in_step(connection, store):
                unless_used.pop_all()
                return connection
    # The published file is out of date, edited, lost, another folder's, or locked by a writer.
    from adequa.tasks.storage.warehouse.scratch import scratch_copy
    from adequa.tasks.storage.warehouse.standby import refresh

    try:
        if store.is_current() and can_write_in(store.folder):
            with store.locked():
                require_usable(store.out)
                return read_only(refresh(store))
        require_known_schema(store)
        return read_only(scratch_copy(store.out))
    except (OSError, duckdb.Error) as error:
        raise InputError(f"The warehouse in {store.out} cannot be opened: {error}") from None


def _is_in_step(connection: Connection, store: Store) -> bool:
    """Whether it has no other folder's run and, where nothing can be published, each of this one's."""
    if strangers_in(connection, store):
        return False
    loaded = {run_id for (run_id,) in connection.execute("SELECT run_id FROM runs").fetchall()}
    return all(run.run_id in loaded for run in list_runs(store.out)) or can_write_in(store.out)


def _lone_copy(store: Store) -> Connection:
    if not store.published.exists():
        raise InputError(f"There is no warehouse in {store.out}. Use `adequa run`, or give another --out.")
    try:
        return read_only(store.published)
    except duckdb.Error as error:
        raise InputError(f"{store.published} cannot be opened: {error}") from None
