"""Ends an attempt at a run. Only a run with every scenario gets a verdict and tail measures."""

import secrets
from collections.abc import Sequence

import pandas as pd

from adequa.tasks.projection.conclusions import DESCRIPTIONS, RESULTS, conclusions
from adequa.tasks.projection.outcomes import SEGMENT
from adequa.tasks.projection.required_surplus import required_surplus
from adequa.tasks.projection.verdict import verdicts
from adequa.tasks.stages.failures import explanation
from adequa.tasks.storage.folder import parts
from adequa.tasks.storage.folder.files import finished_folders, whole_folder, write_record
from adequa.tasks.storage.folder.frozen import read_study, scenario_names
from adequa.tasks.storage.folder.reports import remove_stale_reports
from adequa.tasks.storage.folder.run_folder import COMPLETE, INCOMPLETE, RunFolder
from adequa.tasks.storage.folder.tables import read_table, stored_tables, write_tables
from adequa.tasks.study.study import TOTAL, Study


def conclude_run(run: RunFolder, error: str | None = None) -> None:
    """`error` is what went wrong apart from the scenarios' own failures."""
    part_names = [part.name for part in finished_folders(run.parts)]
    current = run.current_conclusion()
    if current and current.status == COMPLETE:
        return
    found = parts.scenario_statuses(run, scenario_names(run), part_names)
    complete = run.description.exists() and all(entry.status == COMPLETE for entry in found)
    tables = {}
    if complete:
        try:
            tables, error = concluded_tables(run, found), None
        except Exception as fault:
            complete, error = False, f"The results could not be summed up. {explanation(fault)}"
    record = {"status": COMPLETE if complete else INCOMPLETE, "error": error, "parts": part_names}
    last = run.last_conclusion()
    name = f"{int(last.path.name.partition('-')[0]) + 1 if last else 1:04}-{secrets.token_hex(4)}"
    remove_stale_reports(run)
    with whole_folder(run.conclusions / name) as draft:
        write_tables(draft, tables)
        write_record(draft / "seal.json", record)


def concluded_tables(run: RunFolder, found: Sequence[parts.ScenarioStatus]) -> dict[str, pd.DataFrame]:
    study = read_study(run)
    catalogue = read_table(run.frozen / "scenarios.parquet").to_pandas()
    results = catalogue.merge(parts.result_frame(found, "reserve_adequacy"), on="scenario")
    counted = list(catalogue["scenario"][catalogue["in_verdict"]])
    of_counted = [entry for entry in found if entry.scenario in set(counted)]
    tables = {name: rows for name in RESULTS if (rows := parts.result_frame(of_counted, name)) is not None}
    described = [*DESCRIPTIONS, *stored_tables(run.description).keys() & {"guess_verdict", "treaty_reserves"}]
    tables |= {name: read_table(run.description / f"{name}.parquet").to_pandas() for name in described}
    tails = required_surplus(study, results, parts.result_frame(found, "scenario_solvency"))
    if counted and run.format_version() == 1:
        return {"verdict": _verdict_of_segments(study, tables["reserve_adequacy"])} | tails
    return conclusions(study, counted, tables) | tails


def _verdict_of_segments(study: Study, results: pd.DataFrame) -> pd.DataFrame:
    """The first release stored no results by line of business, and said nothing beside its verdict."""
    names = results[SEGMENT]
    outcomes = results.assign(name=names, level=names.where(names == TOTAL, SEGMENT))
    # These only word the reason, which is dropped.
    unknown = dict.fromkeys(["pv_wound_up", "pv_run_off", "pv_ten_year_run"], 0.0)
    found = verdicts(study, outcomes.assign(margin_set_by="ending_surplus", **unknown))
    return found.drop(columns=["level", "reason"]).rename(columns={"name": SEGMENT})
