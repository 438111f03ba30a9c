"""Every view of the warehouse ties to arithmetic on its tables, with two runs in it."""

import pandas as pd
import pytest

from adequa.tasks.storage.warehouse.query import open_warehouse, query
from support.ties.treaties import REINSURANCE_RESULTS
from support.ties.tying import assert_ties

_TOTAL = "(SELECT {0} FROM verdict WHERE segment = 'total') AS {0}"
# What each view should hold of one run. The shorthand is that of support/ties/tying.py.
VIEWS = {
    "company_projection": """SELECT scenario, year, book_assets, market_assets, reserve, profit,
        net_cash_flow, book_assets - reserve - imr - avr - tax_payable AS surplus FROM company""",
    "run_summary": f"""SELECT name, valuation_date, status, started_at,
        (SELECT count(*) FROM scenarios) AS scenario_count,
        (SELECT count(DISTINCT scenario) FROM projection) AS complete_count,
        {", ".join(map(_TOTAL.format, ["adequate", "deciding_scenario", "margin", "additional_reserve"]))}
        FROM runs""",
    "sensitivity_results": """SELECT basis, path, segment, pv_ending_surplus, base AS base_pv_ending_surplus,
        change, additional_reserve FROM changes""",
    "reinsurance_results": REINSURANCE_RESULTS,
    "unfinished_scenarios": """SELECT scenario, scenario_set, status, attempts, error
        FROM scenarios JOIN scenario_status USING (scenario) ANTI JOIN projection USING (scenario)""",
    "warnings": """SELECT CASE WHEN source = 'results' THEN 'results'
            WHEN rule IN (SELECT rule FROM model_findings) THEN 'model' ELSE 'inputs' END AS stage,
        * EXCLUDE severity FROM all_findings WHERE severity = 'warning'""",
}


def views_of(run):
    return list(query(run.out, "SELECT view_name FROM duckdb_views() WHERE NOT internal")["view_name"])


def test_no_view_is_without_a_tie(run):
    assert {name for name in views_of(run) if not name.startswith("latest_")} == set(VIEWS)


# This company names no treaty, so test_treaties.py ties that view on one that does.
@pytest.mark.parametrize("name", [name for name in VIEWS if name != "reinsurance_results"])
def test_a_view_ties(runs, base, later_base, name):
    shown = query(runs[0].out, f"FROM {name}")
    expected = pd.concat(
        own.sql(VIEWS[name]).df().assign(run_id=run.run_id)
        for run, own in zip(runs, (base, later_base), strict=True)
    )
    assert set(expected) == set(shown), "a column has no tie"
    assert_ties(shown, list(shown.select_dtypes("number")), expected.reset_index(drop=True))


def test_each_latest_view_is_the_later_runs_rows_of_its_table(runs, later_base):
    latest = [name for name in views_of(runs[0]) if name.startswith("latest_")]
    with open_warehouse(runs[0].out) as warehouse:
        for name in latest:
            table = "runs" if name == "latest_run" else name.removeprefix("latest_")
            shown = warehouse.execute(f"SELECT * EXCLUDE run_id FROM {name} ORDER BY ALL").df()
            pd.testing.assert_frame_equal(shown, later_base.sql(f"FROM {table} ORDER BY ALL").df(), obj=name)
    assert {"latest_run", "latest_projection"} < set(latest)
