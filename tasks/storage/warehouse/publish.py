"""Loads the runs into the standby, and publishes it. Analysts see all of a load or none of it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.warehouse.connection import read_only
from adequa.tasks.storage.warehouse.store import Store, has_writer
from adequa.tasks.storage.warehouse.swap import swap, tidy


def require_usable(out: Path) -> None:
    """Refuse a results folder that DuckDB cannot write in, or whose warehouse is newer than this code."""
    store = Store(out.resolve())
    if "?" in str(store.out.relative_to(store.out.anchor)):
        raise InputError(f"DuckDB cannot write in {store.out}, since it has a ?. Give another --out.")
    for path in (store.published, *store.copies()[-1:]):
        # A file that cannot be opened is in use, or is not ours and will be set aside.
        if path.exists() and not has_writer(path):
            with suppress(duckdb.Error):
                read_only(path).close()


def load_runs(out: Path, from_scratch: bool = False) -> None:
    """Bring the standby up to date. Adequa's own commands read it from then on."""
    from adequa.tasks.storage.warehouse.standby import refresh

    store = Store(out.resolve())
    with _writing(store), store.locked():
        require_usable(out)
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
        with suppress(RunError), _writing(store), store.locked(seconds=0):
            return _publish(store, keep_standby=True)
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
    notices = [f"An earlier warehouse had changes that are not Adequa's. It is kept as {p}." for p in edited]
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
            "Mend the cause, such as a full disk, and run `adequa rerun`."
        ) from None
