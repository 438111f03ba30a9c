"""Each key of life_trials.py changes the projection, and changes it as the plain reference says."""

from copy import deepcopy

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.study.reading import with_overrides
from support.life_trials import LIFE_CHANGES
from support.plain_life import UP_AND_DOWN, assert_agrees
from support.plain_products import LINES, plan_case

LIFE = {"sex": "F", "issue_age": 60, "face_amount": 100_000, "annual_premium": 600, "credited_rate": 0.04}
UNIVERSAL = {"crediting": {"strategy": "fixed"}, "surrender_charges": [0.1] * 3, "guaranteed_rate": 0.02}
BLOCKS = {
    "universal_life": (
        UNIVERSAL,
        [
            LIFE
            | {"duration_months": 14, "account_value": 9000, "shadow_account": 9000, "premiums_paid": 9000},
            LIFE
            | {"duration_months": 140, "account_value": 900, "shadow_account": 9000, "premiums_paid": 9000},
        ],
    ),
    "traditional_life": (
        {"cover": "whole_life", "valuation_rate": 0.03, "dividend_rate": {"strategy": "fixed"}},
        [LIFE | {"duration_months": 14, "paid_up_additions": 5000}],
    ),
}


def built_with(product, change, years=3, growth=UP_AND_DOWN):
    terms, policies = BLOCKS[product]
    usual = {"product": product, "mortality": "2012_iam", "lapses": {"base": 0.05}} | terms
    plan = with_overrides(deepcopy(usual), deepcopy(change))
    follows = "index" in plan and plan["index"].get("projection") != "budget"
    return plan, plan_case(plan, policies, {"projection.years": years} | (growth if follows else {}))


@pytest.mark.parametrize(
    ("product", "change"),
    [pytest.param(name, change, id=[*change][-1]) for name in LIFE_CHANGES for change in LIFE_CHANGES[name]],
)
def test_a_key_is_honoured(product, change):
    (plan, after), before = built_with(product, change), built_with(product, dict([*change.items()][:-1]))[1]
    lines = sorted({*LINES, "hedge_payoffs"} - {"early_cash"})
    assert not np.allclose(after.steps("path")[lines], before.steps("path")[lines], rtol=1e-7)
    assert_agrees(after, plan, BLOCKS[product][1])


@pytest.mark.parametrize(
    ("index", "credit"),
    [
        ({"method": "participation", "participation": 0.5}, 0.04),
        ({"method": "spread", "spread": 0.03}, 0.05),
        ({"method": "trigger", "trigger": 0.06}, 0.06),
    ],
)
def test_each_method_credits_its_share_of_a_rise_of_8_percent(index, credit):
    free = {"mortality": "none", "cost_of_insurance": "none", "lapses": {}, "premium_frequency": 1}
    plan = {"product": "universal_life", "index": index | {"renewal": "kept"}} | UNIVERSAL | free
    policy = LIFE | {"duration_months": 12, "account_value": 1000, "premium_years": 1}
    years = plan_case(plan, [policy], {"equity.paths": ["own"], "equity.custom.own.growth": 0.08}).years(
        "path"
    )
    assert years["account_value"][2] == pytest.approx(1000 * (1 + credit) ** 2)


def test_a_monthly_sum_is_refused():
    with pytest.raises(InputError, match="cannot credit a monthly sum"):
        built_with("universal_life", {"index": {"method": "monthly_sum", "monthly_cap": 0.02}})
