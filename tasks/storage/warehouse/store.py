"""The warehouse's files: the published one, the standby behind it, and who has them open."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from adequa.sql.version import SCHEMA_VERSION
from adequa.tasks.storage.folder.files import DamageError, clear_unfinished, read_record, write_record

DAMAGED = "damaged"
"""The revision of a run that was damaged when it was loaded. It matches none, so each load looks again."""
# DuckDB rewrites one of its three headers at every checkpoint, and leaves them alone otherwise.
_HEADER_BYTES = 3 * 4096


@dataclass(frozen=True)
class Store:
    out: Path

    @property
    def published(self) -> Path:
        return self.out / "warehouse.duckdb"

    @property
    def folder(self) -> Path:
        return self.out / "standby"

    @property
    def waiting(self) -> Path:
        """Is there while the standby has something that the published file lacks."""
        return self.folder / "waiting"

    def is_current(self) -> bool:
        """Whether this release has written the warehouse. Until it has, reading changes nothing here."""
        with suppress(DamageError, OSError):
            return bool(read_record(self.out / "format.json")["schema_version"] == SCHEMA_VERSION)
        return False

    def record_format(self) -> None:
        if not self.is_current():
            write_record(self.out / "format.json", {"schema_version": SCHEMA_VERSION})

    @contextmanager
    def locked(self, seconds: float = -1) -> Iterator[None]:
        """Only one process loads or publishes at a time. Raises TimeoutError after a wait that is not -1."""
        from filelock import FileLock

        with FileLock(self.folder / "lock", timeout=seconds):
            clear_unfinished(self.folder)
            yield

    def copies(self) -> list[Path]:
        """Files named SERIAL-STAMP, oldest first, but for the one that is published through a link."""
        return sorted(
            path
            for path in self._numbered()
            if path.suffix == ".duckdb" and path.name != self.published.resolve().name
        )

    def untouched_copies(self) -> list[Path]:
        return [path for path in self.copies() if clean_stamp(path) == stamp_in_name(path)]

    def name_for(self, stamp: str, ending: str = "duckdb") -> Path:
        serials = [int(path.name.partition("-")[0]) for path in self._numbered()]
        return self.folder / f"{max(serials, default=0) + 1:06}-{stamp}.{ending}"

    def published_stamps(self) -> list[str]:
        """The stamp that the published file had when it was loaded. There are two in the midst of a swap."""
        with suppress(DamageError, FileNotFoundError):
            return list(read_record(self.folder / "published.json")["stamps"])
        return []

    def record_published(self, *stamps: str) -> None:
        write_record(self.folder / "published.json", {"stamps": stamps})

    def published_is_untouched(self) -> bool:
        return clean_stamp(self.published.resolve()) in self.published_stamps()

    def _numbered(self) -> list[Path]:
        return [path for path in self.folder.glob("*") if re.fullmatch(r"\d+-\w+\.[a-z.]+", path.name)]


def log_of(path: Path) -> Path:
    """Where DuckDB keeps the write-ahead log of a file opened by this name."""
    return path.with_name(f"{path.name}.wal")


def stamp_in_name(path: Path) -> str:
    return path.stem.partition("-")[2]


def clean_stamp(path: Path) -> str | None:
    """A mark that changes with any write. None if the file has a log, cannot be read, or is open here."""
    if log_of(path).exists() or _is_open_here(path):
        return None
    try:
        with path.open("rb") as file:
            return hashlib.sha256(file.read(_HEADER_BYTES)).hexdigest()[:16]
    except OSError:
        return None


def has_writer(path: Path) -> bool:
    with writers_shut_out(path) as shut_out:
        return not shut_out


@contextmanager
def writers_shut_out(path: Path) -> Iterator[bool]:
    """Take the lock that a DuckDB reader takes. Gives False if a client has the file open for writing."""
    if not path.exists():
        yield True
    elif _is_open_here(path):
        yield False
    elif sys.platform == "win32":
        # A writer shares the file with nobody, and holding it here would stop its replacement.
        yield _can_open(path)
    else:
        import fcntl

        with path.open("rb") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                taken = True
            except (BlockingIOError, PermissionError):
                taken = False
            yield taken


def _can_open(path: Path) -> bool:
    with suppress(PermissionError), path.open("rb"):
        return True
    return False


def _is_open_here(path: Path) -> bool:
    """A process cannot see its own locks, and loses them if it closes any handle on the file."""
    if sys.platform == "win32" or not path.exists():
        return False
    wanted = path.stat()
    for handle in Path("/dev/fd").iterdir():
        with suppress(OSError):
            held = os.fstat(int(handle.name))
            if (held.st_dev, held.st_ino) == (wanted.st_dev, wanted.st_ino):
                return True
    return False
