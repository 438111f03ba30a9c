"""The table reader: its decisions, the study's keys, and the faults that it must not read past."""

from datetime import date, datetime

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.table import read_table
from adequa.tasks.inputs.extract.typed import read_typed
from adequa.tasks.study.sources import TableSource
from support.tables import YEAR_END, errors, listed, of_rule, text_file, workbook_file

COLUMNS = [
    Column("policy_id", "text", aliases=["id"]),
    Column("amount", "money", aliases=["fund value"], required=True),
    Column("rate", "rate"),
    Column("floor", "rate"),
    Column("day", "date"),
    Column("end", "date"),
    Column("sex", "code", codes={"M": ["male"], "F": ["female"]}),
]


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = text_file(tmp_path, content) if isinstance(content, str) else content
        return read_typed(TableSource(file=path, **keys), COLUMNS, "policies", YEAR_END)

    return read


def test_every_bad_cell_is_reported_at_once_with_its_line(read):
    table = read(
        """
        A title

        id,amount,rate,day,sex,note
        1,100,0.03,2020-01-31,M,"two
        lines"

        2,1O0,0.03,2020-02-30,X,
        3,#REF!,3.5,2020-01-31,F,
        4,"1,23,4",0.04,2030,F,
        """
    )
    assert sorted(errors(table)) == [
        (7, "amount", "1O0"),
        (7, "day", "2020-02-30"),
        (7, "sex", "X"),
        (8, "amount", "#REF!"),
        (8, "rate", "3.5"),
        (9, "amount", "1,23,4"),
        (9, "day", "2030"),
    ]
    assert listed(table.frame["amount"]) == [100, None, None, None]
    assert listed(table.frame["note"]) == ["two\nlines", None, None, None]


@pytest.mark.parametrize(
    ("rates", "keys", "expected"),
    [
        (["0.25", "4.5", "3"], {}, [0.0025, 0.045, 0.03]),
        (["0.045", "0.25", "0.03"], {}, [0.045, 0.25, 0.03]),
        (["150", "200"], {}, [0.015, 0.02]),
        (["0.1%", "0.05%"], {}, [0.001, 0.0005]),
        (["0.05", "0.08"], {"units": {"rate": "percent"}}, [0.0005, 0.0008]),
        (["5", "8"], {"units": {"rates": "basis_points"}}, [0.0005, 0.0008]),
    ],
)
def test_the_unit_is_decided_for_the_whole_column(read, rates, keys, expected):
    table = read("amount,rate\n" + "".join(f"1,{rate}\n" for rate in rates), **keys)
    assert listed(table.frame["rate"]) == expected
    assert len(of_rule(table, "unit")) == (0 if keys else 1)


def test_small_percents_follow_the_other_rates_with_a_warning(read):
    table = read("amount,rate,floor\n1,3.5,0.1\n1,4,0.15\n")
    assert listed(table.frame["floor"]) == [0.001, 0.0015]
    assert of_rule(table, "unit")["severity"].tolist() == ["note", "warning"]


@pytest.mark.parametrize(
    ("end", "keys", "month", "severity"),
    [
        ("", {}, 3, ["warning"]),
        ("25/12/2030", {}, 4, ["note", "note"]),
        ("", {"date_order": "day_first"}, 4, []),
    ],
)
def test_day_or_month_first(read, end, keys, month, severity):
    table = read(f"amount,day,end\n1,03/04/2020,{end}\n", **keys)
    assert table.frame["day"][0].month == month
    assert of_rule(table, "date_order")["severity"].tolist() == severity


def test_a_date_against_its_columns_order_is_an_error(read):
    assert errors(read("amount,day\n1,01/13/2020\n1,01/14/2020\n1,15/01/2020\n")) == [
        (4, "day", "15/01/2020")
    ]


