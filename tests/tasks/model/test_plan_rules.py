"""What the model does with a row's odd or unused columns, and that it says so with an amount."""

import pytest
from pytest import approx

from support.plain_products import plan_case

ANNUITY = {
    "product": "deferred_annuity",
    "mortality": "none",
    "crediting": {"strategy": "fixed"},
    "lapses": {},
}
FUND = {
    "duration_months": 18,
    "account_value": 1000,
    "reserve": 1000,
    "credited_rate": 0.03,
    "guaranteed_rate": 0.01,
}
# With no deaths and no interest, the net premium is 100 a year.
ENDOWMENT = {
    "product": "traditional_life",
    "cover": "endowment",
    "mortality": "none",
    "valuation_mortality": "none",
    "reserve": "net_level",
    "premium_frequency": 1,
    "lapses": {},
    "commission": [0.5, 0],
    "expenses": {"at_issue": 70},
}
SAVER = {"face_amount": 1000, "annual_premium": 110, "term_years": 10, "valuation_rate": 0.0}


def noted(built):
    summary = built.projector.model().rules.summary().query("source == 'policies'")
    return dict(zip(summary["rule"], summary["amount"], strict=True))


def test_a_complete_row_needs_no_rule():
    assert (
        noted(plan_case(ANNUITY, [FUND | {"cash_value": 1000.4, "tax_reserve": 1000, "face_amount": 0}]))
        == {}
    )


@pytest.mark.parametrize(
    ("columns", "rule", "amount"),
    [
        ({"cash_value": 930}, "cash_value_differs", -70),
        ({"tax_reserve": 900}, "tax_reserve_differs", -100),
        ({"reserve": None}, "no_reserve", 1000),
        ({"credited_rate": None}, "no_credited_rate", 1000),
        ({"guaranteed_rate": None}, "no_guaranteed_rate", 1000),
        ({"guaranteed_rate": 0.04}, "credited_below_guarantee", 1000),
        ({"annual_premium": 60, "premium_years": 1}, "premiums_ended", 60),
        ({"premium_years": 4.5}, "rounded_premium_years", 1000),
        ({"face_amount": 5000}, "unread_face_amount", 1000),
        ({"term_years": 10}, "unread_term_years", 1000),
        ({"valuation_rate": 0.04}, "unread_valuation_rate", 1000),
        ({"joint_issue_age": 60}, "unread_joint_issue_age", 1000),
        ({"minimum_value": 950}, "unread_minimum_value", 1000),
        ({"reference_yield": 0.03}, "unread_reference_yield", 1000),
        ({"count": 0}, "no_policies", 1000),
        ({"duration_months": -2, "single_premium": 400}, "future_issue", 400),
    ],
)
def test_a_rule_is_listed_with_its_amount(columns, rule, amount):
    assert noted(plan_case(ANNUITY, [FUND, FUND | columns])) == {rule: approx(amount)}


def test_a_column_of_surrender_charges_is_listed_as_unread():
    built = plan_case(ANNUITY, [FUND])
    built.inputs.cells["Surr Chg %"] = "7"
    assert noted(built) == {"unread_surrender_charge": 1000}


def test_a_rate_below_its_guarantee_is_raised_at_once():
    years = plan_case(ANNUITY, [FUND | {"guaranteed_rate": 0.04}]).years("path")
    assert years["interest_credited"][1] == approx(40)


@pytest.mark.parametrize(("duration", "reserve", "left"), [(0, 100, 9), (36, 400, 6)])
def test_a_yearly_premium_in_the_reserve_is_not_collected_again(duration, reserve, left):
    built = plan_case(ENDOWMENT, [SAVER | {"duration_months": duration, "reserve": reserve}])
    years = built.years("path")
    assert years["reserve"][0] == approx(reserve)
    assert years["premiums"][1] == 0
    assert years["premiums"].sum() == approx(110 * left)
    assert years["commissions"].sum() == years["expenses"].sum() == 0
    assert noted(built) == {"premium_paid": 110}


@pytest.mark.parametrize(("keys", "columns"), [({"premium_due_today": "unpaid"}, {"reserve": 300}), ({}, {})])
def test_a_model_point_before_its_anniversary_still_owes_the_premium(keys, columns):
    years = plan_case(ENDOWMENT | keys, [SAVER | {"duration_months": 36} | columns]).years("path")
    assert years["reserve"][0] == approx(300)
    assert years["premiums"].sum() == approx(110 * 7)


