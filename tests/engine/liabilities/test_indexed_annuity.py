"""Indexed annuities and riders against closed forms, prescribed figures and New York's rules."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm, qmc

from adequa.engine.errors import InputError
from support.plain_products import plan_case, plan_steps
from support.random_indexed import METHODS
from support.studies import bond, case

INDEXED = {
    "product": "indexed_annuity",
    "mortality": "none",
    "lapses": {},
    "reserve": "account_value",
    "index": {"cap": 0.08, "renewal": "kept"},
}
RIDER = {"payout_ages": [60], "payout_rates": [0.05], "start_ages": [60]}
# Death is certain in the 21st policy year, and none comes sooner.
TWENTY_YEARS = {"rates": [0.0] * 20 + [1.0]}
WITH_RIDER = INDEXED | {"reserve": "carvm", "valuation_rate": 0.04, "rider": RIDER}
WITH_RIDER |= {"mortality": TWENTY_YEARS, "valuation_mortality": TWENTY_YEARS}
ROW = {"sex": "M", "issue_age": 60, "duration_months": 12, "account_value": 1e5}
ANNUAL = {"projection.step": "annual", "projection.compounding": "annual"}
# The yield whose force of interest is 4%.
FOUR_PERCENT = dict.fromkeys(("1", "30"), np.expm1(0.04))


def path(*growth, move=0.0):
    return {"equity.paths": ["own"], "equity.custom.own": {"move": move, "growth": list(growth)}}


def annuity(years, rate=0.04):
    return (1 - (1 + rate) ** -years) / rate


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_a_fully_hedged_annuity_with_no_exits_earns_its_spread_on_any_path(method, seed):
    random = np.random.default_rng(seed)
    plan = INDEXED | {"index": {"method": method, "less": 0.015}}
    keys = ANNUAL | path(*random.uniform(-0.3, 0.3, 10), move=random.uniform(-0.3, 0.3))
    keys |= {"projection.profits": "released", "segments.main.buy": [{"term": 1}], "holdings": None}
    keys |= {"plans.P": plan, "equity.skew": 0.1 * seed}
    row = ROW | {"plan": "P", "count": 1, "option_budget": (0.04 - 0.015) / 1.04}
    years = case(keys, [], [row]).years()
    opening = years.account_value.to_numpy()[:-1]
    assert years.profit.to_numpy()[1:] == approx(0.015 * opening, rel=1e-6)
    assert years.hedge_payoffs.to_numpy()[1:] == approx(np.diff(years.account_value), abs=1e-6)
    assert years.hedge_payoffs.sum() > 0


@pytest.mark.parametrize(
    ("index", "cost", "within"),
    [
        ({"method": "participation", "participation": 1}, 0.07495336, 1e-8),
        ({"cap": 0.08}, 0.03337219, 1e-8),
        ({"method": "monthly_sum", "monthly_cap": 0.02}, 0.0082, 5e-5),
    ],
)
def test_the_options_of_the_valuation_date_are_starting_assets(index, cost, within):
    built = plan_case(INDEXED | {"index": index}, [ROW], ANNUAL, curve=FOUR_PERCENT)
    today = built.years("path").loc[0]
    assert today.hedge_assets == approx(1e5 * cost, abs=1e5 * within)
    assert (today.hedge_purchases, today.profit, today.surplus) == approx((0, 0, 0), abs=1e-6)
    assert built.projector.describe()["starting_assets"].hedge_assets[0] == approx(today.hedge_assets)


@pytest.mark.parametrize(
    ("cap", "months", "ratio", "rate"),
    [(0.013, 0, 1, 0.013), (0.034, 5, 1.06, 0.071), (0.021, 10, 0.97, 0.05)],
)
def test_a_monthly_sum_is_worth_what_simulation_gives(cap, months, ratio, rate):
    plan = INDEXED | {"index": {"method": "monthly_sum", "monthly_cap": cap}}
    row, curve = (
        ROW | {"duration_months": 12 + months, "index_ratio": ratio},
        dict.fromkeys(("1", "30"), np.expm1(rate)),
    )
    shocks = norm.ppf(qmc.Sobol(12 - months, rng=1).random_base2(17))
    returns = np.expm1((rate - 0.015 - 0.16**2 / 2) / 12 + 0.16 / 12**0.5 * shocks)
    so_far = months * min(ratio ** (1 / max(months, 1)) - 1, cap)
    credit = np.maximum(so_far + np.minimum(returns, cap).sum(axis=1), 0).mean()
    found = plan_steps(plan, [row], ANNUAL, curve=curve).hedge_assets[0]
    assert found == approx(1e5 * credit * np.exp(-rate * (1 - months / 12)), abs=6)


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
def test_a_monthly_sum_caps_each_gain_and_counts_each_loss(step):
    plan = INDEXED | {"index": {"method": "monthly_sum", "monthly_cap": 0.02, "renewal": "kept"}}
    keys = {"projection.step": step} | path(1.03**12 - 1, 0.99**12 - 1, 1.015**12 - 1)
    years = plan_case(plan, [ROW | {"duration_months": 16}], keys).years("path")
    # Its anniversaries fall eight months into each year.
    credits = [8 * 0.02, 4 * 0.02 - 8 * 0.01, -4 * 0.01 + 8 * 0.015]
    assert years.account_value[1:4].tolist() == approx(1e5 * np.cumprod(np.add(1, credits)))


def test_the_ratio_and_the_leakage_scale_the_hedge_and_a_reinsurer_hedges_its_share():
    plan = INDEXED | {"index": INDEXED["index"] | {"hedge": {"ratio": 0.9, "leakage": 0.2}}}
    keys = ANNUAL | path(0.05)
    year = plan_steps(plan | {"reinsurance": {"share": 0.5}}, [ROW], keys, curve=FOUR_PERCENT).loc[1]
    assert year.hedge_payoffs == approx(0.5 * 0.9 * 5000 * 0.8)
    assert year.hedge_purchases == approx(0.5 * 0.9 * 105_000 * 0.03337219, abs=1e-3)
    assert year.hedge_gains == approx(year.hedge_payoffs - 0.5 * 0.9 * 1e5 * 0.03337219, abs=1e-3)


def test_the_budget_method_credits_the_budget_with_interest_and_needs_no_index():
    plan = INDEXED | {"index": {"renewal": "budget", "budget": 0.03, "projection": "budget"}}
    built = plan_case(plan, [ROW], ANNUAL)
    years = built.years("path")
    assert not built.study.plans["P"].follows_index and not years.hedge_assets.any()
    assert years.interest_credited[1] == approx(1e5 * 0.03 * 1.04)
    assert years.interest_credited[3] == approx(years.account_value[2] * 0.03 * (1 + years.earned_rate[1]))


def test_the_reserve_of_a_plain_indexed_annuity_is_its_best_surrender():
    plan = INDEXED | {"reserve": "carvm", "valuation_rate": 0.02, "valuation_mortality": "none"}
    today = plan_steps(
        plan | {"surrender_charges": [0.1, 0.09, 0.05]}, [ROW], ANNUAL, curve=FOUR_PERCENT
    ).loc[0]
    assert today.reserve == approx(1e5 * (1 + 0.03337219 * 1.02) / 1.02**3, abs=1e-3)


def test_an_empty_fund_pays_its_income_for_life_and_never_lapses():
    row = ROW | {"account_value": 0, "benefit_base": 1e5, "annual_payment": 6000}
    plan = WITH_RIDER | {"lapses": {"base": 0.3}, "rider": RIDER | {"fee": 0.01, "valuation_margin": 0.01}}
    steps = plan_steps(plan, [row], ANNUAL | {"projection.years": 22, "projection.benefit_timing": "monthly"})
    assert steps.reserve[0] == approx(6000 * annuity(19, 0.05))
    assert steps.rider_claims.tolist() == steps.annuity_benefits.tolist() == [0] + [6000] * 19 + [0] * 3
    assert not steps[["rider_fees", "surrender_benefits", "death_benefits"]].any(axis=None)


def test_the_reserve_waits_for_the_best_start_whatever_owners_are_expected_to_do():
    plan = WITH_RIDER | {"rider": RIDER | {"rollup_rate": 0.12, "rollup_years": 6}}
    today = plan_steps(plan, [ROW | {"account_value": 1e4, "benefit_base": 1e5}], ANNUAL).loc[0]
    by_start = [5000 * 1.12 ** min(wait, 5) * (annuity(19) - annuity(wait - 1)) for wait in range(1, 12)]
    assert today.reserve == approx(max(by_start)) and max(by_start) > 1.05 * by_start[0]


def test_cohorts_start_in_their_own_years_and_those_that_have_passed_are_shared_out():
    rider = RIDER | {"start_ages": [60, 63, 65], "start_shares": [0.3, 0.4, 0.2], "step_up": "none"}
    steps = plan_steps(WITH_RIDER | {"rider": rider}, [ROW | {"benefit_base": 1e5}], ANNUAL)
    assert steps.annuity_benefits[1:6].tolist() == approx(5000 * np.array([0, 0.6, 0.6, 0.9, 0.9]))


def test_an_income_that_has_started_is_set_by_the_age_at_which_it_did():
    rider = RIDER | {
        "payout_ages": [60, 65],
        "payout_rates": [0.04, 0.06],
        "step_up": "none",
        "rollup_rate": 0.1,
    }
    row = ROW | {"duration_months": 100, "benefit_base": 1e5, "deferral_months": 50}
    assert plan_steps(WITH_RIDER | {"rider": rider}, [row], ANNUAL).annuity_benefits[1] == approx(4000)


def at_expiry(moneyness, keys=None):
    """Aged 72 as its charge expires, with no gap in rates. Its fund is spent long before any death."""
    income = moneyness * 1e5 / annuity(18)
    row = ROW | {"issue_age": 70, "duration_months": 24, "benefit_base": 2e5, "annual_payment": income}
    plan = WITH_RIDER | {"surrender_charges": [0.05, 0.04], "lapses": {"formula": "vm22", "base": "vm22"}}
    plan |= {"index": {"renewal": "budget", "budget": 0.04}}
    return plan_case(plan, [row], ANNUAL | {"projection.step": "monthly"} | (keys or {}))


def test_lapses_fall_as_vm22_prescribes_when_the_guarantee_gains_value():
    assert at_expiry(1.5).steps("path").lapse_rate[1] == approx(0.076389, abs=1e-6)
    assert at_expiry(1.24).steps("path").lapse_rate[1] == approx(0.11)


@pytest.mark.parametrize(
    ("moneyness", "credible", "rate"),
    [(1.21, [], 0.01), (1.19, [], 0.11), (1.21, ["living_benefit_lapse"], 0.11)],
)
def test_new_york_holds_a_rider_in_the_money_to_lapses_of_one_percent(moneyness, credible, rate):
    keys = {"jurisdiction": "new_york", "new_york.credible_experience": ["payout_mortality", *credible]}
    keys |= {"scenarios.new_york": {}, "criteria": {}, "projection.ending": "value"}
    assert at_expiry(moneyness, keys).steps("ny1").lapse_rate[1] == approx(rate)


def test_new_york_lightens_deaths_only_once_income_has_started():
    plan = WITH_RIDER | {"mortality": {"rates": [0.2] * 20 + [1.0]}, "rider": RIDER | {"start_ages": [63]}}
    row = ROW | {"plan": "P", "count": 1, "benefit_base": 1e5}
    keys = {"plans.P": plan, "jurisdiction": "new_york", "projection.ending": "value"}
    counts = case(keys | {"projection.benefit_timing": "monthly"}, policies=[row]).years().policies
    assert counts[1] == approx(0.8) and counts[4] / counts[3] > 0.99


def test_a_surrender_of_all_does_not_take_away_an_income_that_is_worth_more():
    row = ROW | {"account_value": 1e4, "benefit_base": 1e5, "annual_payment": 5000}
    keys = ANNUAL | path(0.0) | {"projection.years": 1, "projection.ending": "surrender"}
    last = plan_steps(WITH_RIDER | {"index": {"cap": 0.0, "renewal": "kept"}}, [row], keys).loc[1]
    assert (last.annuity_benefits, last.surrender_benefits, last.reserve) == approx((5000, 5000, 0))
    assert last.maturity_benefits == approx(5000 * annuity(18) - 5000)


@pytest.mark.parametrize("years", [1, 5, 15])
def test_a_short_horizon_does_not_hide_the_cost_of_a_rider(years):
    row = ROW | {"plan": "P", "count": 1, "benefit_base": 2e5, "annual_payment": 12_000}
    keys = ANNUAL | {"plans.P": WITH_RIDER | {"valuation_rate": 0.07}, "segments.main.borrowing.spread": 0}
    short, whole = (
        case(keys | {"projection.years": length, "projection.ending": ending}, [bond()], [row]).adequacy()
        for length, ending in ((years, "value"), (21, "wind_up"))
    )
    assert short.pv_ending_surplus == approx(whole.pv_ending_surplus, rel=0.02) and not short.passes


FIXED = {"product": "deferred_annuity", "crediting": {"strategy": "fixed"}, "lapses": {}, "rider": RIDER}
FIXED_BY_CARVM = FIXED | {"reserve": "carvm", "valuation_rate": 0.04}


@pytest.mark.parametrize(
    ("plan", "row", "message"),
    [
        (INDEXED | {"index": {}}, {}, "has no index_rate or option_budget"),
        (INDEXED | {"index": {"cap": 0.01, "guaranteed": 0.02}}, {}, "worse than the guaranteed"),
        (INDEXED | {"index": {"method": "trigger", "cap": 0.05}}, {}, "cap has no effect"),
        (INDEXED | {"index": {"projection": "budget", "hedge": {}}}, {}, "hedge has no effect"),
        (INDEXED, {"benefit_base": 1e5}, "has no rider"),
        (INDEXED, {"annual_premium": 100}, "only a single premium"),
        (INDEXED, {"fixed_account_value": 2e5}, "above its account_value"),
        (INDEXED, {"index_ratio": 0.08}, "write 1.08"),
        (INDEXED | {"rider": RIDER}, {}, 'Write reserve = "carvm"'),
        (WITH_RIDER, {}, "has no benefit_base"),
        (WITH_RIDER, {"benefit_base": 1e5, "rider_fee": 0.2}, "Check its unit"),
        (WITH_RIDER | {"rider": RIDER | {"rollup": "simple"}}, {"benefit_base": 1e5}, "no rollup_base"),
        (WITH_RIDER | {"rider": RIDER | {"start_shares": [0.5, 0.5]}}, {}, "one value each for every cohort"),
        (FIXED, {}, 'Write reserve = "carvm"'),
        (FIXED_BY_CARVM | {"annuitisation": {"rates": 0.01}}, {}, "annuitisation is not modelled"),
        (
            FIXED_BY_CARVM | {"surrender_charges": [0.1], "bailout_rate": 0.02},
            {},
            "bailout_rate is not modelled",
        ),
    ],
)
def test_what_cannot_be_projected_is_refused(plan, row, message):
    with pytest.raises(InputError, match=message):
        plan_steps(plan, [ROW | row])
