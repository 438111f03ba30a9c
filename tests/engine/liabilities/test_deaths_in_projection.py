"""Mortality as the products apply it: the ends of tables, select periods and multipliers."""

import pytest
from pytest import approx

from support.plain_products import plan_case, plan_steps
from support.tables import text_file

ANNUAL = {"projection.step": "annual"}
WHOLE_LIFE = {"product": "traditional_life", "cover": "whole_life", "valuation_rate": 0.0, "lapses": {}}
FUND = {"crediting": {"strategy": "fixed"}, "lapses": {}}
LIFE = {"sex": "M", "issue_age": 60, "duration_months": 7, "credited_rate": 0}
INSURED = LIFE | {"face_amount": 1000, "annual_premium": 50}


def dying(steps):
    return (steps["death_benefits"] / 1000 / steps["policies"].shift())[1:].tolist()


def test_the_select_period_hands_over_to_the_ultimate_table(tmp_path):
    rows = "".join(
        f"{60 + n},{0.001 + n / 1e4:.4f},{0.003 + n / 1e4:.4f},{0.01 + n / 1e3:.3f}\n" for n in range(20)
    )
    table = str(text_file(tmp_path, f"issue age,1,2,ultimate\n{rows}"))
    row = INSURED | {"issue_age": 61, "duration_months": 0}
    steps = plan_steps(WHOLE_LIFE | {"mortality": table}, [row], ANNUAL)
    assert dying(steps)[:5] == approx([0.0011, 0.0031, 0.011, 0.012, 0.013])
    # Half a year on, each step has six months of one policy year and six of the next.
    later = plan_steps(WHOLE_LIFE | {"mortality": table}, [row | {"duration_months": 18}], ANNUAL)
    assert dying(later)[0] == approx(1 - (0.9969 * 0.989) ** 0.5)


@pytest.mark.parametrize("step", ["monthly", "quarterly", "annual"])
@pytest.mark.parametrize("multiplier", [1, 0.5])
@pytest.mark.parametrize(
    ("plan", "columns"),
    [
        (WHOLE_LIFE, {}),
        (WHOLE_LIFE | {"cover": "term", "term_years": 30}, {}),
        (FUND | {"product": "deferred_annuity"}, {"account_value": 1000, "annual_premium": 0}),
        (FUND | {"product": "universal_life", "cost_of_insurance": "none"}, {"account_value": 1}),
    ],
)
def test_at_no_interest_benefits_total_the_face_though_the_table_ends_below_1(
    tmp_path, plan, columns, multiplier, step
):
    table = str(text_file(tmp_path, "age,qx\n" + "".join(f"{60 + n},{0.1 + n / 20:.2f}\n" for n in range(6))))
    keys = {"projection.step": step, "multipliers.mortality": multiplier}
    years = plan_case(plan | {"mortality": table}, [INSURED | columns], keys).years("path")
    # Universal life pays its death benefit as a maturity at the table's end.
    lines = ["death_benefits"] + ["maturity_benefits"] * (plan["product"] == "universal_life")
    assert years[lines].sum().sum() == approx(1000)
    assert years["policies"][10] == years["reserve"][10] == 0


def test_whole_life_at_no_interest_reserves_its_face_once_paid_up():
    steps = plan_steps(
        WHOLE_LIFE | {"mortality": "2017_cso", "premium_years": 5}, [INSURED | {"duration_months": 70}]
    )
    assert (steps["reserve"] / steps["policies"]).tolist() == approx([1000] * len(steps))


@pytest.mark.parametrize("study_multiplier", [1, 1.5])
def test_the_plans_multiplier_survives_a_shock_of_none(study_multiplier):
    plan = WHOLE_LIFE | {
        "mortality": {"rates": [0.01], "multiplier": 0.8},
        "lapses": {"base": 0, "selection": 0.5},
    }
    steps = plan_steps(plan, [INSURED], ANNUAL | {"multipliers.mortality": study_multiplier})
    assert dying(steps) == approx([0.008 * study_multiplier] * 10)


def test_selection_keeps_the_deaths_of_those_who_stay_and_leave_together():
    plan = WHOLE_LIFE | {
        "mortality": {"rates": [0.01]},
        "lapses": {"base": 0, "minimum": 0.3, "selection": 0.4},
    }
    stayers = dying(plan_steps(plan, [INSURED], ANNUAL))[1]
    assert 0.7 * stayers + 0.3 * 0.6 * 0.01 == approx(0.01)


def test_a_multiplier_that_makes_death_certain_is_no_fault_of_the_age():
    row = INSURED | {"duration_months": 12 * 45}
    steps = plan_steps(WHOLE_LIFE | {"mortality": "2017_cso"}, [row], {"multipliers.mortality": 5})
    assert steps["death_benefits"][1] == approx(1000)
