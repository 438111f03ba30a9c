"""The terms of whole life, endowment and term insurance, and their values that no scenario changes."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.liabilities.behaviour import (
    Behaviour,
    SensitiveCells,
)
from adequa.engine.liabilities.cells import Fields, Lives
from adequa.engine.liabilities.lapses import LONG_TERM_YEARS, MOST_LATE_IN_TERM
from adequa.engine.liabilities.plan import (
    Expenses,
    per_unit,
)
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.liabilities.stated_values import StatedValues
from adequa.engine.reserves import Cover, cash_values, crvm_reserves, net_level_reserves


@dataclass(frozen=True, eq=False)
class TraditionalPlan:
    """An `endowment` has cash values, and pays its face at the end of its term or its valuation table.

    Term insurance may go on for `len(renewal_premiums)` years, at those multiples of the level premium.
    If `participating`, the credited rate is the dividend rate: its excess over the valuation rate is paid
    on the reserve, together with `dividends`, which are yearly for 1 of face, by policy year. They are paid
    in cash, unless the plan `buys_additions` with them.
    """

    behaviour: Behaviour
    expenses: Expenses
    commissions: Floats
    premium_frequency: int
    endowment: bool
    renewal_premiums: Floats
    participating: bool
    dividends: Floats
    buys_additions: bool
    additions_participate: bool
    reserve: Literal["crvm", "net_level", "cash_value"]


@dataclass(frozen=True, eq=False)
class TraditionalPolicies(SensitiveCells):
    """The guaranteed rate is the valuation rate. A policy with no premium years is paid up.

    `additions` is the face amount of paid-up additions, and `addition_values` are their cash values.
    """

    valued: Lives
    face_amount: Floats
    term_years: Ints
    cash_value_rate: Floats
    cash_values: StatedValues
    additions: Floats
    addition_values: StatedValues


def is_limited(plan: TraditionalPlan, block: TraditionalPolicies) -> Flags:
    """Whether New York's rule for level term holds, so that the cover is not renewed."""
    return np.asarray(plan.behaviour.limits.term & (block.term_years >= LONG_TERM_YEARS))


def _renewal_years(plan: TraditionalPlan, block: TraditionalPolicies) -> Ints:
    short = plan.behaviour.limits.no_renewals & (block.term_years < LONG_TERM_YEARS)
    return np.where(is_limited(plan, block) | short, 0, len(plan.renewal_premiums))


def last_level_months(plan: TraditionalPlan, block: TraditionalPolicies) -> Ints:
    """The shock comes at its end, before the first higher premium. It is -1 if the cover is not renewed."""
    return 12 * block.term_years * (_renewal_years(plan, block) > 0) - 1


