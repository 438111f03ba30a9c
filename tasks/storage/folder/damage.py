"""Finds the files of a run that are not as they were written."""

import os
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from adequa.tasks.storage.folder import history
from adequa.tasks.storage.folder.checksums import CHECKSUMS, file_hash
from adequa.tasks.storage.folder.files import (
    FORMAT_VERSION,
    DamageError,
    finished_folders,
    read_record,
    write_checksums,
)
from adequa.tasks.storage.folder.history import CHECKSUMMED, HISTORY, Event, add_event
from adequa.tasks.storage.folder.run_folder import COMPLETE, RunFolder, read_conclusion

PART_RECORD = "part.json"
MISSING, CHANGED, UNREADABLE = "is missing", "differs from its checksum", "cannot be read"
DAMAGED = "Its files are damaged"
_LINKED = "is a link to another place"
_MOST_NAMED = 3
_MARKED = r"frozen|description|(seals|additions)/[\w-]+"
_INPUTS = ("asset_cells", "cells", "findings", "holdings", "policies", "reconciliation", "sources")
_FROZEN = (
    "manifest.json",
    "inputs/inputs.json",
    *(f"{name}.parquet" for name in ("curve", "scenarios", "sources")),
    *(f"inputs/{name}.parquet" for name in _INPUTS),
)
_CONCLUDED = ("verdict.parquet", "required_surplus.parquet")


@dataclass(frozen=True)
class Damage:
    path: Path
    problem: str


def folder_damage(run: RunFolder, folder: Path) -> list[Damage]:
    """Of one of the folders that are written whole. A file that has been put beside the others is ignored."""
    if links := [path for path in (folder.parent, folder) if path != run.path and path.is_symlink()]:
        return [Damage(links[0], _LINKED)]
    if not folder.is_dir():
        return [Damage(folder, MISSING)]
    present, links = _walk(folder)
    if links:
        return [Damage(path, _LINKED) for path in links]
    if CHECKSUMS not in present and run.format_version() == 1:
        return _first_format_damage(run, folder, present)
    if damage := record_damage(folder / CHECKSUMS):
        return damage
    record = read_record(folder / CHECKSUMS)
    # While a file is being replaced, the old and the new are both sound.
    coming, found = record.get("coming", {}), []
    for name, checksum in record["files"].items():
        try:
            if name not in present:
                found.append(Damage(folder / name, MISSING))
            elif file_hash(folder / name) not in (checksum, coming.get(name)):
                found.append(Damage(folder / name, CHANGED))
        except OSError:
            found.append(Damage(folder / name, UNREADABLE))
    return found


def part_damage(run: RunFolder, part: Path) -> list[Damage]:
    """A part of the first format has no checksums, but gives the size of each file."""
    if damage := folder_damage(run, part) or record_damage(part / PART_RECORD):
        return damage
    record = read_record(part / PART_RECORD)
    if not {"scenarios", "failures", "attempts", "bytes"} <= record.keys():
        return [Damage(part / PART_RECORD, UNREADABLE)]
    sizes = {path.name: path.stat().st_size for path in part.iterdir()}
    return [
        Damage(part / name, "has another size" if name in sizes else MISSING)
        for name, size in record["bytes"].items()
        if sizes.get(name) != size
    ]


def damage_beside_parts(run: RunFolder) -> list[Damage]:
    """Damage that takes away all of a run's results. That of a part takes away only its scenarios."""
    found = record_damage(run.path / "request.json")
    found += record_damage(run.path / HISTORY) if history.is_expected(run.path) else []
    return found + [damage for folder in whole_folders(run) for damage in folder_damage(run, folder)]


def whole_folders(run: RunFolder) -> list[Path]:
    """Those that the run has or should have, apart from its parts."""
    conclusion = run.last_conclusion()
    needed = [run.frozen] if conclusion or run.parts.exists() or run.frozen.exists() else []
    needed += (
        [run.description]
        if run.description.exists() or (conclusion and conclusion.status == COMPLETE)
        else []
    )
    with suppress(DamageError):
        if mark := history.final_mark(run.path):
            needed += [run.path / name for name in mark.folders if re.fullmatch(_MARKED, name)]
    return list(dict.fromkeys([*needed, *finished_folders(run.conclusions), *run.added()]))


