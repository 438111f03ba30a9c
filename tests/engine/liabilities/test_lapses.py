"""Lapse formulas and shocks, against their published figures."""

import csv

import numpy as np
import pytest
from pytest import approx

from adequa.engine.liabilities.lapses import lapse_grid
from adequa.tasks.model.behaviour import lapse_formula
from adequa.tasks.study.behaviour import RateFormula
from support.outside import shared_file
from support.plain_products import plan_steps

ANNUAL = {"projection.step": "annual", "projection.years": 8}
PLAN = {"product": "deferred_annuity", "mortality": "none", "crediting": {"strategy": "fixed"}}
NEW = {"duration_months": 0, "account_value": 1000, "credited_rate": 0.04, "guaranteed_rate": 0.02}

# Tulin and Deakins' Figures 1 to 3.
SQUARED = {"base": 0.15, "curved": 2, "surrender_charge": 3, "minimum": 0.03}
LINEAR = {"base": 0.10, "linear": 7, "surrender_charge": 2, "minimum": 0.03}
THRESHOLD = {"formula": "threshold", "base": 0.05, "curved": 2, "surrender_charge": 0.5}
NEW_YORK = {"formula": "new_york", "base": 0.05}
VM22 = {"formula": "vm22", "base": 0.10}


@pytest.mark.parametrize(
    ("keys", "gap", "charge", "guaranteed", "percent"),
    [
        # The first two are the paper's own, in section III.
        (SQUARED, -2, 5, 0, 3),
        (SQUARED, 4, 2, 0, 41),
        (SQUARED, -2, 0, 0, 7),
        (SQUARED, 8, 0, 0, 100),
        (LINEAR, 3, 5, 0, 21),
        (LINEAR, -0.5, 0, 0, 6.5),
        (LINEAR, -2, 0, 0, 3),
        (THRESHOLD, 5, 4, 0, 23),
        (THRESHOLD, 1, 6, 0, 5),
        (THRESHOLD, -3, 0, 0, 5),
        # Its universal life case: 17% + 1.5 x gap^2.5 - charge.
        ({"base": 0.17, "curved": 1.5, "power": 2.5, "surrender_charge": 1}, 4, 10, 0, 55),
        *((NEW_YORK, spread, 0, 1, 20 * spread) for spread in (1, 2, 2.5, 3, 4)),
        (NEW_YORK, 6, 0, 1, 80),
        (NEW_YORK, 5, 6, 3, 40),
        (NEW_YORK, -1, 0, 1, 5),
        (VM22, 0.3, 0, 1, 12.5),
        (VM22, 0.3, 0, 1 + 1e-14, 12.5),
        (VM22, 0.3, 0, 2.5, 10),
        (VM22, 0.3, 0, 3, 7),
        (VM22, 4.5, 0, 2, 10 + 1.25 * 32),
        (VM22, 4.5, 5, 2, 10 + 1.25 * 16 * 0.75),
        (VM22, 4.5, 25, 2, 10),
        (VM22, -2, 4, 2, 10 - 1.25 * 4 * 0.8),
        (VM22, -4, 0, 2, 0.5),
        (VM22, 9.5, 0, 2, 90),
    ],
)
def test_a_formula_gives_its_published_rate(keys, gap, charge, guaranteed, percent):
    rule, gaps, charges = lapse_formula(RateFormula(**keys)), np.array([gap / 100]), np.array([charge / 100])
    assert 100 * lapse_grid(rule, keys["base"], gaps, charges, guaranteed / 100)[0] == approx(percent)


def leaving(plan, policy=NEW, keys=ANNUAL, shifts=None):
    """The percent of the policies that leaves in each step."""
    return (-100 * plan_steps(PLAN | plan, [policy], keys, shifts)["policies"].pct_change()[1:]).tolist()


@pytest.mark.parametrize(
    ("keys", "columns"),
    [
        ({"guarantee_years": 3}, {}),
        ({}, {"guarantee_months": 36}),
        ({"guarantee_years": 5}, {"guarantee_months": 36}),
    ],
)
def test_vm22_base_lapses_are_those_of_the_manuals_example(keys, columns):
    plan = {"surrender_charges": [0.03, 0.02, 0.01], "lapses": {"formula": "vm22", "base": "vm22"}}
    assert leaving(plan | keys, NEW | columns)[:7] == approx([1, 1, 1, 75, 10, 7.5, 3])


