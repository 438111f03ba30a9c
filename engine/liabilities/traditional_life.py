"""Whole life, endowment and term insurance, with or without dividends.

In each step, in this order: the dividend rate may be reset; premiums come in; deaths are paid; dividends go
to the survivors; and then lapses, the shock at the end of a level term and maturities leave.

Paid-up additions are further cover, which each anniversary's dividend may buy. They are a policy's only
amount that a scenario changes.

No scenario changes reserves or cash values (Tulin and Deakins, section I.B). reserves.py gives their terminal
values. The timing within a step is Adequa's own convention.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import ratio
from adequa.engine.lanes import Lanes, Rows, Table, each, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.liabilities.at_risk import record_at_risk
from adequa.engine.liabilities.behaviour import (
    Rates,
    Rules,
    lapsing,
    renew_crediting,
    start_crediting,
)
from adequa.engine.liabilities.cells import by_profile, live_records
from adequa.engine.liabilities.lapses import deteriorated, lapse_rate
from adequa.engine.liabilities.plan import (
    Expenses,
    Setting,
    record_balances,
    record_exits,
    record_issue,
    record_premium,
    record_rates,
    record_upkeep,
)
from adequa.engine.liabilities.traditional_tables import (
    TraditionalPlan,
    TraditionalPolicies,
    additions_by_step,
    cover_by_step,
    is_limited,
    last_level_months,
    terms_by_step,
)


class _Schedule(NamedTuple):
    """`additions` is by [step, life], and has no rows for a plan that neither holds nor buys any."""

    policies: Records
    terms: Records
    lives: Records
    additions: Records
    buys_additions: bool
    additions_participate: bool
    rules: Rules
    expenses: Expenses
    participating: bool
    maturity: float
    tax_share: float


_ADDITIONS = records(
    **dict.fromkeys("cash_value reserve price scale base_reserve own_reserve share_after".split(), 0.0),  # noqa: SIM905
    anniversary=False,
).dtype


class TraditionalLife(Product):
    def __init__(self, plan: TraditionalPlan, block: TraditionalPolicies, setting: Setting):
        timeline, self._behaviour = setting.timeline, plan.behaviour
        longest = block.valued.by_life.shape[1]
        if plan.endowment:
            longest = np.minimum(longest, block.valued.closing_year + 1)
        block = replace(block, term_years=np.minimum(block.term_years, longest))
        keys = (
            block.guarantee_months,
            last_level_months(plan, block),
            block.term_years * is_limited(plan, block),
        )
        terms, term = by_profile(block, keys, timeline, partial(terms_by_step, plan))
        periods = (block.term_years, block.premium_years, block.premium_paid)
        basis = (block.deaths.life, block.valued.life, block.guaranteed_rate, block.cash_value_rate)
        life_keys = (*periods, *basis, block.cash_values.row, block.addition_values.row)
        lives, life = by_profile(block, life_keys, timeline, partial(cover_by_step, plan))

        face, today = block.face_amount, lives[0, life]
        cash_value, reserve = face * today["cash_value"], face * today["reserve"]
        additions = np.empty((0, 0), _ADDITIONS)
        if plan.buys_additions or block.additions.any():
            additions = by_profile(block, life_keys, timeline, partial(additions_by_step, plan))[0]
            cash_value += block.additions * additions["cash_value"][0, life]
            reserve += block.additions * additions["reserve"][0, life]
        self.opening = setting.opening(block, cash_value, reserve)
        self.live_records = live_records(lives, life)
        self._schedule = _Schedule(
            block.policies(
                term=term, life=life, face=face / block.count, added=block.additions / block.count
            ),
            terms,
            lives,
            additions,
            plan.buys_additions,
            plan.additions_participate,
            self._behaviour.rules(setting),
            plan.expenses,
            plan.participating,
            float(plan.endowment),
            setting.tax_share,
        )

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        cells = len(self._schedule.policies)
        rates = self._behaviour.rates(books, cells)
        counts, mortality = table(books.packs, cells), table(books.packs, cells, 1.0)
        additions, advance = table(books.packs, cells * bool(len(self._schedule.additions))), pinned(_advance)
        return lambda step: advance(step, self._schedule, rates, counts, mortality, additions, ledger)


@formula
def _pay_claims(ledger: Rows, life: np.void, face: float, count: Lanes, mortality: Lanes) -> Lanes:
    """death benefits = policies * face * min(mortality multiple * claims, 1). Returns the survivors."""
    ledger[Line.DEATH_BENEFITS] += count * lesser(mortality * life["claims"], 1.0) * face
    return count - count * lesser(mortality * life["death_rate"], 1.0)


@formula
def _pay_dividends(
    ledger: Rows, policy: np.void, term: np.void, life: np.void, count: Lanes, rate: Lanes
) -> None:
    """dividends = survivors * face * ((dividend rate - valuation rate) * reserve + scale) * years covered.

    The reserve is the closing one for 1 of face. A scale plus an amount that follows interest rates is the
    form that Tulin and Deakins suggest in section I.B.
    """
    yearly = (rate - policy["guaranteed_rate"]) * life["reserve"] + term["dividend"]
    ledger[Line.POLICYHOLDER_DIVIDENDS] += count * yearly * (policy["face"] * life["covered_years"])


@formula
def _share_in_surplus(
    schedule: _Schedule,
    ledger: Rows,
    step: int,
    policy: np.void,
    count: Lanes,
    deaths: Lanes,
    added: Lanes,
    rate: Lanes,
) -> Lanes:
    """One policy's additions after the step. Those that are held get (dividend rate - valuation rate) on
    their reserve. If dividends buy more, that is on the anniversary, with its values:

        bought = (face * scale + (dividend rate - valuation rate) * reserve) / cash value of 1
    """
    values, excess = schedule.additions[step, policy["life"]], rate - policy["guaranteed_rate"]
    sharing = added if schedule.additions_participate else each(0.0)
    if not schedule.buys_additions:
        years = schedule.lives[step, policy["life"]]["covered_years"]
        ledger[Line.POLICYHOLDER_DIVIDENDS] += count * sharing * excess * (values["reserve"] * years)
        return added
    if not values["anniversary"]:
        return added
    reserve = policy["face"] * values["base_reserve"] + sharing * values["own_reserve"]
    bought = ratio(policy["face"] * values["scale"] + excess * reserve, each(values["price"]))
    ledger[Line.DEATH_BENEFITS] += deaths * values["share_after"] * bought
    return added + bought


@formula
def _pay_maturities(ledger: Rows, amount: Lanes, early: float) -> None:
    """Pay maturities `early` years before the step's end."""
    ledger[Line.MATURITY_BENEFITS] += amount
    ledger[Line.EARLY_CASH] -= amount * early


