"""Writes a run's report and workbook, from the warehouse and the run's frozen study alone."""

from collections.abc import Callable
from pathlib import Path

from adequa.tasks.analysis.reverse_stress.results import ReverseStress, stored_reverse_stress
from adequa.tasks.output.spreadsheets import writing
from adequa.tasks.report import (
    basis,
    breaking,
    business,
    capital,
    data_quality,
    first_year,
    record,
    results,
    sensitivities,
    statements,
    supports,
    treaties,
)
from adequa.tasks.report.exhibits import Report
from adequa.tasks.report.page import render_page
from adequa.tasks.report.reported_run import ReportedRun
from adequa.tasks.report.summary import summarise
from adequa.tasks.report.workbook import write_exhibits
from adequa.tasks.storage.folder.files import can_write_in, write_whole
from adequa.tasks.storage.folder.reports import write_report_file
from adequa.tasks.storage.folder.run_folder import RunFolder, find_run
from adequa.tasks.storage.warehouse.query import open_warehouse

# From this size of reserves, the page's tables are in thousands.
_THOUSANDS_FROM = 1e8


def write_report(out: Path, run_id: str) -> Path:
    """Write the page and the workbook into the run's folder, and give the page's path."""
    run = find_run(out, run_id)
    return save(compose(run), run)[0]


def compose(folder: RunFolder, stressed: ReverseStress | str | None = None) -> Report:
    """`stressed` are the breaking points, or why there are none. By default, those kept with the run."""
    stressed = stressed or stored_reverse_stress(folder) or breaking.NOT_COMPUTED
    with open_warehouse(folder.out) as connection:
        run = ReportedRun(folder, connection)
        sections = [
            results.unfinished(run),
            results.scenario_results(run),
            supports.supports(run),
            results.interim_surplus(run),
            sensitivities.sensitivities(run),
            breaking.breaking_points(run, stressed),
            capital.required_surplus(run),
            capital.scenario_review(run),
            business.reserves_tested(run),
            treaties.reinsurance(run),
            business.asset_profile(run),
            first_year.first_year(run),
            business.matching(run),
            basis.method(run),
            supports.new_york_rules(run),
            data_quality.reconciliation(run),
            data_quality.approximations(run),
            statements.validation_exhibit(run),
            record.left_to_the_actuary(),
            record.run_record(run),
            basis.assumptions(run),
        ]
        day = run.study.valuation_date
        return Report(
            title=run.study.name,
            run_id=folder.run_id,
            valuation_date=f"{day:%B} {day.day}, {day.year}",
            complete=run.complete,
            adequate=run.verdict["adequate"] if run.verdict else None,
            illustrative=run.study.illustrative,
            in_thousands=run.reserve >= _THOUSANDS_FROM,
            summary=summarise(run, breaking.breaking_sentence(stressed)),
            sections=sections,
        )


def save(
    report: Report, run: RunFolder, page: Path | None = None, workbook: Path | None = None
) -> tuple[Path, Path]:
    """Write the page and the workbook, by default in the run's folder, and give where they went."""
    return (
        _place(
            run, "report.html", page, lambda draft: draft.write_text(render_page(report), encoding="utf-8")
        ),
        _place(run, "report.xlsx", workbook, lambda draft: write_exhibits(report, draft)),
    )


def _place(run: RunFolder, name: str, asked: Path | None, write: Callable[[Path], object]) -> Path:
    """A file that the user names outside the run's folder is simply replaced.

    The reports of a run that cannot be written go into a folder named for it, in the working folder.
    """
    if asked and asked.resolve().parent != run.path.resolve():
        with writing(asked):
            write_whole(asked, write)
        return asked
    folder = run.path if asked or can_write_in(run.path) else Path(f"report-{run.run_id}").absolute()
    name = asked.name if asked else name
    with writing(folder / name):
        return write_report_file(run, name, write, folder)
