"""The tables by policy year from which universal life is followed month by month."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.liabilities.cells import Lives, profiles
from adequa.engine.liabilities.guarantee_reserve import GuaranteedLives, reserve_factors
from adequa.engine.liabilities.secondary_guarantee import Guarantee, Guaranteed, by_policy_year, monthly_terms
from adequa.engine.liabilities.universal_contract import (
    UniversalPlan,
    UniversalPolicies,
    allowances,
    by_life_and_year,
    policy_records,
)


class MonthlyTables(NamedTuple):
    """`years` holds the plan's terms for a month. `lives` and `factors` are by [life, policy year]."""

    policies: Records
    years: Records
    lives: Records
    factors: Records


def _no_guarantee(block: UniversalPolicies) -> tuple[Guarantee, Guaranteed]:
    none, nothing = np.zeros(1), np.zeros(len(block.count))
    first = nothing.astype(np.int64)
    free = Lives(np.zeros_like(block.deaths.by_life[:1]), first)
    return Guarantee(none, none, none, none, 1.0, False, none + 1, False), Guaranteed(
        nothing, nothing, nothing, nothing, first, free
    )


def _monthly(yearly_rates: Floats) -> Floats:
    return 1 - (1 - yearly_rates) ** (1 / 12)


def monthly_tables(
    plan: UniversalPlan,
    block: UniversalPolicies,
    guarantee: tuple[Guarantee, Guaranteed] | None,
    **more: Ints,
) -> MonthlyTables:
    """A cell's periods are policy months. New York's limit on lapses ends with the guarantee, if it
    has one."""
    terms, cells = guarantee or _no_guarantee(block)
    count = block.deaths.by_life.shape[1]
    maturity = np.minimum(block.maturity_year, cells.charged.closing_year)
    examples, life = profiles([*block.life_keys, cells.charged.life, cells.years, cells.section])
    some = block.only(examples)
    yearly = by_life_and_year(plan, some, maturity[examples])
    costs = plan.monthly_cost(cells.charged[examples].rates) * (np.arange(count) < maturity[examples, None])
    left = allowances(some) if plan.reserve == "crvm" else np.zeros((len(examples), count + 1))
    lives = records(
        death_rate=_monthly(yearly["deaths"]),
        insurance_rate=plan.monthly_cost(yearly["charged"]),
        guarantee_rate=costs,
        corridor=yearly["corridor"],
        allowance=left[:, :-1],
        allowance_change=np.diff(left, axis=1),
    )
    periods = (cells.years[examples], maturity[examples], cells.section[examples])
    valued = GuaranteedLives(some.valued.rates, costs, some.valuation_rate, some.issue_age, *periods)
    ends = np.rint(12 * np.minimum(cells.years, maturity)).astype(np.int64)
    policies = policy_records(
        plan,
        block,
        life=life,
        first_due=np.maximum(block.duration_months, 0) + block.premium_paid,
        premiums_end=12 * block.premium_years,
        matures=12 * maturity,
        balance=cells.balance / block.count,
        adjustment=cells.adjustment / block.count,
        units=cells.units / block.count,
        section=cells.section,
        guarantee_ends=ends,
        limited_until=plan.behaviour.limits.secondary_guarantee * (ends if guarantee else 12 * maturity),
        **more,
    )
    return MonthlyTables(policies, _years(plan, terms, count), lives, reserve_factors(terms, valued))


def _years(plan: UniversalPlan, guarantee: Guarantee, count: int) -> Records:
    lapses = plan.behaviour.base_lapses
    if lapses is None:
        raise ValueError("Universal life needs base lapse rates by policy year.")
    by_year = {name: yearly / 12 for name, yearly in plan.yearly_flows.items()} | {
        "load": plan.loads,
        "commission": plan.commissions,
        "withdrawal_share": _monthly(plan.withdrawals.shares),
        "base_lapse": lapses,
        "usual_lapses": _monthly(lapses),
        "base_suspension": plan.base_suspensions,
        "charge": plan.surrender_charges,
        "charge_change": plan.year_end_charges - plan.surrender_charges,
    }
    in_full = {name: by_policy_year(values, count) for name, values in by_year.items()}
    return records(**in_full, **monthly_terms(guarantee, count))
