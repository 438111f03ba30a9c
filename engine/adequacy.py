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
UNDISCOUNTED_YEARS = 10
_ROUNDING = 1e-11


class SetBy(IntEnum):
    """What sets a margin."""

    ENDING_SURPLUS = 0
    RUN_OFF = 1
    TEN_YEAR_RUN = 2
    INTERIM_SURPLUS = 3


@dataclass(frozen=True, eq=False)
class Margins:
    """By [group, lane]. `year` is that of the lowest surplus where the interim test sets the margin, or 0.

    `pv_ten_years` is NaN for a group in which no segment has a ten-year run.
    """

    pv_ending: Floats
    pv_wound_up: Floats
    pv_run_off: Floats
    pv_ten_years: Floats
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
        """By [segment, lane], the lesser of winding up at the horizon and running off."""
        return self.projection.surplus.pv_ending

    @property
    def ending(self) -> Floats:
        """The same at the horizon."""
        surplus, least = self.projection.surplus, self.pv_ending
        return np.where(least < surplus.pv_wound_up, least / surplus.horizon_factor, surplus.wound_up)

    def margins(self, groups: Sequence[Group]) -> Margins:
        """A group's result is the sum of its segments' present values (11 NYCRR 95.10(a)(2)(ii)).

        Its margin is the least of that, of the same sum in any ten-year run, and under the interim test of
        the lowest present value of its book surplus.
        """
        surplus, has_ten_years = self.projection.surplus, ~np.isnan(self.pv_ten_years)
        in_ten_years = np.where(has_ten_years, self.pv_ten_years, self.pv_ending)
        wound_up, run_off, ending, ten_years = (
            add_up(values, groups)
            for values in (surplus.pv_wound_up, surplus.pv_run_off, self.pv_ending, in_ten_years)
        )
        ten_years = np.where(add_up(has_ten_years * 1.0, groups) > 0, ten_years, np.nan)
        yearly = self._pv_book(groups)[..., 1:]
        lowest, at_end = np.where(self.tested, yearly.min(axis=2), np.inf), np.fmin(ending, ten_years)
        measure = np.select(
            [lowest < at_end, ten_years < ending, run_off < wound_up - _ROUNDING * np.abs(wound_up)],
            [SetBy.INTERIM_SURPLUS, SetBy.TEN_YEAR_RUN, SetBy.RUN_OFF],
            SetBy.ENDING_SURPLUS,
        )
        year = (yearly.argmin(axis=2) + 1) * (lowest < at_end)
        return Margins(ending, wound_up, run_off, ten_years, np.minimum(at_end, lowest), measure, year)

    def _pv_book(self, groups: Sequence[Group]) -> Floats:
        """By [group, lane, year].

        Present values are added, as for the result. But in the first ten years, whatever the horizon, the
        surpluses are added as the statements show them, and their sum is discounted at the segments' mean
        factor, weighted by the size of each. Later, that sum would be ruled by a deficit that compounds at a
        rate of borrowing, while the surplus that could have repaid it earns less.
        """
        surplus, early = self.interim.surplus, slice(UNDISCOUNTED_YEARS + 1)
        values, factors = add_up(surplus.pv_book, groups), surplus.factors_to_end[..., early]
        book = surplus.pv_book[..., early] / factors
        size = add_up(np.abs(book), groups)
        mean_factors = add_up(np.abs(book) * factors, groups) / np.where(size > 0, size, 1.0)
        values[..., early] = add_up(book, groups) * mean_factors
        return values


def add_up(by_segment: Floats, groups: Sequence[Group]) -> Floats:
    """By group. Where a gain and a loss cancel, what rounding leaves of them counts as zero.

    Segments are added one by one, since numpy's order depends on the shape of the batch.
    """
    total, size = (
        np.array([sum((values[place] for place in rest), values[first]) for first, *rest in groups])
        for values in (by_segment, np.abs(by_segment))
    )
    return np.where(np.abs(total) < _ROUNDING * size, 0.0, total)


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
