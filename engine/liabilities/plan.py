"""What the plans of every product have in common: their setting, their expenses and how they keep books."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats
from adequa.engine.books import Opening
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, greater
from adequa.engine.ledger import Line
from adequa.engine.liabilities.cells import Cells
from adequa.engine.liabilities.tax_reserves import tax_reserve, tax_reserves
from adequa.engine.timeline import Timeline


@dataclass(frozen=True)
class Setting:
    """`tax_share` is the share of the statutory reserve that the tax reserve takes, above the cash value.

    `horizon` is in years, where it is not the end of the timeline. With `runs_off` the plan is followed past
    it.
    """

    timeline: Timeline
    tax_share: float = 1.0
    surrender_at_end: bool = False
    benefits_at_step_end: bool = True
    horizon: int | None = None
    runs_off: bool = False

    @property
    def years(self) -> int:
        return self.timeline.years if self.horizon is None else self.horizon

    @property
    def horizon_step(self) -> int:
        return self.years * self.timeline.steps_per_year

    @property
    def benefit_lag(self) -> float:
        """The years by which benefits come before a step's end: (months in a step - 1) / 24, or else 0.

        That is the mean over payments at the ends of the step's months.
        """
        return 0.0 if self.benefits_at_step_end else (self.timeline.months - 1) / 24

    def opening(
        self, cells: Cells, cash_value: Floats, reserve: Floats, on_a_life: Flags | bool = True
    ) -> Opening:
        """The balances of the cells that are in force. The reserve is floored at the cash value."""
        reserve = np.maximum(reserve, cash_value)
        share = np.where(on_a_life, self.tax_share, np.ones_like(reserve))
        balances = (cells.count, cash_value, reserve, tax_reserves(reserve, cash_value, share))
        count, cash_value, reserve, for_tax = (balance * ~cells.issued for balance in balances)
        return Opening(count, cash_value, reserve, for_tax, share)


class Expenses(NamedTuple):
    """Amounts at today's prices, and shares. `trail` is yearly commission on the opening fund."""

    per_policy: float = 0.0
    of_fund: float = 0.0
    of_premium: float = 0.0
    at_issue: float = 0.0
    at_issue_of_face: float = 0.0
    trail: float = 0.0
    per_death: float = 0.0
    per_surrender: float = 0.0


def per_unit(amounts: Floats, weights: Floats) -> Floats:
    """The quotient, or 0 where there is no weight."""
    return np.asarray(np.divide(amounts, weights, out=np.zeros_like(amounts), where=weights > 0))


@formula
def record_issue(ledger: Rows, policies: Lanes, face: float, prices: Lanes, expenses: Expenses) -> None:
    """issue expenses = policies * price index * (at_issue + at_issue_of_face * the face amount of one)."""
    ledger[Line.EXPENSES] += policies * prices * (expenses.at_issue + expenses.at_issue_of_face * face)


@formula
def record_premium(
    ledger: Rows, premium: Lanes, commission_rate: float, expenses: Expenses, early: float
) -> None:
    """A premium and its costs, paid `early` years before the end of the step.

        commissions = premium * commission rate,   expenses = premium * of_premium
        early cash  = (premium - commissions - expenses) * early

    Early cash is an amount times years. It earns the short rate when the step is settled.
    """
    ledger[Line.PREMIUMS] += premium
    ledger[Line.COMMISSIONS] += premium * commission_rate
    ledger[Line.EXPENSES] += premium * expenses.of_premium
    ledger[Line.EARLY_CASH] += premium * ((1 - commission_rate - expenses.of_premium) * early)


@formula
def record_upkeep(
    ledger: Rows, policies: Lanes, fund: Lanes, prices: Lanes, expenses: Expenses, years: float
) -> None:
    """The cost of keeping, for `years`, what was in force at the start of a step.

    expenses    = (policies * per_policy * price index + fund * of_fund) * years
    commissions = fund * trail * years
    """
    per_policy, of_fund = expenses.per_policy * years, expenses.of_fund * years
    ledger[Line.EXPENSES] += policies * prices * per_policy + fund * of_fund
    if expenses.trail != 0:
        ledger[Line.COMMISSIONS] += fund * (expenses.trail * years)


@formula
def record_exits(ledger: Rows, deaths: Lanes, surrenders: Lanes, prices: Lanes, expenses: Expenses) -> None:
    """expenses = (deaths * per_death + surrenders * per_surrender) * price index. Both count policies."""
    if expenses.per_death != 0 or expenses.per_surrender != 0:
        ledger[Line.EXPENSES] += (deaths * expenses.per_death + surrenders * expenses.per_surrender) * prices


@formula
def record_timing(ledger: Rows, lag: float) -> None:
    """Once a plan's step is recorded: early cash falls by lag * (death, annuity and surrender benefits)."""
    claims = ledger[Line.DEATH_BENEFITS] + ledger[Line.ANNUITY_BENEFITS]
    ledger[Line.EARLY_CASH] -= lag * (claims + ledger[Line.SURRENDER_BENEFITS])


@formula
def record_balances(
    ledger: Rows, policies: Lanes, cash_value: Lanes, reserve: Lanes, tax_share: float
) -> None:
    """A cell's closing balances.

        statutory reserve = max(reserve, cash value)
        tax reserve       = max(cash value, tax share * statutory reserve)

    The second is the rule of Internal Revenue Code section 807(d), where the share is 92.81%.
    """
    reserve = greater(reserve, cash_value)
    ledger[Line.POLICIES] += policies
    ledger[Line.CASH_VALUE] += cash_value
    ledger[Line.RESERVE] += reserve
    ledger[Line.TAX_RESERVE] += tax_reserve(reserve, cash_value, tax_share)


@formula
def record_rates(ledger: Rows, weight: Lanes, credited: Lanes, market: Lanes, lapse_rate: Lanes) -> None:
    """Add weight * rate for each rate. A result is the weighted mean: that sum over the sum of weights."""
    ledger[Line.EXPOSURE] += weight
    ledger[Line.CREDITED_RATE] += weight * credited
    ledger[Line.MARKET_RATE] += weight * market
    ledger[Line.LAPSE_RATE] += weight * lapse_rate
