"""The conditions by which a key varies within a plan: values or bands of a column of the extract."""

import math
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags
from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.cell_values import NO, YES, CellError
from adequa.tasks.inputs.extract.columns import nearest, squeezed
from adequa.tasks.inputs.reconciliation import SUMMED
from adequa.tasks.study.plan_keys import matches
from adequa.tasks.study.sources import PoliciesSection

BLANK = "(blank)"
ISSUE_YEAR, AGE_NOW = "issue_year", "age_at_valuation"

_WHOLE_YEARS = ("issue_age", "joint_issue_age", AGE_NOW)
_SEXES = {
    "m": "M",
    "male": "M",
    "males": "M",
    "men": "M",
    "f": "F",
    "female": "F",
    "females": "F",
    "women": "F",
}
_SMOKES = dict.fromkeys(("s", "sm", "smoker", "tobacco", "tb"), "Y") | dict.fromkeys(
    ("ns", "nonsmoker", "nontobacco", "nt"), "N"
)
_AMOUNT = r"\$?(-?(?:\d{1,3}(?:,\d{3})+|\d+)?(?:\.\d+)?(?<=\d)\s*[%km]?)"
_BANDS = [
    (re.compile(pattern.replace("N", _AMOUNT)), shape)
    for pattern, shape in (
        (r"N", "only"),
        (r"N\s*(?:-|\u2013|\u2014|to|through|thru|\.\.)\s*N", "between"),
        (r"N\s*(?:\+|(?:and|&|or) (?:over|up|above|later|older|more|after))", "from"),
        (r"(?:>=|≥|from)\s*N", "from"),
        (r"(?:>|over|above|after|post-?)\s*N", "over"),
        (r"N\s*(?:and|&|or) (?:under|below|earlier|younger|less|prior|before)", "to"),
        (r"(?:<=|≤|up to|to)\s*N", "to"),
        (r"(?:<|under|below|before|pre-?)\s*N", "under"),
    )
]
_SCALE = {"%": 0.01, "k": 1e3, "m": 1e6}


def _band(text: str) -> tuple[float, float] | None:
    """The least and the greatest number that the text covers."""
    text = re.sub(r"^ages?\s*", "", text.casefold())
    for pattern, shape in _BANDS:
        if len(text) < 60 and (found := pattern.fullmatch(text)):
            ends = [
                round(float(end.rstrip("%km ").replace(",", "")) * _SCALE.get(end[-1], 1.0), 12)
                for end in found.groups()
            ]
            low = -math.inf if shape in ("to", "under") else ends[0]
            high = math.inf if shape in ("from", "over") else ends[-1]
            # Bands of whole dollars leave no cents out: 99,999.50 is in 0-99,999, and 100,000.50 in 100,001+.
            if shape in ("between", "to") and high % 1000 == 999:
                high = math.nextafter(high + 1, -math.inf)
            if shape in ("between", "from") and low > 1000 and low % 1000 == 1:
                low = math.nextafter(low - 1, math.inf)
            return (
                math.nextafter(low, math.inf) if shape == "over" else low,
                math.nextafter(high, -math.inf) if shape == "under" else high,
            )
    return None


def _items(text: str) -> list[str]:
    return [text] if _band(text) else re.split(r"\s*[,;|]\s*", text)


def column_values(policies: pd.DataFrame, column: str, as_of: date) -> "pd.Series[Any]":
    """A column as conditions see it. Ages are in whole years, and money is for each policy."""
    values: pd.Series[Any]
    if column == ISSUE_YEAR:
        return (12 * as_of.year + as_of.month - 1 - policies["duration_months"]) // 12
    if column == AGE_NOW:
        values = policies["issue_age"] + policies["duration_months"].clip(lower=0) // 12
    elif column in SUMMED["policies"] and column != "count":
        values = policies[column] / policies["count"].where(policies["count"] > 0, 1.0)
    else:
        values = policies[column]
    if values.dtype == "boolean":
        return values.map({True: "Y", False: "N"})
    return values // 1 if column in _WHOLE_YEARS else values


