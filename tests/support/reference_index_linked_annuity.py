"""A slow, plain projection of one index-linked annuity, by textbook prices. See reference_terms.py."""

from math import erf, exp, log, sqrt

from scipy.optimize import brentq

from support.reference_deferred_annuity import free_left
from support.reference_terms import (
    InForce,
    charge_in,
    charge_years,
    compound_mean,
    in_year,
    leaving,
    mean,
    pay_for_issue,
    pay_on_premium,
    yearly_rate,
)


def project(plan, policy, setting, deaths):
    return Linked(plan, policy, setting, deaths).project()


def normal(x):
    return (1 + erf(x / sqrt(2))) / 2


class Linked(InForce):
    def __init__(self, plan, policy, setting, deaths):
        super().__init__(plan, policy, setting, "account_value")
        self.deaths, self.index, self.formula = deaths, plan["index"], plan.get("interim_value", {})
        self.years, self.method = self.index.get("years", 1), self.index.get("method", "cap")
        self.references = setting.market_rates(self.formula.get("reference", {"terms": [self.years]}))

    def legs(self, declared, level, quoted, years):
        """The value of each option that is held, or less that of each that is sold."""
        force, (dividends, volatility) = 2 * log(1 + quoted / 2), self.setting.options[:2]

        def chances(strike):
            d = (log(level / strike) + (force - dividends) * years) / (volatility * sqrt(years))
            return normal(d + volatility * sqrt(years) / 2), normal(d - volatility * sqrt(years) / 2)

        def call(strike):
            return level * exp(-dividends * years) * chances(strike)[0] - strike * digital(strike)

        def digital(strike):
            return exp(-force * years) * chances(strike)[1]

        def put(strike):
            return call(strike) - level * exp(-dividends * years) + strike * exp(-force * years)

        buffer, share = self.index.get("buffer"), self.index.get("participation", 1)
        losses = [-put(1 - buffer)] if buffer else [-put(1), put(1 - self.index["floor"])]
        if self.method == "cap":
            return [share * call(1), -share * call(1 + declared / share), *losses]
        if self.method == "participation":
            return [declared * call(1), *losses]
        return [declared * digital(1 - buffer if self.method == "dual_step" else 1), *losses]

    def credit(self, gain, earned=1.0):
        buffer = self.index.get("buffer", 0) * earned
        if gain < -1e-12 - buffer * (self.method == "dual_step"):
            return min(gain + buffer, 0) if "buffer" in self.index else max(gain, -self.index["floor"])
        if self.method == "cap":
            return min(gain * self.index.get("participation", 1), self.declared * earned)
        return self.declared * (gain if self.method == "participation" else earned)

    def hedged(self, amount):
        hedge = self.index.get("hedge", {})
        return hedge.get("ratio", 1) * (amount - hedge.get("leakage", 0) * abs(amount))

    def begin(self, level, quoted, reference):
        self.first = (level, quoted, reference)
        self.cost = sum(self.legs(self.declared, 1, quoted, self.years))

    def buy_options(self, early):
        bought = self.base * self.cost * self.index.get("hedge", {}).get("ratio", 1)
        self.lines["hedge_purchases"] += bought
        self.lines["early_cash"] -= bought * early

    def open(self):
        policy, key = self.policy, self.method.removeprefix("dual_")
        column = "participation_rate" if key == "participation" else "index_rate"
        self.declared = policy.get(column, self.index.get(key))
        ratio = policy.get("index_ratio", 1) if self.duration % (12 * self.years) else 1
        today = self.closing(self.references)
        then = policy.get("reference_yield", today) if "reference" in self.formula else today
        self.begin(self.level() / ratio, self.closing(self.setting.yields(self.years)) + then - today, then)
        self.base = self.returned = policy["single_premium"] if self.issued else policy["account_value"]
        if self.issued:
            pay_on_premium(self.lines, self.plan, self.base, 0)
            pay_for_issue(self.lines, self.plan, policy, self.setting.prices[self.step])
            self.buy_options(0)
        else:
            self.base /= 1 if self.plan.get("fund") == "base" else self.values()[0]
            self.returned = policy.get("single_premium", 0)
        self.returned *= self.plan.get("death_benefit") == "return_of_premium"

    def closing(self, dated):
        return dated[self.step + 1 if self.step else 0]

    def level(self):
        return self.setting.index[self.step * self.setting.months] if self.step else 1.0

    def values(self):
        """For 1 of base: the interim value, it unadjusted for yields, the book value and the options."""
        left, method = -self.elapsed % (12 * self.years) / 12, self.formula.get("method", "portfolio")
        if not left:
            return 1, 1, 1, self.cost
        level, now = self.level() / self.first[0], self.closing(self.references)
        legs = self.legs(self.declared, level, self.closing(self.setting.yields(left)), left)
        bond = 1 - self.cost * left / self.years
        if self.formula.get("amortisation") == "repriced":
            bond = 1 - sum(self.legs(self.declared, 1, self.first[1], left))
        options = sum(legs) - self.formula.get("trading_cost", 0) * sum(map(abs, legs))
        moved = ((1 + self.first[2]) / (1 + now)) ** left if "reference" in self.formula else 1
        value = {
            "portfolio": bond * moved + options,
            "discounted": (1 + now) ** -left + options + self.formula.get("rebate", 0) * left / self.years,
            "pro_rata": 1 + self.credit(level - 1, 1 - left / self.years),
        }[method]
        return value, value if method == "pro_rata" else bond + options, bond + sum(legs), sum(legs)

    def renew(self, elapsed):
        month, early = (
            self.step * self.setting.months - (self.elapsed - elapsed),
            (self.elapsed - elapsed) / 12,
        )
        level, at_month = self.setting.index[month], self.setting.at_month
        credit, quoted = (
            self.credit(level / self.first[0] - 1),
            at_month(self.setting.yields(self.years), month),
        )
        self.lines["hedge_payoffs"] += self.base * self.hedged(credit)
        self.lines["early_cash"] += self.base * self.hedged(credit) * early
        self.base *= 1 + credit
        if self.index.get("renewal") != "kept":
            yearly = self.index.get("budget", self.setting.earned[self.step - 1] - self.index.get("less", 0))

            def spare(rate):
                return 1 - (1 + yearly) ** -self.years - sum(self.legs(rate, 1, quoted, self.years))

            least = self.index.get("guaranteed", 0)
            self.declared = (
                least if spare(least) <= 0 else 10 if spare(10) >= 0 else brentq(spare, least, 10, xtol=1e-14)
            )
        self.begin(level, quoted, at_month(self.references, month))
        self.buy_options(early)

    def advance(self, months):
        self.pay_upkeep(self.fund, self.setting.years)
        for month in months:
            if (month + 1) % (12 * self.years) == 0:
                self.renew(month + 1)
        value, _, _, options = self.values()
        self.lines["interest_credited"] = self.base * value - self.fund
        held, dying = self.base, leaving(in_year(self.deaths, month) for month in months)
        self.leave("death_benefits", dying, max(self.base * value, self.returned), "per_death")

        listed, free = (
            mean(charge_in(self.plan, month) for month in months),
            self.plan.get("free_withdrawal", 0),
        )
        yearly = [in_year(self.plan.get("withdrawals", 0), month) for month in months]
        charge = listed * max(0, 1 - free / mean(yearly)) if any(yearly) else 0
        self.surrender(leaving(yearly), value, charge, None)

        charge = listed * (1 - mean(free_left(self.plan, month) for month in months))
        base = compound_mean(in_year(self.lapses.get("base", 0), month) for month in months)
        gap = self.market - ((1 - self.cost) ** (-1 / self.years) - 1)
        rate = yearly_rate(self.lapses, base, gap, charge, 0, "reference" in self.formula)
        lapsed = 1 - (1 - min(rate * self.setting.lapse_multiplier, 1)) ** self.setting.years
        self.surrender(1 if self.ending else lapsed, value, charge, "per_surrender")
        self.surrender(self.shock() * (12 * charge_years(self.plan) in months), value, 0, "per_surrender")
        self.lines["hedge_payoffs"] += (held - self.base) * self.hedged(options)

    def surrender(self, share, value, charge, cost):
        self.lines["surrender_charges"] += share * self.base * value * charge
        self.leave("surrender_benefits", share, self.base * value * (1 - charge), cost)

    def leave(self, line, share, paid, cost):
        """A withdrawal has no cost, and leaves the policy in force."""
        self.lines[line] += share * paid
        self.pay_for_exits(cost, self.count * share)
        self.base, self.returned = self.base * (1 - share), self.returned * (1 - share)
        self.count *= 1 - share * bool(cost)

    def balances(self):
        value, unadjusted, book, options = self.values()
        self.fund, self.lines["hedge_assets"] = self.base * value, self.base * self.hedged(options)
        charge = charge_in(self.plan, 12 * self.closing_year) * (1 - self.plan.get("free_withdrawal", 0))
        in_reserve = self.plan.get("reserve") != "cash_value"
        return self.fund, self.base * unadjusted * (1 - charge), self.base * book * in_reserve
