"""The kernels against slow, plain projections of one policy at a time, on seeded random plans."""

import numpy as np
import pytest

from adequa.engine.projection import project
from support.plain_products import assert_agrees, plan_case
from support.random_plans import A_SPREAD, PRODUCTS, random_plan
from support.studies import SLOPED

SEEDS = {
    "deferred_annuity": 30,
    "universal_life": 21,
    "traditional_life": 24,
    "payout_annuity": 18,
    "gic": 15,
    "index_linked_annuity": 18,
}


@pytest.mark.parametrize(
    ("product", "seed"), [(name, seed) for name in PRODUCTS for seed in range(SEEDS[name])]
)
def test_every_line_agrees_with_the_reference(product, seed):
    plan, policies, keys, shifts = random_plan(product, seed)
    assert_agrees(plan_case(plan, policies, keys, shifts, SLOPED), plan, policies, A_SPREAD)


@pytest.mark.parametrize("product", ["deferred_annuity", "gic"])
@pytest.mark.parametrize("seed", range(100, 106))
def test_the_account_value_rolls_forward(product, seed):
    plan, policies, keys, shifts = random_plan(product, seed)
    plan.pop("nonforfeiture", None)  # It may pay more than the fund that leaves.
    if "annuitisation" in plan:
        # A guaranteed purchase rate would cost more than the fund that leaves.
        plan["annuitisation"]["guaranteed_rate"] = -0.1
    steps = plan_case(plan, policies, keys, shifts, SLOPED).steps("path")
    leaving = steps.filter(regex="_benefits|surrender_charges").sum(axis=1)
    change = steps["premiums"] + steps["interest_credited"] - leaving
    np.testing.assert_allclose(steps["account_value"].diff()[1:], change[1:], rtol=0, atol=1e-7)


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize("seed", range(200, 203))
def test_a_scenario_alone_equals_itself_in_a_batch_bit_for_bit(product, seed):
    plan, policies, keys, shifts = random_plan(product, seed, count=12)
    scaled = {
        f"p{n}": {"shifts": {year: shift * (n - 17) / 17 for year, shift in shifts.items()}}
        for n in range(35)
    }
    built = plan_case(
        plan, policies, keys | {"scenarios.custom": scaled, "criteria.scenarios": ["p0"]}, shifts, SLOPED
    )
    company, scenarios = built.projector.model().company, built.named(*scaled)
    together = project(company, built.projector.batch(scenarios), by_step=True)
    assert not together.faults
    for lane in (0, 20, 34):
        alone = project(company, built.projector.batch(scenarios[lane : lane + 1]), by_step=True)
        assert np.array_equal(alone.lines[:, 0], together.lines[:, lane])


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize("seed", range(300, 303))
def test_the_opening_balances_are_those_of_step_zero(product, seed):
    plan, policies, keys, shifts = random_plan(product, seed, count=20)
    in_force = [policy for policy in policies if policy["duration_months"] > 0]
    built = plan_case(plan, in_force, keys, shifts, SLOPED)
    opening, first = (
        built.projector.model().liabilities.plans["main"][0].product.opening,
        built.steps("path").loc[0],
    )
    for line in ("cash_value", "reserve", "tax_reserve"):
        assert first[line] == pytest.approx(getattr(opening, line).sum(), rel=1e-12)
    assert first["profit"] == pytest.approx(0, abs=1e-6)
