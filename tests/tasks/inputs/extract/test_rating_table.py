"""Spreads and default costs by rating and life."""

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.rating_table import read_rating_table
from support.tables import text_file, workbook_file

EXPECTED = [["1.A", 1, 0.003], ["1.A", 2, 0.0035], ["1.B", 1, 0.004], ["1.B", 2, 0.00455]]
TITLE = "Table F (12/31/2025) Investment Grade Current Benchmark Spreads (in bps)"


@pytest.mark.parametrize(
    "text",
    [
        f"{TITLE}\nWAL,1,2\n,Aaa/AAA,Aa1/AA+\n1,30,40\n2,35,45.5\nLife Average,32.5,42.75\n",
        f"{TITLE}\n,Investment Grade PBR Credit Rating\nWAL,1,2\n1,30,40\n2,35,45.5\n",
        f"{TITLE}\nWAL,Aaa\n1,30\n2,35\n\nWAL,Aa1\n1,40\n2,45.5\n",
        "Table A\nPBR credit rating,Moody's,Weighted average life\n,,1,2\n1,Aaa,30,35\n2,Aa1,40,45.5\n",
        "rating;1 yr;2 yr\nAA+;0,4%;0,455%\nAAA;0,3%;0,35%\n",
        "designation,years,value\n1.A,1,.003\n1.A,2,.0035\n1.B,1,.004\n1.B,2,.00455\n",
    ],
)
def test_layouts(tmp_path, text):
    assert read_rating_table(text_file(tmp_path, text)).to_numpy().tolist() == EXPECTED


def test_tables_on_two_sheets_are_joined(tmp_path):
    sheets = {"F": [[TITLE], ["WAL", "Aaa"], [1, 30], [2, 35]], "G": [["WAL", "Aa1"], [1, 40], [2, 45.5]]}
    assert read_rating_table(workbook_file(tmp_path, sheets)).to_numpy().tolist() == EXPECTED


def test_a_table_with_no_lives(tmp_path):
    table = read_rating_table(text_file(tmp_path, "rating,spread (bp)\nBaa2,150\n6,900\n"))
    assert table.to_numpy().tolist() == [["2.B", 1, 0.015], ["6", 1, 0.09]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rating,1,2\nA2,1.2,1.4\n", "percent or basis points"),
        ("rating,1,2\nA2,120,14O\n", "line 2: '14O'"),
        ("rating,1,2\nA2,120,140\nA9,130,150\n", "line 3: 'A9' is no rating"),
        ("WAL,Aaa,Aa1,Aa9,A1,A2\n1,30,40,50,60,70\n", "'Aa9' is no rating"),
        ("WAL,Aaa,Aa1\n1,30,40\n2O,35,45\n", "line 3: '2O' is not a life"),
        ("WAL,Aaa\n1,30\n1,31\n", "line 3.*second"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_rating_table(text_file(tmp_path, text))
