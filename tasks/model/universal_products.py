"""Builds universal life from a plan and its cells."""

from dataclasses import replace

import numpy as np

from adequa.engine.books import Product
from adequa.engine.liabilities.plan import per_unit
from adequa.engine.liabilities.universal_by_month import UniversalByMonth
from adequa.engine.liabilities.universal_contract import UniversalPlan, UniversalPolicies, Withdrawals
from adequa.engine.liabilities.universal_life import UniversalLife
from adequa.engine.liabilities.universal_segments import IndexedAccount, IndexTerms
from adequa.tasks.inputs.guarantees import PREMIUM_ADJUSTMENT, guarantee_terms
from adequa.tasks.model.behaviour import by_year, suspensions
from adequa.tasks.model.guarantees import cell_adjustments, guaranteed_cells, has_paid
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product, fund_cells, sensitive_terms
from adequa.tasks.study.plans import UniversalLifePlan

# An extract's amounts are rounded to the dollar at worst.
_ROUNDING = 1.0


@build_product.register
def _universal_life(plan: UniversalLifePlan, cells: PlanCells) -> Product:
    suspension, base_suspensions = suspensions(plan.suspension, plan.lapses, cells.basis.multipliers.lapse)
    terms = UniversalPlan(
        **sensitive_terms(plan, cells.basis),
        loads=by_year(plan.load),
        fees=by_year(plan.fee),
        face_fees=by_year(plan.fee_per_1000) / 1000,
        withdrawals=Withdrawals(
            by_year(plan.withdrawals),
            by_year(plan.withdrawal_amount),
            plan.withdrawal_fee,
            plan.withdrawals_reduce_face,
        ),
        suspension=suspension,
        base_suspensions=base_suspensions,
        surrender_charges=by_year([*plan.surrender_charges, 0.0]),
        charge_basis=plan.surrender_charge_basis,
        charges_fall_monthly=plan.surrender_charges_fall == "monthly",
        twelfths=plan.monthly_rate == "twelfth",
        amount_at_risk=plan.amount_at_risk,
        fund_added_to_face=plan.death_benefit == "increasing",
        corridor=plan.corridor,
        reserve=plan.reserve,
    )
    charged, valued, section = (
        cells.lives(plan.cost_of_insurance),
        plan.needs_valuation_rate,
        plan.secondary_guarantee,
    )
    block = UniversalPolicies(
        **fund_cells(plan, cells, valued, has_paid(section, cells) if section else False),
        deaths=cells.lives(plan.mortality).times(cells.basis.multipliers.mortality),
        charged=charged,
        valued=cells.lives(plan.valuation_mortality) if valued else charged,
        issue_age=cells.needed("issue_age"),
        face_amount=cells.needed("face_amount"),
    )
    if section is None and plan.index is None:
        return UniversalLife(terms, block, cells.basis.setting)
    further = cell_adjustments(cells, PREMIUM_ADJUSTMENT, "annual premium")
    block = replace(block, annual_premium=block.annual_premium + further)
    guarantee = (guarantee_terms(section), guaranteed_cells(section, cells, block)) if section else None
    return UniversalByMonth(
        terms, block, cells.basis.setting, guarantee, _indexed_account(plan, cells, block)
    )


def _indexed_account(
    plan: UniversalLifePlan, cells: PlanCells, block: UniversalPolicies
) -> IndexedAccount | None:
    index, valuation = plan.index, cells.basis.valuation
    if index is None or index.current_rate is None:
        return None
    terms = IndexTerms(
        index.strategy,
        index.hedge.terms,
        cells.basis.options,
        index.current_rate,
        by_budget=index.projection == "budget",
        yield_today=float(valuation.curve.at(np.ones(1))[0]),
        frequency=valuation.frequency,
    )
    fund, fixed = block.account_value, cells.values("fixed_account_value")
    beyond = (fixed < 0) | (fixed > cells.amounts("account_value") + _ROUNDING)
    cells.refuse(beyond, "has a fixed_account_value that is negative or above its account_value. Correct it.")
    unstated = np.isnan(fixed)
    cells.note("no_fixed_account_value", "The plan's indexed_share.", unstated & (fund > 0))
    shares = np.where(unstated, plan.indexed_share, np.maximum(1 - per_unit(np.nan_to_num(fixed), fund), 0.0))
    treatment = (
        "The indexed fund is in equal segments, opened on the last year's premium dates at today's index."
    )
    cells.note("open_segments", treatment, shares * block.account_value > 0, shares * block.account_value)
    return IndexedAccount(terms, plan.indexed_share, shares)
