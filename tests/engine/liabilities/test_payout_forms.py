"""Refunds, deferred annuities and floating funding agreements, by arithmetic."""

import pytest
from pytest import approx

from adequa.engine.errors import InputError
from adequa.engine.ledger import Line
from adequa.engine.projection import project
from support.plain_products import plan_case, plan_steps

ANNUAL = {"projection.step": "annual"}
TABLE = {"rates": [0.1]}
PAYOUT = {"product": "payout_annuity", "mortality": TABLE, "valuation_mortality": TABLE}
PAYOUT |= {"valuation_rate": 0.0, "payment_frequency": 1}
LIFE = {"duration_months": 12, "annual_payment": 100, "single_premium": 350, "reserve": 1}
WAITING = LIFE | {"deferral_months": 36, "certain_years": 5}
FLOATING = {"product": "gic", "interest": "simple", "interest_frequency": 4, "floating": {"margin": 0.01}}
AGREEMENT = {"duration_months": 12, "account_value": 1000, "term_years": 4}


def test_a_refund_makes_up_what_the_payments_fall_short_of_the_premium():
    cash, instalments = (
        plan_steps(PAYOUT | {"refund": kind}, [LIFE], ANNUAL) for kind in ("cash", "instalment")
    )
    assert cash["death_benefits"][1:5].tolist() == approx([0.1 * 250, 0.09 * 150, 0.081 * 50, 0])
    assert instalments["annuity_benefits"][1:5].tolist() == approx([100, 100, 50 + 50 * 0.729, 65.61])
    # With no interest, it makes no difference when the refund is paid.
    assert cash["reserve"][0] == approx(instalments["reserve"][0])


def test_a_deferred_annuitys_certain_period_is_only_for_those_who_reach_it():
    plan = PAYOUT | {"deferral": {"death_benefit": "premium"}}
    steps = plan_steps(plan, [WAITING], ANNUAL)
    assert steps["annuity_benefits"][1:8].tolist() == approx([0, *[81] * 5, 100 * 0.9**7])
    assert steps["death_benefits"][1:4].tolist() == approx([35, 31.5, 0])
    assert plan_steps(PAYOUT, [WAITING], ANNUAL)["annuity_benefits"][2] == approx(100)


def test_a_deferred_plans_row_with_no_start_is_disclosed():
    for row, disclosed in ((LIFE, True), (WAITING, False)):
        built = plan_case(PAYOUT | {"deferral": {"lump_sums": 0.5}}, [row])
        rules = built.projector.describe()["approximations"]["rule"]
        assert ("no_deferral_months" in set(rules)) == disclosed


def test_a_joint_annuity_with_nothing_for_the_survivor_ends_on_either_death():
    couple = LIFE | {"joint_issue_age": 60, "joint_sex": "F", "survivor_share": 0}
    steps = plan_steps(PAYOUT | {"reduces_on": "either"}, [couple], ANNUAL)
    assert steps["annuity_benefits"][1:3].tolist() == approx([100 * 0.9**2, 100 * 0.9**4])


def test_some_retire_early_and_some_take_a_lump_sum():
    waiting = LIFE | {"deferral_months": 36}
    early = plan_steps(
        PAYOUT | {"deferral": {"early_retirement": [0.25], "early_reduction": 0.2}}, [waiting], ANNUAL
    )
    assert early["annuity_benefits"][1:3].tolist() == approx([0.9 * 20, 0.81 * (20 + 75)])
    steps = plan_steps(PAYOUT | {"deferral": {"lump_sums": 0.5, "lump_sum_ratio": 0.9}}, [waiting], ANNUAL)
    # 100 now, and each year after with a chance that falls by a tenth, is worth 1,000.
    assert steps["surrender_benefits"][2] == approx(0.81 * 0.5 * 0.9 * 1000, rel=1e-5)


@pytest.mark.parametrize("terms", [{"refund": "cash"}, {"deferral": {"death_benefit": "premium"}}])
def test_a_premium_that_is_given_back_must_be_known(terms):
    with pytest.raises(InputError, match="no single_premium"):
        plan_steps(PAYOUT | terms, [LIFE | {"single_premium": None, "deferral_months": 60}])


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
def test_a_floating_coupon_follows_each_quarters_yield_at_any_step(step):
    years = plan_case(FLOATING, [AGREEMENT], {"projection.step": step}, {"0": 0.0, "4": 0.04}).years("path")
    # The yield rises by a quarter point each quarter, from 4%.
    expected = [1000 * (0.05375 + 0.01 * year) for year in range(3)]
    assert years["maturity_benefits"][1:4].tolist() == approx([*expected[:2], 1000 + expected[2]])


def test_on_winding_up_a_floating_agreement_is_owed_its_margin_too():
    keys = {"projection.years": 1, "projection.step": "annual"}
    built = plan_case(FLOATING, [AGREEMENT], keys)
    lines = project(built.projector.model().company, built.projector.batch(built.named("path"))).lines
    expected = 2.5 * sum(1.01**-quarter for quarter in range(1, 9))
    assert lines[0, 0, 1, Line.OWED_ABOVE_RESERVE] == approx(expected)
