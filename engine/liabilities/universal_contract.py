"""The terms of a universal life contract, and the formulas of its fund that every form of it shares."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio
from adequa.engine.lanes import Lanes, Rows, each, greater, lesser, where
from adequa.engine.ledger import Line
from adequa.engine.liabilities.behaviour import Behaviour, Rules, SensitiveCells, charge_share
from adequa.engine.liabilities.cells import Lives
from adequa.engine.liabilities.lapses import MOST_WHEN_GUARANTEED, Lapses, lapse_rate
from adequa.engine.liabilities.plan import Expenses, Setting, record_issue, record_premium
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.reserves import Cover, crvm_reserves

# Internal Revenue Code section 7702(d): the least death benefit for 1 of fund, by attained age.
_CORRIDOR_AGES = (40, 45, 50, 55, 60, 65, 70, 75, 90, 95)
_CORRIDOR = (2.5, 2.15, 1.85, 1.5, 1.3, 1.2, 1.15, 1.05, 1.05, 1.0)


@dataclass(frozen=True, eq=False)
class Withdrawals:
    """Yearly, by policy year: `shares` of the fund, and `amounts` for each policy.

    `fee` is charged on each month's part of an amount.
    """

    shares: Floats
    amounts: Floats
    fee: float
    reduce_face: bool


@dataclass(frozen=True, eq=False)
class UniversalPlan:
    """Arrays are by policy year. `suspension` is the formula for the yearly rate at which premiums stop.

    `fees` are yearly for each policy, and `face_fees` for 1 of its opening face amount. With `twelfths`, a
    month's cost of insurance is a twelfth of the year's rate.
    """

    behaviour: Behaviour
    expenses: Expenses
    commissions: Floats
    loads: Floats
    fees: Floats
    face_fees: Floats
    withdrawals: Withdrawals
    premium_frequency: int
    suspension: Lapses
    base_suspensions: Floats
    surrender_charges: Floats
    charge_basis: Literal["account_value", "annual_premium", "face_amount"]
    charges_fall_monthly: bool
    twelfths: bool
    amount_at_risk: Literal["plain", "discounted", "discounted_after_fees"]
    fund_added_to_face: bool
    corridor: bool
    reserve: Literal["account_value", "cash_value", "crvm"]

    @property
    def year_end_charges(self) -> Floats:
        """The surrender charge at the end of each policy year."""
        charges = self.surrender_charges
        return np.append(charges[1:], 0.0) if self.charges_fall_monthly else charges

    @property
    def most_lapses(self) -> float:
        """New York's limit on the yearly lapses of a policy with a secondary guarantee."""
        return min(self.behaviour.lapses.multiplier, 1) * MOST_WHEN_GUARANTEED

    @property
    def yearly_flows(self) -> dict[str, Floats]:
        """What leaves the fund in a year, by policy year, under the names that the formulas below read."""
        taken = self.withdrawals
        return {
            "fee": self.fees,
            "face_fee": self.face_fees,
            "withdrawal": taken.amounts,
            "withdrawal_fee": np.where(taken.amounts > 0, 12.0 * taken.fee, 0.0),
        }

    def charge_after(self, clock: PolicyClock, month: Ints) -> Floats:
        """The rate of the surrender charge at the end of a policy month."""
        opening, closing = clock.at(self.surrender_charges, month), clock.at(self.year_end_charges, month)
        return np.asarray(opening + (closing - opening) * (month % 12 + 1) / 12)

    def closing_charges(self, clock: PolicyClock) -> Floats:
        """The same at the end of each step."""
        opening, closing = clock.closing(self.surrender_charges), clock.closing(self.year_end_charges)
        return opening + (closing - opening) * (1 - clock.months_left_in_year() / 12)

    def monthly_cost(self, yearly_rates: Floats) -> Floats:
        """A month's cost of insurance for 1 at risk: q / 12, or 1 - (1 - q)^(1/12)."""
        return yearly_rates / 12 if self.twelfths else 1 - (1 - yearly_rates) ** (1 / 12)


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

    @property
    def maturity_year(self) -> Ints:
        """The policy matures at the last age of either table, so nobody is charged for a certain death."""
        return np.asarray(np.minimum(self.deaths.closing_year, self.charged.closing_year))

    @property
    def life_keys(self) -> tuple[Floats | Ints, ...]:
        """Cells that agree in these have the same rates in every policy year."""
        return self.deaths.life, self.charged.life, self.valued.life, self.valuation_rate, self.issue_age