def test_a_doubtful_decimal_mark_is_refused_until_something_settles_it(read):
    with pytest.raises(InputError, match=r"'1\.234'.*decimal_mark"):
        read("id;amount\na;1.234\n")
    assert read("id;amount\na;1.234\n", decimal_mark=",").frame["amount"][0] == 1234
    assert read("id;amount\na;1.234\n", decimal_mark=".").frame["amount"][0] == 1.234
    assert read("amount;rate\n1.234;4,125\n").frame.loc[0, ["amount", "rate"]].tolist() == [1234, 0.04125]
    assert read('amount,rate\n"1,234",\n').frame["amount"][0] == 1234


@pytest.mark.parametrize(
    ("text", "keys", "amount"),
    [
        ("id,amount ($000)\na,12\n", {}, 12_000),
        ("Dollars in millions\nid,amount\na,12\n", {}, 12_000_000),
        ("Dollars in millions\nid,amount\na,12\n", {"units": {"money": "ones"}}, 12),
        ("id,amount\n,(in thousands)\na,12\n", {}, 12_000),
        ("id,amount\na, - \n", {}, 0),
    ],
)
def test_amounts_are_scaled_as_stated(read, text, keys, amount):
    assert listed(read(text, **keys).frame["amount"]) == [amount]


def test_the_study_maps_translates_and_fills(read):
    keys = {
        "columns": {"amount": "Stat  Bal", "rate": ""},
        "codes": {"sex": {"1": "male", "2": "F"}},
        "constants": {"floor": 0.01, "sex": "F", "day": date(2020, 1, 2)},
    }
    frame = read("amount,STAT BAL,rate,sex\n1,10,x,1.0\n2,20,y,2\n3,30,z,\n", **keys).frame
    assert listed(frame["amount"]) == [10, 20, 30]
    assert listed(frame["sex"]) == ["M", "F", "F"]
    assert frame.loc[2, ["floor", "day", "amount (column 1)"]].tolist() == [0.01, datetime(2020, 1, 2), "3"]
    assert frame["rate"].isna().all()


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("id,owner,state,Fund Valeu\n1,a,b,2\n", {}, "no column for amount. The nearest are: 'Fund Valeu'"),
        ("amount,amount\n1,2\n", {}, "in columns 1 and 2"),
        ("amount\n1\n", {"columns": {"amount": "amout"}}, "no heading 'amout'.*'amount'"),
        ("amount\n1\n", {"constants": {"rat": 1}}, "no such column. The nearest are: 'rate'"),
        ("amount\n1\n", {"constants": {"rate": 3.5}}, "write 0.035"),
        ("amount\n1\n", {"units": {"amount": "percent"}}, "ones, thousands"),
        ("amount\n1\n", {"sheet": "A"}, "sheet does not apply"),
        ('id,amount,rate\n"a,1,2\nb,1,2\n"c",1,2\n', {}, "line 2: a quotation mark"),
        ('id,amount\na,1\nb,"2\n', {}, "line 3: a quotation mark"),
        ("<html><table></table></html>", {}, "web page"),
    ],
)
def test_refusals_name_the_cause(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_separator_encoding_and_header_line_can_be_set(read, tmp_path):
    path = text_file(tmp_path, "id~amount~rate\nold~1~\n\nid~amount\nЖизнь~2\n", encoding="cp1251")
    frame = read(path, separator="~", encoding="cp1251", header_line=4).frame
    assert frame[["line", "policy_id", "amount"]].to_numpy().tolist() == [[5, "Жизнь", 2]]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("id,amount,note\na,1,x\nb,1,234,x\n", 3),
        ("id,amount,note\na,1,\nb,1,234,\nc,1,\n", 3),
        ("id,note,amount,more\na,x,1,\nb,2,3\nc,x,1,\n", 3),
        ("id,amount,note\na,1000,x\nb,10", 3),
    ],
)
def test_a_row_whose_cells_have_slid_is_an_error(read, text, line):
    assert [error[0] for error in errors(read(text))] == [line]


