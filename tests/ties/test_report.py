"""Every figure of the report and the workbook ties to a query on the base tables."""

import re

import numpy as np
import openpyxl
import pytest

from adequa.tasks.report.exhibits import Chart, Shown, Table
from adequa.tasks.report.memorandum import compose
from adequa.tasks.report.page import grids
from adequa.tasks.report.workbook import write_exhibits
from support.ties.charts import CHARTS
from support.ties.sentences import HEADLINES, SENTENCES
from support.ties.tables import TABLES
from support.ties.tying import MINUS, amounts_in, assert_ties, assert_told, figures_of, points_of, tie_of


def blocks_of(report, kind):
    return [block for section in report.sections for block in section.blocks if isinstance(block, kind)]


def charts_of(report):
    return {chart.name: chart for chart in [report.summary.chart, *blocks_of(report, Chart)]}


def sentences_of(report):
    """Those that give an amount, each under its heading or its section's name."""
    paragraphs = [(one.name, text) for one in report.sections for text in one.blocks if isinstance(text, str)]
    told = [*report.summary.drivers, *report.summary.cautions, *paragraphs]
    return [(name, sentence) for name, sentence in told if amounts_in(sentence)]


@pytest.fixture(scope="module")
def tables(runs, report, base, later_base):
    """Each table of figures by name, with its run's base tables. Only the later run is unfinished."""
    found = [(table, base) for table in blocks_of(report, Table) if table.sheet != "Unfinished"]
    found += [
        (table, later_base) for table in blocks_of(compose(runs[1]), Table) if table.sheet == "Unfinished"
    ]
    return [(table.sheet or table.title, table, own) for table, own in found if figures_of(table)[1]]


def test_no_table_chart_or_sentence_is_without_a_tie(report, tables):
    """A new one needs a query in support/ties/. If it has no rows, give the company there some."""
    untied = [name for name, table, _ in tables if not len(table) or not tie_of(TABLES, name)]
    untied += [name for name in charts_of(report) if name not in CHARTS]
    untied += [name for name, _ in sentences_of(report) if name not in SENTENCES]
    untied += [one.name for one in report.summary.headlines if one.amount and one.name not in HEADLINES]
    assert untied == []


@pytest.mark.parametrize("pattern", TABLES)
def test_a_table_ties(tables, pattern):
    matching = [found for found in tables if re.fullmatch(pattern, found[0])]
    assert matching, "the report has no such table"
    for name, table, base in matching:
        assert_ties(*figures_of(table), base.sql(tie_of(TABLES, name)).df())


@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_ties(report, base, name):
    assert_ties(*points_of(charts_of(report)[name]), base.sql(CHARTS[name]).df())


@pytest.mark.parametrize("name", HEADLINES)
def test_a_headline_ties(report, base, name):
    headline = next(one for one in report.summary.headlines if one.name == name)
    amount, detail = base.sql(HEADLINES[name]).fetchone()
    assert headline.amount == amount > 0
    assert amounts_in(headline.shown) and amounts_in(headline.detail)
    assert_told(headline.shown, [amount])
    assert_told(headline.detail, [detail])


def test_the_verdict_counts_the_scenarios_that_pass(report, base):
    passed, tested = base.sql(
        "SELECT count_if(margin >= 0), count(*) FROM totals WHERE in_verdict"
    ).fetchone()
    verdict = report.summary.headlines[0]
    assert verdict.detail.startswith(f"{passed} of {tested} scenarios pass, and 3 must")
    assert (verdict.shown, report.adequate) == ("Not adequate", False) and 0 < passed < 3


def test_the_sentences_tie(report, base):
    told = sentences_of(report)
    for name, sentence in told:
        assert_told(sentence, base.sql(SENTENCES[name]).fetchall())
    assert len(told) > 10


def test_the_first_screen_has_the_disclosures_largest_first(report, base):
    stored = base.sql("SELECT statement, amount FROM disclosures ORDER BY abs(amount) DESC, place").fetchall()
    assert [sentence for _, sentence in report.summary.rests_on] == [statement for statement, _ in stored]
    for statement, amount in stored:
        assert any(abs(abs(told) - abs(amount)) <= rounding for told, rounding in amounts_in(statement))


def test_the_workbook_holds_each_tables_own_figures(report, tmp_path):
    write_exhibits(report, tmp_path / "report.xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    tables = [table for table in blocks_of(report, Table) if table.sheet and len(table)]
    assert book.sheetnames == ["Summary", *(table.sheet for table in tables)]
    for table in tables:
        written = zip(*list(book[table.sheet].values)[-len(table) - 1 :], strict=True)
        for column, (heading, *cells) in zip(table.columns, written, strict=True):
            assert heading == column.heading
            if column.kind not in (Shown.TEXT, Shown.PROSE, Shown.MARK):
                figures = pytest.approx(np.array(column.values, dtype=float), rel=1e-14, nan_ok=True)
                assert np.array(cells, dtype=float) == figures, (table.sheet, heading)
    summary = {label: result for label, result, _ in book["Summary"].values}
    for headline in report.summary.headlines[1:]:
        assert summary[headline.label] == pytest.approx(headline.amount, rel=1e-14)


@pytest.mark.parametrize("in_thousands", [False, True])
def test_the_page_rounds_each_tables_own_figures(tables, in_thousands):
    for name, table, _ in tables:
        shown = []
        for part, grid in enumerate(grids(table, in_thousands)):
            for place, heading in list(enumerate(grid.headings))[table.keys if part else 0 :]:
                shown.append([row[place].shown for row in grid.rows])
                shown += [[row[place].error for row in grid.rows]] * bool(heading.error)
        for column, cells in zip(table.columns, shown, strict=True):
            scale = 1000 if in_thousands and column.kind in (Shown.MONEY, Shown.ERROR) else 1
            for value, cell in zip(column.values, cells, strict=False):
                if value is not None and not isinstance(value, str):
                    ((amount, rounding),) = amounts_in(MINUS * (MINUS in cell) + "$" + cell.lstrip(MINUS))
                    assert abs(amount - value / scale) <= rounding, (name, column.heading, cell)
