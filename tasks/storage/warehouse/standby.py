"""Keeps a private copy of the warehouse up to date.

The standby is the file that was published last time, so it lacks only the latest runs, and bringing it up to
date takes no longer as runs pile up. While the warehouse is small, a copy of the published file is quicker.
"""

import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from adequa.tasks.storage.folder.files import flush, unfinished_beside
from adequa.tasks.storage.warehouse.connection import attach
from adequa.tasks.storage.warehouse.contents import snapshots
from adequa.tasks.storage.warehouse.load import load, loaded_revisions
from adequa.tasks.storage.warehouse.store import Store, clean_stamp, has_writer, log_of

# Copying a byte of the file is at least this many times quicker than loading it.
_COPY_SPEED = 10


def refresh(store: Store, from_scratch: bool = False) -> Path:
    """A closed file that holds exactly what the runs' files say. The caller holds the store's lock."""
    store.record_format()
    shots = snapshots(store.out)
    wanted = {shot.run.run_id: shot.revision for shot in shots}
    draft = unfinished_beside(store.waiting)
    try:
        for source in [] if from_scratch else _sources(store):
            loaded = _revisions(source)
            if loaded == wanted and source != store.published:
                return source
            if loaded is not None and _take(source, draft, source != store.published):
                break
        load(draft, shots)
        flush(draft)
        return draft.rename(store.name_for(str(clean_stamp(draft))))
    finally:
        draft.unlink(missing_ok=True)
        log_of(draft).unlink(missing_ok=True)


def _sources(store: Store) -> list[Path]:
    """The files that no analyst has changed or is changing, best first."""
    sources = store.untouched_copies()[::-1]
    sources = [path for path in sources if not has_writer(path)]
    if store.published_is_untouched() and not has_writer(store.published):
        size = store.published.stat().st_size
        lacking = size - sources[0].stat().st_size if sources else size
        # A standby that waits is ahead of the published file, even if a rebuild has left it smaller.
        is_quicker = size < _COPY_SPEED * lacking and not store.waiting.exists()
        sources.insert(0 if is_quicker else len(sources), store.published)
    return sources


def is_behind(store: Store) -> bool:
    """Whether the next load would start from a standby that lacks published runs."""
    return store.published.exists() and _sources(store)[:1] not in ([], [store.published])


def _revisions(path: Path) -> dict[str, str] | None:
    with suppress(duckdb.Error):
        return loaded_revisions(path)
    return None


def _take(source: Path, draft: Path, may_move: bool) -> bool:
    """Move a file that nobody has open, and copy any other. False if it changed while it was copied."""
    if may_move and source.stat().st_nlink == 1:
        # Renamed first, so that nobody can open it between the test and the load.
        with suppress(PermissionError):
            source.rename(draft)
            if not _has_reader(draft):
                return True
            draft.rename(source)
    stamp = clean_stamp(source.resolve())
    shutil.copyfile(source, draft)
    if stamp is None or clean_stamp(source.resolve()) != stamp:
        draft.unlink()
    return draft.exists()


def _has_reader(path: Path) -> bool:
    with suppress(duckdb.IOException), attach(path, "READ_WRITE"):
        return False
    return True
