"""What a report is made of. The page and the workbook are two renderings of the same exhibits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import Any

import pandas as pd

from adequa.tasks.output.charts import Spec


class Shown(Enum):
    TEXT = auto()
    PROSE = auto()
    MARK = auto()
    MONEY = auto()
    EXACT = auto()
    COUNT = auto()
    ORDINAL = auto()
    NUMBER = auto()
    SHARE = auto()
    RATE = auto()
    SHADED = auto()
    # The standard errors of the column before. The page writes them beside its figures.
    ERROR = auto()
    RATE_ERROR = auto()


@dataclass(frozen=True)
class Column:
    """What is unknown is None. Text in a column of numbers is shown as it is."""

    heading: str
    kind: Shown
    values: list[Any]


def column(kind: Shown, heading: str, values: Iterable[Any]) -> Column:
    return Column(heading, kind, [None if pd.isna(value) else value for value in values])


ColumnOf = Callable[[str, Iterable[Any]], Column]
text: ColumnOf = partial(column, Shown.TEXT)
prose: ColumnOf = partial(column, Shown.PROSE)
mark: ColumnOf = partial(column, Shown.MARK)
money: ColumnOf = partial(column, Shown.MONEY)
exact: ColumnOf = partial(column, Shown.EXACT)
count: ColumnOf = partial(column, Shown.COUNT)
ordinal: ColumnOf = partial(column, Shown.ORDINAL)
number: ColumnOf = partial(column, Shown.NUMBER)
share: ColumnOf = partial(column, Shown.SHARE)
rate: ColumnOf = partial(column, Shown.RATE)
shaded: ColumnOf = partial(column, Shown.SHADED)


@dataclass(frozen=True)
class Table:
    """A table without rows is left out. One without a `sheet` is only on the page."""

    title: str
    sheet: str | None
    columns: list[Column]
    note: str = ""
    bold: Sequence[bool] = ()
    keys: int = 1
    """The leading columns that name a row. They are repeated when a wide table is cut into parts."""
    folded: bool = False
    on_page: bool = True
    half: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


@dataclass(frozen=True)
class Key:
    """One entry of a chart's legend."""

    label: str
    colour: str
    shape: str = "block"


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    spec: Spec
    note: str = ""
    legend: Sequence[Key] = ()


Block = Table | Chart | str


@dataclass(frozen=True)
class Section:
    """Text among the blocks is a paragraph."""

    name: str
    title: str
    blocks: list[Block]

    @property
    def on_page(self) -> list[Block]:
        return [block for block in self.blocks if block and (not isinstance(block, Table) or block.on_page)]


@dataclass(frozen=True)
class Headline:
    name: str
    label: str
    shown: str
    detail: str
    amount: float | None = None
    tone: str = "plain"


@dataclass(frozen=True)
class FirstScreen:
    headlines: list[Headline]
    drivers: list[tuple[str, str]] = field(default_factory=list)
    cautions: list[tuple[str, str]] = field(default_factory=list)
    """Each with the name of the section that says more."""
    chart: Chart | None = None
    rests_on: list[tuple[str, str]] = field(default_factory=list)
    """The disclosures, largest first, each under its kind."""


@dataclass(frozen=True)
class Report:
    title: str
    run_id: str
    valuation_date: str
    complete: bool
    adequate: bool | None
    illustrative: bool
    in_thousands: bool
    summary: FirstScreen
    sections: list[Section]


INCOMPLETE_MARK = "INCOMPLETE RUN: no verdict"
DISCLAIMER = (
    "This report supports the work of an appointed actuary. It is not an actuarial opinion, and it makes no "
    "statement of compliance with any law, regulation or standard of practice."
)
