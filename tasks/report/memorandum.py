"""Writes a run's report."""

from html import escape
from pathlib import Path

from adequa.tasks.results.files import unfinished_beside
from adequa.tasks.results.run_folder import find_run
from adequa.tasks.warehouse.query import query


def write_report(out: Path, run_id: str) -> Path:
    run = find_run(out, run_id)
    summary = query(out, "SELECT * FROM run_summary WHERE run_id = ?", [run.run_id])
    draft = unfinished_beside(run.report)
    draft.write_text(
        f"<!doctype html><title>{escape(run.run_id)}</title>{summary.to_html()}", encoding="utf-8"
    )
    return draft.replace(run.report)
