"""The SHA-256 of files, and which files of a folder are the operating system's litter."""

import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

CHECKSUMS = "checksums.json"
_LITTER = (".ds_store", "thumbs.db", "desktop.ini", "@eadir", "__macosx", ".directory")


def file_hash(path: Path) -> str:
    """A file is read again only if it has changed since this process last read it."""
    facts = path.stat()
    return _hash(path, (facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns))


def files_within(folder: Path) -> Iterator[str]:
    """By their names within the folder, with forward slashes. Litter is left out."""
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if not path.is_dir() and not any(map(is_litter, name.parts)):
            yield name.as_posix()


def checksums_of(folder: Path) -> dict[str, str]:
    return {name: file_hash(folder / name) for name in files_within(folder) if name != CHECKSUMS}


def is_litter(name: str) -> bool:
    """What Finder, Explorer, Office and file servers leave beside files, and Adequa's own drafts."""
    return name.lower() in _LITTER or name.startswith(("._", "~$", ".~lock.", ".unfinished-"))


@functools.lru_cache(maxsize=100_000)
def _hash(path: Path, _state: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
