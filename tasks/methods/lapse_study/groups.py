"""Turns a column of lapse experience into ordered groups, or into numbers."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.tasks.methods.lapse_study.case import LapseCase
from adequa.tasks.methods.lapse_study.experience import Experience

USUAL_GROUPINGS = ("policy_year", "plan", "gap", "surrender_charge")
BLANK = "(blank)"
_MOST_RATES_SHOWN = 15
"""A gap or a charge with more values than this is shown in bands of 1%."""


def grouping(case: LapseCase, experience: Experience, name: str) -> "pd.Series[Any]":
    """The column as labels in their natural order: banded if asked, and numbers by size."""
    values = experience.column(name)
    bands = {experience.column(column).name: edges for column, edges in case.bands.items()}
    edges = sorted(set(bands.get(values.name, [])))
    if not edges and values.name in ("gap", "surrender_charge") and values.nunique() > _MOST_RATES_SHOWN:
        edges = (np.arange(np.floor(100 * values.min()) + 1, np.floor(100 * values.max()) + 1) / 100).tolist()
        edges = edges or [float(values.min())]
    if edges:
        between = [f"{low:.12g} to under {high:.12g}" for low, high in pairwise(edges)]
        labels = [f"under {edges[0]:.12g}", *between, f"{edges[-1]:.12g} and over"]
        codes = np.searchsorted(edges, numbers(experience, name), side="right")
    else:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        texts = [_label(value) for value in distinct]
        labels = sorted(set(texts), key=_natural_order)
        codes = pd.Index(labels).get_indexer(pd.Index(texts))[codes]
    return pd.Series(
        pd.Categorical.from_codes(codes, pd.Index(labels)), name=name
    ).cat.remove_unused_categories()


def numbers(experience: Experience, name: str) -> Floats:
    codes, distinct = pd.factorize(experience.column(name), use_na_sentinel=False)
    values = np.array([_number(_label(value)) for value in distinct])
    if not np.isfinite(values).all():
        found = _label(distinct[np.isfinite(values).argmin()])
        raise InputError(f"The column {name} must hold plain numbers, but it has {found}. Correct the file.")
    return values[codes]


def _label(value: Any) -> str:
    if pd.isna(value) or value == "":
        return BLANK
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.inf


def _natural_order(label: str) -> tuple[float, str]:
    return _number(label), label
