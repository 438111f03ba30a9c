"""Builds fixed indexed annuities, and fixed annuities with a rider, from a plan and its cells."""

import numpy as np

from adequa.engine.arrays import Flags, Floats
from adequa.engine.books import Product
from adequa.engine.liabilities import indexed_schedule
from adequa.engine.liabilities.cells import Cells
from adequa.engine.liabilities.crediting import SAME_RATE
from adequa.engine.liabilities.index_accounts import CurrentTerms, IndexTerms
from adequa.engine.liabilities.indexed_annuity import IndexedAnnuity, IndexedCells, IndexedPlan
from adequa.engine.liabilities.indexed_contract import Contract
from adequa.engine.liabilities.indexed_leavers import Adjustment
from adequa.engine.liabilities.indexed_lives import Payouts
from adequa.tasks.model.behaviour import behaviour, by_year, expenses, market_rate
from adequa.tasks.model.plan_cells import PlanCells
from adequa.tasks.model.product_terms import build_product
from adequa.tasks.model.riders import covered_lives, rider_cells, rider_terms
from adequa.tasks.study.index_crediting import IndexCrediting
from adequa.tasks.study.plans import DeferredAnnuityPlan, IndexedAnnuityPlan

_RESERVES = {
    "account_value": indexed_schedule.ACCOUNT_VALUE,
    "cash_value": indexed_schedule.CASH_VALUE,
    "carvm": indexed_schedule.CARVM,
}
# An extract's amounts are rounded to the dollar at worst.
_ROUNDING = 1.0


@build_product.register
def _indexed_annuity(plan: IndexedAnnuityPlan, cells: PlanCells) -> Product:
    return build_with_anniversaries(plan, cells)


def build_with_anniversaries(plan: IndexedAnnuityPlan | DeferredAnnuityPlan, cells: PlanCells) -> Product:
    return IndexedAnnuity(
        _terms(plan, cells), _cells(plan, cells), cells.basis.setting, cells.basis.valuation
    )


def _terms(plan: IndexedAnnuityPlan | DeferredAnnuityPlan, cells: PlanCells) -> IndexedPlan:
    basis, rider, section = cells.basis, plan.rider, plan.market_value_adjustment
    index, recapture, of_opening = None, by_year(0.0), True
    if isinstance(plan, IndexedAnnuityPlan):
        by_budget = plan.index.projection == "budget"
        index = IndexTerms(
            plan.index.strategy, plan.index.hedge.terms, basis.options, basis.valuation.frequency, by_budget
        )
        if bonus := plan.bonus:
            recapture = (1 - by_year([*bonus.vesting, 1.0])) * bonus.rate / (1 + bonus.rate)
    else:
        of_opening = plan.free_withdrawal_basis == "anniversary_value"
    adjustment, reference, spares_free = Adjustment(), plan.market_rate, True
    if section:
        within = (section.within_charge != "neither", section.within_charge == "both")
        linear = section.formula == "linear"
        adjustment = Adjustment(section.limit, section.margin, section.reference is None, linear, *within)
        reference, stated = section.reference or reference, section.spares_free_amount
        spares_free = section.reference is not None if stated is None else stated
    minimum_rate = plan.nonforfeiture.rate if plan.nonforfeiture else 0.0
    return IndexedPlan(
        behaviour=behaviour(plan, basis),
        expenses=expenses(plan.expenses, basis.multipliers.expense),
        commission=float(by_year(plan.commission)[0]),
        contract=Contract(
            plan.free_withdrawal,
            of_opening,
            spares_free,
            bool(index),
            minimum_rate,
            rider_terms(rider, basis),
        ),
        index=index,
        adjustment=adjustment,
        reference=market_rate(reference, basis.spreads),
        surrender_charges=by_year([*plan.surrender_charges, 0.0]),
        recapture=recapture,
        withdrawals=by_year(plan.withdrawals),
        rollups=by_year(rider.rollup_rate if rider else 0.0),
        payouts=rider.payouts if rider else Payouts(np.zeros(1), np.zeros(1)),
        late_margin=rider.valuation_margin if rider else 0.0,
        reserve=_RESERVES[plan.reserve],
    )


def _cells(plan: IndexedAnnuityPlan | DeferredAnnuityPlan, cells: PlanCells) -> IndexedCells:
    paying = (cells.amounts("annual_premium") > 0) & (cells.duration < 12 * cells.years("premium_years"))
    cells.refuse(
        paying,
        "has an annual_premium, but an indexed annuity or one with a rider has only a single premium. Leave "
        "it blank, or give it as single_premium.",
    )
    funds = cells.funds()
    issued, premium, current = funds["issued"], funds["single_premium"], None
    fund = fixed = funds["account_value"] + premium
    if isinstance(plan, IndexedAnnuityPlan):
        fund = fund + premium * (plan.bonus.rate if plan.bonus else 0.0)
        fixed, current = _fixed_accounts(plan, cells, fund, fixed), _current_terms(plan.index, cells, issued)
    # A policy in force was issued for its single premium, where the extract still has that.
    paid = np.where(issued, premium, cells.values("single_premium"))
    riders, joint = rider_cells(plan.rider, cells, issued, paid)
    if current is None and plan.lapses.base == "vm22":
        cells.refuse(
            riders.base == 0, "has no benefit_base. Give fixed annuities with no rider a plan of their own."
        )
    guaranteed = cells.given(
        "guaranteed_rate", plan.guaranteed_rate, "The plan's guaranteed_rate.", fixed > 0
    )
    credited = cells.given(
        "credited_rate", np.nan, "It starts at the fixed rate, or else from the market rate.", fixed > 0
    )
    below = (credited < guaranteed - SAME_RATE) & (fixed > 0)
    cells.note("credited_below_guarantee", "It is raised to the guaranteed rate.", below)
    by_formula = plan.reserve == "carvm"
    deaths, deaths_in_income, valued = covered_lives(
        cells, plan.mortality, plan.valuation_mortality if by_formula else None, joint
    )
    return IndexedCells(
        cells=Cells(**cells.counts(issued)),
        premium=premium,
        fund=fund,
        fixed=fixed,
        minimum=_minimum_values(plan, cells, issued, paid),
        credited=credited,
        guaranteed=guaranteed,
        guarantee_months=cells.whole("guarantee_months"),
        reference=_reference_yields(plan, cells, issued),
        issue_age=cells.amounts("issue_age"),
        valuation_rate=cells.or_plan("valuation_rate", plan.valuation_rate)
        if by_formula
        else np.zeros_like(fund),
        deaths=deaths,
        deaths_in_income=deaths_in_income,
        valued=valued,
        current=current,
        riders=riders,
    )


