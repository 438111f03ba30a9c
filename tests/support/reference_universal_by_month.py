"""A plain monthly projection of one universal life policy with a secondary guarantee or an indexed
account."""

from dataclasses import dataclass
from math import exp, inf, log, sqrt

from scipy.optimize import brentq
from scipy.stats import norm

from support.reference_guarantee_reserve import GuaranteeReserve
from support.reference_life_values import certain_death
from support.reference_terms import LIFETIME, charge_years, in_year, leaving, pay_on_premium, yearly_rate
from support.reference_universal_life import Universal

# Months from the first issues under sections 8B and 8C to the tests' valuation date, the end of 2025.
SINCE_8B, SINCE_8C = 245, 227


@dataclass
class Segment:
    """`opened` is a month of the projection. `hedged` is the fund, of all policies, that options were
    bought on."""

    opened: int
    fund: float
    level: float
    cap: float
    promised: float
    hedged: float


@dataclass
class IndexPath:
    """Index levels by month, and one-year yields today, a moment later and at the end of each step."""

    levels: list
    yields: list
    dividends: float = 0.015
    volatility: float = 0.16

    def call_spread(self, level, cap, quoted, years):
        rate, deviation = 2 * log(1 + quoted / 2), self.volatility * sqrt(years)
        forward = level * exp((rate - self.dividends) * years)

        def call(strike):
            d = log(forward / strike) / deviation + deviation / 2
            return exp(-rate * years) * (forward * norm.cdf(d) - strike * norm.cdf(d - deviation))

        return call(1) - call(1 + cap)


