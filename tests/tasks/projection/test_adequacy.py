"""Segments, margins, the proof of the additional reserve, the verdict and the run's description."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from support.studies import bond, case, policy

ANNUAL = {"projection.step": "annual", "projection.compounding": "annual", "projection.pricing": "yield"}
FIVE = {"1": 0.05}
TWO = {"segments": {"a": {}, "b": {}}}


def gics(*rates, keys=None):
    """Ten-year contracts of 1,000, one to a segment, on a ten-year bond at 5%."""
    policies = [
        policy(duration_months=0, term_years=10, credited_rate=r, segment=s)
        for r, s in zip(rates, "ab", strict=True)
    ]
    keys = ANNUAL | TWO | {"plans.P": {"product": "gic", "interest": "compound"}} | (keys or {})
    return case(keys, [bond(coupon_frequency=1)], policies, FIVE)


def judged(built):
    tables = built.conclusions()
    return tables["verdict"].set_index("segment"), built.tables(prove=True)["reserve_adequacy"]


def test_the_additional_reserve_is_the_closed_form_one():
    results = gics(0.07, 0.04).tables("ny1", prove=True)["reserve_adequacy"].set_index("segment")
    needs = 1000 * (np.array([1.07, 1.04]) / 1.05) ** 10 - 1000
    assert results.additional_reserve.tolist() == pytest.approx([needs[0], 0, needs.sum()], abs=1e-4)
    assert results.proved_margin[["a", "total"]].tolist() == pytest.approx([0, 0], abs=1e-4)


@pytest.mark.parametrize("interim", [[], ["ny4"]])
def test_a_fresh_projection_with_the_additional_reserve_has_no_shortfall(interim):
    keys = {"plans.P.lapses": {"base": 0.1, "curved": 2}, "tax.rate": 0.21, "criteria.interim": interim}
    keys |= {"segments.main.starting_assets": "as_given", "projection.interest_maintenance_reserve": False}

    def holding(amount):
        return [bond(book_value=amount, par_value=amount, fair_value=amount, maturity_date="2045-12-31")]

    extra = case(keys, holding(1000)).adequacy("ny4", prove=True).additional_reserve
    assert extra > 50
    assert case(keys, holding(1000 + extra)).adequacy("ny4").margin == pytest.approx(0, abs=1e-4)


def test_interim_surplus_counts_only_where_the_criteria_ask():
    # The expense of issuing is lost at once, and earned back later.
    keys = {
        "plans.P.expenses.at_issue": 60,
        "criteria.interim": ["ny1"],
        "scenarios.custom.flat.shifts": {"0": 0},
    }
    built = case(
        ANNUAL | keys, [], [policy(duration_months=0, account_value=None, single_premium=1000)], FIVE
    )
    tested, untested = built.adequacy("ny1", prove=True), built.adequacy("flat", prove=True)
    assert (tested.worst_surplus, tested.worst_surplus_year) == pytest.approx((940 * 1.05 - 1030, 1))
    assert (tested.passes, untested.passes) == (False, True)
    assert tested.additional_reserve == pytest.approx(43 / 1.05, abs=1e-4)
    assert untested.greatest_pv_deficiency == pytest.approx(60)
    assert untested.c3_score == pytest.approx(43 / (1 + 1.05 * 0.05))


def test_segments_whose_deficits_fall_in_different_years_need_less_together(tmp_path):
    plans = {}
    for name, (first, second) in {"a": ("0,100", "100,0"), "b": ("100,0", "0,170")}.items():
        rows = f"year,premiums,expenses,reserve\n0,0,0,0\n1,{first},0\n2,{second},0\n3,200,0,0\n"
        (tmp_path / f"{name}.csv").write_text(rows)
        plans[name] = {"product": "cash_flows", "file": str(tmp_path / f"{name}.csv"), "segment": name}
    free = {"borrowing": {"spread": 0}}
    built = case(ANNUAL | {"plans": plans, "segments": {"a": free, "b": free}}, [], [], {"1": 0.0})
    assert built.tables("ny1")["reserve_adequacy"].greatest_pv_deficiency.tolist() == pytest.approx(
        [100, 70, 70]
    )


def test_the_verdict_follows_the_criteria():
    found, adequacy = judged(gics(0.055, 0.03))
    assert found.adequate.to_dict() == {"a": False, "b": True, "total": True}
    assert found.scenarios_tested["a"] == 7
    needs = adequacy.query("segment == 'a'").set_index("scenario").additional_reserve
    worst = needs.drop(["ny5", "ny6", "ny7"]).idxmax()
    assert needs[worst] < needs.max()
    assert (found.deciding_scenario["a"], found.additional_reserve["a"]) == (worst, needs[worst])

    alone, _ = judged(gics(0.055, 0.03, keys={"criteria.each_segment": True}))
    assert (alone.adequate["total"], alone.additional_reserve["total"]) == (False, needs[worst])
    some, _ = judged(
        gics(0.055, 0.03, keys={"criteria": {"scenarios": ["ny1", "ny4", "ny7"], "must_pass": 2}})
    )
    assert (some.deciding_scenario["a"], some.additional_reserve["a"]) == ("ny1", needs["ny1"])


def test_a_sensitivity_is_the_changed_study_and_leaves_the_base_alone():
    lapsing = {"plans.P.lapses.base": 0.1}
    built = case(lapsing | {"sensitivities.up": {"lapse": 2, "set": {"tax.rate": 0.3}}})
    direct = case({"plans.P.lapses.base": 0.2, "tax.rate": 0.3})
    assert built.adequacy("up.ny1").pv_ending_surplus == pytest.approx(direct.adequacy().pv_ending_surplus)
    assert built.adequacy("ny1").pv_ending_surplus == case(lapsing).adequacy().pv_ending_surplus


@pytest.mark.parametrize(
    "change",
    [
        {"multipliers.defaults": 3},
        {"assets.expense_rate": 0.01},
        {"multipliers.mortality": 2},
        {"multipliers.spreads": 2},
        {"plans.P.expenses.of_fund": 0.01},
    ],
)
def test_a_sensitivity_that_shares_a_side_with_the_base_equals_a_study_built_afresh(change):
    keys = {"defaults.rates": {"A": 0.01}, "spreads.current": {"A": 0.01}, "plans.P.mortality": "2012_iam"}
    built = case(keys | {"sensitivities.other.set": change})
    afresh = case(keys | change).adequacy().pv_ending_surplus
    assert built.adequacy("other.ny1").pv_ending_surplus == afresh != built.adequacy().pv_ending_surplus


def test_starting_assets_are_a_slice_or_are_given():
    holdings = [bond(book_value=6000, par_value=6000, fair_value=6000)]
    policies = [policy(segment="a"), policy(segment="b", account_value=2000)]
    sliced = case(TWO, holdings, policies).projector.describe()
    assert sliced["starting_assets"].book_assets.tolist() == pytest.approx([1000, 2000])
    assert sliced["model_findings"].empty

    given = {"segments": {name: {"starting_assets": "as_given"} for name in "ab"}}
    shared = case(given, holdings, policies).projector.describe()
    assert shared["starting_assets"].book_assets.tolist() == pytest.approx([2000, 4000])
    assert shared["model_findings"].amount.tolist() == pytest.approx([1000, 2000])

    owned = case(given, [*holdings, bond(segment="a", coupon_rate=0.07)], policies)
    assert owned.years(segment="a").earned_rate[0] == pytest.approx(1.035**2 - 1)
    assert owned.years(segment="b").book_assets[0] == pytest.approx(6000)


@pytest.mark.parametrize(
    ("holdings", "rule"),
    [
        ([bond(book_value=500, par_value=500, fair_value=500)], "holdings_scaled_up"),
        ([bond(), bond(segment="main")], "holdings_unused"),
    ],
)
def test_holdings_that_do_not_match_the_reserves_draw_a_warning(holdings, rule):
    assert case(holdings=holdings).projector.describe()["model_findings"].rule.tolist() == [rule]


def test_scenarios_of_default_rates_that_are_not_run_draw_a_warning():
    found = case({"defaults.scenarios.bad": [{"multipliers": 2}]}).projector.describe()["model_findings"]
    assert found.rule.tolist() == ["default_scenarios_unused"]


def test_balances_far_from_the_extracts_draw_warnings():
    found = case(policies=[policy(reserve=900, cash_value=800)]).projector.describe()["model_findings"]
    assert dict(zip(found.rule, found.amount, strict=True)) == {
        "reserve_differs": -100,
        "cash_value_differs": -200,
    }


def test_a_segment_with_reserves_needs_holdings():
    with pytest.raises(InputError, match="Segment b needs assets of 1,000"):
        case(TWO, [bond(segment="a")], [policy(segment="a"), policy(segment="b")]).projector.model()


def test_assumptions_are_marked_by_where_they_came_from():
    def listed(keys):
        return case(keys).projector.describe()["assumptions"].set_index("key")

    table = listed({"plans.P.lapses.base": 0.1})
    assert table.origin[["plans.P.lapses.base", "tax.reserve_share", "defaults.recovery"]].tolist() == [
        "user",
        "sourced",
        "illustrative",
    ]
    assert (table.value["plans.P.lapses.base"], table.amount["plans.P.lapses.base"]) == ("0.1", 1000)
    assert table.amount[["assets.calls.trigger", "assets.stock.drop"]].tolist() == [1000, 0]
    assert listed({"illustrative": True}).origin["tax.rate"] == "illustrative"


def test_durations_of_a_bond_and_a_contract_are_the_textbook_ones():
    keys = {"plans.P": {"product": "gic", "interest": "compound"}}
    contract = [policy(duration_months=0, term_years=7, credited_rate=0.04)]
    built = case(keys, [bond(fair_value=925.61263)], contract, {"1": 0.06})
    assets, liabilities = (
        row for _, row in built.projector.describe()["durations"].query("segment == 'total'").iterrows()
    )
    # QuantLib gives this bond, at 6%, a modified duration of 7.665046 and a convexity of 71.785398.
    assert (assets.effective_duration, assets.convexity) == pytest.approx((7.665046, 71.785398), rel=2e-4)
    assert assets.macaulay_duration == pytest.approx(7.665046 * 1.03, rel=1e-6)
    assert liabilities.value == pytest.approx(1000 * 1.04**7 / 1.03**14)
    assert (liabilities.macaulay_duration, liabilities.effective_duration) == pytest.approx(
        (7, 7 / 1.03), rel=1e-4
    )


def test_options_shorten_effective_duration_but_not_macaulays():
    keys = {
        "plans.P.crediting": {"strategy": "market", "reset_months": 0},
        "plans.P.market_rate.terms": [0.25],
    }
    liabilities = case(keys).projector.describe()["durations"].query("side == 'liabilities'").iloc[0]
    assert liabilities.macaulay_duration == pytest.approx(10)
    assert abs(liabilities.effective_duration) < 0.5
