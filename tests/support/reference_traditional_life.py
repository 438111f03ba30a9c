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
        self.added = policy.get("paid_up_additions", 0) / policy["count"]
        self.guarantee = replace(self.cover, interest=plan.get("cash_value_rate", 1.25 * self.cover.interest))
        self.made_paid_up = not paying and policy["duration_months"] < 12 * given.get(
            "premium_years", LIFETIME
        )

    def open(self):
        self.start_crediting(self.plan.get("dividend_rate", {"strategy": "fixed"}), self.cover.interest)

    def advance(self, months):
        participating = "dividend_rate" in self.plan
        unshocked = self.reset(months) if participating else 1
        covered = [month for month in months if month < self.ends]
        shock = self.shock() if self.renewals and self.level_ends - 1 in months else 0
        self.pay_upkeep(self.count * self.reserve, len(covered) / 12)
        self.live_through(covered, shock)
        cash_value, reserve = self.values()
        if self.plan.get("dividend_option") == "paid_up_additions":
            self.buy_additions(months)
        elif participating:
            reserve += self.sharing * self.paid_up_values()[1] / self.face
            further = mean(in_year(self.plan.get("dividends_per_1000", 0), month) for month in months) / 1000
            yearly = (self.credited.rate - self.cover.interest) * reserve + further
            self.lines["policyholder_dividends"] = self.count * self.face * yearly * len(covered) / 12
        self.paid_early(self.setting.lag, "death_benefits", "policyholder_dividends")
        base = compound_mean(in_year(self.lapses.get("base", 0), month) for month in months)
        gap = (self.market - self.credited.rate) * participating
        lapsed = self.lapsing(base, gap, 0, unshocked * (1 - shock))
        self.lines["surrender_benefits"] = (
            self.count * lapsed * (self.face * cash_value + self.added * self.paid_up_values()[0])
        )
        self.pay_for_exits("per_surrender", self.count * lapsed)
        self.count *= 1 - lapsed
        self.deteriorate(lapsed, months)
        if months.stop >= self.ends:
            self.lines["maturity_benefits"], self.count = (
                self.count * (self.face * self.endows + self.added),
                0,
            )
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
        self.died = self.count * min(self.mortality * claims, 1)
        self.lines["death_benefits"] = self.died * (self.face + self.added)
        self.pay_for_exits("per_death", self.died)
        self.count *= 1 - min(self.mortality * (1 - alive), 1)

    @property
    def sharing(self):
        return self.added * self.plan.get("additions_participate", True)

    def buy_additions(self, months):
        """With the values of the anniversary, if the step has one."""
        anniversary, closing = months.stop // 12 * 12, (self.elapsed, self.closing_year)
        if not months.start < anniversary <= self.ends:
            return
        self.elapsed, self.closing_year = anniversary, anniversary // 12 - 1
        (price, own_reserve), reserve = self.paid_up_values(), self.values()[1]
        self.elapsed, self.closing_year = closing
        dividend = self.face * in_year(self.plan.get("dividends_per_1000", 0), anniversary - 1) / 1000
        dividend += (self.credited.rate - self.cover.interest) * (
            self.face * reserve + self.sharing * own_reserve
        )
        self.added += dividend / price
        later = (months.stop - anniversary) / len(months) * (anniversary < self.ends)
        self.lines["death_benefits"] += self.died * later * dividend / price

    def stated(self, key, formula, year):
        """The plan's table, and after it the formula's value with the same proportion of the rest to
        the face."""
        table = [0, *(value / 1000 for value in self.plan.get(key, []))]
        if key not in self.plan or year < len(table):
            return table[year] if key in self.plan else formula(year)
        gap = 1 - formula(len(table) - 1)
        return max(1 - (1 - table[-1]) / gap * (1 - formula(year)), 0) if gap > 0 else 1

    def through_the_year(self, terminal):
        year, through = self.closing_year, self.elapsed / 12 - self.closing_year
        return (1 - through) * terminal(year) + through * terminal(year + 1)

    def paid_up_values(self):
        """The cash value and the reserve of 1 of additions."""
        if self.elapsed >= self.ends or not self.endows:
            return 1.0, 1.0

        def value(year):
            return self.stated("addition_values_per_1000", self.guarantee.benefits, year)

        def reserve(year):
            return max(value(year), self.cover.benefits(year) * (self.plan.get("reserve") != "cash_value"))

        return self.through_the_year(value), self.through_the_year(reserve)

    def cash_value(self, year):
        def least(year):
            return max(self.guarantee.terminal(year, self.guarantee.nonforfeiture_allowance()), 0)

        return self.stated(
            "addition_values_per_1000" if self.made_paid_up else "cash_values_per_1000", least, year
        )

    def values(self):
        """The cash value and the reserve, for 1 of face amount."""
        if self.elapsed >= self.ends:
            return float(self.endows), float(self.endows)
        cover, year, method = self.cover, self.closing_year, self.plan.get("reserve", "crvm")
        cash_value = self.through_the_year(self.cash_value) * self.endows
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
        return self.through_the_year(lambda year: max(cover.terminal(year, allowance), least))

    def balances(self):
        pairs = zip(self.values(), self.paid_up_values(), strict=True)
        cash_value, self.reserve = (self.face * base + self.added * added for base, added in pairs)
        return 0.0, self.count * cash_value, self.count * self.reserve
