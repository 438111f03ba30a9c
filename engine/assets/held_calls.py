"""The calls of bonds held on the valuation date: what they pay, the worst date, and their time value."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.call_values import LATER_DATES, Exercise, call_values, rate_deviations
from adequa.engine.assets.calls import CallRule, call_prices
from adequa.engine.market import Valuation

_SOON = 1e-9
# Times are looked up as whole numbers of these parts of a year, within a span for each bond.
_PARTS, _SPAN = 10**8, 2**35
# A spread is sought this far below that of the payments to maturity, and found to within 1e-13.
_WIDEST_SEARCH, _HALVINGS = 0.15, 42


@dataclass(frozen=True, eq=False)
class CallTerms:
    """The first call date in years, which is NaN for a bond with none, and the price then for 1 of par."""

    first_call: Floats
    price: Floats
    rule: CallRule


class Outstanding(NamedTuple):
    """After some time, for 1 of today's par: the average life left, and what a call would then pay."""

    life: Floats
    redemption: Floats


class CallDate(NamedTuple):
    """A call so many `years` away. `redemption` is 0 if the bond has matured by then."""

    years: Floats
    redemption: Floats
    volatility: Floats


class Amortisation(NamedTuple):
    """Continuous book yields until the first call date and after it. They differ only if that is `worst`."""

    worst: Flags
    until_call: Floats
    after_call: Floats


