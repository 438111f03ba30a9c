"""An indexed annuity and its rider, month by month and one policy at a time, from the terms in the manual.

The yield curve is flat. Every stream of the reserve is followed on its own, from today to its end.
"""

import math
from collections import Counter
from copy import copy
from dataclasses import dataclass
from statistics import NormalDist

from scipy.optimize import brentq

N = NormalDist().cdf
VM22 = {
    False: """2 3 2.5 4 4.5 33.5 15 11 8.5 8 6.5, 2.5 2.5 2 3.5 3.5 41.5 17.5 12 9.5 8.5 7,
        2 2.5 2 3 4 37 13.5 9 7 6.5 6, 1.5 2.5 2 3 4 23.5 9 7 5.5 5 5""",
    True: """2 2 2.5 3 7 18.5 11.5, 1.5 1.5 1.5 2.5 4.5 14 6.5,
        1.5 1.5 2 2 4.5 11 4.5, 1.5 2 2.5 2.5 3.5 8.5 4""",
}


def by_year(values, year, after=None):
    values = values if isinstance(values, list) else [values]
    return values[year] if year < len(values) else values[-1] if after is None else after


@dataclass
class World:
    """By month from today. `yields` and `index` are as each month ends, and `opening` as it began."""

    yields: list
    opening: list
    index: list
    earned: list
    dividends: float
    volatility: float
    skew: float

    def call(self, level, strike, month, years):
        rate = 2 * math.log(1 + self.yields[month] / 2)
        spread = max(self.volatility - self.skew * (strike / level - 1), 0.01) * years**0.5
        forward = level * math.exp((rate - self.dividends) * years)
        d = math.log(forward / strike) / spread + spread / 2
        return math.exp(-rate * years) * (forward * N(d) - strike * N(d - spread))

    def effective(self, month):
        return (1 + self.yields[month] / 2) ** 2 - 1


class Strategy:
    def __init__(self, keys, world):
        self.keys, self.world, self.method = keys, world, keys.get("method", "cap")
        most = {"participation": 10}.get(self.method, 1)
        worst = keys.get("guaranteed", 1 if self.method == "spread" else 0)
        self.worst, self.best = worst, 0 if self.method == "spread" else most

    def terms(self, declared):
        keys = {"cap": 99, "participation": 1, "spread": 0} | self.keys | {self.method: declared}
        return keys["cap"], max(keys["participation"], 1e-9), keys["spread"]

    def credit(self, declared, level):
        cap, share, spread = self.terms(declared)
        return (
            declared * (level >= 1)
            if self.method == "trigger"
            else max(0, min(share * (level - 1) - spread, cap))
        )

    def price(self, declared, month, level=1.0, years=1.0):
        cap, share, spread = self.terms(declared)
        strikes = (1 + spread / share, 1 + (spread + cap) / share)
        if self.method == "trigger":
            strikes, share = (1 - 1e-5, 1 + 1e-5), declared / 2e-5
        bought, sold = (self.world.call(level, strike, month, years) for strike in strikes)
        return share * (bought - sold)

    def bought(self, budget, month):
        if self.price(self.worst, month) >= budget or self.price(self.best, month) <= budget:
            return self.worst if self.price(self.worst, month) >= budget else self.best
        return brentq(lambda rate: self.price(rate, month) - budget, self.worst, self.best, xtol=1e-14)

    def budget(self, earned):
        return self.keys.get("budget", max(earned - self.keys.get("less", 0), 0) / (1 + earned))


