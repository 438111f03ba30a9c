"""Reads a tenor from a heading or a series code."""

import re

from adequa.tasks.inputs.extract.columns import squeezed

_PER_YEAR = {"d": 365, "w": 52, "m": 12, "y": 1}
# Nominal constant maturities only: FRED's DGS, WGS and GS, and H.15's RIFLGFC without _XII (indexed).
_SERIES = (
    re.compile(r"[dw]?gs(?P<count>\d+)(?P<unit>mo?|yr)?"),
    re.compile(r"(?:h15/h15/)?riflgfc(?P<unit>[my])(?P<count>\d\d)_n\.\w+"),
    re.compile(r"bc_(?P<count>\d+(?:_\d)?)(?P<unit>month|year)"),
)
_LABEL = re.compile(
    r"(?P<count>\d*[.,]?\d+(?:e[-+]\d\d)?)[ _-]*"
    r"(?P<unit>d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?)?|y(?:rs?|ears?)?)?\.?"
)
_AROUND = re.compile(r"\b(ust|us|u\.s\.|treasury|cmt|par|yield|rate|in|percent|pct|bps?)\b|[%()\[\]]")
_DESCRIPTION = re.compile(r"treasury securities at (\d+-(?:month|year)) +constant maturity")


def is_series_code(heading: str) -> bool:
    text = heading.strip().casefold()
    return any(series.fullmatch(text) for series in _SERIES) or bool(_DESCRIPTION.search(text))


def tenor_years(heading: str) -> float | None:
    """The tenor in years of "3 Mo", "10Y", "0.25" or "DGS10". Any other series has none."""
    text = " ".join(heading[:300].casefold().split())
    if described := _DESCRIPTION.search(text):
        text = "" if "inflation" in squeezed(text) else described[1]
    found = next(filter(None, (series.fullmatch(text) for series in _SERIES)), None)
    found = found or _LABEL.fullmatch(_AROUND.sub("", text.replace("_", " ")).strip())
    if not found:
        return None
    years = float(re.sub("[,_]", ".", found["count"])) / _PER_YEAR[(found["unit"] or "y")[0]]
    return years if 0 < years <= 100 else None
