"""Guaranteed investment contracts. Compound ones keep their interest, and simple ones pay it on anniversaries.

The fund earns its effective rate each month, loses withdrawals at book value, and is paid at maturity.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.books import Opening
from adequa.engine.ledger import Line
from adequa.engine.liabilities.fixed_flows import MonthlyTotals, sum_in_chunks
from adequa.engine.liabilities.plan import Setting


@dataclass(frozen=True, eq=False)
class Contracts:
    """Amounts are totals of a cell. The account value includes interest earned and not yet paid.

    With a `valuation_rate` that is not NaN, the reserve is the greater of the fund and the present value of
    the guaranteed payments.
    """

    count: Floats
    duration_months: Ints
    term_months: Ints
    account_value: Floats
    single_premium: Floats
    credited_rate: Floats
    valuation_rate: Floats


def gic_totals(
    block: Contracts, simple: bool, withdrawal_rate: float, setting: Setting
) -> tuple[MonthlyTotals, Opening]:
    duration = block.duration_months
    months = max(int((block.term_months - duration).max()), 12 * setting.timeline.years)
    lines, first = sum_in_chunks(
        len(duration), months, lambda cells: _lines(block, cells, months, simple, withdrawal_rate, setting)
    )
    issued = (duration < 0) | (block.single_premium > 0)
    new = np.bincount(np.minimum(-duration[issued], months + 1), block.count[issued], months + 2)[:-1]
    opening = setting.opening(block.count * ~issued, block.account_value, first[Line.RESERVE] * ~issued)
    return MonthlyTotals(lines, new.astype(float)), opening


def _lines(
    block: Contracts, cells: slice, months: int, simple: bool, withdrawal_rate: float, setting: Setting
) -> dict[Line, Floats]:
    duration, rate = block.duration_months[cells], block.credited_rate[cells]
    elapsed, begins = duration + np.arange(months + 1)[:, None], np.maximum(duration, 0)
    ends = np.maximum(block.term_months[cells], duration + 1)
    running, held = (elapsed > begins) & (elapsed <= ends), (elapsed >= 0) & (elapsed < ends)

    # The fund if nothing were withdrawn: at the month's end, before and after that day's payments.
    def grown(months_since_issue: Ints) -> Floats:
        return np.asarray((1 + rate) ** ((months_since_issue % 12 if simple else months_since_issue) / 12))

    deposit = (block.account_value[cells] + block.single_premium[cells]) / grown(begins)
    before, after = (
        running * deposit * grown(elapsed - 1) * (1 + rate) ** (1 / 12),
        held * deposit * grown(elapsed),
    )
    paid = (before - after) * running
    discount = (1 + np.nan_to_num(block.valuation_rate[cells])) ** (-np.arange(months + 1)[:, None] / 12)
    later = np.cumsum((paid * discount)[::-1], axis=0)[::-1] / discount - paid
    reserve = np.where(np.isnan(block.valuation_rate[cells]), after, np.maximum(after, later * held))

    staying = (1 - withdrawal_rate) ** (np.maximum(elapsed - begins, 0) / 12)
    opening = np.vstack([staying[:1], staying[:-1]])
    return {
        Line.PREMIUMS: (elapsed == 0) * block.single_premium[cells],
        Line.INTEREST_CREDITED: opening * before * (1 - (1 + rate) ** (-1 / 12)),
        Line.SURRENDER_BENEFITS: (opening - staying) * before,
        Line.MATURITY_BENEFITS: staying * paid,
        Line.POLICIES: block.count[cells] * held,
        Line.ACCOUNT_VALUE: staying * after,
        Line.CASH_VALUE: staying * after,
        Line.RESERVE: staying * reserve,
        Line.TAX_RESERVE: staying * setting.tax_reserves(reserve, after),
    }
