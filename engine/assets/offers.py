"""What can be bought during the projection."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.assets.credit import Credit
from adequa.engine.market import Valuation


@dataclass(frozen=True, eq=False)
class Offer:
    """Something that can be bought at any step. Its credit has one record for each step of purchase."""

    term: int
    curve: int
    credit: Credit
    expense_rate: float
    sale_cost: float

    def capped_credit(self, valuation: Valuation, life: float) -> Credit:
        """The credit under the cap on net spreads, at the spread of each record's day of purchase."""
        times = valuation.timeline.times
        yields = valuation.spreads[self.curve].over(valuation.curve.at(life), life, times)
        return self.credit.capped(valuation, yields, np.full(len(times), life))
