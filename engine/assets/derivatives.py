"""Derivatives in a segment's books: those held on the valuation date, and those that a programme buys.

They are carried as hedges, at amortised cost (SSAP 86), and are worth their market value on winding up:

    book value = cost * the share of the time to expiry that is left + net interest accrued
    income     = net interest received + the change in book value - premiums paid
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.assets.derivative_rates import Discount, Index, by_lane, by_pack
from adequa.engine.assets.derivative_terms import MOMENT, SWAP, Contracts
from adequa.engine.assets.derivative_values import Valuer
from adequa.engine.assets.positions import lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, lots_of
from adequa.engine.company.trading import ASSET_HEDGE, LIABILITY_HEDGE
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, Valuation


class Amounts(NamedTuple):
    """By [contract, lane]. An option that was written has a negative notional.

    `unexplained` is the fair value less the model's on the valuation date. It runs off evenly to expiry.
    """

    notional: Floats
    strike: Floats
    cost: Floats
    unexplained: Floats


def values_today(
    contracts: Contracts, strike: Floats, valuation: Valuation, curve: int
) -> tuple[Floats, Floats]:
    """For 1 of notional, each contract's value without its accrued interest, and that interest."""
    valuer = Valuer(contracts, Index.today(valuation, curve), strike[:, None])
    accrued = valuer.interest(0, 0.0, 0.0).accrued[:, 0]
    return valuer.values(0.0, Discount.today(valuation, curve, contracts.reach))[:, 0] - accrued, accrued


class HeldDerivatives(AssetClass):
    """Hedges of assets are sliced and closed out with the holdings. Others are held whole, to their end."""

    def __init__(
        self, contracts: Contracts, amounts: Amounts, of_assets: bool, valuation: Valuation, curve: int
    ):
        self.kind = ASSET_HEDGE if of_assets else LIABILITY_HEDGE
        self.lots, lot = lots_by_year(contracts.end, valuation.timeline, 1.0, 0.0)
        self.lots["sellable"] = of_assets
        _, accrued = values_today(contracts, amounts.strike[:, 0], valuation, curve)
        self.opening_book = float((amounts.cost[:, 0] + amounts.notional[:, 0] * accrued).sum())
        self.longest_term = contracts.reach
        self._layout, self._amounts = _Layout(contracts, lot, valuation, curve), amounts

    def start(self, books: Books, lots: Lots) -> AssetRun:
        run = _Run(self._layout, self._amounts, books, lots)
        return AssetRun(run.advance, run.appraise)


@dataclass(frozen=True)
class Programme:
    """Each purchase has a notional of `share` times the reserve, and costs its value plus `cost` times that.

    Its strike or fixed rate is `strike`. If that is NaN, it is the rate of the day plus `above_market`: the
    forward swap rate, or for a cap or floor its index.
    """

    share: float
    strike: float
    above_market: float
    cost: float


class BoughtDerivatives(AssetClass):
    """They hedge the liabilities. Each contract is bought at the end of a step."""

    kind = LIABILITY_HEDGE

    def __init__(self, contracts: Contracts, programme: Programme, valuation: Valuation, curve: int):
        self.lots = lots_of(-1, np.array([2 * valuation.timeline.steps]), 0.0, 0.0, sellable=False)
        self.longest_term, self._programme = contracts.reach, programme
        self._layout = _Layout(contracts, np.zeros(len(contracts), np.int64), valuation, curve)

    def start(self, books: Books, lots: Lots) -> AssetRun:
        contracts = self._layout.contracts
        amounts = Amounts(*np.zeros((4, len(contracts), books.ledger[:, 0].size)))
        run = _Run(self._layout, amounts, books, lots)

        def advance(step: int) -> None:
            now = step * self._layout.valuation.timeline.length
            due = np.abs(contracts.bought - now) < MOMENT
            run.advance(step, self._buy(run, due, now, books) if due.any() else 0.0)

        return AssetRun(advance, run.appraise)

    def _buy(self, run: "_Run", due: Flags, now: float, books: Books) -> Floats:
        """Set the terms of the contracts that are due, and return their premium by [pack, lane]."""
        contracts, programme, amounts = self._layout.contracts, self._programme, run.amounts
        discount = run.discount(books.curves)
        if not np.isnan(programme.strike):
            amounts.strike[due] = programme.strike
        elif contracts.has_two_legs.all():
            amounts.strike[due] = run.valuer.swap_rates(now, discount)[1][due] + programme.above_market
        else:
            fixing = run.index.fixings(contracts.index_term[due], contracts.bought[due])
            amounts.strike[due] = fixing + programme.above_market
        amounts.notional[due] = programme.share * np.maximum(books.ledger[:, Line.RESERVE].ravel(), 0.0)
        amounts.cost[due] = amounts.notional[due] * (run.valuer.values(now, discount)[due] + programme.cost)
        return np.asarray(by_pack(amounts.cost[due]).sum(axis=1))


