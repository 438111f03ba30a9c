"""Indexed annuities and riders against a plain reference, and the identities that they must keep."""

import numpy as np
import pandas as pd
import pytest

from adequa.engine.ledger import Line
from adequa.engine.projection import project
from support import reference_indexed_annuity as reference
from support.plain_products import plan_case, table_rates
from support.random_indexed import METHODS, random_indexed
from support.studies import SLOPED, case

LINES = """premiums death_benefits surrender_benefits annuity_benefits commissions expenses interest_credited
surrender_charges policies account_value cash_value reserve rider_fees rider_claims benefit_base minimum_value
hedge_purchases hedge_payoffs hedge_assets""".split()  # noqa: SIM905


def death_rates(basis, row):
    """For two lives, the rates at which the last of them dies."""
    rates = np.array(table_rates(basis, row))
    if "joint_issue_age" in row:
        ahead = np.arange(len(rates)) >= max(row["duration_months"], 0) // 12
        dead = [1 - np.cumprod(1 - ahead * one) for one in (rates, table_rates(basis, row, joint=True))]
        either = np.append(1, 1 - dead[0] * dead[1])
        rates = 1 - either[1:] / np.maximum(either[:-1], 1e-300)
    return rates[: np.argmax(rates >= 1) + 1].tolist()


@pytest.mark.parametrize("seed", range(30))
def test_every_line_of_every_month_is_the_references(seed):
    plan, policies, keys, shifts = random_indexed(seed, 3, (*METHODS[:4], None))
    built = plan_case(plan, policies, keys | {"projection.step": "monthly", "projection.years": 6}, shifts)
    steps, paths, equity = (
        built.steps("path"),
        built.projector.batch(built.named("path")).paths,
        built.study.equity,
    )
    moved = paths.yields[0, :73, 0].tolist()
    index = [
        1.0,
        *(
            paths.index[0, 1:73]
            if "index" in plan and plan["index"].get("projection") != "budget"
            else [1.0] * 72
        ),
    ]
    world = reference.World(
        [0.04, *moved[1:]], [0.04, *moved], index, steps["earned_rate"].tolist(), *equity.options
    )
    plain = 0
    for row in policies:
        tables = [death_rates(plan.get(key, "2012_iam"), row) for key in ("mortality", "valuation_mortality")]
        months = reference.project(plan, row, world, *tables, reserve_every=18 + seed % 2)
        plain = plain + pd.DataFrame([{name: float(lines[name]) for name in LINES} for lines in months])
    errors = (steps[LINES] - plain).abs() / (plain.abs().max() + 1e-3)
    assert not (errors > 1e-7).any(axis=None), errors.where(errors > 1e-7).stack().dropna().head()
    assert plain["reserve"].notna().sum() >= 4


@pytest.mark.parametrize("seed", range(12))
def test_the_step_hardly_moves_a_contract(seed):
    """On level rates only the order of deaths and lapses differs, and upkeep on a step's opening fund."""
    plan, policies, keys, _ = random_indexed(seed)
    policies = [row | {"duration_months": max(row["duration_months"], 0)} for row in policies]
    plan |= {"crediting": {"strategy": "fixed"}, "expenses": {}}
    if plan.get("index", {}).pop("less", None):
        plan["index"] |= {"renewal": "budget", "budget": 0.02}
    plan.get("index", {}).pop("projection", None)
    keys |= {"projection.benefit_timing": "monthly"}
    monthly, *others = (
        plan_case(plan, policies, keys | {"projection.step": step}).years("path")[LINES]
        for step in ("monthly", "quarterly", "annual")
    )
    size = monthly["account_value"][0]
    for other, tolerance in zip(others, (1e-4, 5e-4), strict=True):
        moved = (other - monthly).eval("exits = death_benefits + surrender_benefits")
        assert (
            moved.drop(columns=["death_benefits", "surrender_benefits"]).abs().max(axis=None)
            < tolerance * size
        )


@pytest.mark.parametrize("seed", range(12))
def test_a_lane_alone_equals_the_lane_in_a_batch_and_the_fund_rolls_forward(seed):
    plan, policies, keys, _ = random_indexed(seed)
    plan.pop("nonforfeiture", None)
    keys |= {
        "plans.P": plan | {"reinsurance": {"share": 0.3 * (seed % 2)}},
        "projection.years": 40,
        "tax.rate": 0.21,
    }
    keys |= {"projection.step": ("annual", "quarterly")[seed % 3 > 0], "projection.benefit_timing": "monthly"}
    keys |= {
        "projection.profits": "released" if seed % 4 == 1 else "retained",
        "scenarios.stochastic.count": 35,
    }
    built = case(keys, policies=[row | {"plan": "P"} for row in policies], curve=SLOPED)
    drawn = [scenario for scenario in built.scenarios if not scenario.deterministic]
    company = built.projector.model(drawn[0]).company
    together = project(company, built.projector.batch(drawn))
    assert not together.faults
    for lane in (3, 33):
        alone = project(company, built.projector.batch(drawn[lane : lane + 1]))
        assert np.array_equal(alone.lines[0, 0], together.lines[0, lane])
    lines = together.lines[0]
    coming = (Line.PREMIUMS, Line.INTEREST_CREDITED, Line.RIDER_CLAIMS)
    going = (
        Line.DEATH_BENEFITS,
        Line.SURRENDER_BENEFITS,
        Line.SURRENDER_CHARGES,
        Line.ANNUITY_BENEFITS,
        Line.RIDER_FEES,
    )
    change = lines[:, 1:, coming].sum(axis=2) - lines[:, 1:, going].sum(axis=2)
    assert np.diff(lines[..., Line.ACCOUNT_VALUE]) == pytest.approx(change, abs=1e-6)
