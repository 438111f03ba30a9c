"""A line gets its treatment from its declared kind, wherever it stands in the list."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from adequa.engine.company.posting import Posting, post
from adequa.engine.lanes import table
from adequa.engine.ledger import LINES, Carried, Kind, Line, lines_of
from adequa.engine.trace import by_year
from support.outside import ROOT

_NEW_LINE = '    BONUSES = Kind.BENEFIT, "Bonuses paid in cash"\n'
_USES = """
import numpy as np
from adequa.engine.ledger import BENEFITS, FLOWS, LINES, OF_PLANS, Line
from adequa.sql.schema import tables
from adequa.tasks.analysis.explain import step_tables

assert all(Line.BONUSES in lines for lines in (BENEFITS, FLOWS, OF_PLANS))
print(tables()["projection"].c["bonuses"].comment)
lines = np.zeros((2, LINES))
lines[1, [Line.PREMIUMS, Line.BONUSES]] = 10, 3
print(step_tables.policy_steps(lines, lines[None]).loc[1, ["bonuses", "insurance_cash_flow"]].tolist())
"""


def test_one_declaration_takes_a_new_line_to_the_cash_flow_the_warehouse_and_the_trace(tmp_path):
    shutil.copytree(ROOT / "src/adequa", tmp_path / "adequa", ignore=shutil.ignore_patterns("__pycache__"))
    ledger = tmp_path / "adequa/engine/ledger.py"
    ledger.write_text(ledger.read_text().replace("    # Working lines.\n", _NEW_LINE))
    done = subprocess.run([sys.executable, "-c", _USES], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["Bonuses paid in cash [currency]", "[3.0, 7.0]"], done.stderr


def test_each_line_of_a_plan_is_posted_and_ceded_as_its_kind_says():
    amounts = 100.0 + np.arange(LINES) ** 2
    of_plans = [line for line in Line if line.kind not in (Kind.FLOW, Kind.BALANCE)]
    plan, segment = table(1, LINES, amounts * np.isin(np.arange(LINES), of_plans)), table(1, LINES)
    post(
        1,
        1,
        Posting(ceded=0.25, allowance=0.5),
        table(1, 2),
        table(1, 2),
        plan,
        table(1, len(Carried)),
        segment,
    )
    for line in of_plans:
        retained = 0.75 if line.kind in (Kind.RETAINED_FLOW, Kind.RETAINED_BALANCE) else 1.0
        assert segment[0, line, 0] == retained * amounts[line], line
    premiums, benefits, costs = (
        amounts[list(lines_of(kind))].sum() for kind in (Kind.PREMIUM, Kind.BENEFIT, Kind.COST)
    )
    assert segment[0, Line.REINSURANCE, 0] == pytest.approx(0.25 * (benefits - premiums + 0.5 * costs))


def test_a_year_adds_up_its_flows_and_keeps_its_last_balances():
    year = by_year(np.outer([0, 1, 10], np.ones(LINES)), 2)[1]
    assert year.tolist() == [10 if line.kind.name.endswith("BALANCE") else 11 for line in Line]
