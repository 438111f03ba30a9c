"""Turns a plan and its cells into one of the engine's products. A new product adds one function here."""

from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.books import Product
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.crediting import SAME_RATE
from adequa.engine.liabilities.deferred_annuity import Annuities, AnnuityPlan, DeferredAnnuity, Options
from adequa.engine.liabilities.fixed_flows import FixedFlows, MonthlyTotals
from adequa.engine.liabilities.gic import Contracts, accrued_since_anniversary, gic_totals
from adequa.engine.liabilities.later_payments import WithoutCashValues
from adequa.engine.liabilities.payout_annuity import Payouts, payout_totals
from adequa.engine.liabilities.traditional_life import TraditionalLife, TraditionalPlan, TraditionalPolicies
from adequa.engine.liabilities.universal_life import UniversalLife, UniversalPlan, UniversalPolicies
from adequa.tasks.model.behaviour import behaviour, by_year, expenses, lapse_formula
from adequa.tasks.model.plan_cells import LiabilityBasis, PlanCells
from adequa.tasks.study.plans import (
    DeferredAnnuityPlan,
    FundPlan,
    GicPlan,
    ModelledPlan,
    PayoutAnnuityPlan,
    SensitivePlan,
    TraditionalLifePlan,
    UniversalLifePlan,
)

__all__ = ["LiabilityBasis", "PlanCells", "build_product"]

# The Standard Nonforfeiture Law's highest rate, as a multiple of the valuation rate.
_NONFORFEITURE_MULTIPLE = 1.25


@singledispatch
def build_product(plan: ModelledPlan, cells: PlanCells) -> Product:
    raise TypeError(f"{type(plan).__name__} has no function registered with build_product.")


@build_product.register
def _deferred_annuity(plan: DeferredAnnuityPlan, cells: PlanCells) -> Product:
    options = Options()
    if adjustment := plan.market_value_adjustment:
        options = options._replace(adjustment_limit=adjustment.limit, adjustment_margin=adjustment.margin)
    if payout := plan.annuitisation:
        options = options._replace(payout_years=payout.years, payout_rate=payout.guaranteed_rate)
    terms = AnnuityPlan(
        **_sensitive_terms(plan, cells.basis),
        surrender_charges=by_year([*plan.surrender_charges, 0.0]),
        free_withdrawal=plan.free_withdrawal,
        withdrawals=by_year(plan.withdrawals),
        annuitisations=by_year(payout.rates if payout else 0.0),
        persistency=by_year(plan.premium_persistency),
        options=options,
        reserve=plan.reserve,
    )
    lives = cells.lives(plan.mortality)
    block = Annuities(
        **_fund_cells(plan, cells, by_formula=plan.reserve == "carvm"),
        deaths=lives.times(cells.basis.multipliers.mortality),
        valued=lives,
    )
    return DeferredAnnuity(terms, block, cells.basis.setting)


@build_product.register
def _universal_life(plan: UniversalLifePlan, cells: PlanCells) -> Product:
    terms = UniversalPlan(
        **_sensitive_terms(plan, cells.basis),
        loads=by_year(plan.load),
        yearly_fee=plan.fee,
        suspension=lapse_formula(plan.suspension),
        base_suspensions=by_year(plan.suspension.base),
        surrender_charges=by_year([*plan.surrender_charges, 0.0]),
        charge_basis=plan.surrender_charge_basis,
        fund_added_to_face=plan.death_benefit == "increasing",
        corridor=plan.corridor,
        reserve=plan.reserve,
    )
    charged, crvm = cells.lives(plan.cost_of_insurance), plan.reserve == "crvm"
    block = UniversalPolicies(
        **_fund_cells(plan, cells, by_formula=crvm),
        deaths=cells.lives(plan.mortality).times(cells.basis.multipliers.mortality),
        charged=charged,
        valued=cells.lives(plan.valuation_mortality) if crvm else charged,
        issue_age=cells.needed("issue_age"),
        face_amount=cells.needed("face_amount"),
    )
    return UniversalLife(terms, block, cells.basis.setting)