class HeldCalls:
    """`first` is the first call date or today, and `to_call` the payments if the bond is called then."""

    def __init__(self, flows: CashFlows, terms: CallTerms, coupon: Floats):
        self._flows, self._terms, self._coupon = flows, terms, coupon
        self._maturity, self._every = flows.maturities(), np.arange(flows.count)
        self.callable = terms.first_call < self._maturity
        self.first = np.where(self.callable, np.maximum(terms.first_call, 0.0), 0.0)
        self._early = flows.time <= self.first[flows.record] + _SOON
        first_price = np.where(self.callable, self.prices(self._every, self.first), 1.0)
        self.to_call = self._until_call(first_price)

    def prices(self, bond: Ints, time: Floats) -> Floats:
        """Call prices for 1 of par."""
        return call_prices(self._terms.price[bond], self._terms.first_call[bond], self._maturity[bond], time)

    def outstanding(self, bond: Ints, time: Floats) -> Outstanding:
        """redemption = call price * par outstanding + accrued interest."""
        flows = self._flows
        places = flows.record * _SPAN + np.rint(flows.time * _PARTS).astype(np.int64)
        following = np.searchsorted(places, bond * _SPAN + np.rint(time * _PARTS).astype(np.int64) + 2)
        end = np.searchsorted(flows.record, bond, side="right")
        repaid, weighted = (np.append(0.0, np.cumsum(flows.principal * by)) for by in (1.0, flows.time))
        par, due = repaid[end] - repaid[following], np.minimum(following, end - 1)
        accrued = flows.interest[due] * np.maximum(1 - (flows.time[due] - time) / flows.period[due], 0.0)
        life = (weighted[end] - weighted[following]) / np.maximum(par, 1e-12) - time
        left = following < end
        return Outstanding(np.maximum(life, 0.0) * left, (self.prices(bond, time) * par + accrued) * left)

    def dates(self, bond: Ints, time: Floats) -> list[CallDate]:
        """The three dates of `call_value`, seen from some times. The later two are whole half-years away."""
        first, term = np.maximum(self.first[bond] - time, 0.0), self._maturity[bond] - time
        later = (np.ceil(2 * (first + share * (term - first)) - 1e-6) / 2 for share in LATER_DATES)
        rule, dates = self._terms.rule, []
        rate = self._coupon[bond] + rule.mean_reversion
        for years in (first, *later):
            life, redemption = self.outstanding(bond, time + years)
            annuity = life * exprel(-2 * np.log1p(rate / 2) * life) / exprel(np.log1p(rate / 2))
            dates.append(CallDate(years, redemption, rate_deviations(rule, years) * annuity))
        return dates

    def amortisation(self, book: Floats) -> Amortisation:
        """To the first call date if that gives a lower yield than maturity does (SSAP No. 26).

        From the call price on that date, the yield is then that of the payments left. `book` is for 1 of par,
        with accrued interest.
        """
        flows = self._flows
        to_maturity = flows.continuous_yields(book)
        worst = self.callable & (self.to_call.present_values(to_maturity) < book * (1 - 1e-12))
        if not worst.any():
            return Amortisation(worst, to_maturity, to_maturity)
        later = replace(
            flows.discounted(np.where(self._early, 0.0, 1.0)), time=flows.time - self.first[flows.record]
        )
        after = later.continuous_yields(np.where(worst, self.outstanding(self._every, self.first)[1], 1.0))
        until = np.where(self.first > 0, self.to_call.continuous_yields(book), after)
        return Amortisation(worst, np.where(worst, until, to_maturity), np.where(worst, after, to_maturity))

    def adjusted_spreads(
        self, bond: Ints, curve: Ints, values: Floats, highest: Floats, scale: Floats, valuation: Valuation
    ) -> Floats:
        """For some bonds, the highest spread at which value to maturity - `call_value` is the value.

        That is the option-adjusted spread. The arguments are those bonds' own, and `scale` multiplies what a
        call pays. Where a call is due at once, every lower spread gives the same price.
        """
        whole, called = (_of_bonds(flows, bond, curve, valuation) for flows in (self._flows, self.to_call))
        dates = self.dates(bond, np.zeros(len(bond)))
        costs = [scale * date.redemption * valuation.discount_factors(curve, date.years) for date in dates]
        afters = [whole.time > date.years[whole.record] + _SOON for date in dates[1:]]
        amount = whole.amount

        def prices(spread: Floats) -> Floats:
            worth = amount * np.exp(-spread[whole.record] * whole.time)
            paid = [cost * np.exp(-spread * date.years) for cost, date in zip(costs, dates, strict=True)]
            savings = [whole.total(worth) - scale * called.present_values(spread)]
            savings += [
                whole.total(worth * after) - cost for after, cost in zip(afters, paid[1:], strict=True)
            ]
            volatilities = (date.volatility for date in dates)
            return whole.total(worth) - call_values([*map(Exercise, savings, paid, volatilities)])

        low, high = highest - _WIDEST_SEARCH, highest
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            enough = prices(middle) >= values * (1 - 1e-13)
            low, high = np.where(enough, middle, low), np.where(enough, high, middle)
        return low

    def _until_call(self, price: Floats) -> CashFlows:
        """The payments due until the first call date, and then par outstanding * price + accrued interest."""
        flows, first_call, early = self._flows, self.first, self._early
        outstanding = flows.total(flows.principal * ~early)
        unpaid = flows.total(
            flows.interest
            * ~early
            * np.maximum(1 - (flows.time - first_call[flows.record]) / flows.period, 0)
        )
        record = np.append(flows.record[early], self._every)
        order = np.argsort(record, kind="stable")
        columns = ((flows.time, first_call), (flows.interest, unpaid), (flows.principal, outstanding * price))
        joined = [np.append(payments[early], last)[order] for payments, last in columns]
        return CashFlows(flows.count, record[order], joined[0], joined[1], joined[2], np.ones(len(record)))


def _of_bonds(flows: CashFlows, bond: Ints, curve: Ints, valuation: Valuation) -> CashFlows:
    """The payments of some bonds, which are in order, each times today's discount factor on its curve."""
    kept = np.isin(flows.record, bond)
    record, time = np.searchsorted(bond, flows.record[kept]), flows.time[kept]
    own = CashFlows(len(bond), record, time, flows.interest[kept], flows.principal[kept], flows.period[kept])
    return own.discounted(valuation.discount_factors(curve[record], time))
