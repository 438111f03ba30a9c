"""Each built-in rule finds the one line that breaks it, and no other."""

import pytest

from support.input_files import faults, reviewed
from support.studies import bond, policy
from support.tables import of_rule, text_file

ERROR, WARNING = "error", "warning"
LAPSING = {"lapses": {}, "mortality": "2017_cso"}
PLANS = {
    "plans.P.mortality": "2012_iam",
    "plans.TERM": {"product": "traditional_life", "cover": "term", **LAPSING},
    "plans.UL": {"product": "universal_life", "crediting": {"strategy": "fixed"}, **LAPSING},
    "plans.SPIA": {"product": "payout_annuity", "valuation_rate": 0.04},
    "plans.GIC": {"product": "gic", "interest": "simple"},
}
TERM = {"plan": "TERM", "account_value": None, "face_amount": 1e5, "annual_premium": 500, "term_years": 20}
TERM |= {"valuation_rate": 0.04}
SPIA = {"plan": "SPIA", "account_value": None, "annual_payment": 100}
GOOD_POLICIES = [
    policy(cash_value=1000.5, reserve=1000, tax_reserve=1000, guaranteed_rate=0.03),
    policy(**TERM),
    policy(**SPIA, joint_issue_age=58, joint_sex="F", survivor_share=0.5),
    policy(**SPIA, life_contingent=False, certain_years=10, sex=None, issue_age=None),
    policy(account_value=None, single_premium=1000, duration_months=0),
    policy(plan="GIC", term_years=5, sex=None, issue_age=None),
    policy(issue_age=100, duration_months=12 * 20 + 11),
]
BAD_POLICIES = [
    ("missing_plan", ERROR, {"plan": None}),
    ("unknown_plan", ERROR, {"plan": "Q"}),
    ("unknown_segment", ERROR, {"segment": "other"}),
    ("missing_sex", ERROR, {"sex": None}),
    ("missing_account_value", ERROR, {"account_value": None, "single_premium": 1000}),
    ("missing_face_amount", ERROR, {"plan": "UL", "annual_premium": 10}),
    ("missing_valuation_rate", ERROR, TERM | {"valuation_rate": None}),
    ("missing_term_years", ERROR, TERM | {"term_years": None}),
    ("negative_account_value", ERROR, {"account_value": -5}),
    ("negative_reserve", WARNING, TERM | {"reserve": -5}),
    ("issue_age_range", ERROR, {"issue_age": 160}),
    ("age_outside_table", ERROR, TERM | {"issue_age": 110.5, "plan": "OLD"}),
    ("age_past_table", ERROR, {"issue_age": 100, "duration_months": 12 * 21}),
    ("duration_range", ERROR, SPIA | {"duration_months": 1500, "life_contingent": False, "certain_years": 5}),
    ("future_issue", WARNING, {"duration_months": -1}),
    ("credited_rate_range", ERROR, {"credited_rate": 0.3}),
    ("guarantee_months_range", ERROR, {"guarantee_months": -1}),
    ("cash_value_above_account_value", WARNING, {"cash_value": 1010}),
    ("cash_value_far_above_account_value", ERROR, {"cash_value": 1300}),
    ("reserve_below_cash_value", WARNING, {"cash_value": 950, "reserve": 900}),
    ("reserve_against_account_value", WARNING, {"reserve": 1600}),
    ("tax_reserve_above_reserve", WARNING, {"reserve": 1000, "tax_reserve": 1002}),
    ("loan_above_cash_value", WARNING, {"cash_value": 900, "loan_balance": 950}),
    ("premium_above_face_amount", WARNING, TERM | {"face_amount": 100}),
    ("credited_below_guarantee", WARNING, {"guaranteed_rate": 0.031}),
    ("amounts_without_policies", ERROR, {"count": 0}),
    ("past_term", WARNING, TERM | {"duration_months": 241}),
    ("premiums_past_term", WARNING, TERM | {"premium_years": 21}),
    ("no_certain_period", ERROR, SPIA | {"life_contingent": False}),
    ("missing_joint_sex", ERROR, SPIA | {"joint_issue_age": 60}),
    ("missing_joint_issue_age", ERROR, SPIA | {"survivor_share": 0.5}),
    ("repeated_row", ERROR, GOOD_POLICIES[1] | {"policy_id": "P1"}),
    ("repeated_policy_id", WARNING, {"policy_id": "twice"}),
    ("repeated_policy_id", WARNING, {"policy_id": "twice", "account_value": 7}),
]
# A ten-year 5% bond at 92.561263 yields 6% (QuantLib).
GOOD_HOLDINGS = [
    bond(effective_rate=0.079, book_value=925.61),
    bond(call_date="2035-12-31", call_price=1.02, accrued_interest=50),
    {"asset_class": "stock", "book_value": 5, "fair_value": 5},
]
BAD_HOLDINGS = [
    ("unknown_segment", ERROR, {"segment": "other"}),
    ("missing_book_value", WARNING, {"book_value": None}),
    ("missing_par_value", WARNING, {"par_value": None}),
    ("negative_par_value", ERROR, {"par_value": -1000}),
    ("zero_par_value", WARNING, {"par_value": 0}),
    ("book_against_par", WARNING, {"par_value": 40}),
    ("fair_against_book", WARNING, {"fair_value": 100}),
    ("accrued_against_coupon", WARNING, {"accrued_interest": 60}),
    ("missing_coupon_rate", WARNING, {"coupon_rate": None}),
    ("coupon_rate_range", WARNING, {"coupon_rate": 0.21}),
    ("effective_rate_range", WARNING, {"effective_rate": 0.3, "asset_class": "structured"}),
    ("yield_against_price", WARNING, {"effective_rate": 0.081, "book_value": 925.61}),
    ("yield_against_price", WARNING, {"effective_rate": 0.039, "book_value": 925.61}),
    ("missing_designation", WARNING, {"designation": None}),
    ("missing_maturity_date", WARNING, {"maturity_date": None}),
    ("past_maturity", WARNING, {"maturity_date": "2025-11-30"}),
    ("distant_maturity", WARNING, {"maturity_date": "9999-12-31"}),
    ("acquired_later", WARNING, {"acquired_date": "2026-01-05"}),
    ("call_date_after_maturity", ERROR, {"call_date": "2036-01-31"}),
    ("sinking_start_date_after_maturity", ERROR, {"sinking_start_date": "2040-01-31"}),
    ("average_life_after_maturity", WARNING, {"average_life": 11}),
    ("call_price_without_date", WARNING, {"call_price": 1.0}),
    ("floating_margin_range", WARNING, {"floating_margin": 0.2}),
    ("amortisation_years_range", ERROR, {"amortisation_years": 300}),
    ("beta_range", WARNING, {"beta": 9}),
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rules")
    old = {"plans.OLD": PLANS["plans.TERM"] | {"valuation_mortality": "1980_cso"}}
    holdings = GOOD_HOLDINGS + [bond(**columns) for *_, columns in BAD_HOLDINGS]
    policies = GOOD_POLICIES + [policy(**columns) for *_, columns in BAD_POLICIES]
    return reviewed(folder, PLANS | old, holdings, policies)


@pytest.mark.parametrize(
    ("source", "good", "bad"),
    [("policies", GOOD_POLICIES, BAD_POLICIES), ("holdings", GOOD_HOLDINGS, BAD_HOLDINGS)],
)
def test_every_fault_is_found_at_once_on_its_own_line(inputs, source, good, bad):
    expected = {(line, rule, severity) for line, (rule, severity, _) in enumerate(bad, start=len(good) + 2)}
    assert faults(inputs, source) == expected


def test_an_age_outside_the_table_names_the_policy(inputs):
    place = len(GOOD_POLICIES) + [rule for rule, *_ in BAD_POLICIES].index("age_outside_table")
    assert of_rule(inputs, "age_outside_table")["value"].item() == f"110.5, with policy_id P{place}"


def test_a_finding_gives_the_line_and_heading_that_the_user_sees(tmp_path):
    lines = """
        Valuation extract

        Contract,Plan Code,Months In Force,Fund Value,Surrender Value
        A,P,12,"1,000.00",900
        B,P,12,"1,000.00","2,000.50"
        C,P,12,n0ne,900
        """
    inputs = reviewed(tmp_path, {"policies.file": text_file(tmp_path, lines, "mine.csv").name})
    found = of_rule(inputs, "cash_value_far_above_account_value").iloc[0]
    assert (found["file"], found["line"], found["column"]) == ("mine.csv", 5, "Surrender Value")
    assert (found["value"], found["amount"]) == ("2000.5, with account_value 1000", 1000)
    assert found["fix"]
    assert (inputs.findings["line"] == 6).sum() == 1, "an unreadable cell is not also reported as blank"


def test_a_missing_column_is_one_error_and_not_one_for_each_row(tmp_path):
    rows = [{"plan": "P", "duration_months": months} for months in range(50)]
    errors = reviewed(tmp_path, policies=rows).findings.query("severity == 'error'")
    assert errors["message"].tolist() == [
        "There is no column for account_value, and 50 of the policies need it."
    ]


def test_the_curve_and_the_tables_that_the_study_names_are_checked(tmp_path):
    rates = {age: 0.001 * 1.09 ** (age - 40) for age in range(40, 111)}
    rates[70] *= 10
    text_file(tmp_path, "age,q\n" + "".join(f"{age},{rate:.6f}\n" for age, rate in rates.items()), "q.csv")
    text_file(tmp_path, "rating,years,value\nAA,5,0.0090\nA,5,0.0080\nBBB,5,0.0120\n", "spreads.csv")
    text_file(tmp_path, "rating,years,value\nAA,5,-0.0001\nA,5,0.0004\nBBB,5,0.0350\n", "costs.csv")
    keys = {
        "curve.rates": {"1": 0.04, "30": 0.19},
        "plans.P.mortality": "q.csv",
        "spreads.current": "spreads.csv",
        "defaults": {"costs": "costs.csv"},
    }
    found = reviewed(tmp_path, keys).findings.query("severity != 'note'")
    assert {(row.file, row.rule, row.value.split(", with ")[1]) for row in found.itertuples()} == {
        ("curve.rates", "unusual_par_yield", "tenor_years 30"),
        ("curve.rates", "curve_step", "tenor_years 30"),
        ("q.csv", "death_rate_step", "age 70"),
        ("q.csv", "death_rate_step", "age 71"),
        ("spreads.csv", "spread_order", "entry 1.F at 5 years"),
        ("costs.csv", "negative_default_cost", "entry 1.C at 5 years"),
        ("costs.csv", "high_default_cost", "entry 2.B at 5 years"),
    }


def test_an_unreadable_table_is_reported_beside_the_other_faults(tmp_path):
    text_file(tmp_path, "nothing here\n", "q.csv")
    inputs = reviewed(tmp_path, {"plans.P.mortality": "q.csv"}, policies=[policy(), policy(plan="Q")])
    assert {"unreadable", "unknown_plan"} <= set(inputs.findings.query("severity == 'error'")["rule"])