def test_vm22_base_lapses_follow_every_row_of_the_table():
    with shared_file("regulation/vm22_fixed_annuity_base_lapse.csv").open() as file:
        _, *columns = zip(*list(csv.reader(file))[1:], strict=True)
    yearly, guaranteed, expiring = ([100 * float(rate) for rate in column] for column in columns)
    plan = {"surrender_charges": [0.03] * 4, "lapses": {"base": "vm22"}}
    assert leaving(plan)[1:] == approx(yearly)
    assert leaving(plan | {"guarantee_years": 9})[1:] == approx(guaranteed)
    for years in range(2, 8):
        assert leaving(plan | {"guarantee_years": years})[years] == approx(expiring[years - 1])


def test_a_renewed_guarantee_has_the_same_base_lapses_whenever_it_is_valued():
    plan = {"crediting": {"strategy": "fixed", "reset_months": 36}, "lapses": {"base": "vm22"}}
    assert leaving(plan, NEW | {"duration_months": 36})[:5] == approx(leaving(plan)[3:])


@pytest.mark.parametrize(("formula", "base"), [(NEW_YORK, 5), (VM22, 10)])
@pytest.mark.parametrize(("step", "steps"), [("annual", 1), ("quarterly", 4), ("monthly", 12)])
def test_a_market_value_adjustment_stops_dynamic_lapses_to_its_last_step(formula, base, step, steps):
    plan = PLAN | {"lapses": formula, "guarantee_years": 2, "market_value_adjustment": {}}
    rates = (
        100
        * plan_steps(plan, [NEW], {"projection.step": step, "projection.years": 3}, {"0": 0.045})[
            "lapse_rate"
        ]
    )
    assert rates[1 : 2 * steps + 1].tolist() == approx([base] * 2 * steps)
    assert rates[2 * steps + 1] == approx(80 if formula is NEW_YORK else 50)


@pytest.mark.parametrize(("step", "steps"), [("annual", 1), ("quarterly", 4), ("monthly", 12)])
def test_the_shock_comes_once_after_the_last_charge_and_pays_none(step, steps):
    plan = PLAN | {"surrender_charges": [0.05, 0.04, 0], "lapses": {"shock": 0.3}}
    lines = plan_steps(plan, [NEW], ANNUAL | {"projection.step": step})
    paid = lines["surrender_benefits"]
    assert paid[paid > 0].to_dict() == {2 * steps + 1: approx(300 * 1.04 ** (2 + 1 / steps))}


def test_shocks_come_at_the_first_cut_and_the_first_bailout_only():
    # The rate is reset to 4, 3.5, 2.5, 4, 2 and 2%.
    shifts = {"0": 0, "1": -0.005, "2": -0.015, "3": 0, "4": -0.02}
    plan = {"crediting": {"strategy": "market"}, "surrender_charges": [0.05] * 8, "bailout_rate": 0.03}
    plan |= {"lapses": {"shock_at_first_cut": 0.1, "shock_at_bailout": 0.25}}
    assert leaving(plan, shifts=shifts)[:6] == approx([0, 10, 25, 0, 0, 0])
    charges = plan_steps(PLAN | plan, [NEW], ANNUAL, shifts)["surrender_charges"]
    assert charges[2:4].tolist() == approx([0.05 * 0.1 * 1000 * 1.04 * 1.035, 0])


@pytest.mark.parametrize("shock", [0, 0.2])
def test_the_multiplier_applies_after_the_cap_with_or_without_a_shock(shock):
    plan = {"surrender_charges": [0.05], "lapses": {"base": 0.3, "maximum": 0.1, "shock": shock}}
    with_shock = 100 * (1 - 0.85 * (1 - 1.5 * shock))
    assert leaving(plan, keys=ANNUAL | {"multipliers.lapse": 1.5})[:3] == approx([15, with_shock, 15])
