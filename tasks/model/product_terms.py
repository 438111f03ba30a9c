"""`build_product`, and the terms and cells that several products read alike."""

from functools import singledispatch
from typing import Any

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.books import Product
from adequa.engine.liabilities.crediting import SAME_RATE
from adequa.tasks.model.behaviour import behaviour, by_year, expenses
from adequa.tasks.model.plan_cells import LiabilityBasis, PlanCells
from adequa.tasks.study.plans import (
    FundPlan,
    ModelledPlan,
    SensitivePlan,
    TraditionalLifePlan,
)


@singledispatch
def build_product(plan: ModelledPlan, cells: PlanCells) -> Product:
    raise TypeError(f"{type(plan).__name__} has no function registered with build_product.")


def sensitive_terms(plan: FundPlan | TraditionalLifePlan, basis: LiabilityBasis) -> dict[str, Any]:
    return {
        "behaviour": behaviour(plan, basis),
        "expenses": expenses(plan.expenses, basis.multipliers.expense),
        "commissions": by_year(plan.commission),
        "premium_frequency": plan.premium_frequency,
    }


def fund_cells(
    plan: FundPlan, cells: PlanCells, by_formula: bool, guaranteed_cover: Flags | bool = False
) -> dict[str, Any]:
    """A policy with `guaranteed_cover` is in force, and has paid its premiums, though its fund is empty."""
    funds, guaranteed = cells.funds(), cells.or_plan("guaranteed_rate", plan.guaranteed_rate)
    funds["issued"] = funds["issued"] & np.logical_not(guaranteed_cover)
    funds["single_premium"] = funds["single_premium"] * funds["issued"]
    in_balances = (funds["account_value"] > 0) | guaranteed_cover
    return {
        **funds,
        **premium_cells(plan, cells, cells.years("premium_years"), in_balances),
        "credited_rate": credited_rates(cells, guaranteed),
        "guaranteed_rate": guaranteed,
        "guarantee_months": cells.whole("guarantee_months"),
        "valuation_rate": cells.or_plan("valuation_rate", plan.valuation_rate)
        if by_formula
        else np.zeros_like(guaranteed),
    }


def premium_cells(plan: SensitivePlan, cells: PlanCells, years: Ints, in_balances: Flags) -> dict[str, Any]:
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


def credited_rates(cells: PlanCells, guaranteed: Floats) -> Floats:
    rates = cells.given("credited_rate", np.nan, "It starts at the fixed rate, or else from the market rate.")
    cells.note(
        "credited_below_guarantee", "It is raised to the guaranteed rate.", rates < guaranteed - SAME_RATE
    )
    return rates
