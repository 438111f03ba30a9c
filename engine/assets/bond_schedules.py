"""Fits bonds to their statement values, and lays out all about them that no scenario changes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.calls import CallRule, call_prices
from adequa.engine.assets.credit import Credit, Salvage
from adequa.engine.assets.ladders import Ladders, build_ladders
from adequa.engine.assets.positions import Fit, Positions, fit_spreads
from adequa.engine.books import records
from adequa.engine.market import Valuation
from adequa.engine.timeline import Timeline

# Near a call date, a small premium implies a huge spread to call. It may lower the bond's by only this much.
MOST_CALL_ALLOWANCE = 0.02


@dataclass(frozen=True, eq=False)
class CallTerms:
    """The first call date in years, which is NaN for a bond with none, and the price then for 1 of par."""

    first_call: Floats
    price: Floats
    rule: CallRule


class BondSchedule(NamedTuple):
    """The rows of step n run from `starts[n]` to `starts[n + 1]`, one for each bond not yet repaid."""

    starts: Ints
    bonds: Records
    terms: Records
    to_maturity: Records
    maturity_weights: Floats
    to_call: Records
    call_weights: Floats
    rule: CallRule
    salvage: Salvage
    lots: int


class BondLayout:
    """A row is one bond in one step, up to the step in which it matures. Its amounts are the holding's."""

    def __init__(self, positions: Positions, flows: CashFlows, calls: CallTerms, valuation: Valuation):
        self._positions, self._flows, self._calls = positions, flows, calls
        self._timeline = timeline = valuation.timeline
        self._maturity = maturity = flows.maturities()
        self._callable = calls.first_call < maturity
        first_call = np.where(self._callable, np.maximum(calls.first_call, 0.0), 0.0)
        first_price = call_prices(calls.price, calls.first_call, maturity, first_call)
        self._to_call = _until_call(flows, first_call, np.where(self._callable, first_price, 1.0))
        self.fit, self._call_scale = _fit(positions, flows, self._to_call, valuation)

        self._step, self._bond = np.nonzero(
            np.arange(timeline.steps + 1)[:, None] <= timeline.step_of(maturity)
        )
        self._time = timeline.times[self._step]
        self._open_to_call = self._callable[self._bond] & (self._time >= first_call[self._bond] - 1e-9)

    def schedule(self, credit: Credit, lot: Ints, lots: int) -> BondSchedule:
        terms = self._terms(credit)
        to_maturity = self._ladders(self._flows, self.fit.price_scale)
        to_call = self._ladders_to_call(terms["redemption"])
        bonds = records(
            lot=lot,
            curve=self._positions.curve,
            notch=credit.notch,
            issuer=credit.issuer,
            recovery=credit.recovery,
            coupon=self._positions.coupon,
            spread=self.fit.spread,
            callable=self._callable,
        )
        return BondSchedule(
            np.searchsorted(self._step, np.arange(self._timeline.steps + 2)),
            bonds,
            terms,
            to_maturity.rungs,
            to_maturity.weights,
            to_call.rungs,
            to_call.weights,
            self._calls.rule,
            credit.salvage,
            lots,
        )

    def _terms(self, credit: Credit) -> Records:
        """Each row's amounts for the whole holding, if none of it has defaulted, been called or been sold.

        income     = closing book - opening book + interest + principal
        expense    = opening book * expense rate * years of the step before maturity
        drag       = yearly cost of defaults + expense rate
        net income = closing book * (book yield - drag), a year's worth, for the earned rate
        redemption = call price * par outstanding + accrued interest
        """
        positions, timeline, step, bond = self._positions, self._timeline, self._step, self._bond
        paid = _by_step(self._flows, np.log1p(self.fit.book_yield), timeline)
        paid["book"][0] = (positions.book_value + self.fit.accrued_interest) / positions.par
        par, year, maturity = positions.par[bond], timeline.year_of_step[step], self._maturity[bond]
        now = {name: values[step, bond] * par for name, values in paid.items()}
        before = {name: paid[name][np.maximum(step - 1, 0), bond] * par for name in ("book", "par")}
        exposure = np.clip(maturity - self._time + timeline.length, 0.0, timeline.length) * (step > 0)
        default_rate, sale_rate = credit.in_steps(bond, year, exposure, positions.book_value)
        drag = credit.yearly_costs()[bond, year] + positions.expense_rate[bond]
        call_price = call_prices(self._calls.price[bond], self._calls.first_call[bond], maturity, self._time)
        return records(
            bond=bond,
            **now,
            opening_book=before["book"],
            opening_par=before["par"],
            income=now["book"] - before["book"] + now["interest"] + now["principal"],
            expense=before["book"] * positions.expense_rate[bond] * exposure,
            net_income=now["book"] * (self.fit.earned_yield[bond] - drag),
            drag=drag,
            default_rate=default_rate,
            sale_rate=sale_rate,
            redemption=np.where(self._open_to_call, call_price * now["par"] + now["accrued"], 0.0),
            may_be_called=self._open_to_call & (step > 0),
        )

    def _ladders(self, flows: CashFlows, scale: Floats) -> Ladders:
        """The holding's payments, scaled and arranged for pricing at its fitted spread."""
        whole = flows.discounted((self._positions.par * scale)[flows.record])
        return build_ladders(whole, self.fit.spread, self._timeline, self._bond, self._step)

    def _ladders_to_call(self, redemption: Floats) -> Ladders:
        """Once a bond can be called, its value to call is what a call would pay."""
        ladders, at_once = self._ladders(self._to_call, self._call_scale), self._open_to_call
        ladders.rungs["head"][at_once] = (redemption * self._call_scale[self._bond])[at_once]
        ladders.rungs["growth"][at_once], ladders.rungs["nodes"][at_once] = 1.0, 0
        return ladders


