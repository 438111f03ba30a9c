"""Turns a plan and its cells into one of the engine's products. A new product adds one function here."""

from dataclasses import dataclass, field
from datetime import date
from functools import singledispatch

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.books import Product
from adequa.engine.errors import InputError
from adequa.engine.liabilities.behaviour import Behaviour
from adequa.engine.liabilities.deferred_annuity import Annuities, AnnuityPlan, DeferredAnnuity, Options
from adequa.engine.liabilities.fixed_flows import FixedFlows
from adequa.engine.liabilities.gic import Contracts, gic_totals
from adequa.engine.liabilities.payout_annuity import Payouts, payout_totals
from adequa.engine.liabilities.plan import Cells, Expenses, Lives, Setting
from adequa.engine.liabilities.traditional_life import TraditionalLife, TraditionalPlan, TraditionalPolicies
from adequa.engine.liabilities.universal_life import UniversalLife, UniversalPlan, UniversalPolicies
from adequa.engine.market import Valuation
from adequa.engine.mortality import LIFETIME_YEARS, multiplied
from adequa.tasks.model.behaviour import behaviour, expenses, lapse_formula
from adequa.tasks.model.rules import numbers
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.mortality import death_rates
from adequa.tasks.study.basis import Multipliers
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import (
    DeferredAnnuityPlan,
    FundPlan,
    GicPlan,
    ModelledPlan,
    PayoutAnnuityPlan,
    TraditionalLifePlan,
    UniversalLifePlan,
)


@dataclass(frozen=True, eq=False)
class LiabilityBasis:
    """All that a product needs to know of the study."""

    valuation_date: date
    valuation: Valuation
    setting: Setting
    spreads: SpreadCurves
    multipliers: Multipliers = field(default_factory=Multipliers)
    ending_spread: float = 0.0

    def behaviour(self, plan: FundPlan | TraditionalLifePlan) -> Behaviour:
        return behaviour(plan, self.spreads, self.multipliers.lapse, self.setting.timeline.steps_per_year)

    def expenses(self, plan: ModelledPlan) -> Expenses:
        return expenses(plan.expenses, self.multipliers.expense)


