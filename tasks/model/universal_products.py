"""Builds universal life from a plan and its cells."""

from adequa.engine.books import Product
from adequa.engine.liabilities.universal_life import UniversalLife, UniversalPlan, UniversalPolicies
from adequa.tasks.model.behaviour import by_year, suspensions
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product, fund_cells, sensitive_terms
from adequa.tasks.study.plans import (
    UniversalLifePlan,
)


@build_product.register
def _universal_life(plan: UniversalLifePlan, cells: PlanCells) -> Product:
    suspension, base_suspensions = suspensions(plan.suspension, plan.lapses, cells.basis.multipliers.lapse)
    terms = UniversalPlan(
        **sensitive_terms(plan, cells.basis),
        loads=by_year(plan.load),
        yearly_fee=plan.fee,
        suspension=suspension,
        base_suspensions=base_suspensions,
        surrender_charges=by_year([*plan.surrender_charges, 0.0]),
        charge_basis=plan.surrender_charge_basis,
        fund_added_to_face=plan.death_benefit == "increasing",
        corridor=plan.corridor,
        reserve=plan.reserve,
    )
    charged, crvm = cells.lives(plan.cost_of_insurance), plan.reserve == "crvm"
    block = UniversalPolicies(
        **fund_cells(plan, cells, by_formula=crvm),
        deaths=cells.lives(plan.mortality).times(cells.basis.multipliers.mortality),
        charged=charged,
        valued=cells.lives(plan.valuation_mortality) if crvm else charged,
        issue_age=cells.needed("issue_age"),
        face_amount=cells.needed("face_amount"),
    )
    return UniversalLife(terms, block, cells.basis.setting)
