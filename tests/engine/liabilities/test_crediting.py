"""The crediting strategies and the market rates of Tulin and Deakins, section I.B, worked by hand."""

import pytest
from pytest import approx

from support.plain_products import plan_steps
from support.studies import FLAT, SLOPED

# Treasuries open the years at 4, 6, 6, 2, 2, 2 and 2%.
SHIFTS = {"0": 0, "1": 0.02, "2": 0.02, "3": -0.02}
KEYS = {"projection.step": "annual", "projection.years": 7}
PLAN = {"product": "deferred_annuity", "mortality": "none", "lapses": {}, "crediting": {"strategy": "market"}}
CHARGED = {"surrender_charges": [0.05] * 6}
FUND = {"duration_months": 12, "account_value": 1000, "credited_rate": 0.05}


def credited(plan, policy=FUND, keys=KEYS):
    steps = plan_steps(PLAN | plan, [policy], keys, SHIFTS)
    return (100 * steps["interest_credited"] / steps["account_value"].shift())[1:].tolist()


@pytest.mark.parametrize(
    ("keys", "plan", "percent"),
    [
        ({"strategy": "fixed"}, {}, [5] * 7),
        ({"strategy": "fixed", "rate": 0.03}, {}, [3] * 7),
        ({}, {}, [4, 6, 6, 2, 2, 2, 2]),
        (
            {"catch_up_rising": 0.5, "catch_up_falling": 0.5},
            {},
            [4.5, 5.25, 5.625, 3.8125, 2.90625, 2.453125, 2.2265625],
        ),
        ({"catch_up_rising": 0.5}, {}, [4, 5, 5.5, 2, 2, 2, 2]),
        ({"catch_up_falling": 0.5}, {}, [4.5, 6, 6, 4, 3, 2.5, 2.25]),
        ({"less": 0.005}, {}, [3.5, 5.5, 5.5, 1.5, 1.5, 1.5, 1.5]),
        ({"less": -0.005}, {}, [4.5, 6.5, 6.5, 2.5, 2.5, 2.5, 2.5]),
        ({"hold_bailout": True}, CHARGED | {"bailout_rate": 0.03}, [4, 6, 6, 3, 3, 2, 2]),
        ({"fixed_during_surrender_charge": True}, CHARGED, [5, 5, 5, 5, 5, 2, 2]),
        ({"minimum": 0.025, "maximum": 0.055}, {}, [4, 5.5, 5.5, 2.5, 2.5, 2.5, 2.5]),
        ({"maximum": 0.03}, {"guaranteed_rate": 0.035}, [3.5] * 7),
        (
            {"strategy": "fixed", "most_below_market": 0.005, "most_above_market": 0.01},
            {},
            [5, 5.5, 5.5, 3, 3, 3, 3],
        ),
        ({}, {"guarantee_years": 3}, [5, 5, 6, 2, 2, 2, 2]),
        ({"reset_months": 36}, {}, [5, 5, 6, 6, 6, 2, 2]),
    ],
)
def test_each_strategy_credits_its_rates(keys, plan, percent):
    assert credited(plan | {"crediting": {"strategy": "market"} | keys}) == approx(percent)


def test_the_extracts_guarantee_comes_before_the_plans():
    assert credited({"guarantee_years": 6}, FUND | {"guarantee_months": 24}) == approx([5, 5, 6, 2, 2, 2, 2])


def test_a_first_guarantee_may_be_shorter_than_later_ones():
    plan = {"guarantee_years": 1, "crediting": {"strategy": "market", "reset_months": 36}}
    assert credited(plan, FUND | {"duration_months": 0}) == approx([5, 6, 6, 6, 2, 2, 2])


def test_the_earned_rate_less_a_spread_follows_the_assets():
    steps = plan_steps(PLAN | {"crediting": {"strategy": "earned", "less": 0.015}}, [FUND], KEYS, SHIFTS)
    # The segment starts with a 5% bond that pays twice a year.
    assert steps["credited_rate"][1] == approx(1.025**2 - 1 - 0.015, abs=1e-6)
    assert steps["credited_rate"][1:].tolist() == approx((steps["earned_rate"][:-1] - 0.015).tolist())


def test_a_rate_that_equals_the_bailout_to_rounding_does_not_pierce_it():
    plan = PLAN | CHARGED | {"bailout_rate": 0.03, "crediting": {"strategy": "fixed"}}
    values = [
        plan_steps(plan, [FUND | {"credited_rate": rate}], KEYS)["cash_value"][0]
        for rate in (0.03 - 1e-17, 0.0299)
    ]
    assert values == [950, 1000]


@pytest.mark.parametrize(
    ("keys", "curve", "shifts", "percent"),
    [
        ({"terms": [7]}, SLOPED, {"0": 0}, [3.73 + 0.4 * 0.45] * 4),
        ({"terms": [7], "rating": "A", "less": 0.015}, FLAT, SHIFTS, [5.5, 5.5, 1.5, 1.5]),
        ({"terms": [0.25, 1, 5], "less": 0.0175}, SLOPED, {"0": 0}, [3.73 - 1.75] * 4),
        ({"terms": [0.25, 1, 2]}, SLOPED, {"0": 0}, [3.67] * 4),
        # The years average 5, 6, 4 and 2%, and those before them 4%.
        ({"terms": [10], "average_years": 3, "less": 0.02}, FLAT, SHIFTS, [4, 4, 3, 2]),
        ({"average_years": 2, "past_yield": 0.09}, FLAT, SHIFTS, [7, 6, 5, 3]),
        ({"minimum": 0.03}, FLAT, SHIFTS, [6, 6, 3, 3]),
    ],
)
def test_each_definition_of_the_market_rate(keys, curve, shifts, percent):
    steps = plan_steps(
        PLAN | {"market_rate": keys}, [FUND], KEYS | {"spreads.current": {"A": 0.01}}, shifts, curve
    )
    assert (100 * steps["market_rate"][1:5]).tolist() == approx(percent)


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
def test_negative_rates_are_credited_if_the_guarantee_allows(step):
    curve, keys = {"1": -0.005, "30": -0.005}, {"projection.step": step, "projection.years": 2}
    funds = [
        plan_steps(PLAN | {"guaranteed_rate": floor}, [FUND], keys, curve=curve)["account_value"].iloc[-1]
        for floor in (-0.01, 0)
    ]
    assert funds == approx([1000 * 0.995**2, 1000])
