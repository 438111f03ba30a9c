"""Benefits and reserves through the projection, against published examples and closed forms."""

import numpy as np
import pytest
from pytest import approx

from adequa.engine.reserves import Cover, crvm_reserves
from support.plain_products import plan_case, plan_steps, table_rates

ANNUAL = {"projection.step": "annual"}
ANNUITY = {
    "product": "deferred_annuity",
    "mortality": "none",
    "crediting": {"strategy": "fixed"},
    "lapses": {},
}
FUND = {"duration_months": 0, "account_value": 10_000, "credited_rate": 0.03}
CARVM = ANNUITY | {
    "reserve": "carvm",
    "guaranteed_rate": 0.03,
    "surrender_charges": [0.05, 0.04, 0.03, 0.02, 0.01],
}
UNIVERSAL = ANNUITY | {"product": "universal_life", "cost_of_insurance": "none"}
INSURED = FUND | {"issue_age": 45, "face_amount": 100_000}
TRADITIONAL = {"product": "traditional_life", "lapses": {}, "valuation_rate": 0.04, "premium_frequency": 1}
PAYOUT = {"product": "payout_annuity", "valuation_rate": 0.05, "payment_frequency": 1}


def test_in_the_carvm_teaching_example_the_cash_value_governs():
    assert plan_steps(CARVM | {"valuation_rate": 0.0425}, [FUND], ANNUAL)["reserve"][0] == approx(9500)


def test_carvm_is_the_teaching_examples_first_year_end_when_no_surrender_is_better():
    # The example's values at 4.25% are 9,386.09, 9,371.16, ... A full charge in year 1 leaves the second.
    plan = CARVM | {"valuation_rate": 0.0425, "surrender_charges": [1, 0.04, 0.03, 0.02, 0.01]}
    assert plan_steps(plan, [FUND], ANNUAL)["reserve"][0] == approx(9371.16, abs=0.005)


def test_carvm_takes_todays_rate_to_the_end_of_its_guarantee():
    plan = CARVM | {"valuation_rate": 0.04, "guaranteed_rate": 0.01, "guarantee_years": 5}
    steps = plan_steps(plan, [FUND | {"credited_rate": 0.055}])
    assert steps["reserve"][[0, 5]].tolist() == approx([9900 * 1.055**5 / 1.04**years for years in (5, 3.75)])


def test_a_mortality_sensitivity_leaves_carvm_alone():
    plan = CARVM | {"valuation_rate": 0.035, "mortality": {"rates": [0.05]}}
    base, heavy = (plan_steps(plan, [FUND], {"multipliers.mortality": factor}) for factor in (1, 2))
    assert heavy["reserve"][0] == base["reserve"][0] > 9500
    assert heavy["death_benefits"][1] > 2 * base["death_benefits"][1]


def test_crvm_is_that_of_the_teaching_example():
    """A three-year endowment of 1,000 at 4%, where q is 0.01 and the 19-pay premium is 25."""
    cover = Cover(np.full((1, 3), 0.01), np.array([0.04]), np.array([3]), np.array([3]), np.ones(1))
    published = [306.544172, 644.731990]
    assert 1000 * crvm_reserves(cover, np.array([0.025])).terminal[0, 1:3] == approx(published, abs=1e-6)

    # The example sets its cap. Here the rate after the term is solved for, so that the cap is the same.
    def nineteen_pay(later):
        alive = np.cumprod([1, 0.99, 0.99, *[1 - later] * 122]) / 1.04 ** np.arange(125)
        return (1 - 0.04 / 1.04 * alive[:124].sum()) / alive[:19].sum()

    low, high = 0.001, 0.1
    while high - low > 1e-15:
        low, high = (
            (low, (low + high) / 2) if nineteen_pay((low + high) / 2) > 0.025 else ((low + high) / 2, high)
        )
    plan = TRADITIONAL | {"cover": "endowment", "term_years": 3, "mortality": {"rates": [0.01]}}
    plan |= {"valuation_mortality": {"rates": [0.01, 0.01, 0.01, low]}, "cash_value_rate": 0.3}
    steps = plan_steps(plan, [{"duration_months": 0, "face_amount": 1000, "annual_premium": 330}], ANNUAL)
    assert (steps["reserve"] / steps["policies"])[1:3].tolist() == approx(published, abs=1e-6)


