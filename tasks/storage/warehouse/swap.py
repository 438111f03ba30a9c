"""Puts a finished file in the place of warehouse.duckdb, whoever has the old one open.

A client that has a file open for writing may at any time write its log to the name it opened plus `.wal`,
and DuckDB replays that log into whatever file then has the name. So while such a client lives, the name is
never given to another file. It becomes a link, since DuckDB keeps the log beside a link's target. Where
links are not allowed, the swap waits.
"""

import os
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from adequa.tasks.storage.folder.files import unfinished_beside
from adequa.tasks.storage.warehouse.store import (
    Store,
    clean_stamp,
    has_writer,
    log_of,
    stamp_in_name,
    writers_shut_out,
)

_DISPLACED = "displaced"
"""The ending of a file that was replaced under a writer, whose log still goes by the published name."""


def swap(store: Store, fresh: Path) -> bool:
    """False if the swap must wait for a client to close the published file."""
    published, before = store.published, store.published_stamps()
    is_plain_file = published.is_file() and not published.is_symlink()
    stamp = clean_stamp(published) if is_plain_file else None
    outgoing_stamp = stamp if stamp in before else before[-1] if before else "unknown"
    store.record_published(*before[-1:], stamp_in_name(fresh))
    outgoing, log = None, log_of(published)
    # Before DuckDB 1.5, a writer that came in by the link also logs under the published name.
    log_name_taken = any(store.folder.glob(f"[0-9]*.{_DISPLACED}")) or any(map(has_writer, store.copies()))
    with writers_shut_out(published) as no_writer:
        try:
            if is_plain_file:
                outgoing = store.name_for(str(outgoing_stamp), "duckdb" if no_writer else _DISPLACED)
                _keep(published, outgoing, precious=no_writer and stamp not in before, held=not no_writer)
            if log_name_taken or not no_writer:
                _link(store, fresh)
            else:
                if log.exists():  # left by a client that crashed
                    log.rename(log_of(outgoing or store.name_for("unknown")))
                os.replace(fresh, published)
        except OSError:
            if outgoing:
                outgoing.unlink(missing_ok=True)
                if log_of(outgoing).exists():
                    log_of(outgoing).rename(log)
            store.record_published(*before)
            return False
    store.record_published(stamp_in_name(fresh))
    return True


def tidy(store: Store, standby: Path | None) -> list[Path]:
    """Remove the copies that are no longer needed. Those that analysts wrote to are set aside, and listed."""
    set_aside = []
    for path in [*store.folder.glob(f"[0-9]*.{_DISPLACED}"), *store.copies()]:
        if store.published.exists() and path.samefile(store.published):  # from a swap that was cut short
            if log_of(path).exists():
                log_of(path).rename(log_of(store.published))
            path.unlink()
        elif path != standby and not has_writer(path):
            log = log_of(store.published if path.suffix == f".{_DISPLACED}" else path)
            with suppress(PermissionError):  # Windows, while a reader has it open
                if log.exists() or clean_stamp(path) != stamp_in_name(path):
                    set_aside.append(_set_aside(store, path, log))
                else:
                    path.unlink()
    return set_aside


def _keep(published: Path, outgoing: Path, precious: bool, held: bool) -> None:
    """Give the outgoing file a second name, so that the published name is never without a file."""
    try:
        os.link(published, outgoing)
    except OSError:
        if held:
            raise
        if precious:
            shutil.copyfile(published, outgoing)


def _link(store: Store, fresh: Path) -> None:
    link = unfinished_beside(fresh)
    os.symlink(fresh.relative_to(store.out), link)
    os.replace(link, store.published)


def _set_aside(store: Store, path: Path, log: Path) -> Path:
    target = store.out / "edited" / f"warehouse_{datetime.now(UTC):%Y%m%d_%H%M%S_%f}.duckdb"
    target.parent.mkdir(exist_ok=True)
    if log.exists():
        log.rename(log_of(target))
    return path.rename(target)
