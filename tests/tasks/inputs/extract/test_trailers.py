"""A trailer's count and totals are checked in any layout, so that a cut extract stops the run."""

import random

import pytest

from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.study.study import load_study
from support.outside import shared_file
from support.tables import YEAR_END, errors, of_rule, text_file, workbook_file

HEADINGS = "CO|POL_NBR|PLAN|AV|RESERVE|SEX|ISS_DT|BASE|ISSUE_AGE|STATE"
_RNG = random.Random(3)
CENTS = [_RNG.randrange(10**6, 10**7) for _ in range(30)]
ROWS = [
    f"01|{7000000 + place}|A|{cents / 110:.2f}|{cents / 100:.2f}|M|"
    f"202001{place + 1:02}|{2 * cents / 100:.2f}|60|IA"
    for place, cents in enumerate(CENTS)
]
FIGURES = {
    "n": 30,
    "lines": 32,
    "total": sum(CENTS) / 100,
    "cents": sum(CENTS),
    "base": 2 * sum(CENTS) / 100,
    "hash": sum(range(7000000, 7000030)),
}
TRAILERS = [
    "TRL|{n}|{total:.2f}",
    "TRL|{total:.2f}|{n}|||||||",
    "TRAILER|VALX_20251231.txt|20251231|{n:09}|{cents:015}|001",
    "T|{n}",
    "TRL|{total:.2f}",
    "TRL|{lines}|{total:.2f}",
    "TRL|{n}|{hash}|{base:.2f}",
    "TRL20251231{n:09}{cents:015}",
    "99|{n}|{total:.0f}",
    "{n}|{total:.2f}",
    "TOTAL|{n}|{total:.2f}",
    "EOF|2026-01-05 03:15:00|RECORDS={n}|RESERVE={total:.2f}",
    "CONTROL|COUNT|{n}|TOTAL|{total:.2f}",
    "Record count: {n}, Total reserve: ${total:,.2f}",
    "Policies: {n}\nTotal reserve: {total:,.2f}\nEnd of report",
]


def extract_of(folder, rows, trailer, as_of=YEAR_END):
    text = "\n".join(["HDR|EXTRACT|20251231", HEADINGS, *rows, trailer.format(**FIGURES)]) + "\n"
    return read_policies(text_file(folder, text), as_of)


@pytest.mark.parametrize("trailer", TRAILERS)
def test_a_whole_extract_meets_its_trailer_and_a_cut_one_does_not(tmp_path, trailer):
    whole = extract_of(tmp_path, ROWS, trailer)
    assert (len(whole.frame), errors(whole)) == (30, [])
    assert len(whole.control_totals) and whole.control_totals["agrees"].all()
    for rows in (ROWS[:20], ROWS[1:], [*ROWS, ROWS[0]]):
        cut = extract_of(tmp_path, rows, trailer)
        assert set(cut.findings["rule"][cut.findings["severity"] == "error"]) == {"control_total"}


@pytest.mark.parametrize("trailer", ["TRL|{n}|{total:.2f}", "T|{n:09}|{cents:015}"])
def test_a_changed_amount_misses_the_total_though_the_count_agrees(tmp_path, trailer):
    changed = ROWS[0].replace(f"|{CENTS[0] / 100:.2f}|", f"|{CENTS[0] / 100 + 100:.2f}|")
    stated = FIGURES["total"]
    assert errors(extract_of(tmp_path, [changed, *ROWS[1:]], trailer)) == [
        (33, "RESERVE", f"states {stated:,.2f}, rows give {stated + 100:,.2f}")
    ]


def test_joined_extracts_each_meet_their_own_trailer(tmp_path):
    first = [*ROWS[:2], f"TRL|2|{sum(CENTS[:2]) / 100:.2f}", "HDR|EXTRACT|20251231", HEADINGS]
    whole = extract_of(tmp_path, first + ROWS, TRAILERS[0])
    assert (len(whole.frame), errors(whole), len(whole.control_totals)) == (32, [], 4)
    assert {line for line, *_ in errors(extract_of(tmp_path, first[1:] + ROWS, TRAILERS[0]))} == {4}