class Contract(NamedTuple):
    """Each of the last five is a share that is 1 or 0."""

    rules: Rules
    suspension: Lapses
    expenses: Expenses
    first_load: float
    first_commission: float
    tax_share: float
    withdraws: bool
    fund_in_benefit: float
    fund_in_charge: float
    fund_in_reserve: float
    fees_at_risk: float
    withdrawals_off_face: float


def contract_of(plan: UniversalPlan, setting: Setting) -> Contract:
    taken = plan.withdrawals
    return Contract(
        plan.behaviour.rules(setting),
        plan.suspension,
        plan.expenses,
        first_load=float(plan.loads[0]),
        first_commission=float(plan.commissions[0]),
        tax_share=setting.tax_share,
        withdraws=bool(taken.shares.any() or taken.amounts.any()),
        fund_in_benefit=float(plan.fund_added_to_face),
        fund_in_charge=float(plan.charge_basis == "account_value"),
        fund_in_reserve=float(plan.reserve != "cash_value"),
        fees_at_risk=float(plan.amount_at_risk == "discounted_after_fees"),
        withdrawals_off_face=float(taken.reduce_face and not plan.fund_added_to_face),
    )


def policy_records(plan: UniversalPlan, block: UniversalPolicies, **more: Floats | Ints) -> Records:
    """What a kernel reads of each cell, for one policy. `discount` is that of the amount at risk."""
    fund, face = block.account_value, block.face_amount
    fixed_bases = {"annual_premium": block.annual_premium, "face_amount": face}
    fixed_basis = fixed_bases.get(plan.charge_basis, np.zeros_like(fund))
    totals = {"fund": fund, "face": face, "deposit": block.single_premium, "charge_basis": fixed_basis}
    discount = (1 + block.guaranteed_rate * (plan.amount_at_risk != "plain")) ** (-1 / 12)
    amounts = {name: total / block.count for name, total in totals.items()}
    return block.policies(discount=discount, **amounts, **more)


def opening_cash_values(
    plan: UniversalPlan, block: UniversalPolicies, policies: Records, charge_rates: Floats
) -> Floats:
    fund = block.account_value
    basis = policies["charge_basis"] * block.count + (plan.charge_basis == "account_value") * fund
    return np.asarray(np.maximum(fund - plan.behaviour.charged_today(block) * charge_rates * basis, 0.0))


def by_life_and_year(plan: UniversalPlan, block: UniversalPolicies, maturity_year: Ints) -> dict[str, Floats]:
    """By [cell, policy year]: the yearly rates of death and of the cost of insurance, and the corridor.

    The corridor is linear in attained age between the ages of Internal Revenue Code section 7702(d).
    """
    death_rates = block.deaths.rates
    year = np.arange(death_rates.shape[1])
    covered = year < maturity_year[:, None]
    corridor = np.interp(block.issue_age[:, None] + year, _CORRIDOR_AGES, _CORRIDOR)
    return {
        "deaths": death_rates * covered,
        "charged": block.charged.rates * covered,
        "corridor": corridor if plan.corridor else np.ones_like(corridor),
    }


def allowances(block: UniversalPolicies) -> Floats:
    """The unamortised CRVM expense allowance for 1 of face, by [cell, anniversary].

        allowance(t) = (renewal net premium - first net premium) * a(t) / a(0)

    The premiums are whole life's under CRVM, and a(t) is the life annuity-due at anniversary t. The fund less
    this allowance approximates the reserve of the Universal Life Model Regulation: no guaranteed maturity
    fund is projected.
    """
    death_rates = block.valued.rates
    for_life = np.full(len(death_rates), death_rates.shape[1])
    cover = Cover(death_rates, block.valuation_rate, for_life, for_life, np.ones(len(death_rates)))
    modified, annuity = crvm_reserves(cover), cover.premium_annuity()
    return (modified.renewal_premium - modified.first_premium)[:, None] * annuity / annuity[:, :1]


