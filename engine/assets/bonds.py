"""Fixed-rate bonds held on the valuation date, one by one: bullets, zeros, sinking funds and callables.

Each bond's payments, book value and prices are laid out once, for the whole holding. A lane keeps only the
share of the holding that is left. In a step that share may default, then pays, and then may be called.
"""

import numpy as np

from adequa.engine.arrays import Ints
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.bond_schedules import BondLayout, BondSchedule, CallTerms
from adequa.engine.assets.calls import called_share
from adequa.engine.assets.credit import write_off
from adequa.engine.assets.ladders import ladder_value
from adequa.engine.assets.positions import Positions, lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, Prices, clear_lots
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.default_draws import Draws, holding_events
from adequa.engine.lanes import Lanes, Table, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, Valuation, discount_row, par_yield


class Bonds(AssetClass):
    kind = "bond"

    def __init__(
        self, positions: Positions, flows: CashFlows, quoting: Ints, calls: CallTerms, valuation: Valuation
    ):
        """The flows are for 1 of par. `quoting` is how often each bond's quoted yield compounds in a year."""
        layout, maturity = BondLayout(positions, flows, calls, valuation), flows.maturities()
        self.fit = fit = layout.fit
        self.lots, lot = lots_by_year(maturity, valuation.timeline, 1.0, positions.sale_cost)
        self.opening_book = float((positions.book_value + fit.accrued_interest).sum())
        self.longest_term = float(maturity.max())
        credit = positions.credit.capped(valuation, fit.quoted_yield(quoting), fit.average_life)
        self._schedule = layout.schedule(credit, lot, len(self.lots))
        self.live_records = len(self._schedule.terms) - flows.count

    def start(self, books: Books, lots: Lots) -> AssetRun:
        schedule, held = self._schedule, table(books.packs, len(self._schedule.bonds), 1.0)
        price, step_bonds = pinned(_price), pinned(_advance)
        if self not in books.prices:
            books.prices[self] = Prices(
                table(books.packs, len(schedule.bonds)),
                lambda step, values: price(step, schedule, books.curves, values),
            )
        prices = books.prices[self]

        def advance(step: int) -> None:
            step_bonds(step, schedule, held, prices.at(step), books.curves, books.draws, lots, books.ledger)

        return AssetRun(
            advance, lambda step, curves, appraised: _appraise(step, schedule, held, curves, appraised)
        )


@formula
def _value(schedule: BondSchedule, row: int, bond: np.void, curves: Curves, pack: int) -> Lanes:
    """The whole holding's market value, with accrued interest: min(value to maturity, value to first call).

    Tulin and Deakins, sections I.D and III. It gives the issuer's option no time value.
    """
    discount, rung = rows(curves.discount, pack), schedule.to_maturity[row]
    first = discount_row(curves, pack, bond["curve"], rung["term"], rung["term"])
    value = ladder_value(rung, schedule.maturity_weights, discount, first)
    if bond["callable"]:
        rung = schedule.to_call[row]
        first = discount_row(curves, pack, bond["curve"], rung["term"], rung["term"])
        value = lesser(value, ladder_value(rung, schedule.call_weights, discount, first))
    return value


@formula
def _new_bond_yield(schedule: BondSchedule, row: int, bond: np.void, curves: Curves, pack: int) -> Lanes:
    """The yield on a like new bond: its curve's par yield at the term left, plus the bond's fitted spread."""
    return par_yield(curves, pack, bond["curve"], schedule.to_maturity[row]["term"]) + bond["spread"]


@lane_kernel
def _price(step: int, schedule: BondSchedule, curves: Curves, values: Table) -> None:
    """Write the market value of each whole holding at the step's end."""
    for pack in range(len(values)):
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            bond = schedule.terms[row]["bond"]
            rows(values, pack)[bond] = _value(schedule, row, schedule.bonds[bond], curves, pack)


@lane_kernel
def _advance(
    step: int,
    schedule: BondSchedule,
    shares: Table,
    values: Table,
    curves: Curves,
    draws: Draws,
    lots: Lots,
    ledgers: Table,
) -> None:
    """Move every bond through one step. `held` is the share of the holding that is left.

        held      = last step's share * the share not sold, less defaults (credit.write_off)
        cash      = held * (interest + principal),   income = held * scheduled income
        called    = held * called share(coupon - yield on a like new bond)
        call gain = called * (redemption - book value)

    Expenses are on what was held before defaults. A bond that defaults pays nothing in the step, and is
    compared with a sound one worth its closing market value + principal due - accrued interest.
    """
    for pack in range(len(ledgers)):
        ledger, share, keep = rows(ledgers, pack), rows(shares, pack), rows(lots.keep, pack)
        book, market, income = rows(lots.book, pack), rows(lots.market, pack), rows(lots.income, pack)
        clear_lots(lots, pack, schedule.lots)
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            bond = schedule.bonds[term["bond"]]
            lot = lots.first + bond["lot"]
            held = share[term["bond"]] * keep[lot]
            value = rows(values, pack)[term["bond"]]
            ledger[Line.INVESTMENT_EXPENSES] += held * term["expense"]

            events = holding_events(
                draws, pack, step, bond["notch"], bond["issuer"], term["default_rate"], term["sale_rate"]
            )
            par, opening = term["opening_par"], term["opening_book"]
            sound = value + (term["principal"] - term["accrued"])
            held -= write_off(ledger, schedule.salvage, bond["recovery"], held, events, par, opening, sound)

            ledger[Line.INVESTMENT_INCOME] += held * term["income"]
            if term["interest"] + term["principal"] > 0:
                ledger[Line.INTEREST_RECEIVED] += held * term["interest"]
                ledger[Line.EARLY_CASH] += held * term["early"]
                ledger[Line.MATURITIES] += held * term["principal"]

            if term["may_be_called"]:
                saving = bond["coupon"] - _new_bond_yield(schedule, row, bond, curves, pack)
                called = held * called_share(schedule.rule, saving)
                ledger[Line.CALLS] += called * term["redemption"]
                ledger[Line.CAPITAL_GAINS] += called * (term["redemption"] - term["book"])
                held -= called

            share[term["bond"]] = held
            rows(lots.accrued, pack)[lot] += held * term["accrued"]
            book[lot] += held * term["book"]
            market[lot] += held * value
            income[lot] += held * term["net_income"]


@lane_kernel
def _appraise(step: int, schedule: BondSchedule, shares: Table, curves: Curves, lots: Lots) -> None:
    """Write each lot's market value on other curves, and as income that value * (market yield - drag)."""
    for pack in range(len(shares)):
        share, market, income = rows(shares, pack), rows(lots.market, pack), rows(lots.income, pack)
        clear_lots(lots, pack, schedule.lots)
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            bond = schedule.bonds[term["bond"]]
            value = share[term["bond"]] * _value(schedule, row, bond, curves, pack)
            market[lots.first + bond["lot"]] += value
            income[lots.first + bond["lot"]] += value * (
                _new_bond_yield(schedule, row, bond, curves, pack) - term["drag"]
            )
