"""The projection of a company along a batch of lanes.

At each step the market moves; assets pay, prepay and default; plans credit interest and policyholders react;
cash is settled, and then raised or invested; and the books are closed and checked.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.books import Books, Prices
from adequa.engine.company.company import Company
from adequa.engine.company.segment_run import SegmentRun
from adequa.engine.company.strategy import DURATION_SHIFT
from adequa.engine.default_draws import draws_for
from adequa.engine.economy import Economy
from adequa.engine.lanes import packed, table
from adequa.engine.ledger import LINES, Breach, Carried
from adequa.engine.market import Market
from adequa.engine.scenarios.paths import RatePaths
from adequa.engine.surplus import MEASURED, Surplus, surplus_of


@dataclass(frozen=True, eq=False)
class Batch:
    """Each lane's rate path and its name, any trial of defaults, and any more assets by [lane, segment]."""

    paths: RatePaths
    names: Sequence[str]
    trials: Sequence[int] | None = None
    extra_assets: Floats | None = None


class Borrowed(NamedTuple):
    """By [segment, lane], up to the horizon: the most that was borrowed, when, and for how many years.

    `later_peak` is the most in the run-off.
    """

    peak: Floats
    peak_year: Floats
    years: Floats
    later_peak: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """`lines` is [segment, lane, period, Line], up to the company's horizon. `surplus` takes in the run-off.

    `plans`, if they were asked for, are for each segment [plan, lane, step, Line], as far as it was followed.
    A lane with a fault has a message, and no results to use.
    """

    lines: Floats
    surplus: Surplus
    borrowed: Borrowed
    faults: dict[int, str]
    plans: tuple[Floats, ...] = ()


def project(company: Company, batch: Batch, by_step: bool = False, by_plan: bool = False) -> Projection:
    """Periods are years, or steps. Period 0 is the valuation date."""
    run = CompanyRun(company, batch, by_step, by_plan)
    for step in run.steps():
        run.advance(step)
    return run.finish()


class CompanyRun:
    """A projection under way, for those who would watch it step by step."""

    def __init__(self, company: Company, batch: Batch, by_step: bool = False, by_plan: bool = False):
        valuation, timeline = company.valuation, company.valuation.timeline
        economy = Economy(valuation, batch.paths, company.inflation, company.usual_index)
        matches = any(segment.strategy.matching for segment in company.segments)
        terms = [assets.longest_term for segment in company.segments for assets in segment.assets]
        longest = max([timeline.years * matches, *terms])
        shifts = (0.0, DURATION_SHIFT) if matches else (0.0,)
        self.markets = [
            Market(valuation, economy.tenors, economy.treasury, longest, shift) for shift in shifts
        ]
        draws = draws_for(batch.trials, company.stress, economy, timeline)
        self._lanes, self._timeline, self._company = len(batch.names), timeline, company
        self._kept_steps, self._by_step = company.horizon * timeline.steps_per_year, by_step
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
                SegmentRun(company, segment, books, self.markets, more, self._periods[-1] + 1, by_plan)
            )

    def steps(self) -> Iterator[int]:
        """Every step up to the horizon, and then those that any lane of any segment still needs."""
        for step in range(self._timeline.steps + 1):
            if step > self._kept_steps and all(run.has_ended for run in self.segments):
                return
            yield step

    def advance(self, step: int) -> None:
        for market in self.markets:
            market.move_to(step)
        for run in self.segments:
            if step <= self._kept_steps or not run.has_ended:
                run.advance(step, int(self._periods[step]))

    def finish(self) -> Projection:
        # The prices refer back to the books, so without this a batch would wait for the cycle collector.
        self._prices.clear()
        per_year, company = self._timeline.steps_per_year, self._company
        carried = np.array([run.carried(self._lanes) for run in self.segments])
        last_years = (carried[..., Carried.LAST_STEP] // per_year).astype(np.int64)
        kept = [
            run.statements(self._lanes, slice(self._periods[self._kept_steps] + 1)) for run in self.segments
        ]
        periods_a_year = per_year if self._by_step else 1
        year_ends = slice(0, max(last_years.max(), company.horizon) * periods_a_year + 1, periods_a_year)
        balances = np.array([run.lines(self._lanes, year_ends, MEASURED) for run in self.segments])
        horizons = np.array([segment.horizon for segment in company.segments])
        borrowed = Borrowed(
            carried[..., Carried.PEAK_BORROWING],
            carried[..., Carried.PEAK_BORROWING_STEP] / per_year,
            carried[..., Carried.STEPS_BORROWED] / per_year,
            carried[..., Carried.PEAK_LATER_BORROWING],
        )
        return Projection(
            np.array(kept),
            surplus_of(balances, horizons, last_years, company.released, company.runs_off),
            borrowed,
            self._faults(carried),
            tuple(run.plan_lines() for run in self.segments if run.by_plan),
        )

    def _faults(self, carried: Floats) -> dict[int, str]:
        """A lane goes on beside the others after its own end, and what befalls it then does not count."""
        faults: dict[int, str] = {}
        counted = carried[..., Carried.BREACH_STEP] <= np.maximum(
            carried[..., Carried.LAST_STEP], self._kept_steps
        )
        for place, lane in np.argwhere((carried[..., Carried.BREACH] > 0) & counted).tolist():
            breach, step, size = carried[place, lane, Carried.BREACH : Carried.BREACH_SIZE + 1]
            fault = {
                Breach.NOT_FINITE: "an amount is infinite or not a number",
                Breach.SURPLUS: f"the change in surplus differs from the profit by {size:,.2f}",
                Breach.CASH: f"the sources of cash differ from its uses by {size:,.2f}",
            }[Breach(int(breach))]
            name, month = self.segments[place].segment.name, int(step) * self._timeline.months
            faults.setdefault(lane, f"In segment {name}, at month {month}, {fault}.")
        return faults
