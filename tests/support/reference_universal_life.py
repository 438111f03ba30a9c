"""A slow, plain projection of one universal life policy. reference_terms.py describes inputs and results."""

from itertools import pairwise
from math import prod

from support.reference_life_values import Assurance, certain_death
from support.reference_terms import (
    LIFETIME,
    InForce,
    charge_in,
    charge_years,
    compound_mean,
    in_year,
    leaving,
    mean,
    pay_on_premium,
    yearly_rate,
)

# Section 7702(d), in percent by attained age.
CORRIDOR = {0: 250, 40: 250, 45: 215, 50: 185, 55: 150, 60: 130, 65: 120, 70: 115, 75: 105, 90: 105, 95: 100}


def corridor(age):
    for (young, high), (old, low) in pairwise(CORRIDOR.items()):
        if age <= old:
            return (high + (low - high) * (age - young) / (old - young)) / 100
    return 1.0


def project(plan, policy, setting, deaths, charged, valued):
    return Universal(plan, policy, setting, deaths, charged, valued).project()


class Universal(InForce):
    """The fund and the face amount are those of one policy."""

    def __init__(self, plan, policy, setting, deaths, charged, valued):
        super().__init__(plan, policy, setting, "account_value")
        self.deaths, self.charged, self.valued = deaths, charged, valued
        self.matures = 12 * min(certain_death(deaths), certain_death(charged))
        self.face, self.paying = policy["face_amount"] / policy["count"], 1.0
        self.first_face = self.face

    def open(self):
        plan, policy = self.plan, self.policy
        self.start_crediting(plan["crediting"], policy.get("guaranteed_rate", plan.get("guaranteed_rate", 0)))
        self.fund = 0.0 if self.issued else policy["account_value"] / self.count
        self.take_premium(policy.get("single_premium", 0) / self.count * self.issued, 0)

    def take_premium(self, premium, month, early=0):
        pay_on_premium(self.lines, self.plan, self.count * premium, month, early)
        self.fund += premium * (1 - in_year(self.plan.get("load", 0), month))

    def advance(self, months):
        unshocked, years = self.reset(months), self.setting.years
        self.pay_upkeep(self.count * self.fund, years)
        for month in months:
            if month < 12 * self.policy.get("premium_years", LIFETIME):
                self.take_premium(self.paying * self.instalment(month), month, years)

        self.withdraw(months)

        covered = [month for month in months if month < self.matures]
        dying = min(self.mortality * leaving(in_year(self.deaths, month) for month in covered), 1)
        charges = self.charges(months)
        if charges > self.fund:
            self.lines["death_benefits"] = (
                self.count * dying * self.death_benefit(months) * self.fund / charges
            )
            self.pay_for_exits("per_death", self.count * dying * self.fund / charges)
            self.paid_early(self.lag, "death_benefits", "surrender_benefits")
            self.count = 0
            return
        self.fund -= charges
        growth = (1 + self.credited.rate) ** years
        until_paid = 1 + (growth - 1) * (1 - self.lag / years)
        self.credit(until_paid)
        self.lines["death_benefits"] = self.count * dying * self.death_benefit(months)
        self.pay_for_exits("per_death", self.count * dying)
        self.count *= 1 - dying
        self.react(months, unshocked)
        self.credit(growth / until_paid)
        self.paid_early(self.lag, "death_benefits", "surrender_benefits")
        if months.stop >= self.matures:
            self.lines["maturity_benefits"], self.count = self.count * self.death_benefit(months), 0

    def in_months(self, key, months):
        """The part of a yearly amount that falls in those months."""
        return sum(in_year(self.plan.get(key, 0), month) for month in months) / 12

    def monthly_cost(self, yearly):
        return yearly / 12 if self.plan.get("monthly_rate") == "twelfth" else leaving([yearly])

    def charges(self, months):
        fees = self.in_months("fee", months) + self.in_months("fee_per_1000", months) * self.first_face / 1000
        covered = [month for month in months if month < self.matures]
        cost = 1 - prod(1 - self.monthly_cost(in_year(self.charged, month)) for month in covered)
        form, benefit = self.plan.get("amount_at_risk", "plain"), self.death_benefit(months)
        benefit /= 1 if form == "plain" else (1 + self.credited.guaranteed) ** (1 / 12)
        held = max(self.fund - fees, 0) if form == "discounted_after_fees" else self.fund
        return fees + cost * max(benefit - held, 0)

    def take_withdrawal(self, months):
        """Returns what one policy takes."""
        plan, cash_value = self.plan, self.fund - self.surrender_charge(self.mean_charge(months))
        share = leaving(in_year(plan.get("withdrawals", 0), month) for month in months)
        fee = sum(
            plan.get("withdrawal_fee", 0) for month in months if self.in_months("withdrawal_amount", [month])
        )
        taken = min(share * self.fund + self.in_months("withdrawal_amount", months), cash_value - fee)
        if taken <= 0:
            return 0.0
        self.fund = max(self.fund - taken - fee, 0)
        if plan.get("withdrawals_reduce_face", True) and plan.get("death_benefit") != "increasing":
            self.face = max(self.face - taken, 0)
        self.lines["surrender_benefits"] += self.count * taken
        return taken

    def withdraw(self, months):
        self.lines["early_cash"] -= (
            self.count * self.take_withdrawal(months) * (self.setting.years - self.lag)
        )

    def charge_after(self, months_gone, year):
        """The rate of the surrender charge that many months from issue, in a policy year from 0."""
        rate = charge_in(self.plan, 12 * year)
        if self.plan.get("surrender_charges_fall") == "monthly":
            rate -= (rate - charge_in(self.plan, 12 * year + 12)) * (months_gone / 12 - year)
        return rate

    def mean_charge(self, months):
        return mean(self.charge_after(month + 1, month // 12) for month in months)

    def credit(self, growth):
        self.lines["interest_credited"] += self.count * self.fund * (growth - 1)
        self.fund *= growth

    def react(self, months, unshocked):
        charge = self.surrender_charge(self.mean_charge(months))
        gap, lost = self.market - self.credited.rate, charge / self.fund if self.fund else 0
        base = compound_mean(in_year(self.lapses.get("base", 0), month) for month in months)
        lapsed = self.lapsing(base, gap, lost, unshocked)
        shocked = (1 - lapsed) * self.shock() * (12 * charge_years(self.plan) in months)
        self.lines["surrender_benefits"] += self.count * (lapsed * (self.fund - charge) + shocked * self.fund)
        self.lines["surrender_charges"] = self.count * lapsed * charge
        self.pay_for_exits("per_surrender", self.count * (lapsed + shocked))
        self.count *= 1 - lapsed - shocked
        self.deteriorate(lapsed + shocked, months)
        keys = self.plan.get("suspension", {})
        base = compound_mean(in_year(keys.get("base", 0), month) for month in months)
        self.paying *= (
            1 - yearly_rate(keys, base, gap, lost, self.credited.guaranteed)
        ) ** self.setting.years

    def death_benefit(self, months):
        multiple = mean(corridor(self.policy["issue_age"] + month // 12) for month in months)
        stated = self.face + self.fund * (self.plan.get("death_benefit") == "increasing")
        return max(stated, self.fund * (multiple if self.plan.get("corridor", True) else 1))

    def surrender_charge(self, rate):
        basis = self.plan.get("surrender_charge_basis", "account_value")
        amount = self.fund if basis == "account_value" else self.policy.get(basis, 0) / self.policy["count"]
        return 0 if self.credited.pierced else min(rate * amount, self.fund)

    def balances(self):
        cash_value = self.fund - self.surrender_charge(self.charge_after(self.elapsed, self.closing_year))
        method = self.plan.get("reserve", "account_value")
        reserve = cash_value if method == "cash_value" else self.fund
        if method == "crvm":
            cover = Assurance(self.valued, self.policy.get("valuation_rate", self.plan.get("valuation_rate")))
            year, through = self.closing_year, self.elapsed / 12 - self.closing_year
            annuity = (1 - through) * cover.annuity(year) + through * cover.annuity(year + 1)
            reserve -= self.face * cover.crvm_allowance() * annuity / cover.annuity(0)
        return self.count * self.fund, self.count * cash_value, self.count * reserve