def meets(values: "pd.Series[Any]", text: str) -> Flags:
    """Whether each value meets the condition. Text is matched whatever its case, and 04 is 4."""
    codes, distinct = pd.factorize(values)
    if values.dtype.kind in "fiu":
        words, numbers = [], np.round(np.asarray(distinct, dtype=float), 12)
    else:
        words = [str(value).casefold() for value in distinct]
        bands = map(_band, words)
        numbers = np.array(
            [band[0] if band and band[0] == band[1] else np.nan for band in bands], dtype=float
        )
    met = np.zeros(len(distinct) + 1, dtype=bool)  # the last stands for a blank
    for item in [text] if text.casefold() in words else _items(text):
        met[-1] |= item.casefold() == BLANK
        if words:
            met[:-1] |= [matches(item.casefold(), word) for word in words]
        if band := _band(item):
            met[:-1] |= (numbers >= band[0]) & (numbers <= band[1])
    return np.asarray(met[codes])


class ExtractColumns:
    """The columns of the extract that a table can vary by, under any of their names."""

    def __init__(
        self,
        policies: pd.DataFrame,
        headings: Mapping[str, Mapping[str, str]],
        section: PoliciesSection | None,
        as_of: date,
    ) -> None:
        self._policies, self._as_of = policies, as_of
        self._codes = {
            name: codes for each in (section.sources if section else ()) for name, codes in each.codes.items()
        }
        own = [name for name in policies.columns if name not in ("file", "line")]
        read = {
            heading: name
            for of_file in headings.values()
            for name, heading in reversed(list(of_file.items()))
            if name in own
        }
        # A column that only serves to work out others, such as risk_class, is kept as text under its heading.
        read |= {
            name: heading for each in headings.values() for name, heading in each.items() if heading in own
        }
        self._names = {name: name for name in (ISSUE_YEAR, AGE_NOW)} | read | {name: name for name in own}
        self._squeezed = {squeezed(heading): name for heading, name in self._names.items()}
        self._seen: dict[str, pd.Series[Any]] = {}

    def named(self, name: str, key: str) -> str:
        column = self._names.get(name) or self._squeezed.get(squeezed(name))
        if squeezed(name) in ("attainedage", "age") and column is None:
            raise InputError(
                f"{key}: a policy keeps its row for the whole projection, so values cannot follow {name}. "
                f"Vary them by issue_age or {AGE_NOW}, and by policy year."
            )
        if column is None:
            raise InputError(
                f"{key}: the extract has no column {name!r}. {nearest([name], list(self._names))} "
                f'Name it as in by = {{ COLUMN = "{name}" }}.'
            )
        return column

    def _distinct(self, column: str) -> "pd.Series[Any]":
        if column not in self._seen:
            self._seen[column] = column_values(self._policies, column, self._as_of).drop_duplicates()
        return self._seen[column]

    def has_value(self, column: str, text: str) -> bool:
        """Whether a word such as Other is one of the column's own codes."""
        values = self._distinct(column)
        return values.dtype.kind not in "fiu" and text != "*" and bool(meets(values, text).any())

    def standard(self, column: str, text: str) -> str:
        """The condition in the extract's own terms, as M for Male."""
        is_flag = column in self._policies and self._policies[column].dtype == "boolean"
        if column in ("sex", "joint_sex"):
            words, expected = _SEXES, "M or F"
        elif is_flag:
            words = dict.fromkeys(YES, "Y") | dict.fromkeys(NO, "N") | (_SMOKES if column == "smoker" else {})
            expected = "Y or N"
        else:
            bands = [_band(item) for item in _items(text) if item.casefold() != BLANK]
            if self._distinct(column).dtype.kind in "fiu" and not all(
                band and band[0] <= band[1] for band in bands
            ):
                raise CellError(f"{text!r} is no number or band of {column}. Write 60, 60-69, 70+ or <60.")
            return text
        found = []
        for item in re.split(r"\s*[,;|/]\s*", text):
            coded = str(self._codes.get(column, {}).get(item, item))
            found.append(BLANK if item.casefold() == BLANK else words.get(squeezed(coded), ""))
        if not all(found):
            raise CellError(f"{column} is {expected}, but this is {text!r}. Correct it, or add it to codes.")
        return ", ".join(found)