@pytest.mark.parametrize(
    ("shift", "factor"), [(0.01, (1.03 / 1.055) ** 2), (0.09, 0.9), (-0.03, (1.03 / 1.015) ** 2)]
)
def test_a_market_value_adjustment_moves_surrenders_within_its_limit(shift, factor):
    plan = ANNUITY | {"surrender_charges": [0.05] * 3, "guarantee_years": 3, "lapses": {"base": 0.1}}
    steps = plan_steps(plan | {"market_value_adjustment": {"margin": 0.005}}, [FUND], ANNUAL, {"0": shift})
    assert steps["surrender_benefits"][1] == approx(1030 * 0.95 * factor)


def test_annuitisation_costs_more_than_the_fund_below_the_guaranteed_rate():
    plan = ANNUITY | {"annuitisation": {"rates": 0.1, "years": 2, "guaranteed_rate": 0.03}}
    low, high = (
        plan_steps(plan, [FUND], ANNUAL, {"0": shift})["annuity_benefits"][1] for shift in (-0.03, 0)
    )
    assert (low, high) == approx((1030 * (1 + 1 / 1.01) / (1 + 1 / 1.03), 1030))


@pytest.mark.parametrize("plan", [ANNUITY, UNIVERSAL])
def test_benefits_paid_within_a_step_cost_what_monthly_steps_say(plan):
    """Cash earns 8% while 1% is credited, so a month's delay of a fifth of the fund would be a gain of 11."""
    plan, policy = plan | {"lapses": {"base": 0.2}}, INSURED | {"credited_rate": 0.01}
    keys = {"projection.years": 1, "segments.main.shortfall": "borrow", "segments.main.borrowing.spread": 0}

    def surplus(step, timing):
        changed = keys | {"projection.step": step, "projection.benefit_timing": timing}
        return plan_steps(plan, [policy], changed, {"0": 0.04})["surplus"].iloc[-1]

    monthly = surplus("monthly", "monthly")
    assert surplus("quarterly", "step_end") - monthly == approx(2000 * 0.07 / 12, rel=0.15)
    assert surplus("quarterly", "monthly") == approx(monthly, abs=1)


def test_a_universal_life_year_by_hand():
    plan = UNIVERSAL | {
        "load": 0.06,
        "fee": 60,
        "cost_of_insurance": {"rates": [0.004]},
        "mortality": {"rates": [0.003]},
    }
    steps = plan_steps(plan, [INSURED | {"annual_premium": 1000}], ANNUAL)
    fund = (10_940 - 60 - 0.004 * (100_000 - 10_940)) * 1.03
    assert steps.loc[1, ["account_value", "death_benefits"]].tolist() == approx([0.997 * fund, 300])


@pytest.mark.parametrize(
    ("age", "multiple"), [(30, 2.5), (41, 2.43), (52, 1.71), (63, 1.24), (74, 1.07), (92, 1.03), (96, 1)]
)
def test_the_corridor_is_that_of_section_7702(age, multiple):
    row = INSURED | {"issue_age": age, "face_amount": 1}
    steps = plan_steps(UNIVERSAL | {"mortality": {"rates": [0.01]}}, [row], ANNUAL)
    assert steps["death_benefits"][1] == approx(103 * multiple)


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
def test_a_fund_that_runs_out_buys_cover_until_then(step):
    plan = UNIVERSAL | {"fee": 1200, "mortality": {"rates": [0.001]}}
    row = INSURED | {"account_value": 2050, "credited_rate": 0}
    years = plan_case(plan, [row], {"projection.step": step}).years("path")
    assert years["policies"][2] == years["surrender_benefits"].sum() == 0
    assert years["death_benefits"].sum() == approx(100_000 * (1 - 0.999 ** (2050 / 1200)), rel=1e-4)


def test_dividends_are_the_excess_interest_on_the_reserve():
    plan = TRADITIONAL | {
        "cover": "endowment",
        "term_years": 10,
        "mortality": "none",
        "valuation_mortality": "none",
    }
    plan |= {
        "reserve": "net_level",
        "dividend_rate": {"strategy": "market", "less": -0.015},
        "dividends_per_1000": 2,
    }
    row = {"duration_months": 24, "face_amount": 5000, "annual_premium": 450, "credited_rate": 0.05}
    reserve = 5000 * (1.04**3 - 1) / (1.04**10 - 1)
    assert plan_steps(plan, [row], ANNUAL)["policyholder_dividends"][1] == approx(0.015 * reserve + 10)


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
def test_after_a_level_term_only_those_who_stay_pay_and_claim(step):
    plan = TRADITIONAL | {
        "cover": "term",
        "term_years": 10,
        "renewal_premiums": [5, 6],
        "premium_frequency": 12,
    }
    plan |= {
        "mortality": {"rates": [0.001]},
        "valuation_mortality": "none",
        "lapses": {"shock": 0.8, "selection": 0.5},
    }
    row = {"duration_months": 115, "face_amount": 1e6, "annual_premium": 1200}
    years = plan_case(plan, [row], {"projection.step": step}).years("path")
    # Five level months. Then a fifth stay, with the deaths of all less half those of the leavers.
    assert years["premiums"][1] == approx(500 + 0.2 * 700 * 5, rel=2e-3)
    assert years["death_benefits"].sum() == approx(1000 * (5 / 12 + 2 * (1 - 0.8 * 0.5)), rel=4e-3)


