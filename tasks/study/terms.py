"""Keys of a table that are times or tenors in years. TOML keys are text, so "0.25" stands for 0.25."""

from collections.abc import Mapping
from typing import Annotated, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from adequa.engine.arrays import Floats
from adequa.engine.curves import ParCurve
from adequa.tasks.study.section import Rate

Table = TypeVar("Table", bound=Mapping[str, object])
_QUOTES = 'put a year or tenor that has a decimal point in quotes, as in "0.25" = 0.01.'


def _years(key: str) -> float:
    try:
        years = float(key)
    except ValueError:
        years = np.nan
    if not 0 <= years <= 150:
        raise ValueError(f'{key!r} is not a number of years from 0 to 150. Write, say, "5" or "0.25".')
    return years


def _year(key: str) -> str:
    if abs(12 * _years(key) - round(12 * _years(key))) > 0.05:
        raise ValueError(f"year {key} does not fall at the end of a month.")
    return key


def _tenor(key: str) -> str:
    if _years(key) == 0:
        raise ValueError('a tenor must be above zero. For three months, write "0.25".')
    return key


def distinct_times(table: Table) -> Table:
    if len({round(float(key), 2) for key in table}) < len(table):
        raise ValueError(f"two of {', '.join(table)} are the same number of years. Remove one.")
    return table


def _quoted(rates: object) -> object:
    if isinstance(rates, dict) and any(isinstance(rate, dict) for rate in rates.values()):
        raise ValueError(_QUOTES)
    return rates


def _several(rates: dict[str, float]) -> dict[str, float]:
    # TOML reads a bare key 2.5 as year 2 with the one tenor 5.
    if len(rates) < 2:
        raise ValueError(f"give one number for all tenors, or a table of two or more. Also, {_QUOTES}")
    return rates


Year = Annotated[str, AfterValidator(_year)]
ByTenor = Annotated[
    dict[Annotated[str, AfterValidator(_tenor)], Rate],
    Field(min_length=1),
    BeforeValidator(_quoted),
    AfterValidator(distinct_times),
]
Rates = Annotated[
    Annotated[Rate, Tag("flat")] | Annotated[ByTenor, AfterValidator(_several), Tag("by tenor")],
    Discriminator(lambda rates: "by tenor" if isinstance(rates, dict) else "flat"),
]
"""One rate for all tenors, or a table by tenor."""


def rates_at(rates: float | Mapping[str, float], tenors: Floats) -> Floats:
    """One rate for all tenors, or a table by tenor, at the tenors wanted."""
    if not isinstance(rates, Mapping):
        return np.full(tenors.size, rates)
    stated = sorted(rates, key=float)
    return ParCurve(np.array(stated, dtype=float), np.array([rates[key] for key in stated])).at(tenors)
