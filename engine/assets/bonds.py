"""Fixed-rate bonds held on the valuation date, one by one: bullets, zeros, sinking funds and callables.

Each bond's payments, book value and prices are laid out once, for the whole holding. A lane keeps only the
share of the holding that is left. In a step that share may default, then pays, and then may be called.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.calls import CallRule, call_prices, called_share
from adequa.engine.assets.credit import salvage
from adequa.engine.assets.ladders import build_ladders, ladder_value
from adequa.engine.assets.positions import Fit, Positions, fit_spreads, lots_by_year
from adequa.engine.books import AssetClass, AssetRun, Books, Lots, Prices, clear_lots, records
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.default_draws import Draws, holding_events
from adequa.engine.lanes import Lanes, Table, each, lesser, rows, table
from adequa.engine.ledger import Line
from adequa.engine.market import Curves, Valuation, discount_row, par_yield
from adequa.engine.timeline import Timeline

# Near a call date, a small premium implies a huge spread to call. It may lower the bond's by only this much.
MOST_CALL_ALLOWANCE = 0.02


@dataclass(frozen=True, eq=False)
class CallTerms:
    """The first call date in years, which is NaN for a bond with none, and the price then for 1 of par."""

    first_call: Floats
    price: Floats
    rule: CallRule


class _Schedule(NamedTuple):
    """The rows of step n run from `starts[n]` to `starts[n + 1]`, one for each bond not yet repaid."""

    starts: Ints
    bonds: Records
    terms: Records
    to_maturity: Records
    maturity_weights: Floats
    to_call: Records
    call_weights: Floats
    rule: CallRule
    sale_price: float
    salvage_on_par: bool
    lots: int


class Bonds(AssetClass):
    kind = "bond"

    def __init__(self, positions: Positions, flows: CashFlows, calls: CallTerms, valuation: Valuation):
        """The flows are for 1 of par."""
        timeline, par, maturity = valuation.timeline, positions.par, flows.maturities()
        accrued = flows.accrued_interest()
        callable_ = calls.first_call < maturity
        first_call = np.where(callable_, np.maximum(calls.first_call, 0.0), maturity)
        first_price = call_prices(calls.price, calls.first_call, maturity, first_call)
        to_call = _until_call(flows, first_call, np.where(callable_, first_price, 1.0))
        value = positions.fair_value / par + accrued
        spread, scale, call_scale = _fit(flows, to_call, positions.curve, value, valuation)
        book_yield = flows.continuous_yields(positions.book_value / par + accrued)
        market_yield = flows.continuous_yields(value)
        lives = flows.average_lives()
        self.fit = Fit(accrued * par, np.expm1(book_yield), np.expm1(market_yield), spread, scale, lives)
        self.lots, lot = lots_by_year(maturity, timeline, 1.0, positions.sale_cost)
        self.opening_book = float((positions.book_value + accrued * par).sum())
        self.longest_term = float(maturity.max())

        live = np.arange(timeline.steps + 1)[:, None] <= timeline.step_of(maturity)
        step, bond = np.nonzero(live)
        time, year = timeline.times[step], timeline.year_of_step[step]
        paid = _by_step(flows, book_yield, timeline)
        paid["book"][0] = positions.book_value / par + accrued
        before = {name: paid[name][np.maximum(step - 1, 0), bond] * par[bond] for name in ("book", "par")}
        now = {name: values[live] * par[bond] for name, values in paid.items()}
        exposure = np.clip(maturity[bond] - time + timeline.length, 0.0, timeline.length) * (step > 0)
        credit = positions.credit.capped(valuation, 2 * np.expm1(market_yield / 2), lives)
        default_rate, sale_rate = credit.in_steps(bond, year, exposure, positions.book_value)
        drag = credit.yearly_costs()[bond, year] + positions.expense_rate[bond]
        open_to_call = callable_[bond] & (time >= first_call[bond] - 1e-9)
        price = call_prices(calls.price[bond], calls.first_call[bond], maturity[bond], time)
        redemption = np.where(open_to_call, price * now["par"] + now["accrued"], 0.0)
        terms = records(
            bond=bond,
            **now,
            opening_book=before["book"],
            opening_par=before["par"],
            income=now["book"] - before["book"] + now["interest"] + now["principal"],
            expense=before["book"] * positions.expense_rate[bond] * exposure,
            net_income=now["book"] * (self.fit.book_yield[bond] - drag),
            drag=drag,
            default_rate=default_rate,
            sale_rate=sale_rate,
            redemption=redemption,
            may_be_called=open_to_call & (step > 0),
        )

        held = build_ladders(flows.discounted((par * scale)[flows.record]), spread, timeline, bond, step)
        called = build_ladders(
            to_call.discounted((par * call_scale)[to_call.record]), spread, timeline, bond, step
        )
        called.rungs["head"][open_to_call] = (redemption * call_scale[bond])[open_to_call]
        called.rungs["growth"][open_to_call], called.rungs["nodes"][open_to_call] = 1.0, 0
        bonds = records(
            lot=lot,
            curve=positions.curve,
            notch=credit.notch,
            issuer=credit.issuer,
            recovery=credit.recovery,
            coupon=positions.coupon,
            spread=spread,
            callable=callable_,
        )
        self.live_records = int(live[1:].sum())
        self._schedule = _Schedule(
            np.append(0, np.cumsum(live.sum(axis=1))),
            bonds,
            terms,
            held.rungs,
            held.weights,
            called.rungs,
            called.weights,
            calls.rule,
            credit.sale_price,
            credit.salvage_on_par,
            len(self.lots),
        )

    def start(self, books: Books, lots: Lots) -> AssetRun:
        schedule, held = self._schedule, table(books.packs, len(self._schedule.bonds), 1.0)
        if self not in books.prices:
            books.prices[self] = Prices(
                table(books.packs, len(schedule.bonds)),
                lambda step, values: _price(step, schedule, books.curves, values),
            )
        prices = books.prices[self]

        def advance(step: int) -> None:
            _advance(step, schedule, held, prices.at(step), books.curves, books.draws, lots, books.ledger)

        return AssetRun(
            advance, lambda step, curves, appraised: _appraise(step, schedule, held, curves, appraised)
        )


def _until_call(flows: CashFlows, first_call: Floats, price: Floats) -> CashFlows:
    """The payments if the bond is called on its first call date."""
    early = flows.time <= first_call[flows.record] + 1e-9
    outstanding = flows.total(flows.principal * ~early)
    unpaid = flows.total(
        flows.interest * ~early * np.maximum(1 - (flows.time - first_call[flows.record]) / flows.period, 0)
    )
    record = np.append(flows.record[early], np.arange(flows.count))
    order = np.argsort(record, kind="stable")
    columns = ((flows.time, first_call), (flows.interest, unpaid), (flows.principal, outstanding * price))
    joined = [np.append(payments[early], last)[order] for payments, last in columns]
    return CashFlows(flows.count, record[order], joined[0], joined[1], joined[2], np.ones(len(record)))


def _fit(
    flows: CashFlows, to_call: CashFlows, curve: Ints, values: Floats, valuation: Valuation
) -> tuple[Floats, Floats, Floats]:
    """The spread at which the lesser of two prices is the value, and a scale on each where none will do."""
    spread, on_curve = fit_spreads(flows, curve, flows.maturities(), values, valuation)
    scale = values / on_curve.present_values(spread)
    call_spread, call_on_curve = fit_spreads(to_call, curve, to_call.maturities(), values, valuation)
    lowered = np.clip(call_spread, spread - MOST_CALL_ALLOWANCE, spread)
    spread = np.where((to_call.maturities() > 0) & (np.abs(scale - 1) < 1e-9), lowered, spread)
    return spread, scale, np.maximum(values / call_on_curve.present_values(spread), 1.0)


def _by_step(flows: CashFlows, book_yield: Floats, timeline: Timeline) -> dict[str, Floats]:
    """Flows in each step and balances at its end, by [step, bond]. Book value includes accrued interest."""
    step = timeline.step_of(flows.time)
    place = np.minimum(step, timeline.steps + 1) * flows.count + flows.record
    times = timeline.times[:, None]

    def within(values: Floats) -> Floats:
        return np.bincount(place, values, (timeline.steps + 2) * flows.count).reshape(-1, flows.count)

    def after(values: Floats) -> Floats:
        return np.cumsum(within(values)[::-1], axis=0)[-2::-1]

    # A coupon accrues over the steps that end within its period, and no two periods of a bond overlap.
    accrued = np.zeros((timeline.steps + 1, flows.count))
    accruing = np.flatnonzero(flows.interest)
    at = np.minimum(step[accruing] - 1, timeline.steps)
    while len(accruing):
        share = 1 - (flows.time[accruing] - at * timeline.length) / flows.period[accruing]
        begun = (share > 1e-9) & (at >= 0)
        accruing, at = accruing[begun], at[begun]
        accrued[at, flows.record[accruing]] = flows.interest[accruing] * share[begun]
        at = at - 1
    return {
        "interest": within(flows.interest)[:-1],
        "principal": within(flows.principal)[:-1],
        "early": within(flows.amount * (step * timeline.length - flows.time))[:-1],
        "par": after(flows.principal),
        "accrued": accrued,
        "book": after(flows.amount * np.exp(-book_yield[flows.record] * flows.time))
        * np.exp(book_yield * times),
    }


@formula
def _value(schedule: _Schedule, row: int, bond: np.void, curves: Curves, pack: int) -> Lanes:
    """The whole holding's market value: the lesser of its values to maturity and to call."""
    discount, rung = rows(curves.discount, pack), schedule.to_maturity[row]
    first = discount_row(curves, pack, bond["curve"], rung["term"], rung["term"])
    value = ladder_value(rung, schedule.maturity_weights, discount, first)
    if bond["callable"]:
        rung = schedule.to_call[row]
        first = discount_row(curves, pack, bond["curve"], rung["term"], rung["term"])
        value = lesser(value, ladder_value(rung, schedule.call_weights, discount, first))
    return value