@lane_kernel
def _advance(
    step: int,
    schedule: _Schedule,
    rates: Rates,
    counts: Table,
    multiples: Table,
    additions: Table,
    ledgers: Table,
) -> None:
    """Move every cell through one step.

        premiums           = policies * annual premium of one * the share due
        survivors          = policies * (1 - min(mortality multiple * death rate, 1))
        lapsed             = 1 - (1 - yearly lapse rate)^h * (1 - shock) * the share that stays at a reset
        surrender benefits = survivors * lapsed * face * closing cash value for 1 of face
        closing policies   = survivors * (1 - lapsed), which all mature when the cover ends

    The lapse formula sees no surrender charge. Its gap is the market rate less the dividend rate, or 0
    without dividends. Expenses on the fund are on the opening reserve. Paid-up additions join the face
    amount, with their own values. A dividend that buys them is no cash flow: it raises the reserve.
    """
    rules, expenses, years = schedule.rules, schedule.expenses, 1 / schedule.rules.steps_per_year
    has_additions = len(schedule.additions) > 0
    for pack in range(len(ledgers)):
        ledger, prices = rows(ledgers, pack), rows(rates.prices, pack)[step]
        market = rows(rates.market.closing, pack)[step]
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term, life = schedule.terms[step, policy["term"]], schedule.lives[step, policy["life"]]
            if not life["live"]:
                continue
            face, added = policy["face"], each(policy["added"])
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count = each(policy["count"])
                if policy["issued"]:
                    record_issue(ledger, count, face, prices, expenses)
            else:
                count, before = rows(counts, pack)[cell], schedule.lives[step - 1, policy["life"]]
                reserve = count * (face * before["reserve"])
                if has_additions:
                    added = rows(additions, pack)[cell]
                    reserve += count * added * schedule.additions[step - 1, policy["life"]]["reserve"]
                record_upkeep(ledger, count, reserve, prices, expenses, life["covered_years"])
                if life["premium"] > 0:
                    premium = count * (policy["premium"] * life["premium"])
                    record_premium(ledger, premium, life["commission"], expenses, 0.0)
                    ledger[Line.EARLY_CASH] += premium * life["premium_early"]
                mortality = rows(multiples, pack)[cell] if rules.selection > 0 else each(1.0)
                deaths = count * lesser(mortality * life["claims"], 1.0)
                at_risk = each(face * (1 - life["cash_value"]))
                if has_additions:
                    ledger[Line.DEATH_BENEFITS] += deaths * added
                    at_risk += added * (1 - schedule.additions[step, policy["life"]]["cash_value"])
                record_at_risk(ledger, cell, count * (life["covered_years"] / years), deaths, at_risk)
                count = _pay_claims(ledger, life, face, count, mortality)

                dividend_rate, unshocked = market, each(1.0)
                if schedule.participating:
                    unshocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                    dividend_rate = rows(rates.credited, pack)[cell]
                    if not schedule.buys_additions:
                        _pay_dividends(ledger, policy, term, life, count, dividend_rate)
                    if has_additions:
                        added = _share_in_surplus(
                            schedule, ledger, step, policy, count, deaths, added, dividend_rate
                        )

                gap, guaranteed = market - dividend_rate, policy["guaranteed_rate"]
                yearly = lapse_rate(rules.lapses, term["base_lapse"], gap, each(0.0), guaranteed, False)
                yearly = lesser(yearly, term["most_lapses"])
                if schedule.participating:
                    record_rates(ledger, count * (face * life["reserve"]), dividend_rate, market, yearly)
                lapsed = lapsing(rules, step, yearly, unshocked * (1 - term["shock"]))
                ledger[Line.SURRENDER_BENEFITS] += count * lapsed * (face * life["cash_value"])
                if has_additions:
                    value = schedule.additions[step, policy["life"]]["cash_value"]
                    ledger[Line.SURRENDER_BENEFITS] += count * lapsed * added * value
                record_exits(ledger, deaths, count * lapsed, prices, expenses)
                count -= count * lapsed
                if rules.selection > 0:
                    rows(multiples, pack)[cell] = deteriorated(
                        mortality, lapsed, term["usual_lapses"], rules.selection
                    )
                if life["ends"]:
                    _pay_maturities(
                        ledger, count * (face * schedule.maturity + added), years - life["covered_years"]
                    )
                    count = each(0.0)

            rows(counts, pack)[cell] = count
            cash_value, reserve = count * (face * life["cash_value"]), count * (face * life["reserve"])
            if has_additions:
                values, rows(additions, pack)[cell] = schedule.additions[step, policy["life"]], added
                cash_value += count * added * values["cash_value"]
                reserve += count * added * values["reserve"]
            record_balances(ledger, count, cash_value, reserve, schedule.tax_share)
        # Surrenders get the cash value of the step's end, so they are paid then.
        paid_early = ledger[Line.DEATH_BENEFITS] + ledger[Line.POLICYHOLDER_DIVIDENDS]
        ledger[Line.EARLY_CASH] -= rules.lag * paid_early
