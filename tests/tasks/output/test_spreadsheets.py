import csv
from datetime import datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.output.spreadsheets import PERCENT, csv_text, write_csv, write_workbook


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = ["=1+1", "{=SUM(A1)}", "<r><t>x</t></r>", "<r>&</r>", "007", "mailto:a"]
    write_workbook(tmp_path / "a.xlsx", {"text": pd.DataFrame({"=A2": texts})})
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["text"]["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=A2", *texts]]


def test_numbers_dates_and_blanks_keep_their_kinds(tmp_path):
    row = {"irr": 0.1, "n": 3, "sum": Decimal("1.5"), "day": pd.Timestamp("2025-12-31"), "ok": True}
    frame = pd.DataFrame([row | {"blank": np.nan, "never": pd.NaT, "big": np.inf, "list": [1, 2]}])
    write_workbook(tmp_path / "a.xlsx", {"kinds": frame}, {"irr": PERCENT})
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["kinds"][2]
    assert [cell.value for cell in cells] == [
        0.1,
        3,
        1.5,
        datetime(2025, 12, 31),
        True,
        None,
        None,
        "inf",
        "[1, 2]",
    ]
    assert cells[0].number_format == PERCENT


def test_sheet_names_are_made_legal_and_distinct(tmp_path):
    names = ["a/b", "A:B", "x" * 40, "x" * 41, "History", "''"]
    write_workbook(tmp_path / "a.xlsx", dict.fromkeys(names, pd.DataFrame()))
    found = openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames
    assert found == ["a_b", "A_B (2)", "x" * 31, "x" * 27 + " (2)", "History (2)", "Sheet"]


def test_csv_defuses_formulas_and_leaves_numbers():
    frame = pd.DataFrame({"@a": ["=1+1", " -x", "-0.25", "a\r=b", None], "b": [-1.5, 0, 1, 2, np.nan]})
    rows = list(csv.reader(csv_text(frame).splitlines(keepends=True)))
    assert [row[0] for row in rows] == ["'@a", "'=1+1", "' -x", "-0.25", "a\r=b", ""]
    assert rows[1][1] == "-1.5"


def test_a_place_that_cannot_be_written_is_a_message(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_csv(tmp_path, pd.DataFrame())
