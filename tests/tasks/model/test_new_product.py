"""The recipe of docs/architecture.md, followed for a product that the package does not have."""

from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field

from adequa.engine.ledger import Line
from adequa.engine.liabilities.fixed_flows import Deposits, FixedFlows, MonthlyTotals, monthly_lines
from adequa.tasks.model.behaviour import expenses
from adequa.tasks.model.products import build_product
from adequa.tasks.report.memorandum import compose
from adequa.tasks.study import plans
from adequa.tasks.study.product_facts import Likeness, ProductFacts
from adequa.tasks.study.study import Study
from support.reported_runs import exhibit, published_run
from support.tiny_company import plain_rows


class VoucherPlan(plans.ModelledPlan):
    """A deposit that is repaid without interest, two years after it was made."""

    facts = ProductFacts(
        title="Gift voucher",
        line="health",
        dac_rate=0.15,
        columns=("duration_months", "account_value"),
        has_fund=True,
        has_face=False,
        may_be_certain=False,
        new_york=(),
        likeness=Likeness(size="account_value", units={"duration_months": 1.0}, cost_slope=0.0),
    )

    product: Literal["voucher"]

    @property
    def needs_valuation_rate(self):
        return False


@build_product.register
def _voucher(plan: VoucherPlan, cells):
    funds, basis = cells.funds(), cells.basis
    fund = funds.pop("account_value")
    block, due = Deposits(**funds), 24 - cells.duration
    lines = monthly_lines(due, basis.setting.timeline)
    for month, amount, count in zip(due, fund + block.single_premium, block.count, strict=True):
        lines[:month, [Line.ACCOUNT_VALUE, Line.CASH_VALUE, Line.RESERVE, Line.TAX_RESERVE]] += amount
        lines[:month, Line.POLICIES] += count
        lines[month, Line.MATURITY_BENEFITS] += amount
    totals = MonthlyTotals(block, lines, basis.setting.opening(block, fund, fund), Line.ACCOUNT_VALUE)
    return FixedFlows(totals, expenses(plan.expenses, 1.0), 0.0, basis.setting, 0.0)


_STUDY = """
valuation_date = 2025-12-31
policies.file = "policies.csv"
curve.rates = { "1" = 0.04, "30" = 0.04 }
projection = { step = "annual", years = 3 }
scenarios.new_york.names = ["ny1"]
grouping.cells = 3
plans.V.product = "voucher"
"""
_POLICIES = """policy id,plan,duration months,account value,cash value,single premium
A,V,2,1000,1000,
B,V,6,3000,3000,
C,V,18,500,550,
D,V,20,700,700,
E,V,0,0,0,2000
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, field = tmp_path_factory.mktemp("vouchers"), Study.model_fields["plans"]
    (folder / "study.toml").write_text(_STUDY)
    (folder / "policies.csv").write_text(_POLICIES)
    with pytest.MonkeyPatch.context() as patch:
        # The one step of the recipe that edits the package: the class joins the union of plans.
        union = Annotated[plans.PolicyPlan | plans.CashFlowPlan | VoucherPlan, Field(discriminator="product")]
        patch.setattr(field, "annotation", dict[str, union])
        patch.setitem(plans.PRODUCTS, "voucher", VoucherPlan.facts)
        Study.model_rebuild(force=True)
        yield published_run(folder / "study.toml", folder / "results")
    Study.model_rebuild(force=True)


def rows(run, sql):
    return plain_rows(run.out / "warehouse.duckdb", sql)


def test_it_is_clustered_by_its_own_features(run):
    cells = rows(run, "SELECT duration_months, account_value FROM cells WHERE account_value > 0 ORDER BY 1")
    assert cells == [((2 * 1000 + 6 * 3000) / 4000, 4000), (round((18 * 500 + 20 * 700) / 1200), 1200)]


def test_its_fund_is_checked(run):
    assert rows(run, "SELECT line FROM findings WHERE rule = 'cash_value_above_account_value'") == [(4,)]


def test_it_is_projected_and_taxed_at_its_own_dac_rate(run):
    years = np.array(rows(run, "SELECT premiums, maturity_benefits, tax FROM projection ORDER BY year"))
    assert years[:, :2].tolist() == [[2000, 0], [0, 1200], [0, 6000], [0, 0]]
    # Half of the first of 15 years' amortisation is deducted at once.
    assert years[0, 2] == pytest.approx(0.21 * 0.15 * 2000 * (1 - 0.5 / 15))


def test_the_report_calls_it_by_its_title(run):
    assert exhibit(compose(run), "Reserves tested")[0]["Product and reserve method"] == "Gift voucher"


def test_a_product_that_declares_nothing_is_refused():
    with pytest.raises(TypeError, match="Bare must declare `facts`"):

        class Bare(plans.GicPlan):
            product: Literal["bare"]
