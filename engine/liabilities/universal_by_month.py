"""Universal life with a secondary guarantee or an indexed account, which is followed month by month.

Whether a guarantee holds, and which segment ends, turn on the month. So whatever the step, each month has the
order of universal_life.py, and then the segment that ends is credited. Rates are reset once in a step.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Records
from adequa.engine.books import Books, Product
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import ratio, step_factor, step_rate
from adequa.engine.lanes import Lanes, Rows, Table, anywhere, each, greater, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.at_risk import record_at_risk
from adequa.engine.liabilities.behaviour import Rates, renew_crediting, start_crediting
from adequa.engine.liabilities.cells import Fields, by_profile
from adequa.engine.liabilities.guarantee_reserve import guarantee_reserve
from adequa.engine.liabilities.lapses import GUARANTEED_AFTER_YEARS, deteriorated
from adequa.engine.liabilities.plan import (
    Setting,
    record_balances,
    record_exits,
    record_premium,
    record_rates,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.liabilities.secondary_guarantee import ROUNDING, Guarantee, Guaranteed, after_charges
from adequa.engine.liabilities.universal_contract import (
    Contract,
    UniversalPlan,
    UniversalPolicies,
    contract_of,
    death_benefit,
    deductions,
    open_cell,
    opening_cash_values,
    reactions,
    surrender,
    surrender_charge,
    withdraw,
)
from adequa.engine.liabilities.universal_segments import (
    SLOTS,
    IndexedAccount,
    IndexRun,
    Segments,
    allocate,
    credits_due,
    empty_segments,
    held_share,
    opening_slots,
    opening_values,
)
from adequa.engine.liabilities.universal_tables import MonthlyTables, monthly_tables


class _Schedule(NamedTuple):
    """`steps` is by [step, profile], and `slots` holds one policy's opening segments by [cell, slot]."""

    tables: MonthlyTables
    steps: Records
    slots: Floats
    contract: Contract
    months: int
    months_apart: int
    shock_month: int
    shock: float
    most_lapses: float
    lapse_share: float
    catch_up: bool
    indexed: bool
    indexed_share: float


class _State(NamedTuple):
    """Amounts are those of one policy. `balance` is its guarantee's, and `segments` has a row for each
    slot."""

    in_force: Table
    fund: Table
    face: Table
    balance: Table
    paying: Table
    mortality: Table
    segments: Table


class UniversalByMonth(Product):
    def __init__(
        self,
        plan: UniversalPlan,
        block: UniversalPolicies,
        setting: Setting,
        guarantee: tuple[Guarantee, Guaranteed] | None,
        account: IndexedAccount | None,
    ):
        timeline, self._behaviour, self._account = setting.timeline, plan.behaviour, account
        steps, profile = by_profile(block, (block.guarantee_months,), timeline, partial(_steps, plan))
        first_step = PolicyClock(block.duration_months, timeline).first_step
        tables = monthly_tables(plan, block, guarantee, profile=profile, first_step=first_step)
        policies, contract = tables.policies, contract_of(plan, setting)
        slots, due = np.zeros((0, SLOTS)), np.zeros(len(policies))
        if account:
            indexed = account.shares_today * policies["fund"]
            indexed += account.share * policies["deposit"] * (1 - contract.first_load)
            shares = opening_slots(
                block.duration_months, first_step * timeline.months, plan.premium_frequency
            )
            slots, in_force = indexed[:, None] * shares, block.count * ~block.issued
            self._indexed_funds = (in_force[:, None] * slots).sum(axis=0)
            due = in_force * (slots * opening_values(account.terms)).sum(axis=1)
            self.opening_hedge = held_share(account.terms) * float(due.sum())
        self._schedule = _Schedule(
            tables,
            steps,
            slots,
            contract,
            timeline.months,
            months_apart=12 // plan.premium_frequency,
            shock_month=12 * plan.behaviour.charge_years,
            shock=float(plan.behaviour.shock),
            most_lapses=plan.most_lapses,
            lapse_share=float(guarantee[0].lapse_share if guarantee else 1),
            catch_up=bool(guarantee and guarantee[0].catch_up),
            indexed=account is not None,
            indexed_share=float(account.share if account else 0),
        )
        cash_value = opening_cash_values(plan, block, policies, steps["closing_charge"][0, profile])
        reserves = table(1, len(policies))
        _opening_reserves(
            self._schedule, (block.account_value - cash_value) / block.count, due / block.count, reserves
        )
        self.opening = setting.opening(block, cash_value, block.count * reserves[0, :, 0])
        months_left = np.clip(
            policies["matures"] - np.maximum(block.duration_months, 0), 1, 12 * timeline.years
        )
        self.live_records = int(np.ceil(months_left / timeline.months).sum())

    def start(self, books: Books, ledger: Table) -> "MonthlyRun":
        schedule, account = self._schedule, self._account
        rates = self._behaviour.rates(books, len(schedule.tables.policies))
        index = IndexRun(account.terms, books, self._indexed_funds, schedule.months) if account else None
        return MonthlyRun(schedule, rates, index, ledger)


