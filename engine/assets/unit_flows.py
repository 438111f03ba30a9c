"""Holdings whose flows are worked out for one unit, which is 1 of the balance on the valuation date.

What a unit pays does not depend on who owns it, so the segments of a batch share it. Each segment keeps only
the number of units that its sales and its ratings' defaults have left it.
"""

from abc import abstractmethod
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.credit import Salvage, write_off
from adequa.engine.assets.positions import Fit, Positions, lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, Prices, clear_lots, records
from adequa.engine.compiling import lane_kernel, pinned
from adequa.engine.compounding import ratio
from adequa.engine.default_draws import Draws, holding_events
from adequa.engine.lanes import Table, rows, table
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, Valuation, par_yield


class Unit(IntEnum):
    """The rows of one record in a step. Values exclude accrued interest."""

    OPENING_BALANCE = 0
    OPENING_BOOK = 1
    INTEREST = 2
    REPAID = 3
    PREPAID = 4
    RECOVERED = 5
    WRITTEN_OFF = 6  # The book value of the loans that were liquidated.
    EARLY = 7  # Each payment times the years by which it comes before the step's end.
    BOOK = 8
    MARKET = 9
    YEARLY_INCOME = 10


UNIT_ROWS = len(Unit)


class UnitSchedule(NamedTuple):
    """The `terms` of step n run from `starts[n]` to `starts[n + 1]`."""

    starts: Ints
    holdings: Records
    terms: Records
    salvage: Salvage
    lots: int


class UnitRun(NamedTuple):
    """The units at work in a batch. Each function takes the step first."""

    project: Callable[[int, Table], None]
    """Fill the rows of `Unit`. It is called once for each step, in turn."""
    value: Callable[[int, Curves, Table], None]
    """Write each unit's market value on other curves, in one row for each record."""


class _SharedUnits(Prices):
    def __init__(self, packs: int, count: int, run: UnitRun):
        super().__init__(table(packs, UNIT_ROWS * count), run.project)
        self.value, self.appraised = run.value, table(packs, count)


