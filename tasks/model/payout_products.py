"""Builds payout annuities and investment contracts from a plan and its cells."""

from dataclasses import replace

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.books import Product
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.fixed_flows import FixedFlows, MonthlyTotals
from adequa.engine.liabilities.floating_gic import Floating, FloatingContracts, FloatingPlan
from adequa.engine.liabilities.gic import Contracts, Interest, accrued_since_payment, gic_totals
from adequa.engine.liabilities.payout_annuity import (
    CASH_REFUND,
    INSTALMENT_REFUND,
    NO_REFUND,
    Deferral,
    PayoutPlan,
    Payouts,
    payout_totals,
)
from adequa.tasks.model.behaviour import by_year, expenses
from adequa.tasks.model.plan_cells import LiabilityBasis, PlanCells
from adequa.tasks.model.product_terms import (
    build_product,
)
from adequa.tasks.study import payout_plans as sections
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
    certain_months, refund, price = _guarantees(plan, cells, contingent)
    either = cells.codes("reduces_on", plan.reduces_on) == "either"
    share = cells.given("survivor_share", 1.0, "The survivor is paid in full.", joint) * joint
    if plan.deferral:
        treatment = "It is taken to be in payment, so the plan's deferral table does not touch it."
        cells.note("no_deferral_months", treatment, np.isnan(cells.values("deferral_months")) & contingent)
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
        certain_months=certain_months,
        life_contingent=contingent,
        joint=joint & ((share > 0) | either),
        survivor_share=share,
        either_death=either,
        refund=refund,
        purchase_price=price,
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
    return _fixed_flows(plan, payout_totals(_payout_terms(plan), block, cells.basis.setting), cells.basis)


def _payout_terms(plan: PayoutAnnuityPlan) -> PayoutPlan:
    if (terms := plan.deferral) is None:
        return PayoutPlan(plan.payment_frequency)
    returns_premium = terms.death_benefit == "premium"
    deferral = Deferral(True, returns_premium, terms.survivor_keeps, terms.lump_sums, terms.lump_sum_ratio)
    return PayoutPlan(plan.payment_frequency, deferral, tuple(terms.early_retirement), terms.early_reduction)


def _guarantees(plan: PayoutAnnuityPlan, cells: PlanCells, contingent: Flags) -> tuple[Ints, Ints, Floats]:
    """The months certain, the kind of refund, and the price that it makes up.

    Systems often hold a refund's length as a certain period. So a refund takes the place of any such period,
    and where there is no premium, that period's payments stand for it.
    """
    kinds, price = cells.codes("refund", plan.refund), cells.amounts("single_premium")
    refund = np.select([kinds == "cash", kinds == "instalment"], [CASH_REFUND, INSTALMENT_REFUND], NO_REFUND)
    refund, certain = np.where(contingent, refund, NO_REFUND), cells.whole("certain_years", times=12)
    refunded = refund != NO_REFUND
    cells.note(
        "refund_for_certain", "The refund takes the place of its certain period.", refunded & (certain > 0)
    )
    by_period = refunded & (price == 0)
    cells.refuse(by_period & (certain == 0), "has a refund, but no single_premium to refund. Give it.")
    cells.note("no_single_premium", "The refund is of today's payments over its certain period.", by_period)
    price = np.where(by_period, cells.amounts("annual_payment") * certain / 12, price)
    if plan.deferral and plan.deferral.death_benefit == "premium":
        waiting = contingent & (
            cells.amounts("deferral_months") > np.maximum(cells.duration, 12 // plan.payment_frequency)
        )
        cells.refuse(
            waiting & (price == 0), "returns its premium on death, but has no single_premium. Give it."
        )
    return certain * ~refunded, refund, price


def _annuitants(plan: PayoutAnnuityPlan, cells: PlanCells, chosen: Flags, joint: bool = False) -> Lives:
    """A multiplier of mortality may lighten a prescribed table, but not make it heavier."""
    multiplier, heaviest = cells.basis.multipliers.mortality, cells.basis.heaviest_mortality
    own = cells.lives(plan.mortality, chosen, joint).times(multiplier)
    if heaviest is None:
        return own
    return own.at_most(cells.lives(heaviest, chosen, joint).times(min(multiplier, 1.0)))


@build_product.register
def _gic(plan: GicPlan, cells: PlanCells) -> Product:
    interest, basis = Interest(plan.interest == "simple", plan.interest_frequency), cells.basis
    rate, margins = _floating_rates(plan.floating, cells) if plan.floating else (None, None)
    stated = np.nan if plan.valuation_rate is None else plan.valuation_rate
    block = Contracts(
        **cells.funds(),
        term_months=np.rint(12 * cells.needed("term_years")).astype(np.int64),
        credited_rate=cells.needed("credited_rate") if rate is None else rate,
        valuation_rate=cells.values("valuation_rate", stated) if rate is None else np.full_like(rate, np.nan),
    )
    accrued = accrued_since_payment(block, interest)
    if plan.fund == "principal":
        block = replace(block, account_value=block.account_value + accrued)
    elif interest.simple and "fund" not in plan.model_fields_set:
        since = "anniversary" if interest.per_year == 1 else "payment"
        treatment = (
            f"The account value is taken to hold the interest since the last {since}. If it is the "
            'principal alone, set the plan\'s fund = "principal". The amount is the interest that this '
            "would add."
        )
        cells.note("fund_holds_interest", treatment, accrued > 0, accrued)
    cells.note("past_term", "It matures after one more month.", cells.duration >= block.term_months)
    if plan.floating is None or margins is None:
        return _fixed_flows(plan, gic_totals(block, interest, plan.withdrawals, basis.setting), basis)
    costs, commission = expenses(plan.expenses, basis.multipliers.expense), by_year(plan.commission)[0]
    terms = FloatingPlan(interest, _floating(plan.floating), plan.withdrawals, costs, commission)
    return FloatingContracts(terms, block, margins, basis.setting, basis.ending_spread)


def _floating(section: sections.Floating) -> Floating:
    highest = np.inf if section.maximum is None else section.maximum
    return Floating(section.term, section.reset_months, section.minimum, highest)


def _floating_rates(section: sections.Floating, cells: PlanCells) -> tuple[Floats, Floats]:
    """The rate now running and the margin. Today's yield gives either from the other."""
    terms, rates = _floating(section), cells.values("credited_rate")
    today = float(cells.basis.valuation.curve.at(np.array([terms.term]))[0])
    if section.margin is None:
        margins = cells.given("floating_margin", np.nan, "It is the credited rate less today's yield.")
        margins = np.where(np.isnan(margins), rates - today, margins)
    else:
        margins = cells.given("floating_margin", section.margin, "The plan's floating.margin.")
    cells.refuse(np.isnan(margins), "has no floating_margin or credited_rate. Give one, or floating.margin.")
    in_force = cells.duration > 0
    cells.note("no_credited_rate", "It is today's yield plus the margin.", np.isnan(rates) & in_force)
    return np.where(np.isnan(rates), np.clip(today + margins, terms.minimum, terms.maximum), rates), margins


def _fixed_flows(plan: ModelledPlan, totals: MonthlyTotals, basis: LiabilityBasis) -> Product:
    costs, commission = expenses(plan.expenses, basis.multipliers.expense), by_year(plan.commission)[0]
    return FixedFlows(totals, costs, commission, basis.setting, basis.ending_spread)
