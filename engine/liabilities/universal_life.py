"""Universal life with flexible premiums, a step at a time.

In each step, in this order: the rate may be reset; premiums come in, less their load; withdrawals are paid;
the fees and the cost of insurance are taken, and the policy lapses if its fund cannot pay them; interest is
credited; and then deaths, lapses and the maturity of the table's last age leave. A cell's policies share one
average fund. Those who die or lapse are paid some time before the step's end, and forgo that share of its
interest.

The assumptions are those of the fourth case study in Tulin and Deakins, section II (Table 7), which gives no
formulas for the fund. Those here are Adequa's own conventions.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Records
from adequa.engine.books import Books, Product
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import ratio, step_factor
from adequa.engine.lanes import Lanes, Rows, Table, anywhere, each, greater, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.at_risk import record_at_risk
from adequa.engine.liabilities.behaviour import Rates, benefit_lag, lapsing, renew_crediting, start_crediting
from adequa.engine.liabilities.cells import Fields, by_profile, live_records
from adequa.engine.liabilities.lapses import GUARANTEED_AFTER_YEARS, deteriorated
from adequa.engine.liabilities.plan import (
    Setting,
    per_unit,
    record_balances,
    record_exits,
    record_premium,
    record_rates,
    record_timing,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.liabilities.universal_contract import (
    Contract,
    UniversalPlan,
    UniversalPolicies,
    allowances,
    by_life_and_year,
    contract_of,
    death_benefit,
    deductions,
    open_cell,
    opening_cash_values,
    policy_records,
    reactions,
    surrender,
    surrender_charge,
    withdraw,
)


class _Schedule(NamedTuple):
    policies: Records
    terms: Records
    lives: Records
    contract: Contract


class _State(NamedTuple):
    """The fund and the face amount are those of one policy. `paying` is the share that still pays, and
    `mortality` a multiple."""

    in_force: Table
    fund: Table
    paying: Table
    mortality: Table
    face: Table


class UniversalLife(Product):
    def __init__(self, plan: UniversalPlan, block: UniversalPolicies, setting: Setting):
        timeline, self._behaviour = setting.timeline, plan.behaviour
        keys = (block.guarantee_months, block.premium_years, block.premium_paid)
        terms, term = by_profile(block, keys, timeline, partial(_terms, plan))
        lives, life = by_profile(block, block.life_keys, timeline, partial(_cover, plan))
        policies, contract = policy_records(plan, block, term=term, life=life), contract_of(plan, setting)
        self._schedule = _Schedule(policies, terms, lives, contract)
        cash_value = opening_cash_values(plan, block, policies, terms["closing_charge"][0, term])
        allowance = lives["allowance"][0, life] * block.face_amount
        reserve = contract.fund_in_reserve * block.account_value - allowance
        self.opening = setting.opening(block, cash_value, reserve)
        self.live_records = live_records(lives, life)

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        cells = len(self._schedule.policies)
        rates = self._behaviour.rates(books, cells)
        faces = table(books.packs, cells * self._schedule.contract.withdraws)
        state = _State._make([*(table(books.packs, cells) for _ in range(4)), faces])
        advance = pinned(_advance)
        return lambda step: advance(step, self._schedule, rates, state, ledger)


def _terms(plan: UniversalPlan, block: UniversalPolicies, clock: PolicyClock) -> Fields:
    """The share of a year's premium due in the step, its mean load and commission, and the plan's rates."""
    premium, load, commission = np.zeros((3, *clock.elapsed.shape))
    for month, share in clock.instalments(plan.premium_frequency, block.premium_paid):
        due = share * (month < 12 * block.premium_years)
        premium += due
        load += due * clock.at(plan.loads, month)
        commission += due * clock.at(plan.commissions, month)
    shared = plan.behaviour.terms(block, clock, shock_month=12 * plan.behaviour.charge_years)
    limited = plan.behaviour.limits.secondary_guarantee & ~clock.mostly_before(12 * GUARANTEED_AFTER_YEARS)
    timeline = clock.timeline
    return {
        **shared,
        **{name: clock.average(yearly) * timeline.length for name, yearly in plan.yearly_flows.items()},
        "withdrawal_share": clock.decrement(plan.withdrawals.shares),
        "shock": shared["shock"] * ~limited,
        "most_lapses": np.where(limited, plan.most_lapses, 1.0),
        "premium": premium,
        "load": per_unit(load, premium),
        "commission": per_unit(commission, premium),
        "base_suspension": clock.yearly_rate(plan.base_suspensions),
        "charge": sum(plan.charge_after(clock, month) for month in clock.months()) / timeline.months,
        "closing_charge": plan.closing_charges(clock),
    }


def _cover(plan: UniversalPlan, block: UniversalPolicies, clock: PolicyClock) -> Fields:
    """By [step, cell]: the step's rates of death and of the cost of insurance, the corridor and allowance."""
    yearly = by_life_and_year(plan, block, block.maturity_year)
    matures = clock.reaches(12 * block.maturity_year)
    # Twelfths are charged as the yearly rates that have the same monthly cost.
    charged = 1 - (1 - yearly["charged"] / 12) ** 12 if plan.twelfths else yearly["charged"]
    left = allowances(block) if plan.reserve == "crvm" else None
    return {
        "live": clock.live_until(matures),
        "matures": matures,
        "insurance_rate": clock.decrement(charged),
        "death_rate": clock.decrement(yearly["deaths"]),
        "corridor": clock.average(yearly["corridor"]) if plan.corridor else 1.0,
        "allowance": 0.0 if left is None else clock.between(left[:, :-1], left[:, 1:]),
    }


