"""What has been done to a run since it was made, and whether it is final."""

from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from adequa.engine.errors import InputError
from adequa.tasks.storage.folder.files import DamageError, read_record, write_record

HISTORY = "history.json"
ONCE_FINAL = "marked-final"
"""An empty file, without which losing the history would unlock a final run and leave no trace."""
FINAL, UNLOCKED, STRIPPED, OTHER_CODE, CHECKSUMMED = (
    "final",
    "unlocked",
    "stripped",
    "other_code",
    "checksummed",
)


@dataclass(frozen=True)
class Event:
    event: str
    name: str | None
    note: str
    code_hash: str | None = None
    """Of other code that was accepted."""
    files: dict[str, str] = field(default_factory=dict)
    """The checksums of the reports, and of the user's own files, when the run was marked final."""
    folders: list[str] = field(default_factory=list)
    """Those that held its inputs and results then."""
    at: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))


def events(run_path: Path) -> list[Event]:
    path = run_path / HISTORY
    if not path.exists() and is_expected(run_path):
        raise DamageError(f"{path} is missing. Restore it from a copy.")
    return [Event(**entry) for entry in read_record(path)["events"]] if path.exists() else []


def is_expected(run_path: Path) -> bool:
    return (run_path / HISTORY).exists() or (run_path / ONCE_FINAL).exists()


def add_event(run_path: Path, event: Event) -> None:
    """The caller holds the run's lock."""
    write_record(run_path / HISTORY, {"events": [asdict(one) for one in (*events(run_path), event)]})
    if event.event == FINAL:
        (run_path / ONCE_FINAL).touch()


def final_mark(run_path: Path) -> Event | None:
    marks = [one for one in events(run_path) if one.event in (FINAL, UNLOCKED)]
    return marks[-1] if marks and marks[-1].event == FINAL else None


def lock_reason(run_path: Path) -> str | None:
    """Why the run may not be changed or removed, if it may not."""
    try:
        mark = final_mark(run_path)
    except DamageError:
        return f"may be final: its {HISTORY} is damaged or lost"
    return f"was marked final by {mark.name} on {mark.at[:10]} ({mark.note})" if mark else None


def refuse_final(run_path: Path) -> None:
    if reason := lock_reason(run_path):
        raise InputError(
            f"Run {run_path.name} {reason}, so it cannot be changed or removed. Start a new run, or first "
            f"use `adequa unlock {run_path.name} --name NAME --note REASON`."
        )
