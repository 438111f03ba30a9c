"""What the exhibits and the sentences say, against the inputs and independent arithmetic."""

import shutil

import numpy as np
import pytest

from adequa.engine.risk.tail import quantile
from adequa.tasks.analysis.reverse_stress.results import stored_reverse_stress
from adequa.tasks.output.words import dollars
from adequa.tasks.report.exhibits import Chart, Table, money, text
from adequa.tasks.report.memorandum import compose, write_report
from adequa.tasks.report.page import grids, render_page
from adequa.tasks.storage.folder.run_folder import find_run, new_run
from adequa.tasks.storage.warehouse.query import query
from support.outside import ROOT
from support.reported_runs import LONG, SENSITIVITY, exhibit, published_run
from support.tiny_company import load_and_publish, prepare

MINUS = "\N{MINUS SIGN}"


def points(report, name):
    charts = (block for section in report.sections for block in section.blocks if isinstance(block, Chart))
    return next(chart for chart in charts if chart.name == name).spec["data"]["values"]


def headlines(report):
    return {one.name: one for one in report.summary.headlines}


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        (-1e-9, "$0"),
        (-0.4, f"{MINUS}$0.40"),
        (123_456.7, "$123,457"),
        (999_700, "$1.00 million"),
        (-62_049_000, f"{MINUS}$62.0 million"),
        (999_700_000, "$1.00 billion"),
        (43_049_162_735, "$43.0 billion"),
    ],
)
def test_amounts_in_words(amount, words):
    assert dollars(np.float64(amount)).replace("\N{NO-BREAK SPACE}", " ") == words


def test_thousands_keep_the_sign_of_a_small_deficit_but_not_of_rounding():
    table = Table("", None, [text("", "abcd"), money("", [1_234_567, -12, -1e-7, None])])
    assert [row[1].shown for row in next(grids(table, True)).rows] == ["1,235", f"{MINUS}0", "0", ""]


def test_a_wide_table_comes_in_parts_that_each_name_their_rows():
    table = Table("", None, [text("Name", "a"), *(money(str(place), [place]) for place in range(20))])
    parts = [[cell.shown for cell in grid.rows[0]] for grid in grids(table, False)]
    assert [part[0] for part in parts] == ["a"] * 3
    assert [figure for part in parts for figure in part[1:]] == list(map(str, range(20)))


def test_the_lapse_grid_is_the_plans_formula(report):
    rows = exhibit(report, "Lapse grid")
    assert [row["Policy year"] for row in rows] == [1, 3, 4]
    # The charges are after the free tenth.
    for row, base, charge in zip(rows, (3, 8, 8), (4.5, 1.8, 0), strict=True):
        for heading, gap in ((f"{MINUS}1%", -1), ("0%", 0), ("+2%", 2), ("+5%", 5)):
            assert 100 * row[heading] == pytest.approx(min(max(base + 3 * gap * abs(gap) - charge, 1), 60))


def test_the_drivers_name_the_scenario_the_segment_and_the_cause(report, run):
    drivers = dict(report.summary.drivers)
    results = query(run.out, "FROM latest_reserve_adequacy").set_index(["segment", "scenario"])[
        "pv_ending_surplus"
    ]
    assert drivers["The deciding scenario"].startswith(
        f"In ny4 (pop-up) the present value of ending surplus is {dollars(results['total', 'ny4'])}, "
        f"against {dollars(results['total', 'ny1'])} at level rates."
    )
    surrenders = query(
        run.out,
        """SELECT sum(surrender_benefits) FROM projection WHERE scenario IN ('ny1', 'ny4') AND year <= 5
        GROUP BY scenario ORDER BY scenario""",
    ).iloc[:, 0]
    cause = drivers["Where it comes from"]
    assert f"{dollars(results[LONG, 'ny1'] - results[LONG, 'ny4'])}, in {LONG}." in cause
    assert f"{dollars(surrenders[1])} instead of {dollars(surrenders[0])}" in cause
    assert "rising rates hurt" in drivers["Duration mismatch"]
    assert drivers["The costliest sensitivity"].startswith(SENSITIVITY)


def test_the_distribution_and_the_fan_are_of_the_company_in_the_joint_set(report, run):
    ends = query(run.out, "FROM reserve_adequacy WHERE scenario LIKE 'joint%' AND segment = 'total'")
    bins = points(report, "distribution")
    assert sum(one["y"] for one in bins) == 100
    assert sum(one["y"] for one in bins if one["x"] < 0) == (ends["pv_ending_surplus"] < 0).sum() > 0
    surplus = query(run.out, "FROM company_projection WHERE scenario LIKE 'joint%' AND year = 6")["surplus"]
    fan = points(report, "surplus-fan")[6]
    for band, level in (("low", 0.1), ("median", 0.5), ("high", 0.9)):
        assert 1000 * fan[band] == pytest.approx(quantile(surplus.to_numpy(), level))


def test_each_tail_measure_has_its_error(report, run):
    stored = query(run.out, "FROM required_surplus WHERE segment = 'total' AND measure = 'cte_95'").set_index(
        "scenario_set"
    )
    row = next(row for row in exhibit(report, "Required surplus") if row["Measure"] == "CTE 95")
    shown = [
        row[heading] for heading in ("C-3: interest rates", "C-1: defaults", "Both together", "Interaction")
    ]
    assert shown == list(stored["amount"][["c3", "c1", "joint", "interaction"]])
    assert row["Standard error"] == stored["standard_error"]["c3"]


