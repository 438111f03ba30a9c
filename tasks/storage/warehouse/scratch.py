"""A warehouse for one process, made in the temporary folder from a results folder that is left alone.

It serves a folder that cannot be written, and one that an earlier release must still be able to open.
"""

import functools
import hashlib
import tempfile
from pathlib import Path

from adequa.tasks.storage.folder.files import unfinished_beside
from adequa.tasks.storage.warehouse.contents import snapshots
from adequa.tasks.storage.warehouse.load import load


def scratch_copy(out: Path) -> Path:
    """It is made again only when a run changes, and is removed when the process ends."""
    shots = snapshots(out)
    state = repr((out, [(shot.run.run_id, shot.revision) for shot in shots]))
    path = Path(_folder().name, f"{hashlib.sha256(state.encode()).hexdigest()[:16]}.duckdb")
    if not path.exists():
        draft = unfinished_beside(path)
        load(draft, shots)
        draft.replace(path)
    return path


@functools.cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="adequa-", ignore_cleanup_errors=True)
