"""Slow, plain projections of one bond, held or bought, from docs/assets.md.

`book` and `market` include `accrued`. `step(curve)` moves to the time of that curve and returns the Flows.
"""

import calendar
from dataclasses import dataclass
from datetime import date
from math import ceil, exp, sqrt

from support.reference_curve import root

SOON = 1e-9


def annuity(rate, years):
    halves = int(2 * years + SOON)
    return (1 - (1 + rate / 2) ** -halves / (1 + rate * (years - halves / 2))) / rate


@dataclass(frozen=True)
class Terms:
    """The study's assumptions for one asset. Rates of default and of weak sales are yearly."""

    default_rate: object = 0.0
    """A number, or a list by projection year whose last one continues. So is `sale_rate`."""
    recovery: float = 0.4
    expense_rate: float = 0.0
    trigger: float = 0.015
    full_trigger: float | None = None
    salvage_on_par: bool = False
    sale_rate: object = 0.0
    sale_price: float = 0.8
    test: str = "rate"
    refinancing_cost: float = 0.0
    threshold: float = 0.01
    volatility: float = 0.01
    mean_reversion: float = 0.03

    def yearly(self, time):
        """The rates of default and of sale in the year that starts at or before a time."""
        rates = (r if isinstance(r, list) else [r] for r in (self.default_rate, self.sale_rate))
        return [by_year[min(int(time + SOON), len(by_year) - 1)] for by_year in rates]

    def leaving(self, start, exposure):
        """The shares that default, and that are sold as weak credits, in some years of exposure."""
        defaults, sales = self.yearly(start)
        either = 1 - max(1 - defaults - sales, 0) ** exposure
        return [either * rate / (defaults + sales) if rate else 0.0 for rate in (defaults, sales)]

    def drag(self, time):
        """The yearly cost of expenses, defaults and weak sales in the step that ends at a time."""
        defaults, sales = self.yearly(max(time - 1e-6, 0))
        return self.expense_rate + defaults * (1 - self.recovery) + sales * (1 - self.sale_price)

    def called(self, coupon, new_yield, price, life, length):
        outlay = self.refinancing_cost + (price - 1 if self.test != "rate" else 0)
        if self.test == "value":
            return float((coupon - new_yield) * annuity(new_yield, life) >= outlay + self.threshold)
        saving = coupon - new_yield - outlay / annuity(new_yield, life)
        if self.full_trigger is None:
            return float(saving >= self.trigger - 1e-12)
        yearly = min(max((saving - self.trigger) / (self.full_trigger - self.trigger), 0), 1)
        return 1 - (1 - yearly) ** length


@dataclass
class Flows:
    """Named as the ledger's lines. `early_cash` is cash times the years by which it beat the step's end."""

    investment_income: float = 0.0
    investment_expenses: float = 0.0
    default_losses: float = 0.0
    capital_gains: float = 0.0
    equity_gains: float = 0.0
    interest_received: float = 0.0
    maturities: float = 0.0
    calls: float = 0.0
    recoveries: float = 0.0
    early_cash: float = 0.0

    @property
    def cash(self):
        received = self.interest_received + self.maturities + self.calls + self.recoveries
        return received - self.investment_expenses

    def lose(self, terms, start, exposure, book, par, in_good_standing):
        """Record defaults and weak sales out of an opening book value and par. Return the share left."""
        defaulted, sold = terms.leaving(start, exposure)
        salvage = par if terms.salvage_on_par else min(par, in_good_standing)
        self.recoveries = defaulted * terms.recovery * salvage + sold * terms.sale_price * in_good_standing
        self.default_losses = (defaulted + sold) * book - self.recoveries
        return 1 - defaulted - sold


@dataclass(frozen=True)
class Payment:
    """For 1 of today's par. Its interest accrues evenly over the `period` that ends at its time."""

    time: float
    interest: float
    principal: float
    period: float


def month_end(day):
    return day.day == calendar.monthrange(day.year, day.month)[1]


def days_360(start, end):
    first, second = start.day, end.day
    if start.month == 2 and month_end(start):
        first, second = 30, 30 if end.month == 2 and month_end(end) else second
    first = min(first, 30)
    second = 30 if second == 31 and first == 30 else second
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + second - first


