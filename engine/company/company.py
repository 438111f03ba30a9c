"""A company: its segments, and the market and the conventions that they share."""

from dataclasses import dataclass, field, replace

from adequa.engine.company.closing import Discounting
from adequa.engine.company.segment import Segment
from adequa.engine.default_draws import DefaultStress
from adequa.engine.economy import FLAT_INDEX, Inflation, UsualIndex
from adequa.engine.market import Valuation


@dataclass(frozen=True, eq=False)
class Company:
    """Everything that no scenario changes. With `released`, profits leave as they are made.

    If it `runs_off`, each segment is followed past its horizon until little is left, or the timeline ends.
    """

    valuation: Valuation
    segments: tuple[Segment, ...]
    discounting: Discounting
    inflation: Inflation = field(default_factory=Inflation)
    stress: DefaultStress = field(default_factory=DefaultStress)
    released: bool = False
    runs_off: bool = False
    usual_index: UsualIndex = FLAT_INDEX

    @property
    def horizon(self) -> int:
        """The longest of the segments' horizons, up to which all results are kept."""
        return max(segment.horizon for segment in self.segments)

    def to_the_end(self) -> "Company":
        """The same company, with results kept for the whole timeline."""
        years = self.valuation.timeline.years
        return replace(self, segments=tuple(replace(segment, horizon=years) for segment in self.segments))
