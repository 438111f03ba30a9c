"""Whole life, endowment and term insurance, with or without dividends.

In each step, in this order: the dividend rate may be reset; premiums come in; deaths are paid; dividends go
to the survivors; and then lapses, the shock at the end of a level term and maturities leave.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import lane_kernel
from adequa.engine.compounding import step_rate
from adequa.engine.lanes import Table, each, greater, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.liabilities.behaviour import Behaviour, Rates, Rules, renew_crediting, start_crediting
from adequa.engine.liabilities.lapses import deteriorated, lapse_rate
from adequa.engine.liabilities.plan import (
    Cells,
    Expenses,
    Lives,
    Setting,
    record_balances,
    record_premium,
    record_rates,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock, profiles
from adequa.engine.reserves import Cover, cash_values, crvm_reserves, net_level_reserves


@dataclass(frozen=True, eq=False)
class TraditionalPlan:
    """An `endowment` pays its face at the end of the term, and so does whole life when its table ends.

    Term insurance may go on for `len(renewal_premiums)` years, at those multiples of the level premium.
    If `participating`, the credited rate is the dividend rate: its excess over the valuation rate is paid
    on the reserve, together with `dividends`, which are yearly for 1 of face, by policy year.
    """

    behaviour: Behaviour
    expenses: Expenses
    commissions: Floats
    premium_frequency: int
    endowment: bool
    renewal_premiums: Floats
    participating: bool
    dividends: Floats
    reserve: Literal["crvm", "net_level", "cash_value"]


@dataclass(frozen=True, eq=False)
class TraditionalPolicies:
    """Amounts are totals of a cell. `cash_value_rate` is the nonforfeiture rate, or None for no cash values."""

    cells: Cells
    valued: Lives
    face_amount: Floats
    annual_premium: Floats
    term_years: Ints
    premium_years: Ints
    dividend_rate: Floats
    valuation_rate: Floats
    cash_value_rate: Floats | None


class _Schedule(NamedTuple):
    policies: Records
    terms: Records
    rules: Rules
    expenses: Expenses
    participation: float
    tax_share: float


class TraditionalLife(Product):
    def __init__(self, plan: TraditionalPlan, block: TraditionalPolicies, setting: Setting):
        cells, behaviour, timeline = block.cells, plan.behaviour, setting.timeline
        keys = (
            cells.lives.life,
            block.valued.life,
            block.term_years,
            block.premium_years,
            block.valuation_rate,
        )
        one, profile = profiles(*keys, cells.duration_months)
        clock, death_rates, valued = (
            PolicyClock(cells.duration_months[one], timeline),
            cells.lives.of(one),
            block.valued.of(one),
        )
        level_years = np.minimum(block.term_years[one], valued.shape[1])
        ends = np.maximum(12 * (level_years + len(plan.renewal_premiums)), clock.duration + 1)

        cover = Cover(
            valued,
            block.valuation_rate[one],
            level_years,
            block.premium_years[one],
            np.full(len(one), float(plan.endowment)),
        )
        cash_value = np.zeros(clock.elapsed.shape)
        if block.cash_value_rate is not None:
            values = cash_values(
                Cover(valued, block.cash_value_rate[one], level_years, cover.premium_years, cover.maturity)
            )
            cash_value = clock.between(values[:, :-1], values[:, 1:]) * (clock.elapsed <= 12 * level_years)
        reserve = np.maximum(cash_value, _reserves(plan, cover, clock, ends))

        year = np.arange(valued.shape[1])
        renewal = np.append(plan.renewal_premiums, 0.0)[
            np.clip(year - level_years[:, None], 0, len(plan.renewal_premiums))
        ]
        multiple = np.where(year < level_years[:, None], year < block.premium_years[one, None], renewal)
        covered = np.where(12 * year < ends[:, None], death_rates, 0.0)
        terms = _premiums(plan, clock, multiple, covered)
        last = np.minimum(
            ends, 12 * np.argmax(np.column_stack([covered >= 1, np.ones(len(one))]), axis=1) + 12
        )
        first_reset = behaviour.first_resets(clock.duration, np.zeros(len(one)))
        never_charged, shock_month = (
            np.zeros(reserve.shape, bool),
            12 * level_years * bool(len(plan.renewal_premiums)),
        )
        # The shock comes before the first higher premium, so it falls in the level term's last month.
        terms |= behaviour.terms(setting, clock, first_reset, never_charged, shock_month - 1)
        schedule_terms = records(
            **terms,
            live=(clock.elapsed - clock.running * timeline.months < np.maximum(last, clock.duration + 1))
            & (clock.step >= clock.first_step),
            running=clock.running,
            covered_years=np.clip(ends - clock.elapsed + timeline.months, 0, timeline.months) / 12,
            ends=clock.includes(ends - 1),
            maturity_early=(clock.elapsed - ends) / 12,
            maturity=float(plan.endowment),
            death_rate=clock.decrement(covered),
            dividend=clock.average(plan.dividends),
            cash_value=np.where(
                clock.elapsed > ends, float(plan.endowment) * (block.cash_value_rate is not None), cash_value
            ),
            reserve=np.where(clock.elapsed > ends, float(plan.endowment), reserve),
        )
        issued = cells.duration_months <= 0
        policies = records(
            profile=profile,
            count=cells.count,
            issued=issued,
            face=block.face_amount / cells.count,
            premium=block.annual_premium / cells.count,
            credited_rate=block.dividend_rate if plan.participating else block.valuation_rate,
            guaranteed_rate=block.valuation_rate,
        )
        in_force = block.face_amount * ~issued
        self.opening = setting.opening(
            cells.count * ~issued, in_force * cash_value[0, profile], in_force * reserve[0, profile]
        )
        self.live_records = int(schedule_terms["live"][1:].sum(axis=0)[profile].sum())
        self._behaviour = behaviour
        rules = behaviour.rules(setting)
        self._schedule = _Schedule(
            policies, schedule_terms, rules, plan.expenses, float(plan.participating), setting.tax_share
        )

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        schedule, count = self._schedule, len(self._schedule.policies)
        rates, in_force, mortality = (
            self._behaviour.rates(books, count),
            table(books.packs, count),
            table(books.packs, count),
        )
        return lambda step: _advance(
            step, schedule, rates, in_force, mortality, books.economy.price_index, ledger
        )


def _reserves(plan: TraditionalPlan, cover: Cover, clock: PolicyClock, ends: Ints) -> Floats:
    """For 1 of face: the terminal reserves interpolated, and the net premium that is paid but not yet earned.

    After the level term, the net premium is each year's cost of insurance.
    """
    if plan.reserve == "cash_value":
        return np.zeros(clock.elapsed.shape)
    reserves = crvm_reserves(cover) if plan.reserve == "crvm" else net_level_reserves(cover)
    year = np.arange(cover.death_rates.shape[1])
    level = year < cover.benefit_years[:, None]
    net_premium = np.where(year == 0, reserves.first_premium[:, None], reserves.renewal_premium[:, None])
    net_premium = np.where(
        level,
        net_premium * (year < cover.premium_years[:, None]),
        cover.death_rates / (1 + cover.interest[:, None]),
    )
    unearned = -clock.elapsed % (12 // plan.premium_frequency) / 12
    terminal = clock.between(reserves.terminal[:, :-1] * level, reserves.terminal[:, 1:] * level)
    return np.maximum(terminal + unearned * clock.closing(net_premium), 0.0) * (clock.elapsed <= ends)


def _premiums(
    plan: TraditionalPlan, clock: PolicyClock, multiple: Floats, death_rates: Floats
) -> dict[str, Floats]:
    """The share of a year's premium due from those alive at the start of the step, its timing and commission."""
    premium, commission, early = (np.zeros(clock.elapsed.shape) for _ in range(3))
    alive, monthly_survival = clock.running / plan.premium_frequency, (1 - death_rates) ** (1 / 12)
    level = clock.at(multiple, clock.elapsed - clock.timeline.months)
    for month in clock.months():
        # Those who will leave at the end of a level term pay no higher premium.
        stays = np.where((level == 1) & (clock.at(multiple, month) > 1), 1 - plan.behaviour.shock, 1.0)
        due = alive * stays * clock.at(multiple, month) * (month % (12 // plan.premium_frequency) == 0)
        premium += due
        commission += due * clock.at(plan.commissions, month)
        early += due * (clock.elapsed - month) / 12
        alive = alive * clock.at(monthly_survival, month)
    weight = np.maximum(premium, 1e-300)
    return {"premium": premium, "commission": commission / weight, "premium_early": early / weight}


@lane_kernel
def _advance(
    step: int,
    schedule: _Schedule,
    rates: Rates,
    counts: Table,
    multiples: Table,
    price_index: Table,
    books: Table,
) -> None:
    rules, expenses, years = schedule.rules, schedule.expenses, 1 / schedule.rules.steps_per_year
    for pack in range(len(books)):
        ledger, market, prices = (
            rows(books, pack),
            rows(rates.market.closing, pack)[step],
            rows(price_index, pack)[step],
        )
        mortality = rows(multiples, pack)
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term, face = schedule.terms[step, policy["profile"]], policy["face"]
            if not term["live"]:
                continue
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, mortality[cell] = each(policy["count"]), each(1.0)
                if policy["issued"]:
                    ledger[Line.EXPENSES] += (
                        count * prices * (expenses.at_issue + expenses.at_issue_of_face * face)
                    )
            else:
                count = rows(counts, pack)[cell]
                shocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                dividend_rate = rows(rates.credited, pack)[cell]
                record_upkeep(
                    ledger, count, count * (face * term["reserve"]), prices, expenses, term["covered_years"]
                )
                if term["premium"] > 0:
                    premium = count * (policy["premium"] * term["premium"])
                    record_premium(ledger, premium, term["commission"], expenses, term["premium_early"])

                multiple = mortality[cell] if rules.selection > 0 else each(1.0)
                deaths = count * lesser(multiple * term["death_rate"], 1.0)
                ledger[Line.DEATH_BENEFITS] += deaths * face
                # Claims are paid at the end of the month of death.
                ledger[Line.EARLY_CASH] -= deaths * (face * (years - 1 / 12) / 2)
                count -= deaths
                if schedule.participation > 0:
                    dividend = (dividend_rate - policy["guaranteed_rate"]) * term["reserve"] + term[
                        "dividend"
                    ]
                    ledger[Line.POLICYHOLDER_DIVIDENDS] += count * dividend * (face * term["covered_years"])

                gap = (market - dividend_rate) * schedule.participation
                yearly = lapse_rate(
                    rules.lapses, term["base_lapse"], gap, each(0.0), policy["guaranteed_rate"], False
                )
                if schedule.participation > 0:
                    record_rates(ledger, count * (face * term["reserve"]), dividend_rate, market, yearly)
                staying = (
                    (1.0 - step_rate(yearly, rules.steps_per_year)) * (1.0 - shocked) * (1 - term["shock"])
                )
                lapsed = greater(1.0 - staying, term["forced"])
                ledger[Line.SURRENDER_BENEFITS] += count * lapsed * (face * term["cash_value"])
                count -= count * lapsed
                if rules.selection > 0:
                    mortality[cell] = deteriorated(multiple, lapsed, term["usual_lapses"], rules.selection)
                if term["ends"]:
                    ledger[Line.MATURITY_BENEFITS] += count * (face * term["maturity"])
                    ledger[Line.EARLY_CASH] -= count * (face * term["maturity"] * term["maturity_early"])
                    count = each(0.0)

            rows(counts, pack)[cell] = count
            record_balances(
                ledger,
                count,
                count * (face * term["cash_value"]),
                count * (face * term["reserve"]),
                schedule.tax_share,
            )
