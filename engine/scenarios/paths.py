"""The form in which every scenario reaches the projection."""

from dataclasses import dataclass

from adequa.engine.arrays import Floats


@dataclass(frozen=True, eq=False)
class RatePaths:
    """Treasury par yields, as decimals, laid out [scenario, month, tenor].

    Month 0 is the valuation date, just after any immediate move. Tenors are in years and rise.
    """

    tenors: Floats
    yields: Floats

    @property
    def months(self) -> int:
        return int(self.yields.shape[1]) - 1