def test_whole_life_endows_when_its_valuation_table_ends():
    plan = TRADITIONAL | {"cover": "whole_life", "mortality": "2017_cso", "valuation_mortality": "1980_cso"}
    row = {"sex": "F", "issue_age": 60, "duration_months": 12 * 38, "face_amount": 1000, "annual_premium": 40}
    steps, deaths = plan_steps(plan, [row], ANNUAL), table_rates("2017_cso", row)
    assert steps["maturity_benefits"][2] == approx(1000 * (1 - deaths[38]) * (1 - deaths[39]))


def test_a_rising_annuity_certain_has_its_closed_form():
    row = {"duration_months": 30, "annual_payment": 100, "life_contingent": False, "certain_years": 8}
    steps = plan_steps(PAYOUT, [row | {"payment_increase": 0.05}], ANNUAL)
    assert steps["annuity_benefits"][1:].tolist() == approx(
        [100 * 1.05**year * (year <= 6) for year in range(1, 11)]
    )
    assert steps["reserve"][0] == approx(600 * 1.05**0.5)


def test_a_joint_and_survivor_annuity_has_its_closed_form():
    plan = PAYOUT | {"mortality": {"rates": [0.2]}, "valuation_mortality": {"rates": [0.2]}}
    row = {
        "duration_months": 12,
        "annual_payment": 100,
        "joint_issue_age": 60,
        "joint_sex": "F",
        "survivor_share": 0.5,
    }
    steps, single, both = plan_steps(plan, [row], ANNUAL), 0.8 / (1.05 - 0.8), 0.64 / (1.05 - 0.64)
    assert steps["reserve"][0] == approx(100 * (single + 0.5 * (single - both)))
    assert steps["annuity_benefits"][2] == approx(100 * (0.64 + 0.5 * 0.64 * 0.36))


def test_a_new_annuity_due_makes_its_first_payment_at_once():
    row = {"duration_months": 0, "single_premium": 300, "annual_payment": 100, "deferral_months": 0}
    steps = plan_steps(PAYOUT, [row | {"life_contingent": False, "certain_years": 3}], ANNUAL)
    assert steps["annuity_benefits"][:4].tolist() == [100, 100, 100, 0]


@pytest.mark.parametrize("spread", [0, 0.01])
def test_a_settlement_runs_for_100_years_and_the_rest_is_owed_at_market(spread):
    row = {"duration_months": 12, "annual_payment": 100, "life_contingent": False, "certain_years": 111}
    built = plan_case(PAYOUT, [row], ANNUAL | {"projection.years": 100, "projection.ending_spread": spread})
    steps, owed = built.steps("path"), sum(100 / (1.02 + spread / 2) ** (2 * year) for year in range(1, 11))
    assert steps["annuity_benefits"].sum() == approx(10_000)
    assert built.adequacy("path")["ending_surplus"] == approx(steps["market_assets"][100] - owed)


@pytest.mark.parametrize(
    ("interest", "paid"), [("compound", [0, 0, 1000 * 1.06**3]), ("simple", [60, 60, 1060])]
)
def test_an_investment_contract_pays_its_interest_as_promised(interest, paid):
    plan = {"product": "gic", "interest": interest, "valuation_rate": 0.04, "expenses": {"of_fund": 0.012}}
    row = {"duration_months": 12, "account_value": 1000, "credited_rate": 0.06, "term_years": 4}
    years = plan_case(plan, [row]).years("path")
    assert years["maturity_benefits"][1:4].tolist() == approx(paid)
    assert years["reserve"][0] == approx(sum(amount / 1.04**year for year, amount in enumerate(paid, 1)))
    assert years["expenses"][1] == approx(sum(1.06 ** (month / 12) for month in range(12)))
