import pytest
from scipy.optimize import brentq

from adequa.engine.errors import InputError, RunError
from adequa.tasks.analysis.reverse_stress.results import (
    compute_reverse_stress,
    reverse_stress_of,
    stored_reverse_stress,
)
from adequa.tasks.analysis.reverse_stress.wording import point_text
from adequa.tasks.projection.preview import preview
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from support.analysed_runs import SEGMENT, STUDY, copied, run_of, without_first_scenario

ONE_BOND = """
valuation_date = 2025-12-31
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = { "1" = 0.06 }
projection = { step = "annual", years = 1, compounding = "annual" }
scenarios.new_york.names = ["ny1", "ny4", "ny7"]
tax.rate = 0
assets = { expense_rate = 0, sale_cost = 0 }
discounting = { method = "fixed", rate = 0 }
plans.GIC = { product = "gic", interest = "compound" }
"""


def surplus_after_pop(shift):
    """A ten-year 6% Treasury is sold after a year, to pay a contract that has earned 1%."""
    rate = 0.06 + shift
    price = 0.06 * (1 - (1 + rate) ** -9) / rate + (1 + rate) ** -9
    return 1e6 * (0.06 + price - 1.01)


@pytest.fixture(scope="module")
def one_bond(tmp_path_factory):
    holdings = "designation,par value,book value,fair value,coupon rate,maturity date,coupon frequency\n"
    holdings += "exempt,1000000,1000000,1000000,6%,2035-12-31,1\n"
    policies = (
        "policy id,plan,duration months,account value,credited rate,term years\nG,GIC,12,1000000,1%,2\n"
    )
    past = run_of(tmp_path_factory.mktemp("bond"), study=ONE_BOND, holdings=holdings, policies=policies)
    return reverse_stress_of(past.folder)


def again(past, keys):
    """Each segment's verdict when the changed study is projected as a run would project it."""
    study = past.study.changed(keys | {"scenarios.stochastic.count": 0})
    counted = [scenario for scenario in list_scenarios(study, past.inputs.curve) if scenario.in_verdict]
    return preview(Projector(study, past.inputs), counted)["verdict"].set_index("segment")


def test_the_pop_up_is_the_one_that_a_bonds_price_gives(one_bond):
    points = one_bond.points.set_index(["segment", "stress"]).loc["total"]
    assert points["breaking_point"]["pop_up"] == pytest.approx(brentq(surplus_after_pop, 0, 0.1), abs=1e-7)
    assert points["base_margin"]["pop_up"] == pytest.approx(50_000)
    assert points["outcome"].tolist() == ["found", "none_in_range", *["already_inadequate"] * 3]
    assert points["scenario"]["lapse_multiple"] == "ny4"
    phrases = [point_text(row) for row in points.reset_index().to_dict("records")]
    assert phrases[:3] == ["+76 bp", "none down to -600 bp", "already fails"]


def test_the_step_down_cuts_100_basis_points_until_the_scenario_passes(one_bond):
    steps = one_bond.step_down[one_bond.step_down["segment"] == "main"]
    assert steps["scenario"].tolist() == ["ny4"] * 4
    assert steps["largest_shift"].tolist() == pytest.approx([0.03, 0.02, 0.01, 0])
    assert steps["margin"].tolist() == pytest.approx([surplus_after_pop(s) for s in (0.03, 0.02, 0.01, 0)])
    assert steps["passes"].tolist() == [False, False, False, True]
    needed = 1e6 * (1.01e6 / (surplus_after_pop(0.03) + 1.01e6) - 1)
    assert steps["additional_reserve"].dropna().tolist() == pytest.approx([needed], rel=1e-6)


def test_a_ramp_keeps_its_shape_and_its_floor_as_it_is_cut(tmp_path):
    keys = ('scenarios.new_york.names=["ny1"]', "plans.SPDA.lapses.linear=9")
    shifts = 'scenarios.custom.own={ shifts = { "1" = -0.02, "4" = 0.065 }, floor = 0.03 }'
    past = run_of(tmp_path, *keys, shifts)
    steps = compute_reverse_stress(past.folder).step_down.set_index("segment").loc[SEGMENT]
    assert steps["passes"].tolist() == [False] * (len(steps) - 1) + [True]
    scaled = {"shifts": {"1": -0.02 * 55 / 65, "4": 0.055}, "floor": 0.03}
    margins = again(past, {"scenarios.custom.own": scaled, "criteria.scenarios": ["own"]})["margin"]
    assert steps[["cut", "margin"]].iloc[1].tolist() == pytest.approx([0.01, margins[SEGMENT]])


