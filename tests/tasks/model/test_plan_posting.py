"""How a plan reaches its segment's books: loans, reinsurance, the tie to the extract, DAC and segments."""

import numpy as np
import pytest
from pytest import approx

from adequa.engine.ledger import Line
from adequa.engine.projection import project
from support.plain_products import plan_case, plan_steps
from support.random_plans import PRODUCTS, random_plan

ANNUAL = {"projection.step": "annual"}
TIED = ANNUAL | {"projection.tie_reserves": True}
PLAN = {"product": "deferred_annuity", "mortality": "none", "crediting": {"strategy": "fixed"}, "lapses": {}}
LAPSING = PLAN | {"lapses": {"base": 0.2}}
FUND = {"duration_months": 12, "account_value": 1000, "credited_rate": 0.0}


def test_loans_earn_their_rate_and_are_repaid_as_policies_leave():
    steps = plan_steps(LAPSING | {"loans": {"rate": 0.07}}, [FUND | {"loan_balance": 1000}], ANNUAL)
    assert steps["policy_loans"][:3].tolist() == approx([1000, 800, 640])
    assert steps["policy_loan_advances"][:3].tolist() == approx([0, -200, -160])
    assert steps["investment_income"][1] == approx(70)
    assert steps["earned_rate"][0] == approx(0.07)


@pytest.mark.parametrize(
    ("loans", "market", "share"),
    [
        ({"rate": 0.05, "slope": 4}, 0.08, 0.1 + 4 * 0.03),
        ({"rate": 0.05, "slope": 4}, 0.045, 0.1),
        ({"rate": 0.03, "slope": 4}, 0.08, 0.1 + 4 * 0.04),
        ({"rate": 0.03, "slope": 4}, 0.01, 0.1 - 4 * 0.01),
        ({"rate": 0.03, "slope": 40}, 0.01, 0),
        ({"rate": 0.05, "slope": 4, "maximum": 0.15}, 0.08, 0.15),
        ({"rate": 0.05, "slope": 4, "maximum": 0.05}, 0.08, 0.1),
    ],
)
def test_loans_follow_the_market_rate_from_four_percent(loans, market, share):
    steps = plan_steps(PLAN | {"loans": loans}, [FUND | {"loan_balance": 100}], ANNUAL, {"0": market - 0.04})
    assert steps["policy_loans"][:2].tolist() == approx([100, 1000 * share])


def test_whole_life_without_dividends_has_loans_on_its_own_market_rate():
    plan = {"product": "traditional_life", "cover": "whole_life", "mortality": "2017_cso", "lapses": {}}
    plan |= {"valuation_rate": 0.04, "loans": {"rate": 0.05, "slope": 5}, "market_rate": {"less": 0.01}}
    row = {"sex": "M", "issue_age": 40, "duration_months": 240, "face_amount": 1e5, "annual_premium": 1500}
    steps = plan_steps(plan, [row], ANNUAL, {"0": 0.04})
    assert steps["policy_loans"][1] == approx(5 * 0.02 * steps["cash_value"][1])


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_quota_share_scales_the_whole_segment(product):
    plan, policies, keys, shifts = random_plan(product, 1, count=8)
    for policy in policies[:1] if product == "deferred_annuity" else ():
        policy |= {"duration_months": 30, "account_value": 5e4, "loan_balance": 4000}
    keys |= {"projection.tie_reserves": True}
    gross, net = (
        plan_steps(plan | {"reinsurance": {"share": share}}, policies, keys, shifts) for share in (0, 0.4)
    )
    for line in ("reserve", "tax_reserve", "policy_loans", "profit", "tax", "surplus"):
        np.testing.assert_allclose(net[line], 0.6 * gross[line], rtol=1e-9, atol=1e-6, err_msg=line)
    np.testing.assert_allclose(net["ceded_reserve"], 0.4 * gross["reserve"])
    np.testing.assert_allclose(net["premiums"], gross["premiums"])


def test_the_reinsurer_repays_its_allowance():
    plan = LAPSING | {
        "commission": 0.1,
        "expenses": {"per_policy": 30},
        "reinsurance": {"share": 0.25, "allowance": 0.8},
    }
    steps = plan_steps(plan, [FUND | {"annual_premium": 100}], ANNUAL)
    assert steps["reinsurance"][1] == approx(0.25 * (0.2 * 1100 - 100 + 0.8 * (10 + 30)))


@pytest.mark.parametrize("stated", [1100, 950])
def test_the_extracts_reserve_is_held_and_its_difference_runs_off(stated):
    built = plan_case(LAPSING, [FUND | {"reserve": stated}], TIED)
    steps = built.steps("path")
    assert steps["reserve"][:3].tolist() == approx([stated, 0.8 * stated, 0.64 * stated])
    assert (steps["book_assets"][0], steps["profit"][0]) == approx((stated, 0))
    assert built.projector.model().liabilities.summary["reserve_difference"].item() == stated - 1000
    assert plan_steps(LAPSING, [FUND | {"reserve": stated}], ANNUAL)["reserve"][0] == 1000


def test_the_difference_does_not_grow_and_is_still_owed_at_the_horizon():
    built = plan_case(PLAN, [FUND | {"reserve": 1100, "credited_rate": 0.03}], TIED)
    last = built.steps("path").iloc[-1]
    assert last["reserve"] == approx(1000 * 1.03**10 + 100)
    assert built.adequacy("path")["ending_surplus"] == approx(last["market_assets"] - last["reserve"])


def test_with_no_computed_reserve_the_difference_runs_off_with_the_policies():
    plan = {"product": "traditional_life", "cover": "term", "term_years": 20, "valuation_rate": 0.04}
    plan |= {"mortality": "none", "valuation_mortality": "none", "lapses": {"base": 0.1}}
    steps = plan_steps(
        plan, [{"duration_months": 30, "face_amount": 1e5, "annual_premium": 9, "reserve": 50}], TIED
    )
    assert steps["reserve"][:3].tolist() == approx([50, 45, 40.5])


@pytest.mark.parametrize(
    ("product", "keys", "rate"),
    [
        ("deferred_annuity", {}, 0.0209),
        ("payout_annuity", {}, 0.0209),
        ("universal_life", {}, 0.092),
        ("traditional_life", {}, 0.092),
        ("gic", {}, 0),
        ("gic", {"dac_rate": 0.05, "reinsurance": {"share": 0.2}}, 0.04),
    ],
)
def test_a_share_of_retained_premiums_is_capitalised(product, keys, rate):
    plan, policies, study, shifts = random_plan(product, 1, count=20)
    built = plan_case(plan | keys, policies, study, shifts)
    lines = project(built.projector.model().company, built.projector.batch(built.scenarios)).lines
    assert lines[..., Line.DAC_CAPITALISED].sum() / lines[..., Line.PREMIUMS].sum() == approx(rate)


def test_a_row_goes_to_its_own_segment_or_else_to_its_plans():
    rows = [FUND, FUND | {"segment": "one", "account_value": 300}]
    built = plan_case(PLAN | {"segment": "two"}, rows, {"segments": {"one": {}, "two": {}}})
    assert [built.years("path", segment)["reserve"][0] for segment in ("one", "two")] == [300, 1000]
