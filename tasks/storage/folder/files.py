"""Writes files and folders whole or not at all."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from adequa.engine.errors import InputError

FORMAT_VERSION = 1
_UNFINISHED = ".unfinished-"


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    draft = unfinished_beside(path)
    try:
        draft.write_text(json.dumps({"format_version": FORMAT_VERSION, **record}, indent=1), encoding="utf-8")
        flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_record(path: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version = record.pop("format_version")
    except (ValueError, KeyError):
        raise InputError(f"{path} is damaged. Restore it, or remove its run with `adequa remove`.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a later Adequa. Upgrade Adequa to open it.")
    return record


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
        try:
            draft.rename(target)
        except OSError:
            if not target.is_dir():
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def finished_folders(parent: Path) -> list[Path]:
    return sorted(path for path in parent.glob("[!.]*") if path.is_dir())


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
    shutil.rmtree(path.rename(unfinished_beside(path)), ignore_errors=True)


def flush(path: Path) -> None:
    """Put a file on the disk, so that a power cut cannot leave its final name on half of it."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