class MonthlyRun:
    """The plan in one batch. It is called with each step in turn."""

    def __init__(self, schedule: _Schedule, rates: Rates, index: IndexRun | None, ledger: Table):
        packs, cells = len(ledger), len(schedule.tables.policies)
        balances = table(packs, schedule.slots.size, schedule.slots.ravel())
        self._state = _State._make([*(table(packs, cells) for _ in range(6)), balances])
        segments = index.segments if index else empty_segments(packs)
        self._arguments = (schedule, rates, self._state, segments, ledger)
        self._index, self._ledger, self._advance = index, ledger, pinned(_advance)

    def __call__(self, step: int) -> None:
        if self._index:
            self._index.open_step(step)
        self._advance(step, *self._arguments)
        if self._index:
            self._index.close_step(step, self._ledger)

    @property
    def guarantee_balance(self) -> Floats:
        """By lane, the balances of all the guarantees in force. It is no amount of the books."""
        return np.asarray((self._state.in_force * self._state.balance).sum(axis=1).ravel())


def _steps(plan: UniversalPlan, block: UniversalPolicies, clock: PolicyClock) -> Fields:
    shared = plan.behaviour.terms(block, clock, shock_month=-1)
    return {
        **{name: shared[name] for name in ("resets", "charged")},
        "elapsed": clock.elapsed,
        "closing_charge": plan.closing_charges(clock),
    }


@formula
def _reserve(
    schedule: _Schedule,
    policy: np.void,
    month: int,
    fund: Lanes,
    face: Lanes,
    balance: Lanes,
    charge: Lanes,
    due: Lanes,
) -> Lanes:
    """One policy's reserve after that many months: the greater of its guarantee's, and

        max(fund - allowance * face, cash value) + the value of the index credits to come

    with the cash value alone for the first term if the plan reserves that.
    """
    tables = schedule.tables
    year = min(month // 12, len(tables.years) - 1)
    life = tables.lives[policy["life"], year]
    allowance = life["allowance"] + life["allowance_change"] * (month % 12 / 12)
    reserve = greater(schedule.contract.fund_in_reserve * fund - allowance * face, fund - charge) + due
    if month >= policy["guarantee_ends"]:
        return reserve
    load = tables.years[year]["guarantee_load"]
    return greater(reserve, guarantee_reserve(tables.factors, policy, month, face, balance, charge, load))


@lane_kernel
def _opening_reserves(schedule: _Schedule, charges: Floats, due: Floats, reserves: Table) -> None:
    for cell in range(len(charges)):
        policy = schedule.tables.policies[cell]
        month = max(schedule.steps[0, policy["profile"]]["elapsed"], 0)
        fund, face, balance = each(policy["fund"]), each(policy["face"]), each(policy["balance"])
        charge, credits = each(charges[cell]), each(due[cell])
        rows(reserves, 0)[cell] = _reserve(schedule, policy, month, fund, face, balance, charge, credits)


@formula
def _under_guarantee(
    policy: np.void, term: np.void, must_keep: bool, short: Lanes, balance: Lanes
) -> tuple[Lanes, Lanes]:
    """Whether the policy is kept in force (1 or 0), and any further premium that is paid for that.

    `short` is what the fund cannot pay of its charges. If the guarantee has failed too, an owner who
    must keep the policy pays the lesser of short / (1 - load) and -balance / (1 - the guarantee's load).
    """
    holds = balance >= -ROUNDING * policy["face"]
    if not must_keep:
        return where(holds, 1.0, 0.0), each(0.0)
    needed = lesser(short / (1 - term["load"]), (0.0 - balance) / (1 - term["guarantee_load"]))
    return each(1.0), where(holds, 0.0, needed)


@formula
def _close(
    schedule: _Schedule,
    state: _State,
    segments: Segments,
    ledger: Rows,
    pack: int,
    cell: int,
    closing: np.void,
    credited: Lanes,
) -> None:
    contract, policy = schedule.contract, schedule.tables.policies[cell]
    count, fund = rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell]
    face, balance, due = rows(state.face, pack)[cell], rows(state.balance, pack)[cell], each(0.0)
    if schedule.indexed:
        due = credits_due(rows(state.segments, pack), SLOTS * cell, rows(segments.value, pack))
    charge = surrender_charge(contract, policy, closing["closing_charge"], credited, fund)
    reserve = _reserve(schedule, policy, closing["elapsed"], fund, face, balance, charge, due)
    ledger[Line.ACCOUNT_VALUE] += count * fund
    record_balances(ledger, count, count * (fund - charge), count * reserve, contract.tax_share)


