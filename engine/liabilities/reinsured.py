"""A product of which the company has assumed a share, or whose amounts at risk are under YRT.

Under yearly renewable term (YRT), a cell cedes a fixed part of its amount at risk, and in each step

    premium  = part x amount at risk in force x (1 - product over the step's months of (1 - rate)^(1/12))
    recovery = part x amount at risk of the policies that die

The premium is paid as it is earned, with the claims, so none is unearned and there is no reserve for it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.books import Books, Opening, Product
from adequa.engine.compiling import lane_kernel, pinned
from adequa.engine.lanes import Table, each, rows, table
from adequa.engine.ledger import COSTS, LINES, Line
from adequa.engine.liabilities.at_risk import CLAIMED, IN_FORCE, ROWS_FOR_A_CELL
from adequa.engine.liabilities.cells import Cells, Lives, by_profile
from adequa.engine.liabilities.plan import Setting


@dataclass(frozen=True, eq=False)
class RatedCells(Cells):
    """`rates` are the treaty's yearly premiums for 1 at risk."""

    rates: Lives


class YrtCover(NamedTuple):
    """`part` and `profile` are by cell, and `rates` by [step, profile]. Cover ends with `last_step`."""

    part: Floats
    profile: Ints
    rates: Records
    is_assumed: bool
    last_step: int
    lag: float


def yrt_cover(
    cells: RatedCells, part: Floats, setting: Setting, is_assumed: bool, last_step: int | None
) -> YrtCover:
    rates, profile = by_profile(
        cells,
        (cells.rates.life,),
        setting.timeline,
        lambda some, clock: {"rate": clock.decrement(some.rates.rates)},
    )
    last = setting.timeline.steps if last_step is None else last_step
    return YrtCover(np.ascontiguousarray(part), profile, rates, is_assumed, last, setting.benefit_lag)


class Reinsured(Product):
    """The company has `share` of every amount of the product, and pays `allowance` of that share of its
    costs. Policies are counted whole. A share of 0 leaves only the YRT that it has assumed."""

    def __init__(self, product: Product, share: float, allowance: float, covers: tuple[YrtCover, ...]):
        self._product, self.share, self._allowance, self.covers = product, share, allowance, covers
        self._has_part = share > 0 or any(cover.is_assumed for cover in covers)
        whole = product.opening
        self.opening: Opening = replace(
            whole,
            policies=whole.policies * self._has_part,
            cash_value=share * whole.cash_value,
            reserve=share * whole.reserve,
            tax_reserve=share * whole.tax_reserve,
        )
        self.lasts_until, self.live_records = product.lasts_until, product.live_records
        self.is_valued, self.opening_hedge = product.is_valued, share * product.opening_hedge

    @property
    def cedes_yrt(self) -> bool:
        return any(not cover.is_assumed for cover in self.covers)

    @property
    def whole(self) -> Product:
        """The product before any share is taken."""
        return self._product

    def around(self, product: Product) -> "Reinsured":
        return Reinsured(product, self.share, self._allowance, self.covers)

    def without_ceded_yrt(self) -> "Reinsured":
        assumed = tuple(cover for cover in self.covers if cover.is_assumed)
        return Reinsured(self._product, self.share, self._allowance, assumed)

    def start(self, books: Books, ledger: Table) -> Callable[[int], None]:
        if not self._has_part:
            return lambda step: None
        cells = len(self.opening.policies) if self.covers else 0
        whole, shares = table(books.packs, LINES + ROWS_FOR_A_CELL * cells), np.full((LINES, 1), self.share)
        shares[COSTS, :], shares[Line.POLICIES] = self.share * self._allowance, 1.0
        advance, settle = self._product.start(books, whole), pinned(_settle_yrt)

        def advance_and_share(step: int) -> None:
            whole.fill(0.0)
            advance(step)
            np.add(ledger, shares * whole[:, :LINES], out=ledger)
            for cover in self.covers:
                if step <= cover.last_step:
                    settle(step, cover, whole, ledger)

        return advance_and_share


@lane_kernel
def _settle_yrt(step: int, cover: YrtCover, wholes: Table, ledgers: Table) -> None:
    for pack in range(len(ledgers)):
        whole, ledger = rows(wholes, pack), rows(ledgers, pack)
        premiums = claims = each(0.0)
        for cell in range(len(cover.part)):
            first, rate = LINES + ROWS_FOR_A_CELL * cell, cover.rates[step, cover.profile[cell]]["rate"]
            premiums += whole[first + IN_FORCE] * (cover.part[cell] * rate)
            claims += whole[first + CLAIMED] * cover.part[cell]
        if cover.is_assumed:
            ledger[Line.PREMIUMS] += premiums
            ledger[Line.DEATH_BENEFITS] += claims
            ledger[Line.EARLY_CASH] += cover.lag * (premiums - claims)
        else:
            ledger[Line.REINSURANCE] += claims - premiums
            ledger[Line.EARLY_CASH] += cover.lag * (claims - premiums)
