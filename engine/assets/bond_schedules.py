"""Fits bonds to their statement values, and lays out all about them that no scenario changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.calls import CallRule
from adequa.engine.assets.credit import Credit, Salvage
from adequa.engine.assets.held_calls import CallTerms, HeldCalls
from adequa.engine.assets.ladders import Ladders, build_ladders
from adequa.engine.assets.positions import Fit, Positions, fit_spreads
from adequa.engine.books import records
from adequa.engine.market import Valuation
from adequa.engine.timeline import Timeline

# Near a call date, a small premium implies a huge spread to call. It may lower the bond's by only this much.
MOST_CALL_ALLOWANCE = 0.02
# A fair value further than this above the value to call says that the market expects no call on those terms.
MOST_ABOVE_CALL = 0.03


class BondSchedule(NamedTuple):
    """The rows of step n run from `starts[n]` to `starts[n + 1]`, one for each bond not yet repaid.

    A row whose call has time value names its `exercises`, which are by [such row, date].
    """

    starts: Ints
    bonds: Records
    terms: Records
    to_maturity: Records
    maturity_weights: Floats
    to_call: Records
    call_weights: Floats
    exercises: Records
    rule: CallRule
    salvage: Salvage
    lots: int


class _Pricing(NamedTuple):
    """Payments are discounted at `spread` over their curve. A like new bond yields `yield_spread` over it.

    `scale` multiplies the payments to maturity, and `call_scale` the value to a call.
    """

    spread: Floats
    yield_spread: Floats
    scale: Floats
    call_scale: Floats
    has_time_value: Flags


class BondLayout:
    """A row is one bond in one step, up to the step in which it matures. Its amounts are the holding's."""

    def __init__(self, positions: Positions, flows: CashFlows, calls: CallTerms, valuation: Valuation):
        self._positions, self._flows, self._rule = positions, flows, calls.rule
        self._timeline = timeline = valuation.timeline
        self._maturity = flows.maturities()
        self._calls = held = HeldCalls(flows, calls, positions.coupon)
        accrued = flows.accrued_interest()
        book, values = (
            amount / positions.par + accrued for amount in (positions.book_value, positions.fair_value)
        )
        self._amortisation = held.amortisation(book)
        self._pricing = _pricing(flows, held, positions.curve, values, calls.rule, valuation)
        market_yield = flows.continuous_yields(values)
        self.fit = Fit(
            accrued * positions.par,
            np.expm1(self._amortisation.until_call),
            np.expm1(market_yield),
            self._pricing.spread,
            self._pricing.scale,
            flows.average_lives(),
        )
        to_call = np.where(held.first > 0, held.to_call.continuous_yields(values), np.inf)
        self.to_worst = replace(self.fit, market_yield=np.expm1(np.minimum(market_yield, to_call)))

        self._step, self._bond = np.nonzero(
            np.arange(timeline.steps + 1)[:, None] <= timeline.step_of(self._maturity)
        )
        self._time = timeline.times[self._step]
        self._open_to_call = held.callable[self._bond] & (self._time >= held.first[self._bond] - 1e-9)
        self._has_time_value = self._pricing.has_time_value[self._bond] & (
            self._time < self._maturity[self._bond] - 1e-9
        )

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
            spread=self._pricing.yield_spread,
            callable=self._calls.callable,
        )
        return BondSchedule(
            np.searchsorted(self._step, np.arange(self._timeline.steps + 2)),
            bonds,
            terms,
            to_maturity.rungs,
            to_maturity.weights,
            to_call.rungs,
            to_call.weights,
            self._exercises(to_maturity),
            self._rule,
            credit.salvage,
            lots,
        )

    def _flows_by_step(self) -> dict[str, Floats]:
        """As `_by_step`, with book values amortised to the worst date.

        Once a bond can be called, it is never carried above what a call would pay.
        """
        positions, timeline, calls = self._positions, self._timeline, self._calls
        worst, until_call, after_call = self._amortisation
        paid = _by_step(self._flows, after_call, timeline)
        if worst.any():
            waiting = worst & (timeline.times[:, None] < calls.first - 1e-9)
            paid["book"] = np.where(
                waiting, _by_step(calls.to_call, until_call, timeline)["book"], paid["book"]
            )
        rows = self._step[self._open_to_call], self._bond[self._open_to_call]
        price = calls.prices(rows[1], self._time[self._open_to_call])
        paid["book"][rows] = np.minimum(paid["book"][rows], price * paid["par"][rows] + paid["accrued"][rows])
        paid["book"][0] = (positions.book_value + self.fit.accrued_interest) / positions.par
        return paid

    def _terms(self, credit: Credit) -> Records:
        """Each row's amounts for the whole holding, if none of it has defaulted, been called or been sold.

        income     = closing book - opening book + interest + principal
        expense    = opening book * expense rate * years of the step before maturity
        drag       = yearly cost of defaults + expense rate
        net income = closing book * (book yield - drag), a year's worth, for the earned rate
        redemption = call price * par outstanding + accrued interest
        deferred   = par + accrued interest - closing book, the gain on a call before the worst date
        """
        positions, timeline, step, bond = self._positions, self._timeline, self._step, self._bond
        paid, is_open = self._flows_by_step(), self._open_to_call
        par, year, maturity = positions.par[bond], timeline.year_of_step[step], self._maturity[bond]
        now = {name: values[step, bond] * par for name, values in paid.items()}
        before = {name: paid[name][np.maximum(step - 1, 0), bond] * par for name in ("book", "par")}
        exposure = np.clip(maturity - self._time + timeline.length, 0.0, timeline.length) * (step > 0)
        default_rate, sale_rate = credit.in_steps(bond, year, exposure, positions.book_value)
        drag = credit.yearly_costs()[bond, year] + positions.expense_rate[bond]
        call_price, life = self._calls.prices(bond, self._time), np.zeros(len(bond))
        life[is_open] = self._calls.outstanding(bond[is_open], self._time[is_open]).life
        after_call = replace(self.fit, book_yield=np.expm1(self._amortisation.after_call))
        earned = np.where(is_open, after_call.earned_yield[bond], self.fit.earned_yield[bond])
        return records(
            bond=bond,
            **now,
            opening_book=before["book"],
            opening_par=before["par"],
            income=now["book"] - before["book"] + now["interest"] + now["principal"],
            expense=before["book"] * positions.expense_rate[bond] * exposure,
            net_income=now["book"] * (earned - drag),
            drag=drag,
            default_rate=default_rate,
            sale_rate=sale_rate,
            redemption=np.where(self._open_to_call, call_price * now["par"] + now["accrued"], 0.0),
            may_be_called=is_open & (step > 0),
            call_price=call_price,
            life=life,
            deferred=(now["par"] + now["accrued"] - now["book"]) * ~self._amortisation.worst[bond],
            exercises=np.where(self._has_time_value, np.cumsum(self._has_time_value) - 1, -1),
        )

    def _exercises(self, to_maturity: Ladders) -> Records:
        """For each of the three dates of `call_value`, amounts that its discount factor turns into values.

        `cost` is what the call pays. `head` is the part of the weight on the date's node that is paid after
        it. A date after maturity has neither, and stands on the last node.
        """
        bond, rungs = self._bond[self._has_time_value], to_maturity.rungs[self._has_time_value]
        dates = self._calls.dates(bond, self._time[self._has_time_value])
        years, redemption, volatility = (np.column_stack(values) for values in zip(*dates, strict=True))
        node = np.minimum(np.rint(2 * years).astype(np.int64), rungs["nodes"][:, None])
        scale = (self._positions.par * self._pricing.call_scale)[bond, None]
        return records(
            years=years,
            node=node,
            cost=scale * redemption * np.exp(-self.fit.spread[bond, None] * years),
            head=to_maturity.heads[rungs["first"][:, None] + node] * rungs["growth"][:, None],
            volatility=volatility,
        )

    def _ladders(self, flows: CashFlows, scale: Floats) -> Ladders:
        """The holding's payments, scaled and arranged for pricing at its fitted spread."""
        whole = flows.discounted((self._positions.par * scale)[flows.record])
        return build_ladders(whole, self.fit.spread, self._timeline, self._bond, self._step)

    def _ladders_to_call(self, redemption: Floats) -> Ladders:
        """Once a bond can be called, its value to call is what a call would pay."""
        scale, at_once = self._pricing.call_scale, self._open_to_call
        ladders = self._ladders(self._calls.to_call, scale)
        ladders.rungs["head"][at_once] = (redemption * scale[self._bond])[at_once]
        ladders.rungs["growth"][at_once], ladders.rungs["nodes"][at_once] = 1.0, 0
        return ladders


