"""Guaranteed investment contracts. Compound ones keep their interest, and simple ones pay it each year.

In each month the fund earns its effective rate, loses withdrawals at book value, and pays what is due.

The two kinds are those of the first case study in Tulin and Deakins, section II. The formulas are Adequa's
own.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.ledger import Line
from adequa.engine.liabilities.fixed_flows import Deposits, MonthlyTotals, monthly_lines
from adequa.engine.liabilities.plan import Setting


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


def accrued_since_anniversary(block: Contracts) -> Floats:
    """principal x ((1 + rate) ^ (months since the last anniversary / 12) - 1), if the fund is the principal.

    With it, the next anniversary pays principal x rate. A contract past its term has had its last payment.
    """
    months = np.where(block.duration_months < block.term_months, np.maximum(block.duration_months, 0) % 12, 0)
    return np.asarray(block.account_value * ((1 + block.credited_rate) ** (months / 12) - 1))


def gic_totals(block: Contracts, simple: bool, withdrawal_rate: float, setting: Setting) -> MonthlyTotals:
    """The plan's flows and balances by month, to the last maturity.

    With j the credited rate, i the valuation rate and u the yearly withdrawal rate:

        monthly growth = (1 + j)^(1/12),   discount = (1 + i)^(-1/12),   withdrawn = 1 - (1 - u)^(1/12)

    On each anniversary a simple contract pays j / (1 + j) of its fund, which is a year's interest.
    """
    rate, last_month = (
        block.credited_rate,
        np.maximum(block.term_months - block.duration_months, block.first_month + 1),
    )
    contracts = records(
        count=block.count,
        duration=block.duration_months,
        first_month=block.first_month,
        last_month=last_month,
        fund=block.account_value + block.single_premium,
        growth=(1 + rate) ** (1 / 12),
        discount=np.nan_to_num((1 + block.valuation_rate) ** (-1 / 12)),
        paid_yearly=simple * rate / (1 + rate),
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
    """The share of the fund that is paid at the month's end: all of it, a year's interest, or nothing."""
    if month == contract["last_month"]:
        return 1.0
    return float(contract["paid_yearly"]) if (contract["duration"] + month) % 12 == 0 else 0.0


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