def _until_call(flows: CashFlows, first_call: Floats, price: Floats) -> CashFlows:
    """The payments if the bond is called on its first call date.

    They are those due until then, and then par outstanding * call price + accrued interest.
    """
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
    positions: Positions, flows: CashFlows, to_call: CashFlows, valuation: Valuation
) -> tuple[Fit, Floats]:
    """Fit each bond's yields and spread to the statement. Also returns the scale on its value to call.

    With v the discount factors of its curve today, the continuous spread s solves

        fair value + accrued interest = sum of payment * v(t) * exp(-s * t)

    for the payments to maturity. If those to the first call need a lower spread, that one is taken, but no
    more than MOST_CALL_ALLOWANCE lower. The value to call is scaled up to the fair value if it falls short.
    So the lesser of the two values is the fair value. The book and market yields are yields to maturity.
    """
    accrued, curve = flows.accrued_interest(), positions.curve
    book, values = (
        amount / positions.par + accrued for amount in (positions.book_value, positions.fair_value)
    )
    spread, on_curve = fit_spreads(flows, curve, flows.maturities(), values, valuation)
    scale = values / on_curve.present_values(spread)
    call_spread, call_on_curve = fit_spreads(to_call, curve, to_call.maturities(), values, valuation)
    lowered = np.clip(call_spread, spread - MOST_CALL_ALLOWANCE, spread)
    spread = np.where((to_call.maturities() > 0) & (np.abs(scale - 1) < 1e-9), lowered, spread)
    book_yield, market_yield = (np.expm1(flows.continuous_yields(worth)) for worth in (book, values))
    fit = Fit(accrued * positions.par, book_yield, market_yield, spread, scale, flows.average_lives())
    return fit, np.maximum(values / call_on_curve.present_values(spread), 1.0)


def _by_step(flows: CashFlows, book_yield: Floats, timeline: Timeline) -> dict[str, Floats]:
    """Flows in each step and balances at its end, by [step, bond], for 1 of par.

        book(T) = sum over later payments of payment * exp(-book yield * (t - T))
        early   = sum over the step's payments of payment * years from it to the step's end

    The book yield here is continuous. That is amortised cost at a constant yield, with accrued interest.
    """
    step = timeline.step_of(flows.time)
    place = np.minimum(step, timeline.steps + 1) * flows.count + flows.record

    def within(values: Floats) -> Floats:
        totals = np.bincount(place, values, (timeline.steps + 2) * flows.count)
        return np.asarray(totals, dtype=float).reshape(-1, flows.count)

    def after(values: Floats) -> Floats:
        return np.cumsum(within(values)[::-1], axis=0)[-2::-1]

    discounted = flows.amount * np.exp(-book_yield[flows.record] * flows.time)
    return {
        "interest": within(flows.interest)[:-1],
        "principal": within(flows.principal)[:-1],
        "early": within(flows.amount * (step * timeline.length - flows.time))[:-1],
        "par": after(flows.principal),
        "accrued": _accrued_by_step(flows, timeline),
        "book": after(discounted) * np.exp(book_yield * timeline.times[:, None]),
    }


def _accrued_by_step(flows: CashFlows, timeline: Timeline) -> Floats:
    """A coupon accrues over the steps that end within its period, and no two periods of a bond overlap."""
    accrued = np.zeros((timeline.steps + 1, flows.count))
    accruing = np.flatnonzero(flows.interest)
    at = np.minimum(timeline.step_of(flows.time[accruing]) - 1, timeline.steps)
    while len(accruing):
        share = 1 - (flows.time[accruing] - at * timeline.length) / flows.period[accruing]
        begun = (share > 1e-9) & (at >= 0)
        accruing, at = accruing[begun], at[begun]
        accrued[at, flows.record[accruing]] = flows.interest[accruing] * share[begun]
        at = at - 1
    return accrued
