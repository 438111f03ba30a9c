"""A slow, plain projection of one mortgage, floater or structured security, from docs/assets.md."""

from dataclasses import dataclass, replace
from datetime import date
from math import ceil, exp

from support.reference_bond import Flows, days_360
from support.reference_curve import Spread, linear, root


@dataclass(frozen=True)
class Prepayment:
    base: float = 0.0
    slope: float = 0.0
    minimum: float = 0.0
    maximum: float = 0.0
    square: float = 0.0

    def rate(self, incentive):
        squared = incentive**2 if incentive > 0 else -(incentive**2)
        return min(
            max(self.base + self.slope * incentive + self.square * squared, self.minimum), self.maximum
        )


def schedule(coupon, amortisation_months, maturity_months):
    """The balance at the end of each month, for 1 today. With no amortisation it pays only interest."""
    if amortisation_months is None:
        return [1.0] * maturity_months + [0.0]
    monthly = coupon / 12
    payment = monthly / (1 - (1 + monthly) ** -amortisation_months) if monthly else 1 / amortisation_months
    balances = [1.0]
    for _ in range(min(maturity_months, ceil(amortisation_months - 1e-9)) - 1):
        balances.append(balances[-1] * (1 + monthly) - payment)
    return [*balances, 0.0]


def average_life(balances, prepayment_rate):
    return sum(b / balances[0] * (1 - prepayment_rate) ** (m / 12) for m, b in enumerate(balances)) / 12


def schedule_of_life(coupon, life, maturity_months, prepayment_rate):
    """Level payments over the period, of at most 100 years, that gives an average life."""

    def short_by(months):
        return life - average_life(schedule(coupon, months, maturity_months), prepayment_rate)

    return schedule(coupon, root(short_by, 1, 1200), maturity_months)


def floating_coupon(curve, margin):
    return max(linear(curve.treasury, 0.25) + margin, 0.0)


class Pool:
    """`balances` is the schedule from now. `units` is the part of it that is still held."""

    def __init__(self, kind, units, coupon, balances, margin, prepayment, terms, curve):
        self.kind, self.units, self.coupon, self.balances, self.margin = kind, units, coupon, balances, margin
        self.prepayment, self.terms, self.curve, self.time = prepayment, terms, curve, curve.time
        self.first_life, self.first_coupon = average_life(balances, prepayment.base), coupon
        self.first_curve, self.first_saving = curve, 0.0
        self.first_speed = self.speed(curve)
        self.spread, self.book_yield, self.accrued = 0.0, None, 0.0

    @property
    def par(self):
        return self.units * self.balances[0]

    @property
    def book(self):
        clean = self.par if self.book_yield is None else self.units * self.at_yield(self.book_yield)
        return clean + self.accrued

    @property
    def market(self):
        return self.units * self.price(self.curve, self.spread) + self.accrued

    @property
    def yearly_income(self):
        """A floater's moves with its coupon."""
        now, first = ((1 + coupon / 12) ** 12 - 1 for coupon in (self.coupon, self.first_coupon))
        earned = first if self.book_yield is None else min(max(exp(self.book_yield) - 1, -0.25), 0.25)
        return (self.book - self.accrued) * (earned - self.terms.drag(self.time)) + self.par * (now - first)

    def life(self):
        if self.kind == "structured":
            return self.first_life
        return average_life(self.balances, self.prepayment.base) if self.balances[0] else 0.0

    def speed(self, curve):
        if self.margin is not None:
            return self.prepayment.rate(0.0)
        if self.first_saving is None:
            return self.prepayment.rate(self.coupon - curve.par(self.life()))
        return self.prepayment.rate(
            self.first_saving + self.first_curve.par(self.life()) - curve.par(self.life())
        )

    def payments(self, growth, speed, months):
        """Times and amounts, if all is paid at the end of every so many months."""
        for start in range(0, len(self.balances) - 1, months):
            end = min(start + months, len(self.balances) - 1)
            opening, closing = (self.balances[month] * (1 - speed) ** (month / 12) for month in (start, end))
            yield end / 12, opening * growth(start, end) - closing

    def at_yield(self, continuous):
        payments = self.payments(lambda start, end: 1 + self.first_coupon / 12, self.first_speed, 1)
        return sum(amount * exp(-continuous * time) for time, amount in payments)

    def price(self, curve, spread):
        treasury, life = (
            replace(curve, spread=Spread(), by_yield=False, _quotes={}, _factors=[1.0]),
            self.life(),
        )

        def growth(start, end):
            if self.margin is None:
                return (1 + self.coupon / 12) ** (end - start)
            forward = treasury.discount(start / 12, None) / treasury.discount(end / 12, None)
            return forward + self.margin * (end - start) / 12

        payments = self.payments(growth, self.speed(curve), 6)
        return sum(amount * curve.discount(time, life) * exp(-spread * time) for time, amount in payments)

    def sell(self, share):
        sold = share * self.book, share * self.market
        self.units, self.accrued = self.units * (1 - share), self.accrued * (1 - share)
        return sold

    def step(self, curve, opening_curve=None):
        """`opening_curve` is for the first step, if rates move just after the valuation date."""
        flows, start, book, par, owed = Flows(), self.time, self.book, self.par, self.accrued
        if self.margin is not None:
            self.coupon = floating_coupon(opening_curve or self.curve, self.margin)
        months = round(12 * (curve.time - start))
        path = (self.balances + [0.0] * months)[: months + 1]
        self.time, self.curve, self.accrued, self.balances = (
            curve.time,
            curve,
            0.0,
            self.balances[months:] or [0.0],
        )
        if not par:
            return flows
        exposure = sum(path[:-1]) / path[0] / 12
        left = flows.lose(self.terms, start, exposure, book, par, self.market + par - self.par)
        flows.investment_expenses = self.terms.expense_rate * (book - owed) * exposure
        self.units *= left
        flows.interest_received = left * owed
        for month in range(months):
            interest, principal = path[month] * self.coupon / 12, path[month] - path[month + 1]
            flows.interest_received += self.units * interest
            flows.maturities += self.units * principal
            flows.early_cash += self.units * (interest + principal) * (months - month - 1) / 12
        flows.investment_income = self.book - left * book + flows.interest_received + flows.maturities
        prepaid = 1 - (1 - self.speed(curve)) ** (self.time - start)
        flows.calls = prepaid * self.par
        flows.capital_gains = flows.calls - prepaid * self.book
        self.units *= 1 - prepaid
        return flows


