"""The projection of a company along a batch of lanes.

At each step the market moves; assets pay, prepay and default; plans credit interest and policyholders react;
cash is settled, and then raised or invested; and the books are closed and checked.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.assets.bought_bonds import BoughtBonds
from adequa.engine.books import Books, Prices, empty_lots
from adequa.engine.company.closing import Closing, Discounting, TaxSchedules, close
from adequa.engine.company.posting import Plan, post
from adequa.engine.company.segment import Segment
from adequa.engine.company.strategy import DURATION_SHIFT, Matching, allocate_by_duration, allocate_by_mix
from adequa.engine.company.tax import CAPITAL_LOSS_YEARS
from adequa.engine.company.trading import Trading, sale_groups, settle
from adequa.engine.compiling import pinned
from adequa.engine.default_draws import DefaultStress, draws_for
from adequa.engine.economy import Economy, Inflation
from adequa.engine.lanes import Table, packed, table, unpacked
from adequa.engine.ledger import LINES, Breach, Carried
from adequa.engine.market import Market, Valuation
from adequa.engine.scenarios.paths import RatePaths


@dataclass(frozen=True, eq=False)
class Company:
    """Everything that no scenario changes. With `released`, profits leave as they are made."""

    valuation: Valuation
    segments: tuple[Segment, ...]
    discounting: Discounting
    inflation: Inflation = field(default_factory=Inflation)
    stress: DefaultStress = field(default_factory=DefaultStress)
    released: bool = False


@dataclass(frozen=True, eq=False)
class Batch:
    """Each lane's rate path and its name, any trial of defaults, and any more assets by [lane, segment]."""

    paths: RatePaths
    names: Sequence[str]
    trials: Sequence[int] | None = None
    extra_assets: Floats | None = None


@dataclass(frozen=True, eq=False)
class Projection:
    """`lines` is [segment, lane, period, Line]. A lane with a fault has a message, and no results to use."""

    lines: Floats
    faults: dict[int, str]


def project(company: Company, batch: Batch, by_step: bool = False) -> Projection:
    """Periods are years, or steps. Period 0 is the valuation date."""
    run = CompanyRun(company, batch, by_step)
    for step in range(company.valuation.timeline.steps + 1):
        run.advance(step)
    return run.finish()


class CompanyRun:
    """A projection under way, for those who would watch it step by step."""

    def __init__(self, company: Company, batch: Batch, by_step: bool = False):
        valuation, timeline = company.valuation, company.valuation.timeline
        economy = Economy(valuation, batch.paths, company.inflation)
        matches = any(segment.strategy.matching for segment in company.segments)
        terms = [assets.longest_term for segment in company.segments for assets in segment.assets]
        longest = max([timeline.years * matches, *terms])
        shifts = (0.0, DURATION_SHIFT) if matches else (0.0,)
        self.markets = [
            Market(valuation, economy.tenors, economy.treasury, longest, shift) for shift in shifts
        ]
        draws = draws_for(batch.trials, company.stress, economy, timeline)
        self._lanes, self._timeline = len(batch.names), timeline
        self._periods = np.arange(timeline.steps + 1) if by_step else np.ceil(timeline.times).astype(np.int64)
        extra = (
            np.zeros((self._lanes, len(company.segments)))
            if batch.extra_assets is None
            else batch.extra_assets
        )
        self.segments = []
        self._prices: dict[object, Prices] = {}
        for segment, more in zip(company.segments, packed(extra).transpose(1, 0, 2), strict=True):
            ledger, carried = table(economy.packs, LINES), table(economy.packs, len(Carried))
            books = Books(
                economy, self.markets[0].curves, draws, tuple(batch.names), ledger, carried, self._prices
            )
            self.segments.append(
                SegmentRun(company, segment, books, self.markets, more, self._periods[-1] + 1)
            )

    def advance(self, step: int) -> None:
        for market in self.markets:
            market.move_to(step)
        for segment in self.segments:
            segment.advance(step, int(self._periods[step]))

    def finish(self) -> Projection:
        lines = [unpacked(run.results, self._lanes).reshape(self._lanes, -1, LINES) for run in self.segments]
        faults: dict[int, str] = {}
        # The prices refer back to the books, so without this a batch would wait for the cycle collector.
        self._prices.clear()
        for run in self.segments:
            carried = unpacked(run.books.carried, self._lanes)
            for lane in np.flatnonzero(carried[:, Carried.BREACH]).tolist():
                breach, step, size = carried[lane, Carried.BREACH : Carried.BREACH_SIZE + 1]
                fault = {
                    Breach.NOT_FINITE: "an amount is infinite or not a number",
                    Breach.SURPLUS: f"the change in surplus differs from the profit by {size:,.2f}",
                    Breach.CASH: f"the sources of cash differ from its uses by {size:,.2f}",
                }[Breach(int(breach))]
                month = int(step) * self._timeline.months
                faults.setdefault(lane, f"In segment {run.segment.name}, at month {month}, {fault}.")
        return Projection(np.array(lines), faults)


