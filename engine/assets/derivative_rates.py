"""The rates that derivatives are paid on, and the curve that values them. Arrays are [row, lane]."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.assets.derivative_terms import MOMENT
from adequa.engine.economy import SHORT_TERM, Economy, MarketRate
from adequa.engine.lanes import WIDTH, Table
from adequa.engine.market import Curves, Valuation
from adequa.engine.timeline import Timeline


def by_lane(values: Table) -> Floats:
    """Turn a table into [row, lane], with the spare lanes of its last pack."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)


def by_pack(values: Floats) -> Table:
    return values.reshape(len(values), -1, WIDTH).transpose(1, 0, 2)


class Index:
    """The par yields of one curve along some paths."""

    def __init__(self, yields: Callable[[float], tuple[Floats, Floats]], timeline: Timeline):
        """`yields` gives those of a term by [step, lane]: at each step's start, and at its end."""
        self._yields, self._per_year = cache(yields), timeline.steps_per_year
        self.short_rates = self._yields(SHORT_TERM)[0]
        self.lanes = self.short_rates.shape[1]

    @classmethod
    def on_paths(cls, economy: Economy, valuation: Valuation, curve: int) -> "Index":
        def yields(term: float) -> tuple[Floats, Floats]:
            series = economy.market_rate(MarketRate((term,), valuation.spreads[curve]))
            return by_lane(series.opening), by_lane(series.closing)

        return cls(yields, valuation.timeline)

    @classmethod
    def today(cls, valuation: Valuation, curve: int) -> "Index":
        """One lane, which knows only the valuation date."""

        def yields(term: float) -> tuple[Floats, Floats]:
            rate = np.full((2, 1), valuation.spreads[curve].over(valuation.curve.at(term), term, 0.0))
            return rate, rate

        return cls(yields, valuation.timeline)

    def fixings(self, terms: Floats, times: Floats) -> Floats:
        """The yield of each term at each time, linear within a step. Time 0 is before any move."""
        step, passed = self._steps(times)
        fixed = np.empty((len(times), self.lanes))
        for term in np.unique(terms):
            rows, (opening, closing) = terms == term, self._yields(float(term))
            first, last = opening[step[rows]], closing[step[rows]]
            fixed[rows] = first + passed[rows] * (last - first)
        return fixed

    def accumulated(self, times: Floats) -> Floats:
        """Simple interest from time 0 at the short rate of each step's start, as a floater pays."""
        step, passed = self._steps(times)
        return np.asarray(self._by_step_end[step] - (1 - passed) * self.short_rates[step] / self._per_year)

    @cached_property
    def _by_step_end(self) -> Floats:
        return np.asarray((np.cumsum(self.short_rates, axis=0) - self.short_rates[0]) / self._per_year)

    def _steps(self, times: Floats) -> tuple[Ints, Floats]:
        """The step that each time falls in, and the share of it that has passed. Past times are time 0."""
        steps = np.maximum(times, 0.0) * self._per_year
        step = np.ceil(steps - 100 * MOMENT).astype(np.int64)
        return step, (steps - step + 1)[:, None]


class Discount:
    """Discount factors from half-year nodes, between which the forward rate is constant."""

    def __init__(self, nodes: Floats):
        self._nodes, self._logarithms = nodes, np.log(nodes)

    @classmethod
    def of_lanes(cls, curves: Curves, curve: int, reach: float) -> "Discount":
        first = curve * curves.stride
        return cls(by_lane(curves.discount[:, first : first + int(2 * reach) + 2]))

    @classmethod
    def today(cls, valuation: Valuation, curve: int, reach: float) -> "Discount":
        times = np.arange(int(2 * reach) + 2) / 2
        return cls(valuation.discount_factors(np.full(len(times), curve), times)[:, None])

    def at(self, terms: Floats) -> Floats:
        return np.exp(_between_nodes(self._logarithms, terms))

    def par_forwards(self, starts: Floats, term: float) -> Floats:
        """Semi-annual par yields of a term that begins later, on a straight line between half-years.

        forward(s) = 2 * (v(s) - v(s + term)) / (v(s + 0.5) + v(s + 1) + ... + v(s + term))
        """
        count, sums = round(2 * term), np.cumsum(self._nodes, axis=0)
        forwards = 2 * (self._nodes[:-count] - self._nodes[count:]) / (sums[count:] - sums[:-count])
        return _between_nodes(forwards, starts)


def _between_nodes(values: Floats, terms: Floats) -> Floats:
    half_years = 2 * np.maximum(terms, 0.0)
    node = half_years.astype(np.int64)
    return np.asarray(values[node] + (half_years - node)[:, None] * (values[node + 1] - values[node]))
