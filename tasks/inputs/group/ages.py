"""The one age at which a cell is worth what its policies are.

The value of a policy is a curve in its age, so cells at their mean ages would all be wrong the same way.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.tasks.inputs.group.outlook import PlanOnLives, unit_values
from adequa.tasks.inputs.merging import Merger, floats, number_sets

# Each age, and the columns that choose its table.
_AGES = {"issue_age": ("sex", "smoker"), "joint_issue_age": ("joint_sex",)}
# The years to try adding to the mean age. Between neighbours, the value is taken to be a straight line.
_TRIED = np.array([-8.0, -3, -1, 0, 1, 2, 3, 4, 6, 9, 16])


def equivalent_ages(
    plan: PlanOnLives, policies: pd.DataFrame, size: Floats, cell: Ints, cells: pd.DataFrame
) -> dict[str, Floats]:
    """For the cells of one plan, the issue ages at which each has the mean `unit_values` of its policies."""
    mean = Merger(cell).mean(unit_values(plan, policies), size)
    return ages_that_keep(mean, partial(unit_values, plan), policies, cell, cells)


def ages_that_keep(
    wanted: Floats,
    valued: Callable[[pd.DataFrame], Floats],
    policies: pd.DataFrame,
    cell: Ints,
    cells: pd.DataFrame,
    leeway: float = 0.0,
) -> dict[str, Floats]:
    """The issue ages at which each cell has the wanted value. `valued` is given each cell several times over.

    `cell` is each policy's row of `cells`. Both lives move by the same number of years. A cell's attained age
    stays within `leeway` of its policies', and its issue ages within those of the plan's lives of its kind,
    so that its table covers it.
    """
    merger = Merger(cell)
    attained = floats(policies["issue_age"] + policies["duration_months"] / 12)
    today = floats(cells["issue_age"] + cells["duration_months"] / 12)
    youngest, oldest = -merger.greatest(-attained) - leeway, merger.greatest(attained) + leeway
    tried = np.clip(_TRIED, (youngest - today)[:, None], (oldest - today)[:, None])

    ranges = {name: _range_of_ages(policies, name)[:, merger.first, None] for name in _AGES}

    def older(years: Floats) -> dict[str, Floats]:
        return {name: np.clip(floats(cells[name])[:, None] + years, *ranges[name]).ravel() for name in _AGES}

    each_try = cells.iloc[np.arange(len(cells)).repeat(len(_TRIED))].assign(**older(tried))
    excess = valued(each_try).reshape(tried.shape) - wanted[:, None]
    return older(_nearest_root(tried, excess)[:, None])


def _range_of_ages(policies: pd.DataFrame, name: str) -> Floats:
    """By [2, policy], the least and the greatest age among the lives that share its table."""
    tables = Merger(number_sets((policies[key] for key in _AGES[name]), len(policies)))
    ages = floats(policies[name])
    return np.array([tables.spread(-tables.greatest(-ages)), tables.spread(tables.greatest(ages))])


def _nearest_root(years: Floats, excess: Floats) -> Floats:
    """For each row, where the line through its points crosses zero. Of several crossings, that nearest to 0.

    With none it is 0, and the mean age stands: so it does without mortality, or for an annuity certain.
    """
    before, after = excess[:, :-1], excess[:, 1:]
    crosses = (before * after <= 0) & (np.abs(after - before) > 1e-9)
    share = np.divide(before, before - after, out=np.zeros_like(before), where=crosses)
    roots = np.where(crosses, years[:, :-1] + share * np.diff(years, axis=1), np.inf)
    nearest = roots[np.arange(len(roots)), np.abs(roots).argmin(axis=1)]
    return np.where(np.isfinite(nearest), nearest, 0.0)