class SegmentRun:
    def __init__(
        self,
        company: Company,
        segment: Segment,
        books: Books,
        markets: list[Market],
        extra: Floats,
        periods: int,
    ):
        timeline, strategy, packs = company.valuation.timeline, segment.strategy, books.packs
        self.segment, self.books, self._markets = segment, books, markets
        self.lots, self.results = empty_lots(packs, len(segment.lots)), table(packs, periods * LINES)
        self._imr_endings, self._amounts = (
            table(packs, timeline.steps + 1),
            table(packs, len(strategy.offers)),
        )
        self._taxes = TaxSchedules(table(packs, CAPITAL_LOSS_YEARS), table(packs, timeline.years))
        self._trading = Trading(
            segment.lots,
            *sale_groups(segment.sale_ranks(), segment.lots),
            strategy.borrowing,
            strategy.invests_shortfalls,
            company.released,
            segment.reserves.deferred,
            timeline.steps_per_year,
        )
        self._closing = Closing(
            self._trading, segment.tax, company.discounting, segment.dividends, timeline.steps
        )
        self._settle, self._close = pinned(settle), pinned(close)
        self._open_books(extra)
        self._assets = [
            assets.start(books, self.lots._replace(first=first))
            for assets, first in zip(segment.assets, segment.first_lots, strict=False)
        ]
        self._purchases = [run.buy for run in self._assets if run.buy]
        plan_ledger = table(packs, LINES)
        self._plans = [start_plan(plan, books, plan_ledger, timeline.length) for plan in segment.plans]
        if strategy.matching:
            self._appraised, self._quotes = (
                empty_lots(packs, len(segment.lots)),
                table(packs, 2 * len(strategy.offers)),
            )

    def advance(self, step: int, period: int) -> None:
        carried, ledger, short_rate = self.books.carried, self.books.ledger, self.books.economy.short_rate
        for assets in self._assets:
            assets.advance(step)
        for advance_plan in self._plans:
            advance_plan(step)
        self._settle(step, self._trading, short_rate, self.lots, self._imr_endings, carried, ledger)
        if self.segment.strategy.matching:
            self._match_durations(step, self.segment.strategy.matching)
        else:
            allocate_by_mix(self.segment.strategy.weights[step], self._amounts, carried)
        for offer, buy in enumerate(self._purchases):
            buy(step, self._amounts, offer)
        self._close(
            step, period, self._closing, short_rate, self.lots, self._taxes, carried, ledger, self.results
        )

    def _open_books(self, extra: Floats) -> None:
        """More assets are more of the same holdings, or cash if there are none."""
        segment, carried, reserves = self.segment, self.books.carried, self.segment.reserves
        divisible = segment.divisible_book
        share = segment.share + (extra / divisible if divisible > 0 else np.zeros_like(extra))
        self.lots.keep[:, (segment.lots["bought"] < 0) & segment.lots["sellable"]] = share[:, None]
        carried[:, Carried.CASH] = share * segment.cash + (0.0 if divisible > 0 else extra)
        carried[:, Carried.SURPLUS] = segment.opening_assets + extra - segment.opening_liabilities
        carried[:, Carried.RESERVE] = segment.opening_reserve
        carried[:, Carried.TAX_RESERVE] = sum(plan.opening_tax_reserve for plan in segment.plans)
        carried[:, Carried.IMR], carried[:, Carried.AVR] = reserves.opening_imr, reserves.opening_avr
        carried[:, Carried.IMR_RELEASE] = reserves.opening_imr / reserves.imr_steps
        self._imr_endings[:, reserves.imr_steps : reserves.imr_steps + 1] = (
            reserves.opening_imr / reserves.imr_steps
        )
        carried[:, Carried.OPERATING_LOSS] = segment.tax.opening_loss
        carried[:, Carried.DISCOUNT_FACTOR] = 1.0

    def _match_durations(self, step: int, matching: Matching) -> None:
        curves, shifted = (market.curves for market in self._markets)
        for assets, first in zip(self._assets, self.segment.first_lots, strict=False):
            assets.appraise(step, shifted, self._appraised._replace(first=first))
        for place, offer in enumerate(self.segment.strategy.offers):
            assert isinstance(offer, BoughtBonds)
            offer.quote(step, curves, shifted, self._quotes, 2 * place)
        state = (self._quotes, self._amounts, self._imr_endings, self.books.carried, self.books.ledger)
        allocate_by_duration(
            step, matching, self._trading, curves, shifted, self.lots, self._appraised, *state
        )


def start_plan(plan: Plan, books: Books, ledger: Table, step_years: float) -> Callable[[int], None]:
    """A function that takes the plan through a step and posts it. `ledger` is room for its own lines."""
    advance, loans = plan.product.start(books, ledger), table(books.packs, 1, plan.opening_loans)
    market_rates = books.economy.market_rate(plan.market_rate).closing
    post_step = pinned(post)

    def advance_and_post(step: int) -> None:
        advance(step)
        post_step(step, step_years * (step > 0), plan.posting, market_rates, loans, ledger, books.ledger)

    return advance_and_post
