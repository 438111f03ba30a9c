from datetime import date

import pandas as pd
import pytest

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError, RunError
from adequa.tasks.analysis.compare import between
from adequa.tasks.analysis.compare.carried_holdings import redated, repriced
from adequa.tasks.analysis.compare.comparison import compare
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.study import plans
from adequa.tasks.study.segments import SegmentSection
from adequa.tasks.study.study import Study
from support.analysed_runs import HOLDINGS, POLICIES, SEGMENT, STUDY, copied, run_of, without_first_scenario

FIVE = ["curve", "assets", "liabilities", "assumptions", "strategy"]
CURVE = 'curve.rates={ "0.25" = 0.05, "10" = 0.055, "30" = 0.06 }'


def results(past, measure="pv_ending_surplus"):
    return past.stored("reserve_adequacy", past.deterministic).set_index(["scenario", "segment"])[measure]


def changes(comparison):
    """By scenario and segment, with a column for each step."""
    return comparison.tables["attribution"].pivot_table("change", ["scenario", "segment"], "step", sort=False)


def assert_equal(found, expected):
    assert found.to_dict() == pytest.approx(expected.to_dict(), abs=1e-6)
    assert expected.abs().max() > 1


@pytest.mark.parametrize(
    ("step", "keys", "files"),
    [
        ("curve", [CURVE], {}),
        ("assets", [], {"holdings": HOLDINGS.replace("5.6%", "5.9%")}),
        (
            "liabilities",
            ["plans.SPDA.surrender_charges=[0.09]"],
            {"policies": POLICIES.replace("4.0%", "4.2%")},
        ),
        ("assumptions", ["plans.SPDA.lapses.base=0.1", "tax.rate=0.3"], {}),
        ("strategy", ["plans.SPDA.crediting.less=0.01", "segments.payouts.buy=[{ term = 3 }]"], {}),
        ("method", ["projection.step=annual", "projection.years=4"], {}),
    ],
)
def test_a_change_of_one_kind_is_all_in_its_own_step(company, tmp_path, step, keys, files):
    second = run_of(tmp_path, *keys, **files)
    table = changes(compare(company, second))
    assert table.columns.tolist() == list(dict.fromkeys([*FIVE, step]))
    assert_equal(table[step], results(second) - results(company))
    assert not table.drop(columns=step).any(axis=None)


def test_each_step_is_what_a_run_part_of_the_way_gives(company, tmp_path):
    keys = [CURVE, "plans.SPDA.surrender_charges=[0.09]", "tax.rate=0.3", "plans.SPDA.crediting.less=0.01"]
    runs = [company, *(run_of(tmp_path, *keys[:count]) for count in range(1, 5))]
    comparison = compare(company, runs[-1], "additional_reserve")
    for step, before, after in zip(["curve", *FIVE[2:]], runs, runs[1:], strict=False):
        moved = results(after, "additional_reserve") - results(before, "additional_reserve")
        assert_equal(changes(comparison)[step], moved)
    differing = comparison.tables["settings"].set_index("key")
    assert differing.loc["tax.rate"].tolist() == ["0.21", "0.3"]
    assert comparison.tables["curve"]["change_in_rate"].tolist() == pytest.approx([0.01] * 3)


def test_a_year_later_with_other_plans_segments_and_steps_still_sums(company, tmp_path):
    study = STUDY.replace("2025-12-31", "2026-12-31").replace("payouts", "contracts").replace("GIC]", "NEW]")
    holdings = "\n".join(
        f"{line},{segment}"
        for line, segment in zip(HOLDINGS.splitlines(), ["segment", "contracts", "", ""], strict=True)
    )
    policies = POLICIES.replace("GIC", "NEW").replace("A2", "B2")
    second = run_of(
        tmp_path, CURVE, "projection.step=annual", study=study, holdings=holdings, policies=policies
    )
    comparison = compare(company, second, segment="payouts")
    table = changes(comparison)
    assert table.columns.tolist() == [
        "valuation date",
        "curve",
        "assets and liabilities",
        *FIVE[3:],
        "method",
    ]
    assert_equal(table.sum(axis=1), results(second).sub(results(company), fill_value=0))
    assert "cannot be projected alone" in comparison.notes[0]
    assert comparison.waterfall["after"].iloc[-1] == 0
    # The terms of the holdings are held still, and no mortality improves.
    assert table["valuation date"].abs().max() < 1e-6
    inputs = comparison.tables["inputs"].set_index(["source", "group", "measure"])
    assert inputs["change"]["policies", "GIC", "reserve"] == -700_000
    assert inputs["second"]["policies", "all", "rows in this run only"] == 1


def test_the_curve_step_reprices_the_old_holdings_at_their_old_spreads(tmp_path):
    holdings = HOLDINGS.splitlines()[0] + "\nNote,US,exempt,2000000,2000000,2000000,4%,2035-12-31,2\n"
    past = run_of(tmp_path, 'curve.rates={ "1" = 0.04 }', holdings=holdings)
    curve = past.inputs.curve
    moved = repriced(
        past.projector.model(), past.inputs.asset_cells, ParCurve(curve.tenors, curve.yields + 0.01)
    )
    price = 0.02 * (1 - 1.025**-20) / 0.025 + 1.025**-20
    assert moved["fair_value"].item() == pytest.approx(2e6 * price)


