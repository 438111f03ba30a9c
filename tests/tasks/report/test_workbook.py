import openpyxl
import pytest

from adequa.tasks.storage.warehouse.query import query
from support.reported_runs import DESCRIPTIONS, LONG, SENSITIVITY


@pytest.fixture(scope="module")
def book(run, report):
    return openpyxl.load_workbook(run.path / "report.xlsx")


def by_label(sheet):
    return {row[0]: row[1:] for row in sheet.values}


def test_figures_are_unrounded_numbers_with_formats(book, run):
    stored = query(run.out, "FROM latest_reserve_adequacy WHERE (scenario, segment) = ('ny4', 'total')").iloc[
        0
    ]
    row = next(row for row in book["Scenarios"].rows if row[0].value == "ny4 (pop-up)")
    assert (row[2].value, row[2].number_format) == (
        pytest.approx(stored["pv_ending_surplus"], 1e-14),
        "#,##0",
    )
    # 1,000,000 of annuities less the fifth that is ceded, and a contract of 200,000.
    assert (row[3].value, row[3].number_format) == (pytest.approx(stored["pv_ending_surplus"] / 1e6), "0.0%")
    assert by_label(book["Summary"])["Additional reserve"][0] == pytest.approx(
        stored["additional_reserve"], 1e-14
    )


def test_users_text_is_no_formula(book):
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert [cell.value for cell in cells if cell.data_type == "f"] == []
    assert {*DESCRIPTIONS[:2], SENSITIVITY, LONG} <= {cell.value for cell in cells}


@pytest.mark.parametrize("sheet", ["Statements total", 'Statements o\'brien_"<b>"', "Statements constructor"])
def test_the_statements_add_up_and_roll_forward(book, sheet):
    lines = by_label(book[sheet])
    assert lines["Line"] == ("Opening", *map(str, range(2026, 2034)))
    for year in range(1, 9):
        line = {label: values[year] for label, values in lines.items()}
        other = line["Capital and equity gains"] + line["Released by the IMR and AVR, less transfers to them"]
        profit = line["Total income"] - line["Total outgo"] + other - line["Less federal income tax"]
        assert profit == pytest.approx(line["Profit after tax"], abs=1e-5)
        assert line["Surplus"] - lines["Surplus"][year - 1] == pytest.approx(profit, abs=1e-5)
        owed = (
            "Reserves, after reinsurance",
            "Interest maintenance reserve",
            "Asset valuation reserve",
            "Tax payable",
        )
        assets = line["Invested assets, with cash and accrued interest"] + line["Policy loans"]
        assert assets - sum(map(line.get, owed)) == pytest.approx(line["Surplus"], abs=1e-5)


def test_the_statements_are_those_of_level_rates(book, run):
    stored = query(run.out, "SELECT surplus FROM company_projection WHERE scenario = 'ny1' ORDER BY year")
    assert by_label(book["Statements total"])["Surplus"] == pytest.approx(tuple(stored["surplus"]), abs=1e-6)
    beside = by_label(book["Actual against projected"])
    assert beside["Line"] == ("Actual 2023", "Actual 2024", "Actual 2025", "Projected 2026")
    assert beside["Surplus"] == (None, None, None, pytest.approx(stored["surplus"][1]))


def test_the_model_stands_beside_the_files(book):
    items = by_label(book["Model against statement"])
    assert items["Reserves before reinsurance"][:2] == pytest.approx((1_200_000, 1_200_000))
    assert items["Reserves ceded"][1] == pytest.approx(200_000)
    assert (items["Bond"][0], items["Bond"][2]) == (1_106_000, 1_110_000)


def test_every_sheet_of_an_incomplete_run_says_so(unfinished, book):
    marked = openpyxl.load_workbook(unfinished.path / "report.xlsx")
    for sheet in marked:
        assert sheet["A1"].value == sheet.oddHeader.center.text == "INCOMPLETE RUN: no verdict"
    judged = {"Verdict", "Required surplus", "Breaking points", "Capital table"}
    assert judged <= set(book.sheetnames)
    assert not judged & set(marked.sheetnames)