@formula
def _take_charges(
    ledger: Rows, count: Lanes, fund: Lanes, charges: Lanes, dying: Lanes, benefit: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Take the step's charges from each policy's fund. Returns the policies and fund left, and any deaths.

    A fund that cannot pay buys cover for the share fund / charges of the step, with that share of its death
    claims, and then the policy lapses without value.
    """
    runs_out, deaths = charges > fund, each(0.0)
    if anywhere(runs_out & (count > 0.0)):
        deaths = count * where(runs_out, fund / charges, 0.0) * dying
        ledger[Line.DEATH_BENEFITS] += deaths * benefit
        count = where(runs_out, 0.0, count)
    return count, greater(fund - charges, 0.0), deaths


@lane_kernel
def _advance(step: int, schedule: _Schedule, rates: Rates, state: _State, ledgers: Table) -> None:
    """Move every cell through one step. Amounts are those of one policy.

        premium        = share still paying * annual premium * the share due
        F              = opening fund + premium * (1 - load) - withdrawal - charges
        interest       = F * ((1 + credited rate)^h - 1)
        leavers' fund  = F + e * interest,   e = 1 - benefit lag / h
        death benefits = min(mortality multiple * death rate, 1) * the death benefit on the leavers' fund
        closing fund   = F + interest
        cash value     = closing fund - surrender charge
        reserve        = max(closing fund - allowance * face, cash value), or the cash value alone

    The share still paying is multiplied by (1 - suspension rate)^h in each step.
    """
    contract = schedule.contract
    rules, expenses, years = contract.rules, contract.expenses, 1 / contract.rules.steps_per_year
    earned_by_leavers = 1 - benefit_lag(rules, step) / years
    for pack in range(len(ledgers)):
        ledger, prices = rows(ledgers, pack), rows(rates.prices, pack)[step]
        market = rows(rates.market.closing, pack)[step]
        paying, mortality = rows(state.paying, pack), rows(state.mortality, pack)
        for cell in range(len(schedule.policies)):
            policy = schedule.policies[cell]
            term, life = schedule.terms[step, policy["term"]], schedule.lives[step, policy["life"]]
            if not life["live"]:
                continue
            face = each(policy["face"])
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, fund = open_cell(contract, ledger, policy, prices)
                paying[cell] = mortality[cell] = each(1.0)
            else:
                count, fund = rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell]
                unshocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                credited = rows(rates.credited, pack)[cell]
                record_upkeep(ledger, count, count * fund, prices, expenses, years)

                premium = paying[cell] * (policy["premium"] * term["premium"])
                record_premium(ledger, count * premium, term["commission"], expenses, years)
                fund += premium * (1 - term["load"])
                if contract.withdraws:
                    charge = surrender_charge(contract, policy, term["charge"], credited, fund)
                    taken, fund, face = withdraw(contract, term, fund, charge, rows(state.face, pack)[cell])
                    ledger[Line.SURRENDER_BENEFITS] += count * taken
                    ledger[Line.EARLY_CASH] -= count * taken * (years - benefit_lag(rules, step))
                dying = lesser(mortality[cell] * life["death_rate"], 1.0)
                benefit = death_benefit(contract, face, life["corridor"], fund)
                charges = deductions(contract, policy, term, life["insurance_rate"], benefit, fund)
                count, fund, deaths = _take_charges(ledger, count, fund, charges, dying, benefit)
                interest = fund * rows(rates.growth, pack)[cell] - fund
                on_leaving, fund, opening = fund + interest * earned_by_leavers, fund + interest, count

                benefit = death_benefit(contract, face, life["corridor"], on_leaving)
                ledger[Line.DEATH_BENEFITS] += count * dying * benefit
                covered = count + ratio(deaths, dying)
                count, deaths = count - count * dying, deaths + count * dying
                record_at_risk(ledger, cell, covered, deaths, benefit - on_leaving)

                charge = surrender_charge(contract, policy, term["charge"], credited, on_leaving)
                yearly, stopping = reactions(contract, policy, term, market - credited, charge, on_leaving)
                yearly = lesser(yearly, term["most_lapses"])
                paying[cell] *= step_factor(1.0 - stopping, rules.steps_per_year)
                record_rates(ledger, count * fund, credited, market, yearly)
                lapsed = lapsing(rules, step, yearly, unshocked)
                leaving, _ = surrender(ledger, count, on_leaving, charge, lapsed, each(term["shock"]))
                record_exits(ledger, deaths, count * leaving, prices, expenses)
                count -= count * leaving
                ledger[Line.INTEREST_CREDITED] += interest * (count + (opening - count) * earned_by_leavers)
                if rules.selection > 0:
                    mortality[cell] = deteriorated(
                        mortality[cell], leaving, term["usual_lapses"], rules.selection
                    )
                if life["matures"]:
                    benefit = death_benefit(contract, face, life["corridor"], fund)
                    ledger[Line.MATURITY_BENEFITS] += count * benefit
                    count = each(0.0)

            rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell] = count, fund
            if contract.withdraws:
                rows(state.face, pack)[cell] = face
            credited = rows(rates.credited, pack)[cell]
            cash_value = fund - surrender_charge(contract, policy, term["closing_charge"], credited, fund)
            reserve = contract.fund_in_reserve * fund - life["allowance"] * face
            ledger[Line.ACCOUNT_VALUE] += count * fund
            record_balances(ledger, count, count * cash_value, count * reserve, contract.tax_share)
        record_timing(ledger, benefit_lag(rules, step))
