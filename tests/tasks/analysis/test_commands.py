import json
from xml.etree import ElementTree

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from adequa.engine.errors import InputError
from adequa.tasks.storage.warehouse.query import query
from support.analysed_runs import FORMULA, POLICIES, SCRIPT, SEGMENT, STUDY, copied, printed, run_of


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    """In another folder, with a plan named as a formula."""
    study = STUDY.replace("plans.GIC", f'plans."{FORMULA}"')
    keys = ("tax.rate=0.3", "scenarios.stochastic.count=32")
    return run_of(
        tmp_path_factory.mktemp("other"), *keys, study=study, policies=POLICIES.replace("GIC", FORMULA)
    )


def sheet(path, name):
    headings, *rows = CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python()
    return pd.DataFrame(rows, columns=headings)


def test_explain_prints_users_text_as_text(company):
    text = printed(
        "explain", "--out", company.folder.out, "--holding", "holdings.csv:3", "--segment", SEGMENT
    )
    assert "<script>alert(1)</script>\\x1b[31m" in text and "\x1b" not in text
    assert f"scenario ny1: holding holdings.csv:3, in {SEGMENT}" in text
    whole = printed("explain", "--out", company.folder.out)
    assert "Roll-forward of surplus" in whole and "Tie to the stored results" in whole


def test_explain_gives_the_years_asked_for_as_json(company):
    asked = (company.run_id, "--out", company.folder.out, "--scenario", "ny4", "--holding", SCRIPT, "--json")
    document = json.loads(printed("explain", *asked, "--year", 0, "--year", 2))
    assert [step["month"] for step in document["steps"]] == [0, 15, 18, 21, 24]
    assert (document["scenario"], document["ties"], document["records"][0]["description"]) == (
        "ny4",
        True,
        SCRIPT,
    )
    with pytest.raises(InputError, match="ends with year 6"):
        printed("explain", *asked, "--year", 7)


def test_explain_writes_numbers_as_numbers_and_formulas_as_text(company, tmp_path):
    book, asked = tmp_path / "trace.xlsx", ("--out", company.folder.out, "--policy", FORMULA)
    printed("explain", *asked, "--workbook", book, "--csv", tmp_path)
    assert sheet(book, "Records")["policy_id"].item() == FORMULA
    assert sheet(book, "Balances")["account_value"][0] == 600_000
    assert pd.read_csv(tmp_path / "explain_records.csv")["policy_id"].item() == f"'{FORMULA}"
    assert pd.read_csv(tmp_path / "explain_steps.csv")["account_value"][0] == 600_000
    with pytest.raises(InputError, match=r"must end in \.xlsx"):
        printed("explain", *asked, "--workbook", tmp_path / "trace.xls")


def test_compare_draws_a_segments_waterfall_across_two_folders(company, other, tmp_path):
    asked = ("--first-out", company.folder.out, "--out", other.folder.out, "--segment", SEGMENT)
    document = json.loads(printed("compare", *asked, "--scenario", "ny2", "--measure", "margin", "--json"))
    margins = [
        run.stored("reserve_adequacy", ["ny2"]).set_index("segment")["margin"][SEGMENT]
        for run in (company, other)
    ]
    assert sum(step["change"] for step in document["waterfall"]) == pytest.approx(margins[1] - margins[0])
    assert document["chart"] == str(
        other.folder.out / "comparisons" / f"{company.run_id}_to_{other.run_id}.svg"
    )
    texts = set(ElementTree.parse(document["chart"]).getroot().itertext())
    assert {f"Margin of {SEGMENT} in ny2", f"{margins[0]:,.0f}", f"{margins[1] - margins[0]:+,.0f}"} <= texts

    files = ("--chart", tmp_path / "a.svg", "--workbook", tmp_path / "a.xlsx", "--csv", tmp_path)
    text = printed("compare", company.run_id, other.run_id, *asked, *files)
    assert f"plans.{FORMULA}" in text and f"Attribution: {SEGMENT}" in text and (tmp_path / "a.svg").exists()
    assert FORMULA in sheet(tmp_path / "a.xlsx", "inputs")["group"].tolist()
    assert f"'{FORMULA}" in pd.read_csv(tmp_path / "compare_inputs.csv")["group"].tolist()


def test_compare_takes_the_last_two_runs(company, other, tmp_path):
    copied(company, tmp_path)
    with pytest.raises(InputError, match="only one run"):
        printed("compare", "--out", tmp_path)
    copied(other, tmp_path)
    document = json.loads(printed("compare", "--out", tmp_path, "--json"))
    assert [document["first"], document["second"]] == sorted([company.run_id, other.run_id])
    assert "are the same" in printed("compare", other.run_id, other.run_id, "--out", tmp_path)


def test_breaking_points_reach_the_warehouse_and_the_report_unless_a_scenario_is_named(company, tmp_path):
    run = copied(company, tmp_path).folder
    level = json.loads(printed("breaking-point", "--out", tmp_path, "--scenario", "ny1", "--json"))
    assert {row["scenario"] for row in level["breaking_points"]} == {"level", "ny1"}
    assert query(tmp_path, "FROM breaking_points").empty

    text = printed("breaking-point", "--out", tmp_path)
    stored = query(tmp_path, "FROM latest_breaking_points WHERE segment = ? AND stress = 'pop_up'", [SEGMENT])
    phrase = f"{stored['breaking_point'].item() * 10_000:+.0f} bp"
    assert phrase in text and SEGMENT in text
    assert phrase in run.report.read_text(encoding="utf-8").replace("\N{NO-BREAK SPACE}", " ")
    kept = json.loads(printed("breaking-point", run.run_id, "--out", tmp_path, "--json"))
    assert len(kept["step_down"]) == len(query(tmp_path, "FROM step_down")) > 0
