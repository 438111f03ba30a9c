"""Strips runs, with every copy of their values that the results folder holds."""

from collections.abc import Collection, Sequence
from contextlib import ExitStack
from pathlib import Path

import duckdb

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import nearest
from adequa.tasks.storage.folder import history
from adequa.tasks.storage.folder.damage import folder_damage
from adequa.tasks.storage.folder.reports import documents
from adequa.tasks.storage.folder.run_folder import RunFolder, list_runs
from adequa.tasks.storage.stripping import copies
from adequa.tasks.storage.stripping.plan import POLICY_ID, Stripping, plan_stripping
from adequa.tasks.storage.warehouse.publish import require_usable
from adequa.tasks.storage.warehouse.store import Store, has_writer
from adequa.tasks.storage.warehouse.upkeep import rebuild


def plan_runs(out: Path, runs: Sequence[RunFolder], also: Collection[str] = ()) -> list[Stripping]:
    """For these runs, and for any whose policies are a hard link to the same file.

    A run whose frozen inputs are damaged cannot be read, and is left out.
    """
    chosen = [_policies(run) for run in runs if _policies(run).exists()]
    linked = [
        run for run in list_runs(out) if _policies(run).exists() and any(map(_policies(run).samefile, chosen))
    ]
    plans = [plan_stripping(run, also) for run in linked if not folder_damage(run, run.frozen)]
    known = [POLICY_ID, *(heading for plan in plans for heading in plan.headings)]
    for heading in also:
        if heading not in known:
            raise InputError(
                f"--column {heading!r}: no run has such a column of its own. {nearest([heading], known)}"
            )
    return plans


def strip_runs(out: Path, plans: Sequence[Stripping]) -> list[str]:
    """Nothing is changed unless every run can be. Gives what the user should be told."""
    require_usable(out)
    store, notices = Store(out.resolve()), []
    with ExitStack() as held:
        for plan in plans:
            held.enter_context(plan.run.claimed())
        for path in (store.published, *store.folder.glob("[0-9]*"), *_edited(store)):
            if has_writer(path):
                raise InputError(f"{path} is open for writing, so it cannot be stripped. Close it first.")
        notices += _linked_elsewhere(plans)
        if not store.published_is_untouched() or {*store.folder.glob("[0-9]*")} - {*store.untouched_copies()}:
            notices += rebuild(out)  # so that whatever analysts have written to is in edited/
        with store.locked():
            for path in _edited(store):
                notices.append(_strip_edited(path, plans))
            store.record_format()
            store.waiting.touch()
            for plan in plans:
                history.add_event(plan.run.path, history.Event(history.STRIPPED, None, str(plan)))
                copies.strip_reports(plan)
                copies.strip_inputs(plan)
                notices += _not_looked_at(plan)
    return notices + rebuild(out)


def _policies(run: RunFolder) -> Path:
    return run.frozen / "inputs" / "policies.parquet"


def _edited(store: Store) -> list[Path]:
    return sorted((store.out / "edited").glob("[!.]*.duckdb"))


def _strip_edited(path: Path, plans: Sequence[Stripping]) -> str:
    try:
        copies.strip_warehouse(path, plans)
    except duckdb.Error as error:
        return f"{path} could not be stripped ({error}). Look at it, or delete it."
    return f"In {path}, Adequa's tables are stripped. The analyst's own tables are as they were."


def _linked_elsewhere(plans: Sequence[Stripping]) -> list[str]:
    paths = [_policies(plan.run) for plan in plans]
    if any(path.stat().st_nlink > sum(map(path.samefile, paths)) for path in paths):
        return ["The policies also have a hard link elsewhere, such as in a backup, which keeps the values."]
    return []


def _not_looked_at(plan: Stripping) -> list[str]:
    names = sorted({*documents(plan.run)} - {*copies.adequas_reports(plan)})
    return [f"Your own files in run {plan.run.run_id} are as they were: {', '.join(names)}."] if names else []