def test_the_profile_is_of_the_slice_that_is_tested(report, run):
    used = query(run.out, "SELECT sum(share) FROM starting_assets").iloc[0, 0]
    ratings = {row["Designation"]: row for row in exhibit(report, "Assets by designation")}
    assert 0.8 < used < 1
    assert ratings["NAIC 3"]["Book value"] == pytest.approx(200_000 * used)
    assert ratings["NAIC 3"]["Share"] == pytest.approx(200 / 1106)
    assert ratings["total"]["Lines"] == 5


def test_the_ladder_leaves_what_is_bought_or_sold(report):
    for row in exhibit(report, "Ladder ny4"):
        paid = row["Interest"] + row["Maturities"] + row["Calls, prepayments and recoveries"]
        used = row["Purchases"] - row["Sales"] + row["Increase in cash, less borrowing"]
        assert paid - row["Net outgo"] == pytest.approx(used, abs=1e-5)


def test_odd_holdings_findings_and_the_fit_are_listed(report):
    odd = {(row["Rule"], row["Line"]) for row in exhibit(report, "Holdings by rule")}
    assert {("past_maturity", 4), ("past_maturity", 5), ("no_par", 6)} <= odd
    assert {4, 5, 6} <= {row["Line"] for row in exhibit(report, "Findings") if row["Severity"] == "warning"}
    assert {row["Rates"] for row in exhibit(report, "Grouping fit")} == {"Level", "Rising", "Falling"}
    rule = next(row for row in exhibit(report, "Approximations") if row["Rule"] == "Past maturity")
    assert (rule["Amount"], rule["Share"]) == (3000, pytest.approx(3 / 1106))


def test_assumptions_are_marked(report):
    origins = {row["Key"]: row["Origin"] for row in exhibit(report, "Assumptions")}
    marked = [origins[key] for key in ("projection.years", "tax.rate", "defaults.recovery")]
    assert marked == ["the user's", "sourced", "illustrative"]


def test_the_breaking_points_and_the_step_down_are_shown(report, run):
    stored = stored_reverse_stress(run).points.set_index(["segment", "stress"])["breaking_point"][
        "total", "pop_up"
    ]
    shown = {(row["Segment"], row["Stress"]): row for row in exhibit(report, "Breaking points")}
    assert shown["total", "Pop-up"]["Change in rates"] == stored
    assert f"+{stored * 1e4:.0f}" in dict(report.summary.drivers)["Breaking points"]
    steps = [row for row in exhibit(report, "Step-down") if row["Segment"] == "total"]
    assert [round(row["Change in rates, bp"]) for row in steps[:2]] == [300, 200]


def test_new_issues_with_no_holdings_one_segment_and_released_profits(tmp_path):
    case = ROOT / "data/cases/tulin_deakins/sample.toml"
    run = published_run(case, tmp_path, "projection.profits=released")
    report = compose(run)
    assert headlines(report)["required-surplus"].amount is None
    released = query(tmp_path, "SELECT sum(profit_released) FROM projection GROUP BY scenario").iloc[:, 0]
    last = list(exhibit(report, "Surplus by year")[-1].values())[:-1]
    assert sorted(last) == pytest.approx(sorted(released))
    page = render_page(report)
    assert "Profits released to date" in page
    assert "NaN" not in page
    assert "Duration mismatch" not in dict(report.summary.drivers)


def test_a_run_that_tests_nothing_has_no_verdict_and_an_earlier_run_keeps_its_own(study, tmp_path):
    few = ("scenarios.stochastic.count=0", "grouping.fit_report=false")
    earlier = published_run(study, tmp_path, *few, "criteria.must_pass=2")
    settings = ("scenarios={new_york={names=[]}, stochastic={count=30}}", "sensitivities={}", few[1])
    later = compose(published_run(study, tmp_path, *settings))
    assert (later.adequate, headlines(later)["verdict"].shown) == (None, "Not tested")
    assert "30 scenarios of interest rates" in headlines(later)["required-surplus"].detail
    report = compose(earlier)
    assert (report.adequate, headlines(report)["additional-reserve"].amount) == (True, 0)
    assert headlines(report)["verdict"].detail == "2 of 3 scenarios pass, and 2 must."
    assert headlines(report)["required-surplus"].shown == "Not measured"


def test_a_run_whose_rerun_was_stopped_has_no_verdict_though_the_warehouse_has_its_last(run, tmp_path):
    copy = find_run(shutil.copytree(run.out, tmp_path / "results", symlinks=True))
    shutil.copytree(min(copy.parts.iterdir()), copy.parts / "9999-abc123")
    assert query(copy.out, "FROM run_summary")["status"].item() == "complete"
    report = compose(copy)
    assert (report.complete, report.adequate, exhibit(report, "Verdict")) == (False, None, [])
    assert "Breaking points" not in dict(report.summary.drivers)


def test_a_run_that_was_stopped_before_any_result_still_has_a_report(study, tmp_path):
    with new_run(tmp_path, study, ["scenarios.stochastic.count=0"], 256) as run:
        prepare(run)
    load_and_publish(tmp_path)
    page = write_report(tmp_path, run.run_id).read_text(encoding="utf-8")
    assert "0 of 6 scenarios have results" in page
