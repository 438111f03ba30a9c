"""Writes files and folders whole or not at all, each with its checksums."""

import hashlib
import json
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.folder.checksums import CHECKSUMS, checksums_of, file_hash

FORMAT_VERSION = 2
"""Of the results folder. Format 2 added checksums, frozen defaults and a run's history."""
_UNFINISHED = ".unfinished-"
NUMBERED = r"\d{4,}-[0-9a-f]+"
"""The name of a part or a conclusion. It starts with the number of the attempt."""


class DamageError(RunError):
    """A stored file is not as it was written."""


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    """A JSON file that carries the digest of its own contents."""
    contents = json.loads(json.dumps({"format_version": FORMAT_VERSION, **record}))
    text = json.dumps(contents | {"digest": _digest(contents)}, indent=1)
    write_whole(path, lambda draft: draft.write_text(text, encoding="utf-8"))


def read_record(path: Path) -> dict[str, Any]:
    return read_versioned(path)[1]


def read_versioned(path: Path) -> tuple[int, dict[str, Any]]:
    """A record's format, and its contents."""
    try:
        record: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        digest = record.pop("digest", None)
        sound = digest == _digest(record) or (digest is None and record["format_version"] == 1)
        version = int(record.pop("format_version"))
    except (ValueError, KeyError, TypeError, AttributeError):
        sound, digest, version = False, None, 0
    if version > FORMAT_VERSION and (sound or digest is None):
        raise InputError(f"{path} was written by a later Adequa. Upgrade Adequa to open it.")
    if not sound:
        raise DamageError(f"{path} is damaged. Restore it from a copy.")
    return version, record


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """`write` fills a draft, which then takes the file's name. A hard link to the old file keeps the old."""
    draft = unfinished_beside(path)
    try:
        draft.touch()
        write(draft)
        flush(draft)
        _patiently(draft.replace, path)
    finally:
        draft.unlink(missing_ok=True)


def write_checksums(folder: Path) -> None:
    write_record(folder / CHECKSUMS, {"files": checksums_of(folder)})


def replace_within(folder: Path, name: str, write: Callable[[Path], object]) -> None:
    """Replace one file of a whole folder. Wherever this is cut short, the folder's checksums hold."""

    def announced(draft: Path) -> None:
        write(draft)
        if listed is not None:
            write_record(folder / CHECKSUMS, {"files": listed, "coming": {name: file_hash(draft)}})

    listed = None
    if (folder / CHECKSUMS).exists():
        record = read_record(folder / CHECKSUMS)
        # The file that an earlier call announced may or may not have come.
        listed = record["files"] | {one: file_hash(folder / one) for one in record.get("coming", ())}
    clear_unfinished((folder / name).parent)
    write_whole(folder / name, announced)
    if listed is not None:
        write_record(folder / CHECKSUMS, {"files": listed | {name: file_hash(folder / name)}})


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """Give a folder to fill, which takes the target's name only if the block ends well.

    A target that is already there stays: it is the same work, done by another process.
    """
    draft = unfinished_beside(target)
    target.parent.mkdir(exist_ok=True)
    draft.mkdir()
    try:
        yield draft
        for path in draft.rglob("*"):
            if path.is_file():
                flush(path)
        write_checksums(draft)
        try:
            _patiently(draft.rename, target)
        except OSError:
            if not target.is_dir():
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def finished_folders(parent: Path, name: str = NUMBERED) -> list[Path]:
    """The folders whose names have this pattern. Any other is a draft, or is not Adequa's."""
    return sorted(path for path in parent.glob("*") if re.fullmatch(name, path.name) and path.is_dir())


def can_write_in(folder: Path) -> bool:
    """By trying, since on Windows `os.access` says that every folder can be written."""
    trial = unfinished_beside(folder / "trial")
    try:
        trial.touch()
        trial.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def unfinished_beside(path: Path) -> Path:
    return path.with_name(_UNFINISHED + secrets.token_hex(6))


def clear_unfinished(parent: Path) -> None:
    """Remove what a killed process left half written. The caller holds the folder's lock."""
    for path in parent.glob(f"{_UNFINISHED}*"):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def discard_folder(path: Path) -> None:
    """Remove a folder, so that a kill on the way leaves none of it under its name."""
    shutil.rmtree(_patiently(path.rename, unfinished_beside(path)), ignore_errors=True)


def _patiently(move: Callable[[Path], Path], target: Path) -> Path:
    """Windows refuses a move while a virus scanner has a file open, which it does only for a moment."""
    for _ in range(10 if sys.platform == "win32" else 0):
        try:
            return move(target)
        except PermissionError:
            time.sleep(0.2)
    return move(target)


def flush(path: Path) -> None:
    """Put a file on the disk, so that a power cut cannot leave its final name on half of it."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _digest(contents: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest()
