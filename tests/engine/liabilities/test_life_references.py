"""Guarantees, indexed accounts, withdrawals and additions against plain projections, on seeded plans."""

import numpy as np
import pytest

from adequa.engine.projection import project
from support.plain_life import UP_AND_DOWN, assert_agrees
from support.plain_products import plan_case
from support.random_life import FORMS, random_life
from support.random_plans import A_SPREAD
from support.studies import SLOPED

SEEDS = {"withdrawing": 9, "guaranteed": 24, "indexed": 12, "with_additions": 12}


def with_index(plan, keys):
    return keys | UP_AND_DOWN if plan.get("index", {}).get("hedge") is not None else keys


@pytest.mark.parametrize(("form", "seed"), [(form, seed) for form in FORMS for seed in range(SEEDS[form])])
def test_every_line_agrees_with_the_reference(form, seed):
    plan, policies, keys, shifts = random_life(form, seed, count=2 if form == "indexed" else 4)
    assert_agrees(plan_case(plan, policies, with_index(plan, keys), shifts, SLOPED), plan, policies, A_SPREAD)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(200, 203))
def test_a_scenario_alone_equals_itself_in_a_batch_bit_for_bit(form, seed):
    plan, policies, keys, shifts = random_life(form, seed, count=12)
    built = plan_case(plan, policies, keys | {"scenarios.stochastic.count": 35}, shifts, SLOPED)
    company, scenarios = built.projector.model().company, built.scenarios[-35:]
    together = project(company, built.projector.batch(scenarios), by_step=True)
    assert not together.faults
    for lane in (0, 20, 34):
        alone = project(company, built.projector.batch(scenarios[lane : lane + 1]), by_step=True)
        assert np.array_equal(alone.lines[:, 0], together.lines[:, lane])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(300, 303))
def test_the_opening_balances_are_those_of_step_zero(form, seed):
    plan, policies, keys, shifts = random_life(form, seed, count=20)
    built = plan_case(plan, [row for row in policies if row["duration_months"] > 0], keys, shifts, SLOPED)
    product, first = built.projector.model().liabilities.plans["main"][0].product, built.steps("path").loc[0]
    for line in ("cash_value", "reserve", "tax_reserve"):
        assert first[line] == pytest.approx(getattr(product.opening, line).sum(), rel=1e-12)
    assert first["hedge_assets"] == pytest.approx(product.opening_hedge, rel=1e-12)
    assert first["profit"] == pytest.approx(0, abs=1e-6)
