"""Tells someone who queries the warehouse where it and the runs' files have parted."""

from pathlib import Path

from adequa.tasks.storage.folder.damage import folder_damage, in_words
from adequa.tasks.storage.folder.run_folder import RunFolder, list_runs
from adequa.tasks.storage.warehouse.connection import Connection
from adequa.tasks.storage.warehouse.store import DAMAGED


def doubts(out: Path, connection: Connection) -> list[str]:
    """Only each run's verdict is held to its checksums, since reading every file would slow every query."""
    with connection.cursor() as own:
        loaded = dict(own.execute("SELECT run_id, revision FROM warehouse.loaded_runs").fetchall())
    found = ((run, _doubt(run, loaded.get(run.run_id, ""))) for run in list_runs(out))
    return [f"Run {run.run_id} {doubt}" for run, doubt in found if doubt]


def _doubt(run: RunFolder, revision: str) -> str | None:
    if revision == DAMAGED:
        return "was damaged when it was loaded. See `adequa verify`. Once it is restored, `adequa rebuild`."
    conclusion = run.last_conclusion()
    if conclusion is None:
        return None
    if not revision.startswith(conclusion.path.name):
        return None if run.is_running() else "is not loaded as it last ended. `adequa rebuild` loads it."
    if damage := folder_damage(run, conclusion.path):
        return f"shows the figures that were loaded while it was sound. {in_words(run, damage)}"
    return None
