"""Rebuilds the warehouse from the runs' files, and removes runs."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from adequa.tasks.storage.folder.files import clear_unfinished, discard_folder
from adequa.tasks.storage.folder.run_folder import RunFolder
from adequa.tasks.storage.warehouse.publish import load_runs, publish, require_usable
from adequa.tasks.storage.warehouse.store import Store


def rebuild(out: Path) -> list[str]:
    """Publish a new file, with nothing taken from the old. Gives what the user should be told."""
    load_runs(out, from_scratch=True)
    return publish(out, keep_standby=False)


def remove_runs(out: Path, runs: Sequence[RunFolder]) -> list[str]:
    """Delete the runs' files, and rebuild so that no trace of them is left in the warehouse's free space."""
    require_usable(out)
    store = Store(out.resolve())
    with ExitStack() as held:
        for run in runs:
            held.enter_context(run.claimed())
        held.enter_context(store.locked())
        store.waiting.touch()
        clear_unfinished(store.out / "runs")
        for run in runs:
            discard_folder(run.path)
    return rebuild(out)
