"""Renewals, the free amount, adjustments and CARVM's annuitisation, by arithmetic."""

import numpy as np
import pytest
from pytest import approx

from adequa.engine.errors import InputError
from support.plain_products import plan_case, plan_steps

ANNUAL, MONTHLY = {"projection.step": "annual"}, {"projection.step": "monthly"}
PLAN = {"product": "deferred_annuity", "mortality": "none", "crediting": {"strategy": "fixed"}, "lapses": {}}
RENEWS = PLAN | {"guarantee_years": 3, "surrender_charges": [0.09, 0.08, 0.07]}
RENEWS |= {"renewal": {"years": 2, "surrender_charges": [0.05, 0.04]}}
FUND = {"duration_months": 12, "account_value": 1000, "credited_rate": 0.0}


def test_each_term_has_its_charges_and_ends_in_a_shock_that_pays_none():
    steps = plan_steps(RENEWS | {"lapses": {"shock": 0.5}}, [FUND], MONTHLY)
    leaving = steps["surrender_benefits"]
    assert leaving[leaving > 0].to_dict() == approx({25: 500, 49: 250, 73: 125, 97: 62.5})
    charges = 1 - steps["cash_value"] / steps["account_value"]
    assert charges[[6, 18, 24, 30, 42, 48, 54]].tolist() == approx([0.08, 0.07, 0, 0.05, 0.04, 0, 0.05])


@pytest.mark.parametrize("months", [13, 18, 23])
def test_terms_are_counted_from_the_anniversary_nearest_the_end_of_the_extracts_guarantee(months):
    row = FUND | {"duration_months": 54, "guarantee_months": months}
    steps = plan_steps(RENEWS | {"lapses": {"shock": 0.5}}, [row], MONTHLY)
    assert np.flatnonzero(steps["surrender_benefits"])[:2].tolist() == [19, 43]


def test_carvm_discounts_the_whole_fund_from_the_next_window():
    steps = plan_steps(RENEWS | {"reserve": "carvm", "valuation_rate": 0.03}, [FUND], ANNUAL)
    assert steps["reserve"][:5].tolist() == approx([1000 / 1.03**2, 1000 / 1.03, 1000, 1000 / 1.03, 1000])


def test_a_rate_holds_for_each_new_term():
    plan = RENEWS | {"crediting": {"strategy": "market"}}
    steps = plan_steps(plan, [FUND], ANNUAL, {"0": 0.0, "10": 0.10})
    assert steps["credited_rate"][1:7].tolist() == approx([0, 0, 0.06, 0.06, 0.08, 0.08])


def test_vm22s_lapses_at_expiry_leave_in_the_window():
    """The manual's second example: 1%, 1%, 1% and then 75%, in each term of three years."""
    plan = RENEWS | {"renewal": {}, "lapses": {"base": "vm22"}}
    steps = plan_steps(plan, [FUND], MONTHLY)
    staying = steps["policies"] / steps["policies"].shift()
    assert staying[[24, 25, 26, 61]].tolist() == approx(0.99 ** (1 / 12) * np.array([1, 0.25, 1, 0.25]))
    assert steps["surrender_charges"][25] == 0


def test_a_surrender_gets_only_what_withdrawals_have_left_of_the_free_amount():
    plan = PLAN | {"surrender_charges": [0.1, 0.1], "free_withdrawal": 0.1, "withdrawals": 0.06}
    keys = MONTHLY | {"projection.years": 1, "projection.ending": "surrender"}
    # Of the 940 that is left, 100 - 60 is free.
    assert plan_steps(plan, [FUND], keys)["surrender_charges"].sum() == approx(0.1 * 900)


def test_a_withdrawal_above_the_free_amount_is_adjusted():
    plan = PLAN | {"surrender_charges": [0.05] * 4, "guarantee_years": 4, "free_withdrawal": 0.1}
    plan |= {"withdrawals": 0.3, "market_value_adjustment": {"limit": 1}}
    # Two years are left after the first, from a credited rate of 0 to a market rate of 4%.
    assert plan_steps(plan, [FUND], ANNUAL)["surrender_benefits"][1] == approx(100 + 200 * 0.95 / 1.04**2)


def test_death_and_the_reserve_get_a_nonforfeiture_value_that_has_passed_the_fund():
    plan = PLAN | {"mortality": {"rates": [0.1]}, "nonforfeiture": {"rate": 0.03}}
    steps = plan_steps(plan, [FUND | {"minimum_value": 990}], ANNUAL)
    assert steps.loc[1, ["death_benefits", "reserve"]].tolist() == approx(
        [0.1 * 990 * 1.03, 0.9 * 990 * 1.03]
    )


def test_an_adjustment_that_can_pass_the_legal_minimum_is_disclosed():
    plan = RENEWS | {"market_value_adjustment": {}}
    for more, disclosed in (({}, True), ({"nonforfeiture": {"rate": 0.01}}, False)):
        rules = plan_case(plan | more, [FUND]).projector.describe()["approximations"]["rule"]
        assert ("no_nonforfeiture" in set(rules)) == disclosed


def test_carvm_values_the_guaranteed_annuity():
    """Two payments of 1 / (1 + 1 / 1.05) are bought at the year's end, free of charge, and valued at 2%."""
    plan = PLAN | {"surrender_charges": [0.2] * 3, "reserve": "carvm", "valuation_rate": 0.02}
    plan |= {"annuitisation": {"rates": 0, "years": 2, "guaranteed_rate": 0.05}}
    expected = 1000 / 1.02 * (1 + 1 / 1.02) / (1 + 1 / 1.05)
    assert plan_steps(plan, [FUND], ANNUAL)["reserve"][0] == approx(expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"guarantee_years": 0}, "needs guarantee_years"),
        ({"guarantee_years": 2}, "run past the term of 2 years"),
        ({"renewal": {"years": 1}}, "renewal.surrender_charges run past"),
        ({"crediting": {"reset_months": 12}}, "reset_months has no effect"),
        ({"bailout_rate": 0.02}, "bailout_rate has no effect"),
        ({"free_on_surrender": False}, "without free_withdrawal"),
        ({"annuitisation": {"rates": 0, "valuation_rate": 0.04}}, "without CARVM"),
    ],
)
def test_terms_that_cannot_hold_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        plan_case(RENEWS | change, [FUND])
