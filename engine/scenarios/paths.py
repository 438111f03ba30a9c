"""The form in which every scenario reaches the projection."""

from collections.abc import Sequence
from dataclasses import dataclass

from adequa.engine.arrays import Floats


@dataclass(frozen=True, eq=False)
class RatePaths:
    """Treasury par yields, as decimals, laid out [scenario, month, tenor].

    Month 0 is the valuation date, just after any immediate move. Tenors are in years and rise.

    `index` is the equity price index by [scenario, month]. It is 1 on the valuation date, before any
    immediate move. Without it, the index stays at 1.
    """

    tenors: Floats
    yields: Floats
    index: Floats | None = None

    @property
    def months(self) -> int:
        return int(self.yields.shape[1]) - 1

    def of(self, scenarios: Sequence[int]) -> "RatePaths":
        """The paths at those places, which may repeat."""
        chosen = list(scenarios)
        return RatePaths(self.tenors, self.yields[chosen], None if self.index is None else self.index[chosen])

    def until(self, month: int) -> "RatePaths":
        index = None if self.index is None else self.index[:, : month + 1]
        return RatePaths(self.tenors, self.yields[:, : month + 1], index)
