"""What a product or an asset class works on, and the small interface that each presents.

Each is prepared once, with all that no scenario changes, and is then started afresh for every batch.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.compiling import formula
from adequa.engine.default_draws import Draws
from adequa.engine.economy import Economy
from adequa.engine.lanes import Table, each, rows, table
from adequa.engine.market import Curves

LOT = np.dtype(
    [
        ("bought", "i8"),  # The step of purchase, or -1 for a starting holding.
        ("matures", "i8"),
        ("life_share", "f8"),  # Average life over the time to maturity, or 0 if gains bypass the IMR.
        ("sale_cost", "f8"),
        ("sellable", "?"),
    ],
    align=True,
)


class Lots(NamedTuple):
    """A segment's assets, summed into the lots that it trades. A class owns the rows from `first`.

    At each step a class writes its lots' book and market values, the accrued interest within them, and
    their yearly income net of expenses and expected defaults. A sale sets `keep`, the share left, which the
    class applies to its records at the next step. At step 0, `keep` is the share of the holdings taken.
    """

    book: Table
    market: Table
    accrued: Table
    income: Table
    keep: Table
    first: int


class Deferral(NamedTuple):
    """A segment's interest maintenance reserve, which takes `share` of a gain. `endings` are by step."""

    share: float
    carried: Table
    endings: Table


@dataclass(frozen=True, eq=False)
class Books:
    """One segment in one batch. `paths` names the rate path of each lane."""

    economy: Economy
    curves: Curves
    draws: Draws
    paths: tuple[str, ...]
    ledger: Table
    carried: Table
    prices: dict[object, "Prices"] = field(default_factory=dict)
    """By asset class. The segments of a batch share it, so holdings that they share are priced once."""
    imr: Deferral = field(default_factory=lambda: Deferral(0.0, table(0, 0), table(0, 0)))
    """For the gains that an asset class makes as it advances."""

    @property
    def packs(self) -> int:
        return self.economy.packs


class Prices:
    """A table that a function fills for a step, at most once."""

    def __init__(self, values: Table, fill: Callable[[int, Table], None]):
        self._values, self._fill, self._step = values, fill, -1

    def at(self, step: int) -> Table:
        if step != self._step:
            self._fill(step, self._values)
            self._step = step
        return self._values


class AssetRun(NamedTuple):
    """An asset class at work in a batch. Each function takes the step first."""

    advance: Callable[[int], None]
    """Record the step's flows in the ledger, and write the lots."""
    appraise: Callable[[int, Curves, Lots], None]
    """Write the lots' `market` on other curves, and as `income` that value times its net market yield."""
    buy: Callable[[int, Table, int], None] | None = None
    """Spend the amount in one row of a table, and write the new lot."""


class AssetClass(ABC):
    """Holdings of one kind, or all the future purchases of one offer."""

    kind: str
    lots: Records
    opening_book: float = 0.0
    longest_term: float = 0.0
    live_records: int = 0
    """Records times the steps in which they are projected lane by lane."""

    @abstractmethod
    def start(self, books: Books, lots: Lots) -> AssetRun: ...


@dataclass(frozen=True, eq=False)
class Opening:
    """Each cell's balances on the valuation date, before any new issue."""

    policies: Floats
    cash_value: Floats
    reserve: Floats
    tax_reserve: Floats
    tax_share: Floats
    """The share of a reserve that its tax reserve takes, above the cash value."""


class Product(ABC):
    """The cells of one plan."""

    opening: Opening
    lasts_until: int = 0
    """For a product that counts no policies, the last step in which it pays or holds anything."""
    is_valued: bool = False
    """Whether it is owed the value of its later payments on winding up, rather than its reserve."""
    live_records: int = 0
    opening_hedge: float = 0.0
    """The market value of the index options that it holds on the valuation date, before reinsurance."""

    @abstractmethod
    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        """Return a function of the step that adds its flows and closing balances to the plan's ledger."""


def empty_lots(packs: int, count: int) -> Lots:
    book, market, accrued, income = (table(packs, count) for _ in range(4))
    return Lots(book, market, accrued, income, table(packs, count, 1.0), 0)


@formula
def clear_lots(lots: Lots, pack: int, count: int) -> None:
    for lot in range(lots.first, lots.first + count):
        rows(lots.book, pack)[lot] = rows(lots.market, pack)[lot] = each(0.0)
        rows(lots.accrued, pack)[lot] = rows(lots.income, pack)[lot] = each(0.0)


def lots_of(
    bought: Ints | int, matures: Ints, life_share: float, sale_cost: float, sellable: bool = True
) -> Records:
    lots = np.zeros(len(matures), LOT)
    lots["bought"], lots["matures"] = bought, matures
    lots["life_share"], lots["sale_cost"], lots["sellable"] = life_share, sale_cost, sellable
    return lots


def records(**fields: object) -> Records:
    """Gather arrays that broadcast into one array whose items a kernel reads by name."""
    columns = np.broadcast_arrays(*(np.asarray(values) for values in fields.values()))
    kinds = [(name, column.dtype) for name, column in zip(fields, columns, strict=True)]
    result = np.empty(columns[0].shape, np.dtype(kinds, align=True))
    for name, column in zip(fields, columns, strict=True):
        result[name] = column
    return result
