"""A run whose extract assigns its treaties: its tables, its report and its traces."""

import numpy as np
import pytest

from adequa.tasks.analysis.explain.explanation import Focus, explain
from adequa.tasks.analysis.past import PastRun
from adequa.tasks.report.exhibits import Table
from adequa.tasks.report.memorandum import compose
from adequa.tasks.storage.warehouse.query import query
from support.ties.treaties import REINSURANCE_RESULTS, TABLES
from support.ties.tying import assert_ties, base_tables, figures_of
from support.tiny_company import concluded_run, load_and_publish, write_company

STUDY = """
valuation_date = 2025-12-31
jurisdiction = "new_york"
holdings.file = "holdings.csv"
policies.file = "policies.csv"
curve.rates = { "1" = 0.035, "30" = 0.048 }
projection = { step = "annual", years = 5, ending = "wind_up" }
scenarios.new_york.names = ["ny1", "ny4"]
grouping.method = "criteria"
segments.main.line = "life"
reinsurance.failures."Big Re" = { date = 2027-12-31, recovery = 0.5 }

[plans.UL]
product = "universal_life"
mortality = "2017_cso"
crediting = { strategy = "earned", less = 0.01 }
lapses.base = 0.08
reserve = "account_value"

[treaties]
M1 = { form = "modco", share = 0.5, reinsurer = "Big Re", where.TRTY = "M1", reinsurer_assets = 140000 }
C1 = { form = "coinsurance", share = 0.2, reinsurer = "Big Re", where.TRTY = ["M1", "F1"] }
F1 = { form = "funds_withheld", share = 0.7, allowance = 0.9, where.TRTY = "F1" }
Y1 = { form = "yrt", share = 0.9, retention = 500000, plans = "U*", rates = { table = "rates.csv" } }
"""
POLICIES = """policy id,plan,sex,issue age,duration months,account value,reserve,face amount,annual premium,credited rate,TRTY
A1,UL,M,50,24,100000,104000,700000,9000,3.5%,M1
A2,UL,M,50,24,200000,208000,1400000,18000,3.5%,M1
A3,UL,M,50,24,150000,150000,900000,9000,3.5%,F1
A4,UL,M,50,24,50000,50000,400000,5000,3.5%,
A5,UL,M,50,24,60000,60000,450000,5000,3.5%,OLD
"""  # noqa: E501


@pytest.fixture(scope="module")
def ceded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("treaties")
    study = write_company(folder)
    (folder / "policies.csv").write_text(POLICIES)
    (folder / "deaths.csv").rename(folder / "rates.csv")
    study.write_text(STUDY)
    run = concluded_run(study, folder / "out")
    (folder / "rates.csv").unlink()
    load_and_publish(run.out)
    return run


def test_each_treaty_has_its_share_of_the_policies_that_the_extract_gives_it(ceded):
    found = query(ceded.out, "FROM treaty_reserves").set_index("treaty")
    reserves = {"M1": 0.5 * 312e3, "C1": 0.2 * 462e3, "F1": 0.7 * 150e3, "Y1": 0}
    assert found.reserve.to_dict() == pytest.approx(reserves)
    assert found.policies.to_dict() == {"M1": 2, "C1": 3, "F1": 1, "Y1": 5}
    assert found.face_amount["Y1"] == pytest.approx(0.9 * (200e3 + 900e3 + 400e3))
    assert query(ceded.out, "SELECT cells FROM plan_reserves").cells[0] == 3


def test_the_verdict_is_said_to_rest_on_each_reinsurer(ceded):
    told = query(ceded.out, "FROM disclosures WHERE kind = 'reinsurance' ORDER BY place")
    assert list(told.amount) == pytest.approx([0.5 * 312e3 + 0.2 * 462e3, 0.7 * 150e3])
    assert told.statement[0].startswith("Big Re bears the risks of $248,400 of reserves, under C1 and M1.")


def test_a_code_that_no_treaty_takes_draws_a_warning(ceded):
    warned = query(ceded.out, "FROM warnings WHERE rule IN ('no_treaty', 'unread_contract_term')")
    assert warned[["value", "amount"]].to_numpy().tolist() == [["OLD", 60000]]


def test_the_view_and_the_reports_tables_tie(ceded):
    base, shown = base_tables(ceded), query(ceded.out, "SELECT * EXCLUDE run_id FROM reinsurance_results")
    assert_ties(shown, list(shown.select_dtypes("number")), base.sql(REINSURANCE_RESULTS).df())
    assert not set(shown.test) & set(query(ceded.out, "FROM sensitivity_results").basis)
    section = next(one for one in compose(ceded).sections if one.name == "reinsurance")
    tables = {block.sheet: block for block in section.blocks if isinstance(block, Table)}
    assert set(tables) == set(TABLES)
    for sheet, table in tables.items():
        assert_ties(*figures_of(table), base.sql(TABLES[sheet]).df())


@pytest.mark.parametrize("name", ["ny4", "Big Re_fails.ny4", "M1_reinsurer.ny4"])
def test_the_traces_of_the_policies_and_the_holdings_add_up_to_the_run(ceded, name):
    past = PastRun(ceded)
    whole, plan = explain(past, name, Focus()), explain(past, name, Focus(plan="UL"))
    assert whole.ties
    policies = [explain(past, name, Focus(policy=f"A{number}")).steps for number in range(1, 6)]
    for column in ("reinsurance", "reserve", "ceded_reserve", "death_benefits"):
        np.testing.assert_allclose(sum(one[column] for one in policies), plan.steps[column], atol=1e-4)
    np.testing.assert_allclose(plan.steps.death_benefits, whole.steps.death_benefits)
    held = sum(
        explain(past, name, Focus(holding=f"holdings.csv:{line}")).steps.book_assets[0] for line in (2, 3)
    )
    assert held == pytest.approx(whole.steps.book_assets[0] - whole.steps.deferred_tax_asset[0])
