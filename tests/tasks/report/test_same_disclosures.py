"""`check`, the run's summary, the warehouse and the report give the same warnings and disclosures."""

import json

import pytest

from adequa.tasks.report.memorandum import compose
from adequa.tasks.report.page import render_page
from adequa.tasks.storage.summary import summarise
from support.reported_runs import command, exhibit, published_run
from support.tiny_company import plain_rows

# The cash value is doubtful, the assets exceed the reserves, and the business is not run off.
_STUDY = """
valuation_date = 2025-12-31
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = { "1" = 0.04 }
projection = { step = "annual", years = 2, ending = "wind_up" }
scenarios.new_york.names = ["ny1", "ny4"]
segments.main = { starting_assets = "as_given", shortfall = "borrow", borrowing.limit = 1 }
plans.GIC = { product = "gic", interest = "simple" }
"""
_HOLDINGS = """designation,par value,book value,fair value,coupon rate,maturity date,coupon frequency
exempt,1200000,1200000,1200000,4%,2035-12-31,1
"""
_POLICIES = """policy id,plan,duration months,term years,account value,cash value,reserve,credited rate
A,GIC,12,2,400000,410000,450000,3%
B,GIC,12,9,600000,600000,600000,3%
"""


def test_warnings_and_disclosures_are_the_same_everywhere(tmp_path, monkeypatch, capsys):
    for name, text in (("study.toml", _STUDY), ("holdings.csv", _HOLDINGS), ("policies.csv", _POLICIES)):
        (tmp_path / name).write_text(text)
    assert not command(monkeypatch, "check", tmp_path / "study.toml", "--json")
    checked = json.loads(capsys.readouterr().out)
    run = published_run(tmp_path / "study.toml", tmp_path / "results")
    summary, report, warehouse = summarise(run), compose(run), run.out / "warehouse.duckdb"

    warnings = sorted(plain_rows(warehouse, "SELECT stage, rule FROM warnings"))
    assert {stage for stage, _ in warnings} == {"inputs", "model", "results"}
    assert sorted((row["stage"], row["rule"]) for row in checked["warnings"]) == warnings
    assert summary.warnings == len(warnings)
    assert f"The run has {len(warnings)} warnings." in render_page(report)

    stored = plain_rows(warehouse, "SELECT kind, amount FROM disclosures ORDER BY place")
    kinds, amounts = zip(*stored, strict=True)
    assert {"unexplained_reserves", "borrowing", "horizon"} <= set(kinds)
    assert dict(stored)["unexplained_reserves"] == pytest.approx(50_000)
    assert list(amounts) == sorted(amounts, reverse=True)
    for rows in (checked["disclosures"], summary.disclosures):
        assert [(row["kind"], row["amount"]) for row in rows] == stored
    assert tuple(row["Amount"] for row in exhibit(report, "Disclosures")) == amounts
