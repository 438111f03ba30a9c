"""What follows from a batch's paths alone: short rates, competitors' rates, inflation and the equity index.

Step 0 sees the curve of the valuation date. A scenario's immediate move comes just after it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.lanes import WIDTH, Table, packed, table
from adequa.engine.market import Valuation
from adequa.engine.scenarios.equity import StatedPath
from adequa.engine.scenarios.paths import RatePaths
from adequa.engine.spreads import TREASURY, SpreadCurve

SHORT_TERM = 0.25


@dataclass(frozen=True)
class MarketRate:
    """What a policyholder could get elsewhere: the highest yield among the terms, less a margin.

    With `average_years`, a trailing average serves when it is the higher. Before the valuation date the
    yield is taken to have been `past_yield`, or else today's.
    """

    terms: tuple[float, ...] = (5.0,)
    spread: SpreadCurve = TREASURY
    less: float = 0.0
    average_years: int = 0
    past_yield: float | None = None
    minimum: float = -1.0


@dataclass(frozen=True)
class Inflation:
    """Yearly inflation is the greater of `rate` and, if given, a share of the five-year Treasury yield."""

    rate: float = 0.0
    treasury_share: float | None = None


class UsualIndex(NamedTuple):
    """The index of a batch that states none, and the continuous yield that stock earns beyond it."""

    path: StatedPath = StatedPath()
    dividend_yield: float = 0.0


FLAT_INDEX = UsualIndex()


class Series(NamedTuple):
    """A rate at the start and at the end of each step."""

    opening: Table
    closing: Table


class Economy:
    """Each table has one row for each step.

    `treasury_bill` is the three-month yield y at the step's start. `short_rate` is the effective yearly rate
    that cash earns in the step: (1 + y / 2)^2 - 1, or y itself if quotes are annual.
    """

    def __init__(
        self,
        valuation: Valuation,
        paths: RatePaths,
        inflation: Inflation,
        usual_index: UsualIndex = FLAT_INDEX,
    ):
        self._timeline = timeline = valuation.timeline
        self.tenors = paths.tenors
        moved = paths.yields[:, : 12 * timeline.years + 1 : timeline.months]
        today = np.broadcast_to(valuation.curve.at(paths.tenors), moved[:, :1].shape)
        dated = np.concatenate([today, moved], axis=1)
        # [pack, date, tenor, lane]. The dates are today, the moment after it, and the end of each step.
        self._yields = packed(dated.reshape(len(dated), -1)).reshape(-1, *dated.shape[1:], WIDTH)
        self._times = np.append(0.0, timeline.times)[:, None]
        self._ends = np.append(0, np.arange(2, timeline.steps + 2))
        self.packs = len(self._yields)
        self.treasury = np.ascontiguousarray(self._yields[:, self._ends]).reshape(self.packs, -1, WIDTH)

        self.treasury_bill = self._series(self._treasury_at(SHORT_TERM)).opening
        nominal = self.treasury_bill
        self.short_rate = nominal + nominal * nominal / 4 if valuation.frequency == 2 else nominal
        self.price_index = self._price_index(inflation)
        self._market_rates: dict[MarketRate, Series] = {}
        self._index, self._stock, self._usual_index = paths.index, paths.stock, usual_index

    @cached_property
    def index_by_month(self) -> Table:
        """The equity price index by [pack, month, lane]. Month 0 is just after any immediate move from 1."""
        months = 12 * self._timeline.years + 1
        if self._index is None:
            return table(self.packs, months, self._usual_index.path.by_month(months - 1))
        return packed(self._index[:, :months])

    @cached_property
    def index(self) -> Series:
        """The same by step. Step 0 sees 1, and step 1 opens after the immediate move."""
        moved = self.index_by_month[:, :: self._timeline.months]
        return self._series(np.concatenate([np.ones_like(moved[:, :1]), moved], axis=1))

    @cached_property
    def stock_growth(self) -> Table:
        """What 1 in the index becomes in each step with its dividends. Step 1 has any immediate move.

        growth = the closing index / the last step's * exp(dividend yield * the step's length)
        """
        usual = self._usual_index.dividend_yield if self._index is None else 0.0
        yields = packed(self._stock.dividend_yield[:, None]) if self._stock else table(self.packs, 1, usual)
        closing = self.index.closing
        growth = np.ones_like(closing)
        growth[:, 1:] = closing[:, 1:] / closing[:, :-1] * np.exp(yields * self._timeline.length)
        return growth

    @cached_property
    def index_is_random(self) -> Table:
        """One row, of 1 in the lanes whose index is drawn or imported, and 0 where it is stated."""
        return packed(self._stock.is_random[:, None].astype(float)) if self._stock else table(self.packs, 1)

    def market_rate(self, definition: MarketRate) -> Series:
        """The competitors' rate: max(max(best, its trailing average) - less, minimum).

        `best` is the highest of the spread curve's par yields at the terms, taken as quoted. These are the
        definitions of Tulin and Deakins (1991-92), section I.B.
        """
        if definition not in self._market_rates:
            yields = [definition.spread.over(self._treasury_at(t), t, self._times) for t in definition.terms]
            best = np.maximum.reduce(yields)
            if definition.average_years:
                best = np.maximum(best, self._trailing_average(best, definition))
            self._market_rates[definition] = self._series(
                np.maximum(best - definition.less, definition.minimum)
            )
        return self._market_rates[definition]

    def _treasury_at(self, term: float) -> Floats:
        """The Treasury par yield at a term, by [pack, date, lane]: linear between tenors, flat outside."""
        below, beyond = divmod(float(np.interp(term, self.tenors, np.arange(len(self.tenors)))), 1)
        lower = self._yields[:, :, int(below)]
        return lower + beyond * (self._yields[:, :, int(below) + 1] - lower) if beyond else lower

    def _series(self, dated: Floats) -> Series:
        return Series(np.ascontiguousarray(dated[:, :-1]), np.ascontiguousarray(dated[:, self._ends]))

    def _trailing_average(self, dated: Floats, definition: MarketRate) -> Floats:
        """The mean over the past years, by the trapezium rule on the steps."""
        window = definition.average_years * self._timeline.steps_per_year
        past = (
            dated[:, :1]
            if definition.past_yield is None
            else np.full_like(dated[:, :1], definition.past_yield)
        )
        in_step = (dated[:, 1:-1] + dated[:, 2:]) / 2
        sums = np.cumsum(np.concatenate([np.zeros_like(past), *[past] * window, in_step], axis=1), axis=1)
        return np.concatenate([past, (sums[:, window:] - sums[:, :-window]) / window], axis=1, dtype=float)

    def _price_index(self, inflation: Inflation) -> Table:
        """Prices at each step's start, for 1 today: the product over earlier steps of (1 + inflation)^h.

        h is a step in years. Inflation is max(rate, treasury_share * the five-year yield at the step's
        start). New York's Special Considerations letter for 2025, item 13(p), sets those at 1% and one half.
        """
        five_year = self._series(self._treasury_at(5.0)).opening
        rate = np.full_like(five_year, inflation.rate)
        if inflation.treasury_share is not None:
            rate = np.maximum(rate, inflation.treasury_share * five_year)
        growth = np.ones_like(rate)
        growth[:, 2:] = (1 + rate[:, 1:-1]) ** self._timeline.length
        return np.cumprod(growth, axis=1, dtype=np.float64)
