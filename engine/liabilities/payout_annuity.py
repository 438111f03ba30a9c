"""Payout annuities and structured settlements: life, certain, joint and survivor, deferred and increasing.

Payments fall at the ends of months. The first is `deferral_months` after issue. Within the certain period they
are made in any case. After it they are whole while the annuitant lives, and `survivor_share` of that while
only the second life does. The reserve is their present value on the valuation tables and rate.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.books import Opening
from adequa.engine.ledger import Line
from adequa.engine.liabilities.fixed_flows import MonthlyTotals, sum_in_chunks
from adequa.engine.liabilities.plan import Cells, Lives, Setting
from adequa.engine.mortality import LIFETIME_YEARS


@dataclass(frozen=True, eq=False)
class Payouts:
    """Amounts are totals of a cell. `annual_payment` is today's, and rises on each anniversary of the first."""

    cells: Cells
    joint: Lives
    valued: Lives
    joint_valued: Lives
    annual_payment: Floats
    single_premium: Floats
    payment_increase: Floats
    deferral_months: Ints
    certain_years: Floats
    life_contingent: Flags
    survivor_share: Floats
    valuation_rate: Floats


def payout_totals(block: Payouts, per_year: int, setting: Setting) -> tuple[MonthlyTotals, Opening]:
    duration = block.cells.duration_months
    lifetimes = np.maximum(_lifetime(block.cells.lives), _lifetime(block.valued))
    lifetimes = np.maximum(
        lifetimes,
        np.maximum(_lifetime(block.joint), _lifetime(block.joint_valued)) * (block.survivor_share > 0),
    )
    last = np.maximum(
        block.deferral_months + np.rint(12 * block.certain_years), lifetimes * block.life_contingent
    )
    months = max(int((last - duration).max()), 12 * setting.timeline.years)
    lines, first = sum_in_chunks(
        len(duration), months, lambda cells: _lines(block, cells, months, per_year, setting)
    )
    issued = (duration < 0) | (block.single_premium > 0)
    new = np.bincount(np.minimum(-duration[issued], months + 1), block.cells.count[issued], months + 2)[:-1]
    opening = setting.opening(
        block.cells.count * ~issued, np.zeros(len(duration)), first[Line.RESERVE] * ~issued
    )
    return MonthlyTotals(lines, new.astype(float)), opening


def _lifetime(lives: Lives) -> Ints:
    """Months from issue by which all have died."""
    closed = np.column_stack([lives.death_rates >= 1, np.ones(len(lives.death_rates))])
    return np.asarray(12 * np.minimum(np.argmax(closed, axis=1) + 1, LIFETIME_YEARS))[lives.life]


def _monthly_survival(lives: Lives, cells: slice, elapsed: Ints) -> Floats:
    """The chance of living through the month that ends at each row."""
    rates = np.column_stack([lives.death_rates[lives.life[cells]], np.ones(elapsed.shape[1])])
    year = np.clip((elapsed - 1) // 12, 0, rates.shape[1] - 1)
    survival = np.where(elapsed > 0, ((1 - rates) ** (1 / 12))[np.arange(len(rates)), year], 1.0)
    survival[0] = 1.0
    return survival


def _lines(block: Payouts, cells: slice, months: int, per_year: int, setting: Setting) -> dict[Line, Floats]:
    duration, share = block.cells.duration_months[cells], block.survivor_share[cells]
    elapsed = duration + np.arange(months + 1)[:, None]
    since_first = elapsed - block.deferral_months[cells]
    rises = np.maximum(since_first, 0) // 12 - np.maximum(since_first[0], 0) // 12
    due = (since_first >= 0) & (since_first % (12 // per_year) == 0)
    due[0] = False
    payment = due * block.annual_payment[cells] / per_year * (1 + block.payment_increase[cells]) ** rises
    guaranteed = since_first < np.rint(12 * block.certain_years[cells])
    certain = payment * (guaranteed & (block.certain_years[cells] > 0))
    contingent = (payment - certain) * block.life_contingent[cells]

    first, second = (
        np.cumprod(_monthly_survival(lives, cells, elapsed), axis=0)
        for lives in (block.cells.lives, block.joint)
    )
    valued, joint_valued = (
        _monthly_survival(lives, cells, elapsed) for lives in (block.valued, block.joint_valued)
    )
    discount = (1 + block.valuation_rate[cells]) ** (-1 / 12)
    # The value of later payments that need no life, the first, the second, and both.
    amounts = np.stack([certain, contingent, contingent, contingent], axis=1)
    carried = discount * np.stack([np.ones_like(valued), valued, joint_valued, valued * joint_valued], axis=1)
    values = np.zeros_like(amounts)
    for month in reversed(range(months)):
        values[month] = carried[month + 1] * (amounts[month + 1] + values[month + 1])
    reserve = values[:, 0] + first * values[:, 1] + share * second * (values[:, 2] - first * values[:, 3])
    reserve *= elapsed >= 0
    alive = first + (1 - first) * second * (share > 0)
    return {
        Line.PREMIUMS: (elapsed == 0) * block.single_premium[cells],
        Line.ANNUITY_BENEFITS: certain + contingent * (first + share * second * (1 - first)),
        Line.POLICIES: block.cells.count[cells]
        * np.where(values[:, 0] > 0, 1.0, alive * (reserve > 0))
        * (elapsed >= 0),
        Line.RESERVE: reserve,
        Line.TAX_RESERVE: setting.tax_reserves(reserve, np.zeros_like(reserve)),
    }
