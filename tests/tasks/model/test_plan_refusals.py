"""Keys that would have no effect, and rows that cannot be projected, are refused by name."""

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.study.reading import with_overrides
from support.plain_products import plan_case

ANNUITY = {"product": "deferred_annuity", "crediting": {}, "lapses": {}}
CHARGED = ANNUITY | {"surrender_charges": [0.05]}
UNIVERSAL = ANNUITY | {"product": "universal_life", "mortality": "2017_cso"}
WHOLE = {
    "product": "traditional_life",
    "cover": "whole_life",
    "mortality": "2017_cso",
    "lapses": {},
    "valuation_rate": 0.04,
}
TERM = WHOLE | {"cover": "term", "term_years": 10}
PAYOUT = {"product": "payout_annuity", "valuation_rate": 0.04}
GIC = {"product": "gic", "interest": "compound"}
LIFE = {"policy_id": "A7", "sex": "M", "issue_age": 40, "duration_months": 60}
INSURED = LIFE | {"face_amount": 1000, "annual_premium": 20}
FUNDED = LIFE | {"account_value": 1000}

NO_EFFECT = [
    (ANNUITY, {"market_rate.past_yield": 0.03}),
    (ANNUITY, {"crediting.rate": 0.03}),
    (ANNUITY, {"crediting.strategy": "fixed", "crediting.less": 0.01}),
    (ANNUITY, {"crediting.strategy": "fixed", "crediting.catch_up_rising": 0.5}),
    (ANNUITY, {"crediting.strategy": "fixed", "crediting.catch_up_falling": 0.5}),
    (ANNUITY, {"crediting.fixed_during_surrender_charge": True}),
    (CHARGED, {"crediting.hold_bailout": True}),
    (CHARGED, {"lapses.shock_at_bailout": 0.1}),
    (ANNUITY, {"lapses.shock": 0.1}),
    (ANNUITY, {"lapses.selection": 0.1}),
    (ANNUITY, {"lapses.power": 3}),
    (ANNUITY, {"lapses.symmetric": False}),
    (ANNUITY, {"lapses.formula": "threshold", "lapses.linear": 1, "lapses.symmetric": False}),
    *(
        (ANNUITY, {"lapses.formula": formula, f"lapses.{key}": 1})
        for formula in ("new_york", "vm22")
        for key in ("linear", "curved", "surrender_charge")
    ),
    (ANNUITY, {"bailout_rate": 0.02}),
    (ANNUITY, {"free_withdrawal": 0.1}),
    (ANNUITY, {"premium_persistency": 0.9}),
    (ANNUITY, {"premium_due_today": "unpaid"}),
    (ANNUITY, {"valuation_rate": 0.04}),
    (ANNUITY, {"loans.maximum": 0.5}),
    (ANNUITY, {"reinsurance.allowance": 0.5}),
    *((plan, {"expenses.at_issue_per_1000": 1}) for plan in (ANNUITY, PAYOUT, GIC)),
    *((plan, {"expenses.per_surrender": 1}) for plan in (PAYOUT, GIC)),
    (GIC, {"expenses.per_death": 1}),
    (UNIVERSAL, {"valuation_rate": 0.04}),
    (UNIVERSAL, {"valuation_mortality": "1980_cso"}),
    (UNIVERSAL, {"surrender_charge_basis": "face_amount"}),
    (WHOLE, {"term_years": 10}),
    (WHOLE, {"renewal_premiums": [2]}),
    (WHOLE, {"cover": "endowment", "renewal_premiums": [2]}),
    (TERM, {"cash_value_rate": 0.05}),
    (TERM, {"loans": {"rate": 0.05}}),
    (TERM, {"lapses.shock": 0.5}),
    (WHOLE, {"lapses.shock_at_bailout": 0.1}),
    (WHOLE, {"lapses.surrender_charge": 1}),
    (WHOLE, {"lapses.linear": 1}),
    (WHOLE, {"lapses.formula": "vm22"}),
    (WHOLE, {"lapses.shock_at_first_cut": 0.1}),
    (WHOLE, {"dividends_per_1000": 1}),
    (WHOLE, {"market_rate": {"less": 0.01}}),
    (WHOLE, {"dividend_rate.hold_bailout": True}),
    (WHOLE, {"dividend_rate.fixed_during_surrender_charge": True}),
]


@pytest.mark.parametrize(("plan", "change"), NO_EFFECT, ids=[[*change][-1] for _, change in NO_EFFECT])
def test_a_key_with_no_effect_is_refused(plan, change):
    key = [*change][-1].split(".")[-1]
    with pytest.raises(InputError, match=rf"plans\.P.*: {key} has no effect .*Remove it"):
        plan_case(with_overrides(plan, change), [FUNDED])


