"""Exports of investment accounting, market data and policy administration systems."""

import pandas as pd
import pytest

from adequa.tasks.inputs.extract.curve import read_curve
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.inspection import inspect_mortality
from adequa.tasks.study.sources import PolicySource, TableSource
from support.tables import YEAR_END, errors, listed, of_rule, text_file

HEADINGS = "Identifier,Description,Currency,Par,Book Value,Maturity,S&P\n"
APPLE = "037833AL4,Apple,USD,200,198,2043-05-04,AA+\n"
CVS = "126650CZ1,CVS,USD,50,51,2048-03-25,BBB\n"
TREASURY = "912810QH4,Treasury,USD,100,101,2040-05-15,AA+\n"
CORPORATES, GOVERNMENTS = ",Corporates (2),,250,249,,\n", ",Governments (1),,100,101,,\n"


@pytest.mark.parametrize(
    ("rows", "book_values", "totals"),
    [
        ([APPLE, CVS, TREASURY, "---,---,USD,350,350,2044-01-01,AA\n"], [198, 51, 101], [5]),
        ([CORPORATES, APPLE, CVS, GOVERNMENTS, TREASURY], [198, 51, 101], [2, 5]),
        ([APPLE, CVS, CORPORATES, TREASURY, GOVERNMENTS], [198, 51, 101], [4, 6]),
        ([APPLE, CVS, ",Private note,USD,250,260,2030-01-15,A\n"], [198, 51, 260], []),
        ([TREASURY, ",Private note,USD,100,101,2030-01-15,A\n", CVS], [101, 101, 51], []),
        ([",Cash,USD,7,7,,\n", APPLE, CVS, ",All,USD,257,256,,\n"], [7, 198, 51], [5]),
    ],
)
def test_a_summary_row_is_not_counted_as_a_holding(tmp_path, rows, book_values, totals):
    extract = read_holdings(text_file(tmp_path, HEADINGS + "".join(rows)), YEAR_END)
    assert listed(extract.frame["book_value"]) == book_values
    assert listed(of_rule(extract, "unlabelled_total")["line"]) == totals
    assert not errors(extract)


def test_a_footnote_s_number_is_no_holding(tmp_path):
    text = HEADINGS + APPLE + CVS + "1.\nLine,Book Value by NAIC Designation Category Footnote:\n"
    assert len(read_holdings(text_file(tmp_path, text), YEAR_END).frame) == 2


def test_bloomberg_s_field_names_and_blanks(tmp_path):
    text = """
    ID_CUSIP,CPN,CPN_TYP,NXT_CALL_DT,NXT_CALL_PX,FLT_SPREAD,RTG_MOODY,RTG_FITCH,POSITION,PX_LAST
    037833AL4,3.85,FIXED,{0},{0},{0},Aaa,#N/A N/A,2000,85
    46647PDU7,5.2,FLOATING,2/24/2027,100,118,A1,AA-u,500,100.5
    126650CZ1,5.05,FIXED,#N/A Requesting Data,{0},{0},Baa3,BBB,100,90
    """.format("#N/A Field Not Applicable")
    extract = read_holdings(text_file(tmp_path, text), YEAR_END)
    expected = {
        "asset_class": ["bond", "floater", "bond"],
        "designation": ["1.A", "1.E", "2.C"],
        "fair_value": [1700, 502.5, 90],
        "call_date": [None, pd.Timestamp("2027-02-24"), None],
        "call_price": [None, 1, None],
        "floating_margin": [None, 0.0118, None],
    }
    assert {name: listed(extract.frame[name]) for name in expected} == expected
    assert errors(extract) == [(4, "NXT_CALL_DT", "#N/A Requesting Data")]


def test_isins_give_issuers_and_treasuries_and_dollars_are_the_home_currency(tmp_path):
    text = "ISIN,Par,Currency\nUS912810QH41,1,USD\nDE0001102580,1,EUR\nXS1234567896,1,EUR\n"
    extract = read_holdings(text_file(tmp_path, text), YEAR_END)
    assert listed(extract.frame["issuer"]) == ["912810", None, None]
    assert listed(extract.frame["designation"]) == ["exempt", None, None]
    assert listed(of_rule(extract, "other_currency")["line"]) == [3, 4]


def test_a_mainframe_extract(tmp_path):
    text = """
    POL_NUM,ISS_DT,STAT_CD,LN_BAL
    1,1210315,A,+000010.50
    2,0990701,ETI,0
    3,1200701,T,0
    """
    extract = read_policies(text_file(tmp_path, text), YEAR_END)
    assert listed(extract.frame["duration_months"]) == [4 * 12 + 9, 26 * 12 + 5]
    assert listed(extract.frame["loan_balance"]) == [10.5, 0]
    assert listed(extract.set_aside["policy_id"]) == ["3"]
    assert listed(of_rule(extract, "extended_term")["line"]) == [3]


@pytest.mark.parametrize(
    ("known", "heading", "column"),
    [
        ("Policy,Reserve", "CNTR_STATUS_X", "status"),
        ("Policy,Reserve", "PRIM_SMK_CD", "smoker"),
        ("Policy,Reserve", "TermDate", "termination_date"),
        ("CUSIP,Book Value", "Earliest Call Dt", "call_date"),
    ],
)
def test_an_unread_heading_that_may_matter_warns_until_it_is_mapped(tmp_path, known, heading, column):
    file = text_file(tmp_path, f"{known},{heading},Region\n1,100,x,y\n")
    read, source = (read_policies, PolicySource) if "Policy" in known else (read_holdings, TableSource)
    found = of_rule(read(source(file=file), YEAR_END), "near_heading")
    assert listed(found["column"]) == [heading]
    assert f"columns.{column}" in found["fix"].iloc[0]
    assert of_rule(read(source(file=file, columns={column: ""}), YEAR_END), "near_heading").empty


def test_the_treasury_s_real_yields_do_not_pass_in_silence(tmp_path):
    file = text_file(tmp_path, "Date,5 YR,7 YR,10 YR,20 YR,30 YR\n12/31/2025,1.47,1.69,1.93,2.39,2.62\n")
    assert len(of_rule(read_curve(file, YEAR_END), "no_short_yields")) == 1


def test_a_select_table_is_shown_from_the_youngest_age_that_it_covers(tmp_path):
    text = "Table Name:,Preferred\nRow\\Column,1,2\n15,,0.2\n16,0.1,0.3\n"
    shown = inspect_mortality(TableSource(file=text_file(tmp_path, text)), None, None)
    assert (shown["issue_age"], list(shown["rates"])) == (16, [0.1, 0.3])
