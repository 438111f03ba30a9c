"""What a user first wants to know of a run, read from its own folder."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adequa.tasks.storage.folder import history, parts
from adequa.tasks.storage.folder.damage import Damage, damage_beside_parts, in_words, whole_folders
from adequa.tasks.storage.folder.files import DamageError
from adequa.tasks.storage.folder.frozen import read_manifest, scenario_names
from adequa.tasks.storage.folder.reports import current_report
from adequa.tasks.storage.folder.run_folder import COMPLETE, INCOMPLETE, LOST, RUNNING, STOPPED, RunFolder
from adequa.tasks.storage.folder.tables import read_table, unreadable_tables
from adequa.tasks.storage.warehouse.store import Store

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Summary:
    run_id: str
    name: str | None
    valuation_date: str | None
    status: str
    error: str | None
    final: dict[str, Any] | None
    """The `name`, `note` and time (`at`) of the mark, if the run is final."""
    scenarios: dict[str, int]
    """The number that are complete, failed and missing."""
    unfinished: Rows
    warnings: int
    """The number of the run's rows in the view of that name."""
    verdict: Rows
    required_surplus: Rows
    report: Path | None
    warehouse: Path
    line_verdict: Rows
    unexplained_verdict: Rows
    disclosures: Rows


def _final_mark(run: RunFolder) -> dict[str, Any] | None:
    try:
        mark = history.final_mark(run.path)
    except DamageError:
        return None
    return {"name": mark.name, "note": mark.note, "at": mark.at} if mark else None


def summarise(run: RunFolder, held: bool = False) -> Summary:
    """`held` says that the caller has the run's lock, and wants the status that the run will be left in."""
    damage = damage_beside_parts(run)
    try:
        return _summary(run, held, damage)
    except DamageError:  # with no checksums, damage shows only when a table is read
        return _summary(run, held, damage + unreadable_tables(whole_folders(run)))


def _summary(run: RunFolder, held: bool, damage: list[Damage]) -> Summary:
    is_frozen = run.frozen.exists() and not any(one.path.is_relative_to(run.frozen) for one in damage)
    manifest = read_manifest(run) if is_frozen else None
    found = parts.scenario_statuses(run, scenario_names(run)) if manifest else []
    counts = Counter(entry.status for entry in found)
    conclusion = run.current_conclusion()
    status = (conclusion.status if conclusion else INCOMPLETE) if held else run.status()
    error = None if status != INCOMPLETE else conclusion.error if conclusion else STOPPED
    if damage and status != RUNNING:
        status, error = INCOMPLETE, in_words(run, damage)
    if status == COMPLETE and counts[COMPLETE] < len(found):
        status, error = INCOMPLETE, LOST

    concluded_in = conclusion.path if conclusion and status == COMPLETE else None

    def concluded(table: str) -> Rows:
        """A run has none of a table that it had no use for, or that its release did not make."""
        path = concluded_in and concluded_in / f"{table}.parquet"
        return read_table(path).to_pylist() if path and path.exists() else []

    found_in = (run.frozen / "inputs" / "findings.parquet", run.description / "model_findings.parquet")
    readable = [] if damage else [path for path in found_in if path.exists()]
    severities = [one for path in readable for one in read_table(path)["severity"].to_pylist()]
    return Summary(
        run_id=run.run_id,
        name=manifest.name if manifest else None,
        valuation_date=manifest.valuation_date if manifest else None,
        status=status,
        error=error,
        final=_final_mark(run),
        scenarios={name: counts[name] for name in (COMPLETE, parts.FAILED, parts.MISSING)},
        unfinished=[
            {"scenario": one.scenario, "status": one.status, "attempts": one.attempts, "error": one.error}
            for one in found
            if one.status != COMPLETE
        ],
        warnings=severities.count("warning") + len(concluded("result_findings")),
        verdict=concluded("verdict"),
        required_surplus=concluded("required_surplus"),
        report=current_report(run),
        warehouse=Store(run.out).published,
        line_verdict=concluded("line_verdict"),
        unexplained_verdict=concluded("unexplained_verdict"),
        disclosures=concluded("disclosures"),
    )
