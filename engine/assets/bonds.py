"""Fixed-rate bonds held on the valuation date, one by one: bullets, zeros, sinking funds and callables.

Each bond's payments, book value and prices are laid out once, for the whole holding. A lane keeps only the
share of the holding that is left. In a step that share may default, then pays, and then may be called.
"""

import numpy as np

from adequa.engine.arrays import Ints
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.bond_schedules import BondLayout, BondSchedule
from adequa.engine.assets.call_values import Exercise, call_value
from adequa.engine.assets.calls import called_share, net_saving
from adequa.engine.assets.credit import write_off
from adequa.engine.assets.held_calls import CallTerms
from adequa.engine.assets.ladders import ladder_part, ladder_value
from adequa.engine.assets.positions import Positions, lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Deferral, Lots, Prices, clear_lots
from adequa.engine.company.investment_reserves import defer_early_gain
from adequa.engine.compiling import formula, lane_kernel, pinned
from adequa.engine.default_draws import Draws, holding_events
from adequa.engine.lanes import Lanes, Table, each, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, Valuation, at_term, discount_row, par_yield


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
        credit = positions.credit.capped(valuation, layout.to_worst.quoted_yield(quoting), fit.average_life)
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
            values = prices.at(step)
            step_bonds(step, schedule, held, values, books.curves, books.draws, lots, books.imr, books.ledger)

        return AssetRun(
            advance, lambda step, curves, appraised: _appraise(step, schedule, held, curves, appraised)
        )


@formula
def _later_call(date: np.void, beyond: Lanes, factor: Lanes) -> Exercise:
    """A call on a node with that discount factor. `beyond` is the value on the nodes after it."""
    cost = date["cost"] * factor
    return Exercise(beyond + date["head"] * factor - cost, cost, each(date["volatility"]))


@formula
def _value_less_call(schedule: BondSchedule, row: int, curve: int, curves: Curves, pack: int) -> Lanes:
    """Value to maturity - `call_value`. One sum to maturity, split at the later dates, serves all."""
    discount, first = rows(curves.discount, pack), curve * curves.stride
    rung, weights = schedule.to_maturity[row], schedule.maturity_weights
    dates = schedule.exercises[schedule.terms[row]["exercises"]]
    second, third = dates[1]["node"], dates[2]["node"]
    after_third = ladder_part(rung, weights, discount, first, third, rung["nodes"])
    after_second = after_third + ladder_part(rung, weights, discount, first, second, third)
    value = (
        after_second + ladder_part(rung, weights, discount, first, 0, second) + rung["head"] * rung["growth"]
    )
    to_call = ladder_value(schedule.to_call[row], schedule.call_weights, discount, first)
    cost = dates[0]["cost"] * at_term(discount, first, dates[0]["years"])
    return value - call_value(
        Exercise(value - to_call, cost, each(dates[0]["volatility"])),
        _later_call(dates[1], after_second, discount[first + second]),
        _later_call(dates[2], after_third, discount[first + third]),
    )


@formula
def _value(schedule: BondSchedule, row: int, bond: np.void, curves: Curves, pack: int) -> Lanes:
    """The whole holding's market value, with accrued interest.

    If its call has no time value, that is min(value to maturity, value to first call), as in Tulin and
    Deakins, sections I.D and III.
    """
    if bond["callable"] and schedule.terms[row]["exercises"] >= 0:
        return _value_less_call(schedule, row, bond["curve"], curves, pack)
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
    imr: Deferral,
    ledgers: Table,
) -> None:
    """Move every bond through one step. `held` is the share of the holding that is left.

        held      = last step's share * the share not sold, less defaults (credit.write_off)
        cash      = held * (interest + principal),   income = held * scheduled income
        called    = held * called share(the issuer's net saving)
        call gain = called * (redemption - book value)

    If the bond's worst date is its maturity, par - book value of that gain goes to the interest maintenance
    reserve, over the life left. Any other gain is profit at once (SSAP No. 7 and No. 26).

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
                new_yield, price = _new_bond_yield(schedule, row, bond, curves, pack), term["call_price"]
                saving = net_saving(
                    schedule.rule, bond["notch"], bond["coupon"], new_yield, price, term["life"]
                )
                called = held * called_share(schedule.rule, saving)
                ledger[Line.CALLS] += called * term["redemption"]
                ledger[Line.CAPITAL_GAINS] += called * (term["redemption"] - term["book"])
                held -= called
                if imr.share > 0 and term["deferred"] != 0:
                    steps = max(int(term["life"] * schedule.rule.steps_per_year + 0.5), 1)
                    defer_early_gain(imr, pack, ledger, called * term["deferred"], step, steps)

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