def months_before(day, months):
    year, month = divmod(12 * day.year + day.month - 1 - months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return date(year, month + 1, last if month_end(day) else min(day.day, last))


def payments_of(today, row):
    """The next coupon is the accrued interest that the row reports, if any, and what is yet to be earned."""
    coupon, payments = row["coupon_rate"], scheduled_payments(today, row)
    if row.get("coupon_frequency") == 0:
        payments = [Payment(payments[-1].time, 0.0, 1.0, 0.0)]
    elif "accrued_interest" not in row:
        return payments
    first = payments[0]
    interest = row.get("accrued_interest", 0) / row["par_value"] + coupon * first.time
    return [
        Payment(first.time, interest, first.principal, interest / coupon if interest else 1),
        *payments[1:],
    ]


def scheduled_payments(today, row):
    maturity, coupon = date.fromisoformat(row["maturity_date"]), row["coupon_rate"]
    frequency, dates = row.get("coupon_frequency", 2) or 2, [maturity]
    while dates[0] > today:
        dates.insert(0, months_before(maturity, len(dates) * 12 // frequency))
    if row["designation"] == "exempt":
        gone = (today - dates[0]).days / (dates[1] - dates[0]).days
    else:
        gone = min(days_360(dates[0], today) * frequency / 360, 1)
    start = row.get("sinking_start_date")
    sinks_at = days_360(today, date.fromisoformat(start)) / 360 if start else 0.0
    payments, left = [], 1.0
    for number in range(1, len(dates)):
        time, principal = (number - gone) / frequency, 0.0
        if time >= sinks_at - SOON:
            principal, sinks_at = min(row.get("sinking_rate", 0.0), left), time + 1
        principal = left if number == len(dates) - 1 else principal
        payments.append(Payment(time, left * coupon / frequency, principal, 1 / frequency))
        left -= principal
        if left < 1e-12:
            break
    return payments


class Bond:
    """`units` is the part of the first par that has not defaulted, been called or been sold."""

    def __init__(self, units, payments, coupon, call, terms, curve):
        self.units, self.payments, self.coupon, self.terms, self.curve = units, payments, coupon, terms, curve
        self.time, self.maturity = curve.time, payments[-1].time
        self.call_time, self.first_call_price = call
        self.spread, self.call_scale, self.book_yield = 0.0, 1.0, 0.0
        self.adjusted_spread = self.yield_to_call = self.stated_book = None

    @property
    def par(self):
        return self.units * sum(p.principal for p in self.payments)

    @property
    def book(self):
        if self.time == 0:
            return self.units * self.stated_book
        if self.yield_to_call is not None and not self.is_open:
            return self.units * self.at_yield(self.yield_to_call, self.until(self.call_time))
        most = self.redemption(self.time) if self.is_open else float("inf")
        return self.units * min(self.at_yield(self.book_yield), most)

    @property
    def is_open(self):
        return bool(self.payments) and self.call_time is not None and self.time >= self.call_time - SOON

    @property
    def accrued(self):
        return self.units * self.accrued_at(self.time)

    @property
    def market(self):
        return self.units * self.price(self.curve)

    @property
    def yearly_income(self):
        """The book value times its effective yield, net of expenses and expected defaults."""
        rate = self.book_yield if self.yield_to_call is None or self.is_open else self.yield_to_call
        earned = min(max(exp(rate) - 1, -0.25), 0.25)
        return self.book * earned - max(self.book, 0) * self.terms.drag(self.time)

    def sell(self, share):
        """Return the book and market values of what is sold."""
        sold = share * self.book, share * self.market
        self.units *= 1 - share
        return sold

    def step(self, curve):
        self.gain_for_imr = 0.0
        flows, start, book, par = Flows(), self.time, self.book, self.par
        due = [p for p in self.payments if p.time <= curve.time + SOON]
        self.time, self.curve, self.payments = curve.time, curve, self.payments[len(due) :]
        standing = self.market - self.accrued + self.units * sum(p.principal for p in due)
        # A negative investment bears neither expenses nor defaults.
        exposure = max(min(self.time, self.maturity) - start, 0) if self.units > 0 else 0
        left = flows.lose(self.terms, start, exposure, book, par, standing)
        flows.investment_expenses = self.terms.expense_rate * book * exposure
        self.units *= left
        for payment in due:
            flows.interest_received += self.units * payment.interest
            flows.maturities += self.units * payment.principal
            flows.early_cash += (
                self.units * (payment.interest + payment.principal) * (self.time - payment.time)
            )
        flows.investment_income = self.book - left * book + flows.interest_received + flows.maturities
        if self.is_open:
            new_yield, price = curve.par(self.maturity - self.time) + self.spread, self.call_price(self.time)
            called = self.terms.called(self.coupon, new_yield, price, self.life(self.time), self.time - start)
            flows.calls = called * (self.par * self.call_price(self.time) + self.accrued)
            flows.capital_gains = flows.calls - called * self.book
            if self.yield_to_call is None:
                self.gain_for_imr = called * (self.par + self.accrued - self.book)
            self.units *= 1 - called
        return flows

    def at_yield(self, continuous, amounts=None):
        return sum(a * exp(-continuous * (time - self.time)) for time, a in amounts or self.after(-1))

    def after(self, when):
        return [(p.time, p.interest + p.principal) for p in self.payments if p.time > when + SOON]

    def until(self, when):
        """The payments if it is called then."""
        paid = [(p.time, p.interest + p.principal) for p in self.payments if p.time <= when + SOON]
        return [*paid, (when, self.redemption(when))]

    def redemption(self, when):
        outstanding = sum(p.principal for p in self.payments if p.time > when + SOON)
        return outstanding * self.call_price(when) + self.accrued_at(when)

    def life(self, when):
        left = [p for p in self.payments if p.time > when + SOON]
        return sum((p.time - when) * p.principal for p in left) / sum(p.principal for p in left)

    def accrued_at(self, time):
        coming = [p for p in self.payments if p.time > time + SOON or p.time == time == 0]
        return sum(p.interest * max(1 - (p.time - time) / p.period, 0) for p in coming[:1])

    def call_price(self, time):
        share_left = (self.maturity - max(time, self.call_time)) / (self.maturity - self.call_time)
        return 1 + (self.first_call_price - 1) * share_left

    def price(self, curve):
        if self.call_time is None or not self.payments:
            return self.to_maturity(curve, self.spread)
        if self.adjusted_spread is not None:
            return self.less_call(curve, self.adjusted_spread)
        return min(self.to_maturity(curve, self.spread), self.call_scale * self.to_call(curve, self.spread))

    def to_maturity(self, curve, spread):
        amounts = [(p.time, p.interest + p.principal) for p in self.payments]
        return self._value(amounts, curve, spread, self.maturity)

    def to_call(self, curve, spread):
        when = max(self.call_time, self.time)
        return self._value(self.until(when), curve, spread, when)

    def later_date(self, wanted):
        return self.time + ceil(2 * (wanted - self.time) - 1e-6) / 2

    def price_annuity(self, rate, life):
        return (1 - (1 + rate / 2) ** (-2 * life)) / rate

    def less_call(self, curve, spread):
        """The value to maturity, less the call with its time value."""
        first, a = max(self.call_time, self.time), self.terms.mean_reversion
        whole, options = self.to_maturity(curve, spread), []
        for when in (first, *(self.later_date(first + f * (self.maturity - first)) for f in (0.15, 0.45))):
            if not self.after(when):
                options.append((0, 0))
                continue
            cost = self.call_scale * self._value([(when, self.redemption(when))], curve, spread, when)
            saving = self._value(self.after(when), curve, spread, when) - cost
            if not options:
                saving = whole - self.call_scale * self.to_call(curve, spread)
            of_rate = self.terms.volatility * sqrt((1 - exp(-2 * a * (when - self.time))) / (2 * a))
            s = of_rate * self.price_annuity(self.coupon + a, self.life(when)) * (cost + saving / 2)
            time_value = 0.3989 * s * max(1 - abs(saving) / (3.19 * s), 0) ** 4 if s > 0 else 0
            options.append((max(saving, 0) + time_value, time_value))
        (e1, w1), (e2, _), (e3, w3) = options
        return whole - max(e1 + 0.3 * w1, max(e2, e3) + 0.65 * w3)

    def _value(self, amounts, curve, spread, last):
        away = [(time - self.time, amount) for time, amount in amounts]
        return sum(a * curve.discount(t, last - self.time) * exp(-spread * t) for t, a in away)


def held_bond(today, row, terms, curve):
    """`row` has the standard columns of a holding, with dates as ISO text. `curve` is today's."""
    payments, par = payments_of(today, row), row["par_value"]
    call_time = days_360(today, date.fromisoformat(row["call_date"])) / 360 if "call_date" in row else None
    if call_time and 0 < (date.fromisoformat(row["call_date"]) - today).days <= 60:
        most_paid = row.get("call_price", 1.0) + row["coupon_rate"] * call_time
        call_time = 0.0 if row["fair_value"] / par > most_paid + 0.005 else call_time
    call_time = None if call_time is None or call_time >= payments[-1].time - SOON else call_time
    bond = Bond(par, payments, row["coupon_rate"], (call_time, row.get("call_price", 1.0)), terms, curve)
    book, fair = ((row[column] + bond.accrued) / par for column in ("book_value", "fair_value"))
    bond.book_yield = root(lambda rate: bond.at_yield(rate) - book, -1, 3)
    bond.stated_book = book
    bond.spread = highest = root(lambda spread: bond.to_maturity(curve, spread) - fair, -0.3, 3)
    if call_time is not None:
        amortise_to_worst(bond, book)
    if call_time is not None and bond.to_call(curve, bond.spread) < fair:
        if call_time > 0:
            bond.spread = root(lambda s: bond.to_call(curve, s) - fair, bond.spread - 0.02, bond.spread)
        bond.call_scale = fair / bond.to_call(curve, bond.spread)
    if call_time is not None and terms.volatility and not curve.by_yield:
        scale = max(fair / bond.to_call(curve, min(highest - 0.02, 0)), 1)
        if scale <= 1.03:
            bond.call_scale, enough = scale, fair * (1 - 1e-13)
            bond.adjusted_spread = root(lambda s: bond.less_call(curve, s) - enough, highest - 0.15, highest)
    return bond


def amortise_to_worst(bond, book):
    when = max(bond.call_time, 0)
    if bond.at_yield(bond.book_yield, bond.until(when)) < book * (1 - 1e-12):
        bond.yield_to_call = root(lambda rate: bond.at_yield(rate, bond.until(when)) - book, -0.3, 3)
        left = [(time - when, amount) for time, amount in bond.after(when)]
        bond.book_yield = root(lambda rate: bond.at_yield(rate, left) - bond.redemption(when), -0.3, 3)


class BondAtPar(Bond):
    @property
    def book(self):
        return self.par + self.accrued

    def later_date(self, wanted):
        return next(p.time for p in self.payments if p.time >= wanted - 1e-6)

    def price_annuity(self, rate, life):
        return annuity(rate, life)

    def _value(self, amounts, curve, spread, last):
        """Its spread compounds with each coupon, and is simple until the next."""
        total, period = 0.0, 1 / curve.frequency
        for time, amount in amounts:
            first = min(time, self.payments[0].time)
            grown = (1 - spread * (first - self.time)) * (1 - spread * period) ** round(
                (time - first) / period
            )
            total += amount * grown * curve.discount(time - self.time, last - self.time)
        return total


def bought_bond(amount, term, terms, curve, call_after=None, call_price=1.0):
    """Bought at par, at the time of the curve."""
    coupon, frequency = curve.par(term), curve.frequency
    payments = [
        Payment(curve.time + n / frequency, coupon / frequency, float(n == term * frequency), 1 / frequency)
        for n in range(1, term * frequency + 1)
    ]
    call = (curve.time + call_after if call_after else None, call_price)
    bond = BondAtPar(amount, payments, coupon, call, terms, curve)
    bond.book_yield = root(lambda rate: bond.at_yield(rate) - 1, -1, 3)
    if call_after and terms.volatility and not curve.by_yield:
        bond.adjusted_spread = root(lambda spread: bond.less_call(curve, spread) - 1, -0.15, 0.01)
    return bond