@formula
def _run_months(
    step: int,
    schedule: _Schedule,
    rates: Rates,
    state: _State,
    segments: Segments,
    ledger: Rows,
    pack: int,
    cell: int,
    first_month: int,
    unshocked: Lanes,
) -> None:
    """Move one cell through the months of a step.

    A fund that cannot pay its charges stays at 0 while the guarantee holds, and what it lacks is forgone.
    Otherwise it buys its share of the month's cover, and the policy lapses without value. Under New York's
    rule, after ten years few surrender and none lapses for want of a premium.
    """
    contract, tables, months = schedule.contract, schedule.tables, schedule.months
    rules, expenses, policy = contract.rules, contract.expenses, tables.policies[cell]
    prices, market = rows(rates.prices, pack)[step], rows(rates.market.closing, pack)[step]
    count, fund = rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell]
    face, balance = rows(state.face, pack)[cell], rows(state.balance, pack)[cell]
    paying, mortality = rows(state.paying, pack)[cell], rows(state.mortality, pack)[cell]
    credited, balances = rows(rates.credited, pack)[cell], rows(state.segments, pack)
    growth = rows(rates.growth, pack)[cell] if months == 1 else step_factor(1.0 + credited, 12)
    if step == policy["first_step"] + 1:
        balance += policy["adjustment"]
    usual = when_empty = stopping = each(0.0)
    for place in range(months):
        month, slot = first_month + place, ((step - 1) * months + place) % SLOTS
        year = min(month // 12, len(tables.years) - 1)
        term, life = tables.years[year], tables.lives[policy["life"], year]
        charge_rate = term["charge"] + term["charge_change"] * (month % 12 + 1) / 12
        limited = 12 * GUARANTEED_AFTER_YEARS <= month < policy["limited_until"]
        early, lag = (months - place) / 12, (months - 1 - place) / 12 if rules.lag > 0 else 0.0
        record_upkeep(ledger, count, count * fund, prices, expenses, 1 / 12)

        opening, premium, taken = fund, each(0.0), each(0.0)
        if month % schedule.months_apart == 0 and policy["first_due"] <= month < policy["premiums_end"]:
            premium = paying * (policy["premium"] * schedule.months_apart / 12)
            fund += premium * (1 - term["load"])
        if contract.withdraws:
            charge = surrender_charge(contract, policy, charge_rate, credited, fund)
            taken, fund, face = withdraw(contract, term, fund, charge, face)
            ledger[Line.SURRENDER_BENEFITS] += count * taken
            ledger[Line.EARLY_CASH] -= count * taken * early

        benefit = death_benefit(contract, face, life["corridor"], fund)
        charges = deductions(contract, policy, term, life["insurance_rate"], benefit, fund)
        short, kept, extra = greater(charges - fund, 0.0), each(0.0), each(0.0)
        if month < policy["guarantee_ends"]:
            balance += premium * (1 - term["guarantee_load"]) - taken
            balance = after_charges(policy, term, life["guarantee_rate"], balance, benefit)
            kept, extra = _under_guarantee(policy, term, schedule.catch_up or limited, short, balance)
            balance = (balance + extra * (1 - term["guarantee_load"])) * term["guarantee_growth"]
        record_premium(ledger, count * (premium + extra), term["commission"], expenses, early)
        fails = (short > 0.0) & (kept == 0.0)
        covered = count * where(fails, ratio(fund, charges), 1.0)
        count, fund = where(fails, 0.0, count), greater(fund - charges, 0.0)

        indexed, rate = each(0.0), credited
        if schedule.indexed:
            indexed = allocate(balances, SLOTS * cell, slot, schedule.indexed_share, opening, fund)
            rows(segments.opened, pack)[place] += count * balances[SLOTS * cell + slot]
            rate += ratio(indexed, fund) * (rows(segments.cost, pack)[place] - credited)
        interest = greater(fund - indexed, 0.0) * (growth - 1.0)
        ledger[Line.INTEREST_CREDITED] += count * interest
        fund += interest

        benefit = where(fails, benefit, death_benefit(contract, face, life["corridor"], fund))
        dying = lesser(mortality * life["death_rate"], 1.0)
        deaths, count = covered * dying, count - count * dying
        ledger[Line.DEATH_BENEFITS] += deaths * benefit
        record_at_risk(ledger, cell, covered / months, deaths, benefit - fund)

        charge = surrender_charge(contract, policy, charge_rate, credited, fund)
        if place == 0 or month % 12 == 0 or month == policy["limited_until"]:
            yearly, stopping = reactions(contract, policy, term, market - rate, charge, fund)
            most = schedule.most_lapses if limited else 1.0
            usual, stopping = step_rate(lesser(yearly, most), 12), step_rate(stopping, 12)
            when_empty = each(0.0)
            if schedule.lapse_share > 0:
                when_empty = step_rate(lesser(yearly * schedule.lapse_share, most), 12)
            if place == 0:
                record_rates(ledger, count * fund, rate, market, lesser(yearly, most))
        paying -= paying * stopping
        exposed = where(short > 0.0, schedule.lapse_share, 1.0)
        lapsed = where(short > 0.0, when_empty, usual)
        if place == 0 and not limited:
            lapsed += (1.0 - lapsed) * (1.0 - unshocked) * exposed
        if step == rules.last_step and place == months - 1:
            lapsed = each(1.0)
        shock = exposed * (schedule.shock if month == schedule.shock_month and not limited else 0.0)
        leaving, paid = surrender(ledger, count, fund, charge, lapsed, shock)
        record_exits(ledger, deaths, count * leaving, prices, expenses)
        ledger[Line.EARLY_CASH] -= lag * (deaths * benefit + paid)
        count -= count * leaving
        if rules.selection > 0:
            mortality = deteriorated(mortality, leaving, term["usual_lapses"], rules.selection)

        if schedule.indexed:
            ending = SLOTS * cell + (slot + 1) % SLOTS
            credit = balances[ending] * rows(segments.credit, pack)[place]
            balances[ending], fund = balances[ending] + credit, fund + credit
            ledger[Line.INTEREST_CREDITED] += count * credit
        if month + 1 >= policy["matures"]:
            paid = count * death_benefit(contract, face, life["corridor"], fund)
            ledger[Line.MATURITY_BENEFITS] += paid
            ledger[Line.EARLY_CASH] -= lag * paid
            count = each(0.0)
            break
    rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell] = count, fund
    rows(state.face, pack)[cell], rows(state.balance, pack)[cell] = face, balance
    rows(state.paying, pack)[cell], rows(state.mortality, pack)[cell] = paying, mortality


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, rates: Rates, state: _State, segments: Segments, ledgers: Table
) -> None:
    contract, rules = schedule.contract, schedule.contract.rules
    for pack in range(len(ledgers)):
        ledger = rows(ledgers, pack)
        for cell in range(len(schedule.tables.policies)):
            policy = schedule.tables.policies[cell]
            term = schedule.steps[step, policy["profile"]]
            if step == policy["first_step"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, fund = open_cell(contract, ledger, policy, rows(rates.prices, pack)[step])
                balance = policy["balance"] + policy["deposit"] * (
                    1 - schedule.tables.years[0]["guarantee_load"]
                )
                rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell] = count, fund
                rows(state.face, pack)[cell], rows(state.balance, pack)[cell] = (
                    each(policy["face"]),
                    each(balance),
                )
                rows(state.paying, pack)[cell] = rows(state.mortality, pack)[cell] = each(1.0)
            elif anywhere(rows(state.in_force, pack)[cell] > 0.0):
                unshocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                first_month = term["elapsed"] - schedule.months
                _run_months(
                    step, schedule, rates, state, segments, ledger, pack, cell, first_month, unshocked
                )
            else:
                continue
            _close(schedule, state, segments, ledger, pack, cell, term, rows(rates.credited, pack)[cell])
