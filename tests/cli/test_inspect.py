"""adequa inspect."""

import json

import pytest
from typer.testing import CliRunner

from adequa.cli.app import build_app
from adequa.engine.errors import InputError
from support.outside import adequa, shared_file
from support.tables import text_file, workbook_file

HOLDINGS = "CUSIP,Book Value,Par,Fair Value,Maturity\n037833100,101,100,99,03/04/2030\n,{},50,49,\n"


def inspect(*arguments):
    return CliRunner().invoke(build_app(), ["inspect", *map(str, arguments)], catch_exceptions=False).stdout


def document(*arguments):
    return json.loads(inspect(*arguments, "--json"))


def test_holdings_with_a_key_set(tmp_path):
    path = text_file(tmp_path, HOLDINGS.format(50.5))
    found = document("holdings", path, "--set", "date_order=day_first")
    assert [found[key] for key in ("count", "book_value", "par_value", "fair_value")] == [2, 151.5, 150, 148]
    assert found["last_maturity"] == "2030-04-03"
    assert "151.50" in inspect("holdings", path)


def test_no_totals_are_printed_past_an_unreadable_cell(tmp_path):
    result = adequa("inspect", "holdings", text_file(tmp_path, HOLDINGS.format("5O\x1b[2J")), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "line 3: '5O" in result.stderr and "\x1b" not in result.stderr and "Traceback" not in result.stderr


def test_policies_from_a_sheet_with_what_they_lack(tmp_path):
    rows = [
        ["id", "status", "sex", "issue age", "issue date"],
        [1, "A", "M", 60, "2020-01-31"],
        [2, "Lapsed"],
    ]
    path = workbook_file(tmp_path, {"Old": rows[:2], "New": rows})
    found = document("policies", path, "--sheet", "New")
    assert (found["count"], found["in_force"]["rows"]) == (2, 1)
    assert "account_value is missing" in inspect("policies", path, "--sheet", "New")


def test_curve_as_of_a_date(tmp_path):
    path = text_file(tmp_path, "Date,3 Mo,10 Yr\n12/31/2025,3.67,4.18\n12/26/2025,3.64,4.14\n")
    found = document("curve", path, "--as-of", "2025-12-28")
    assert (found["date"], found["rates"]) == ("2025-12-26", {"0.25": 0.0364, "10": 0.0414})
    assert "4.180%" in inspect("curve", path)


def test_mortality_for_an_age_and_sex(tmp_path):
    path = text_file(tmp_path, "age,male,female\n98,0.3,0.2\n99,0.6,0.5\n100,1,1\n")
    assert document("mortality", path, "--issue-age", 99, "--sex", "F")["rates"] == [0.5, 1]
    assert "0.300000" in inspect("mortality", path, "--sex", "M")
    assert document("mortality", "2012_iam", "--sex", "M")["rates"][0] == 0.001605
    with pytest.raises(InputError, match="covers issue ages 98 to 100"):
        inspect("mortality", path, "--sex", "M", "--issue-age", 40)
    with pytest.raises(InputError, match="--as-of does not apply"):
        inspect("mortality", path, "--as-of", "2025-12-31")


def test_fund_factors_are_no_interest_scenarios():
    with pytest.raises(InputError, match="accumulation factors"):
        inspect("scenarios", shared_file("samples/airg_fund_factors.csv"))


def ranges(found):
    return {row["column"]: (row["lowest"], row["highest"]) for row in found["ranges"]}


def test_policies_are_shown_as_understood_with_what_varies_unread(tmp_path):
    text = """
    id,plan,gender,issue date,reserve,credited rate,Rider Base,Company
    1,A,Male,2020-12-31,100,3.5,0.00,01
    2,A,Female,2024-12-31,20,4,150,01
    3,B,Female,2025-12-31,3,2,70,01
    """
    arguments = ("policies", text_file(tmp_path, text), "--as-of", "2025-12-31")
    found = document(*arguments)
    first = found["sample_rows"][0]
    assert (first["line"], first["sex"], first["duration_months"], first["credited_rate"]) == (
        2,
        "M",
        60,
        0.035,
    )
    assert (ranges(found)["duration_months"], ranges(found)["credited_rate"]) == ((0, 60), (0.02, 0.04))
    assert [list(row.values()) for row in found["unread_by_plan"]] == [
        ["Rider Base", "A", 20],
        ["Rider Base", "B", 3],
    ]
    warned = [
        (row["column"], row["amount"]) for row in found["findings"] if row["rule"] == "unread_contract_term"
    ]
    assert warned == [("Rider Base", 23)]
    shown = inspect(*arguments)
    assert "F (2), M (1)" in shown and "It touches 23 of reserve in A 20; B 3" in shown


PATHS = "scenario,month,1y,10y\n" + "".join(
    f"{path},{month},0.03,{0.04 + path * month / 1000:.3f}\n" for path in (1, 2) for month in range(13)
)


@pytest.mark.parametrize(
    ("kind", "text", "column", "first", "ends"),
    [
        ("holdings", HOLDINGS.format(50.5), "book_value", 101, (50.5, 101)),
        ("holdings", HOLDINGS.format(50.5), "maturity_date", "2030-03-04", ("2030-03-04", "2030-03-04")),
        ("curve", "tenor,rate\n1,3.5\n10,4.25\n30,4.5\n", "par_yield", 0.035, (0.035, 0.045)),
        ("mortality", "age,qx\n98,0.3\n99,0.6\n100,1\n", "ultimate", 0.3, (0.3, 1)),
        ("scenarios", PATHS, "10-year yield", pytest.approx(0.04), pytest.approx((0.04, 0.064))),
    ],
    ids=["amounts", "dates", "curve", "mortality", "scenarios"],
)
def test_every_kind_shows_rows_and_ranges(tmp_path, kind, text, column, first, ends):
    path = text_file(tmp_path, text)
    found = document(kind, path)
    assert (found["sample_rows"][0][column], ranges(found)[column]) == (first, ends)
    assert "A few rows, as understood" in inspect(kind, path)