def add_checksums(run: RunFolder) -> None:
    """For a run of the first format, as its files now stand. The caller holds the run's lock."""
    bare = [
        one for one in (*whole_folders(run), *finished_folders(run.parts)) if not (one / CHECKSUMS).exists()
    ]
    for folder in bare:
        write_checksums(folder)
    if bare:
        add_event(
            run.path, Event(CHECKSUMMED, None, "Checksums were added to files that were stored without.")
        )


def require_intact(run: RunFolder, folder: Path) -> None:
    if found := folder_damage(run, folder):
        raise DamageError(f"Run {run.run_id} cannot be used. {in_words(run, found)}")


def in_words(run: RunFolder, found: list[Damage]) -> str:
    named = [f"{one.path.relative_to(run.path).as_posix()} {one.problem}" for one in found[:_MOST_NAMED]]
    named += [f"and {len(found) - _MOST_NAMED} more"] if len(found) > _MOST_NAMED else []
    computed = (run.parts, run.description, run.conclusions, run.additions)
    mendable = all(any(one.path.is_relative_to(folder) for folder in computed) for one in found)
    fix = f", or compute them again with {how_to_rerun(run)}" if mendable else ""
    return f"{DAMAGED}: {'; '.join(named)}. Restore them from a copy{fix}."


def how_to_rerun(run: RunFolder) -> str:
    release = " of the release that made it" if run.format_version() < FORMAT_VERSION else ""
    return f"`adequa rerun`{release}" + (", after `adequa unlock`" if history.lock_reason(run.path) else "")


def set_damaged_aside(run: RunFolder) -> None:
    """Move what can be computed again into `damaged/`. The caller holds the run's lock."""
    for folder in (run.parts, run.conclusions, run.additions):
        if folder.is_symlink():
            raise DamageError(
                f"Run {run.run_id} cannot be used: {folder} {_LINKED}. Put a copy in its place."
            )
    folders = [part for part in finished_folders(run.parts) if part_damage(run, part)]
    folders += [one for one in whole_folders(run) if one != run.frozen and folder_damage(run, one)]
    for folder in filter(os.path.lexists, folders):
        set_aside(run, folder)


def set_aside(run: RunFolder, path: Path) -> None:
    place = run.path / "damaged"
    if place.is_symlink():
        place.unlink()
    place.mkdir(exist_ok=True)
    name = "-".join(path.relative_to(run.path).parts)
    path.rename(place / f"{name}-{secrets.token_hex(3)}")


def _first_format_damage(run: RunFolder, folder: Path, present: set[str]) -> list[Damage]:
    """With no list of its files, a folder is held to those that the first release always wrote."""
    needed: tuple[str, ...] = ()
    if folder == run.frozen:
        needed = _FROZEN
    elif folder.parent == run.conclusions:
        is_complete = read_conclusion(folder).status == COMPLETE
        needed = ("seal.json", *(_CONCLUDED if is_complete else ()))
    found = [Damage(folder / name, MISSING) for name in needed if name not in present]
    records = [folder / name for name in needed if name in present and name.endswith(".json")]
    return found + [damage for path in records for damage in record_damage(path)]


def _walk(folder: Path) -> tuple[set[str], list[Path]]:
    """The names of the files within, and the links, which are not followed."""
    names, links = set(), []
    for above, folders, files in os.walk(folder):
        paths = [Path(above, name) for name in (*folders, *files)]
        links += [path for path in paths if path.is_symlink()]
        names |= {path.relative_to(folder).as_posix() for path in paths[len(folders) :]}
    return names, links


def record_damage(path: Path) -> list[Damage]:
    try:
        read_record(path)
    except FileNotFoundError:
        return [Damage(path, MISSING)]
    except (DamageError, OSError):
        return [Damage(path, UNREADABLE)]
    return []
