"""Compares two runs scenario by scenario over the stochastic sets that they share.

Paired differences cancel the luck of the draw, so they tell two strategies apart with far fewer scenarios
than the difference of two means would.
"""

import numpy as np
import pandas as pd

from adequa.engine.risk.tail import mean_estimate
from adequa.tasks.analysis.past import PastRun

_COLUMNS = "scenario_set segment scenarios first second change standard_error share_better share_worse"
_AT_ONCE = 2048


def paired(first: PastRun, second: PastRun, measure: str) -> tuple[pd.DataFrame, list[str]]:
    """Means by set and segment, and a note for each set that cannot be paired."""
    sets: dict[str, list[str]] = {}
    for name in sorted(set(first.finished) & set(second.finished)):
        if not second.scenarios[name].deterministic:
            sets.setdefault(second.scenarios[name].scenario_set, []).append(name)
    rows, notes = [], []
    better = -1 if measure == "additional_reserve" else 1
    for scenario_set, names in sets.items():
        if not _same_draws(first, second, names):
            notes.append(f"The runs drew different scenarios for {scenario_set}, so they are not paired.")
            continue
        before, after = (run.stored("reserve_adequacy", names) for run in (first, second))
        both = before.merge(after, on=["scenario", "segment"], suffixes=("_first", "_second"))
        for segment, results in both.groupby("segment", sort=False):
            old, new = (results[f"{measure}_{which}"].to_numpy() for which in ("first", "second"))
            change, gains = mean_estimate(new - old), better * (new - old)
            means = (old.mean(), new.mean(), change.amount, change.standard_error)
            rows.append((scenario_set, segment, len(old), *means, (gains > 0).mean(), (gains < 0).mean()))
    return pd.DataFrame(rows, columns=_COLUMNS.split()), notes


def _same_draws(first: PastRun, second: PastRun, names: list[str]) -> bool:
    """Judged by the rates that were stored, and for bond-by-bond trials by their seed."""
    trials = second.scenarios[names[0]].trial is not None
    if trials and first.study.defaults.seed != second.study.defaults.seed:
        return False
    years = min(run.stored("scenario_rates", names[:1])["year"].max() for run in (first, second))
    for start in range(0, len(names), _AT_ONCE):
        stored = (run.stored("scenario_rates", names[start : start + _AT_ONCE]) for run in (first, second))
        before, after = (rates["par_yield"][rates["year"] <= years].to_numpy() for rates in stored)
        if before.shape != after.shape or not np.allclose(before, after, rtol=0, atol=1e-10):
            return False
    return True
