"""A slow, plain projection of one whole life, endowment or term policy. See reference_terms.py."""

from dataclasses import replace

from support.reference_life_values import Assurance, certain_death
from support.reference_terms import LIFETIME, InForce, compound_mean, in_year, leaving, mean, pay_on_premium


def project(plan, policy, setting, deaths, valued):
    return Traditional(plan, policy, setting, deaths, valued).project()


class Traditional(InForce):
    def __init__(self, plan, policy, setting, deaths, valued):
        super().__init__(plan, policy, setting, "reserve")
        given = plan | policy
        self.deaths, self.renewals = deaths, plan.get("renewal_premiums", [])
        self.face, self.endows = policy["face_amount"] / policy["count"], plan["cover"] != "term"
        term = min(given.get("term_years", LIFETIME), certain_death(valued) + 1 if self.endows else LIFETIME)
        paying = given.get("premium_years", LIFETIME) if policy["annual_premium"] else 0
        self.cover = Assurance(valued, given["valuation_rate"], term, paying, float(self.endows))
        self.level_ends, self.ends = 12 * term, 12 * (term + len(self.renewals))

    def open(self):
        self.start_crediting(self.plan.get("dividend_rate", {"strategy": "fixed"}), self.cover.interest)

    def advance(self, months):
        participating = "dividend_rate" in self.plan
        unshocked = self.reset(months) if participating else 1
        covered = [month for month in months if month < self.ends]
        shock = self.shock() if self.renewals and self.level_ends - 1 in months else 0
        self.pay_upkeep(self.count * self.face * self.reserve, len(covered) / 12)
        self.live_through(covered, shock)
        cash_value, reserve = self.values()
        if participating:
            further = mean(in_year(self.plan.get("dividends_per_1000", 0), month) for month in months) / 1000
            yearly = (self.credited.rate - self.cover.interest) * reserve + further
            self.lines["policyholder_dividends"] = self.count * self.face * yearly * len(covered) / 12
        self.paid_early(self.setting.lag, "death_benefits", "policyholder_dividends")
        base = compound_mean(in_year(self.lapses.get("base", 0), month) for month in months)
        gap = (self.market - self.credited.rate) * participating
        lapsed = self.lapsing(base, gap, 0, unshocked * (1 - shock))
        self.lines["surrender_benefits"] = self.count * lapsed * self.face * cash_value
        self.pay_for_exits("per_surrender", self.count * lapsed)
        self.count *= 1 - lapsed
        self.deteriorate(lapsed, months)
        if months.stop >= self.ends:
            self.lines["maturity_benefits"], self.count = self.count * self.face * self.endows, 0
            self.paid_early((len(months) - len(covered)) / 12, "maturity_benefits")

    def live_through(self, months, shock):
        alive, claims = 1.0, 0.0
        for month in months:
            renewed = month >= self.level_ends
            multiple = (
                self.renewals[month // 12 - self.cover.term] if renewed else month < 12 * self.cover.paying
            )
            premium = self.count * alive * (1 - shock * renewed) * self.instalment(month) * multiple
            pay_on_premium(self.lines, self.plan, premium, month, (self.elapsed - month) / 12)
            dying = alive * leaving([in_year(self.deaths, month)])
            claims += dying * (1 - shock * renewed + shock * renewed * self.lapses.get("selection", 0))
            alive -= dying
        self.lines["death_benefits"] = self.count * self.face * min(self.mortality * claims, 1)
        self.pay_for_exits("per_death", self.count * min(self.mortality * claims, 1))
        self.count *= 1 - min(self.mortality * (1 - alive), 1)

    def values(self):
        """The cash value and the reserve, for 1 of face amount."""
        if self.elapsed >= self.ends:
            return float(self.endows), float(self.endows)
        cover, year, method = self.cover, self.closing_year, self.plan.get("reserve", "crvm")
        guarantee = replace(cover, interest=self.plan.get("cash_value_rate", 1.25 * cover.interest))
        cash_value = self.between(guarantee, guarantee.nonforfeiture_allowance(), 0) * self.endows
        if method == "cash_value":
            return cash_value, cash_value
        allowance = cover.crvm_allowance() if method == "crvm" else 0
        if year >= cover.term:
            net_premium = cover.deaths[year] / (1 + cover.interest)
        else:
            net_premium = (cover.net_premium(allowance) - allowance * (year == 0)) * (year < cover.paying)
        period = 12 // self.frequency
        unearned = -self.elapsed % period or period * (self.paid_today and self.elapsed == self.duration)
        terminal = self.between(cover, allowance, 0 if method == "crvm" else -1)
        return cash_value, max(terminal + net_premium * unearned / 12, cash_value)

    def between(self, cover, allowance, least):
        year, through = self.closing_year, self.elapsed / 12 - self.closing_year
        start, end = (max(cover.terminal(anniversary, allowance), least) for anniversary in (year, year + 1))
        return (1 - through) * start + through * end

    def balances(self):
        cash_value, self.reserve = self.values()
        return 0.0, self.count * self.face * cash_value, self.count * self.face * self.reserve