class PlanCells:
    """Reads a plan's cells, and remembers each blank that it fills: its column, its treatment and its cells."""

    def __init__(self, frame: pd.DataFrame, basis: LiabilityBasis):
        self.frame, self.basis = frame, basis
        self.duration = numbers(frame, "duration_months").astype(np.int64)
        self.filled: list[tuple[str, str, Flags]] = []

    def amounts(self, column: str) -> Floats:
        return numbers(self.frame, column, 0.0)

    def single_premiums(self) -> Floats:
        """Only those still to be paid: a policy in force may show the premium that bought it."""
        unissued = (self.duration < 0) | (self.duration == 0) & (
            self.amounts("account_value") + self.amounts("reserve") == 0
        )
        return self.amounts("single_premium") * unissued

    def funds(self) -> Floats:
        return self.amounts("account_value") * (self.duration >= 0)

    def given(self, column: str, otherwise: float | Floats, treatment: str) -> Floats:
        values = numbers(self.frame, column)
        self.filled.append((column, treatment, np.isnan(values)))
        return np.where(np.isnan(values), otherwise, values)

    def or_plan(self, column: str, stated: float | None) -> Floats:
        """The extract's value, or else the plan's key of the same name. One of them is needed."""
        values = self.given(column, np.nan if stated is None else stated, f"The plan's {column}.")
        if np.isnan(values).any():
            row = self.frame.iloc[int(np.isnan(values).argmax())]
            raise InputError(
                f"Policy {row['policy_id']} has no {column}. Give it in the extract, or as plans.{row['plan']}.{column}."
            )
        return values

    def years(self, column: str, stated: float | None = None) -> Ints:
        """Whole years. Blank means for life."""
        return np.rint(numbers(self.frame, column, stated or LIFETIME_YEARS)).astype(np.int64)

    def lives(
        self, mortality: Mortality, multiplier: float = 1.0, chosen: Flags | None = None, joint: bool = False
    ) -> Lives:
        """Cells that are not chosen have no life: they are given one that has ended."""
        rows = (
            self.frame.assign(
                issue_age=self.frame["joint_issue_age"], sex=self.frame["joint_sex"], smoker=False
            )
            if joint
            else self.frame
        )
        chosen = np.ones(len(rows), dtype=bool) if chosen is None else chosen
        alike = rows[chosen].groupby(
            ["issue_age", "sex", "smoker", "duration_months"], dropna=False, sort=False
        )
        life = np.zeros(len(rows), dtype=np.int64)
        life[chosen] = alike.ngroup().to_numpy() + 1
        rates = death_rates(mortality, alike.head(1), self.basis.valuation_date, LIFETIME_YEARS)
        rates = np.vstack([np.ones(LIFETIME_YEARS), multiplied(rates, multiplier)])
        closed = np.column_stack([rates >= 1, np.ones(len(rates))]).argmax(axis=1)
        too_old = chosen & (self.duration // 12 > closed[life]) & (mortality.rates is None)
        if too_old.any():
            row = rows.iloc[int(too_old.argmax())]
            age = row["issue_age"] + row["duration_months"] // 12
            raise InputError(
                f"Policy {row['policy_id']}: age {age:g} is past the end of the mortality table. Correct the age, or choose another table."
            )
        return Lives(rates, life)

    def cells(self, mortality: Mortality, chosen: Flags | None = None) -> Cells:
        return Cells(
            self.amounts("count"),
            self.duration,
            self.lives(mortality, self.basis.multipliers.mortality, chosen),
        )

    def credited_rates(self) -> Floats:
        return self.given("credited_rate", np.nan, "Set on the valuation date, from the market rate.")


def _by_year(values: float | list[float] | str) -> Floats:
    return np.array(values, dtype=float, ndmin=1)


@singledispatch
def build_product(plan: ModelledPlan, cells: PlanCells) -> Product:
    raise TypeError(f"{type(plan).__name__} has no function registered with build_product.")


@build_product.register
def _deferred_annuity(plan: DeferredAnnuityPlan, cells: PlanCells) -> Product:
    basis, options = cells.basis, Options()
    if adjustment := plan.market_value_adjustment:
        options = options._replace(adjustment_limit=adjustment.limit, adjustment_margin=adjustment.margin)
    if payout := plan.annuitisation:
        options = options._replace(payout_years=payout.years, payout_rate=payout.guaranteed_rate)
    terms = AnnuityPlan(
        behaviour=basis.behaviour(plan),
        expenses=basis.expenses(plan),
        commissions=_by_year(plan.commission),
        surrender_charges=_by_year([*plan.surrender_charges, 0.0]),
        free_withdrawal=plan.free_withdrawal,
        withdrawals=_by_year(plan.withdrawals),
        annuitisations=_by_year(payout.rates if payout else 0.0),
        premium_share=_by_year(plan.premium_persistency),
        premium_frequency=plan.premium_frequency,
        options=options,
        reserve=plan.reserve,
    )
    block = Annuities(
        cells=cells.cells(plan.mortality),
        account_value=cells.funds(),
        single_premium=cells.single_premiums(),
        annual_premium=cells.amounts("annual_premium"),
        premium_years=cells.years("premium_years"),
        credited_rate=cells.credited_rates(),
        guaranteed_rate=cells.or_plan("guaranteed_rate", plan.guaranteed_rate),
        guarantee_months=cells.amounts("guarantee_months"),
        valuation_rate=cells.or_plan("valuation_rate", plan.valuation_rate)
        if plan.reserve == "carvm"
        else np.zeros(len(cells.frame)),
    )
    return DeferredAnnuity(terms, block, basis.setting)


@build_product.register
def _universal_life(plan: UniversalLifePlan, cells: PlanCells) -> Product:
    basis, crvm = cells.basis, plan.reserve == "crvm"
    terms = UniversalPlan(
        behaviour=basis.behaviour(plan),
        expenses=basis.expenses(plan),
        commissions=_by_year(plan.commission),
        loads=_by_year(plan.load),
        yearly_fee=plan.fee,
        premium_frequency=plan.premium_frequency,
        suspension=lapse_formula(plan.suspension),
        base_suspensions=_by_year(plan.suspension.base),
        surrender_charges=_by_year([*plan.surrender_charges, 0.0]),
        charge_basis=plan.surrender_charge_basis,
        fund_added_to_face=plan.death_benefit == "increasing",
        corridor=plan.corridor,
        reserve=plan.reserve,
    )
    charged = cells.lives(plan.cost_of_insurance)
    block = UniversalPolicies(
        cells=cells.cells(plan.mortality),
        charged=charged,
        valued=cells.lives(plan.valuation_mortality) if crvm else charged,
        issue_age=cells.amounts("issue_age"),
        account_value=cells.funds(),
        single_premium=cells.single_premiums(),
        face_amount=cells.amounts("face_amount"),
        annual_premium=cells.amounts("annual_premium"),
        premium_years=cells.years("premium_years"),
        credited_rate=cells.credited_rates(),
        guaranteed_rate=cells.or_plan("guaranteed_rate", plan.guaranteed_rate),
        guarantee_months=cells.amounts("guarantee_months"),
        valuation_rate=cells.or_plan("valuation_rate", plan.valuation_rate)
        if crvm
        else np.zeros(len(cells.frame)),
    )
    return UniversalLife(terms, block, basis.setting)


@build_product.register
def _traditional_life(plan: TraditionalLifePlan, cells: PlanCells) -> Product:
    basis, interest = cells.basis, cells.or_plan("valuation_rate", plan.valuation_rate)
    terms = TraditionalPlan(
        behaviour=basis.behaviour(plan),
        expenses=basis.expenses(plan),
        commissions=_by_year(plan.commission),
        premium_frequency=plan.premium_frequency,
        endowment=plan.cover != "term",
        renewal_premiums=np.array(plan.renewal_premiums, dtype=float),
        participating=plan.dividend_rate is not None,
        dividends=_by_year(plan.dividends_per_1000) / 1000,
        reserve=plan.reserve,
    )
    if plan.cover != "whole_life":
        cells.or_plan("term_years", plan.term_years)
    nonforfeiture = (
        1.25 * interest if plan.cash_value_rate is None else np.full_like(interest, plan.cash_value_rate)
    )
    block = TraditionalPolicies(
        cells=cells.cells(plan.mortality),
        valued=cells.lives(plan.valuation_mortality),
        face_amount=cells.amounts("face_amount"),
        annual_premium=cells.amounts("annual_premium"),
        term_years=cells.years("term_years", plan.term_years),
        premium_years=np.maximum(cells.years("premium_years", plan.premium_years), 1),
        dividend_rate=cells.credited_rates() if plan.dividend_rate else interest,
        valuation_rate=interest,
        cash_value_rate=None if plan.cover == "term" else nonforfeiture,
    )
    return TraditionalLife(terms, block, basis.setting)


@build_product.register
def _payout_annuity(plan: PayoutAnnuityPlan, cells: PlanCells) -> Product:
    basis = cells.basis
    contingent = cells.given("life_contingent", 1.0, "Payments depend on a life.") > 0
    joint = contingent & cells.frame["joint_issue_age"].notna().to_numpy()
    share = numbers(cells.frame, "survivor_share")
    cells.filled.append(("survivor_share", "The survivor is paid in full.", joint & np.isnan(share)))
    block = Payouts(
        cells=cells.cells(plan.mortality, contingent),
        joint=cells.lives(plan.mortality, basis.multipliers.mortality, joint, joint=True),
        valued=cells.lives(plan.valuation_mortality, chosen=contingent),
        joint_valued=cells.lives(plan.valuation_mortality, chosen=joint, joint=True),
        annual_payment=cells.amounts("annual_payment"),
        single_premium=cells.single_premiums(),
        payment_increase=cells.amounts("payment_increase"),
        deferral_months=np.rint(numbers(cells.frame, "deferral_months", 12 / plan.payment_frequency)).astype(
            np.int64
        ),
        certain_years=cells.amounts("certain_years"),
        life_contingent=contingent,
        survivor_share=np.nan_to_num(share, nan=1.0) * joint,
        valuation_rate=cells.or_plan("valuation_rate", plan.valuation_rate),
    )
    totals, opening = payout_totals(block, plan.payment_frequency, basis.setting)
    return FixedFlows(
        totals,
        opening,
        basis.expenses(plan),
        _by_year(plan.commission)[0],
        basis.valuation,
        basis.ending_spread,
    )


@build_product.register
def _gic(plan: GicPlan, cells: PlanCells) -> Product:
    basis = cells.basis
    block = Contracts(
        count=cells.amounts("count"),
        duration_months=cells.duration,
        term_months=np.rint(12 * cells.amounts("term_years")).astype(np.int64),
        account_value=cells.funds(),
        single_premium=cells.single_premiums(),
        credited_rate=cells.amounts("credited_rate"),
        valuation_rate=numbers(
            cells.frame, "valuation_rate", np.nan if plan.valuation_rate is None else plan.valuation_rate
        ),
    )
    totals, opening = gic_totals(block, plan.interest == "simple", plan.withdrawals, basis.setting)
    return FixedFlows(
        totals,
        opening,
        basis.expenses(plan),
        _by_year(plan.commission)[0],
        basis.valuation,
        basis.ending_spread,
    )
