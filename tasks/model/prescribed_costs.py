"""The parts of VM-20's prescribed default costs, from a study's tables of costs and spreads."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.market import Valuation
from adequa.engine.prescribed_credit import (
    THRESHOLD_EXPENSES,
    THRESHOLD_RATING,
    net_spread_adjustment,
    spread_related_factor,
)
from adequa.engine.ratings import notch
from adequa.tasks.model.rules import numbers
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.study import Study


class PrescribedCosts:
    """Tables are by [notch, whole years of life from 1]. No multiplier on spreads reaches them."""

    def __init__(self, study: Study, baseline: Floats):
        lives, curves = np.arange(1, baseline.shape[1] + 1), SpreadCurves(study.spreads).by_notch
        current, long_term = (
            np.array([curve.multiple_and_margin(lives, years)[1] for curve in curves])
            for years in (0, np.inf)
        )
        self.spread_related = spread_related_factor(baseline, current, long_term)
        self._first_year, self._expenses = baseline + self.spread_related, study.assets.expense_rate
        self._threshold = (current - self._first_year)[notch(THRESHOLD_RATING)] - THRESHOLD_EXPENSES

    def net_spread_adjustment(self, held: pd.DataFrame, values: pd.DataFrame, valuation: Valuation) -> float:
        """For a segment's holdings, of which `values` has the fitted spreads and the lives.

        The benchmarks are semi-annual and a fitted spread s is continuous. With y the rating's par yield at
        the life, option-adjusted spread = (2 + y) * exp(s / 2) - 2 - the Treasury's par yield.
        """
        if "spread" not in values:
            return 0.0
        fitted = values[["cell_id", "spread", "average_life"]].dropna()
        debt = held[["cell_id", "notch", "curve", "book_value"]].merge(fitted)
        lives, curves = numbers(debt, "average_life"), debt["curve"].to_numpy()
        yields = (2 + valuation.par_yields(curves, lives)) * np.exp(numbers(debt, "spread") / 2) - 2
        adjusted = yields - valuation.par_yields(np.zeros_like(curves), lives)
        column = np.clip(np.floor(lives + 0.5), 1, len(self._threshold)).astype(np.int64) - 1
        net = adjusted - self._first_year[debt["notch"].to_numpy(), column] - self._expenses
        return net_spread_adjustment(net, numbers(debt, "book_value"), lives, self._threshold)
