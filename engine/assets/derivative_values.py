"""What swaps, caps, floors and swaptions pay and are worth, for 1 of notional. Arrays are [contract, lane].

Options follow Bachelier's model, in which the rate itself is normal. Tested against QuantLib.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.derivative_rates import Discount, Index
from adequa.engine.assets.derivative_terms import MOMENT, SWAPTION, Contracts, Periods
from adequa.engine.economy import SHORT_TERM


class Interest(NamedTuple):
    """Net amounts. `early` is what was paid times the years by which it came before the step's end.

    `yearly` is what the running periods would add to an effective yield.
    """

    paid: Floats
    early: Floats
    accrued: Floats
    yearly: Floats


def option_value(in_the_money: Floats, deviation: Floats) -> Floats:
    """E[max(x + s * Z, 0)] = x * N(x / s) + s * n(x / s), for a standard normal Z."""
    distance = in_the_money / np.maximum(deviation, 1e-100)
    density = np.exp(-0.5 * distance * distance) / np.sqrt(2 * np.pi)
    return np.asarray(in_the_money * ndtr(distance) + deviation * density)


class Valuer:
    """`strike` holds each contract's fixed rate or strike, lane by lane."""

    def __init__(self, contracts: Contracts, index: Index, strike: Floats):
        self.contracts, self._index, self.strike = contracts, index, strike

    def interest(self, step: int, since: float, now: float) -> Interest:
        """The step runs from `since` to `now`. A fixed leg and a caplet accrue evenly."""
        terms = self.contracts
        paid, early, accrued, yearly = np.zeros((4, len(terms), self._index.lanes))
        side, in_force = terms.side[:, None], self._in_force(now)

        def fixed_rate(periods: Periods) -> Floats:
            return self.strike[periods.contract]

        def floating_rate(periods: Periods) -> Floats:
            return np.asarray(self._index.short_rates[step] + terms.margin[periods.contract, None])

        legs: list[tuple[Periods, Ints, Callable[[Periods], Floats], Floats]] = [
            (terms.fixed, terms.fixed_frequency, fixed_rate, -side * in_force),
            (terms.floating, terms.floating_frequency, floating_rate, side * in_force),
            (terms.caplets, terms.floating_frequency, self._caplet_rate, np.ones_like(in_force)),
        ]
        for leg, frequency, rate_of, sign in legs:
            periods = leg.where((leg.start <= now + MOMENT) & (leg.end > since + MOMENT))
            if not len(periods.contract):
                continue
            rate, until = rate_of(periods), np.minimum(periods.end, now)
            if leg is terms.floating:
                earned = self._floating_interest(periods, until)
            else:
                earned = rate * (until - periods.start)[:, None]
            is_paid, times = (periods.end <= now + MOMENT)[:, None], frequency[periods.contract, None]
            paid += sign * self._total(periods, earned * is_paid)
            early += sign * self._total(periods, earned * (now - until)[:, None])
            accrued += sign * self._total(periods, earned * ~is_paid)
            effective = np.expm1(times * np.log1p(rate / times))
            yearly += sign * self._total(periods, effective * (1 + earned) * ~is_paid)
        return Interest(paid, early, accrued, yearly)

    def values(self, now: float, discount: Discount) -> Floats:
        """Market values with accrued interest. With A the annuity and F the forward rate of `swap_rates`:

        swap that pays the fixed rate K = A * (F - K), and one that receives it the opposite
        swaption                        = A * option_value(F - K or K - F, volatility * sqrt(expiry))
        """
        terms = self.contracts
        annuity, forward = self.swap_rates(now, discount)
        in_the_money = terms.side[:, None] * (forward - self.strike)
        rate = in_the_money * self._in_force(now)
        is_open = (terms.kind == SWAPTION) & (terms.start > now + MOMENT)
        deviation = terms.volatility[is_open] * np.sqrt(terms.start[is_open] - now)
        rate[is_open] = option_value(in_the_money[is_open], deviation[:, None])
        return np.asarray(annuity * rate + self._caplet_values(now, discount))

    def swap_rates(self, now: float, discount: Discount) -> tuple[Floats, Floats]:
        """The annuity of the fixed leg, and the fixed rate at which the swap is worth nothing.

        annuity      = the sum of length * v(end), over the periods that are unpaid
        floating leg = v(start, or now) - v(maturity) + the sum of margin * length left * v(end)
                       + the interest accrued * v(the running period's end)
        """
        terms = self.contracts
        fixed, floating = self._unpaid(terms.fixed, now), self._unpaid(terms.floating, now)
        annuity = self._discounted(fixed, fixed.end - fixed.start, now, discount)
        margins = terms.margin[floating.contract] * (floating.end - np.maximum(floating.start, now))
        leg = self._discounted(floating, margins, now, discount)
        live, running = np.unique(floating.contract), floating.where(floating.start < now)
        leg[live] += discount.at(terms.start[live] - now) - discount.at(terms.end[live] - now)
        accrued = self._floating_interest(running, np.full(len(running.end), now))
        leg += self._total(running, accrued * discount.at(running.end - now))
        return annuity, np.divide(leg, annuity, out=np.zeros_like(leg), where=annuity > 0)

    def _caplet_values(self, now: float, discount: Discount) -> Floats:
        """The sum of length * v(end) * option_value(forward - strike, volatility * sqrt(years to its start)).

        A floor takes strike - forward. The forward of the short rate is (v(start) / v(end) - 1) / length, and
        that of a longer one its forward par yield. A period that has begun has its rate.
        """
        terms, unpaid = self.contracts, self._unpaid(self.contracts.caplets, now)
        running, later = (unpaid.where((unpaid.start > now + MOMENT) == which) for which in (False, True))
        known = self._caplet_rate(running) * (running.end - running.start)[:, None]
        own, length, factor = later.contract, (later.end - later.start)[:, None], discount.at(later.end - now)
        forward = (discount.at(later.start - now) / factor - 1) / length
        for term in np.unique(terms.index_term[own][terms.index_term[own] > SHORT_TERM]):
            rows = terms.index_term[own] == term
            forward[rows] = discount.par_forwards(later.start[rows] - now, float(term))
        deviation = terms.volatility[own] * np.sqrt(later.start - now)
        rate = option_value(terms.side[own, None] * (forward - self.strike[own]), deviation[:, None])
        value = self._total(running, known * discount.at(running.end - now))
        return value + self._total(later, length * factor * rate)

    def _caplet_rate(self, periods: Periods) -> Floats:
        """max(index at the period's start - strike, 0), or for a floor max(strike - index, 0)."""
        terms, own = self.contracts, periods.contract
        fixing = self._index.fixings(terms.index_term[own], periods.start)
        fixing = np.where((periods.start <= 0)[:, None], terms.current_rate[own, None], fixing)
        return np.maximum(terms.side[own, None] * (fixing - self.strike[own]), 0.0)

    def _floating_interest(self, periods: Periods, until: Floats) -> Floats:
        """The short rate as it was from day to day, as with SOFR, plus the margin."""
        terms, own = self.contracts, periods.contract
        stated = terms.current_rate[own] * np.maximum(-periods.start, 0.0)
        stated += terms.margin[own] * (until - periods.start)
        return self._index.accumulated(until) - self._index.accumulated(periods.start) + stated[:, None]

    def _in_force(self, now: float) -> Floats:
        """1, but for a swaption only if the par yield of its term beat its strike at expiry."""
        terms = self.contracts
        in_force = np.repeat((terms.kind != SWAPTION)[:, None].astype(float), self._index.lanes, axis=1)
        expired = (terms.kind == SWAPTION) & (terms.start <= now + MOMENT) & (terms.end > now - 1)
        if expired.any():
            quoted = self._index.fixings(np.round(terms.end - terms.start, 2)[expired], terms.start[expired])
            times = terms.fixed_frequency[expired, None]
            par = times * np.expm1(np.log1p(quoted / 2) * 2 / times)
            in_force[expired] = terms.side[expired, None] * (par - self.strike[expired]) > MOMENT
        return in_force

    def _unpaid(self, periods: Periods, now: float) -> Periods:
        is_bought = self.contracts.bought[periods.contract] <= now + MOMENT
        return periods.where(is_bought & (periods.end > now + MOMENT))

    def _discounted(self, periods: Periods, amounts: Floats, now: float, discount: Discount) -> Floats:
        """By contract, the value of amounts that are paid at the periods' ends and are alike in each lane."""
        times, column = np.unique(periods.end, return_inverse=True)
        payments = csr_array((amounts, (periods.contract, column)), shape=(len(self.contracts), len(times)))
        return np.asarray(payments @ discount.at(times - now))

    def _total(self, periods: Periods, amounts: Floats) -> Floats:
        totals = np.zeros((len(self.contracts), self._index.lanes))
        if len(amounts):
            contracts, firsts = np.unique(periods.contract, return_index=True)
            totals[contracts] = np.add.reduceat(amounts, firsts)
        return totals
