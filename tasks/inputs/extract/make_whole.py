"""Reads the ways in which files say that a call is make-whole, and until when."""

import re
from datetime import date, timedelta

import pandas as pd

NOTICE = timedelta(days=60)
"""Systems show a bond that can be called on any day as callable after its notice, which is at most this."""

_SAID = r"(?i)make.?whole|\bMWC?\b|\bM/W\b|yield maint|\bspens\b"
# In a name, MW alone may be a ticker or megawatts.
_NAMED = r"(?i)make.?whole|\bMWC\b|\bMW ?@? ?T? ?\+ ?\d"
_DENIED = r"(?i)\b(?:non?|not|without|ex)[\s_-]*(?:an? )?(?:make.?whole|MWC?\b|M/W\b|yield maint|spens\b)"
_YES = ("yes", "y", "true", "t", "x", "1", "mw", "mwc", "makewhole")
_NO = ("no", "n", "false", "f", "nc", "none", "noncallable", "notcallable")
_SPREAD = re.compile(
    r"(?:mwc?|makewhole)?@?(?P<over>(?:t|ust|tsy|treasury|treasuries)?\+)?(?P<size>\d*\.?\d+)(?P<unit>%|bps?)?"
)
_HIGHEST_SPREAD = 0.03


def make_whole_spread(text: str) -> str | None:
    """A cell as a decimal spread: 0 for a bare yes, and None for no or for a 0.

    Such spreads lie between 5 and about 100 basis points, so the size of a bare number shows its unit.
    """
    word = re.sub(r"[\s_-]", "", text.casefold()).replace(",", ".")
    if word in _YES + _NO:
        return "0" if word in _YES else None
    if not (found := _SPREAD.fullmatch(word)):
        raise KeyError(text)
    size, unit = float(found["size"]), found["unit"]
    if not (size or found["over"]):
        return None
    in_points = unit != "%" and (unit is not None or size >= 100 * _HIGHEST_SPREAD)
    return repr(size / 10_000 if in_points else size / 100 if unit or size > _HIGHEST_SPREAD else size)


def with_make_whole_calls(frame: pd.DataFrame, as_of: date | None) -> pd.DataFrame:
    """`make_whole_spread` is given for every make-whole bond, and `call_date` is then its par call date.

    One that has all but reached that date is an ordinary callable.
    """
    said = frame["make_whole"].notna() | _says(frame["call_type"], _SAID)
    said |= _says(frame["description"], _NAMED)
    spread = frame["make_whole_spread"].fillna(frame["make_whole"]).astype("float64")
    spread = spread.mask(said & spread.isna(), 0.0)
    at_par = frame["par_call_date"].where(spread.notna() | frame["call_date"].isna())
    other_price = at_par.notna() & spread.notna() & (frame["call_date"] != at_par)
    return frame.assign(
        make_whole_spread=spread.mask(at_par <= pd.Timestamp((as_of or date.min) + NOTICE)),
        call_date=at_par.fillna(frame["call_date"]),
        call_price=frame["call_price"].mask(other_price, 1.0),
    )


def _says(texts: "pd.Series[str]", pattern: str) -> "pd.Series[bool]":
    """Words such as Non-make-whole say the opposite."""
    return texts.str.contains(pattern) & ~texts.str.contains(_DENIED)
