"""Marks runs final and unlocks them, and chooses the runs that can go."""

from pathlib import Path

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.folder import history
from adequa.tasks.storage.folder.checksums import file_hash
from adequa.tasks.storage.folder.damage import add_checksums, set_aside, whole_folders
from adequa.tasks.storage.folder.files import DamageError
from adequa.tasks.storage.folder.reports import documents
from adequa.tasks.storage.folder.run_folder import COMPLETE, RUNNING, RunFolder, list_runs
from adequa.tasks.storage.summary import summarise
from adequa.tasks.storage.warehouse.publish import load_runs, publish, require_usable


def mark_final(run: RunFolder, name: str, note: str) -> list[str]:
    """The reports and the user's own files in the run's folder are checksummed as they now stand."""
    _require_words(name, note)
    require_usable(run.out)
    with run.claimed():
        summary = summarise(run, held=True)
        if summary.status != COMPLETE:
            raise RunError(
                f"Run {run.run_id} is not complete, so it cannot be final. {summary.error or ''}".strip()
            )
        add_checksums(run)
        files = {file: file_hash(run.path / file) for file in documents(run) if (run.path / file).is_file()}
        folders = [folder.relative_to(run.path).as_posix() for folder in whole_folders(run)]
        history.add_event(run.path, history.Event(history.FINAL, name, note, files=files, folders=folders))
    return _share(run.out)


def unlock(run: RunFolder, name: str, note: str) -> list[str]:
    _require_words(name, note)
    require_usable(run.out)
    with run.held():
        try:
            if history.final_mark(run.path) is None:
                raise InputError(f"Run {run.run_id} is not marked final.")
        except DamageError:
            (run.path / history.ONCE_FINAL).unlink(missing_ok=True)
            if (run.path / history.HISTORY).exists():
                set_aside(run, run.path / history.HISTORY)
                note = f"{note} (The earlier history was damaged, and is in damaged/.)"
            else:
                note = f"{note} (The earlier history was lost.)"
        history.add_event(run.path, history.Event(history.UNLOCKED, name, note))
    return _share(run.out)


def beyond_the_latest(out: Path, count: int) -> list[RunFolder]:
    """The runs that are not among the latest, nor among the latest complete ones, nor final, nor running."""
    runs = list_runs(out)
    statuses = {run: summarise(run).status for run in runs}
    complete = [run for run in runs if statuses[run] == COMPLETE]
    kept = {*runs[-count:], *complete[-count:]}
    return [
        run
        for run in runs
        if run not in kept and statuses[run] != RUNNING and not history.lock_reason(run.path)
    ]


def _require_words(name: str, note: str) -> None:
    if not (name.strip() and note.strip()):
        raise InputError("--name and --note cannot be blank: say who you are, and why.")


def _share(out: Path) -> list[str]:
    load_runs(out)
    return publish(out)
