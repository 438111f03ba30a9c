"""A slow, plain projection of one deferred annuity. reference_terms.py describes its inputs and results."""

from support.reference_terms import (
    LIFETIME,
    InForce,
    charge_in,
    charge_years,
    compound_mean,
    in_year,
    leaving,
    mean,
    middle,
    pay_on_premium,
)

# VM-22's base lapses, from the year before the charge ends to the third after.
VM22 = {
    "yearly": (0.025, 0.25, 0.10, 0.075, 0.03),
    "guaranteed": (0.01, 0.06, 0.02, 0.02, 0.02),
    "expiring": (0.70, 0.75, 0.75, 0.65, 0.55),
}


def project(plan, policy, setting, deaths, valued=None):
    """`valued` are CARVM's death rates, which are by default the expected ones."""
    return Annuity(plan, policy, setting, deaths, valued or deaths).project()


class Annuity(InForce):
    def __init__(self, plan, policy, setting, deaths, valued):
        super().__init__(plan, policy, setting, "account_value")
        self.deaths, self.valued, self.free = deaths, valued, plan.get("free_withdrawal", 0)

    def open(self):
        plan, policy = self.plan, self.policy
        self.start_crediting(plan["crediting"], policy.get("guaranteed_rate", plan.get("guaranteed_rate", 0)))
        self.fund = policy.get("single_premium", 0) if self.issued else policy["account_value"]
        pay_on_premium(self.lines, plan, self.fund * self.issued, 0)

    def advance(self, months):
        unshocked = self.reset(months)
        self.pay_upkeep(self.fund, self.setting.years)
        self.take_premiums(months)
        growth = (1 + self.credited.rate) ** self.setting.years
        until_paid = 1 + (growth - 1) * (1 - self.lag / self.setting.years)
        self.credit(until_paid)
        self.release("death_benefits", leaving(in_year(self.deaths, month) for month in months))
        if terms := self.plan.get("annuitisation"):
            converting = leaving(in_year(terms["rates"], month) for month in months)
            self.release("annuity_benefits", converting, self.annuity_cost(terms))
        listed = 0 if self.credited.pierced else mean(charge_in(self.plan, month) for month in months)
        self.withdraw(months, listed)
        self.lapse(months, listed * (1 - self.free), unshocked)
        if 12 * charge_years(self.plan) in months:
            self.release("surrender_benefits", self.shock())
        self.credit(growth / until_paid)
        self.paid_early(self.lag, "death_benefits", "annuity_benefits", "surrender_benefits")

    def credit(self, growth):
        self.lines["interest_credited"] += self.fund * (growth - 1)
        self.fund *= growth

    def take_premiums(self, months):
        persistency = self.plan.get("premium_persistency", 1)
        for month in months:
            if month < 12 * self.policy.get("premium_years", LIFETIME) and in_year(persistency, month):
                kept_up = in_year(persistency, month) / in_year(persistency, self.duration)
                premium = self.count * self.instalment(month) * kept_up
                pay_on_premium(self.lines, self.plan, premium, month, self.setting.years)
                self.fund += premium

    def release(self, line, share, paid=1.0):
        self.lines[line] += self.fund * share * paid
        costs = {"death_benefits": "per_death", "surrender_benefits": "per_surrender"}
        self.pay_for_exits(costs.get(line), self.count * share)
        self.fund, self.count = self.fund * (1 - share), self.count * (1 - share)

    def annuity_cost(self, terms):
        at_market, guaranteed = (
            sum((1 + rate) ** -year for year in range(terms.get("years", 10)))
            for rate in (self.market, terms.get("guaranteed_rate", 0))
        )
        return max(at_market / guaranteed, 1)

    def withdraw(self, months, charge):
        yearly = [in_year(self.plan.get("withdrawals", 0), month) for month in months]
        taken = self.fund * leaving(yearly)
        charged = taken * charge * max(0, 1 - self.free / mean(yearly)) if taken else 0
        self.lines["surrender_charges"] += charged
        self.lines["surrender_benefits"] += taken - charged
        self.fund -= taken

    def lapse(self, months, charge, unshocked):
        terms, credited, paid = self.plan.get("market_value_adjustment"), self.credited, 1 - charge
        ends = min(credited.first_reset, credited.charge_ends or credited.first_reset)
        if adjusted := terms is not None and middle(months) < ends:
            years, limit = max(credited.first_reset - months.stop, 0) / 12, terms.get("limit", 0.1)
            factor = ((1 + credited.rate) / (1 + self.market + terms.get("margin", 0))) ** years
            paid *= min(max(factor, 1 - limit), 1 + limit)
        base = compound_mean(self.base_lapse(month) for month in months)
        share = self.lapsing(base, self.market - credited.rate, 1 - paid, unshocked, adjusted)
        self.lines["surrender_charges"] += self.fund * share * (1 - paid)
        self.release("surrender_benefits", share, paid)

    def base_lapse(self, month):
        if self.lapses.get("base") != "vm22":
            return in_year(self.lapses.get("base", 0), month)
        credited, year = self.credited, month // 12
        renewal, ends = credited.every // 12, (credited.first_reset + 6) // 12
        # A future issue's first reset is counted from the valuation date.
        months_away = credited.first_reset - self.duration + self.first_step * self.setting.months
        if credited.first_reset == credited.by_plan or months_away <= 12:
            ends = min(ends, self.plan.get("guarantee_years") or renewal)
        if year <= ends:
            kind = "yearly" if ends <= 1 else "expiring" if year == ends else "guaranteed"
        else:
            kind = "yearly" if renewal <= 1 else "guaranteed" if (year - ends) % renewal else "expiring"
        return VM22[kind][min(max(year - charge_years(self.plan), -1), 3) + 1]

    def balances(self):
        charge = 0 if self.credited.pierced else charge_in(self.plan, 12 * self.closing_year)
        method = self.plan.get("reserve", "account_value")
        of_fund = self.carvm() if method == "carvm" else float(method == "account_value")
        return self.fund, self.fund * (1 - charge * (1 - self.free)), self.fund * of_fund

    def carvm(self):
        """The greatest value of a surrender at a year-end, with free withdrawals wherever they add to it."""
        guaranteed, first_reset = self.credited.guaranteed, self.credited.first_reset
        today = max(self.policy.get("credited_rate", guaranteed), guaranteed)
        interest = self.policy.get("valuation_rate", self.plan.get("valuation_rate"))
        kept = 0.0
        for year in reversed(range(self.closing_year, LIFETIME)):
            start, end = max(12 * year, self.elapsed), 12 * year + 12
            at_today = min(max(first_reset - start, 0), end - start)
            growth = (1 + today) ** at_today * (1 + guaranteed) ** (end - start - at_today)
            alive = (1 - self.valued[year]) ** ((end - start) / 12)
            best = max(1 - charge_in(self.plan, 12 * year), kept)
            best = max(best, self.free + (1 - self.free) * best)
            kept = (growth / (1 + interest) ** (end - start)) ** (1 / 12) * (1 - alive + alive * best)
        return kept
