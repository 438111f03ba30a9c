"""Every key of every plan changes the projection, and changes it as the plain reference says."""

import re
import typing
from functools import cache

import numpy as np
import pytest

from adequa.tasks.model.products import PlanCells, build_product
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import IndexedAnnuityPlan, PolicyPlan
from adequa.tasks.study.reading import with_overrides
from adequa.tasks.study.section import Section
from support.life_trials import LIFE_KEYS
from support.plain_products import assert_same_lines, plain_steps, plan_case, product_steps
from support.studies import SLOPED

SPREAD = 0.01
STUDY = {"projection.years": 6, "projection.new_business": True, "spreads.current": {"A": SPREAD}}
SHIFTS = {"0": 0.0, "1": -0.025, "3": -0.025, "4": 0.03}
EARNED = [0.05 - step / 1000 for step in range(25)]

LIFE = {"sex": "F", "issue_age": 50, "annual_premium": 1500}
FUND = {
    "crediting": {"strategy": "market"},
    "lapses": {"base": 0.06, "linear": 2},
    "surrender_charges": [0.07, 0.06, 0.05, 0.04, 0.03],
    "premium_frequency": 1,
}
FUNDS = [
    LIFE | {"duration_months": 12, "account_value": 50_000, "credited_rate": 0.04},
    LIFE | {"duration_months": -6, "single_premium": 30_000},
]
DEPOSITS = [{"duration_months": 14}, {"duration_months": -6, "single_premium": 9000}]
PAYOUT = {"sex": "M", "issue_age": 88, "annual_payment": 1200, "single_premium": 9000}
DEFERRED = {"duration_months": 9, "deferral_months": 48, "joint_issue_age": 80, "joint_sex": "F"}
GIC = {"credited_rate": 0.05, "term_years": 5}
BLOCKS = {
    "deferred_annuity": (FUND, FUNDS),
    "universal_life": (FUND | {"mortality": "2012_iam"}, [row | {"face_amount": 60_000} for row in FUNDS]),
    "traditional_life": (
        {
            "cover": "endowment",
            "term_years": 15,
            "mortality": "2012_iam",
            "valuation_rate": 0.01,
            "premium_frequency": 1,
            "dividend_rate": {"strategy": "market"},
            "lapses": FUND["lapses"],
        },
        [
            LIFE | {"duration_months": 24, "face_amount": 25_000, "reserve": 4000, "credited_rate": 0.04},
            LIFE | {"duration_months": -6, "face_amount": 25_000},
        ],
    ),
    "payout_annuity": (
        {"valuation_rate": 0.04},
        [PAYOUT | row for row in (*DEPOSITS, DEFERRED | {"survivor_share": 0.5})],
    ),
    "gic": ({"interest": "compound"}, [GIC | {"account_value": 5000} | DEPOSITS[0], GIC | DEPOSITS[1]]),
    "index_linked_annuity": (
        {
            "index": {"years": 3, "buffer": 0.1, "cap": 0.6},
            "lapses": FUND["lapses"],
            "surrender_charges": FUND["surrender_charges"],
        },
        [FUNDS[0] | {"single_premium": 60_000, "index_ratio": 1.1}, FUNDS[1]],
    ),
}


def within(table, *changes):
    return [{f"{table}.{key}": value for key, value in change.items()} for change in changes]


def each(**keys):
    return [{key: value} for key, value in keys.items()]