class Contract:
    """One policy's balances, and the rules that move them."""

    def __init__(self, plan, row):
        self.plan, self.row, self.rider = plan, row, plan.get("rider")
        one = {name: amount / row["count"] for name, amount in row.items() if not isinstance(amount, str)}
        self.is_new = "account_value" not in row
        self.premium, self.bonus = one.get("single_premium", 0), plan.get("bonus", {}).get("rate", 0)
        fund = self.premium * (1 + self.bonus) if self.is_new else one["account_value"]
        self.fixed = one.get(
            "fixed_account_value", fund * plan.get("fixed_share", 0 if "index" in plan else 1)
        )
        self.indexed, self.interest = fund - self.fixed, 0.0
        least = plan.get("nonforfeiture")
        self.minimum = one.get("minimum_value", least.get("share", 0.875) * self.premium) if least else 0.0
        self.minimum_rate = least["rate"] if least else 0.0
        self.base = one.get("benefit_base", self.premium) if self.rider else 0.0
        self.rollup_base, self.income = one.get("rollup_base", self.premium), one.get("annual_payment", 0.0)
        self.fee = row.get("rider_fee", self.rider.get("fee", 0)) if self.rider else 0.0
        self.age = min(row["issue_age"], row.get("joint_issue_age", 999))

    @property
    def fund(self):
        return self.fixed + self.indexed

    @property
    def on_death(self):
        return max(self.fund, self.minimum) if self.fund > 0 else 0.0

    @property
    def free(self):
        of_opening = "index" in self.plan or self.plan.get("free_withdrawal_basis") == "anniversary_value"
        return self.plan.get("free_withdrawal", 0) * (self.fund - self.interest * of_opening)

    def loss(self, year):
        vested = by_year(self.plan.get("bonus", {}).get("vesting", []), year, 1)
        return by_year(self.plan.get("surrender_charges", []), year, 0) + (1 - vested) * self.bonus / (
            1 + self.bonus
        )

    def payout(self, year):
        bands = zip(self.rider["payout_ages"], self.rider["payout_rates"], strict=True)
        reduction = self.rider.get("joint_reduction", 0) * ("joint_issue_age" in self.row)
        return [0, *(rate - reduction for age, rate in bands if age <= self.age + year + 1)][-1]

    def paid_for(self, amount, free, year, adjustment=0.0):
        charged = max(amount - free, 0)
        value, room = (
            amount - charged * self.loss(year),
            max(self.fund - charged * self.loss(year) - self.minimum, 0),
        )
        keys = self.plan.get("market_value_adjustment", {})
        spares = keys.get("spares_free_amount", "index" in self.plan or "reference" in keys)
        moved = max(adjustment * (charged if spares else value), -room)
        return value + (min(moved, room) if "index" in self.plan else moved)

    def on_surrender(self, free, year, adjustment=0.0):
        return max(self.paid_for(self.fund, free, year, adjustment), self.minimum) if self.fund > 0 else 0.0

    def take(self, amount, fixed_first=False):
        if amount >= self.fund:
            self.fixed = self.indexed = 0.0
            return
        from_fixed = min(amount, self.fixed) if fixed_first else amount * self.fixed / self.fund
        self.fixed, self.indexed = self.fixed - from_fixed, self.indexed - (amount - from_fixed)

    def withdraw(self, amount):
        kept = 1 - amount / self.fund if self.fund else 1
        self.base, self.rollup_base, self.income = (
            self.base * kept,
            self.rollup_base * kept,
            self.income * kept,
        )
        self.minimum = max(self.minimum - amount, 0)
        self.take(amount)

    def credit(self, rate, year, starts, steps_up=True):
        """The anniversary up to the setting of the income. Returns the credit and the fee."""
        rider = self.rider if self.base else {}
        credit, earned = (
            self.indexed * rate * rider.get("credit_share", 1),
            self.indexed * rate + self.interest,
        )
        self.indexed, self.interest = self.indexed + credit, 0.0
        fee, before = min(self.fee * self.base, self.fund), self.base
        self.take(fee, rider.get("fee_from", "fixed_first") == "fixed_first")
        if not rider:
            return credit, fee
        if not self.income and year < rider.get("rollup_years", 999):
            rollup = self.row.get("rollup_rate", by_year(rider.get("rollup_rate", 0), year))
            self.base += rollup * (self.rollup_base if rider.get("rollup") == "simple" else self.base)
            self.base += rider.get("stack", 0) * earned
        starts = not self.income and (starts or (starts is None and self.fund == 0))
        step_up = rider.get("step_up", "yearly")
        if steps_up and (step_up == "yearly" or (step_up == "at_start" and starts)):
            self.base = max(self.base, self.fund)
        self.income = self.payout(year) * self.base if starts else self.income * self.base / before
        return credit, fee

    def draw(self, income):
        from_fund = min(income, self.fund)
        self.take(from_fund)
        self.minimum = max(self.minimum - income, 0)
        return from_fund


