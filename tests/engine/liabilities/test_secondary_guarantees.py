"""Secondary guarantees and indexed accounts, against closed forms."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.projection.description import checked
from adequa.tasks.projection.new_york_rules import new_york_rules
from support.plain_products import plan_case, plan_steps

RATE, FACE = 0.02, 100_000
PLAN = {
    "product": "universal_life",
    "mortality": {"rates": [RATE]},
    "cost_of_insurance": {"rates": [0.05]},
    "valuation_mortality": {"rates": [RATE]},
    "valuation_rate": 0.04,
    "crediting": {"strategy": "fixed"},
    "lapses": {"base": 0.05},
}
POLICY = {"sex": "M", "issue_age": 50, "duration_months": 132, "account_value": 0, "face_amount": FACE}
POLICY |= {"annual_premium": 1200, "credited_rate": 0.03, "required_premium": 1200, "premiums_paid": 13_200}
REQUIRED = {"design": "required_premium", "years": 20, "valuation_lapses": False}


def guaranteed(**keys):
    return PLAN | {"secondary_guarantee": REQUIRED | keys}


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
def test_with_an_empty_fund_only_deaths_leave_until_the_guarantee_ends(step):
    years = plan_case(guaranteed(), [POLICY], {"projection.step": step}).years("path")
    assert years["policies"].tolist() == pytest.approx([*(1 - RATE) ** np.arange(10), 0])
    assert years["death_benefits"][1:10].tolist() == pytest.approx(FACE * RATE * (1 - RATE) ** np.arange(9))
    assert (years["account_value"] == 0).all()


def test_a_policy_that_pays_too_little_lapses_when_its_lead_is_used_up():
    policy = POLICY | {"annual_premium": 600, "premiums_paid": 13_200 + 1500}
    steps = plan_steps(guaranteed(), [policy], {"projection.step": "monthly"})
    assert steps["policies"].gt(0).sum() - 1 == 1500 / 50


@pytest.mark.parametrize(("ending", "warnings"), [("surrender", 1), ("wind_up", 0)])
def test_an_ending_that_surrenders_guarantees_draws_a_warning(ending, warnings):
    model = plan_case(guaranteed(), [POLICY], {"projection.ending": ending}).projector.model()
    assert checked(model)["model_findings"]["rule"].eq("guarantees_surrendered").sum() == warnings


def test_new_york_holds_lapses_to_1_percent_and_lets_none_lapse_for_want_of_a_premium():
    plan, policy = guaranteed(lapses_when_empty=1), POLICY | {"annual_premium": 600}
    built = plan_case(plan, [policy], {"jurisdiction": "new_york", "projection.step": "monthly"})
    steps = built.steps("path")
    assert steps["policies"][60] == pytest.approx(((1 - RATE) * 0.99) ** 5)
    assert steps["premiums"][60] == pytest.approx(100 * steps["policies"][59])
    rules = new_york_rules(built.projector.model()).set_index("rule")
    assert rules.loc["secondary_guarantee_lapse", "status"] == "applied"
    assert plan_steps(plan, [policy])["policies"][1] == 0


@pytest.mark.parametrize(("duration", "kept"), [(132, 0.93), (252, 1.0)])
@pytest.mark.parametrize("ahead", [0, 3000, 50_000, -500])
def test_the_reserve_moves_from_the_deficiency_reserve_to_the_single_premium_as_it_is_prefunded(
    duration, kept, ahead
):
    """With level mortality the basic reserve is 0, and the net premium is the year's cost."""
    left, cost = 30 - duration // 12, FACE * RATE / 1.04
    annuity = sum(((1 - RATE) / 1.04) ** year for year in range(left))
    single, deficiency = cost * annuity, (cost - 1200) * annuity
    ratio = min(kept * max(ahead, 0) / (1200 * left), 1)
    policy = POLICY | {"duration_months": duration, "premiums_paid": 100 * duration + ahead}
    reserve = plan_steps(guaranteed(years=30), [policy])["reserve"][0]
    assert reserve == pytest.approx(deficiency + ratio * (single - deficiency) + min(ahead, 0))


@pytest.mark.parametrize(
    ("keys", "policy", "message"),
    [
        ({}, {"premiums_paid": None}, "has no premiums_paid"),
        ({}, {"required_premium": None}, "premium_per_1000"),
        ({"design": "shadow_account"}, {}, "needs its rate and its cost_of_insurance"),
        ({"load": 0.05}, {}, "load has no effect on a required premium"),
    ],
)
def test_a_guarantee_that_cannot_be_followed_is_refused(keys, policy, message):
    with pytest.raises(InputError, match=message):
        plan_case(guaranteed(**keys), [POLICY | policy]).projector.model()


@pytest.mark.parametrize("growth", [[-0.2], [0.03], [0.3, -0.1, 0.06]])
def test_with_no_charges_or_exits_a_full_hedge_pays_each_index_credit(growth):
    plan = {"product": "universal_life", "mortality": "none", "cost_of_insurance": "none", "lapses": {}}
    plan |= {"crediting": {"strategy": "fixed"}, "index": {"cap": 0.1, "renewal": "budget", "budget": 0.03}}
    policy = {"issue_age": 40, "duration_months": 29, "account_value": 1e4, "face_amount": FACE}
    keys = {"equity.paths": ["own"], "equity.custom.own.growth": growth}
    years = plan_case(plan, [policy | {"annual_premium": 0, "credited_rate": 0.0}], keys).years("path")
    assert years["hedge_payoffs"].tolist() == pytest.approx(years["interest_credited"].tolist())
    assert (years["reserve"] - years["hedge_assets"]).tolist() == pytest.approx(
        years["account_value"].tolist()
    )
    assert (years["interest_credited"].sum() > 0) == (growth[0] > 0)