def terms_by_step(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> Fields:
    shared = plan.behaviour.terms(block, clock, last_level_months(plan, block))
    last_third = is_limited(plan, block) & ~clock.mostly_before(8 * block.term_years)
    most_lapses = np.where(last_third, min(plan.behaviour.lapses.multiplier, 1) * MOST_LATE_IN_TERM, 1.0)
    return {**shared, "dividend": clock.average(plan.dividends), "most_lapses": most_lapses}


def cover_by_step(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> Fields:
    """Deaths, premiums, the cash value and the reserve by [step, cell], for 1 of face amount.

    `covered_years` is the part of the step before the cover ends. From then on, the cash value and the
    reserve are the maturity benefit. Before then, reserve = max(formula reserve, cash value).
    """
    years, months = block.term_years + _renewal_years(plan, block), clock.timeline.months
    death_rates = block.deaths.rates
    death_rates = death_rates * (np.arange(death_rates.shape[1]) < years[:, None])
    death_rate, ends = clock.decrement(death_rates), clock.reaches(12 * years)

    cash_value, reserve = _balances(plan, block, clock)
    return {
        "live": clock.live_until(ends | (death_rate >= 1)),
        "ends": ends,
        "covered_years": np.clip(12 * years - (clock.elapsed - months), 0, months) / 12,
        "death_rate": death_rate,
        **_premiums_and_claims(plan, block, death_rates, clock),
        "cash_value": cash_value,
        "reserve": reserve,
    }


def _valued_cover(plan: TraditionalPlan, block: TraditionalPolicies) -> Cover:
    paying, maturity = np.maximum(block.premium_years, 1), np.full(len(block.count), float(plan.endowment))
    return Cover(block.valued.rates, block.guaranteed_rate, block.term_years, paying, maturity)


def _balances(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> tuple[Floats, Floats]:
    """The cash value and the reserve, for 1 of face amount."""
    cover, ended = (
        _valued_cover(plan, block),
        clock.elapsed >= 12 * (block.term_years + _renewal_years(plan, block)),
    )
    cash_value = _cash_values(block, cover, clock) if plan.endowment else np.zeros(ended.shape)
    reserve = cash_value if plan.reserve == "cash_value" else _reserves(plan, block, cover, clock)
    reserve = np.maximum(reserve, cash_value)
    return np.where(ended, cover.maturity, cash_value), np.where(ended, cover.maturity, reserve)


def additions_by_step(plan: TraditionalPlan, block: TraditionalPolicies, clock: PolicyClock) -> Fields:
    """By [step, cell], for 1 of paid-up additions: the closing cash value and reserve, and the anniversary.

    Both are the value of the benefits: at the cash value rate, unless it is stated, and at the valuation
    rate. Additions are bought at the cash value of the anniversary, where the step has one. `share_after` is
    the part of the step that follows it.
    """
    cover, months = _valued_cover(plan, block), clock.timeline.months
    values = block.addition_values.in_place_of(replace(cover, interest=block.cash_value_rate).benefits())
    reserves = values if plan.reserve == "cash_value" else np.maximum(cover.benefits(), values)
    then = copy(clock)
    then.elapsed = clock.elapsed // 12 * 12

    def at(when: PolicyClock, terminal: Floats) -> Floats:
        return np.where(when.elapsed >= 12 * block.term_years, 1.0, _through_the_year(terminal, when))

    return {
        "cash_value": at(clock, values),
        "reserve": at(clock, reserves),
        "price": at(then, values),
        "scale": then.closing(plan.dividends),
        "base_reserve": _balances(plan, block, then)[1],
        "own_reserve": at(then, reserves),
        "share_after": (clock.elapsed - then.elapsed) / months * (then.elapsed < 12 * block.term_years),
        "anniversary": clock.includes(then.elapsed - 1) & (then.elapsed <= 12 * block.term_years),
    }


def _with_paid_up(block: TraditionalPolicies, cover: Cover, terminal: Floats) -> Floats:
    """For a paid-up policy a terminal value is the present value of its benefits from the start."""
    paid_up = block.premium_years == 0
    return np.where(paid_up[:, None], cover.benefits(), terminal) if paid_up.any() else terminal


def _through_the_year(terminal: Floats, clock: PolicyClock) -> Floats:
    """Terminal values V, interpolated: (1 - s) * V(t) + s * V(t + 1), at the share s of the policy year."""
    return clock.between(terminal[:, :-1], terminal[:, 1:])


def _cash_values(block: TraditionalPolicies, cover: Cover, clock: PolicyClock) -> Floats:
    """The company's own cash values, or else the Standard Nonforfeiture Law's least at the cash value
    rate."""
    cover = replace(cover, interest=block.cash_value_rate)
    least = _with_paid_up(block, cover, cash_values(cover))
    return _through_the_year(block.cash_values.in_place_of(least), clock)


def _reserves(plan: TraditionalPlan, block: TraditionalPolicies, cover: Cover, clock: PolicyClock) -> Floats:
    """The interpolated terminal reserve, and the net premium that is paid but not yet earned.

        reserve = (1 - s) * V(t) + s * V(t + 1) + P * months to the next instalment / 12

    V is the CRVM or net level terminal reserve, s the share of the policy year gone, and P its net premium.
    After the level term P is the year's cost of insurance, q / (1 + i). No deficiency reserve is held.
    """
    reserves = crvm_reserves(cover) if plan.reserve == "crvm" else net_level_reserves(cover)
    year = np.arange(cover.death_rates.shape[1])
    net_premium = np.where(year == 0, reserves.first_premium[:, None], reserves.renewal_premium[:, None])
    net_premium = np.where(
        year < block.term_years[:, None],
        net_premium * (year < block.premium_years[:, None]),
        cover.death_rates / (1 + cover.interest[:, None]),
    )
    months_apart = 12 // plan.premium_frequency
    unearned_months = -clock.elapsed % months_apart
    unearned_months[0] += months_apart * block.premium_paid
    terminal = _through_the_year(_with_paid_up(block, cover, reserves.terminal), clock)
    return terminal + unearned_months / 12 * clock.closing(net_premium)


def _premiums_and_claims(
    plan: TraditionalPlan, block: TraditionalPolicies, death_rates: Floats, clock: PolicyClock
) -> Fields:
    """For each policy in force at the start of the step: the share of a year's premium, and the claims.

    They are sums over the step's months. `alive` is the chance of reaching the month, and `gone` is the shock
    lapse if the level term ended earlier in the step, and otherwise 0:

        premium = sum of alive * (1 - gone) * share due * multiple of the level premium
        claims  = sum of alive * monthly death rate * (1 - gone * (1 - selection))

    So those who left pay and claim nothing, and those who stay have the deaths that selection leaves them.
    `premium_early` is what is kept of 1 of premium after its costs, times the years to the step's end.
    """
    renewal_year = np.arange(death_rates.shape[1]) - block.term_years[:, None]
    renewal = np.append(plan.renewal_premiums, 0.0).take(renewal_year, mode="clip")
    renewal *= renewal_year < _renewal_years(plan, block)[:, None]
    multiple = np.where(
        renewal_year < 0, renewal_year < (block.premium_years - block.term_years)[:, None], renewal
    )
    last_level_month, monthly_deaths = last_level_months(plan, block), 1 - (1 - death_rates) ** (1 / 12)
    shock = clock.includes(last_level_month) * plan.behaviour.shock

    premium, commission, early, claims = np.zeros((4, *clock.elapsed.shape))
    alive = clock.running.astype(float)
    for month, share in clock.instalments(plan.premium_frequency, block.premium_paid):
        gone, deaths = shock * (month > last_level_month), alive * clock.at(monthly_deaths, month)
        due = alive * (1 - gone) * share * clock.at(multiple, month)
        paid_on_it = due * clock.at(plan.commissions, month)
        premium += due
        commission += paid_on_it
        early += (due - paid_on_it - due * plan.expenses.of_premium) * (clock.elapsed - month) / 12
        claims += deaths * (1 - gone * (1 - plan.behaviour.selection))
        alive -= deaths
    return {
        "premium": premium,
        "commission": per_unit(commission, premium),
        "premium_early": per_unit(early, premium),
        "claims": claims,
    }