def _pricing(
    flows: CashFlows, calls: HeldCalls, curve: Ints, values: Floats, rule: CallRule, valuation: Valuation
) -> _Pricing:
    """Fit each bond to its fair value with accrued interest, for 1 of par.

    With v the discount factors of its curve today, the continuous spread s solves

        value = sum of payment * v(t) * exp(-s * t)

    for the payments to maturity. If those to the first call need a lower spread, that one is taken, but no
    more than MOST_CALL_ALLOWANCE lower. The value to call is scaled up to the fair value if it falls short.
    So the lesser of the two values is the fair value, and that is the spread of a like new bond.

    A call with time value is priced at the option-adjusted spread instead. Its value to call is scaled up
    only if it falls short both at that allowance and on the rating's own curve.
    """
    to_call = calls.to_call
    highest, on_curve = fit_spreads(flows, curve, flows.maturities(), values, valuation)
    scale = values / on_curve.present_values(highest)
    call_spread, call_on_curve = fit_spreads(to_call, curve, to_call.maturities(), values, valuation)
    fits, lowest = np.abs(scale - 1) < 1e-9, highest - MOST_CALL_ALLOWANCE
    to_worst = np.where((calls.first > 0) & fits, np.clip(call_spread, lowest, highest), highest)

    def call_scale(spreads: Floats) -> Floats:
        return np.maximum(values / call_on_curve.present_values(spreads), 1.0)

    least_scale, spread = call_scale(np.minimum(lowest, 0.0)), to_worst.copy()
    valued = calls.callable & fits & (least_scale <= 1 + MOST_ABOVE_CALL) & (rule.volatility > 0)
    if valued.any():
        bond = np.flatnonzero(valued)
        spread[bond] = calls.adjusted_spreads(
            bond, curve[bond], values[bond], highest[bond], least_scale[bond], valuation
        )
    return _Pricing(spread, to_worst, scale, np.where(valued, least_scale, call_scale(to_worst)), valued)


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