@formula
def _new_bond_yield(schedule: _Schedule, row: int, bond: np.void, curves: Curves, pack: int) -> Lanes:
    return par_yield(curves, pack, bond["curve"], schedule.to_maturity[row]["term"]) + bond["spread"]


@lane_kernel
def _price(step: int, schedule: _Schedule, curves: Curves, values: Table) -> None:
    for pack in range(len(values)):
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            bond = schedule.terms[row]["bond"]
            rows(values, pack)[bond] = _value(schedule, row, schedule.bonds[bond], curves, pack)


@lane_kernel
def _advance(
    step: int,
    schedule: _Schedule,
    shares: Table,
    values: Table,
    curves: Curves,
    draws: Draws,
    lots: Lots,
    books: Table,
) -> None:
    for pack in range(len(books)):
        ledger, share, keep = rows(books, pack), rows(shares, pack), rows(lots.keep, pack)
        book, market, income = rows(lots.book, pack), rows(lots.market, pack), rows(lots.income, pack)
        clear_lots(lots, pack, schedule.lots)
        for row in range(schedule.starts[step], schedule.starts[step + 1]):
            term = schedule.terms[row]
            bond = schedule.bonds[term["bond"]]
            lot = lots.first + bond["lot"]
            held = share[term["bond"]] * keep[lot]
            value = rows(values, pack)[term["bond"]]
            ledger[Line.INVESTMENT_EXPENSES] += held * term["expense"]

            defaulted, sold = holding_events(
                draws, pack, step, bond["notch"], bond["issuer"], term["default_rate"], term["sale_rate"]
            )
            sound = value + (term["principal"] - term["accrued"])
            claim = salvage(schedule.salvage_on_par, each(term["opening_par"]), sound)
            recovered = held * (defaulted * bond["recovery"] * claim + sold * schedule.sale_price * sound)
            lost = held * (defaulted + sold)
            ledger[Line.RECOVERIES] += recovered
            ledger[Line.DEFAULT_LOSSES] += lost * term["opening_book"] - recovered
            held -= lost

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
def _appraise(step: int, schedule: _Schedule, shares: Table, curves: Curves, lots: Lots) -> None:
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
