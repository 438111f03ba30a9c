"""An indexed annuity with a rider under New York's rules, from its files to the report and `explain`."""

import pytest

from adequa.tasks.analysis.explain.explanation import Focus, explain, explanation_sheets
from adequa.tasks.report.memorandum import write_report
from support.analysed_runs import run_of
from support.tiny_company import load_and_publish

STUDY = """
valuation_date = 2025-12-31
jurisdiction = "new_york"
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = { "0.25" = 0.04, "30" = 0.05 }
projection = { step = "annual", years = 12 }

[plans.FIA]
product = "indexed_annuity"
valuation_rate = 0.035
lapses = { formula = "vm22", base = "vm22" }
index = { cap = 0.07, less = 0.018 }
rider = { fee = 0.01, payout_ages = [55], payout_rates = [0.05], start_ages = [70] }
"""
POLICIES = """policy id,plan,sex,issue age,duration months,account value,benefit_base
A1,FIA,M,60,14,600000,650000
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("indexed")
    past = run_of(folder, study=STUDY, policies=POLICIES)
    load_and_publish(folder / "results")
    return past, write_report(folder / "results", past.run_id).read_text(encoding="utf-8")


def test_the_report_counts_21_scenarios_and_says_what_the_index_does_in_them(run):
    assert "21 scenarios" in run[1]
    assert "follows drop (-20.0% at once, +0.0% a year from year 1, +5.5% a year from year 2)" in run[1]
    assert "growth (+12.0% a year from year 1)" in run[1]


def test_a_policy_is_explained_on_a_further_path_of_the_index(run):
    explained = explain(run[0], "ny4.growth", Focus(policy="A1"))
    assert explained.ties
    assert explanation_sheets(explained)["Riders and minimum values"]["benefit_base"][0] == 650_000