def test_a_policy_of_duration_0_with_no_reserve_is_a_new_issue():
    built = plan_case(ENDOWMENT, [SAVER | {"duration_months": 0}])
    years = built.years("path")
    assert (years["expenses"][0], years["commissions"][1], years["premiums"].sum()) == approx((70, 55, 1100))
    assert "issued_today" in noted(built)


def test_a_flexible_annuity_with_no_fund_yet_is_a_new_issue():
    row = {"duration_months": 0, "annual_premium": 120, "credited_rate": 0}
    years = plan_case(ANNUITY | {"expenses": {"at_issue": 70}}, [row]).years("path")
    assert (years["expenses"][0], years["account_value"][2]) == approx((70, 240))


def test_a_policy_with_no_premium_is_paid_up():
    built = plan_case(
        ENDOWMENT, [SAVER | {"duration_months": 48, "annual_premium": 0, "valuation_rate": 0.04}]
    )
    first = built.years("path").loc[0]
    assert (first["reserve"], first["cash_value"]) == approx((1000 / 1.04**6, 1000 / 1.05**6))
    assert noted(built)["paid_up"] == approx(1000 / 1.04**6)


@pytest.mark.parametrize(("cover", "paid"), [("term", 0), ("endowment", 1000)])
@pytest.mark.parametrize("duration", [120, 131])
def test_cover_past_its_term_ends_at_once(cover, paid, duration):
    plan = ENDOWMENT | {"cover": cover, "mortality": {"rates": [0.2]}}
    built = plan_case(plan, [SAVER | {"duration_months": duration}], {"projection.step": "annual"})
    years = built.years("path")
    assert (years["reserve"][0], years["maturity_benefits"][1]) == (paid, paid)
    assert years["death_benefits"].sum() == years["premiums"].sum() == 0
    assert noted(built)["past_term"] == 1000


def test_whole_life_with_a_term_endows_then():
    built = plan_case(ENDOWMENT | {"cover": "whole_life"}, [SAVER | {"duration_months": 30}])
    assert built.years("path")["maturity_benefits"][8] == 1000
    assert noted(built)["whole_life_with_term"] == approx(300)


def test_contracts_that_have_run_out_are_listed():
    gic = plan_case({"product": "gic", "interest": "compound"}, [FUND | {"term_years": 1}])
    assert gic.steps("path")["maturity_benefits"][1] == approx(1000 * 1.03 ** (1 / 12))
    assert noted(gic)["past_term"] == 1000
    row = {"duration_months": 60, "annual_payment": 120, "life_contingent": False, "certain_years": 5}
    plan = {"product": "payout_annuity", "valuation_rate": 0}
    assert noted(plan_case(plan, [row, row | {"duration_months": 59}]))["no_payments_left"] == 120


@pytest.mark.parametrize(("step", "issue_step"), [("monthly", 14), ("quarterly", 5), ("annual", 1)])
@pytest.mark.parametrize("column", ["single_premium", "account_value"])
def test_new_business_is_issued_at_the_nearest_step(step, issue_step, column):
    future = {"duration_months": -14, column: 500, "credited_rate": 0.03, "guaranteed_rate": 0}
    plan = ANNUITY | {"commission": 0.04}
    built = plan_case(plan, [FUND, future], {"projection.step": step, "projection.new_business": True})
    steps = built.steps("path")
    assert steps["premiums"][steps["premiums"] > 0].to_dict() == {issue_step: 500}
    assert steps["commissions"][issue_step] == approx(20)
    assert steps["policies"][[issue_step - 1, issue_step]].tolist() == [1, 2]
    assert noted(built) == ({"fund_as_premium": 500} if column == "account_value" else {})
    assert plan_case(plan, [FUND, future], {"projection.step": step}).steps("path")["premiums"].sum() == 0


def test_an_issue_after_the_horizon_is_left_out_of_the_ending_surplus():
    plan, held = {"product": "gic", "interest": "compound"}, FUND | {"term_years": 5}
    late = {"duration_months": -130, "single_premium": 9000, "credited_rate": 0, "term_years": 5}
    alone, both = (
        plan_case(plan, rows, {"projection.new_business": True}) for rows in ([held], [held, late])
    )
    assert both.adequacy("path")["ending_surplus"] == alone.adequacy("path")["ending_surplus"]
    assert noted(both)["future_issue"] == 9000