# The last key of each change is the one on trial. Any before it are what it needs.
COSTS = [
    {"commission": 0.03},
    *within(
        "expenses", *each(per_policy=50, of_fund=0.002, of_premium=0.02, at_issue=200, trail_commission=0.003)
    ),
]
FORMULA = [
    *each(
        formula="threshold",
        base=[0.1, 0.02, 0.2],
        linear=5,
        curved=1,
        symmetric=False,
        minimum=0.05,
        maximum=0.07,
    ),
    {"curved": 1, "power": 2.5},
]
CREDITING = [
    *each(
        strategy="earned",
        less=0.01,
        catch_up_rising=0.4,
        catch_up_falling=0.4,
        minimum=0.02,
        maximum=0.03,
        reset_months=24,
    ),
    {"strategy": "fixed", "rate": 0.025},
    {"strategy": "fixed", "most_below_market": 0.005},
    {"strategy": "fixed", "most_above_market": 0.005},
]
MARKET = [
    *each(terms=[1, 20], rating="A", less=0.005, average_years=2, minimum=0.02),
    {"average_years": 2, "past_yield": 0.07},
]
SENSITIVE = [
    *COSTS,
    *within("expenses", *each(per_death=150, per_surrender=40)),
    *each(mortality="1980_cso", premium_frequency=4, premium_due_today="unpaid"),
    *within("lapses", *FORMULA, {"shock_at_first_cut": 0.1}),
    *within("market_rate", *MARKET),
]
FUND_KEYS = [
    *SENSITIVE,
    *each(
        guaranteed_rate=0.025,
        guarantee_years=3,
        bailout_rate=0.02,
        surrender_charges=[0.09, 0.08],
        reserve="cash_value",
    ),
    *within("crediting", *CREDITING, {"fixed_during_surrender_charge": True}),
    *within("lapses", *each(surrender_charge=0.5, shock=0.3)),
    {"bailout_rate": 0.02, "crediting.hold_bailout": True},
    {"bailout_rate": 0.02, "lapses.shock_at_bailout": 0.2},
]
INSURANCE = [{"expenses.at_issue_per_1000": 2}, {"lapses.selection": 0.5}]
REFERENCE = within("reference", *({"terms": [7]} | change for change in MARKET))
RENEWS, CARVM = {"guarantee_years": 5, "renewal": {}}, {"reserve": "carvm", "valuation_rate": 0.01}
ADJUSTED = each(formula="linear", spares_free_amount=True, within_charge="both")
LINKED = [
    *each(years=2, buffer=0.2, cap=0.1, participation=1.2, renewal="kept", less=0.03),
    {"less": 0.05, "guaranteed": 0.5},
    {"renewal": "budget", "budget": 0.01},
    *within("hedge", *each(ratio=0.8, leakage=0.05)),
]
STEPPED = {"index": {"method": "step", "step": 0.07, "floor": 0.1}}
CHANGES = {
    "index_linked_annuity": [
        *(change for change in SENSITIVE if not re.search("premium_(fr|due)|first_cut", str(change))),
        *each(free_withdrawal=0.1, withdrawals=0.05, fund="base", death_benefit="return_of_premium"),
        *each(surrender_charges=[0.09, 0.08], reserve="cash_value"),
        *within("lapses", *each(surrender_charge=0.5, shock=0.3)),
        *within("index", *LINKED),
        *(STEPPED | change for change in within("index", *each(step=0.03, floor=0.05))),
        {"index": {"method": "step", "step": 0.07, "buffer": 0.1}, "index.method": "dual_step"},
        *within(
            "interim_value", *each(method="pro_rata", amortisation="repriced", trading_cost=0.01), *REFERENCE
        ),
        *within("interim_value", {"method": "discounted", "reference.terms": [7], "rebate": 0.01}),
    ],
    "deferred_annuity": [
        *FUND_KEYS,
        *each(free_withdrawal=0.1, withdrawals=[0.02, 0.05, 0.15], premium_persistency=[1, 0.8, 0.5]),
        *within("market_value_adjustment", *each(limit=0.002)),
        {"market_value_adjustment.limit": 0.1, "market_value_adjustment.margin": 0.01},
        *within("annuitisation", {"rates": 0.05}, {"rates": 0.05, "guaranteed_rate": 0.03}),
        *within("annuitisation", {"rates": 0.05, "guaranteed_rate": 0.03, "years": 20}),
        CARVM,
        *(
            CARVM | {"annuitisation.rates": 0.05} | change
            for change in within("annuitisation", {"valuation_rate": -0.03})
        ),
        {
            "reserve": "carvm",
            "valuation_rate": 0.2,
            "annuitisation.rates": 0.0,
            "surrender_charges": [0.2] * 9,
            "annuitisation.current_rates_guaranteed": True,
        },
        {"free_withdrawal": 0.1, "free_withdrawal_basis": "anniversary_value"},
        {"free_withdrawal": 0.1, "free_on_surrender": False},
        *(
            {"guarantee_years": 5, "surrender_charges": [0.01] * 5, "market_value_adjustment.limit": 1}
            | change
            for change in within("market_value_adjustment", *ADJUSTED, *REFERENCE)
        ),
        *(RENEWS | change for change in within("renewal", *each(surrender_charges=[0.01], lapses=0.2))),
        RENEWS | {"renewal.surrender_charges": [0.01], "renewal.years": 1},
        *within("nonforfeiture", {"rate": 0.06}, {"rate": 0.03, "share": 1}),
    ],
    "universal_life": [
        *FUND_KEYS,
        *INSURANCE,
        *each(
            cost_of_insurance="1980_cso", load=[0.2, 0.05], fee=60, death_benefit="increasing", corridor=False
        ),
        {"surrender_charge_basis": "face_amount"},
        *(
            {"suspension.base": 0.06, "suspension.linear": 2} | change
            for change in within("suspension", *FORMULA)
        ),
        {"suspension.base": 0.06},
        {"suspension.base": 0.06, "suspension.surrender_charge": -1},
        {"reserve": "crvm", "valuation_rate": 0.05},
        {"reserve": "crvm", "valuation_rate": 0.05, "valuation_mortality": "1980_cso"},
    ],
    "traditional_life": [
        *SENSITIVE,
        *INSURANCE,
        *within("dividend_rate", *CREDITING),
        *each(
            cover="term", term_years=5, premium_years=4, valuation_mortality="1980_cso", valuation_rate=0.02
        ),
        *each(cash_value_rate=0.05, dividends_per_1000=[1, 2, 3], reserve="net_level"),
        {"cover": "term", "term_years": 4, "renewal_premiums": [3, 4]},
        {"cover": "term", "term_years": 4, "renewal_premiums": [3, 4], "lapses.shock": 0.7},
    ],
    "payout_annuity": [
        *COSTS,
        {"expenses.per_death": 150},
        *each(mortality="1980_cso", valuation_mortality="2012_iam", valuation_rate=0.02, payment_frequency=2),
        *each(reduces_on="either", refund="cash"),
        *within(
            "deferral",
            *each(death_benefit="premium", survivor_keeps=False, early_retirement=[0.3], lump_sums=0.2),
        ),
        *within(
            "deferral",
            {"early_retirement": [0.3], "early_reduction": 0.1},
            {"lump_sums": 0.2, "lump_sum_ratio": 0.9},
        ),
    ],
    "gic": [
        *COSTS,
        *each(interest="simple", withdrawals=0.1, valuation_rate=0.03),
        {"floating.margin": 0.01, "floating.term": 10},
        {"interest": "simple", "interest_frequency": 4},
        *(
            {"floating": {}} | change
            for change in within("floating", *each(margin=0.0, reset_months=12, minimum=0.04, maximum=0.06))
        ),
    ],
}
# These are posted to the segment, and test_plan_posting.py has them.
POSTED = ("product", "segment", "dac_rate", "reinsurance", "loans")
# test_plan_refusals.py shows that the product refuses these.
REFUSED = {
    "deferred_annuity": {"expenses.at_issue_per_1000", "lapses.selection"},
    "universal_life": set(),
    "index_linked_annuity": {
        *("premium_frequency", "premium_due_today", "valuation_rate", "expenses.at_issue_per_1000"),
        *("lapses.selection", "lapses.shock_at_first_cut", "lapses.shock_at_bailout"),
    },
    "traditional_life": {
        "lapses.shock_at_bailout",
        "lapses.surrender_charge",
        "dividend_rate.hold_bailout",
        "dividend_rate.fixed_during_surrender_charge",
    },
    "payout_annuity": {"expenses.at_issue_per_1000", "expenses.per_surrender"},
    # A compound contract refuses `fund`, which the tests of opening accounts try on a simple one.
    "gic": {"expenses.at_issue_per_1000", "expenses.per_death", "expenses.per_surrender", "fund"},
}


