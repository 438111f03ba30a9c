"""Universal life with flexible premiums.

In each step, in this order: the rate may be reset; premiums come in, less their load; the fee and the cost of
insurance are taken, and the policy lapses if its fund cannot pay them; interest is credited; and then deaths,
lapses and the maturity of the table's last age leave. A cell's policies share one average fund. Those who die
or lapse are paid some time before the step's end, and forgo that share of its interest.

The assumptions are those of the fourth case study in Tulin and Deakins, section II (Table 7), which gives no
formulas for the fund. Those here are Adequa's own conventions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Records
from adequa.engine.books import Books, Product
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.compounding import ratio, step_factor
from adequa.engine.lanes import Lanes, Rows, Table, anywhere, each, greater, lesser, rows, table, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.at_risk import record_at_risk
from adequa.engine.liabilities.behaviour import (
    Behaviour,
    Rates,
    Rules,
    SensitiveCells,
    benefit_lag,
    charge_share,
    lapsing,
    renew_crediting,
    start_crediting,
)
from adequa.engine.liabilities.cells import Fields, Lives, by_profile, live_records
from adequa.engine.liabilities.lapses import (
    GUARANTEED_AFTER_YEARS,
    MOST_WHEN_GUARANTEED,
    Lapses,
    deteriorated,
    lapse_rate,
)
from adequa.engine.liabilities.plan import (
    Expenses,
    Setting,
    per_unit,
    record_balances,
    record_exits,
    record_issue,
    record_premium,
    record_rates,
    record_timing,
    record_upkeep,
)
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.reserves import Cover, crvm_reserves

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
class UniversalPolicies(SensitiveCells):
    """`charged` and `valued` hold the rates of the cost of insurance and of the reserve."""

    charged: Lives
    valued: Lives
    issue_age: Floats
    account_value: Floats
    single_premium: Floats
    face_amount: Floats
    valuation_rate: Floats


class _Schedule(NamedTuple):
    """Each of the three shares of the fund is 1 or 0."""

    policies: Records
    terms: Records
    lives: Records
    rules: Rules
    suspension: Lapses
    expenses: Expenses
    fee: float
    first_load: float
    first_commission: float
    fund_in_benefit: float
    fund_in_charge: float
    fund_in_reserve: float
    tax_share: float


class _State(NamedTuple):
    """The fund is that of one policy. `paying` is the share that still pays, and `mortality` a multiple."""

    in_force: Table
    fund: Table
    paying: Table
    mortality: Table


class UniversalLife(Product):
    def __init__(self, plan: UniversalPlan, block: UniversalPolicies, setting: Setting):
        timeline, self._behaviour = setting.timeline, plan.behaviour
        keys = (block.guarantee_months, block.premium_years, block.premium_paid)
        terms, term = by_profile(block, keys, timeline, partial(_terms, plan))
        basis = (block.deaths.life, block.charged.life, block.valued.life, block.valuation_rate)
        lives, life = by_profile(block, (*basis, block.issue_age), timeline, partial(_cover, plan))

        fund, face = block.account_value, block.face_amount
        fixed_bases = {"annual_premium": block.annual_premium, "face_amount": face}
        fixed_basis = fixed_bases.get(plan.charge_basis, np.zeros_like(fund))
        totals = {"fund": fund, "face": face, "deposit": block.single_premium, "charge_basis": fixed_basis}
        self._schedule = schedule = _Schedule(
            block.policies(
                term=term, life=life, **{name: total / block.count for name, total in totals.items()}
            ),
            terms,
            lives,
            self._behaviour.rules(setting),
            plan.suspension,
            plan.expenses,
            fee=plan.yearly_fee * timeline.length,
            first_load=float(plan.loads[0]),
            first_commission=float(plan.commissions[0]),
            fund_in_benefit=float(plan.fund_added_to_face),
            fund_in_charge=float(plan.charge_basis == "account_value"),
            fund_in_reserve=float(plan.reserve != "cash_value"),
            tax_share=setting.tax_share,
        )
        charge_rate = self._behaviour.charged_today(block) * terms["closing_charge"][0, term]
        cash_value = np.maximum(fund - charge_rate * (fixed_basis + schedule.fund_in_charge * fund), 0.0)
        reserve = schedule.fund_in_reserve * fund - lives["allowance"][0, life] * face
        self.opening = setting.opening(block, cash_value, reserve)
        self.live_records = live_records(lives, life)

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        cells = len(self._schedule.policies)
        rates = self._behaviour.rates(books, cells)
        state = _State(*(table(books.packs, cells) for _ in _State._fields))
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
    return {
        **shared,
        "shock": shared["shock"] * ~limited,
        "most_lapses": np.where(
            limited, min(plan.behaviour.lapses.multiplier, 1) * MOST_WHEN_GUARANTEED, 1.0
        ),
        "premium": premium,
        "load": per_unit(load, premium),
        "commission": per_unit(commission, premium),
        "base_suspension": clock.yearly_rate(plan.base_suspensions),
        "charge": clock.average(plan.surrender_charges),
        "closing_charge": clock.closing(plan.surrender_charges),
    }


def _cover(plan: UniversalPlan, block: UniversalPolicies, clock: PolicyClock) -> Fields:
    """By [step, cell]: the step's rates of death and of the cost of insurance, the corridor and allowance.

    The policy matures at the last age of either table, so nobody is charged for a certain death. The corridor
    is linear in attained age between the ages of Internal Revenue Code section 7702(d).
    """
    death_rates, maturity_year = (
        block.deaths.rates,
        np.minimum(block.deaths.closing_year, block.charged.closing_year),
    )
    year = np.arange(death_rates.shape[1])
    covered, matures = year < maturity_year[:, None], clock.reaches(12 * maturity_year)
    corridor = np.interp(block.issue_age[:, None] + year, _CORRIDOR_AGES, _CORRIDOR)
    return {
        "live": clock.live_until(matures),
        "matures": matures,
        "insurance_rate": clock.decrement(block.charged.rates * covered),
        "death_rate": clock.decrement(death_rates * covered),
        "corridor": clock.average(corridor) if plan.corridor else 1.0,
        "allowance": _allowance(block, clock) if plan.reserve == "crvm" else 0.0,
    }


def _allowance(block: UniversalPolicies, clock: PolicyClock) -> Floats:
    """The unamortised CRVM expense allowance for 1 of face, interpolated between anniversaries.

        allowance(t) = (renewal net premium - first net premium) * a(t) / a(0)

    The premiums are whole life's under CRVM, and a(t) is the life annuity-due at anniversary t. The fund less
    this allowance approximates the reserve of the Universal Life Model Regulation: no guaranteed maturity
    fund is projected.
    """
    death_rates = block.valued.rates
    for_life = np.full(len(death_rates), death_rates.shape[1])
    cover = Cover(death_rates, block.valuation_rate, for_life, for_life, np.ones(len(death_rates)))
    modified, annuity = crvm_reserves(cover), cover.premium_annuity()
    left = (modified.renewal_premium - modified.first_premium)[:, None] * annuity / annuity[:, :1]
    return clock.between(left[:, :-1], left[:, 1:])


@formula
def _death_benefit(schedule: _Schedule, policy: np.void, life: np.void, fund: Lanes) -> Lanes:
    """For one policy: max(face, corridor * fund), with face + fund for the face if the fund is added."""
    return greater(policy["face"] + schedule.fund_in_benefit * fund, life["corridor"] * fund)


@formula
def _surrender_charge(
    schedule: _Schedule, policy: np.void, rate: float, credited: Lanes, fund: Lanes
) -> Lanes:
    """For one policy: min(rate * basis, fund), or 0 under the bailout.

    The basis is the fund, the annual premium or the face amount.
    """
    if rate == 0:
        return each(0.0)
    basis = policy["charge_basis"] + schedule.fund_in_charge * fund
    return lesser(charge_share(schedule.rules, credited) * rate * basis, fund)


@formula
def _open(schedule: _Schedule, ledger: Rows, policy: np.void, prices: Lanes) -> tuple[Lanes, Lanes]:
    """A cell's first policy count, and one policy's fund: account value + single premium * (1 - load)."""
    count = each(policy["count"])
    if policy["issued"]:
        record_premium(ledger, count * policy["deposit"], schedule.first_commission, schedule.expenses, 0.0)
        record_issue(ledger, count, policy["face"], prices, schedule.expenses)
    return count, each(policy["fund"] + policy["deposit"] * (1 - schedule.first_load))


@formula
def _take_charges(
    schedule: _Schedule, ledger: Rows, policy: np.void, life: np.void, count: Lanes, fund: Lanes, dying: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Take the step's charges from each policy's fund. Returns the policies and fund left, and any deaths.

        charges = fee + (death benefit - fund) * the step's rate for the cost of insurance

    The net amount at risk is not discounted. A fund that cannot pay buys cover for the share fund / charges
    of the step, with that share of its death claims, and then the policy lapses without value.
    """
    benefit = _death_benefit(schedule, policy, life, fund)
    charges = schedule.fee + (benefit - fund) * life["insurance_rate"]
    runs_out, deaths = charges > fund, each(0.0)
    if anywhere(runs_out & (count > 0.0)):
        deaths = count * where(runs_out, fund / charges, 0.0) * dying
        ledger[Line.DEATH_BENEFITS] += deaths * benefit
        count = where(runs_out, 0.0, count)
    return count, greater(fund - charges, 0.0), deaths


