"""Whether a scenario passes: the margin of each segment, or of any group of them, and what sets it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.assets.equities import Equities
from adequa.engine.books import AssetClass
from adequa.engine.company.company import Company
from adequa.engine.projection import Batch, Projection, project

Group = tuple[int, ...]
"""The places of some segments that are tested together."""

INTERIM_RETURN = 0.04
"""What volatile assets earn in the interim test (New York's Special Considerations letter, item 8)."""


class SetBy(IntEnum):
    """What sets a margin."""

    ENDING_SURPLUS = 0
    RUN_OFF = 1
    TEN_YEAR_RUN = 2
    INTERIM_SURPLUS = 3


@dataclass(frozen=True, eq=False)
class Margins:
    """By [group, lane]. `year` is that of the lowest surplus where the interim test sets the margin, or 0."""

    pv_ending: Floats
    margin: Floats
    measure: Ints
    year: Ints


@dataclass(frozen=True, eq=False)
class Results:
    """`interim` is the projection whose book surplus is tested, in the lanes that are `tested` so.

    `pv_ten_years` is by [segment, lane], and is NaN for a segment that has no ten-year run.
    """

    projection: Projection
    interim: Projection
    tested: Flags
    pv_ten_years: Floats
    faults: dict[int, str]

    @property
    def pv_ending(self) -> Floats:
        """By [segment, lane], the least of: winding up at the horizon, running off, and any ten-year run."""
        return np.fmin(self.projection.surplus.pv_ending, self.pv_ten_years)

    @property
    def ending(self) -> Floats:
        """The same at the horizon."""
        surplus, least = self.projection.surplus, self.pv_ending
        return np.where(least < surplus.pv_wound_up, least / surplus.horizon_factor, surplus.wound_up)

    def margins(self, groups: Sequence[Group]) -> Margins:
        """A group's margin is the sum of its segments' present values (11 NYCRR 95.10(a)(2)(ii)).

        Under the interim test it is at most the lowest present value of the group's book surplus.
        """
        surplus = self.projection.surplus
        wound_up, run_off, ending = (
            add_up(values, groups) for values in (surplus.pv_wound_up, surplus.pv_ending, self.pv_ending)
        )
        yearly = self._pv_book(groups)[..., 1:]
        lowest = np.where(self.tested, yearly.min(axis=2), np.inf)
        measure = np.select(
            [lowest < ending, (wound_up < 0) | (ending == wound_up), (run_off < 0) | (ending == run_off)],
            [SetBy.INTERIM_SURPLUS, SetBy.ENDING_SURPLUS, SetBy.RUN_OFF],
            SetBy.TEN_YEAR_RUN,
        )
        year = (yearly.argmin(axis=2) + 1) * (lowest < ending)
        return Margins(ending, np.minimum(ending, lowest), measure, year)

    def _pv_book(self, groups: Sequence[Group]) -> Floats:
        """By [group, lane, year].

        Up to the horizon, the test is of book surplus as the statements show it. So a year's surpluses are
        added first, and their sum is discounted at the segments' mean factor, weighted by the size of each
        surplus. In the run-off, which no statement shows, the present values are added.
        """
        surplus = self.interim.surplus
        sizes, values = np.abs(surplus.book), add_up(surplus.pv_book, groups)
        size = add_up(sizes, groups)
        factors = add_up(sizes * surplus.factors, groups) / np.where(size > 0, size, 1.0)
        values[..., : sizes.shape[2]] = add_up(surplus.book, groups) * factors
        return values


def add_up(by_segment: Floats, groups: Sequence[Group]) -> Floats:
    """By group. Segments are added one by one, since numpy's order depends on the shape of the batch."""
    return np.array(
        [sum((by_segment[place] for place in rest), by_segment[first]) for first, *rest in groups]
    )


@dataclass(frozen=True, eq=False)
class AdequacyTest:
    """A company, and those of its segments that also get a ten-year run, each with the same name there."""

    company: Company
    ten_years: Company | None = None

    @property
    def months(self) -> int:
        """How long a rate path must be."""
        return 12 * max(run.valuation.timeline.years for run in (self.company, self.ten_years) if run)

    def only(self, places: Collection[int]) -> "AdequacyTest":
        """The test of some segments alone. Segments do not affect one another."""
        segments = tuple(self.company.segments[place] for place in places)
        names, short = {segment.name for segment in segments}, self.ten_years
        kept = tuple(segment for segment in short.segments if segment.name in names) if short else ()
        return AdequacyTest(
            replace(self.company, segments=segments),
            replace(short, segments=kept) if short and kept else None,
        )

    def paying_unexplained_reserves(self, paid: bool) -> "AdequacyTest":
        """The same test, with the reserves that the model cannot explain paid out, or else released."""

        def changed(company: Company) -> Company:
            segments = (
                replace(
                    segment,
                    plans=tuple(plan.tied(plan.posting.tie._replace(paid=paid)) for plan in segment.plans),
                )
                for segment in company.segments
            )
            return replace(company, segments=tuple(segments))

        return AdequacyTest(changed(self.company), self.ten_years and changed(self.ten_years))

    def run(self, batch: Batch, interim: Sequence[bool], by_plan: bool = False) -> Results:
        """`interim` says in which lanes book surplus is tested at every year-end."""
        main = steady = project(self.company, batch, by_plan=by_plan)
        if any(interim) and self._steady is not None:
            steady = project(self._steady, batch)
        faults = {lane: fault for lane, fault in steady.faults.items() if interim[lane]}
        pv_ten_years = np.full_like(main.surplus.pv_run_off, np.nan)
        if self.ten_years:
            names = [segment.name for segment in self.company.segments]
            places = [names.index(segment.name) for segment in self.ten_years.segments]
            extra = None if batch.extra_assets is None else batch.extra_assets[:, places]
            short = project(self.ten_years, replace(batch, extra_assets=extra))
            pv_ten_years[places], faults = short.surplus.pv_ending, faults | short.faults
        return Results(main, steady, np.array(interim), pv_ten_years, faults | main.faults)

    @cached_property
    def _steady(self) -> Company | None:
        """The company of the interim test, or None if it neither holds nor buys a volatile asset."""
        if not any(
            isinstance(held, Equities) for segment in self.company.segments for held in segment.assets
        ):
            return None
        segments = (
            replace(
                segment,
                holdings=_at_a_flat_return(segment.holdings),
                strategy=replace(segment.strategy, offers=_at_a_flat_return(segment.strategy.offers)),
            )
            for segment in self.company.segments
        )
        return replace(self.company, segments=tuple(segments))


def _at_a_flat_return(classes: tuple[AssetClass, ...]) -> tuple[AssetClass, ...]:
    return tuple(held.earning(INTERIM_RETURN) if isinstance(held, Equities) else held for held in classes)
