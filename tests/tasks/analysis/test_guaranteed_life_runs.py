"""A run of guaranteed and indexed universal life under treaties, explained and compared."""

import numpy as np
import pytest

from adequa.tasks.analysis.compare.comparison import compare
from adequa.tasks.analysis.explain.explanation import Focus, explain, explanation_sheets
from adequa.tasks.report.memorandum import compose
from adequa.tasks.report.page import render_page
from support.analysed_runs import run_of

_LIFE = """product = "universal_life"
mortality.rates = [0.02]
cost_of_insurance.rates = [0.05]
crediting.strategy = "fixed"
lapses.base = 0
"""
STUDY = f"""
name = "Guaranteed"
valuation_date = 2025-12-31
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = {{ "0.25" = 0.04, "10" = 0.045, "30" = 0.05 }}
projection = {{ step = "annual", years = 5 }}
scenarios.new_york.names = ["ny1"]
segments.main = {{}}
treaties.Y = {{ form = "yrt", share = 0.8, plans = "SG", retention = 50000, rates.rates = [0.03] }}
treaties.M = {{ form = "modco", share = 0.5, plans = "IUL" }}

[plans.SG]
{_LIFE}secondary_guarantee = {{ design = "required_premium", years = 20 }}
valuation_mortality.rates = [0.02]
valuation_rate = 0.04

[plans.IUL]
{_LIFE}index = {{ cap = 0.1, guaranteed = 0.02, less = 0.01 }}
"""
POLICIES = """\
policy id,plan,sex,issue age,duration months,account value,reserve,credited rate,face amount,annual premium,\
required premium,premiums paid
A,SG,M,50,132,0,9000,3%,100000,600,1200,14700
B,SG,F,50,132,0,9000,3%,100000,1500,1200,13200
C,IUL,F,50,24,50000,50000,3%,100000,1500,,
"""
ALIVE = 0.98 ** np.arange(6)
# A is 1,500 ahead and falls 600 behind each year, so it lapses in the third. B gains 300 a year.
BALANCES = {"A": ALIVE * [1500, 900, 300, 0, 0, 0], "B": ALIVE * 300 * np.arange(6)}


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    return run_of(tmp_path_factory.mktemp("guaranteed"), study=STUDY, policies=POLICIES)


@pytest.mark.parametrize(("focus", "policies"), [(Focus(policy="A"), "A"), (Focus(plan="SG"), "AB")])
def test_explain_shows_the_balance_of_a_guarantee(past, focus, policies):
    explained = explain(past, "ny1", focus)
    shown = explanation_sheets(explained)["Secondary guarantee"]["guarantee_balance"]
    assert shown.tolist() == pytest.approx(sum(BALANCES[name] for name in policies), abs=1e-6)
    assert explained.ties


def test_an_indexed_policy_shows_its_options_and_no_guarantee(past):
    sheets = explanation_sheets(explain(past, "ny1", Focus(policy="C")))
    assert "Index options" in sheets and "Secondary guarantee" not in sheets


def test_yrt_recovers_its_part_of_a_guaranteed_policys_deaths(past):
    """With no fund the whole face is at risk, and 80% of the half above the retention is ceded."""
    year = explain(past, "ny1", Focus(policy="B")).steps.loc[1]
    exposure = np.mean(0.98 ** (np.arange(12) / 12))
    assert year["reinsurance"] == pytest.approx(40_000 * (0.02 - 0.03 * exposure))


def test_compare_puts_a_change_in_a_guarantee_down_to_the_liabilities(past, tmp_path):
    kept = run_of(tmp_path, "plans.SG.secondary_guarantee.catch_up=true", study=STUDY, policies=POLICIES)
    changes = compare(past, kept).waterfall.set_index("step")["change"]
    assert changes["liabilities"] < -1000
    assert changes.drop("liabilities").abs().max() < 1e-6


def test_the_report_names_each_plans_reserve(past):
    page = render_page(compose(past.folder))
    assert "Universal life with a secondary guarantee, the greater of AG 38 and account value" in page
    assert "Indexed universal life, account value with index credits" in page
