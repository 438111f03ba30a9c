"""What the checks of a policy file's meaning share: when evidence is enough, and how a doubt is reported."""

from typing import Any

import numpy as np
import pandas as pd

from adequa.tasks.inputs.extract.typed import TypedTable

CONTRADICTED = "contradicted_heading"
REINTERPRETED = "reinterpreted_column"
_FEWEST_FOR_A_SLOPE = 20


def doubt(table: TypedTable, column: str, message: str, fix: str) -> pd.DataFrame:
    """An error of the whole file, which no limit of materiality excuses."""
    return table.report("error", CONTRADICTED, message, fix, column=column)


def mapping(table: TypedTable, column: str, read_as: str) -> str:
    """The key that reads as `column` the heading that is now read as `read_as`."""
    return f'columns.{column} = "{table.headings.get(read_as, read_as)}"'


def mostly(truths: Any, among: Any, share: float = 0.5) -> bool:
    """Whether more than this share of the chosen rows are true."""
    return bool(np.sum(truths & among) > share * np.sum(among))


def slope_bounds(
    y: "pd.Series[float]", x: "pd.Series[float]", plans: "pd.Series[str]"
) -> tuple[float, float]:
    """The least-squares slope of y on x within plans, less and plus three standard errors.

    b = sum(x y) / sum(x x), and its variance is sum((y - b x)^2) / (n - plans - 1) / sum(x x), where x and y
    are taken from their plans' means. With too few rows to tell, the bounds are infinite.
    """
    both = pd.DataFrame({"x": x, "y": y})[np.isfinite(x) & np.isfinite(y)]
    groups = both.groupby(plans.fillna("")[both.index])
    freedom = len(both) - groups.ngroups - 1
    if freedom < _FEWEST_FOR_A_SLOPE:
        return -np.inf, np.inf
    both = both - groups.transform("mean")
    if (spread := float((both["x"] ** 2).sum())) < 1e-6:
        return -np.inf, np.inf
    slope = float((both["x"] * both["y"]).sum()) / spread
    error = float(np.sqrt(((both["y"] - slope * both["x"]) ** 2).sum() / freedom / spread))
    return slope - 3 * error, slope + 3 * error
