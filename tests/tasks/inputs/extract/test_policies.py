"""Valuation extracts and model point files."""

from datetime import date

import pytest

from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.study.sources import PoliciesSection
from support.tables import YEAR_END, errors, listed, of_rule, text_file


@pytest.fixture
def read(tmp_path):
    def read(text, as_of=YEAR_END, name="policies.csv", **keys):
        return read_policies(PoliciesSection(file=text_file(tmp_path, text, name), **keys), as_of)

    return read


@pytest.mark.parametrize(
    ("heading", "value", "as_of", "months"),
    [
        ("Issue Dt", "2020-12-31", YEAR_END, 60),
        ("Issue Dt", "2025-12-01", YEAR_END, 0),
        ("Issue Dt", "2026-01-15", YEAR_END, -1),
        ("Issue Dt", "2025-05-31", date(2025, 6, 30), 1),
        ("Issue Dt", "2025-05-31", date(2025, 6, 29), 0),
        ("Issue Dt", "2020-12-31", None, None),
        ("Duration (months)", "7", YEAR_END, 7),
        ("Duration (years)", "2.5", YEAR_END, 30),
        ("Policy Year", "3", YEAR_END, 30),
        ("Issue Year", "2023", YEAR_END, 30),
        ("Duration", "3", YEAR_END, None),
    ],
)
def test_duration(read, heading, value, as_of, months):
    extract = read(f"PolNo,AcctVal,{heading}\n1,100,{value}\n", as_of)
    assert listed(extract.frame["duration_months"]) == [months]
    assert len(of_rule(extract, "ambiguous_column")) == (heading == "Duration")


@pytest.mark.parametrize(
    ("columns", "values", "keys", "age"),
    [
        ("DOB,issue date", "03/20/55,10/01/15", {}, 61),
        ("DOB,issue date", "03/20/55,10/01/15", {"age_basis": "last"}, 60),
        ("DOB,duration_months", "1955-06-20,120", {"age_basis": "last"}, 60),
        ("attained age,duration_months", "70,131", {}, 60),
        ("issue age,DOB,issue date", "59,1955-03-20,2015-10-01", {}, 59),
    ],
)
def test_issue_age(read, columns, values, keys, age):
    assert listed(read(f"id,{columns}\n1,{values}\n", **keys).frame["issue_age"]) == [age]


@pytest.mark.parametrize(
    ("heading", "keys", "total"),
    [
        ("face_amount", {}, 100),
        ("face_amount", {"amounts": "per_policy"}, 300),
        ("sum_assured", {}, 300),
        ("sum_assured", {"amounts": "total"}, 100),
    ],
)
def test_amounts_become_the_total_of_the_row(read, heading, keys, total):
    extract = read(f"count,{heading}\n3,100\n", **keys)
    assert listed(extract.frame["face_amount"]) == [total]
    assert len(of_rule(extract, "amounts")) == (0 if keys else 1)


def test_terms_and_instalments(read):
    text = """
    id,issue date,expiry date,rate reset date,income start date,modal premium,mode,monthly benefit,J&S %
    1,2020-07-01,2040-06-30,2026-07-01,2021-07-01,25,Quarterly,100,50
    2,2020-07-01,9999-12-31,2021-07-01,,25,weekly,,100
    """
    extract = read(text)
    expected = {
        "term_years": [20, None],
        "guarantee_months": [7, 0],
        "deferral_months": [12, None],
        "annual_premium": [100, None],
        "annual_payment": [1200, None],
        "survivor_share": [0.5, 1],
    }
    assert {name: listed(extract.frame[name]) for name in expected} == expected
    assert errors(extract) == [(3, "mode", "weekly")]


def test_ended_policies_are_set_aside_and_unknown_statuses_are_errors(read):
    text = """
    id,status,reserve,termination date
    1,In Force,1,
    2,Lapsed,2,2025-03-01
    3,Death,4,2026-01-10
    4,,8,2025-12-31
    5,22,16,
    6,99,32,
    """
    extract = read(text, codes={"status": {"22": "surrendered"}})
    assert listed(extract.frame["policy_id"]) == ["1", "3", "6"]
    assert listed(extract.set_aside["reason"]) == ["lapsed", "terminated", "surrendered"]
    assert extract.frame["reserve"].sum() + extract.set_aside["reserve"].sum() == 63
    assert errors(extract) == [(7, "status", "99")]


def test_a_policy_is_never_taken_for_a_total(read):
    text = "policy,plan,face\n199999,Total Protection,1\n1099999,Total,2\n3,Term,3\n"
    assert listed(read(text).frame["face_amount"]) == [1, 2, 3]


def test_prophet_conventions_and_record_count(read):
    text = """
    OUTPUT_FORMAT, MPF
    NUMLINES, {}
    !,SPCODE,AGE_AT_ENTRY,SEX,SMOKER_STAT,ENTRY_YEAR,ENTRY_MONTH,INIT_POLS_IF,SUM_ASSURED
    *,1,40,0,1,2024,3,2.5,1000
    *,1,50,1,0,2025,12,1,2000

    ##END##
    """
    extract = read(text.format(2), name="C_TERM.RPT")
    assert extract.frame[["plan", "sex", "smoker", "duration_months", "face_amount"]].to_numpy().tolist() == [
        ["C_TERM", "M", True, 21, 2500],
        ["C_TERM", "F", False, 0, 2000],
    ]
    assert errors(extract) == []
    assert errors(read(text.format(3))) == [(3, None, "states 3.00, rows give 2.00")]


def test_further_files_are_stacked(read, tmp_path):
    payouts = text_file(tmp_path, "contract,annual benefit,Region\nP1,1200,W\n", "payouts.csv")
    frame = read(
        "id,plan,AV,region\nD1,spda,5,E\n", more=[{"file": payouts, "constants": {"plan": "spia"}}]
    ).frame
    assert frame[["policy_id", "plan", "count", "region"]].to_numpy().tolist() == [
        ["D1", "spda", 1, "E"],
        ["P1", "spia", 1, "W"],
    ]