@pytest.mark.parametrize(
    "keys",
    [
        ["multipliers.lapse=1.1", 'criteria.scenarios=["ny1", "ny2", "ny4"]', "criteria.must_pass=2"],
        ["criteria.each_segment=true", 'criteria.scenarios=["ny1", "ny7m"]', 'criteria.interim=["ny7m"]'],
    ],
)
def test_projecting_again_at_each_breaking_point_gives_no_margin(tmp_path, keys):
    past = run_of(tmp_path, "multipliers.defaults=1.5", *keys)
    points = reverse_stress_of(past.folder).points
    found = points[points["outcome"] == "found"]
    assert {"pop_up", "default_multiple"} <= set(found["stress"])
    assert "lapse_multiple" in set(found["stress"]) or past.study.criteria.each_segment
    for point in found.itertuples():
        if point.stress.startswith("pop"):
            interim = ["pop"] if point.stress == "pop_down" and past.study.criteria.interim else []
            changes = {
                "scenarios.custom.pop": {"shifts": {"0": point.breaking_point}, "floor": 0},
                "criteria": {"scenarios": ["pop"], "interim": interim},
            }
        else:
            key = "defaults" if point.stress == "default_multiple" else "lapse"
            changes = {f"multipliers.{key}": getattr(past.study.multipliers, key) * point.breaking_point}
        margins = again(past, changes)["margin"]
        alone = point.segment == "total" and past.study.criteria.each_segment
        margin = margins.drop("total").min() if alone else margins[point.segment]
        assert margin == pytest.approx(0, abs=0.2), point
        assert point.base_margin > 100


def test_a_plan_that_lapses_support_breaks_when_they_fall(tmp_path):
    study = STUDY.replace("[0.05, 0.04, 0.03]", "[0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]")
    past = run_of(
        tmp_path, "plans.SPDA.crediting.less=-0.002", 'scenarios.new_york.names=["ny1"]', study=study
    )
    point = (
        reverse_stress_of(past.folder)
        .points.set_index(["segment", "stress"])
        .loc[SEGMENT, "low_lapse_multiple"]
    )
    assert 0 < point["breaking_point"] < 1
    assert again(past, {"multipliers.lapse": point["breaking_point"]})["margin"][SEGMENT] == pytest.approx(
        0, abs=0.2
    )


def test_outside_cash_flows_without_rows_for_a_pop_are_not_tested(tmp_path):
    rows = [
        f"{name},{year},{4000 * (year > 0)},0,100000,100000" for name in ("ny1", "ny4") for year in range(7)
    ]
    flows = "scenario,year,interest,principal,book_value,market_value\n" + "\n".join(rows)
    (tmp_path / "flows.csv").write_text(flows)
    keys = ('scenarios.new_york.names=["ny1", "ny4"]', 'segments.payouts.asset_cash_flows="flows.csv"')
    margins = reverse_stress_of(run_of(tmp_path, *keys, "plans.SPDA.lapses.linear=9").folder)
    assert set(margins.points["outcome"][margins.points["stress"] == "pop_up"]) == {"not_tested"}
    assert set(margins.step_down["cut"]) == {0}


def test_margins_of_other_code_are_shown_as_such_and_never_kept(company, tmp_path):
    run = copied(company, tmp_path, other_code=True, reserve_adequacy=("margin", 5.0)).folder
    with pytest.raises(InputError, match="other engine code"):
        reverse_stress_of(run)
    assert "are not kept" in compute_reverse_stress(run, ["ny1"]).caveat
    assert stored_reverse_stress(run) is None


def test_a_changed_or_incomplete_run_has_no_margins(company, tmp_path):
    with pytest.raises(RunError, match="does not tie"):
        reverse_stress_of(copied(company, tmp_path / "changed", reserve_adequacy=("margin", 5.0)).folder)
    with pytest.raises(RunError, match="not complete"):
        reverse_stress_of(without_first_scenario(company, tmp_path).folder)
    with pytest.raises(InputError, match="apply to the deterministic scenarios"):
        compute_reverse_stress(company.folder, ["c3_00001"])
