"""The [tables.NAME] and [families.NAME] tables: plan keys that are given for many plans at once."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from adequa.tasks.study.plan_keys import PLAN_KEYS, in_full, unknown_key
from adequa.tasks.study.section import Listed, Section
from adequa.tasks.study.sources import Constant, TableSource, Unit

PLAN, FAMILY, YEAR, KEY = "plan", "family", "year", "key"
CELL_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6}):\$?([A-Z]{1,3})\$?([1-9]\d{0,6})?")
_OF_ALL_POLICIES = ("product", "segment", "set_aside", "file", "replaces")


class Family(Section):
    """Any plan keys, which each plan of the family inherits if its product has them. A plan joins by
    `plans` here, by `family = "NAME"` in its own table, or by a family column in a sheet."""

    model_config = ConfigDict(extra="allow")

    plans: list[str] = Field(default_factory=list)
    """Plan codes or patterns, such as `["IX*", "GS5-NY"]`."""
    family: Listed[str] | None = None
    """The wider family, or families, that this one inherits from."""
    set_aside: str | None = None
    """Why the policies are not projected. They still reconcile. A plan's own table takes this key too."""


class AssumptionTable(TableSource):
    """Plan keys from a sheet, a file or a query. [Assumption tables](assumption-tables.md) shows the
    layouts."""

    source: str | None = None
    """Where the figures come from, such as `"2025 lapse study"`. It is kept with each of them."""
    cells: str | None = None
    """The part of the sheet that holds the table and its headings, such as `"A4:K30"` or `"A4:K"`."""
    plan: str | None = None
    """The heading of the plan codes or patterns. `Plan` and `Plan code` are found unaided."""
    family: Listed[str] | None = None
    """The heading of the families, or several. `Family`, `LOB` and `Line of business` are found unaided."""
    year: Annotated[Listed[str], Field(max_length=2)] | None = None
    """The heading of the policy years, or those of a first and a last year. `Policy year`, `Year` and
    `Duration` are found unaided."""
    first_year: Literal[0, 1] = 1
    """What the table calls the first policy year."""
    by: dict[str, Annotated[Listed[str], Field(max_length=2)]] = Field(default_factory=dict)
    """For each column of the extract that the values vary by, its heading here, as in `{ sex = "Gender" }`.
    Two headings give the ends of a band. A list of names will do where the headings are the same."""
    key: str | None = None
    """The plan key of a table that holds only one, such as `"lapses.base"`."""
    key_column: str | None = None
    """The heading of a column that names the key of each row. `Key` and `Assumption` are found unaided."""
    value: str | None = None
    """The heading of the values, with `key` or `key_column`, if there are several columns to choose from."""
    across: Listed[str] | None = None
    """What the headings of the values stand for: `year`, `plan`, `family`, `key` or a column of the extract.
    Give one for each row of headings, from the top. Policy years and plans are found unaided."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The table's name for each plan key, as in `crediting.less = "Target spread"`. `"SC {year}"` stands for
    the columns SC 1, SC 2 and so on. A heading that spells a key needs no entry."""
    units: dict[str, Unit] = Field(default_factory=dict)
    """The unit of a key's plain numbers, such as `lapses.base = "percent"`. One unit alone is that of
    every key that holds rates or multiples. By default they are decimals."""
    codes: dict[str, dict[str, Constant]] = Field(default_factory=dict)
    """Translations of the values of a key, of a column under `by`, of `plan` or of `family`."""
    constants: dict[str, Constant] = Field(default_factory=dict)
    """The `plan`, the `family` or the value of a column of the extract that the whole table is for."""
    blanks: Literal["all", "above"] | None = None
    """What a blank means where a row says whom it is for: all, or the same as above, as in merged cells."""
    ignore: list[str] = Field(default_factory=list)
    """Headings, or names under `key_column`, that are left unread on purpose."""
    optional: bool = False
    """Plans and policies with no row take the key's default. Otherwise they are errors."""

    @field_validator("by", mode="before")
    @classmethod
    def _same_headings(cls, by: Any) -> Any:
        by = [by] if isinstance(by, str) else by
        return {str(name): name for name in by} if isinstance(by, list) else by

    @field_validator("columns", "units", mode="before")
    @classmethod
    def _by_plan_key(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return {"rates": given} if isinstance(given, str) else given
        return {in_full(key): value for key, value in _dotted(given, 0)}

    @field_validator("codes", mode="before")
    @classmethod
    def _codes_by_plan_key(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {in_full(key): value for key, value in _dotted(given, 1)}

    @field_validator("cells")
    @classmethod
    def _a_range(cls, cells: str | None) -> str | None:
        if cells is not None and not CELL_RANGE.fullmatch(cells.upper()):
            raise ValueError(f'{cells!r} is not a range of cells. Write one such as "A4:K30".')
        return cells

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.refuse("date_order check_totals", "on a table of assumptions")
        named = {f"columns.{key}": key for key in self.columns} | ({"key": self.key} if self.key else {})
        named |= {f"units.{key}": key for key in self.units if key != "rates"}
        for place, key in named.items():
            if key in (PLAN, FAMILY, YEAR):
                raise ValueError(f'{place}: give that heading as {key} = "...", beside columns.')
            if key not in PLAN_KEYS:
                raise ValueError(f"{place}: {unknown_key(key)}")
            if PLAN_KEYS[in_full(key)].section and not PLAN_KEYS[key].is_switch:
                inner = ", ".join(known for known in PLAN_KEYS if known.startswith(f"{key}."))
                raise ValueError(f"{place}: {key} is a table of keys. Name one of them: {inner}.")
        if self.key is not None:
            self.refuse("key_column columns", "with key, which makes it a table of one key")
        if self.across is not None:
            self.refuse("value", "with across")
            if len(set(self.across)) < len(self.across):
                raise ValueError("across names one thing twice. Give one name for each row of headings.")
        for name in self.constants:
            if name in PLAN_KEYS and name != "segment":
                raise ValueError(f"constants.{name}: give a plan key under [families] or [plans] instead.")
        return self


def can_vary(key: str) -> bool:
    """Whether a key can differ between the policies of a plan."""
    return key not in _OF_ALL_POLICIES


def _dotted(keys: Mapping[str, Any], depth: int, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `lapses.base = ...` as tables. This joins them again, down to values or tables of values."""
    for name, value in keys.items():
        if isinstance(value, Mapping) and (not depth or any(isinstance(v, Mapping) for v in value.values())):
            yield from _dotted(value, depth, f"{prefix}{name}.")
        else:
            yield prefix + name, value
