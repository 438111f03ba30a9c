"""What the plain reference projections share: time, crediting, lapses and expenses (docs/products.md).

A plan is a dict of its keys as a study gives them, and a policy a dict of its columns. Yearly death rates
are a tuple by policy year. Each projection returns a list by step of {line: amount}, before loans,
reinsurance and the tie. `early_cash` is the cash received, times the years from then to the step's end.
Nothing here comes from the engine.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import copysign, floor, prod

LIFETIME = 125


@dataclass
class Setting:
    """Lists are by step, from 0. `earned` is the rate at its end, and `prices` the index at its start."""

    months: int
    opening_market: list
    closing_market: list
    earned: list
    prices: list
    lapse_multiplier: float = 1.0
    tax_share: float = 0.9281
    surrender_at_end: bool = False
    benefits_at_step_end: bool = True
    # Functions of a term and of a market rate's keys, which give today, just after, and each step's end.
    yields: object = None
    market_rates: object = None
    index: list = None
    options: tuple = ()

    def at_month(self, dated, month):
        """One of those lists in a month from today, on the straight line through its step."""
        step, gone = divmod(min(month, self.last_step * self.months), self.months)
        return (
            dated[step + 1] + (dated[step + 2] - dated[step + 1]) * gone / self.months
            if gone
            else dated[step + 1]
        )

    @property
    def years(self):
        return self.months / 12

    @property
    def lag(self):
        """Years from the payment of benefits to the step's end."""
        return 0 if self.benefits_at_step_end else mean(range(self.months)) / 12

    @property
    def last_step(self):
        return len(self.closing_market) - 1


