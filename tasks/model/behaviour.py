"""Turns a plan's crediting, lapse and expense tables into the engine's rules."""

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.economy import MarketRate
from adequa.engine.liabilities.behaviour import Behaviour
from adequa.engine.liabilities.crediting import CURRENT, EARNED, FIXED, MARKET, Crediting
from adequa.engine.liabilities.lapses import ADDITIVE, GENERAL, NEW_YORK, THRESHOLD, VM22, Lapses
from adequa.engine.liabilities.plan import Expenses
from adequa.engine.ratings import notch
from adequa.tasks.model.plan_cells import LiabilityBasis
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study import behaviour as sections
from adequa.tasks.study.plans import FundPlan, IndexLinkedAnnuityPlan, SensitivePlan, TraditionalLifePlan

_FORMULAS = {
    "additive": ADDITIVE,
    "threshold": THRESHOLD,
    "new_york": NEW_YORK,
    "vm22": VM22,
    "general": GENERAL,
}


def _given(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def market_rate(section: sections.MarketRate, spreads: SpreadCurves) -> MarketRate:
    spread = spreads.by_notch[notch(section.rating)] if section.rating else spreads.curves[0]
    history = (section.average_years, section.past_yield)
    return MarketRate(tuple(section.terms), spread, section.less, *history, _given(section.minimum, -1.0))


def by_year(values: float | list[float] | str) -> Floats:
    return np.array(values, dtype=float, ndmin=1)


def crediting(section: sections.Crediting, bailout_rate: float | None, steps_per_year: int) -> Crediting:
    years_apart = max(section.reset_months / 12, 1 / steps_per_year)
    targets = {"market": MARKET, "earned": EARNED, "fixed": CURRENT if section.rate is None else FIXED}
    return Crediting(
        target=targets[section.strategy],
        fixed_rate=_given(section.rate, 0.0),
        margin=-section.less,
        rise=1 - (1 - section.catch_up_rising) ** years_apart,
        fall=1 - (1 - section.catch_up_falling) ** years_apart,
        most_below_market=_given(section.most_below_market, np.inf),
        most_above_market=_given(section.most_above_market, np.inf),
        minimum=_given(section.minimum, -np.inf),
        maximum=_given(section.maximum, np.inf),
        bailout_rate=_given(bailout_rate, -np.inf),
        holds_bailout=section.hold_bailout,
        fixed_while_charged=section.fixed_during_surrender_charge,
        reset_months=section.reset_months,
    )


def lapse_formula(section: sections.RateFormula, multiplier: float = 1.0) -> Lapses:
    return Lapses(
        formula=_FORMULAS[section.formula],
        linear=section.linear,
        curved=section.curved,
        twice_power=round(2 * section.power),
        charge=section.surrender_charge,
        symmetric=section.symmetric,
        minimum=section.minimum,
        maximum=section.maximum,
        multiplier=multiplier,
        other_ways=section.to_suspension + section.to_loans if isinstance(section, sections.Lapses) else 0.0,
    )


def suspensions(
    own: sections.RateFormula, lapses: sections.Lapses, multiplier: float
) -> tuple[Lapses, Floats]:
    """The rule by which premiums stop, and its base rates: the plan's own, or its share of withdrawals."""
    if not lapses.to_suspension:
        return lapse_formula(own), by_year(own.base)
    return lapse_formula(lapses, multiplier)._replace(own_way=lapses.to_suspension), by_year(lapses.base)


def behaviour(plan: SensitivePlan, basis: LiabilityBasis) -> Behaviour:
    spreads, lapse_multiplier = basis.spreads, basis.multipliers.lapse
    steps_per_year = basis.setting.timeline.steps_per_year
    rule, guarantee_years, charge_years, lapses = Crediting(), 0, 0, plan.lapses
    if isinstance(plan, FundPlan):
        rule = crediting(plan.crediting, plan.bailout_rate, steps_per_year)
        guarantee_years, charge_years = plan.guarantee_years, plan.charge_years
    elif isinstance(plan, IndexLinkedAnnuityPlan):
        charge_years = plan.charge_years
    elif isinstance(plan, TraditionalLifePlan) and plan.dividend_rate:
        rule = crediting(plan.dividend_rate, None, steps_per_year)
    return Behaviour(
        market_rate=market_rate(plan.market_rate, spreads),
        crediting=rule,
        lapses=lapse_formula(lapses, lapse_multiplier),
        base_lapses=None if lapses.base == "vm22" else by_year(lapses.base),
        guarantee_years=guarantee_years,
        charge_years=charge_years,
        shock=min(lapses.shock * lapse_multiplier, 1.0),
        shock_at_first_cut=min(lapses.shock_at_first_cut * lapse_multiplier, 1.0),
        shock_at_bailout=min(lapses.shock_at_bailout * lapse_multiplier, 1.0),
        selection=lapses.selection,
        limits=basis.lapse_limits,
    )


def expenses(section: sections.Expenses, multiplier: float) -> Expenses:
    return Expenses(
        per_policy=section.per_policy * multiplier,
        of_fund=section.of_fund * multiplier,
        of_premium=section.of_premium * multiplier,
        at_issue=section.at_issue * multiplier,
        at_issue_of_face=section.at_issue_per_1000 / 1000 * multiplier,
        trail=section.trail_commission,
        per_death=section.per_death * multiplier,
        per_surrender=section.per_surrender * multiplier,
    )
