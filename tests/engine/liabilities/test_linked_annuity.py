"""The hedge and the renewal of index-linked annuities."""

import numpy as np
import pytest
from pytest import approx

from adequa.engine.errors import InputError
from support.plain_products import plan_case, plan_steps
from support.random_plans import random_plan

INDEX = {"years": 3, "buffer": 0.1, "cap": 0.3, "less": 0.01}
PLAN = {"product": "index_linked_annuity", "mortality": "none", "lapses": {}, "index": INDEX}
FUND = {"duration_months": 14, "account_value": 1000, "index_ratio": 1.1}
PATHS = [{"move": -0.4, "growth": 0.0}, {"growth": 0.2}, {"move": 0.1, "growth": [-0.2, 0.3]}]


def on_path(path, plan=PLAN, step="monthly"):
    keys = {"equity.paths": ["own"], "equity.custom.own": path, "projection.step": step}
    return plan_steps(plan, [FUND], keys)


def test_a_hedged_term_with_no_exits_earns_the_same_on_any_path():
    hedged, bare = (
        [
            on_path(path, PLAN | {"index": INDEX | {"hedge": {"ratio": ratio}}})["profit"][:23].sum()
            for path in PATHS
        ]
        for ratio in (1, 0)
    )
    assert hedged == approx([hedged[0]] * 3)
    assert np.ptp(bare) > 400


@pytest.mark.parametrize("protection", [{"buffer": 0.1}, {"floor": 0.1}])
@pytest.mark.parametrize("method", ["cap", "participation", "step"])
def test_a_new_terms_options_cost_the_budget(method, protection):
    index = {"years": 3, "method": method, method: 0.3, "renewal": "budget", "budget": 0.02} | protection
    renewed = on_path(PATHS[2], PLAN | {"index": index}).loc[22]
    assert renewed["hedge_purchases"] / renewed["account_value"] == approx(1 - 1.02**-3)


def test_the_value_does_not_turn_on_the_step():
    plan = PLAN | {"index": INDEX | {"renewal": "kept"}}
    plan["index"].pop("less")
    monthly, annual = (on_path(PATHS[2], plan, step)["account_value"] for step in ("monthly", "annual"))
    assert monthly[::12].tolist() == approx(annual.tolist())


@pytest.mark.parametrize("seed", range(100, 104))
def test_the_account_value_rolls_forward(seed):
    plan, policies, keys, shifts = random_plan("index_linked_annuity", seed)
    plan.pop("death_benefit", None)  # It may pay more than the fund that leaves.
    steps = plan_steps(plan, policies, keys, shifts)
    leaving = steps.filter(regex="_benefits|surrender_charges").sum(axis=1)
    change = steps["premiums"] + steps["interest_credited"] - leaving
    np.testing.assert_allclose(steps["account_value"].diff()[1:], change[1:], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("change", "row", "words"),
    [
        ({"index": {"cap": 0.1}}, {}, "one of buffer and floor"),
        ({"index": {"buffer": 0.1}}, {}, "has no index_rate"),
        ({"index": {"buffer": 0.1, "cap": 8}}, {}, "Write 0.08"),
        ({"index": {"method": "dual_step", "floor": 0.1}}, {}, "Give buffer"),
        ({"interim_value": {"method": "discounted"}}, {}, "needs its yield"),
        ({"death_benefit": "return_of_premium"}, {}, "no single_premium"),
        ({"premium_frequency": 1}, {}, "on a single premium"),
        ({"valuation_rate": 0.04}, {}, "valuation_rate has no effect"),
        ({"lapses": {"shock_at_first_cut": 0.1}}, {}, "shock_at_first_cut has no effect"),
        ({}, {"index_rate": 0.01}, "units.index_rate"),
        ({}, {"fixed_account_value": 100}, "has a fixed_account_value"),
    ],
)
def test_what_cannot_be_projected_is_refused(change, row, words):
    with pytest.raises(InputError, match=words):
        plan_case(PLAN | change, [FUND | row]).steps("path")
