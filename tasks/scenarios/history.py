"""The Academy generator's mean reversion point, from a history of 20-year Treasury yields."""

import functools
from datetime import date
from pathlib import Path

from adequa.engine.errors import InputError
from adequa.engine.scenarios import academy


def mean_reversion_point(history: Path, valuation_date: date) -> float:
    """The point in force on a date: that of the month-ends up to the December before it."""
    return _point(history, history.stat().st_mtime_ns, valuation_date.year - 1)


@functools.lru_cache(maxsize=8)
def _point(history: Path, _modified: int, last_year: int) -> float:
    import pandas as pd

    from adequa.tasks.inputs.extract.columns import Column
    from adequa.tasks.inputs.extract.typed import read_typed
    from adequa.tasks.inputs.findings import stop_on_errors

    columns = [
        Column("date", "date", "The day", ("observation_date", "month"), required=True),
        Column(
            "long_yield",
            "rate",
            "The 20-year yield",
            ("20 Yr", "20y", "DGS20", "GS20", "rate"),
            required=True,
        ),
    ]
    table = read_typed(history, columns, "history")
    stop_on_errors(table.findings)
    quoted = table.frame.dropna(subset=["date", "long_yield"]).sort_values("date")
    months = pd.period_range(end=f"{last_year}-12", periods=academy.HISTORY_MONTHS, freq="M")
    month_ends = quoted.groupby(quoted["date"].dt.to_period("M"))["long_yield"].last().reindex(months)
    missing = month_ends.index[month_ends.isna()]
    if len(missing):
        raise InputError(
            f"{history.name} needs a 20-year yield in every month from {months[0]} to {months[-1]}, but "
            f"lacks {len(missing)}, from {missing[0]}. Fill them in, or give mean_reversion_point instead."
        )
    return academy.mean_reversion_point(month_ends.to_numpy())
