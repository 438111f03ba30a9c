"""Builds index-linked annuities from a plan and its cells."""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Product
from adequa.engine.liabilities import linked_strategy, linked_values
from adequa.engine.liabilities.crediting import SAME_RATE
from adequa.engine.liabilities.index_crediting import EARNED_BUDGET, KEPT, STATED_BUDGET
from adequa.engine.liabilities.linked_annuity import LinkedAnnuities, LinkedAnnuity, LinkedPlan
from adequa.tasks.model.behaviour import behaviour, by_year, expenses, market_rate
from adequa.tasks.model.deferred_products import reference_yields
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product
from adequa.tasks.study.linked_plans import IndexLinkedAnnuityPlan, InterimValue, LinkedIndex

_LEAST_YEARLY_CAP = 0.01


@build_product.register
def _index_linked_annuity(plan: IndexLinkedAnnuityPlan, cells: PlanCells) -> Product:
    basis, reference = cells.basis, plan.interim_value.reference
    terms = LinkedPlan(
        behaviour=behaviour(plan, basis),
        expenses=expenses(plan.expenses, basis.multipliers.expense),
        commission=float(by_year(plan.commission)[0]),
        strategy=_strategy(plan.index),
        interim=_interim(plan.interim_value),
        reference=market_rate(reference, basis.spreads) if reference else None,
        hedge=plan.index.hedge.terms,
        market=basis.options,
        surrender_charges=by_year([*plan.surrender_charges, 0.0]),
        free_withdrawal=plan.free_withdrawal,
        withdrawals=by_year(plan.withdrawals),
        fund_is_base=plan.fund == "base",
        reserve=plan.reserve,
    )
    funds, nothing = cells.funds(), np.zeros(len(cells.duration))
    cells.refuse(
        cells.amounts("fixed_account_value") > 0,
        "has a fixed_account_value, which this product does not hold. Give it a row on a deferred annuity.",
    )
    returned = nothing
    if plan.death_benefit == "return_of_premium":
        returned = np.where(funds["issued"], funds["single_premium"], cells.amounts("single_premium"))
        lacking = (returned == 0) & (funds["account_value"] > 0)
        cells.refuse(lacking, "returns its premium on death, but has no single_premium. Give it.")
    within_term = (cells.duration > 0) & (cells.duration % (12 * plan.index.years) > 0)
    ratio = cells.given("index_ratio", 1.0, "The index is taken to be where the term began.", within_term)
    cells.refuse(
        within_term & (ratio <= 0), "has an index_ratio of 0 or less. It is 1 if the index is unmoved."
    )
    block = LinkedAnnuities(
        **funds,
        deaths=cells.lives(plan.mortality).times(basis.multipliers.mortality),
        annual_premium=nothing,
        premium_years=nothing.astype(np.int64),
        premium_paid=nothing > 0,
        credited_rate=nothing,
        guaranteed_rate=nothing,
        guarantee_months=nothing.astype(np.int64),
        returned_premium=returned,
        declared_rate=_declared_rates(plan.index, cells),
        index_ratio=ratio,
        reference_yield=reference_yields(cells) if reference else nothing + np.nan,
    )
    return LinkedAnnuity(terms, block, basis.valuation, basis.setting)


def _declared_rates(index: LinkedIndex, cells: PlanCells) -> Floats:
    column = "participation_rate" if index.method == "participation" else "index_rate"
    stated = np.nan if index.current_rate is None else index.current_rate
    rates = cells.given(column, stated, f"The plan's index.{index.rate_key}.")
    cells.refuse(np.isnan(rates), f"has no {column}. Give it in the extract, or as index.{index.rate_key}.")
    # A long term's cap of 100% is easily read as 1%, whether it is written as 1 or as 100.
    least = max(index.guaranteed, _LEAST_YEARLY_CAP * index.years * (index.method == "cap"))
    cells.refuse(
        cells.values(column) < least - SAME_RATE,
        f"has an {column} below {least:.1%}, for a whole term. Correct it, or say how the extract writes it, "
        f'as with policies.units.{column} = "decimal".',
    )
    return np.minimum(rates, linked_strategy.HIGHEST_RATE)


def _strategy(index: LinkedIndex) -> linked_strategy.LinkedStrategy:
    return linked_strategy.LinkedStrategy(
        years=index.years,
        method=getattr(linked_strategy, index.method.upper()),
        participation=index.participation or 1.0,
        floored=index.buffer is None,
        protection=index.buffer or index.floor or 0.0,
        lowest=index.guaranteed,
        renewal={"kept": KEPT, "budget": STATED_BUDGET, "earned": EARNED_BUDGET}[index.renewal],
        budget=index.budget or 0.0,
        kept=index.less,
    )


def _interim(section: InterimValue) -> linked_values.Interim:
    return linked_values.Interim(
        getattr(linked_values, section.method.upper()),
        section.reference is not None,
        section.amortisation == "repriced",
        section.trading_cost,
        section.rebate,
    )
