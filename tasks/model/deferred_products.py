"""Builds fixed deferred annuities from a plan and its cells."""

from adequa.engine.books import Product
from adequa.engine.liabilities.deferred_annuity import Annuities, AnnuityPlan, DeferredAnnuity, Options
from adequa.tasks.model.behaviour import by_year
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product, fund_cells, sensitive_terms
from adequa.tasks.study.plans import (
    DeferredAnnuityPlan,
)


@build_product.register
def _deferred_annuity(plan: DeferredAnnuityPlan, cells: PlanCells) -> Product:
    options = Options()
    if adjustment := plan.market_value_adjustment:
        options = options._replace(adjustment_limit=adjustment.limit, adjustment_margin=adjustment.margin)
    if payout := plan.annuitisation:
        options = options._replace(payout_years=payout.years, payout_rate=payout.guaranteed_rate)
    terms = AnnuityPlan(
        **sensitive_terms(plan, cells.basis),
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
        **fund_cells(plan, cells, by_formula=plan.reserve == "carvm"),
        deaths=lives.times(cells.basis.multipliers.mortality),
        valued=lives,
    )
    return DeferredAnnuity(terms, block, cells.basis.setting)
