"""Checks a run's files against their checksums, and its results against a new projection."""

from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.folder import damage, frozen, history, reports
from adequa.tasks.storage.folder.checksums import CHECKSUMS, file_hash
from adequa.tasks.storage.folder.damage import CHANGED, MISSING, Damage
from adequa.tasks.storage.folder.files import DamageError, finished_folders
from adequa.tasks.storage.folder.provenance import code_hash
from adequa.tasks.storage.folder.run_folder import COMPLETE, RunFolder
from adequa.tasks.storage.folder.tables import unreadable_tables
from adequa.tasks.storage.warehouse.connection import read_only
from adequa.tasks.storage.warehouse.publish import foreign_runs
from adequa.tasks.storage.warehouse.store import Store, has_writer


@dataclass
class Verified:
    run_id: str
    checksummed: bool
    """False for a run of the first release, until checksums are added."""
    damage: list[dict[str, str]]
    """Each `file` and its `problem`."""
    ties: bool | None = None
    """None unless it was projected again."""
    install: str | None = None
    """How to install the code that made it, if that is not today's."""
    notes: list[str] = field(default_factory=list)


def verify_run(run: RunFolder, project: bool = False) -> Verified:
    conclusion = run.last_conclusion()
    named = [run.parts / name for name in conclusion.parts] if conclusion else []
    parts = sorted({*finished_folders(run.parts), *named})
    found = damage.damage_beside_parts(run) + [one for part in parts for one in damage.part_damage(run, part)]
    bare = [
        one for one in (*damage.whole_folders(run), *parts) if one.is_dir() and not (one / CHECKSUMS).exists()
    ]
    found = found or unreadable_tables(bare)
    is_usable, (of_documents, notes) = run.frozen.exists() and not found, _documents(run)
    files = [
        {"file": one.path.relative_to(run.path).as_posix(), "problem": one.problem}
        for one in found + of_documents
    ]
    verified = Verified(run.run_id, not bare or run.format_version() > 1, files, notes=notes)
    if not (found or (conclusion and conclusion.status == COMPLETE)):
        notes.append("It has no verdict: it is not finished, or its folder seals/ is lost.")
    if not verified.checksummed:
        notes.append(
            "It was stored without checksums, so only that its files are there and can be read was checked. "
            "--add-checksums protects them from now on."
        )
    if is_usable and frozen.read_manifest(run).code_hash != code_hash():
        verified.install = frozen.installing(run)
    if project and is_usable:
        _project(run, verified)
    elif project:
        notes.append("It was not projected again.")
    return verified


def warehouse_damage(out: Path) -> list[str]:
    """The published file is read through, which makes DuckDB check the checksum of each block."""
    store = Store(out.resolve())
    if not store.published.exists() or store.waiting.exists() or has_writer(store.published):
        return []
    if strangers := foreign_runs(store):
        return [f"{store.published} has runs that this folder lacks: {', '.join(strangers)}."]
    if store.published_stamps() and not store.published_is_untouched():
        return [f"{store.published} is not the file that Adequa published. It has been edited or replaced."]
    try:
        with read_only(store.published) as connection:
            for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall():
                quoted = name.replace('"', '""')
                connection.execute(f'SELECT max(hash(COLUMNS(*))) FROM "{quoted}"').fetchall()
    except duckdb.Error as error:
        return [f"{store.published} cannot be read: {error}"]
    return []


def _documents(run: RunFolder) -> tuple[list[Damage], list[str]]:
    """A report may be edited, until its run is marked final."""
    try:
        mark = history.final_mark(run.path)
    except DamageError:
        return [], []
    signed, present = mark.files if mark else {}, set(reports.documents(run))
    found = [
        Damage(run.path / name, CHANGED if name in present else MISSING)
        for name, checksum in signed.items()
        if ".." not in Path(name).parts and not Path(name).anchor
        if name not in present or file_hash(run.path / name) != checksum
    ]
    found += damage.record_damage(run.path / reports.REPORTS) if (run.path / reports.REPORTS).exists() else []
    known = reports.written(run.path)
    edited = [
        name
        for name in present & known.keys() - signed.keys()
        if not reports.is_unedited(run.path / name, known)
    ]
    notes = [f"{name} has been changed since Adequa wrote it." for name in sorted(edited)]
    return found, [f"Marked final by {mark.name} on {mark.at[:10]}: {mark.note}", *notes] if mark else notes


def _project(run: RunFolder, verified: Verified) -> None:
    from adequa.tasks.stages.batches import FrozenRun
    from adequa.tasks.stages.reproducing import Tie, tie

    try:
        found = tie(run, FrozenRun(run).project)
    except (InputError, RunError) as error:
        found = Tie(0, str(error))
    if found.difference:
        verified.ties = False
        verified.notes.append(f"Projected again, it does not tie: {found.difference.removesuffix('.')}.")
    else:
        verified.ties = True if found.projected else None
        tied = f"Projected again, all {found.projected:,} stored scenarios tie."
        verified.notes.append(tied if found.projected else "It has no results to project again.")
