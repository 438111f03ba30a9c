"""The shipped credit figures. data/reference/README.md gives the source of each, and how sure it is."""

import csv
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.ratings import DESIGNATIONS, notch


class AvrFactors(NamedTuple):
    """Shares of carrying value."""

    contribution: float
    objective: float
    maximum: float


def default_costs() -> Floats:
    """VM-20 Table A: the yearly cost as a decimal, by [notch, life of 1 to 10 years]. Exempt is 0."""
    rows = reference_rows("default_costs.csv")
    return np.array(
        [[0.0 if name == "exempt" else float(row[name]) for row in rows] for name in DESIGNATIONS]
    )


def cumulative_defaults() -> tuple[Floats, Floats]:
    """Moody's horizons in years, and the share in default by [notch, horizon].

    Between the published letter grades the share is geometric in the notch, or linear from a share of zero.
    Notches below Caa2 take its share, which is published for Caa to C together. Exempt is 0.
    """
    rows = reference_rows("cumulative_defaults.csv")
    grades = list(rows[0])[1:]
    published, every = [notch(grade) for grade in grades], np.arange(len(DESIGNATIONS))
    columns = []
    for row in rows:
        shares = np.array([float(row[grade]) for grade in grades])
        seen = np.array(published)[shares > 0]
        geometric = np.exp(np.interp(every, seen, np.log(shares[shares > 0])))
        columns.append(np.where(every < seen[0], np.interp(every, published, shares, left=0), geometric))
    return np.array([float(row["years"]) for row in rows]), np.column_stack(columns)


def c1_factors(asset_class: str) -> dict[str, float]:
    """Pre-tax RBC factors by category, for "bond", "mortgage", "stock" or "real_estate"."""
    rows = reference_rows("c1_factors.csv")
    return {row["category"]: float(row["factor"]) for row in rows if row["asset_class"] == asset_class}


def avr_factors(asset_class: str) -> dict[str, AvrFactors]:
    """Asset valuation reserve factors by category, for "bond" or "mortgage"."""
    return {
        row["category"]: AvrFactors(*(float(row[name]) for name in AvrFactors._fields))
        for row in reference_rows("avr_factors.csv")
        if row["asset_class"] == asset_class
    }


def size_factor(issuers: int) -> float:
    """The RBC multiplier on bond charges: the mean weight of so many issuers. With none, the first weight."""
    rows = reference_rows("issuer_weights.csv")
    bands = np.searchsorted([int(row["after_issuers"]) for row in rows], np.arange(max(issuers, 1)), "right")
    return float(np.array([float(row["weight"]) for row in rows])[bands - 1].mean())


def reference_rows(name: str) -> list[dict[str, str]]:
    text = (files("adequa.data") / "reference" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
