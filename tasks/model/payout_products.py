"""Builds payout annuities and investment contracts from a plan and its cells."""

from dataclasses import replace

import numpy as np

from adequa.engine.arrays import Flags
from adequa.engine.books import Product
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.fixed_flows import FixedFlows, MonthlyTotals
from adequa.engine.liabilities.gic import Contracts, accrued_since_anniversary, gic_totals
from adequa.engine.liabilities.payout_annuity import Payouts, payout_totals
from adequa.tasks.model.behaviour import by_year, expenses
from adequa.tasks.model.plan_cells import LiabilityBasis, PlanCells
from adequa.tasks.model.product_terms import (
    build_product,
)
from adequa.tasks.study.plans import (
    GicPlan,
    ModelledPlan,
    PayoutAnnuityPlan,
)


@build_product.register
def _payout_annuity(plan: PayoutAnnuityPlan, cells: PlanCells) -> Product:
    contingent = cells.given("life_contingent", 1.0, "Payments depend on a life.") > 0
    joint = contingent & ~np.isnan(cells.values("joint_issue_age"))
    premium = cells.amounts("single_premium")
    cells.refuse((cells.duration < 0) & (premium == 0), "is a future issue with no single_premium. Give it.")
    issued = cells.unissued("reserve") & (premium > 0)
    block = Payouts(
        **cells.counts(issued),
        single_premium=premium * issued,
        first=_annuitants(plan, cells, contingent),
        second=_annuitants(plan, cells, joint, joint=True),
        first_valued=cells.lives(plan.valuation_mortality, contingent),
        second_valued=cells.lives(plan.valuation_mortality, joint, joint=True),
        annual_payment=cells.needed("annual_payment"),
        payment_increase=cells.amounts("payment_increase"),
        deferral_months=cells.whole("deferral_months", 12 / plan.payment_frequency),
        certain_months=cells.whole("certain_years", times=12),
        life_contingent=contingent,
        survivor_share=cells.given("survivor_share", 1.0, "The survivor is paid in full.", joint) * joint,
        valuation_rate=cells.or_plan("valuation_rate", plan.valuation_rate),
    )
    last_payment = block.deferral_months + block.certain_months - 12 // plan.payment_frequency
    over = ~contingent & ~issued & (cells.duration >= last_payment)
    cells.note(
        "no_payments_left",
        "Nothing more is paid. The amount is a year's payments.",
        over,
        block.annual_payment,
    )
    return _fixed_flows(plan, payout_totals(block, plan.payment_frequency, cells.basis.setting), cells.basis)


def _annuitants(plan: PayoutAnnuityPlan, cells: PlanCells, chosen: Flags, joint: bool = False) -> Lives:
    """A multiplier of mortality may lighten a prescribed table, but not make it heavier."""
    multiplier, heaviest = cells.basis.multipliers.mortality, cells.basis.heaviest_mortality
    own = cells.lives(plan.mortality, chosen, joint).times(multiplier)
    if heaviest is None:
        return own
    return own.at_most(cells.lives(heaviest, chosen, joint).times(min(multiplier, 1.0)))


@build_product.register
def _gic(plan: GicPlan, cells: PlanCells) -> Product:
    block = Contracts(
        **cells.funds(),
        term_months=np.rint(12 * cells.needed("term_years")).astype(np.int64),
        credited_rate=cells.needed("credited_rate"),
        valuation_rate=cells.values(
            "valuation_rate", np.nan if plan.valuation_rate is None else plan.valuation_rate
        ),
    )
    if plan.interest == "simple":
        accrued = accrued_since_anniversary(block)
        if plan.fund == "principal":
            block = replace(block, account_value=block.account_value + accrued)
        elif "fund" not in plan.model_fields_set:
            treatment = (
                "The account value is taken to hold the interest since the last anniversary. If it is the "
                'principal alone, set the plan\'s fund = "principal". The amount is the interest that this '
                "would add."
            )
            cells.note("fund_holds_interest", treatment, accrued > 0, accrued)
    cells.note("past_term", "It matures after one more month.", cells.duration >= block.term_months)
    totals = gic_totals(block, plan.interest == "simple", plan.withdrawals, cells.basis.setting)
    return _fixed_flows(plan, totals, cells.basis)


def _fixed_flows(plan: ModelledPlan, totals: MonthlyTotals, basis: LiabilityBasis) -> Product:
    costs, commission = expenses(plan.expenses, basis.multipliers.expense), by_year(plan.commission)[0]
    return FixedFlows(totals, costs, commission, basis.setting, basis.ending_spread)
