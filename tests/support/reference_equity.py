"""A slow, plain projection of one holding of stock or real estate, from docs/assets.md."""

from dataclasses import dataclass

from support.reference_bond import SOON, Flows


@dataclass
class Equity:
    """Held from `time`. Its book value is its market value."""

    market: float
    total_return: float
    income: float
    drop: float
    expense_rate: float = 0.0
    time: float = 0.0
    age: float = 0.0
    accrued = 0.0

    @property
    def book(self):
        return self.market

    @property
    def yearly_income(self):
        return self.market * (self.total_return - self.expense_rate)

    def sell(self, share):
        sold = share * self.market
        self.market -= sold
        return sold, sold

    def step(self, curve):
        length, opening = curve.time - self.time, self.market
        flows = Flows(investment_expenses=self.expense_rate * length * opening)
        if self.drop and self.age == 0:
            self.market *= 1 - self.drop
        if not self.drop or self.age >= 1 - SOON:
            earned = self.market * ((1 + self.total_return) ** length - 1)
            paid = self.market * self.income * length
            flows.interest_received = flows.investment_income = paid
            self.market += earned - paid
        flows.equity_gains = self.market - opening
        self.time, self.age = curve.time, self.age + length
        return flows
