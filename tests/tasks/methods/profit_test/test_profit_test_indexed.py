"""Indexed annuities and riders in the profit test."""

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.methods.profit_test.case import Case
from adequa.tasks.methods.profit_test.results import run_case
from adequa.tasks.study.reading import check_keys

ACCOUNT = {"product": "indexed_annuity", "lapses": {}, "index": {"renewal": "budget", "budget": 0.03}}
CASE = {
    "issue_year": 2026,
    "risk_rate": 0.1,
    "contract": {"issue_age": 60, "sex": "M", "term_years": 30},
    "premium": {"amount": 100_000},
    "experience": {"mortality": {"rates": [0.0]}, "earned_rate": 0.05},
}


def years_of(account):
    return run_case(check_keys(Case, CASE | {"account": ACCOUNT | account}, "The case", None)).years


def test_an_indexed_account_earns_the_yield_less_its_budget_with_interest():
    years = years_of({"reserve": "account_value"})
    assert years["transfer"][:2].tolist() == pytest.approx([1850, 1850 * 1.0315])


def test_a_rider_pays_after_the_fund_is_empty():
    rider = {"payout_ages": [60], "payout_rates": [0.1], "start_years": [1], "step_up": "none"}
    years = years_of({"valuation_rate": 0.04, "valuation_mortality": {"rates": [0.0]}, "rider": rider})
    assert years["annuity_payments"].tolist() == pytest.approx([10_000] * 30)
    assert years["account_value"].iloc[-2] == 0 < years["reserve"].iloc[-2]


def test_a_hedge_is_refused():
    with pytest.raises(InputError, match="no path of the index"):
        years_of({"index": {"cap": 0.05, "hedge": {"ratio": 0.9}}, "reserve": "account_value"})
