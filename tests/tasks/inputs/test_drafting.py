"""A study that is drafted from a company's own files."""

import re
from datetime import date

import openpyxl
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.opening import open_study
from adequa.tasks.inputs.drafting import write_draft
from support.assumption_tables import prepared, write_study

EXTRACT = """\
Policy,Plan Code,Status,Sex,Issue Age,Issue Date,Fund Value,Credited Rate,Annual Payment,Valuation Rate
1,MY.5,22,1,60,2022-03-15,1000,3.25%,,
2,=1+1,22,2,70,2021-05-01,,,100,4%
3,MY.5,51,2,65,2020-07-20,500,3.00%,,
"""
ANSWERS = {
    'status."22"': '"in_force"',
    'status."51"': '"died"',
    'sex."1"': '"M"',
    'sex."2"': '"F"',
    "buy": '[{ rating = "A", term = 7 }]',
    "source": '"Pricing"',
}
DEFERRED = {
    "product": "Deferred annuity",
    "mortality": "2012 IAM",
    "reserve": "account_value",
    "crediting.strategy": "earned",
    "market_value_adjustment": "N",
}


@pytest.fixture
def files(tmp_path):
    write_study(tmp_path / "own", "", x_csv=EXTRACT, c_csv="Date,1 Yr,10 Yr,30 Yr\n12/31/2025,3.5,4.2,4.8\n")
    return [tmp_path / "own/x.csv"], [tmp_path / "own/holdings.csv"], tmp_path / "own/c.csv"


def test_nothing_unknown_passes_until_it_is_filled_in_and_then_the_draft_runs(tmp_path, files):
    draft = write_draft(tmp_path / "new", *files, date(2025, 12, 31), {"holdings.units.rates": "decimal"})
    text = draft.study.read_text(encoding="utf-8")
    assert '# columns.account_value = "Fund Value"' in text and draft.plans == ["=1+1", "MY.5"]
    with pytest.raises(InputError, match=r"(?s)policies.codes.status.51: this is still.*segments.main.buy"):
        open_study(draft.study)

    for key, answer in ANSWERS.items():
        text = text.replace(f'{key} = "?"', f"{key} = {answer}")
    draft.study.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"\[Plans\], cells G5, G6: product is still to be filled in"):
        open_study(draft.study)

    book = openpyxl.load_workbook(draft.workbook)
    sheet = book["Plans"]
    place = {cell.value: cell.column for cell in sheet[4]}
    assert [sheet.cell(row, place["valuation_rate"]).value or "" for row in (5, 6)] == ["", "?"]
    sheet.cell(5, place["product"], "payout_annuity")
    for key, value in DEFERRED.items():
        sheet.cell(6, place[key], value)
    book.save(draft.workbook)
    with pytest.raises(InputError) as refusal:
        open_study(draft.study)
    left = re.findall(r"\[(\w+)\], cells? ([^:]+): \S+ is still", str(refusal.value))
    assert ("Lapses", "B5") in left and ("Charges", "B5") in left  # but not the payout annuity's, in row 4

    for title, cells in left:
        for cell in cells.split(", "):
            book[title][cell] = "n/a" if title == "Plans" else 0.05
    book.save(draft.workbook)
    case = prepared(open_study(draft.study, {"projection.years": 2, "projection.step": "annual"}))
    assert case.study.plans["MY.5"].lapses.base == [0.05] and len(case.inputs.policies) == 2
    assert case.years()["reserve"][0] > 1000


def test_what_was_not_given_is_asked_for_and_no_file_is_replaced(tmp_path, files):
    draft = write_draft(tmp_path / "new", files[0], [], None, None, {})
    with pytest.raises(
        InputError, match=r"(?s)valuation_date: this is.*holdings.file: this.*curve.file: this"
    ):
        open_study(draft.study)
    with pytest.raises(InputError, match="Nothing was written"):
        write_draft(tmp_path / "new", files[0], [], None, None, {})