def held_pool(today, row, prepayment, terms, curve):
    """`row` has the standard columns of a holding, with dates as ISO text. `curve` is today's."""
    kind, par, margin = row["asset_class"], row["par_value"], row.get("floating_margin")
    coupon = row["coupon_rate"] if margin is None else floating_coupon(curve, margin)
    months = max(round(days_360(today, date.fromisoformat(row["maturity_date"])) / 30), 1)
    if kind == "structured":
        balances = schedule_of_life(coupon, row["average_life"], months, prepayment.base)
    else:
        balances = schedule(coupon, 12 * row.get("amortisation_years", 0) or None, months)
    pool = Pool(kind, par, coupon, balances, margin, prepayment, terms, curve)
    if kind == "mortgage":
        own_yield = root(lambda rate: par * pool.at_yield(rate) - row["fair_value"], -1, 3)
        pool.first_saving = coupon - 12 * (exp(own_yield / 12) - 1)
        pool.first_speed = pool.speed(curve)
    pool.book_yield = root(lambda rate: par * pool.at_yield(rate) - row["book_value"], -1, 3)
    pool.spread = root(lambda spread: par * pool.price(curve, spread) - row["fair_value"], -0.3, 3)
    pool.accrued = row.get("accrued_interest", 0.0)
    return pool


def bought_pool(amount, purchase, prepayment, terms, curve, today):
    """Bought at par on `curve`. Its schedule is that of a coupon at the par yield of its term on `today`."""
    kind, term, usual_coupon = purchase["asset_class"], purchase["term"], today.par(purchase["term"])
    if kind == "structured":
        balances = schedule_of_life(usual_coupon, term, 600, prepayment.base)
    else:
        balances = schedule(usual_coupon, 12 * purchase.get("amortisation_years", 0) or None, 12 * term)
    coupon = 12 * ((1 + curve.effective(curve.par(average_life(balances, prepayment.base)))) ** (1 / 12) - 1)
    pool = Pool(kind, amount, coupon, balances, None, prepayment, terms, curve)
    pool.first_saving = None
    return pool