def _fixed_accounts(plan: IndexedAnnuityPlan, cells: PlanCells, fund: Floats, before_bonus: Floats) -> Floats:
    stated = cells.values("fixed_account_value")
    cells.refuse(
        stated > before_bonus + _ROUNDING, "has a fixed_account_value above its account_value. Correct one."
    )
    share = np.divide(stated, before_bonus, out=np.zeros_like(fund), where=before_bonus > 0)
    treatment = "The plan's fixed_share is in the fixed account, and the rest is indexed."
    cells.note("no_fixed_account_value", treatment, np.isnan(stated))
    return fund * np.where(np.isnan(stated), plan.fixed_share, np.minimum(share, 1.0))


def _current_terms(index: IndexCrediting, cells: PlanCells, issued: Flags) -> CurrentTerms:
    """This year's rate is the extract's, or what its budget buys. Failing both, the plan's serve likewise.

    A later issue takes what the budget of its day buys, unless rates are kept.
    """
    column = "participation_rate" if index.method == "participation" else "index_rate"
    stated, budget, strategy = cells.values(column), cells.values("option_budget"), index.strategy
    cells.refuse(budget < 0, "has a negative option_budget. Correct it.")
    budget = np.where(np.isnan(stated), budget, np.nan)
    by_plan = np.isnan(stated) & np.isnan(budget) & ((cells.duration >= 0) | (index.renewal == "kept"))
    key = f"plans.{cells.frame['plan'].iloc[0]}.index.{index.rate_key}"
    if index.current_rate is not None:
        stated = np.where(by_plan, index.current_rate, stated)
    elif index.budget is None:
        cells.refuse(
            by_plan, f"has no {column} or option_budget for this year. Give one in the extract, or {key}."
        )
    treatment = (
        "This year's is the plan's." if index.current_rate is not None else "The plan's budget buys it."
    )
    cells.note(f"no_{column}", treatment, by_plan & ~issued)
    highest = strategy.highest if index.method != "spread" else 1.0
    cells.refuse(
        (stated < 0) | (stated > highest), f"has its {column} outside 0 to {highest:g}. Check its unit."
    )
    declared = np.clip(stated, strategy.lowest, strategy.highest)
    cells.note(
        f"{column}_beyond_guarantee", "The guaranteed rate is used.", np.abs(declared - stated) > SAME_RATE
    )
    ratio = np.ones(len(issued))
    if index.projection == "index":
        in_year = ~issued & (cells.duration % 12 > 0)
        given = cells.given(
            "index_ratio", 1.0, "The index is taken not to have moved since the anniversary.", in_year
        )
        cells.refuse(
            (given < 0.2) | (given > 5), "has an index_ratio outside 0.2 to 5. For a rise of 8%, write 1.08."
        )
        ratio = np.where(issued, 1.0, given)
    return CurrentTerms(declared, budget, ratio)


def _minimum_values(
    plan: IndexedAnnuityPlan | DeferredAnnuityPlan, cells: PlanCells, issued: Flags, paid: Floats
) -> Floats:
    if plan.nonforfeiture is None:
        return np.zeros(len(paid))
    stated = np.where(issued, np.nan, cells.values("minimum_value"))
    cells.refuse(stated < 0, "has a negative minimum_value. Correct it.")
    premium = np.where(paid > 0, paid, np.nan)
    accumulated = (
        plan.nonforfeiture.share
        * premium
        * (1 + plan.nonforfeiture.rate) ** (np.maximum(cells.duration, 0) / 12)
    )
    # Withdrawals are not known, and would have lowered it. It is held to the fund, lest they be paid twice.
    fund = cells.amounts("account_value")
    guessed = np.where(
        issued, accumulated, np.fmin(accumulated, np.where(paid > 0, fund, plan.nonforfeiture.share * fund))
    )
    treatment = "The plan's share of its single_premium with interest, up to its fund, or else of its fund."
    cells.note("no_minimum_value", treatment, np.isnan(stated) & ~issued)
    return np.nan_to_num(np.where(np.isnan(stated), guessed, stated))


def _reference_yields(
    plan: IndexedAnnuityPlan | DeferredAnnuityPlan, cells: PlanCells, issued: Flags
) -> Floats:
    section = plan.market_value_adjustment
    if section is None or section.reference is None:
        return np.zeros(len(issued))
    of_plan, stated = getattr(section, "yield_at_issue", None), cells.values("reference_yield")
    treatment = "Today's yield stands in for it." if of_plan is None else "The plan's yield_at_issue."
    cells.note(
        "no_reference_yield",
        treatment,
        np.isnan(stated) & ~issued & (cells.duration < 12 * plan.charge_years),
    )
    return stated if of_plan is None else np.where(np.isnan(stated) & (cells.duration >= 0), of_plan, stated)
