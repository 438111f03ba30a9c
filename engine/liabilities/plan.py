"""What the plans of every product have in common."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.books import Opening
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, greater, lesser
from adequa.engine.ledger import Line
from adequa.engine.timeline import Timeline


@dataclass(frozen=True)
class Setting:
    """`tax_share` is the share of the statutory reserve that the tax reserve takes, above the cash value."""

    timeline: Timeline
    tax_share: float = 1.0
    surrender_at_end: bool = False

    def forced_surrenders(self) -> Floats:
        """By [step, 1], the lapse rate that ends the projection."""
        return (np.arange(self.timeline.steps + 1)[:, None] == self.timeline.steps) * float(
            self.surrender_at_end
        )

    def opening(self, policies: Floats, cash_value: Floats, reserve: Floats) -> Opening:
        return Opening(policies, cash_value, reserve, self.tax_reserves(reserve, cash_value))

    def tax_reserves(self, reserve: Floats, cash_value: Floats) -> Floats:
        return np.minimum(reserve, np.maximum(cash_value, self.tax_share * reserve))


@dataclass(frozen=True, eq=False)
class Lives:
    """Yearly death rates by [life, policy year], and the life that each cell follows."""

    death_rates: Floats
    life: Ints

    def of(self, cells: Ints) -> Floats:
        return self.death_rates[self.life[cells]]


@dataclass(frozen=True, eq=False)
class Cells:
    """Each cell's number of policies, and whole months since issue. A negative duration is a future issue."""

    count: Floats
    duration_months: Ints
    lives: Lives


class Expenses(NamedTuple):
    """Yearly amounts, at today's prices, and shares. `trail` is commission on the opening fund."""

    per_policy: float = 0.0
    of_fund: float = 0.0
    of_premium: float = 0.0
    at_issue: float = 0.0
    at_issue_of_face: float = 0.0
    trail: float = 0.0


@formula
def record_premium(
    ledger: Rows, premium: Lanes, commission_rate: float, expenses: Expenses, early: float
) -> None:
    """A premium and its costs, paid `early` years before the end of the step."""
    ledger[Line.PREMIUMS] += premium
    ledger[Line.COMMISSIONS] += premium * commission_rate
    ledger[Line.EXPENSES] += premium * expenses.of_premium
    ledger[Line.EARLY_CASH] += premium * ((1 - commission_rate - expenses.of_premium) * early)


@formula
def record_upkeep(
    ledger: Rows, policies: Lanes, fund: Lanes, prices: Lanes, expenses: Expenses, years: float
) -> None:
    """The cost of keeping what was in force at the start of a step."""
    ledger[Line.EXPENSES] += policies * prices * (expenses.per_policy * years) + fund * (
        expenses.of_fund * years
    )
    if expenses.trail > 0:
        ledger[Line.COMMISSIONS] += fund * (expenses.trail * years)


@formula
def record_balances(
    ledger: Rows, policies: Lanes, cash_value: Lanes, reserve: Lanes, tax_share: float
) -> None:
    """The reserve is floored at the cash value."""
    reserve = greater(reserve, cash_value)
    ledger[Line.POLICIES] += policies
    ledger[Line.CASH_VALUE] += cash_value
    ledger[Line.RESERVE] += reserve
    ledger[Line.TAX_RESERVE] += lesser(reserve, greater(cash_value, tax_share * reserve))


@formula
def record_rates(ledger: Rows, weight: Lanes, credited: Lanes, market: Lanes, lapse_rate: Lanes) -> None:
    ledger[Line.EXPOSURE] += weight
    ledger[Line.CREDITED_RATE] += weight * credited
    ledger[Line.MARKET_RATE] += weight * market
    ledger[Line.LAPSE_RATE] += weight * lapse_rate
