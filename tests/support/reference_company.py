"""A slow, plain projection of a company of one annuity and one bond, from docs/projection.md.

The loop is closed: the annuity credits what the bonds earn, and its lapses decide what is bought and sold.
"""

from dataclasses import dataclass, field
from math import ceil, copysign

from support.reference_bond import Terms, bought_bond, held_bond
from support.reference_curve import Curve, Spread, linear


@dataclass
class Assumptions:
    steps_per_year: int
    years: int
    treasury: dict
    shifts: dict
    """The move in all yields, by year."""
    spread: float
    terms: Terms
    sale_cost: float
    new_term: int
    oldest_first: bool
    tax_rate: float
    margin: float
    guaranteed_rate: float
    death_rate: float
    base_lapse: float
    curved: float
    charge: float
    expense: float


@dataclass
class TaxYear:
    """Losses of all kinds wait for later income, and capital ones only for gains."""

    rate: float
    income: float = 0.0
    gains: float = 0.0
    accrued: float = 0.0
    operating_loss: float = 0.0
    capital_losses: list = field(default_factory=list)

    def total(self, income, gains):
        return income + max(gains - sum(self.capital_losses), 0)

    def on(self, income, gains):
        taxable = max(self.total(income, gains), 0)
        return self.rate * (taxable - min(self.operating_loss, 0.8 * taxable))

    def accrue(self, income, gains):
        self.income, self.gains, before = self.income + income, self.gains + gains, self.accrued
        self.accrued = self.on(self.income, self.gains)
        return self.accrued - before

    def next_year(self):
        total, unused, left = self.total(self.income, self.gains), max(self.gains, 0), []
        for loss in self.capital_losses:
            left.append(max(loss - unused, 0))
            unused = max(unused - loss, 0)
        carried = self.operating_loss - (min(self.operating_loss, 0.8 * total) if total > 0 else total)
        return TaxYear(self.rate, operating_loss=carried, capital_losses=[*left, max(-self.gains, 0)][-5:])


class Company:
    def __init__(self, given, today, holding, fund):
        self.given, self.length, self.fund = given, 1 / given.steps_per_year, fund
        bond = held_bond(today, holding, given.terms, Curve(given.treasury, Spread(given.spread)))
        bond.units *= fund / bond.book
        # Each lot is a bond and the step that it counts as maturing in.
        self.lots = [(bond, ceil(bond.maturity - 1e-9) * given.steps_per_year)]
        self.cash, self.payable, self.discount, self.releases = 0.0, 0.0, 1.0, []
        self.tax = TaxYear(given.tax_rate)

    def treasury(self, time):
        return {tenor: rate + linear(self.given.shifts, time) for tenor, rate in self.given.treasury.items()}

    def total(self, value):
        return sum(getattr(bond, value) for bond, _ in self.lots)

    def project(self):
        """The lines of each step from the first, and the present value of the ending surplus."""
        steps = [self.step(number) for number in range(1, self.given.years * self.given.steps_per_year + 1)]
        realised = self.total("market") * (1 - self.given.sale_cost)
        gain = realised - self.total("book")
        # On winding up, a loss on the assets offsets any gain on the reserve.
        tax = self.tax.on(self.tax_reserve() - self.fund + min(gain, 0), max(gain, 0))
        return steps, (realised + self.cash - self.fund - self.payable - tax) * self.discount

    def tax_reserve(self):
        return self.fund * max(0.9281, 1 - self.given.charge)

    def step(self, number):
        given, length, time = self.given, self.length, number * self.length
        short = (1 + linear(self.treasury(time - length), 0.25) / 2) ** 2 - 1
        in_debt = self.total("book") + self.cash < -0.01
        earned = short + 0.01 if in_debt else self.total("yearly_income") / self.total("book")
        self.discount /= (1 + earned * (1 - given.tax_rate * (not in_debt))) ** length

        curve = Curve(self.treasury(time), Spread(given.spread), time)
        flows = [bond.step(curve) for bond, _ in self.lots]
        self.lots = [(bond, matures) for bond, matures in self.lots if bond.payments]
        interest = self.cash * ((1.01 + short) ** length - 1) + short * sum(flow.early_cash for flow in flows)
        tax_reserve = self.tax_reserve()
        outgo = self.pay_policyholder(earned, linear(curve.treasury, 5))
        self.cash += interest + sum(flow.cash for flow in flows) - outgo - self.payable

        self.releases = [(amount, left - 1) for amount, left in self.releases if left > 1]
        for bond, _ in self.lots:
            left = max(round(bond.life(time) * given.steps_per_year), 1)
            self.releases.append((bond.gain_for_imr * (1 - given.tax_rate) / left, left))
        sales, gains = self.sell(number)
        purchases = max(self.cash, 0)
        if purchases > 1e-9:
            matures = number + given.new_term * given.steps_per_year
            self.lots.append((bought_bond(purchases, given.new_term, given.terms, curve), matures))
        self.cash -= purchases

        income = interest + sum(flow.investment_income - flow.investment_expenses for flow in flows)
        gains += sum(flow.capital_gains - flow.default_losses for flow in flows)
        self.payable = self.tax.accrue(income - outgo - (self.tax_reserve() - tax_reserve), gains)
        if number % given.steps_per_year == 0:
            self.tax = self.tax.next_year()
        imr, book = sum(amount * left for amount, left in self.releases), self.total("book") + self.cash
        lines = {
            "sales": sales,
            "purchases": purchases,
            "tax": self.payable,
            "imr": imr,
            "reserve": self.fund,
        }
        lines |= {"book_assets": book, "market_assets": self.total("market") + self.cash, "cash": self.cash}
        return lines | {"surplus": book - self.fund - imr - self.payable, "discount_factor": self.discount}

    def pay_policyholder(self, earned, market):
        given, length, opening = self.given, self.length, self.fund
        credited = max(earned - given.margin, given.guaranteed_rate)
        gap = 100 * (market - credited)
        lapse = min(max(given.base_lapse + given.curved * copysign(gap**2, gap) / 100, 0), 0.7)
        grown = opening * (1 + credited) ** length
        alive = grown * (1 - given.death_rate) ** length
        self.fund = alive * (1 - lapse) ** length
        return grown - alive + (alive - self.fund) * (1 - given.charge) + opening * given.expense * length

    def sell(self, number):
        given, sales, gains = self.given, 0.0, 0.0
        for group in [[lot] for lot in self.lots] if given.oldest_first else [self.lots]:
            worth = sum(bond.market for bond, _ in group) * (1 - given.sale_cost)
            share = min(max(-self.cash, 0) / worth, 1) if worth > 0 else 0
            for bond, matures in group:
                book, market = bond.sell(share)
                proceeds = market * (1 - given.sale_cost)
                self.cash, sales, gains = self.cash + proceeds, sales + proceeds, gains + proceeds - book
                left = max(matures - number, 1)
                self.releases.append(((proceeds - book) * (1 - given.tax_rate) / left, left))
        return sales, gains