def test_dates_move_by_whole_months_between_month_ends():
    dates = pd.to_datetime(["2030-06-30", "2031-02-15", "9999-12-31", None]).as_unit("us")
    columns = [column.name for column in HOLDING_COLUMNS if column.kind == "date" and not column.auxiliary]
    moved = redated(pd.DataFrame(dict.fromkeys(columns, dates)), date(2025, 6, 30), date(2025, 12, 31))
    assert all(moved[column].equals(moved["call_date"]) for column in columns)
    assert moved["call_date"][:2].dt.strftime("%F").tolist() == ["2030-12-31", "2031-08-15"]
    assert moved["call_date"][2].year >= 9000 and pd.isna(moved["call_date"][3])


def test_two_strategies_are_paired_on_the_same_stochastic_scenarios(company, tmp_path):
    keys = ("plans.SPDA.crediting.less=0.02", "scenarios.stochastic.count=40")
    second = run_of(tmp_path, *keys)
    pair = compare(company, second).tables["paired"].set_index("segment")
    names = [f"c3_{number:05}" for number in range(1, 33)]
    before, after = (run.stored("reserve_adequacy", names).set_index("segment") for run in (company, second))
    gain = after["pv_ending_surplus"]["total"].to_numpy() - before["pv_ending_surplus"]["total"].to_numpy()
    expected = [32, gain.mean(), gain.std(ddof=1) / 32**0.5, (gain > 0).mean()]
    assert pair.loc[
        "total", ["scenarios", "change", "standard_error", "share_better"]
    ].tolist() == pytest.approx(expected)
    assert pair.loc["payouts", ["change", "share_better", "share_worse"]].tolist() == [0, 0, 0]
    reseeded = compare(company, run_of(tmp_path, *keys, "scenarios.stochastic.seed=2"))
    assert reseeded.tables["paired"].empty and "not paired" in reseeded.notes[0]
    assert reseeded.tables["required_surplus"]["change"].notna().any()


def test_a_file_is_known_by_its_contents(tmp_path):
    runs = []
    for rate in (0.01, 0.01, 0.2):
        rows = "".join(f"{age},{rate if age < 120 else 1}\n" for age in range(30, 121))
        (tmp_path / "deaths.csv").write_text(f"age,q\n{rows}")
        runs.append(run_of(tmp_path, 'plans.SPDA.mortality="deaths.csv"', 'scenarios.new_york.names=["ny1"]'))
    assert compare(*runs[:2]).tables["settings"].empty
    comparison = compare(*runs[1:])
    assert comparison.tables["settings"]["key"].tolist() == ["plans.SPDA.mortality.table"]
    assert_equal(changes(comparison)["assumptions"], results(runs[2]) - results(runs[1]))


def test_other_engine_code_is_a_step_of_its_own(company, tmp_path):
    old = copied(company, tmp_path / "old", other_code=True, reserve_adequacy=("pv_ending_surplus", 5.0))
    forwards, backwards = compare(old, company), compare(company, old)
    assert forwards.waterfall["step"].tolist() == ["engine, first run", *FIVE]
    assert forwards.waterfall["change"].tolist() == pytest.approx([-5, 0, 0, 0, 0, 0])
    assert backwards.waterfall["change"].tolist() == pytest.approx([0, 0, 0, 0, 0, 5])
    assert "other engine code" in forwards.notes[0]
    with pytest.raises(RunError, match="does not tie"):
        compare(company, copied(company, tmp_path, reserve_adequacy=("pv_ending_surplus", 5.0)))


def test_runs_with_no_scenario_in_common_are_compared_at_level_rates(company, tmp_path):
    comparison = compare(company, run_of(tmp_path, 'scenarios.new_york.names=["ny3"]', "tax.rate=0.3"))
    assert comparison.scenario == "ny1" and "level rates" in comparison.notes[0]
    assert comparison.waterfall["before"][0] == pytest.approx(results(company)["ny1", "total"])


def test_an_incomplete_run_shows_no_verdict_and_only_its_finished_scenarios(company, tmp_path):
    incomplete = without_first_scenario(company, tmp_path)
    comparison = compare(company, incomplete, segment=SEGMENT)
    assert comparison.tables["verdict"]["second_adequate"].isna().all()
    assert comparison.tables["required_surplus"]["second"].isna().all()
    with pytest.raises(InputError, match="both runs finished are: ny2, ny4, ny7m"):
        compare(company, incomplete, scenario="ny1")


def test_every_key_that_is_given_a_step_exists():
    """A key that was renamed would fall into another step in silence."""
    kinds = (plans.DeferredAnnuityPlan, plans.UniversalLifePlan, plans.TraditionalLifePlan)
    assert between._OF_PLAN.keys() <= {key for kind in kinds for key in kind.model_fields}
    assert between._OF_SEGMENT.keys() <= SegmentSection.model_fields.keys()
    assert between._OF_STUDY.keys() <= Study.model_fields.keys()