class ByMonth(Universal):
    def __init__(self, plan, policy, setting, deaths, charged, valued, shadow, path):
        super().__init__(plan, policy, setting, deaths, charged, valued)
        self.keys, self.index, self.path = plan.get("secondary_guarantee"), plan.get("index"), path
        self.shadow, self.matures = shadow, min(self.matures, 12 * certain_death(shadow))
        self.ends, self.balance, self.segments = 0, 0.0, []
        if self.keys and policy.get("secondary_guarantee", True):
            self.start_guarantee()

    def start_guarantee(self):
        keys, policy = self.keys, self.policy
        to_age = policy.get("guarantee_to_age", keys.get("to_age", inf))
        years = max(min(to_age - policy["issue_age"], keys.get("years", LIFETIME)), 0)
        if round(12 * years) <= self.duration:
            return
        self.ends, self.units = min(round(12 * years), self.matures), 1.0
        self.by_premium = keys.get("design") == "required_premium"
        if self.by_premium:
            stated = keys.get("premium_per_1000", 0) * policy["face_amount"] / 1000
            self.units = policy.get("required_premium", stated) / self.count
        if not self.issued:
            self.paid_today = self.frequency < 12 and self.plan.get("premium_due_today", "paid") == "paid"
            for month in range(self.duration * self.by_premium):
                self.balance = self.roll(self.balance, month, 0, self.units)
            self.balance += policy["premiums_paid" if self.by_premium else "shadow_account"] / self.count
        section = "8A" if self.duration > SINCE_8B else "8B" if self.duration > SINCE_8C else "8C"
        interest = policy.get("valuation_rate", self.plan.get("valuation_rate"))
        terms = (self.valued, interest, policy["issue_age"], years, self.matures // 12, section)
        self.guarantee_reserve = GuaranteeReserve(keys, self.roll, *terms)

    def growth(self, month):
        return (1 + in_year(self.keys.get("rate", 0), month)) ** (1 / 12)

    def roll(self, balance, month, face, units, benefit=None):
        """With a death benefit it is the contract's own formula, and otherwise that without its floors."""
        fee = 1 if self.by_premium else in_year(self.keys.get("fee", 0), month)
        balance -= (fee * units + in_year(self.keys.get("fee_per_1000", 0), month) * face / 1000) / 12
        at_risk = face / self.growth(month) - balance
        if benefit is not None:
            at_risk = max(benefit / self.growth(month) - max(balance, 0), 0)
        return (balance - self.monthly_cost(in_year(self.shadow, month)) * at_risk) * self.growth(month)

    def open(self):
        super().open()
        if self.ends and self.issued:
            deposit = self.policy.get("single_premium", 0) / self.count
            self.balance = deposit * (1 - in_year(self.keys.get("load", 0), 0))
        if self.index:
            apart, now = 12 // self.frequency, self.first_step * self.setting.months
            ages = [age for age in range(min(self.duration, 11) + 1) if (self.duration - age) % apart == 0]
            indexed = self.fund * self.plan.get("indexed_share", 1)
            if "fixed_account_value" in self.policy and not self.issued:
                indexed = self.fund - self.policy["fixed_account_value"] / self.count
            cap, today, fund = self.index["cap"], self.path.yields[0], indexed / len(ages)
            promised = self.path.call_spread(1, cap, today, 1) * (1 + today / 2) ** 2
            self.segments = [Segment(now - age, fund, 1, cap, promised, fund * self.count) for age in ages]
            self.value_options()

    def advance(self, months):
        unshocked, self.rates = self.reset(months), None
        for month in months:
            self.now = (self.step - 1) * self.setting.months + month - months.start
            self.live_month(month, months.stop - month, unshocked if month == months.start else 1)
        self.value_options()

    def live_month(self, month, left, unshocked):
        self.pay_upkeep(self.count * self.fund, 1 / 12)
        opening, lag = self.fund, 0 if self.setting.benefits_at_step_end else (left - 1) / 12
        premium = (
            self.paying * self.instalment(month) * (month < 12 * self.policy.get("premium_years", LIFETIME))
        )
        self.take_premium(premium, month, left / 12)
        taken = self.take_withdrawal([month])
        self.lines["early_cash"] -= self.count * taken * left / 12
        benefit, charges = self.death_benefit([month]), self.charges([month])
        short, covered = max(charges - self.fund, 0), self.count
        if not self.is_kept(month, left, premium, taken, benefit, short) and short:
            covered, self.count = self.count * self.fund / charges, 0
        self.fund = max(self.fund - charges, 0)
        indexed = self.open_segment(opening, left) if self.index else 0
        rate = (
            self.credited.rate + (self.cost - self.credited.rate) * indexed / self.fund if indexed else None
        )
        interest = (self.fund - indexed) * ((1 + self.credited.rate) ** (1 / 12) - 1)
        self.lines["interest_credited"] += self.count * interest
        self.fund += interest

        dying = min(self.mortality * leaving([in_year(self.deaths, month) * (month < self.matures)]), 1)
        self.pay(
            "death_benefits", covered * dying * (self.death_benefit([month]) if self.count else benefit), lag
        )
        self.pay_for_exits("per_death", covered * dying)
        self.count *= 1 - dying
        self.surrender(month, left, unshocked, short, self.credited.rate if rate is None else rate, lag)
        if self.index:
            self.end_segment(left)
        if month + 1 >= self.matures:
            self.pay("maturity_benefits", self.count * self.death_benefit([month]), lag)
            self.count = 0

    def pay(self, line, amount, early):
        self.lines[line] += amount
        self.lines["early_cash"] -= amount * early

    def is_kept(self, month, left, premium, taken, benefit, short):
        if month >= self.ends:
            return False
        net = 1 - in_year(self.keys.get("load", 0), month)
        self.balance = self.roll(
            self.balance + premium * net - taken, month, self.first_face, self.units, benefit
        )
        lacking = -self.balance / self.growth(month)
        if lacking <= 1e-5 * self.first_face:
            return True
        if not self.keys.get("catch_up"):
            return False
        extra = min(short / (1 - in_year(self.plan.get("load", 0), month)), lacking / net)
        pay_on_premium(self.lines, self.plan, self.count * extra, month, left / 12)
        self.balance += extra * net * self.growth(month)
        return True

    def surrender(self, month, left, unshocked, short, rate, lag):
        """The formulas are read at the start of each step and of each policy year."""
        charge, guaranteed = self.surrender_charge(self.mean_charge([month])), self.credited.guaranteed
        if self.rates is None or month % 12 == 0:
            lost = charge / self.fund if self.fund else 0
            self.rates = [
                yearly_rate(keys, in_year(keys.get("base", 0), month), self.market - rate, lost, guaranteed)
                for keys in (self.lapses, self.plan.get("suspension", {}))
            ]
        exposed = self.keys.get("lapses_when_empty", 0) if short and self.keys else 1
        lapsed = leaving([min(self.rates[0] * self.setting.lapse_multiplier, 1) * exposed])
        lapsed = 1 if self.ending and left == 1 else 1 - (1 - lapsed) * (1 - (1 - unshocked) * exposed)
        shocked = (1 - lapsed) * self.shock() * exposed * (month == 12 * charge_years(self.plan))
        self.pay(
            "surrender_benefits", self.count * (lapsed * (self.fund - charge) + shocked * self.fund), lag
        )
        self.lines["surrender_charges"] += self.count * lapsed * charge
        self.pay_for_exits("per_surrender", self.count * (lapsed + shocked))
        self.count *= 1 - lapsed - shocked
        self.deteriorate(lapsed + shocked, [month])
        self.paying *= 1 - leaving([self.rates[1]])

    @property
    def hedge(self):
        """The share of a fund that options are bought on, and the share of its credit that they pay."""
        keys = self.index.get("hedge", {})
        ratio = keys.get("ratio", 1) * (self.index.get("projection") != "budget")
        return ratio, ratio * (1 - keys.get("leakage", 0))

    def open_segment(self, opening, left):
        index, earned, quoted = self.index, self.setting.earned[self.step - 1], self.path.yields[self.step]
        cap, lowest = index["cap"], index.get("guaranteed", 0)
        if index.get("renewal") != "kept":
            budget = index.get("budget", (earned - index.get("less", 0)) / (1 + earned))

            def excess(cap):
                return self.path.call_spread(1, cap, quoted, 1) - budget

            cap = (
                lowest
                if excess(lowest) >= 0
                else 1
                if excess(1) <= 0
                else brentq(excess, lowest, 1, xtol=1e-15)
            )
        self.cost = self.path.call_spread(1, cap, quoted, 1)
        for segment in self.segments:
            segment.fund *= min(self.fund / opening, 1) if opening else 0
        fund = max(self.fund - opening, 0) * self.plan.get("indexed_share", 1)
        fund += sum(segment.fund for segment in self.segments if (self.now - segment.opened) % 12 == 0)
        self.segments = [segment for segment in self.segments if (self.now - segment.opened) % 12]
        level = self.path.levels[self.now]
        self.segments.append(Segment(self.now, fund, level, cap, self.cost * (1 + earned), fund * self.count))
        self.pay("hedge_purchases", self.hedge[0] * fund * self.count * self.cost, left / 12)
        return sum(segment.fund for segment in self.segments)

    def end_segment(self, left):
        for segment in (segment for segment in self.segments if segment.opened == self.now - 11):
            rate = min(max(self.path.levels[self.now + 1] / segment.level - 1, 0), segment.cap)
            rate = segment.promised if self.index.get("projection") == "budget" else rate
            self.lines["interest_credited"] += self.count * segment.fund * rate
            self.pay("hedge_payoffs", self.hedge[1] * segment.hedged * rate, -(left - 1) / 12)
            self.fund += segment.fund * rate
            segment.fund *= 1 + rate

    def value_options(self):
        month, self.due = self.step * self.setting.months, 0.0
        for segment in (segment for segment in self.segments if (month - segment.opened) % 12):
            age = (month - segment.opened) / 12
            level, quoted = (
                (self.path.levels[month], self.path.yields[self.step + 1])
                if month
                else (1, self.path.yields[0])
            )
            value = self.path.call_spread(level / segment.level, segment.cap, quoted, 1 - age)
            value = segment.promised * age if self.index.get("projection") == "budget" else value
            self.due += segment.fund * value
            self.lines["hedge_assets"] += self.hedge[1] * segment.hedged * value

    def balances(self):
        fund, cash_value, reserve = super().balances()
        reserve = max(reserve, cash_value) + self.count * (self.due if self.index else 0)
        if self.elapsed < self.ends:
            charge = (fund - cash_value) / self.count
            guaranteed = self.guarantee_reserve(self.elapsed, self.face, self.units, self.balance, charge)
            reserve = max(reserve, self.count * guaranteed)
        return fund, cash_value, reserve
