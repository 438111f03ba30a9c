"""Guaranteed investment contracts. Compound ones keep their interest, and simple ones pay it periodically.

In each month the fund earns its rate, loses withdrawals at book value, and pays what is due.

The two kinds are those of the first case study in Tulin and Deakins, section II. The formulas are Adequa's
own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.ledger import Line
from adequa.engine.liabilities.fixed_flows import Deposits, MonthlyTotals, monthly_lines
from adequa.engine.liabilities.plan import Setting


class Interest(NamedTuple):
    """Rates are compounded `per_year` times a year, which is how often a `simple` contract pays."""

    simple: bool
    per_year: int = 1

    def monthly_growth(self, rates: Floats) -> Floats:
        return np.asarray((1 + rates / self.per_year) ** (self.per_year / 12))


@dataclass(frozen=True, eq=False)
class Contracts(Deposits):
    """The account value includes interest earned and not yet paid.

    With a `valuation_rate` that is not NaN, the reserve is the greater of the fund and the present value of
    the guaranteed payments.
    """

    term_months: Ints
    account_value: Floats
    credited_rate: Floats
    valuation_rate: Floats

    @property
    def last_month(self) -> Ints:
        """Months from the valuation date to maturity. One that is past its term has a month more."""
        return np.asarray(np.maximum(self.term_months - self.duration_months, self.first_month + 1))


def accrued_since_payment(block: Contracts, interest: Interest) -> Floats:
    """principal x ((1 + rate / n) ^ (n x months since the last payment / 12) - 1), on the fund as principal.

    With it, the next payment is principal x rate / n. A contract past its term has had its last payment.
    """
    months = np.maximum(block.duration_months, 0) % (12 // interest.per_year)
    months *= interest.simple & (block.duration_months < block.term_months)
    return np.asarray(block.account_value * (interest.monthly_growth(block.credited_rate) ** months - 1))


def gic_totals(
    block: Contracts, interest: Interest, withdrawal_rate: float, setting: Setting
) -> MonthlyTotals:
    """The plan's flows and balances by month, to the last maturity.

    With j the credited rate for one period, i the valuation rate and u the yearly withdrawal rate:

        discount = (1 + i)^(-1/12),   withdrawn = 1 - (1 - u)^(1/12)

    At the end of each period a simple contract pays j / (1 + j) of its fund, which is the period's interest.
    """
    rate, last_month = block.credited_rate / interest.per_year, block.last_month
    contracts = records(
        count=block.count,
        duration=block.duration_months,
        first_month=block.first_month,
        last_month=last_month,
        fund=block.account_value + block.single_premium,
        growth=interest.monthly_growth(block.credited_rate),
        discount=np.nan_to_num((1 + block.valuation_rate) ** (-1 / 12)),
        interest_paid=interest.simple * rate / (1 + rate),
        months_apart=12 // interest.per_year,
    )
    lines, reserve = monthly_lines(last_month, setting.timeline), np.zeros(len(contracts))
    withdrawn = 1 - (1 - withdrawal_rate) ** (1 / 12)
    _add_up(contracts, withdrawn, np.zeros(len(lines)), lines, reserve)
    return MonthlyTotals(
        block,
        lines,
        setting.opening(block, block.account_value, reserve, on_a_life=False),
        Line.ACCOUNT_VALUE,
    )


@formula
def _share_paid(contract: np.void, month: int) -> float:
    """The share of the fund that is paid at the month's end: all of it, a period's interest, or nothing."""
    if month == contract["last_month"]:
        return 1.0
    is_due = (contract["duration"] + month) % contract["months_apart"] == 0
    return float(contract["interest_paid"]) if is_due else 0.0


@formula
def _value_payments(contract: np.void, reserves: Floats) -> None:
    """The reserve for 1 of fund by month, max(V, 1), worked back from V = 0 at maturity.

        V(m - 1) = growth * discount * (paid(m) + (1 - paid(m)) * V(m))

    V is the present value of the guaranteed payments, with no withdrawals. With no valuation rate it is 0.
    """
    value = 0.0
    for month in range(contract["last_month"], contract["first_month"], -1):
        paid = _share_paid(contract, month)
        value = contract["growth"] * contract["discount"] * (paid + (1 - paid) * value)
        reserves[month - 1] = max(value, 1.0)


@lane_kernel
def _add_up(contracts: Records, withdrawn: float, reserves: Floats, lines: Floats, opening: Floats) -> None:
    """Add every contract's months to the lines.

        interest credited = fund * (growth - 1)
        surrenders        = fund * growth * withdrawn
        maturity benefits = fund * growth * (1 - withdrawn) * paid
        closing fund      = fund * growth * (1 - withdrawn) * (1 - paid)

    The cash value is the fund. No life is at risk, so the tax reserve is the whole reserve.
    """
    for cell in range(len(contracts)):
        contract = contracts[cell]
        _value_payments(contract, reserves)
        fund = contract["fund"]
        opening[cell] = fund * reserves[contract["first_month"]]
        for month in range(contract["first_month"], contract["last_month"]):
            balances, flows = lines[month], lines[month + 1]
            balances[Line.POLICIES] += contract["count"]
            balances[Line.ACCOUNT_VALUE] += fund
            balances[Line.CASH_VALUE] += fund
            balances[Line.RESERVE] += fund * reserves[month]
            balances[Line.TAX_RESERVE] += fund * reserves[month]  # It is on no life.

            grown, paid = fund * contract["growth"], _share_paid(contract, month + 1)
            flows[Line.INTEREST_CREDITED] += grown - fund
            flows[Line.SURRENDER_BENEFITS] += grown * withdrawn
            flows[Line.MATURITY_BENEFITS] += grown * (1 - withdrawn) * paid
            fund = grown * (1 - withdrawn) * (1 - paid)