class InForce:
    """One policy of a product that is stepped. A subclass has `open`, `advance` and `balances`."""

    def __init__(self, plan, policy, setting, balance):
        self.plan, self.policy, self.setting, self.lapses = plan, policy, setting, plan["lapses"]
        stated, self.frequency = policy["duration_months"], plan.get("premium_frequency", 12)
        self.first_step = floor(max(-stated, 0) / setting.months + 0.5)
        self.duration, self.count = max(stated, 0), policy["count"]
        self.issued = stated < 0 or (stated == 0 and not policy.get(balance))
        holds_premium = not self.issued and policy.get(balance) and self.frequency < 12
        self.paid_today = bool(holds_premium) and plan.get("premium_due_today", "paid") == "paid"
        self.mortality = 1.0

    def project(self):
        steps = [defaultdict(float) for _ in range(self.setting.last_step + 1)]
        for step in range(self.first_step, len(steps)):
            self.step, self.lines, self.market = step, steps[step], self.setting.closing_market[step]
            self.elapsed = self.duration + (self.step - self.first_step) * self.setting.months
            if self.step == self.first_step:
                self.closing_year = self.elapsed // 12
                self.open()
            else:
                self.closing_year = (self.elapsed - 1) // 12
                self.advance(range(self.elapsed - self.setting.months, self.elapsed))
            if not self.count:
                if getattr(self, "segments", None):
                    continue  # Their options are still held.
                break
            fund, cash_value, reserve = self.balances()
            record_balances(self.lines, self.setting, self.count, fund, cash_value, reserve)
        return steps

    @property
    def ending(self):
        return self.setting.surrender_at_end and self.step == self.setting.last_step

    @property
    def lag(self):
        return 0 if self.ending else self.setting.lag

    def paid_early(self, years, *lines):
        self.lines["early_cash"] -= years * sum(self.lines[line] for line in lines)

    def start_crediting(self, keys, guaranteed):
        self.credited = Credited(self.plan, keys, self.policy, guaranteed, self.duration, self.market)
        if self.issued:
            pay_for_issue(self.lines, self.plan, self.policy, self.setting.prices[self.step])

    def reset(self, months):
        """Returns the share that stays after the shocks of a first cut and of a pierced bailout."""
        market, earned = self.setting.opening_market[self.step], self.setting.earned[self.step - 1]
        return prod(1 - self.shock(key) for key in self.credited.reset(months, market, earned))

    def shock(self, key="shock"):
        return min(self.lapses.get(key, 0) * self.setting.lapse_multiplier, 1)

    def instalment(self, month):
        """The premium that falls due from one policy at the start of the month, if it still pays."""
        if month % (12 // self.frequency) or (self.paid_today and month == self.duration):
            return 0.0
        return self.policy.get("annual_premium", 0) / self.policy["count"] / self.frequency

    def pay_upkeep(self, fund, years):
        pay_upkeep(self.lines, self.plan, years, self.count * self.setting.prices[self.step], fund)

    def pay_for_exits(self, key, policies):
        cost = self.plan.get("expenses", {}).get(key, 0)
        self.lines["expenses"] += policies * cost * self.setting.prices[self.step]

    def lapsing(self, base, gap, charge, unshocked, adjusted=False):
        if self.ending:
            return 1.0
        yearly = yearly_rate(self.lapses, base, gap, charge, self.credited.guaranteed, adjusted)
        return 1 - (1 - min(yearly * self.setting.lapse_multiplier, 1)) ** self.setting.years * unshocked

    def deteriorate(self, lapsed, months):
        usual = leaving(in_year(self.lapses.get("base", 0), month) for month in months)
        excess = min(max(lapsed - usual, 0) / (1 - usual), 0.99) if usual < 1 else 0
        self.mortality *= 1 + self.lapses.get("selection", 0) * excess / (1 - excess)


class Credited:
    """The credited rate, or the dividend rate. Months are counted from issue."""

    def __init__(self, plan, keys, policy, guaranteed, duration, market):
        self.plan, self.keys, self.guaranteed = plan, keys, guaranteed
        self.every, self.charge_ends = keys.get("reset_months", 12), 12 * charge_years(plan)
        if "credited_rate" in policy:
            self.rate = max(policy["credited_rate"], guaranteed)
        else:
            less = keys.get("less", 0) if keys.get("strategy") == "market" else 0
            self.rate = self.limited(keys.get("rate", market - less), market, duration < self.charge_ends)
        self.by_plan = 12 * plan.get("guarantee_years", 0) or self.every
        while self.by_plan < duration:
            self.by_plan += self.every or 1
        stated = policy.get("guarantee_months")
        self.first_reset = self.next_reset = duration + stated if stated else self.by_plan
        self.shocks_left = {"shock_at_first_cut"} | (set() if self.pierced else {"shock_at_bailout"})

    @property
    def pierced(self):
        return self.rate < self.plan.get("bailout_rate", -1) - 1e-9

    def limited(self, rate, market, charged):
        keys = self.keys
        rate = max(rate, market - keys.get("most_below_market", 9))
        rate = min(rate, market + keys.get("most_above_market", 9), keys.get("maximum", 9))
        rate = max(rate, keys.get("minimum", -9), self.guaranteed)
        return max(rate, self.plan["bailout_rate"]) if charged and keys.get("hold_bailout") else rate

    def reset(self, months, market, earned):
        """Returns the keys of the shocks that the reset sets off."""
        keys, old, charged = self.keys, self.rate, middle(months) < self.charge_ends
        if self.next_reset >= middle(months):
            return set()
        while self.every and self.next_reset < middle(months):
            self.next_reset += self.every
        if charged and keys.get("fixed_during_surrender_charge"):
            return set()
        targets = {"fixed": keys.get("rate", old), "market": market, "earned": earned}
        target = targets[keys.get("strategy", "earned")] - keys.get("less", 0)
        yearly = keys.get("catch_up_rising" if target > old else "catch_up_falling", 1)
        closed = 1 - (1 - yearly) ** (max(self.every, len(months)) / 12)
        self.rate = self.limited(old + closed * (target - old), market, charged)
        events = {"shock_at_first_cut": self.rate < old - 1e-9, "shock_at_bailout": self.pierced and charged}
        shocks = {key for key in self.shocks_left if events[key]}
        self.shocks_left -= shocks
        return shocks


def in_year(values, month):
    """One value, or a list by policy year whose last one continues."""
    return values[min(month // 12, len(values) - 1)] if isinstance(values, list | tuple) else values


def charge_in(plan, month):
    return in_year([*plan.get("surrender_charges", []), 0], month)


def charge_years(plan):
    return max([0] + [year + 1 for year, charge in enumerate(plan.get("surrender_charges", [])) if charge])


def middle(months):
    return months[0] + len(months) / 2


def mean(values):
    values = list(values)
    return sum(values) / len(values)


def leaving(yearly_rates):
    """The share that leaves over some months, each at its own yearly rate."""
    return 1 - prod((1 - rate) ** (1 / 12) for rate in yearly_rates)


def compound_mean(yearly_rates):
    """The one yearly rate that has the same effect as those of some months."""
    rates = list(yearly_rates)
    return 1 - prod(1 - rate for rate in rates) ** (1 / len(rates))


def yearly_rate(keys, base, gap, charge, guaranteed, adjusted=False):
    """The lapse or suspension formula. It takes and gives decimals, and works in points."""
    base, gap, charge, guaranteed = 100 * base, 100 * gap, 100 * charge, 100 * guaranteed
    linear, curved, power = keys.get("linear", 0), keys.get("curved", 0), keys.get("power", 2)
    formula, deterrent = keys.get("formula", "additive"), keys.get("surrender_charge", 0) * charge
    if formula == "additive":
        gap = gap if keys.get("symmetric", True) else max(gap, 0)
        rate = base + linear * gap + curved * copysign(abs(gap) ** power, gap) - deterrent
    elif formula == "threshold":
        excess = max(0, gap - deterrent)
        rate = base + linear * excess + curved * excess**power
    elif formula == "new_york":
        rate = base if adjusted else max(base, min(20 * (gap - charge / 3 - (guaranteed - 1) / 2), 80))
    else:
        exponent = 2 if charge > 0 else 2.5
        pull = -1.25 * (-gap) ** exponent if gap < 0 else 1.25 * max(gap - 0.5, 0) ** exponent
        factor = 1.25 if guaranteed <= 1 else 1 if guaranteed <= 2.5 else 0.7
        rate = min(max(base * factor + (0 if adjusted else pull * max(0, 1 - charge / 20)), 0.5), 90)
    return min(max(rate / 100, keys.get("minimum", 0)), keys.get("maximum", 1))


def pay_on_premium(lines, plan, premium, month, early=0):
    commission, cost = (
        in_year(plan.get("commission", 0), month),
        plan.get("expenses", {}).get("of_premium", 0),
    )
    lines["premiums"] += premium
    lines["commissions"] += premium * commission
    lines["expenses"] += premium * cost
    lines["early_cash"] += premium * (1 - commission - cost) * early


def pay_for_issue(lines, plan, policy, prices):
    costs = plan.get("expenses", {})
    per_1000 = costs.get("at_issue_per_1000", 0) * policy.get("face_amount", 0) / 1000
    lines["expenses"] += prices * (costs.get("at_issue", 0) * policy["count"] + per_1000)


def pay_upkeep(lines, plan, years, count_times_prices, fund):
    costs = plan.get("expenses", {})
    yearly = costs.get("per_policy", 0) * count_times_prices + costs.get("of_fund", 0) * fund
    lines["expenses"] += years * yearly
    lines["commissions"] += years * costs.get("trail_commission", 0) * fund


def record_balances(lines, setting, count, fund, cash_value, reserve):
    reserve = max(reserve, cash_value)
    lines.update(policies=count, account_value=fund, cash_value=cash_value, reserve=reserve)
    lines["tax_reserve"] = min(reserve, max(cash_value, setting.tax_share * reserve))