class UnitHoldings(AssetClass):
    """A subclass works out the rows of `Unit`, and calls `_lay_out` when it is made."""

    fit: Fit

    @abstractmethod
    def _run(self, books: Books) -> UnitRun: ...

    def _lay_out(self, positions: Positions, left: Floats, months: Ints, valuation: Valuation) -> None:
        """`left` is the balance expected at today's rates by [month, record]. No record outlasts `months`.

        A step's exposure to default and to expenses is the sum of its months' opening balances, over 12
        times the first of them.
        """
        timeline, fit, self._par = valuation.timeline, self.fit, positions.par
        life_share = float(np.average(np.minimum(12 * fit.average_life / months, 1), weights=positions.par))
        self.lots, lot = lots_by_year(months / 12, timeline, life_share, positions.sale_cost)
        self.opening_book = float((positions.book_value + fit.accrued_interest).sum())
        self.longest_term = months.max() / 12

        credit = positions.credit.capped(valuation, fit.quoted_yield(2), fit.average_life)
        step, record = np.nonzero(np.arange(timeline.steps + 1)[:, None] <= -(-months // timeline.months))
        year, start = timeline.year_of_step[step], np.maximum(step - 1, 0) * timeline.months
        path = left[np.minimum(start[:, None] + np.arange(timeline.months), len(left) - 1), record[:, None]]
        shares = np.divide(path, path[:, :1], out=np.ones_like(path), where=path[:, :1] > 0)
        exposure = shares.sum(axis=1) / 12 * (step > 0)
        default_rate, sale_rate = credit.in_steps(record, year, exposure, positions.book_value)
        accrued = (fit.accrued_interest / positions.par)[record]
        terms = records(
            record=record,
            default_rate=default_rate,
            sale_rate=sale_rate,
            expense=positions.expense_rate[record] * exposure,
            drag=credit.yearly_costs()[record, year] + positions.expense_rate[record],
            accrued=accrued * (step == 0),
            arrears=accrued * (step == 1),
        )
        holdings = records(
            lot=lot,
            curve=positions.curve,
            life=fit.average_life,
            spread=fit.spread,
            notch=credit.notch,
            issuer=credit.issuer,
            recovery=credit.recovery,
        )
        starts = np.searchsorted(step, np.arange(timeline.steps + 2))
        self._schedule = UnitSchedule(starts, holdings, terms, credit.salvage, len(self.lots))
        self.live_records = int((step > 0).sum())

    def start(self, books: Books, lots: Lots) -> AssetRun:
        count, schedule, post = len(self._par), self._schedule, pinned(post_units)
        if self not in books.prices:
            books.prices[self] = _SharedUnits(books.packs, count, self._run(books))
        units, held = books.prices[self], table(books.packs, count, self._par)
        assert isinstance(units, _SharedUnits)

        def advance(step: int) -> None:
            post(step, schedule, units.at(step), held, books.draws, lots, books.ledger)

        def appraise(step: int, curves: Curves, appraised: Lots) -> None:
            units.value(step, curves, units.appraised)
            appraise_units(step, schedule, units.appraised, held, curves, appraised)

        return AssetRun(advance, appraise)


@lane_kernel
def post_units(
    step: int, schedule: UnitSchedule, units: Table, held: Table, draws: Draws, lots: Lots, ledgers: Table
) -> None:
    """Take sales, expenses and the rating's defaults, and post the flows of the units that are left.

        income = interest + principal + book value written off + closing book value - opening book value

    So the premium or discount on all that is repaid is income. Accrued interest comes in the first step.
    """
    for pack in range(len(ledgers)):
        ledger, unit = rows(ledgers, pack), rows(units, pack)
        clear_lots(lots, pack, schedule.lots)
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            holding, at = schedule.holdings[term["record"]], UNIT_ROWS * term["record"]
            lot = lots.first + holding["lot"]
            count = rows(held, pack)[term["record"]] * rows(lots.keep, pack)[lot]
            balance, opening = unit[at + Unit.OPENING_BALANCE.value], unit[at + Unit.OPENING_BOOK.value]
            book, market = unit[at + Unit.BOOK.value], unit[at + Unit.MARKET.value]
            repaid, prepaid = unit[at + Unit.REPAID.value], unit[at + Unit.PREPAID.value]
            recovered, written_off = unit[at + Unit.RECOVERED.value], unit[at + Unit.WRITTEN_OFF.value]
            ledger[Line.INVESTMENT_EXPENSES] += count * opening * term["expense"]

            chances = term["default_rate"], term["sale_rate"]
            events = holding_events(draws, pack, step, holding["notch"], holding["issuer"], *chances)
            carried = ratio(opening + term["arrears"], balance)
            sound = ratio(repaid + prepaid + recovered + market, balance)
            write_off(
                ledger, schedule.salvage, holding["recovery"], count * balance, events, 1.0, carried, sound
            )
            count *= 1.0 - events[0] - events[1]
            rows(held, pack)[term["record"]] = count

            interest, amortisation = unit[at + Unit.INTEREST.value], repaid + prepaid + book - opening
            ledger[Line.INTEREST_RECEIVED] += count * (interest + term["arrears"])
            ledger[Line.INVESTMENT_INCOME] += count * (interest + amortisation + written_off)
            ledger[Line.MATURITIES] += count * repaid
            ledger[Line.CALLS] += count * prepaid
            ledger[Line.RECOVERIES] += count * recovered
            ledger[Line.DEFAULT_LOSSES] += count * (written_off - recovered)
            ledger[Line.EARLY_CASH] += count * unit[at + Unit.EARLY.value]

            rows(lots.book, pack)[lot] += count * (book + term["accrued"])
            rows(lots.market, pack)[lot] += count * (market + term["accrued"])
            rows(lots.accrued, pack)[lot] += count * term["accrued"]
            rows(lots.income, pack)[lot] += count * (
                unit[at + Unit.YEARLY_INCOME.value] - book * term["drag"]
            )


@lane_kernel
def appraise_units(
    step: int, schedule: UnitSchedule, values: Table, held: Table, curves: Curves, lots: Lots
) -> None:
    """Write each lot's market value on other curves, and as income that value * (market yield - drag)."""
    for pack in range(len(held)):
        clear_lots(lots, pack, schedule.lots)
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            record = term["record"]
            holding = schedule.holdings[record]
            value = rows(held, pack)[record] * (rows(values, pack)[record] + term["accrued"])
            market_yield = par_yield(curves, pack, holding["curve"], holding["life"]) + holding["spread"]
            rows(lots.market, pack)[lots.first + holding["lot"]] += value
            rows(lots.income, pack)[lots.first + holding["lot"]] += value * (market_yield - term["drag"])