def test_headings_repeated_in_another_order_are_not_skipped(read):
    assert errors(read("id,amount,rate\na,100,4\nid,rate,amount\nb,4,100\n"))


def test_totals_and_counts_are_checked_and_never_added(read):
    text = "id,sex,day,amount\na1,M,2020-01-01,100\nb2,F,2020-01-01,250\n{},,,{}\n{} rows\n"
    for label in ("Total", "Grand total:", "", "Summe"):
        table = read(text.format(label, 350, 2))
        assert (table.frame["amount"].sum(), table.control_totals["agrees"].tolist()) == (350, [True, True])
    assert [line for line, *_ in errors(read(text.format("Total", 450, 3)))] == [4, 5]
    lenient = read(text.format("Total", 450, 3), check_totals=False)
    assert of_rule(lenient, "control_total")["severity"].tolist() == ["warning", "warning"]
    assert listed(read(text.format("", 40, 3)).frame["amount"]) == [100, 250, 40]


def test_long_files_keep_their_lines_on_either_path(read):
    rows = [f"p{number},{number}" for number in range(3, 503)]
    rows[250], rows[300] = "", "p303,oops"
    for last in ("p403,403", '"p\n403",403'):
        table = read("\n".join(["Title", "id,amount", *rows[:400], last, *rows[401:], "End of report\n"]))
        shift = (table.frame["amount"] > 403) * last.count("\n")
        assert errors(table) == [(303, "amount", "oops")]
        assert len(table.frame) == 499
        assert (table.frame["line"] - shift - table.frame["amount"]).dropna().eq(0).all()


def test_columns_lined_up_with_spaces(read):
    assert listed(read("id   amount   rate\n a     10.5   0.03\n b    200.0   0.04\n").frame["amount"]) == [
        10.5,
        200,
    ]


def test_a_sheet_is_chosen_by_its_headings_or_by_the_study(read, tmp_path):
    sheets = {
        "Cover": [["Year end"]],
        "Life": [[], ["id", "amount"], ["a", 1]],
        "Annuity": [["id", "amount"], ["b", 2]],
    }
    path = workbook_file(tmp_path, sheets)
    with pytest.raises(InputError, match=r"several sheets.*Life, Annuity"):
        read(path)
    with pytest.raises(InputError, match="no sheet 'Lif'"):
        read(path, sheet="Lif")
    assert read(path, sheet="life").frame.loc[0, ["file", "line", "amount"]].tolist() == [
        "book.xlsx[Life]",
        3,
        1,
    ]
    assert read(path, sheet=3).frame["amount"][0] == 2


def test_workbook_cells_with_no_value_are_errors_not_blanks(read, tmp_path):
    rows = [["id", "amount", "day"], ["a", "#DIV/0!", date(9999, 12, 31)], ["b", 1.234], ["c", "=B3*2"]]
    table = read(workbook_file(tmp_path, {"Data": rows}))
    assert errors(table) == [(2, "amount", "#DIV/0!"), (4, "amount", "#NOT CALCULATED")]
    assert (table.frame["amount"][1], table.frame["day"][0].year) == (1.234, 9999)


def test_a_table_can_be_read_with_no_declared_columns(tmp_path):
    frame = read_table(text_file(tmp_path, "Title\na;b;c\n1;;x\n")).to_frame()
    assert {name: listed(frame[name]) for name in frame} == {"a": ["1"], "b": [None], "c": ["x"]}


def test_a_heading_that_is_nearly_right_draws_a_warning(read):
    assert of_rule(read("amount,Polcy ID\n1,a\n"), "near_heading")["column"].tolist() == ["Polcy ID"]


def test_a_column_that_mixes_percents_and_decimals_is_an_error(read):
    assert errors(read("amount,rate\n1,4.5\n1,0.045\n1,5\n")) == [(3, "rate", "0.045")]