@formula
def _reactions(
    schedule: _Schedule, policy: np.void, term: np.void, gap: Lanes, charge: Lanes
) -> tuple[Lanes, Lanes]:
    """The yearly rates at which policies lapse, and at which premiums stop.

    Both are lapse formulas, each with its own parameters (Tulin and Deakins, section I.B).
    """
    guaranteed = policy["guaranteed_rate"]
    return (
        lesser(
            lapse_rate(schedule.rules.lapses, term["base_lapse"], gap, charge, guaranteed, False),
            term["most_lapses"],
        ),
        lapse_rate(schedule.suspension, term["base_suspension"], gap, charge, guaranteed, False),
    )


@formula
def _surrender(ledger: Rows, count: Lanes, fund: Lanes, charge: Lanes, lapsed: Lanes, shock: float) -> Lanes:
    """Pay surrenders, and return the share that leaves: lapsed + (1 - lapsed) * shock.

        surrender benefits = policies * (leaving * fund - lapsed * charge)

    The shock is those who waited for the surrender charge to end, so they pay none.
    """
    leaving = lapsed + (1.0 - lapsed) * shock
    ledger[Line.SURRENDER_BENEFITS] += count * (leaving * fund - lapsed * charge)
    ledger[Line.SURRENDER_CHARGES] += count * lapsed * charge
    return leaving


