"""Universal life with flexible premiums.

In each step, in this order: the rate may be reset; premiums come in, less their load; the fee and the cost
of insurance are taken, and the policy lapses if its fund cannot pay them; interest is credited; and then
deaths, lapses and the maturity of the table's last age leave. A cell's policies share one average fund.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import Books, Product, records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.compounding import ratio, step_rate
from adequa.engine.lanes import Lanes, Table, each, greater, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.behaviour import (
    Behaviour,
    Rates,
    Rules,
    charge_share,
    renew_crediting,
    start_crediting,
)
from adequa.engine.liabilities.lapses import Lapses, deteriorated, lapse_rate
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
from adequa.engine.reserves import Cover, crvm_reserves, net_level_reserves

# Internal Revenue Code section 7702(d): the least death benefit for 1 of fund, by attained age.
_CORRIDOR_AGES = (40, 45, 50, 55, 60, 65, 70, 75, 90, 95)
_CORRIDOR = (2.5, 2.15, 1.85, 1.5, 1.3, 1.2, 1.15, 1.05, 1.05, 1.0)


@dataclass(frozen=True, eq=False)
class UniversalPlan:
    """Arrays are by policy year. `suspension` is the formula for the yearly rate at which premiums stop."""

    behaviour: Behaviour
    expenses: Expenses
    commissions: Floats
    loads: Floats
    yearly_fee: float
    premium_frequency: int
    suspension: Lapses
    base_suspensions: Floats
    surrender_charges: Floats
    charge_basis: Literal["account_value", "annual_premium", "face_amount"]
    fund_added_to_face: bool
    corridor: bool
    reserve: Literal["account_value", "cash_value", "crvm"]


@dataclass(frozen=True, eq=False)
class UniversalPolicies:
    """Amounts are totals of a cell. `charged` and `valued` hold the rates of the charges and of the reserve."""

    cells: Cells
    charged: Lives
    valued: Lives
    issue_age: Floats
    account_value: Floats
    single_premium: Floats
    face_amount: Floats
    annual_premium: Floats
    premium_years: Ints
    credited_rate: Floats
    guaranteed_rate: Floats
    guarantee_months: Floats
    valuation_rate: Floats


class _Schedule(NamedTuple):
    policies: Records
    terms: Records
    rules: Rules
    suspension: Lapses
    expenses: Expenses
    fee: float
    fund_in_benefit: float
    charge_on_fund: float
    fund_in_reserve: float
    tax_share: float


class _State(NamedTuple):
    count: Table
    fund: Table
    paying: Table
    mortality: Table


class UniversalLife(Product):
    def __init__(self, plan: UniversalPlan, block: UniversalPolicies, setting: Setting):
        cells, behaviour, timeline = block.cells, plan.behaviour, setting.timeline
        first_reset = behaviour.first_resets(cells.duration_months, block.guarantee_months)
        lives = (cells.lives.life, block.charged.life, block.valued.life, block.issue_age)
        one, profile = profiles(
            *lives, cells.duration_months, first_reset, block.premium_years, block.valuation_rate
        )
        clock, death_rates, charged_rates = (
            PolicyClock(cells.duration_months[one], timeline),
            cells.lives.of(one),
            block.charged.of(one),
        )

        # The policy matures when either table ends. Until then nobody is charged for a certain death.
        ends = 12 * np.argmax(
            np.column_stack([np.maximum(death_rates, charged_rates) >= 1, np.ones(len(one))]), axis=1
        )
        ends = np.maximum(ends, clock.duration + 1)
        death_rates, charged_rates = (
            np.where(rates >= 1, 0.0, rates) for rates in (death_rates, charged_rates)
        )
        charge_years = np.flatnonzero(np.append(1, plan.surrender_charges))[-1]
        charged = clock.elapsed - clock.running * timeline.months / 2 < 12 * charge_years
        ages = block.issue_age[one, None] + np.arange(death_rates.shape[1])
        corridor = np.interp(ages, _CORRIDOR_AGES, _CORRIDOR) if plan.corridor else np.ones_like(ages)
        until, per_year = 12 * block.premium_years[one], plan.premium_frequency
        premium = clock.due(per_year, np.ones(1), until)

        def on_premium(by_year: Floats) -> Floats:
            return np.where(
                premium > 0,
                clock.due(per_year, by_year, until) / np.maximum(premium, 1e-12),
                clock.closing(by_year),
            )

        terms = records(
            **behaviour.terms(
                setting, clock, first_reset[one], charged, np.full(len(one), 12 * charge_years)
            ),
            live=(clock.elapsed - clock.running * timeline.months < ends) & (clock.step >= clock.first_step),
            running=clock.running,
            matures=clock.includes(ends - 1),
            premium=premium,
            load=on_premium(plan.loads),
            commission=on_premium(plan.commissions),
            base_suspension=clock.yearly_rate(plan.base_suspensions),
            insurance_rate=clock.decrement(charged_rates),
            death_rate=clock.decrement(death_rates),
            corridor=clock.average(corridor),
            charge=clock.average(plan.surrender_charges),
            closing_charge=clock.closing(plan.surrender_charges),
            allowance=_allowance(clock, block.valued.of(one), block.valuation_rate[one])
            if plan.reserve == "crvm"
            else 0.0,
        )
        fixed_basis = {"annual_premium": block.annual_premium, "face_amount": block.face_amount}
        charge_basis = fixed_basis.get(plan.charge_basis, np.zeros(len(profile)))
        issued = (cells.duration_months < 0) | (cells.duration_months == 0) & (block.account_value == 0)
        policies = records(
            profile=profile,
            count=cells.count,
            issued=issued,
            fund=block.account_value / cells.count,
            single_premium=block.single_premium / cells.count,
            premium=block.annual_premium / cells.count,
            face=block.face_amount / cells.count,
            charge_basis=charge_basis / cells.count,
            credited_rate=block.credited_rate,
            guaranteed_rate=block.guaranteed_rate,
        )
        on_fund, in_reserve = float(plan.charge_basis == "account_value"), float(plan.reserve != "cash_value")
        fund, today = block.account_value, terms[0][profile]
        waived = np.maximum(block.credited_rate, block.guaranteed_rate) < behaviour.crediting.bailout_rate
        cash_value = np.maximum(
            fund - ~waived * today["closing_charge"] * (charge_basis + on_fund * fund), 0.0
        )
        reserve = np.maximum(cash_value, in_reserve * fund - today["allowance"] * block.face_amount)
        self.opening = setting.opening(cells.count * ~issued, cash_value, reserve)
        self.live_records = int(terms["live"][1:].sum(axis=0)[profile].sum())
        self._behaviour = behaviour
        self._schedule = _Schedule(
            policies,
            terms,
            behaviour.rules(setting),
            plan.suspension,
            plan.expenses,
            plan.yearly_fee * timeline.length,
            float(plan.fund_added_to_face),
            on_fund,
            in_reserve,
            setting.tax_share,
        )

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        schedule, count = self._schedule, len(self._schedule.policies)
        rates, state = (
            self._behaviour.rates(books, count),
            _State(*(table(books.packs, count) for _ in _State._fields)),
        )
        return lambda step: _advance(step, schedule, rates, state, books.economy.price_index, ledger)


def _allowance(clock: PolicyClock, death_rates: Floats, interest: Floats) -> Floats:
    """What is left of CRVM's expense allowance for 1 of face: the net level reserve less CRVM's."""
    for_life = np.full(len(interest), death_rates.shape[1])
    cover = Cover(death_rates, interest, for_life, for_life, np.ones(len(interest)))
    modified = crvm_reserves(cover)
    left = net_level_reserves(cover).terminal - modified.terminal
    left[:, 0] = modified.renewal_premium - modified.first_premium
    return np.maximum(clock.between(left[:, :-1], left[:, 1:]), 0.0)


@formula
def _death_benefit(schedule: _Schedule, policy: np.void, term: np.void, fund: Lanes) -> Lanes:
    return greater(policy["face"] + schedule.fund_in_benefit * fund, term["corridor"] * fund)


@formula
def _surrender_charge(
    schedule: _Schedule, policy: np.void, rate: float, credited: Lanes, fund: Lanes
) -> Lanes:
    charge = (
        charge_share(schedule.rules, credited)
        * rate
        * (policy["charge_basis"] + schedule.charge_on_fund * fund)
    )
    return lesser(charge, fund)


@lane_kernel
def _advance(
    step: int, schedule: _Schedule, rates: Rates, state: _State, price_index: Table, books: Table
) -> None:
    rules, expenses, years = schedule.rules, schedule.expenses, 1 / schedule.rules.steps_per_year
    for pack in range(len(books)):
        ledger, market, prices = (
            rows(books, pack),
            rows(rates.market.closing, pack)[step],
            rows(price_index, pack)[step],
        )
        paying, mortality = rows(state.paying, pack), rows(state.mortality, pack)
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term = schedule.terms[step, policy["profile"]]
            if not term["live"]:
                continue
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, fund = (
                    each(policy["count"]),
                    each(policy["fund"] + policy["single_premium"] * (1 - term["load"])),
                )
                paying[cell] = mortality[cell] = each(1.0)
                if policy["issued"]:
                    record_premium(
                        ledger, count * policy["single_premium"], term["commission"], expenses, 0.0
                    )
                    ledger[Line.EXPENSES] += (
                        count * prices * (expenses.at_issue + expenses.at_issue_of_face * policy["face"])
                    )
            else:
                count, fund = rows(state.count, pack)[cell], rows(state.fund, pack)[cell]
                shocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                credited = rows(rates.credited, pack)[cell]
                record_upkeep(ledger, count, count * fund, prices, expenses, years)
                premium = paying[cell] * (policy["premium"] * term["premium"])
                record_premium(ledger, count * premium, term["commission"], expenses, years)
                fund += premium * (1 - term["load"])

                at_risk = _death_benefit(schedule, policy, term, fund) - fund
                fund -= schedule.fee + at_risk * term["insurance_rate"]
                count, fund = where(fund < 0.0, 0.0, count), greater(fund, 0.0)
                grown = fund * rows(rates.growth, pack)[cell]
                ledger[Line.INTEREST_CREDITED] += count * (grown - fund)
                fund = grown

                deaths = count * lesser(mortality[cell] * term["death_rate"], 1.0)
                ledger[Line.DEATH_BENEFITS] += deaths * _death_benefit(schedule, policy, term, fund)
                count -= deaths

                charge = _surrender_charge(schedule, policy, term["charge"], credited, fund)
                gap, charge_rate, guaranteed = (
                    market - credited,
                    ratio(charge, fund),
                    policy["guaranteed_rate"],
                )
                yearly = lapse_rate(rules.lapses, term["base_lapse"], gap, charge_rate, guaranteed, False)
                record_rates(ledger, count * fund, credited, market, yearly)
                lapsed = greater(
                    1.0 - (1.0 - step_rate(yearly, rules.steps_per_year)) * (1.0 - shocked), term["forced"]
                )
                leaving = lapsed + (1.0 - lapsed) * term["shock"]
                ledger[Line.SURRENDER_BENEFITS] += count * (leaving * fund - lapsed * charge)
                ledger[Line.SURRENDER_CHARGES] += count * lapsed * charge
                count -= count * leaving
                if rules.selection > 0:
                    mortality[cell] = deteriorated(
                        mortality[cell], leaving, term["usual_lapses"], rules.selection
                    )
                suspending = lapse_rate(
                    schedule.suspension, term["base_suspension"], gap, charge_rate, guaranteed, False
                )
                paying[cell] *= 1.0 - step_rate(suspending, rules.steps_per_year)
                if term["matures"]:
                    ledger[Line.MATURITY_BENEFITS] += count * _death_benefit(schedule, policy, term, fund)
                    count = each(0.0)

            rows(state.count, pack)[cell], rows(state.fund, pack)[cell] = count, fund
            charge = _surrender_charge(
                schedule, policy, term["closing_charge"], rows(rates.credited, pack)[cell], fund
            )
            reserve = schedule.fund_in_reserve * fund - term["allowance"] * policy["face"]
            ledger[Line.ACCOUNT_VALUE] += count * fund
            record_balances(ledger, count, count * (fund - charge), count * reserve, schedule.tax_share)
