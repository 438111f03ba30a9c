"""Rebuilds the warehouse from the runs' files, and removes runs."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from adequa.tasks.storage.folder.files import clear_unfinished, discard_folder
from adequa.tasks.storage.folder.reports import users_files
from adequa.tasks.storage.folder.run_folder import RunFolder
from adequa.tasks.storage.warehouse.publish import disown_foreign, load_runs, publish, require_usable
from adequa.tasks.storage.warehouse.query import open_warehouse
from adequa.tasks.storage.warehouse.store import DAMAGED, Store


def rebuild(out: Path) -> list[str]:
    """Publish a new file, with nothing taken from the old. Gives what the user should be told."""
    load_runs(out, from_scratch=True)
    return publish(out, keep_standby=False)


def loaded_as_damaged(out: Path) -> dict[str, str]:
    """What is wrong with each run that the last load found damaged."""
    sql = """SELECT run_id, coalesce(error, '') FROM runs JOIN loaded_runs USING (run_id)
        WHERE revision = ? ORDER BY run_id"""
    with open_warehouse(out) as connection:
        return dict(connection.execute(sql, [DAMAGED]).fetchall())


def remove_runs(out: Path, runs: Sequence[RunFolder]) -> list[str]:
    """Delete the runs' files, and rebuild so that no trace of them is left in the warehouse's free space."""
    require_usable(out)
    store, notices = Store(out.resolve()), []
    with ExitStack() as held:
        for run in runs:
            held.enter_context(run.claimed())
        held.enter_context(store.locked())
        disown_foreign(store)
        store.record_format()
        store.waiting.touch()
        clear_unfinished(store.out / "runs")
        for run in runs:
            notices += _keep_users_files(run)
            discard_folder(run.path)
    return notices + rebuild(out)


def _keep_users_files(run: RunFolder) -> list[str]:
    names, place = users_files(run), run.out / "kept" / run.run_id
    while place.exists():
        place = place.with_name(f"{place.name}+")
    for name in names:
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        (run.path / name).rename(place / name)
    return [f"Files that may be your own work are kept in {place}: {', '.join(names)}."] if names else []