@pytest.mark.parametrize(
    ("plan", "change", "message"),
    [
        (ANNUITY, {"commission": [5, 1]}, "commission: 5 is not a share. For 5%, write 0.05"),
        (ANNUITY, {"surrender_charges": [7]}, "For 7%, write 0.07"),
        (UNIVERSAL, {"surrender_charges": [7]}, "For 7%, write 0.07"),
        (
            ANNUITY,
            {"crediting": {"minimum": 0.03, "maximum": 0.02}},
            "minimum 0.03 is above the maximum 0.02",
        ),
        (ANNUITY, {"lapses": {"minimum": 0.3, "maximum": 0.2}}, "minimum 0.3 is above the maximum 0.2"),
        (ANNUITY, {"premium_persistency": [1, 0, 0.5]}, "cannot resume"),
        (
            ANNUITY,
            {"reinsurance": {"share": 0.5, "allowance": 90}},
            "allowance: should be less than or equal to 3",
        ),
        (UNIVERSAL, {"lapses.base": "vm22"}, "VM-22's table is for deferred annuities"),
        (UNIVERSAL, {"suspension.base": "vm22"}, "suspension.base: give rates by policy year"),
        (PAYOUT, {"commission": [0.03, 0.01]}, "only a single premium"),
        (GIC, {"commission": [0.03, 0.01]}, "only a single deposit"),
        (ANNUITY, {"segment": "life"}, "there is no segment 'life'"),
    ],
)
def test_a_wrong_value_is_refused(plan, change, message):
    with pytest.raises(InputError, match=message):
        plan_case(with_overrides(plan, change), [FUNDED])


@pytest.mark.parametrize(
    ("plan", "row", "message"),
    [
        (ANNUITY | {"reserve": "carvm"}, FUNDED, "A7 has no valuation_rate.*plans.P.valuation_rate"),
        (WHOLE | {"cover": "term"}, INSURED, "A7 has no term_years.*plans.P.term_years"),
        (WHOLE, INSURED | {"term_years": 0}, "A7 has a term_years of less than 1"),
        (WHOLE, LIFE, "A7 has no face_amount"),
        (WHOLE, INSURED | {"duration_months": 0, "single_premium": 300}, "A7 has a single_premium"),
        (GIC, FUNDED | {"term_years": 9}, "A7 has no credited_rate"),
        (GIC, FUNDED | {"credited_rate": 0.03}, "A7 has no term_years"),
        (
            PAYOUT,
            LIFE | {"annual_payment": 9, "duration_months": -3},
            "A7 is a future issue with no single_premium",
        ),
        (TERM, INSURED | {"loan_balance": 5}, "A7 has a loan_balance, but plan P has no cash value"),
        (PAYOUT, LIFE | {"annual_payment": 9, "loan_balance": 5}, "A7 has a loan_balance"),
        (GIC, FUNDED | {"credited_rate": 0.03, "term_years": 9, "loan_balance": 5}, "A7 has a loan_balance"),
        (ANNUITY, FUNDED | {"loan_balance": 1500}, "loans of 1,500, above its computed cash values of 1,000"),
        (ANNUITY, FUNDED | {"plan": "Q"}, r"plan 'Q'. Add \[plans.Q\]"),
        (ANNUITY, FUNDED | {"segment": "life"}, r"segment 'life'. Add \[segments.life\]"),
        (ANNUITY, FUNDED | {"issue_age": 130}, "Policy A7: .*no rates for issue age 130"),
        (ANNUITY, FUNDED | {"issue_age": 118}, "A7 is aged 123, past the end of a mortality table"),
        (
            WHOLE | {"valuation_mortality": "1980_cso"},
            INSURED | {"issue_age": 96},
            "A7 is aged 101, past the end",
        ),
        (PAYOUT, LIFE | {"annual_payment": 9, "joint_issue_age": 119, "joint_sex": "F"}, "A7 is aged 124"),
        ({"product": "cash_flows", "file": "flows.csv"}, FUNDED, "plans.P is a file of cash flows"),
    ],
)
def test_a_row_that_cannot_be_projected_is_named(plan, row, message):
    with pytest.raises(InputError, match=message):
        plan_case(plan, [row], {"projection.new_business": True}).projector.model()


def test_a_plan_must_name_one_of_several_segments_and_each_needs_policies():
    segments = {"segments": {"one": {}, "two": {}}}
    with pytest.raises(InputError, match=r"plans\.P\.segment: .* one, two"):
        plan_case(ANNUITY, [FUNDED], segments).projector.model()
    with pytest.raises(InputError, match=r"segments\.two has no policies"):
        plan_case(ANNUITY | {"segment": "one"}, [FUNDED], segments).projector.model()
