"""Turns a plan's crediting, lapse and expense tables into the engine's rules."""

import numpy as np

from adequa.engine.economy import MarketRate
from adequa.engine.liabilities.behaviour import Behaviour
from adequa.engine.liabilities.crediting import CURRENT, EARNED, FIXED, MARKET, Crediting
from adequa.engine.liabilities.lapses import ADDITIVE, NEW_YORK, THRESHOLD, VM22, Lapses
from adequa.engine.liabilities.plan import Expenses
from adequa.engine.ratings import notch
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study import behaviour as sections
from adequa.tasks.study.plans import FundPlan, TraditionalLifePlan

_FORMULAS = {"additive": ADDITIVE, "threshold": THRESHOLD, "new_york": NEW_YORK, "vm22": VM22}


def _given(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def market_rate(section: sections.MarketRate, spreads: SpreadCurves) -> MarketRate:
    spread = spreads.by_notch[notch(section.rating)] if section.rating else spreads.curves[0]
    history = (section.average_years, section.past_yield)
    return MarketRate(tuple(section.terms), spread, section.less, *history, _given(section.minimum, -1.0))


def crediting(section: sections.Crediting, bailout_rate: float | None, steps_per_year: int) -> Crediting:
    years_apart = max(section.reset_months / 12, 1 / steps_per_year)
    return Crediting(
        {"market": MARKET, "earned": EARNED, "fixed": CURRENT if section.rate is None else FIXED}[
            section.strategy
        ],
        _given(section.rate, 0.0),
        -section.less,
        1 - (1 - section.catch_up_rising) ** years_apart,
        1 - (1 - section.catch_up_falling) ** years_apart,
        _given(section.most_below_market, np.inf),
        _given(section.most_above_market, np.inf),
        _given(section.minimum, -np.inf),
        _given(section.maximum, np.inf),
        _given(bailout_rate, -np.inf),
        section.hold_bailout,
        section.fixed_during_surrender_charge,
        section.reset_months,
    )


def lapse_formula(section: sections.RateFormula, multiplier: float = 1.0) -> Lapses:
    shape = (
        section.linear,
        section.curved,
        round(2 * section.power),
        section.surrender_charge,
        section.symmetric,
    )
    return Lapses(_FORMULAS[section.formula], *shape, section.minimum, section.maximum, multiplier)


def behaviour(
    plan: FundPlan | TraditionalLifePlan, spreads: SpreadCurves, lapse_multiplier: float, steps_per_year: int
) -> Behaviour:
    if isinstance(plan, FundPlan):
        rule, guarantee_years = (
            crediting(plan.crediting, plan.bailout_rate, steps_per_year),
            plan.guarantee_years,
        )
    else:
        rule, guarantee_years = (
            crediting(plan.dividend_rate, None, steps_per_year) if plan.dividend_rate else Crediting(),
            0,
        )
    lapses = plan.lapses
    shocks = (lapses.shock, lapses.shock_at_first_cut, lapses.shock_at_bailout)
    shock, at_first_cut, at_bailout = (min(share * lapse_multiplier, 1.0) for share in shocks)
    return Behaviour(
        market_rate(plan.market_rate, spreads),
        rule,
        lapse_formula(lapses, lapse_multiplier),
        None if lapses.base == "vm22" else np.array(lapses.base, dtype=float, ndmin=1),
        guarantee_years,
        shock,
        at_first_cut,
        at_bailout,
        lapses.selection,
    )


def expenses(section: sections.Expenses, multiplier: float) -> Expenses:
    costs = (
        section.per_policy,
        section.of_fund,
        section.of_premium,
        section.at_issue,
        section.at_issue_per_1000 / 1000,
    )
    return Expenses(*(cost * multiplier for cost in costs))._replace(trail=section.trail_commission)
