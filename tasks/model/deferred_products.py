"""Builds fixed deferred annuities from a plan and its cells."""

from typing import Any

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.books import Product
from adequa.engine.liabilities.annuity_calendar import Renewal
from adequa.engine.liabilities.annuity_values import BOTH, GAINS, NEITHER, Adjustment, Minimum, Purchase
from adequa.engine.liabilities.deferred_annuity import Annuities, AnnuityPlan, DeferredAnnuity, Options
from adequa.tasks.model.behaviour import by_year, market_rate
from adequa.tasks.model.indexed_products import build_with_anniversaries
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product, fund_cells, sensitive_terms
from adequa.tasks.study.deferred_plans import DeferredAnnuityPlan, MarketValueAdjustment

# The Standard Nonforfeiture Law for Individual Deferred Annuities lets a company keep 12.5% of a premium.
_MOST_KEPT = 0.125


@build_product.register
def _deferred_annuity(plan: DeferredAnnuityPlan, cells: PlanCells) -> Product:
    if plan.rider:
        return build_with_anniversaries(plan, cells)
    payout, adjustment, renewal = plan.annuitisation, plan.market_value_adjustment, None
    funds = fund_cells(plan, cells, by_formula=plan.reserve == "carvm")
    if plan.renewal:
        lapses = None if plan.renewal.lapses is None else by_year(plan.renewal.lapses)
        renewal = Renewal(plan.renewal_years, by_year([*plan.renewal_charges, 0.0]), lapses)
        crediting = plan.crediting.model_copy(update={"reset_months": 12 * renewal.years})
        plan = plan.model_copy(update={"crediting": crediting})
        funds["guarantee_months"] = _to_an_anniversary(cells, funds["guarantee_months"])
    reference, least = adjustment.reference if adjustment else None, plan.nonforfeiture
    terms = AnnuityPlan(
        **sensitive_terms(plan, cells.basis),
        surrender_charges=by_year([*plan.surrender_charges, 0.0]),
        free_withdrawal=plan.free_withdrawal,
        withdrawals=by_year(plan.withdrawals),
        annuitisations=by_year(payout.rates if payout else 0.0),
        persistency=by_year(plan.premium_persistency),
        options=Options(
            _adjustment(adjustment) if adjustment else Adjustment(),
            Minimum(True, least.share, least.rate) if least else Minimum(),
            Purchase(payout.years, payout.guaranteed_rate) if payout else Purchase(),
            plan.free_withdrawal_basis == "anniversary_value",
        ),
        reserve=plan.reserve,
        renewal=renewal,
        reference=market_rate(reference, cells.basis.spreads) if reference else None,
        free_on_surrender=plan.free_on_surrender,
        payout_valuation_rate=payout.valuation_rate if payout else None,
        current_purchase_rates=bool(payout and payout.current_rates_guaranteed),
    )
    lives = cells.lives(plan.mortality)
    block = Annuities(
        **funds,
        deaths=lives.times(cells.basis.multipliers.mortality),
        valued=lives,
        minimum_value=_minimum_values(plan, cells, funds),
        reference_yield=reference_yields(cells) if reference else np.zeros(len(cells.duration)),
    )
    return DeferredAnnuity(terms, block, cells.basis.setting)


def reference_yields(cells: PlanCells) -> Floats:
    """The yield when each policy's term began, or NaN for the yield of the day on which it is first seen."""
    treatment = "Today's yield stands for that of the term's start, so there is no adjustment today."
    return cells.given("reference_yield", np.nan, treatment, cells.duration > 0)


def _adjustment(section: MarketValueAdjustment) -> Adjustment:
    on_reference, spares = section.reference is not None, section.spares_free_amount
    return Adjustment(
        section.limit,
        section.margin,
        on_reference,
        linear=section.formula == "linear",
        spares_free_amount=on_reference if spares is None else spares,
        within_charge={"neither": NEITHER, "gains": GAINS, "both": BOTH}[section.within_charge],
    )


def _to_an_anniversary(cells: PlanCells, months: Ints) -> Ints:
    """The months of guarantee left, moved to end on the nearest anniversary that is still to come."""
    duration = np.maximum(cells.duration, 0)
    years = np.maximum((duration + months + 6) // 12, duration // 12 + 1)
    moved = np.where(months > 0, 12 * years - duration, 0)
    cells.note(
        "rounded_guarantee_months", "The term ends on the nearest anniversary.", np.abs(moved - months) > 1
    )
    return moved


def _minimum_values(plan: DeferredAnnuityPlan, cells: PlanCells, funds: dict[str, Any]) -> Floats:
    """The extract's, or else share * fund * ((1 + its rate) / (1 + credited rate))^(years in force)."""
    fund, terms, adjustment = funds["account_value"], plan.nonforfeiture, plan.market_value_adjustment
    if terms is None:
        if adjustment and adjustment.limit + max(plan.surrender_charges, default=0.0) > _MOST_KEPT:
            treatment = (
                "The charge and the adjustment can take a surrender below the legal minimum. Give the plan's "
                "nonforfeiture table, unless the contract is exempt."
            )
            cells.note("no_nonforfeiture", treatment, fund + funds["single_premium"] > 0)
        return np.zeros(len(fund))
    stated, credited = cells.amounts("minimum_value"), np.nan_to_num(funds["credited_rate"], nan=terms.rate)
    treatment = "It is worked out from the premium that today's credited rate would have grown to the fund."
    cells.note("no_minimum_value", treatment, (stated == 0) & (fund > 0))
    implied = terms.share * fund * ((1 + terms.rate) / (1 + credited)) ** (np.maximum(cells.duration, 0) / 12)
    return np.asarray(np.where(stated > 0, stated, implied) * ~funds["issued"])
