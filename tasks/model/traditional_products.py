"""Builds traditional life insurance from a plan and its cells."""

from typing import Any

import numpy as np

from adequa.engine.arrays import Flags, Ints
from adequa.engine.books import Product
from adequa.engine.liabilities.later_payments import WithoutCashValues
from adequa.engine.liabilities.stated_values import StatedValues
from adequa.engine.liabilities.traditional_life import TraditionalLife
from adequa.engine.liabilities.traditional_tables import TraditionalPlan, TraditionalPolicies
from adequa.tasks.model.behaviour import by_year
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product, credited_rates, premium_cells, sensitive_terms
from adequa.tasks.model.value_tables import stated_values
from adequa.tasks.study.plans import TraditionalLifePlan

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
        buys_additions=plan.dividend_option == "paid_up_additions",
        additions_participate=plan.additions_participate,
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
    reduced = paid_up & (cells.duration < 12 * years)
    cells.note("paid_up", "With no premium, it is valued as paid up.", reduced)
    additions, term_years = cells.amounts("paid_up_additions"), _terms_of_cover(plan, cells)
    cells.refuse(
        (additions != 0) & (plan.cover == "term"), "has paid_up_additions on term cover. Check its plan."
    )
    cells.refuse(additions < 0, "has negative paid_up_additions. Correct them.")
    stated_rate = plan.cash_value_rate
    block = TraditionalPolicies(
        **cells.counts(issued),
        **premium_cells(plan, cells, years * ~paid_up, in_balances=cells.amounts("reserve") > 0),
        deaths=cells.lives(plan.mortality).times(cells.basis.multipliers.mortality),
        valued=cells.lives(plan.valuation_mortality),
        face_amount=cells.needed("face_amount"),
        term_years=term_years,
        additions=additions,
        **_value_tables(plan, cells, reduced, term_years),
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


def _value_tables(
    plan: TraditionalLifePlan, cells: PlanCells, reduced: Flags, term_years: Ints
) -> dict[str, Any]:
    """A policy that was made paid up early has the values of paid-up insurance."""
    paying = stated_values(plan.cash_values_per_1000, cells, ~reduced)
    paid_up = stated_values(plan.addition_values_per_1000, cells, np.ones_like(reduced))
    own = StatedValues(
        np.vstack([paying.by_row, paid_up.by_row]),
        np.where(reduced, len(paying.by_row) + paid_up.row, paying.row),
    )
    treatment = "After the last year of its table, the nonforfeiture formula carries its cash value on."
    cells.note("cash_value_table_ends", treatment, (own.years >= 0) & (own.years < term_years))
    return {"cash_values": own, "addition_values": paid_up}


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
