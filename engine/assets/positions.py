"""What the statement says of each holding, and what the model makes of it."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.assets.credit import Credit
from adequa.engine.books import lots_of
from adequa.engine.market import Valuation
from adequa.engine.timeline import Timeline

# Days from maturity, a small discount is a huge yield. It must not move the rate that policies are credited.
MOST_EARNED_YIELD = 0.25


@dataclass(frozen=True, eq=False)
class Positions:
    """Values exclude accrued interest. `curve` is each holding's spread curve, and rates are yearly."""

    par: Floats
    book_value: Floats
    fair_value: Floats
    coupon: Floats
    curve: Ints
    credit: Credit
    expense_rate: Floats
    sale_cost: float


@dataclass(frozen=True, eq=False)
class Fit:
    """Each holding on the valuation date. Yields are effective, and the spread over its curve is continuous.

    `price_scale` is 1 unless no spread within bounds gives the fair value.
    """

    accrued_interest: Floats
    book_yield: Floats
    market_yield: Floats
    spread: Floats
    price_scale: Floats
    average_life: Floats

    @property
    def earned_yield(self) -> Floats:
        """The book yield as it counts in the earned rate."""
        return np.clip(self.book_yield, -MOST_EARNED_YIELD, MOST_EARNED_YIELD)

    def quoted_yield(self, frequency: Ints | int) -> Floats:
        """The market yield y, compounded f = `frequency` times a year: f * ((1 + y)^(1 / f) - 1)."""
        return np.asarray(frequency * ((1 + self.market_yield) ** (1 / frequency) - 1))


def fit_spreads(
    flows: CashFlows, curve: Ints, terms: Floats, values: Floats, valuation: Valuation
) -> tuple[Floats, CashFlows]:
    """The continuous spreads s at which the sum of payment * v(t) * exp(-s * t) is each record's value.

    v is today's discount factor on its curve. The payments times v(t) are returned too.
    """
    on_curve = flows.discounted(
        valuation.discount_factors(curve[flows.record], flows.time, terms[flows.record])
    )
    return on_curve.continuous_yields(values), on_curve


def lots_by_year(
    maturities: Floats, timeline: Timeline, life_share: float, sale_cost: float
) -> tuple[Records, Ints]:
    """One lot for each year in which holdings mature, and the lot of each holding."""
    years, lot = np.unique(
        (timeline.step_of(maturities) - 1) // timeline.steps_per_year + 1, return_inverse=True
    )
    return lots_of(-1, years * timeline.steps_per_year, life_share, sale_cost), lot
