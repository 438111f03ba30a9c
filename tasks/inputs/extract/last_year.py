"""What last year's schedule shows of this year's holdings, matched by identifier."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError

RUN_OFF = "last_year_run_off"
"""A further column: the share of last year's par of the holding's deal type or class that is gone."""

_UNCHANGED = 0.00005
# A pool's weighted average coupon drifts by less than this, and no index has moved by more than that.
_LEAST_MOVE, _GREATEST_MOVE = 0.001, 0.06
_AROUND_USUAL_MOVE = (0.35, 2.5)
_LEAST_FOR_A_PATTERN = 3
_FASTEST_PAYDOWN = 0.99


def matched(frame: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """For each holding, last year's terms of its identifier, and the par of all its lines in both years."""
    terms = ["asset_class", "class_basis", "deal_type", "deal_type_basis", "coupon_rate", "pool_factor"]
    lines = earlier.reindex(columns=["identifier", "par_value", *terms]).groupby("identifier")
    last = lines[terms].first().assign(par_value=lines["par_value"].sum(min_count=1))
    found = last.reindex(frame["identifier"]).set_axis(frame.index)
    now = frame.groupby("identifier")
    return found.assign(
        par_now=now["par_value"].transform("sum"), bought=now["acquired_date"].transform("max")
    )


def require_an_earlier_year(earlier: pd.DataFrame, name: str, today: date) -> None:
    """This year's file would show that no coupon floats and that nothing repays."""
    a_year_ago = pd.Timestamp(today) - pd.DateOffset(years=1)
    later = earlier["acquired_date"] > a_year_ago + pd.Timedelta(days=31)
    if later.sum() > 0.02 * len(earlier):
        raise InputError(
            f"holdings.last_year: {later.sum():,} holdings of {name} were acquired after "
            f"{a_year_ago:%Y-%m-%d}. Give the schedule of a year before the valuation date."
        )


def coupon_evidence(frame: pd.DataFrame, last: pd.DataFrame, guessed: "pd.Series[bool]") -> "pd.Series[bool]":
    """True where the coupon moved as floaters' did, false where it stood still, and otherwise null.

    The usual move is the median of the holdings `guessed` to float. If that is slight, as in a year of level
    rates, or there are too few of them, any clear move counts.
    """
    move = (frame["coupon_rate"] - last["coupon_rate"]).where(
        (frame["coupon_rate"] > 0) & (last["coupon_rate"] > 0)
    )
    moved, of_floaters = move.abs().between(_LEAST_MOVE, _GREATEST_MOVE), move[guessed].dropna()
    if len(of_floaters) >= _LEAST_FOR_A_PATTERN and abs(usual := of_floaters.median()) >= _LEAST_MOVE:
        moved = (move / usual).between(*_AROUND_USUAL_MOVE)
    return moved.astype("boolean").where(moved | (move.abs() < _UNCHANGED))


def paydown(frame: pd.DataFrame, last: pd.DataFrame, today: date) -> "pd.Series[float]":
    """The year's fall in the pool factor or, if none was bought in the year, in par. That counts any sale."""
    by_par = (last["par_now"] / last["par_value"]).mask(
        last["bought"] > pd.Timestamp(today) - pd.DateOffset(years=1)
    )
    left = (frame["pool_factor"] / last["pool_factor"]).fillna(by_par)
    return pd.Series(
        np.clip(1 - left.where((left > 0) & (left <= 1.0001)), 0.0, _FASTEST_PAYDOWN), frame.index
    )


def class_run_off(frame: pd.DataFrame, earlier: pd.DataFrame) -> "pd.Series[float]":
    """It counts lines that were repaid or sold whole. A line that is still held takes this year's class."""
    now, then = (rows.assign(name=rows["deal_type"].fillna(rows["asset_class"])) for rows in (frame, earlier))
    this, last = (
        rows.groupby("identifier").agg({"name": "first", "par_value": "sum"}) for rows in (now, then)
    )
    this = this.reindex(last.index)
    gone = (last["par_value"] - this["par_value"].fillna(0)).clip(lower=0)
    names = this["name"].fillna(last["name"])
    totals = last["par_value"].groupby(names).sum()
    return now["name"].map(gone.groupby(names).sum() / totals.where(totals > 0)).astype("float64")