@lane_kernel
def _advance(step: int, schedule: _Schedule, rates: Rates, state: _State, ledgers: Table) -> None:
    """Move every cell through one step. Amounts are those of one policy.

        premium        = share still paying * annual premium * the share due
        F              = opening fund + premium * (1 - load) - charges
        interest       = F * ((1 + credited rate)^h - 1)
        leavers' fund  = F + e * interest,   e = 1 - benefit lag / h
        death benefits = min(mortality multiple * death rate, 1) * the death benefit on the leavers' fund
        closing fund   = F + interest
        cash value     = closing fund - surrender charge
        reserve        = max(closing fund - allowance * face, cash value), or the cash value alone

    The share still paying is multiplied by (1 - suspension rate)^h in each step.
    """
    rules, expenses, years = schedule.rules, schedule.expenses, 1 / schedule.rules.steps_per_year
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
            if not term["running"]:
                start_crediting(rules, rates, pack, step, cell, policy, term)
                count, fund = _open(schedule, ledger, policy, prices)
                paying[cell] = mortality[cell] = each(1.0)
            else:
                count, fund = rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell]
                unshocked = renew_crediting(rules, rates, pack, step, cell, policy, term)
                credited = rows(rates.credited, pack)[cell]
                record_upkeep(ledger, count, count * fund, prices, expenses, years)

                premium = paying[cell] * (policy["premium"] * term["premium"])
                record_premium(ledger, count * premium, term["commission"], expenses, years)
                fund += premium * (1 - term["load"])
                dying = lesser(mortality[cell] * life["death_rate"], 1.0)
                count, fund, deaths = _take_charges(schedule, ledger, policy, life, count, fund, dying)
                interest = fund * rows(rates.growth, pack)[cell] - fund
                on_leaving, fund, opening = fund + interest * earned_by_leavers, fund + interest, count

                benefit = _death_benefit(schedule, policy, life, on_leaving)
                ledger[Line.DEATH_BENEFITS] += count * dying * benefit
                covered = count + ratio(deaths, dying)
                count, deaths = count - count * dying, deaths + count * dying
                record_at_risk(ledger, cell, covered, deaths, benefit - on_leaving)

                charge = _surrender_charge(schedule, policy, term["charge"], credited, on_leaving)
                lost = ratio(charge, on_leaving) if term["charge"] > 0 else charge
                yearly, stopping = _reactions(schedule, policy, term, market - credited, lost)
                paying[cell] *= step_factor(1.0 - stopping, rules.steps_per_year)
                record_rates(ledger, count * fund, credited, market, yearly)
                lapsed = lapsing(rules, step, yearly, unshocked)
                leaving = _surrender(ledger, count, on_leaving, charge, lapsed, term["shock"])
                record_exits(ledger, deaths, count * leaving, prices, expenses)
                count -= count * leaving
                ledger[Line.INTEREST_CREDITED] += interest * (count + (opening - count) * earned_by_leavers)
                if rules.selection > 0:
                    mortality[cell] = deteriorated(
                        mortality[cell], leaving, term["usual_lapses"], rules.selection
                    )
                if life["matures"]:
                    ledger[Line.MATURITY_BENEFITS] += count * _death_benefit(schedule, policy, life, fund)
                    count = each(0.0)

            rows(state.in_force, pack)[cell], rows(state.fund, pack)[cell] = count, fund
            credited = rows(rates.credited, pack)[cell]
            cash_value = fund - _surrender_charge(schedule, policy, term["closing_charge"], credited, fund)
            reserve = schedule.fund_in_reserve * fund - life["allowance"] * policy["face"]
            ledger[Line.ACCOUNT_VALUE] += count * fund
            record_balances(ledger, count, count * cash_value, count * reserve, schedule.tax_share)
        record_timing(ledger, benefit_lag(rules, step))
