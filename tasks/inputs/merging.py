"""Numbers the rows that agree on some keys, and merges each such set into one row."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError

_ROOM = 2**62


def number_sets(keys: Iterable[Any], rows: int) -> Ints:
    """Number each distinct combination of the keys from 0, in sorted order. A null counts as a value."""
    numbers, sets = np.zeros(rows, dtype=np.int64), 1
    for key in keys:
        codes, values = pd.factorize(key, sort=True)
        if sets * (len(values) + 1) > _ROOM:
            numbers, seen = pd.factorize(numbers, sort=True)
            sets = len(seen)
        numbers = numbers * (len(values) + 1) + codes + 1
        sets *= len(values) + 1
    return np.asarray(pd.factorize(numbers, sort=True)[0], dtype=np.int64)


def band(values: Any, width: float) -> Floats:
    """The band that each value lies in. A value on an edge, such as 4.5% in half-point bands, opens one."""
    return np.asarray(np.floor(np.asarray(values, dtype=float) / width + 1e-9))


def named_columns(frame: pd.DataFrame, names: Sequence[str], key: str) -> Iterator[Any]:
    """The columns that the study names under a key. A standard one may be named in its heading's capitals."""
    for written in names:
        name = written.casefold() if written not in frame and written.casefold() in frame else written
        if name not in frame:
            close = difflib.get_close_matches(name, list(frame.columns), n=3, cutoff=0.3)
            raise InputError(f"{key}: there is no column {name!r}. The nearest are: {', '.join(close)}.")
        yield frame[name]


def floats(column: Any) -> Floats:
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


class Merger:
    """Merges the columns of rows by their cell, which is numbered from 0."""

    def __init__(self, cell: Ints) -> None:
        self._cell = cell
        self.sizes = np.bincount(cell)
        self.first = np.empty(self.sizes.size, dtype=np.int64)
        self.first[cell[::-1]] = np.arange(cell.size)[::-1]
        self._groups: Any = pd.Categorical.from_codes(cell, pd.RangeIndex(self.sizes.size))

    def total(self, column: Any) -> Floats:
        """A compensated sum, which is null where every row is."""
        return floats(pd.Series(floats(column)).groupby(self._groups, observed=False).sum(min_count=1))

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """A weighted mean, taken about the first row so that equal values come back unchanged."""
        origin = values[self.first]
        offsets = np.bincount(self._cell, (values - origin[self._cell]) * weights)
        return np.asarray(origin + offsets / np.bincount(self._cell, weights))

    def greatest(self, values: Floats) -> Floats:
        return floats(pd.Series(values).groupby(self._groups, observed=False).max())

    def spread(self, of_cells: Floats) -> Floats:
        """For each row, the value of its cell."""
        return of_cells[self._cell]

    def shared(self, column: Any) -> Any:
        """The value that all the rows of a cell share, or null."""
        codes = pd.factorize(column)[0]
        mixed = np.bincount(self._cell, codes != codes[self.first][self._cell]) > 0
        return self.leading(column).mask(mixed)

    def leading(self, column: Any) -> Any:
        return column.iloc[self.first].reset_index(drop=True)

    def label(self, names: Any) -> Any:
        """The first row's name, and how many more the cell holds."""
        more = pd.Series(self.sizes - 1).map(" and {:,} more".format).where(self.sizes > 1, "")
        return self.leading(names).astype("str") + more.astype("str")
