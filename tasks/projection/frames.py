"""Lays the engine's arrays out as the warehouse's tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.ledger import SHOWN, Kind, Line, lines_of
from adequa.engine.scenarios.paths import RatePaths

REPORTED_TENORS = (0.25, 1.0, 5.0, 10.0, 20.0, 30.0)


def statement_columns(lines: Floats) -> dict[str, Floats]:
    """The reported lines of an array whose last axis is Line, each flattened."""
    by_line = np.ascontiguousarray(lines.reshape(-1, len(Line)).T)
    exposure = by_line[Line.EXPOSURE]
    for line in lines_of(Kind.PLAN_RATE):
        by_line[line] = np.divide(
            by_line[line], exposure, out=np.full_like(exposure, np.nan), where=exposure > 0
        )
    return {line.column: by_line[line] for line in SHOWN}


def keyed(**keys: Sequence[object] | Floats) -> pd.DataFrame:
    """Every combination of the keys, the last changing fastest."""
    return pd.MultiIndex.from_product([list(values) for values in keys.values()], names=list(keys)).to_frame(
        index=False
    )


def projection_frame(names: Sequence[str], segments: Sequence[str], lines: Floats) -> pd.DataFrame:
    keys = keyed(scenario=names, segment=segments, year=range(lines.shape[2]))
    return pd.concat([keys, pd.DataFrame(statement_columns(lines.transpose(1, 0, 2, 3)), copy=False)], axis=1)


def yields_at(paths: RatePaths, tenors: Sequence[float], months_apart: int = 12) -> Floats:
    """By [lane, date, tenor]."""
    places = np.interp(tenors, paths.tenors, np.arange(len(paths.tenors)))
    dated = paths.yields[:, ::months_apart]
    lower, upper = dated[..., np.floor(places).astype(int)], dated[..., np.ceil(places).astype(int)]
    return np.asarray(lower + places % 1 * (upper - lower))


def rates_frame(names: Sequence[str], paths: RatePaths) -> pd.DataFrame:
    yields = yields_at(paths, REPORTED_TENORS)
    return keyed(scenario=names, year=range(yields.shape[1]), tenor_years=REPORTED_TENORS).assign(
        par_yield=yields.ravel()
    )


def index_frame(names: Sequence[str], index: Floats) -> pd.DataFrame:
    yearly = index[:, ::12]
    return keyed(scenario=names, year=range(yearly.shape[1])).assign(price_index=yearly.ravel())
