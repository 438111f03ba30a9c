"""A quick valuation of one plan's policies, which shows the grouping how their results bend.

It is yearly, on the plan's own mortality and ultimate lapses, at one round rate of interest. It decides where
cells are cut and how old they are. No figure of it reaches a result.
"""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.inputs.merging import floats, number_sets
from adequa.tasks.inputs.mortality import by_policy_year, death_rates
from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import (
    DeferredAnnuityPlan,
    IndexedAnnuityPlan,
    IndexLinkedAnnuityPlan,
    PayoutAnnuityPlan,
    TraditionalLifePlan,
    UniversalLifePlan,
)

_PaysOnDeath: TypeAlias = (
    DeferredAnnuityPlan
    | IndexedAnnuityPlan
    | IndexLinkedAnnuityPlan
    | TraditionalLifePlan
    | UniversalLifePlan
)
PlanOnLives: TypeAlias = _PaysOnDeath | PayoutAnnuityPlan

INTEREST = 0.04
_YEARS = np.arange(70)
# Improvement is taken to this date, since another would move the level of mortality and hardly its curve.
IMPROVED_TO = date(2025, 12, 31)
# About the rate at which VM-22's table of lapses ends.
_VM22_LAPSES = 0.1
_ROWS_AT_ONCE = 10_000
VALUED_BY = """issue_age sex smoker duration_months term_years certain_years deferral_months payment_increase
life_contingent joint_issue_age joint_sex survivor_share reduces_on""".split()  # noqa: SIM905


def unit_values(plan: PlanOnLives, policies: pd.DataFrame) -> Floats:
    """The value of 1 a year for a payout annuity, and otherwise of 1 on death within `term_years`."""
    alike = number_sets((policies[name] for name in VALUED_BY), len(policies))
    examples = policies.iloc[np.unique(alike, return_index=True)[1]]
    if isinstance(plan, PayoutAnnuityPlan):
        return _in_parts(partial(_annuities, plan), examples)[alike]
    return _in_parts(partial(_insurances, plan), examples)[alike]


def funded_cover(plan: UniversalLifePlan, policies: pd.DataFrame) -> Floats:
    """By [policy, 2]: the years until the fund runs out, and the share of the cover that lies in them.

    fund(k + 1) = (fund(k) + premium x (1 - load) - fee - amount at risk x q(k)) x (1 + credited rate), where
    q is the cost of insurance. The share is the value of the deaths in those years over that of all deaths.
    """
    return _in_parts(partial(_funded_cover, plan), policies)


def _in_parts(valued: Callable[[pd.DataFrame], Floats], policies: pd.DataFrame) -> Floats:
    firsts = range(0, len(policies), _ROWS_AT_ONCE)
    return np.concatenate([valued(policies.iloc[first : first + _ROWS_AT_ONCE]) for first in firsts])


def _column(policies: pd.DataFrame, name: str, blank: float = 0.0) -> Floats:
    """As [policy, 1], to broadcast over the years."""
    values = floats(policies[name])
    return np.where(np.isnan(values), blank, values)[:, None]


def _years_in_force(policies: pd.DataFrame) -> Floats:
    return _column(policies, "duration_months") / 12


def _hazard(basis: Mortality, lives: pd.DataFrame, years: Floats) -> Floats:
    """The force of mortality summed from today over [policy, years]. It is level within a policy year."""
    forces = -np.log1p(-np.minimum(death_rates(basis, lives, IMPROVED_TO, LIFETIME_YEARS), 1 - 1e-9))
    times = np.clip(_years_in_force(lives) + np.pad(years, ((0, 0), (1, 0))), 0, LIFETIME_YEARS - 1)
    whole = times.astype(np.int64)
    to_year_end, force = (
        np.take_along_axis(table, whole, axis=1) for table in (forces.cumsum(axis=1), forces)
    )
    since_issue = to_year_end - (whole + 1 - times) * force
    return np.asarray(since_issue[:, 1:] - since_issue[:, :1])


def _discounted_deaths(plan: _PaysOnDeath, policies: pd.DataFrame, term: Floats) -> Floats:
    """By [policy, year k], w^k x (p(k) - p(k + 1)) within the term, with p the chance of surviving.

    w = (1 - lapses) x (1 - withdrawals) / (1 + interest), at the rates of the plan's last policy year.
    """
    lapses = _VM22_LAPSES if plan.lapses.base == "vm22" else plan.lapses.base
    staying = np.prod([1 - np.ravel(rates)[-1] for rates in (lapses, getattr(plan, "withdrawals", 0.0))])
    surviving = np.exp(-_hazard(plan.mortality, policies, np.minimum(_YEARS + 1, term)))
    return np.asarray(-np.diff(surviving, axis=1, prepend=1.0) * (staying / (1 + INTEREST)) ** _YEARS)


