"""Builds traditional life insurance from a plan and its cells."""

import numpy as np

from adequa.engine.arrays import Ints
from adequa.engine.books import Product
from adequa.engine.liabilities.later_payments import WithoutCashValues
from adequa.engine.liabilities.traditional_life import TraditionalLife, TraditionalPlan, TraditionalPolicies
from adequa.tasks.model.behaviour import by_year
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product, credited_rates, premium_cells, sensitive_terms
from adequa.tasks.study.plans import (
    TraditionalLifePlan,
)

# The Standard Nonforfeiture Law's highest rate, as a multiple of the valuation rate.
_NONFORFEITURE_MULTIPLE = 1.25


@build_product.register
def _traditional_life(plan: TraditionalLifePlan, cells: PlanCells) -> Product:
    terms = TraditionalPlan(
        **sensitive_terms(plan, cells.basis),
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
        **premium_cells(plan, cells, years * ~paid_up, in_balances=cells.amounts("reserve") > 0),
        deaths=cells.lives(plan.mortality).times(cells.basis.multipliers.mortality),
        valued=cells.lives(plan.valuation_mortality),
        face_amount=cells.needed("face_amount"),
        term_years=_terms_of_cover(plan, cells),
        credited_rate=credited_rates(cells, interest) if plan.dividend_rate else interest,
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