@pytest.mark.parametrize("last", ["9,A,,", "T,A,5,", "TRL7,A,5,6", "99,,5,6"])
def test_a_last_policy_is_not_taken_for_a_trailer(tmp_path, last):
    text = f"id,plan,AV,reserve\n1,A,5,6\n2,A,5,7\n{last}\n"
    extract = read_policies(text_file(tmp_path, text), YEAR_END)
    assert len(extract.frame) == 3 and extract.control_totals.empty


def test_a_trailer_in_a_workbook_and_under_holdings(tmp_path):
    rows = [["id", "plan", "AV"], ["A1", "A", 5.5], ["A2", "A", 7], ["TRL", 3, 20.5]]
    assert [value for *_, value in errors(read_policies(workbook_file(tmp_path, {"S": rows})))] == [
        "states 3.00, rows give 2.00",
        "states 20.50, rows give 12.50",
    ]
    text = "CUSIP,Name,Book Value,Par,Maturity\n037833100,Apple,101.50,100,2030-01-15\nTRL,{},101.50\n"
    for count, faults in ((1, 0), (9, 1)):
        assert len(errors(read_holdings(text_file(tmp_path, text.format(count)), YEAR_END))) == faults


def test_a_header_record_is_held_to_its_date_and_its_trailer(tmp_path):
    assert len(of_rule(extract_of(tmp_path, ROWS, ""), "no_trailer")) == 1
    assert len(of_rule(extract_of(tmp_path, ROWS, TRAILERS[0]), "extract_date")) == 0
    assert (
        len(of_rule(extract_of(tmp_path, ROWS, TRAILERS[0], YEAR_END.replace(year=2026)), "extract_date"))
        == 1
    )


def test_the_extract_of_forty_plans_passes_whole_and_stops_when_cut(tmp_path):
    path = shared_file("cases/forty-plans/study.toml")
    study = load_study(path)
    whole = read_policies(study.policies, YEAR_END)
    assert errors(whole) == [] and whole.control_totals["stated"].tolist() == [5215, 693_293_779.59]
    certain = whole.frame["life_contingent"].eq(False).fillna(False)
    assert set(whole.frame["plan"][certain]) == {"SP-PC10"}
    lines = study.policies.file.read_text().splitlines()
    cut = text_file(tmp_path, "\n".join([*lines[:4002], lines[-1]]))
    study = load_study(path, {"policies.file": str(cut)})
    found = errors(read_policies(study.policies, YEAR_END))
    assert [column for _, column, _ in found] == [None, "STAT_RSV_AMT"]
    assert found[0][2] == "states 5,215.00, rows give 4,000.00"


@pytest.mark.parametrize(
    ("header", "footer"),
    [
        ("", "END OF REPORT. 3 POLICIES LISTED"),
        ("", "Records processed: 3"),
        ("", "# Total records exported: 3"),
        ("", "Generated 2026-01-05 by VALEXT01; 3 records"),
        ("HDR,20251231,RECORDS=3", ""),
        ("", "TRL,3,30.75"),
        ("", "TRL,2,30.75"),
    ],
)
def test_a_count_among_words_and_a_total_of_the_policies_in_force(tmp_path, header, footer):
    rows = ["A1,A,A,10.25,M,60", "A2,A,L,7,M,60", "A3,A,A,20.50,M,60"]
    for kept, whole in ((rows, True), (rows[:2], False)):
        text = "\n".join([header, "id,plan,status,reserve,sex,issue age", *kept, footer]).strip() + "\n"
        extract = read_policies(text_file(tmp_path, text), YEAR_END)
        assert (errors(extract) == []) == whole == extract.control_totals["agrees"].all()


@pytest.mark.parametrize(
    "footer", ["Note: 7 records rejected", "Rejected records: 7", "Printed by the system on page 7"]
)
def test_a_count_of_other_things_is_no_control(tmp_path, footer):
    text = f"id,plan,reserve,sex,issue age\nA1,A,5,M,60\nA2,A,6,M,60\n{footer}\n"
    extract = read_policies(text_file(tmp_path, text), YEAR_END)
    assert len(extract.frame) == 2 and extract.control_totals.empty