def _insurances(plan: _PaysOnDeath, policies: pd.DataFrame) -> Floats:
    """The sum of the discounted deaths. A term that has ended is being renewed a year at a time."""
    for_life = 0.0 if getattr(plan, "cover", None) == "term" else np.inf
    term = _column(policies, "term_years", getattr(plan, "term_years", None) or for_life)
    left = term - _years_in_force(policies)
    return np.asarray(_discounted_deaths(plan, policies, np.where(left > 0, left, 1.0)).sum(axis=1))


def _annuities(plan: PayoutAnnuityPlan, policies: pd.DataFrame) -> Floats:
    """The sum over years k of ((1 + increase) / (1 + interest))^k x the share of the year that is paid.

    Nothing is paid in the deferral, and all in the certain period. After that the share is
    p + survivor's share x (1 - p) x the second life's p, with p the chance of living to the year's middle.
    If either death reduces it, the annuitant alone also gets only the survivor's share.
    """
    contingent = _column(policies, "life_contingent", 1.0)[:, 0] > 0
    joint = contingent & policies["joint_issue_age"].notna().to_numpy()
    others = policies.assign(issue_age=policies["joint_issue_age"], sex=policies["joint_sex"], smoker=False)
    first, second = np.zeros((2, len(policies), len(_YEARS)))
    for surviving, lives, chosen in ((first, policies, contingent), (second, others, joint)):
        if chosen.any():
            middles = np.tile(_YEARS + 0.5, (chosen.sum(), 1))
            surviving[chosen] = np.exp(-_hazard(plan.mortality, lives[chosen], middles))
    starts = _column(policies, "deferral_months") / 12 - _years_in_force(policies)
    deferred, sure = (
        np.clip(end - _YEARS, 0, 1) for end in (starts, starts + _column(policies, "certain_years"))
    )
    share = _column(policies, "survivor_share", 1.0)
    either = joint & (policies["reduces_on"].fillna(plan.reduces_on) == "either").to_numpy()
    alive = first + share * (1 - first) * second - either[:, None] * (1 - share) * first * (1 - second)
    growth = ((1 + _column(policies, "payment_increase")) / (1 + INTEREST)) ** _YEARS
    return np.asarray((growth * (sure - deferred + (1 - sure) * alive)).sum(axis=1))


def _funded_cover(plan: UniversalLifePlan, policies: pd.DataFrame) -> Floats:
    in_force = _years_in_force(policies) + _YEARS
    hazard = _hazard(plan.cost_of_insurance, policies, np.tile(_YEARS + 1.0, (len(policies), 1)))
    rates = -np.expm1(-np.diff(hazard, axis=1, prepend=0.0))

    def yearly(values: float | list[float]) -> Floats:
        return by_policy_year(values, LIFETIME_YEARS).take(in_force.astype(np.int64), mode="clip")

    loads = yearly(plan.load)
    paying = np.clip(_column(policies, "premium_years", np.inf) - in_force, 0, 1)
    premiums = _column(policies, "annual_premium") * paying * (1 - loads)
    face = _column(policies, "face_amount")[:, 0]
    fees = (yearly(plan.fee) + yearly(plan.withdrawal_amount)) * _column(policies, "count")
    fees, kept = fees + yearly(plan.fee_per_1000) * face[:, None] / 1000, 1 - yearly(plan.withdrawals)
    deposit = _column(policies, "single_premium") * (in_force[:, :1] <= 0)
    fund = np.maximum(_column(policies, "account_value"), deposit)[:, 0]
    growth = 1 + _column(policies, "credited_rate", INTEREST)[:, 0]
    funded, lasting = np.zeros(rates.shape), np.ones(len(policies), dtype=bool)
    for year in _YEARS:
        fund = (fund + premiums[:, year]) * kept[:, year]
        at_risk = face if plan.death_benefit == "increasing" else np.maximum(face - fund, 0)
        charges = fees[:, year] + at_risk * rates[:, year]
        funded[:, year] = lasting * np.divide(fund, charges, out=np.ones(len(fund)), where=charges > fund)
        lasting &= fund >= charges
        fund = np.maximum(fund - charges, 0) * growth
    deaths = _discounted_deaths(plan, policies, np.full((len(policies), 1), np.inf))
    share = (deaths * funded).sum(axis=1) / np.maximum(deaths.sum(axis=1), 1e-300)
    return np.column_stack([funded.sum(axis=1), share])
