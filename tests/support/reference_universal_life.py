"""A slow, plain projection of one universal life policy. reference_terms.py describes inputs and results."""

from itertools import pairwise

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

        covered = [month for month in months if month < self.matures]
        dying = min(self.mortality * leaving(in_year(self.deaths, month) for month in covered), 1)
        cost = leaving(in_year(self.charged, month) for month in covered)
        charges = self.plan.get("fee", 0) * years + cost * (self.death_benefit(months) - self.fund)
        if charges > self.fund:
            self.lines["death_benefits"] = (
                self.count * dying * self.death_benefit(months) * self.fund / charges
            )
            self.pay_for_exits("per_death", self.count * dying * self.fund / charges)
            self.paid_early(self.lag, "death_benefits")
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

    def credit(self, growth):
        self.lines["interest_credited"] += self.count * self.fund * (growth - 1)
        self.fund *= growth

    def react(self, months, unshocked):
        charge = self.surrender_charge(mean(charge_in(self.plan, month) for month in months))
        gap, lost = self.market - self.credited.rate, charge / self.fund if self.fund else 0
        base = compound_mean(in_year(self.lapses.get("base", 0), month) for month in months)
        lapsed = self.lapsing(base, gap, lost, unshocked)
        shocked = (1 - lapsed) * self.shock() * (12 * charge_years(self.plan) in months)
        self.lines["surrender_benefits"] = self.count * (lapsed * (self.fund - charge) + shocked * self.fund)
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
        cash_value = self.fund - self.surrender_charge(charge_in(self.plan, 12 * self.closing_year))
        method = self.plan.get("reserve", "account_value")
        reserve = cash_value if method == "cash_value" else self.fund
        if method == "crvm":
            cover = Assurance(self.valued, self.policy.get("valuation_rate", self.plan.get("valuation_rate")))
            year, through = self.closing_year, self.elapsed / 12 - self.closing_year
            annuity = (1 - through) * cover.annuity(year) + through * cover.annuity(year + 1)
            reserve -= self.face * cover.crvm_allowance() * annuity / cover.annuity(0)
        return self.count * self.fund, self.count * cash_value, self.count * reserve