@cache
def usual_case(product):
    plan, policies = BLOCKS[product]
    return plan_case({"product": product} | plan, policies, STUDY, SHIFTS, SLOPED)


def plain_with(product, change):
    plan = with_overrides({"product": product} | BLOCKS[product][0], change)
    return plan, plain_steps(usual_case(product), plan, BLOCKS[product][1], EARNED, SPREAD)


@cache
def usual_steps(product):
    return plain_with(product, {})[1]


@pytest.mark.parametrize(
    ("product", "change"),
    [
        pytest.param(name, change, id=f"{name}-{[*change][-1]}")
        for name in CHANGES
        for change in CHANGES[name]
    ],
)
def test_a_key_is_honoured(product, change):
    needs = dict([*change.items()][:-1])
    needs |= {"valuation_rate": 0.04} if "reserve" in needs and "valuation_rate" not in needs else {}
    plan, after = plain_with(product, change)
    assert not np.allclose(after, plain_with(product, needs)[1] if needs else usual_steps(product), rtol=1e-6)
    built = usual_case(product)
    cells = PlanCells(built.inputs.cells, built.projector.model().liability_basis)
    ours = build_product(built.study.changed({"plans.P": plan}).plans["P"], cells)
    assert_same_lines(product_steps(built, ours, EARNED), after)


def keys_of(section):
    for name, field in section.model_fields.items():
        kinds = (field.annotation, *typing.get_args(field.annotation))
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)]
        if inner and inner[0] is not Mortality:
            yield from (f"{name}.{key}" for key in keys_of(inner[0]))
        else:
            yield name


@pytest.mark.parametrize(
    "section", [plan for plan in typing.get_args(PolicyPlan) if plan is not IndexedAnnuityPlan]
)
def test_every_key_is_on_trial(section):
    (product,) = typing.get_args(section.model_fields["product"].annotation)
    keys = {key for key in keys_of(section) if not key.startswith(POSTED)}
    if product == "deferred_annuity":
        # test_indexed_reference.py tries these, with the keys of an indexed annuity.
        keys = {key for key in keys if not key.startswith(("rider", "valuation_mortality"))}
    # test_life_keys.py has these, and test_general_withdrawals.py the other two.
    keys -= LIFE_KEYS.get(product, set()) | {"lapses.to_suspension", "lapses.to_loans"}
    assert keys - REFUSED[product] == {[*change][-1] for change in CHANGES[product]}
