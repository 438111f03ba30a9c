"""What the kernel of indexed annuities is given, and the rows that it keeps from step to step."""

from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Records
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, Table
from adequa.engine.liabilities.behaviour import Rules
from adequa.engine.liabilities.indexed_contract import (
    FIXED,
    FUND,
    Contract,
)
from adequa.engine.liabilities.indexed_leavers import (
    Adjustment,
    Yields,
)
from adequa.engine.liabilities.indexed_reserves import Discount
from adequa.engine.liabilities.plan import (
    Expenses,
)

ACCOUNT_VALUE, CASH_VALUE, CARVM = range(3)
# The rows of a cell: the fixed account's rate and a month's growth, and the same of the yield at issue.
CREDITED, GROWTH, ISSUE_YIELD, ISSUE_GROWTH = range(4)
CELL_ROWS = 4


class Schedule(NamedTuple):
    """`terms` are by policy year, and `resets` by [step, profile]. Tables of lives are [life, policy year].

    `expected` lives and their `discount` value a rider for its effect on lapses. `valued` ones set reserves.
    """

    policies: Records
    cohorts: Records
    terms: Records
    resets: Flags
    decrements: Records
    expected: Records
    valued: Records
    discount: Discount
    contract: Contract
    adjustment: Adjustment
    rules: Rules
    expenses: Expenses
    commission: float
    reserve: int
    tax_share: float
    by_budget: bool
    at_step_end: bool


class State(NamedTuple):
    """A cell or a cohort has that many rows. With none, all use the same, which serves for step 0 alone.

    `opening` then gets each cell's cash value and reserve.
    """

    cells: Table
    cohorts: Table
    tranches: Table
    references: Table
    cell_rows: int
    cohort_rows: int
    opening: Floats


class Pack(NamedTuple):
    """One pack's rows, and what it sees in the step."""

    ledger: Rows
    cells: Rows
    cohorts: Rows
    tranches: Rows
    prices: Lanes
    market: Lanes
    rising: Lanes
    reference: Yields


@formula
def tranche_of(policy: np.void, year: int) -> int:
    row: int = policy["first_tranche"] if year <= policy["first_year"] else policy["later_tranche"]
    return row


@formula
def indexed_fund(policy: np.void, state: Rows, at: int) -> Lanes:
    """The fund of one policy whose whole index credit the company owes."""
    return policy["credit_share"] * (
        state[at + FUND] - state[at + FIXED] if policy["has_fixed"] else state[at + FUND]
    )
