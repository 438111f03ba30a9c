"""The form in which every scenario reaches the projection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from adequa.engine.arrays import Flags, Floats


class StockPaths(NamedTuple):
    """By scenario: the continuous yield that stock earns beyond the index, and whether the index is
    random."""

    dividend_yield: Floats
    is_random: Flags


@dataclass(frozen=True, eq=False)
class RatePaths:
    """Treasury par yields, as decimals, laid out [scenario, month, tenor].

    Month 0 is the valuation date, just after any immediate move. Tenors are in years and rise.

    `index` is the equity price index by [scenario, month]. It is 1 on the valuation date, before any
    immediate move. Without it, every scenario follows the company's own path. Without `stock`, the index is
    stated and has no dividends.
    """

    tenors: Floats
    yields: Floats
    index: Floats | None = None
    stock: StockPaths | None = None

    @property
    def months(self) -> int:
        return int(self.yields.shape[1]) - 1

    def of(self, scenarios: Sequence[int]) -> "RatePaths":
        """The paths at those places, which may repeat."""
        chosen = list(scenarios)
        index = None if self.index is None else self.index[chosen]
        stock = self.stock and StockPaths(self.stock.dividend_yield[chosen], self.stock.is_random[chosen])
        return RatePaths(self.tenors, self.yields[chosen], index, stock)

    def until(self, month: int) -> "RatePaths":
        index = None if self.index is None else self.index[:, : month + 1]
        return RatePaths(self.tenors, self.yields[:, : month + 1], index, self.stock)