@formula
def open_cell(contract: Contract, ledger: Rows, policy: np.void, prices: Lanes) -> tuple[Lanes, Lanes]:
    """A cell's first policy count, and one policy's fund: account value + single premium * (1 - load)."""
    count = each(policy["count"])
    if policy["issued"]:
        record_premium(ledger, count * policy["deposit"], contract.first_commission, contract.expenses, 0.0)
        record_issue(ledger, count, policy["face"], prices, contract.expenses)
    return count, each(policy["fund"] + policy["deposit"] * (1 - contract.first_load))


@formula
def death_benefit(contract: Contract, face: Lanes, corridor: float, fund: Lanes) -> Lanes:
    """For one policy: max(face, corridor * fund), with face + fund for the face if the fund is added."""
    return greater(face + contract.fund_in_benefit * fund, corridor * fund)


@formula
def surrender_charge(contract: Contract, policy: np.void, rate: float, credited: Lanes, fund: Lanes) -> Lanes:
    """For one policy: min(rate * basis, fund), or 0 under the bailout.

    The basis is the fund, the annual premium or the opening face amount.
    """
    if rate == 0:
        return each(0.0)
    basis = policy["charge_basis"] + contract.fund_in_charge * fund
    return lesser(charge_share(contract.rules, credited) * rate * basis, fund)


@formula
def withdraw(
    contract: Contract, term: np.void, fund: Lanes, charge: Lanes, face: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """One policy's partial withdrawal, and the fund and the face amount that it leaves.

        withdrawal = min(share * fund + amount, cash value - its fee), and not below 0

    It bears no surrender charge. A level death benefit may fall by as much.
    """
    wanted = term["withdrawal_share"] * fund + term["withdrawal"]
    taken = greater(lesser(wanted, fund - charge - term["withdrawal_fee"]), 0.0)
    fee = where(taken > 0.0, term["withdrawal_fee"], 0.0)
    return taken, greater(fund - taken - fee, 0.0), greater(face - contract.withdrawals_off_face * taken, 0.0)


@formula
def deductions(
    contract: Contract, policy: np.void, term: np.void, insurance_rate: float, benefit: Lanes, fund: Lanes
) -> Lanes:
    """For one policy: fees + the rate for the cost of insurance * max(benefit * discount - fund, 0).

    The discount is 1, or that of a month at the guaranteed rate. The fund may be taken after the fees.
    """
    fees = term["fee"] + term["face_fee"] * policy["face"]
    held = greater(fund - contract.fees_at_risk * fees, 0.0)
    return fees + greater(benefit * policy["discount"] - held, 0.0) * insurance_rate


@formula
def reactions(
    contract: Contract, policy: np.void, term: np.void, gap: Lanes, charge: Lanes, fund: Lanes
) -> tuple[Lanes, Lanes]:
    """The yearly rates at which policies lapse, and at which premiums stop.

    Both are lapse formulas, each with its own parameters (Tulin and Deakins, section I.B).
    """
    guaranteed, lost = policy["guaranteed_rate"], ratio(charge, fund) if term["charge"] > 0 else charge
    return (
        lapse_rate(contract.rules.lapses, term["base_lapse"], gap, lost, guaranteed, False),
        lapse_rate(contract.suspension, term["base_suspension"], gap, lost, guaranteed, False),
    )


@formula
def surrender(
    ledger: Rows, count: Lanes, fund: Lanes, charge: Lanes, lapsed: Lanes, shock: Lanes
) -> tuple[Lanes, Lanes]:
    """Pay surrenders. Returns the share that leaves, lapsed + (1 - lapsed) * shock, and what is paid:

        surrender benefits = policies * (leaving * fund - lapsed * charge)

    The shock is those who waited for the surrender charge to end, so they pay none.
    """
    leaving = lapsed + (1.0 - lapsed) * shock
    paid = count * (leaving * fund - lapsed * charge)
    ledger[Line.SURRENDER_BENEFITS] += paid
    ledger[Line.SURRENDER_CHARGES] += count * lapsed * charge
    return leaving, paid