@dataclass
class Basis:
    deaths: list
    interest: float
    late: float
    next_credit: float
    later_credit: float
    fixed_rates: object


def stream(contract, month, basis, surrender=None, start=None, withdraws=False):
    """The value of surrendering, or of starting the income, at the end of one policy year."""
    policy, time, alive, value, started = copy(contract), 0.0, 1.0, 0.0, False
    fixed_share = policy.fixed / policy.fund if policy.fund else 0.0
    for year in range(month // 12, len(basis.deaths)):
        first = year == month // 12
        part = 1 - month % 12 / 12 if first else 1
        if not first:
            policy.fixed, policy.indexed = fixed_share * policy.fund, (1 - fixed_share) * policy.fund
        interest = policy.fixed * ((1 + basis.fixed_rates(year)) ** part - 1)
        policy.fixed, policy.interest = policy.fixed + interest, policy.interest + interest
        policy.minimum *= (1 + policy.minimum_rate) ** part
        free, time = policy.free, time + part
        policy.credit(basis.next_credit if first else basis.later_credit, year, year == start, not started)
        if "index" not in policy.plan and policy.plan.get("free_withdrawal_basis") != "anniversary_value":
            free = policy.free
        surviving, factor = (1 - basis.deaths[year]) ** part, (1 + basis.interest) ** -time
        value, alive = value + alive * (1 - surviving) * factor * policy.on_death, alive * surviving
        if year == surrender:
            return value + alive * factor * policy.on_surrender(free, year)
        if started := start is not None and year >= start:
            from_fund = policy.draw(policy.income)
            value += alive * (from_fund * factor + (policy.income - from_fund) * (1 + basis.late) ** -time)
        elif withdraws:
            value += alive * factor * min(free, policy.fund)
            policy.withdraw(min(free, policy.fund))
    return value


def cohorts(contract, row):
    rider, year = contract.rider, max(row["duration_months"], 0) // 12
    if not contract.base or contract.income:
        return [(0, 1.0)]
    earliest = rider["payout_ages"][0] - contract.age - 1
    if "deferral_months" in row:
        return [(max(math.ceil(row["deferral_months"] / 12) - 1, earliest), 1.0)]
    count = len(rider.get("start_ages") or rider["start_years"])
    ages, years = (rider.get(key, [999] * count) for key in ("start_ages", "start_years"))
    starts = [max(min(age - contract.age, end) - 1, earliest) for age, end in zip(ages, years, strict=True)]
    planned = list(zip(starts, rider.get("start_shares", [1 / count] * count), strict=True))
    ahead, total = (
        [pair for pair in planned if pair[0] >= year] or planned,
        sum(share for _, share in planned),
    )
    return [(start, share * total / sum(share for _, share in ahead)) for start, share in ahead] + [
        (999, 1 - total)
    ]


class Life:
    """One cohort's projection. The lapse formula is additive, or VM-22's."""

    def __init__(self, plan, row, world, expected, valued, start, share):
        self.plan, self.row, self.world, self.expected, self.valued = plan, row, world, expected, valued
        self.policy, self.start, self.count = Contract(plan, row), start, row["count"] * share
        self.strategy, self.keys = Strategy(plan.get("index", {}), world), plan.get("index", {})
        self.by_budget = self.keys.get("projection") == "budget"
        self.credited = max(row.get("credited_rate", 0), plan.get("guaranteed_rate", 0))
        self.notional = self.guarantee = self.cost = self.promised = 0.0
        self.charge_years = len(plan.get("surrender_charges", []))

    def begin_year(self, month, lines, declared, earned, pays=True):
        if not self.keys:
            return
        self.declared, self.level = declared, self.world.index[month]
        self.cost = self.strategy.price(declared, month)
        self.promised, share = (
            self.cost * (1 + earned),
            (self.plan["rider"] if self.policy.base else {}).get("credit_share", 1),
        )
        self.owed = self.policy.indexed * share
        self.notional = (
            self.count * self.owed * self.keys.get("hedge", {}).get("ratio", 1) * (not self.by_budget)
        )
        lines["hedge_purchases"] += self.notional * self.cost * pays

    def open(self, month, age, lines):
        policy, row, keys, costs = self.policy, self.row, self.keys, self.plan.get("expenses", {})
        policy.interest = policy.fixed * (1 - (1 + self.credited) ** -(age % 12 / 12))
        adjustment = self.plan.get("market_value_adjustment", {})
        stated = adjustment.get("yield_at_issue") if month == 0 else None
        self.issue_yield = row.get("reference_yield", stated or self.world.yields[month])
        if policy.is_new:
            premium = self.count * policy.premium
            lines["premiums"] += premium
            lines["interest_credited"] += premium * policy.bonus
            lines["commissions"] += premium * self.plan.get("commission", 0)
            lines["expenses"] += self.count * costs.get("at_issue", 0) + premium * costs.get("of_premium", 0)
        if keys:
            earned = self.world.earned[month - 1] if month else self.world.effective(0)
            declared = row.get(
                "participation_rate" if self.strategy.method == "participation" else "index_rate"
            )
            if declared is None and ("option_budget" in row or (month and keys.get("renewal") != "kept")):
                declared = self.strategy.bought(row.get("option_budget", self.strategy.budget(earned)), month)
            self.begin_year(
                month,
                lines,
                keys[self.strategy.method] if declared is None else declared,
                earned,
                policy.is_new,
            )
            self.level /= row.get("index_ratio", 1)

    def adjustment(self, month, age):
        keys, until = self.plan.get("market_value_adjustment"), self.charge_years
        until = until if self.keys else min(until, self.plan["guarantee_years"])
        if keys is None or age >= 12 * until:
            return None
        then = self.issue_yield if self.keys or "reference" in keys else self.credited
        now, years = self.world.yields[month] + keys.get("margin", 0), until - age / 12
        rate = (
            (then - now) * years if keys.get("formula") == "linear" else ((1 + then) / (1 + now)) ** years - 1
        )
        limit, charge = (
            keys.get("limit", 1 if self.keys else 0.1),
            by_year(self.plan["surrender_charges"], (age - 1) // 12),
        )
        within = keys.get("within_charge", "neither")
        return min(
            max(rate, -limit, -charge if within == "both" else -1),
            limit,
            1 if within == "neither" else charge,
        )

    def lapse_rates(self, month, year, value, adjusted, credited, fund):
        """The yearly rate and the shock. `fund` is the one beside which the guarantee was valued."""
        keys, policy, factor = self.plan["lapses"], self.policy, 1.0
        if policy.fund == 0:
            return 0.0, 0.0
        if policy.base and policy.rider.get("moves_lapses", True):
            moneyness = self.guarantee / fund
            factor = (0.75 / moneyness) ** 2 if moneyness < 0.75 else min(1.25 / moneyness, 1) ** 2
        gap, charge, base = (
            100 * (self.world.yields[month] - credited),
            100 * (1 - value / policy.fund),
            keys["base"],
        )
        if base == "vm22":
            band = VM22[policy.base > 0].split(",")[min(max((self.row["issue_age"] + year) // 10 - 5, 0), 3)]
            base = by_year([float(rate) / 100 for rate in band.split()], max(year - self.charge_years + 5, 0))
        rate = by_year(base, year)
        if keys.get("formula") == "vm22":
            size = max(gap - 0.5, 0) if gap > 0 else -gap
            market = (
                math.copysign(1.25, gap) * size ** (2 if charge > 1e-9 else 2.5) * max(1 - charge / 20, 0)
            )
            guaranteed = self.plan.get("guaranteed_rate", 0)
            rate *= 1 if self.keys else 1.25 if guaranteed <= 0.01 else 1 if guaranteed <= 0.025 else 0.7
            rate = min(max(factor * (rate + market / 100 * (not adjusted)), 0.005), 0.9)
        else:
            rate = factor * min(
                max(rate + (keys.get("linear", 0) * gap - keys.get("surrender_charge", 0) * charge) / 100, 0),
                1,
            )
        return min(max(rate, keys.get("minimum", 0)), keys.get("maximum", 1)), min(
            keys.get("shock", 0) * factor, 1
        )

    def pass_anniversary(self, month, year, adjustment, lines):
        policy, count, free, rate = self.policy, self.count, self.policy.free, 0.0
        if self.keys:
            rate = (
                self.promised
                if self.by_budget
                else self.strategy.credit(self.declared, self.world.index[month] / self.level)
            )
            lines["hedge_payoffs"] += (
                self.notional * rate * (1 - self.keys.get("hedge", {}).get("leakage", 0))
            )
        credit, fee = policy.credit(rate, year, True if year >= self.start else None)
        taken = policy.rider.get("income_taken", 1) if policy.base else 1
        income = policy.income * (min(taken, 1) if policy.fund > policy.income else 1)
        lines["interest_credited"] += count * credit
        lines["rider_fees"] += count * fee
        lines["annuity_benefits"] += count * income
        lines["rider_claims"] += count * (income - policy.draw(income))
        wanted = (
            max(taken - 1, 0) * policy.income
            if policy.income
            else by_year(self.plan.get("withdrawals", 0), year) * policy.fund
        )
        free, amount = max(free - income, 0), min(wanted, policy.fund)
        paid = policy.paid_for(amount, free, year, adjustment)
        if amount == policy.fund > 0:
            paid, self.count = max(paid, policy.minimum), 0.0
        lines["surrender_benefits"] += count * paid
        lines["surrender_charges"] += count * (amount - paid)
        policy.withdraw(amount)
        return max(free - wanted, 0)

    def run_month(self, month, age, is_first, lines):
        """`age` is the policy's in months, as the month ends. Returns the free amount then."""
        policy, plan, year, costs = self.policy, self.plan, (age - 1) // 12, self.plan.get("expenses", {})
        lines["expenses"] += (
            self.count * (costs.get("per_policy", 0) + costs.get("of_fund", 0) * policy.fund) / 12
        )
        lines["commissions"] += self.count * costs.get("trail_commission", 0) * policy.fund / 12
        crediting = plan.get("crediting", {})
        if age % 12 == 1 and year >= plan.get("guarantee_years", 1) and crediting.get("strategy") == "market":
            self.credited = max(
                self.world.opening[month] - crediting.get("less", 0), plan.get("guaranteed_rate", 0)
            )
        if policy.base and (is_first or age % 12 == 1):
            rate = self.world.effective(0)
            basis = Basis(self.expected, rate, rate, self.cost, self.cost, lambda year: self.credited)
            start = (
                year if policy.income else next(later for later in range(year, 199) if policy.payout(later))
            )
            self.guarantee, self.valued_fund = stream(policy, age - 1, basis, start=start), policy.fund
        credited = (policy.fixed * self.credited + policy.indexed * self.cost) / (policy.fund or 1)
        interest = policy.fixed * ((1 + self.credited) ** (1 / 12) - 1)
        policy.fixed, policy.interest = policy.fixed + interest, policy.interest + interest
        policy.minimum *= (1 + policy.minimum_rate) ** (1 / 12)
        lines["interest_credited"] += self.count * interest
        adjustment = self.adjustment(month, age)
        free = policy.free if age % 12 else self.pass_anniversary(month, year, adjustment or 0.0, lines)
        value = policy.on_surrender(free, year, adjustment or 0.0)
        deaths = self.count * (1 - (1 - self.expected[year]) ** (1 / 12))
        yearly, shock = self.lapse_rates(
            month, year, value, adjustment is not None, credited, getattr(self, "valued_fund", 0)
        )
        lapsed = (self.count - deaths) * (
            1 - (1 - yearly) ** (1 / 12) * (1 - shock * (age == 12 * self.charge_years + 1))
        )
        lines["death_benefits"] += deaths * policy.on_death
        lines["surrender_benefits"] += lapsed * value
        lines["surrender_charges"] += lapsed * (policy.fund - value)
        lines["expenses"] += deaths * costs.get("per_death", 0) + lapsed * costs.get("per_surrender", 0)
        self.count -= deaths + lapsed
        if age % 12 == 0 and self.keys:
            earned, kept = self.world.earned[month - 1], self.keys.get("renewal") == "kept"
            self.begin_year(
                month,
                lines,
                self.declared if kept else self.strategy.bought(self.strategy.budget(earned), month),
                earned,
            )
        return free

    def reserve(self, month, age, option):
        policy, plan, year = self.policy, self.plan, age // 12
        if plan.get("reserve", "carvm") != "carvm":
            option -= self.cost * (1 - age % 12 / 12) * (not self.by_budget)
            return (policy.fund + option * policy.indexed) * (plan["reserve"] == "account_value")
        rate, left = plan["valuation_rate"], 1 - age % 12 / 12
        later = self.strategy.price(self.strategy.worst, month) * (1 + rate) if self.keys else 0.0
        ends = max(year + 1, plan.get("guarantee_years", 0))
        basis = Basis(
            self.valued,
            rate,
            rate + (policy.rider or {}).get("valuation_margin", 0),
            self.promised if self.by_budget else option * (1 + rate) ** left,
            later,
            lambda year: self.credited if year < ends else plan.get("guaranteed_rate", 0),
        )
        years = range(year, year + 14)
        values = [stream(policy, age, basis, end, withdraws=free) for end in years for free in (False, True)]
        if policy.base:
            starts = (
                [year]
                if policy.income
                else [start for start in range(year, 100 - policy.age) if policy.payout(start)]
            )
            values += [stream(policy, age, basis, start=start) for start in starts]
        return max(values)

    def close(self, month, age, year, free, with_reserve, lines):
        policy, option = self.policy, 0.0
        if self.by_budget:
            option = self.promised * (age % 12) / 12
        elif self.keys:
            option = self.strategy.price(
                self.declared, month, self.world.index[month] / self.level, 1 - age % 12 / 12
            )
        cash_value = policy.on_surrender(free, year)
        reserve = max(self.reserve(month, age, option), cash_value) if with_reserve else math.nan
        held = {"policies": 1, "account_value": policy.fund, "cash_value": cash_value, "reserve": reserve}
        for name, amount in (held | {"benefit_base": policy.base, "minimum_value": policy.minimum}).items():
            lines[name] += self.count * amount
        lines["hedge_assets"] += self.notional * option


def project(plan, row, world, expected, valued, reserve_every=1):
    """The lines of each month. `expected` and `valued` are death rates by policy year."""
    months, duration = [Counter() for _ in world.yields], row["duration_months"]
    first = max(-duration, 0)
    for start, share in cohorts(Contract(plan, row), row):
        life = Life(plan, row, world, expected, valued, start, share)
        for month in range(first, len(months)) if share > 1e-9 else ():
            lines, age = months[month], duration + month
            if month == first:
                life.open(month, age, lines)
                free, year = life.policy.free, age // 12
            else:
                free, year = life.run_month(month, age, month == first + 1, lines), (age - 1) // 12
            life.close(month, age, year, free, month % reserve_every == 0, lines)
    return months
