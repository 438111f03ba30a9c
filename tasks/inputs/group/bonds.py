"""Groups plain bonds by maturity, coupon and call terms, as Tulin and Deakins (1991) suggest."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.tasks.inputs.extract.make_whole import NOTICE
from adequa.tasks.inputs.merging import Merger, band, floats, named_columns, number_sets
from adequa.tasks.inputs.reconciliation import SUMMED
from adequa.tasks.study.grouping import AssetGrouping

_DAYS_A_YEAR = 365.25
_SPECIAL_TERMS = [
    "sinking_start_date",
    "sinking_rate",
    "floating_margin",
    "amortisation_years",
    "average_life",
]
_DATES = ("maturity_date", "call_date")
_USUAL_PRICES, _HIGHEST_USUAL_RATE, _LONGEST_USUAL_YEARS = (0.2, 2.0), 0.2, 100


def assign_bonds(holdings: pd.DataFrame, grouping: AssetGrouping, as_of: date, by_industry: bool) -> Ints:
    """The cell of each holding, from 0. One with special or odd terms stays alone, under its own rule."""
    years, call_years = (_days(holdings[name], as_of) / _DAYS_A_YEAR for name in _DATES)
    par, coupon = holdings["par_value"], floats(holdings["coupon_rate"])
    plain = (
        holdings["asset_class"].eq("bond")
        & holdings[_SPECIAL_TERMS].isna().all(axis=1)
        & (par > 0)
        & (holdings["book_value"] / par).between(*_USUAL_PRICES)
        & (holdings["fair_value"] / par).between(*_USUAL_PRICES)
        & holdings["coupon_rate"].between(0, _HIGHEST_USUAL_RATE)
        & holdings["effective_rate"].fillna(0).between(0, _HIGHEST_USUAL_RATE)
        & (years > 0)
        & (years < _LONGEST_USUAL_YEARS)
    )
    keys = [
        np.where(plain, -1, np.arange(len(holdings))),
        band(years, grouping.maturity_band),
        band(coupon, grouping.coupon_band),
        band(np.maximum(call_years, 0), grouping.call_band),
        coupon == 0,
        # A premium is amortised to the call date, and a discount to maturity.
        holdings["call_date"].notna() & (holdings["book_value"] > par * holdings["call_price"].fillna(1.0)),
        # A mean of past and future call dates would end the protection of some bonds, or give it to others.
        _days(holdings["call_date"], as_of) > NOTICE.days,
        holdings["make_whole_spread"].notna(),
        holdings["pledged"].fillna(0.0),
        *(holdings[name] for name in ("segment", "designation", "coupon_frequency")),
        *(holdings[name].isna() for name in ("effective_rate", "call_price", "accrued_interest")),
        *named_columns(holdings, grouping.by + ("industry",) * by_industry, "grouping.assets.by"),
    ]
    return number_sets(keys, len(holdings))


def merge_bonds(holdings: pd.DataFrame, cell: Ints, as_of: date) -> pd.DataFrame:
    """One row for each cell. It keeps the amounts, the coupon income and the book income of its bonds."""
    merger = Merger(cell)
    alone = merger.sizes[cell] == 1
    par, book = (np.where(alone, 1.0, floats(holdings[name])) for name in ("par_value", "book_value"))
    merged: dict[str, Any] = {name: merger.total(holdings[name]) for name in SUMMED["holdings"]}
    for name, weights in (("coupon_rate", par), ("call_price", par), ("effective_rate", book)):
        merged[name] = merger.mean(floats(holdings[name]), weights)
    merged["make_whole_spread"] = merger.mean(floats(holdings["make_whole_spread"]), par)
    for name in _DATES:
        days = np.round(merger.mean(_days(holdings[name], as_of), par))
        merged[name] = (np.datetime64(as_of, "D") + days.astype("timedelta64[D]")).astype("datetime64[us]")
    merged |= {name: merger.leading(holdings[name]) for name in ("file", "line")}
    merged["description"] = merger.label(holdings["description"].fillna(holdings["identifier"]))
    return pd.DataFrame(
        {name: merged[name] if name in merged else merger.shared(holdings[name]) for name in holdings}
    )


def _days(dates: Any, as_of: date) -> Floats:
    return np.asarray(
        (dates.to_numpy(dtype="datetime64[D]") - np.datetime64(as_of, "D")) / np.timedelta64(1, "D")
    )