@build_product.register
def _traditional_life(plan: TraditionalLifePlan, cells: PlanCells) -> Product:
    terms = TraditionalPlan(
        **_sensitive_terms(plan, cells.basis),
        endowment=plan.cover != "term",
        renewal_premiums=by_year(plan.renewal_premiums),
        participating=plan.dividend_rate is not None,
        dividends=by_year(plan.dividends_per_1000) / 1000,
        reserve=plan.reserve,
    )
    issued, interest = cells.unissued("reserve"), cells.or_plan("valuation_rate", plan.valuation_rate)
    cells.refuse(
        issued & (cells.amounts("single_premium") > 0),
        "has a single_premium, which this product does not take. Give it as annual_premium, with a "
        "premium_years of 1, on a plan whose premium_frequency is 1.",
    )
    paid_up = cells.amounts("annual_premium") == 0
    years = cells.years("premium_years", plan.premium_years)
    cells.note(
        "paid_up", "With no premium, it is valued as paid up.", paid_up & (cells.duration < 12 * years)
    )
    stated_rate = plan.cash_value_rate
    block = TraditionalPolicies(
        **cells.counts(issued),
        **_premiums(plan, cells, years * ~paid_up, in_balances=cells.amounts("reserve") > 0),
        deaths=cells.lives(plan.mortality).times(cells.basis.multipliers.mortality),
        valued=cells.lives(plan.valuation_mortality),
        face_amount=cells.needed("face_amount"),
        term_years=_terms_of_cover(plan, cells),
        credited_rate=_credited_rates(cells, interest) if plan.dividend_rate else interest,
        guaranteed_rate=interest,
        guarantee_months=cells.whole("guarantee_months") if plan.dividend_rate else np.zeros_like(years),
        cash_value_rate=_NONFORFEITURE_MULTIPLE * interest
        if stated_rate is None
        else np.full_like(interest, stated_rate),
    )
    product, basis = TraditionalLife(terms, block, cells.basis.setting), cells.basis
    if plan.cover == "term" and plan.dividend_rate is None and basis.setting.runs_off:
        return WithoutCashValues(product, basis.valuation, basis.setting, basis.ending_spread)
    return product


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


def _sensitive_terms(plan: FundPlan | TraditionalLifePlan, basis: LiabilityBasis) -> dict[str, Any]:
    return {
        "behaviour": behaviour(plan, basis),
        "expenses": expenses(plan.expenses, basis.multipliers.expense),
        "commissions": by_year(plan.commission),
        "premium_frequency": plan.premium_frequency,
    }


def _fund_cells(plan: FundPlan, cells: PlanCells, by_formula: bool) -> dict[str, Any]:
    funds, guaranteed = cells.funds(), cells.or_plan("guaranteed_rate", plan.guaranteed_rate)
    return {
        **funds,
        **_premiums(plan, cells, cells.years("premium_years"), in_balances=funds["account_value"] > 0),
        "credited_rate": _credited_rates(cells, guaranteed),
        "guaranteed_rate": guaranteed,
        "guarantee_months": cells.whole("guarantee_months"),
        "valuation_rate": cells.or_plan("valuation_rate", plan.valuation_rate)
        if by_formula
        else np.zeros_like(guaranteed),
    }


def _premiums(plan: SensitivePlan, cells: PlanCells, years: Ints, in_balances: Flags) -> dict[str, Any]:
    """Whole months in force put the start of this policy month in the past, and with it any premium then due.

    A monthly one is collected all the same, because the whole month's cover is still to be given.
    """
    premium, paying = cells.amounts("annual_premium"), cells.duration < 12 * years
    due_today = (cells.duration >= 0) & (cells.duration % (12 // plan.premium_frequency) == 0)
    paid = due_today & in_balances & (plan.premium_frequency < 12) & (plan.premium_due_today == "paid")
    ended = "Its premium_years are over, so nothing is collected. The amount is its annual premium."
    cells.note("premiums_ended", ended, ~paying & (premium > 0), premium)
    in_hand = "The premium due in this policy month is taken as paid. The amount is that premium."
    cells.note("premium_paid", in_hand, paid & paying & (premium > 0), premium / plan.premium_frequency)
    return {"annual_premium": premium, "premium_years": years, "premium_paid": paid}


def _credited_rates(cells: PlanCells, guaranteed: Floats) -> Floats:
    rates = cells.given("credited_rate", np.nan, "It starts at the fixed rate, or else from the market rate.")
    cells.note(
        "credited_below_guarantee", "It is raised to the guaranteed rate.", rates < guaranteed - SAME_RATE
    )
    return rates


def _terms_of_cover(plan: TraditionalLifePlan, cells: PlanCells) -> Ints:
    if plan.cover == "whole_life":
        cells.note(
            "whole_life_with_term", "It endows at the end of its term_years.", cells.amounts("term_years") > 0
        )
    else:
        cells.or_plan("term_years", plan.term_years)
    years = cells.years("term_years", plan.term_years)
    cells.refuse(years < 1, "has a term_years of less than 1. Correct it, or leave it blank for whole life.")
    over = cells.duration >= 12 * (years + len(plan.renewal_premiums))
    cells.note(
        "past_term",
        "Its cover ends at once. The amount is its face amount.",
        over,
        cells.amounts("face_amount"),
    )
    return years