@dataclass(frozen=True, eq=False)
class _Layout:
    contracts: Contracts
    lot: Ints
    valuation: Valuation
    curve: int


class _Run:
    """Some contracts at work in a batch. Amounts are worked out whole, and then cut to the share held."""

    def __init__(self, layout: _Layout, amounts: Amounts, books: Books, lots: Lots):
        self._layout, self._books, self._lots, self.amounts = layout, books, lots, amounts
        self.index = Index.on_paths(books.economy, layout.valuation, layout.curve)
        self.valuer = Valuer(layout.contracts, self.index, amounts.strike)
        self._count, self._length = int(layout.lot.max()) + 1, layout.valuation.timeline.length
        self._own = slice(lots.first, lots.first + self._count)
        self._held, self._book = np.ones((self._count, self.index.lanes)), np.zeros((self._count, 1))

    def advance(self, step: int, premium: Floats | float = 0.0) -> None:
        contracts, lots, ledger = self._layout.contracts, self._lots, self._books.ledger
        now, since = step * self._length, max(step - 1, 0) * self._length
        if since > contracts.end.max():
            return
        self._held = self._held * by_lane(lots.keep[:, self._own])
        interest = self.valuer.interest(step, since, now)
        paid, early, accrued, yearly = (self._by_lot(self.amounts.notional * part) for part in interest)
        left = contracts.left_to_expiry(now)[:, None]
        book = self._by_lot(self.amounts.cost * left) + accrued
        written_off = self._by_lot(
            self.amounts.cost * (left > MOMENT) / (contracts.expiry - contracts.bought)[:, None]
        )
        ledger[:, Line.PURCHASES] += premium
        if step > 0:
            ledger[:, Line.INVESTMENT_INCOME] += self._of_share_held(paid + book - self._book).sum(axis=1)
            ledger[:, Line.INVESTMENT_INCOME] -= premium
        ledger[:, Line.INTEREST_RECEIVED] += self._of_share_held(paid).sum(axis=1)
        ledger[:, Line.EARLY_CASH] += self._of_share_held(early).sum(axis=1)
        lots.book[:, self._own] = self._of_share_held(book)
        lots.accrued[:, self._own] = self._of_share_held(accrued)
        lots.income[:, self._own] = self._of_share_held(yearly - written_off)
        self._book = book
        self.appraise(step, self._books.curves, lots)

    def appraise(self, step: int, curves: Curves, appraised: Lots) -> None:
        contracts, amounts, now = self._layout.contracts, self.amounts, step * self._length
        if now > contracts.end.max():
            appraised.market[:, appraised.first : appraised.first + self._count] = 0.0
            return
        left = contracts.left_to_expiry(now)[:, None]
        values = (
            amounts.notional * self.valuer.values(now, self.discount(curves)) + amounts.unexplained * left
        )
        # What the model does not explain must not turn an option into an obligation.
        is_option = (contracts.kind != SWAP)[:, None] & (left > MOMENT)
        values = np.where(is_option & (values * amounts.notional < 0), 0.0, values)
        own = slice(appraised.first, appraised.first + self._count)
        appraised.market[:, own] = self._of_share_held(self._by_lot(values))

    def discount(self, curves: Curves) -> Discount:
        return Discount.of_lanes(curves, self._layout.curve, self._layout.contracts.reach)

    def _by_lot(self, amounts: Floats) -> Floats:
        return np.array([amounts[self._layout.lot == lot].sum(axis=0) for lot in range(self._count)])

    def _of_share_held(self, by_lot: Floats) -> Floats:
        return by_pack(by_lot * self._held)
