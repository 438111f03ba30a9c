"""The whole engine against a slow, plain company of one policy and one bond, on seeded random studies."""

import random
from datetime import timedelta

import pandas as pd
import pytest

from adequa.tasks.study.basis import STEPS_PER_YEAR
from support.reference_bond import Terms
from support.reference_company import Assumptions, Company
from support.studies import SLOPED, TODAY, bond, case, policy


@pytest.mark.parametrize("seed", range(18))
def test_every_step_agrees_with_the_reference(seed):
    draw, step = random.Random(seed), list(STEPS_PER_YEAR)[seed % 3]
    given = Assumptions(
        steps_per_year=STEPS_PER_YEAR[step],
        years=4 if step == "monthly" else 12,
        treasury=SLOPED,
        shifts={str(year): draw.uniform(-0.03, 0.05) for year in (0, 2, 5, 9)},
        spread=draw.uniform(0, 0.02),
        terms=Terms(default_rate=draw.uniform(0, 0.02), expense_rate=0.001),
        sale_cost=draw.uniform(0, 0.01),
        new_term=draw.randint(1, 8),
        oldest_first=draw.random() < 0.5,
        tax_rate=draw.uniform(0, 0.35),
        margin=draw.uniform(0, 0.02),
        guaranteed_rate=draw.uniform(0, 0.03),
        death_rate=draw.uniform(0, 0.03),
        base_lapse=draw.uniform(0, 0.2),
        curved=draw.uniform(0, 3),
        charge=draw.uniform(0, 0.1),
        expense=draw.uniform(0, 0.005),
    )
    maturity = TODAY + timedelta(draw.randint(400, 9000))
    holding = bond(maturity_date=str(maturity), coupon_rate=draw.uniform(0.03, 0.07), coupon_frequency=2)
    holding |= {"book_value": draw.uniform(950, 1050), "fair_value": draw.uniform(930, 1010)}
    if seed % 2:
        holding |= {"call_date": "2026-11-15", "call_price": 1.02}
    plan = {
        "product": "deferred_annuity",
        "mortality": {"rates": [given.death_rate]},
        "crediting": {"strategy": "earned", "less": given.margin, "reset_months": 0},
        "guaranteed_rate": given.guaranteed_rate,
        "lapses": {"base": given.base_lapse, "curved": given.curved, "maximum": 0.7},
        "surrender_charges": [given.charge] * 20,
        "expenses": {"of_fund": given.expense},
    }
    keys = {
        "projection.step": step,
        "projection.years": given.years,
        "scenarios.custom.path.shifts": given.shifts,
        "spreads.current": {"A": given.spread},
        "defaults.rates": {"A": given.terms.default_rate},
        "assets": {"expense_rate": 0.001, "sale_cost": given.sale_cost},
        "segments.main.buy": [{"term": given.new_term}],
        "segments.main.sale_order": "oldest" if given.oldest_first else "pro_rata",
        "tax.rate": given.tax_rate,
        "plans.P": plan,
    }
    built = case(keys, [holding], [policy()], SLOPED)
    steps, pv_ending_surplus = Company(given, TODAY, holding, 1000).project()
    expected = pd.DataFrame(steps)
    computed = built.steps("path")[1:].reset_index(drop=True)[expected.columns]
    pd.testing.assert_frame_equal(computed, expected, rtol=1e-9, atol=1e-7, check_dtype=False)
    assert built.adequacy("path").pv_ending_surplus == pytest.approx(pv_ending_surplus, abs=1e-7)
