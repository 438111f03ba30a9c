"""Reads labels of policy years, such as 7, Yr 7, 6-10, 11+ and Ultimate."""

import re
from typing import NamedTuple

LAST_YEAR = 125

_WORD = r"(?:(?:policy|pol|contract)[ ._]*)?(?:years?|yrs?|y|durations?|dur|d|py)?[ ._]*"
_LABEL = re.compile(
    rf"(?P<from>>=|≥|>)?\s*{_WORD}(?P<first>\d{{1,4}})(?:\.0+)?(?:st|nd|rd|th)?\s*(?:years?|yrs?)?\s*"
    rf"(?:(?:-|\N{{EN DASH}}|\N{{EM DASH}}|to|through|thru|\.\.)\s*{_WORD}(?P<last>\d{{1,4}})"
    r"|(?P<open>\+|(?:and|&|or) (?:over|later|after|up|above|more)|on(?:wards?)?))?"
)
_LATER = r"ult\.?|ultimate|thereafter|later|renewal|subsequent"
_ULTIMATE = re.compile(rf"(?:and |all |years? )?(?:{_LATER})(?: years?| rates?)?")
_OF_YEARS = re.compile(rf"\d|\b(?:{_LATER}|after|beyond|ongoing|remaining|shock)\b", re.IGNORECASE)


class Years(NamedTuple):
    """With no `first`, the years after all the others. With no `last`, for ever."""

    first: int | None
    last: int | None


def read_years(text: str) -> Years | None:
    text = " ".join(text.casefold().split())
    if _ULTIMATE.fullmatch(text):
        return Years(None, None)
    found = _LABEL.fullmatch(text) if len(text) < 60 else None
    if found is None:
        return None
    first = int(found["first"]) + (found["from"] == ">")
    last = None if found["from"] or found["open"] else int(found["last"] or first)
    # A band that runs to 999 has no end.
    return Years(first, None if last and first <= LAST_YEAR < last else last)


def is_year_label(text: str) -> bool:
    return read_years(text) is not None


def speaks_of_years(text: str) -> bool:
    """Whether a heading among policy years is too like one to be passed over, such as Post-shock."""
    return _OF_YEARS.search(text) is not None
