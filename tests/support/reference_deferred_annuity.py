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
    yearly_rate,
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


def free_left(plan, month):
    """At the end of a policy month, what withdrawals have left of the year's free amount, for 1 of fund."""
    fund = (1 - in_year(plan.get("withdrawals", 0), month)) ** ((month % 12 + 1) / 12)
    return max(plan.get("free_withdrawal", 0) - (1 - fund), 0) / fund * plan.get("free_on_surrender", True)


class Annuity(InForce):
    def __init__(self, plan, policy, setting, deaths, valued):
        super().__init__(plan, policy, setting, "account_value")
        self.deaths, self.valued, self.free = deaths, valued, plan.get("free_withdrawal", 0)
        self.renewal, self.least = plan.get("renewal"), plan.get("nonforfeiture", {"share": 0, "rate": 0})
        self.adjustment = plan.get("market_value_adjustment")
        if self.adjustment and "reference" in self.adjustment:
            self.references = setting.market_rates(self.adjustment["reference"])

    def open(self):
        plan, policy, keys = self.plan, self.policy, self.plan["crediting"]
        if self.renewal is not None:
            self.term = 12 * self.renewal.get("years", plan["guarantee_years"])
            keys = keys | {"reset_months": self.term}
            if stated := policy.get("guarantee_months"):
                later = range(self.duration // 12 * 12 + 12, 12 * LIFETIME, 12)
                ends = min(reversed(later), key=lambda month: abs(month - self.duration - stated))
                self.policy = policy | {"guarantee_months": ends - self.duration}
        self.start_crediting(keys, policy.get("guaranteed_rate", plan.get("guaranteed_rate", 0)))
        self.fund = policy.get("single_premium", 0) if self.issued else policy["account_value"]
        pay_on_premium(self.lines, plan, self.fund * self.issued, 0)
        self.minimum, rate = self.least.get("share", 0.875) * self.fund, self.least["rate"]
        if not self.issued and "nonforfeiture" in plan:
            grown = ((1 + rate) / (1 + policy.get("credited_rate", rate))) ** (self.duration / 12)
            self.minimum = policy.get("minimum_value") or self.minimum * grown
        if hasattr(self, "references"):
            self.then = policy.get("reference_yield", self.references[self.step + bool(self.step)])

    def month_of_term(self, month):
        """None in the first term, and in a contract that does not renew."""
        ends = self.credited.first_reset
        if self.renewal is None or (month < ends and self.duration < 12 * self.plan["guarantee_years"]):
            return None
        return (month - ends) % self.term

    def in_window(self, month):
        return self.month_of_term(month) == 0 and not self.duration < month < self.credited.first_reset

    def listed_charge(self, month):
        if self.credited.pierced:
            return 0
        since = self.month_of_term(month)
        return charge_in(self.plan, month) if since is None else charge_in(self.plan | self.renewal, since)

    def advance(self, months):
        next_reset, unshocked = self.credited.next_reset, self.reset(months)
        if self.renewal is not None and next_reset != self.credited.next_reset and hasattr(self, "then"):
            self.then = self.references[self.step]
        self.pay_upkeep(self.fund, self.setting.years)
        self.take_premiums(months)
        growth, at_least = (
            (1 + rate) ** self.setting.years for rate in (self.credited.rate, self.least["rate"])
        )
        until_paid, until_then = (
            1 + (by - 1) * (1 - self.lag / self.setting.years) for by in (growth, at_least)
        )
        self.credit(until_paid)
        closing_minimum, self.minimum = self.minimum * at_least / self.count, self.minimum * until_then
        self.release("death_benefits", leaving(in_year(self.deaths, month) for month in months))
        if terms := self.plan.get("annuitisation"):
            converting = leaving(in_year(terms["rates"], month) for month in months)
            self.release("annuity_benefits", converting, cost=self.annuity_cost(terms))
        listed = mean(self.listed_charge(month) * (not self.in_window(month)) for month in months)
        adjustment = self.adjustment_rate(months, listed)
        closing_minimum -= self.withdraw(months, listed, adjustment or 0) / (self.count or 1)
        self.lapse(months, listed, adjustment, unshocked)
        self.wait_for_the_end(months)
        self.credit(growth / until_paid)
        self.minimum = max(closing_minimum, 0) * self.count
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
                self.minimum += premium * self.least.get("share", 0.875)

    def release(self, line, share, paid=1.0, cost=1.0):
        value = max(self.fund * paid, self.minimum)
        self.lines[line] += value * share * cost
        self.lines["surrender_charges"] += (self.fund - value) * share * (line == "surrender_benefits")
        costs = {"death_benefits": "per_death", "surrender_benefits": "per_surrender"}
        self.pay_for_exits(costs.get(line), self.count * share)
        self.fund, self.count, self.minimum = (x * (1 - share) for x in (self.fund, self.count, self.minimum))

    def annuity_cost(self, terms, rate=None):
        at_market, guaranteed = (
            sum((1 + interest) ** -year for year in range(terms.get("years", 10)))
            for interest in (self.market if rate is None else rate, terms.get("guaranteed_rate", 0))
        )
        return max(at_market / guaranteed, rate is None)

    def adjustment_rate(self, months, charge):
        """None while there is no adjustment."""
        terms, credited, paid_at = self.adjustment, self.credited, mean(months) + 1
        if terms is None:
            return None
        ends = credited.charge_ends or credited.first_reset
        if self.renewal is not None:
            ends = next(end for end in range(credited.first_reset, 9999, self.term) if end >= middle(months))
            if len(months) == 1 and self.in_window(months[0]):
                return None
        elif "reference" not in terms:
            if middle(months) >= ends:
                return None
            ends, paid_at = credited.first_reset, months.stop
        if middle(months) >= ends and self.renewal is None:
            return None
        then, now = credited.rate, self.market
        if "reference" in terms:
            then, now = self.then, self.references[self.step + 1]
        years, limit, now = max(ends - paid_at, 0) / 12, terms.get("limit", 0.1), now + terms.get("margin", 0)
        rate = (
            (then - now) * years
            if terms.get("formula") == "linear"
            else ((1 + then) / (1 + now)) ** years - 1
        )
        lowest, highest = {"gains": (-9, charge), "both": (-charge, charge)}.get(
            terms.get("within_charge"), (-9, 9)
        )
        return min(max(rate, -limit, lowest), limit, highest)

    def paid_for(self, amount, free, charge, adjustment):
        terms = self.adjustment or {}
        if terms.get("spares_free_amount", "reference" in terms):
            return free + (amount - free) * (1 - charge + adjustment)
        return (amount - (amount - free) * charge) * (1 + adjustment)

    def withdraw(self, months, charge, adjustment):
        yearly = [in_year(self.plan.get("withdrawals", 0), month) for month in months]
        taken = self.fund * leaving(yearly)
        free = taken * min(self.free / mean(yearly), 1) if taken else 0
        paid = free + self.paid_for(taken - free, 0, charge, adjustment)
        self.lines["surrender_charges"] += taken - paid
        self.lines["surrender_benefits"] += paid
        self.fund, self.minimum = self.fund - taken, max(self.minimum - taken, 0)
        return taken

    def lapse(self, months, charge, adjustment, unshocked):
        free, credited = mean(free_left(self.plan, month) for month in months), self.credited
        if self.plan.get("free_withdrawal_basis") == "anniversary_value":
            free /= (1 + credited.rate) ** mean((month % 12 + 1) / 12 for month in months)
        paid = self.paid_for(1, free, charge, adjustment or 0)
        lost = 1 - max(paid, self.minimum / self.fund if self.fund else 0)
        base = compound_mean(self.base_lapse(month) for month in months)
        share = self.lapsing(base, self.market - credited.rate, lost, unshocked, adjustment is not None)
        self.release("surrender_benefits", share, paid)

    def wait_for_the_end(self, months):
        """Those who leave free of charge, when the charge ends or in the window of a new term."""
        windows = [month for month in months if self.in_window(month)]
        if windows if self.renewal is not None else 12 * charge_years(self.plan) in months:
            self.release("surrender_benefits", self.shock())
        if windows and self.lapses.get("base") == "vm22":
            first = windows[0] <= 12 * self.plan["guarantee_years"]
            years = self.plan["guarantee_years"] if first else self.term // 12
            since_charge = years - charge_years(self.plan if first else self.plan | self.renewal)
            base = VM22["expiring" if years > 1 else "yearly"][min(since_charge, 3) + 1]
            gap = self.market - self.credited.rate
            rate = yearly_rate(self.lapses, base, gap, 0, self.credited.guaranteed)
            self.release("surrender_benefits", min(rate * self.setting.lapse_multiplier, 1))

    def base_lapse(self, month):
        since = self.month_of_term(month)
        if since is not None and "lapses" in self.renewal:
            return in_year(self.renewal["lapses"], since)
        if self.lapses.get("base") != "vm22":
            return in_year(self.lapses.get("base", 0), month)
        if self.renewal is not None:
            years = self.plan["guarantee_years"] if since is None else self.term // 12
            year = min((month if since is None else since) // 12, years - 1)
            year -= charge_years(self.plan if since is None else self.plan | self.renewal)
            return VM22["guaranteed" if years > 1 else "yearly"][min(max(year, -1), 3) + 1]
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
        charge = self.listed_charge(12 * self.closing_year) * (not self.in_window(self.elapsed))
        cash_value = self.fund * (1 - charge * (1 - self.free * self.plan.get("free_on_surrender", True)))
        method, payout = self.plan.get("reserve", "account_value"), self.plan.get("annuitisation", {})
        reserve = self.fund * (method == "account_value")
        if method == "carvm":
            guaranteed, rate = self.credited.guaranteed, self.least["rate"]
            today = max(self.policy.get("credited_rate", guaranteed), guaranteed)
            of_fund = max(self.carvm(today, guaranteed), 0.93 * payout.get("current_rates_guaranteed", False))
            of_minimum = self.carvm(rate, rate, in_full=True) if self.minimum else 0
            reserve = max(self.fund * of_fund, self.minimum * of_minimum)
        return self.fund, max(cash_value, self.minimum), reserve

    def carvm(self, today, guaranteed, in_full=False):
        """The greatest value of leaving at a year-end, with free withdrawals wherever they add to it."""
        interest, payout = (
            self.policy.get("valuation_rate", self.plan.get("valuation_rate")),
            self.plan.get("annuitisation"),
        )
        annuity = (
            self.annuity_cost(payout, payout.get("valuation_rate", interest)) if payout and not in_full else 0
        )
        kept, free = 0.0, self.free * (not in_full)
        for year in reversed(range(self.closing_year, LIFETIME)):
            start, end = max(12 * year, self.elapsed), 12 * year + 12
            at_today = min(max(self.credited.first_reset - start, 0), end - start)
            growth = (1 + today) ** at_today * (1 + guaranteed) ** (end - start - at_today)
            alive, since = (1 - self.valued[year]) ** ((end - start) / 12), self.month_of_term(12 * year)
            charge = charge_in(self.plan, 12 * year) if since is None else self.listed_charge(12 * year)
            best = max(1 - charge * (not in_full and not self.in_window(end)), annuity, kept)
            best = max(best, free + (1 - free) * best)
            kept = (growth / (1 + interest) ** (end - start)) ** (1 / 12) * (1 - alive + alive * best)
        return kept
