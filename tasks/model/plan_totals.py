"""Adds up the parts of a plan whose assumptions vary between its policies."""

import pandas as pd

_PLAN = ["segment", "plan", "product"]


def by_plan(summary: pd.DataFrame) -> pd.DataFrame:
    """One row for each plan of a segment. The ceded share is the mean, weighted by the computed reserves."""
    if not summary.duplicated(_PLAN).any():
        return summary
    weights = summary["computed_reserve"].abs() + 1e-9
    weighted = summary.assign(ceded_share=summary["ceded_share"] * weights, weight=weights)
    totals = weighted.groupby(_PLAN, sort=False).sum(min_count=1).reset_index()
    return totals.assign(ceded_share=totals["ceded_share"] / totals["weight"])[summary.columns]
