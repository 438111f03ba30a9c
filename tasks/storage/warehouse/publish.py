"""Loads the runs into the standby, and publishes it. Analysts see all of a load or none of it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.folder.run_folder import list_runs
from adequa.tasks.storage.warehouse.connection import Connection, read_only
from adequa.tasks.storage.warehouse.store import Store, has_writer
from adequa.tasks.storage.warehouse.swap import swap, tidy


def require_usable(out: Path) -> None:
    """Refuse a results folder that DuckDB cannot write in, or whose warehouse is newer than this code."""
    store = Store(out.resolve())
    if "?" in str(store.out.relative_to(store.out.anchor)):
        raise InputError(f"DuckDB cannot write in {store.out}, since it has a ?. Give another --out.")
    require_known_schema(store)


def require_known_schema(store: Store) -> None:
    store.is_current()  # refuses a later format
    for path in (store.published, *store.copies()[-1:]):
        # A file that cannot be opened is in use, or is not ours and will be set aside.
        if path.exists() and not has_writer(path):
            with suppress(duckdb.Error):
                read_only(path).close()


def foreign_runs(store: Store) -> list[str]:
    """The ended runs in the published file that this folder lacks, as when it was copied from another."""
    if store.published.exists() and not has_writer(store.published):
        with suppress(duckdb.Error), read_only(store.published) as connection:
            return strangers_in(connection, store)
    return []


def strangers_in(connection: Connection, store: Store) -> list[str]:
    ended = connection.execute("SELECT run_id FROM runs WHERE status <> 'running'").fetchall()
    return sorted({run_id for (run_id,) in ended} - {run.run_id for run in list_runs(store.out)})


def disown_foreign(store: Store) -> None:
    """Have such a file set aside at the next publish, and not used. The caller holds the store's lock."""
    # While a publish waits, the file may still hold runs that have just been removed.
    if not store.waiting.exists() and foreign_runs(store):
        store.record_format()
        store.record_published()


def load_runs(out: Path, from_scratch: bool = False) -> None:
    """Bring the standby up to date. Adequa's own commands read it from then on."""
    from adequa.tasks.storage.warehouse.standby import refresh

    store = Store(out.resolve())
    with _writing(store), store.locked():
        require_usable(out)
        disown_foreign(store)
        fresh = refresh(store, from_scratch)
        store.waiting.touch()
        if from_scratch:
            for path in store.untouched_copies():
                if path != fresh and not has_writer(path):
                    with suppress(PermissionError):
                        path.unlink()


def ready_standby(out: Path) -> None:
    """Load earlier runs ahead of time, so that a run's own load is all that is left at its end."""
    from adequa.tasks.storage.warehouse.standby import is_behind, refresh

    store = Store(out.resolve())
    # The load itself will meet any fault again, and report it.
    with suppress(InputError, RunError), _writing(store), store.locked(seconds=0):
        if is_behind(store):
            refresh(store)


def publish(out: Path, keep_standby: bool = True) -> list[str]:
    """Publish what is loaded, if anything is. Gives what the user should be told."""
    store = Store(out.resolve())
    with _writing(store), store.locked():
        return _publish(store, keep_standby) if store.waiting.exists() else []


def publish_if_waiting(out: Path) -> list[str]:
    """For commands that only read: they neither wait for another process, nor fail over this."""
    store = Store(out.resolve())
    if store.waiting.exists():
        if store.is_current():
            with suppress(RunError), _writing(store), store.locked(seconds=0):
                return _publish(store, keep_standby=True)
    elif list_runs(out) and (strangers := foreign_runs(store)):
        return [
            f"{store.published} has runs that this folder lacks, such as {strangers[0]}, so it may be "
            "another folder's. Adequa's commands read the runs' own files. `adequa rebuild` sets it aside."
        ]
    return []


def _publish(store: Store, keep_standby: bool) -> list[str]:
    from adequa.tasks.storage.warehouse.standby import refresh

    require_usable(store.out)
    fresh = refresh(store)
    edited = tidy(store, fresh)
    swapped = swap(store, fresh)
    if swapped:
        store.waiting.unlink(missing_ok=True)
        usable = store.untouched_copies()
        edited += tidy(store, usable[-1] if usable and keep_standby else None)
    notices = [
        f"An earlier warehouse had been edited, or was not this folder's. It is kept as {path}."
        for path in edited
    ]
    if not swapped:
        notices.append(
            f"{store.published} is in use and cannot be replaced here yet. The new warehouse is {fresh}, "
            "and Adequa's commands read it. Once the old one is closed, `adequa status` puts it in place."
        )
    return notices


@contextmanager
def _writing(store: Store) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise RunError(
            f"The warehouse in {store.out} could not be written: {error}. The published one is as it was. "
            "Mend the cause, such as a full disk or a read-only folder. Then `adequa rerun` finishes a run, "
            "and `adequa rebuild` makes the warehouse again."
        ) from None
