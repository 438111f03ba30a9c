"""Notices, code pages, rival sheets and the error cells of old workbooks."""

import pytest
import xlwt

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.curve import read_curve
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.study.sources import CurveSection, TableSource
from support.tables import errors, listed, of_rule, text_file, workbook_file

TEXT = "Name,Type,Par,Book Value\nSociété,Bond,100,99\nBeta,Bond,200,201\n"


def test_a_quoted_notice_of_several_lines(tmp_path):
    notice = "As of December 31, 2025, values are estimates, may change, and are not an offer.\n" * 4
    assert len(read_holdings(text_file(tmp_path, f'{TEXT}\n"{notice}"\n')).frame) == 2
    with pytest.raises(InputError, match="quotation mark"):
        read_holdings(text_file(tmp_path, f'{TEXT}"Gamma Works,Bond,1,1\nDelta Mills",Bond,2,2\n'))


@pytest.mark.parametrize(("encoding", "end"), [("cp1252", "\n"), ("cp037", "\n"), ("cp037", "\x85")])
def test_another_code_page_draws_a_warning_until_it_is_confirmed(tmp_path, encoding, end):
    path = text_file(tmp_path, TEXT.replace("\n", end), encoding=encoding)
    found, confirmed = read_holdings(path), read_holdings(TableSource(file=path, encoding=encoding))
    assert listed(found.frame["description"]) == listed(confirmed.frame["description"]) == ["Société", "Beta"]
    assert listed(of_rule(found, "file_form")["severity"]) == ["warning"]
    assert of_rule(confirmed, "file_form").empty


def test_a_narrower_sheet_is_not_passed_over_in_silence(tmp_path):
    headings = ["Name", "Type", "Par", "Book Value", "Coupon", "NAIC", "Issuer", "Sector", "Segment", "Price"]
    bonds = [headings, ["A", "Bond", 100, 99, 5, "1.A", "A", "B", "C", 99]]
    with pytest.raises(InputError, match=r"Bonds, Loans\. Name one with sheet"):
        read_holdings(workbook_file(tmp_path, {"Bonds": bonds, "Loans": [row[:5] for row in bonds]}))
    found = read_holdings(workbook_file(tmp_path, {"Bonds": bonds, "Summary": [row[1:4] for row in bonds]}))
    assert listed(of_rule(found, "file_form")["severity"]) == ["warning"]


def test_error_cells_of_an_xls_workbook(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "Holdings")
    sheet = book.add_sheet("Bonds")
    for line, row in enumerate([["Name", "Book Value", "Par"], *(["A", 99.5] for _ in range(900))]):
        for place, value in enumerate(row):
            sheet.write(line, place, value)
    sheet.row(2).set_cell_error(2, "#REF!")
    sheet.row(900).set_cell_error(2, "#DIV/0!")
    book.save(tmp_path / "old.xls")
    assert errors(read_holdings(tmp_path / "old.xls")) == [(3, "Par", "#REF!"), (901, "Par", "#DIV/0!")]


@pytest.mark.parametrize(
    ("day", "tenor", "warnings"), [("2025-12-31", 20, 1), ("2025-12-31", 30, 0), ("2004-12-31", 20, 0)]
)
def test_a_curve_without_its_long_end(tmp_path, day, tenor, warnings):
    extract = read_curve(text_file(tmp_path, f"Date,1 Yr,{tenor} Yr\n{day},3.48,4.79\n"))
    assert len(of_rule(extract, "short_curve")) == warnings


def test_a_typed_curve_without_its_long_end():
    assert len(of_rule(read_curve(CurveSection(rates={"1": 0.03, "10": 0.04})), "short_curve")) == 1
    assert read_curve(CurveSection(rates={"1": 0.04, "10": 0.04})).findings.empty
