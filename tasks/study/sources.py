"""Where a study's tables come from, and how to read what a file leaves unsaid."""

import codecs
import math
import os
import re
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from adequa.engine.errors import InputError
from adequa.tasks.study.section import InputPath, Rate, Section

Unit = Literal["decimal", "percent", "basis_points", "cents", "ones", "thousands", "millions"]
DateNumbers = Literal["excel", "yyddd", "yymmdd", "mmddyy", "ddmmyy", "sas"]
Constant = bool | int | float | str | date

_PASSWORD = re.compile(r"://[^/:]*:.+@|(password|passwd|pwd|secret|token)\w*(=|%3D)", re.IGNORECASE)
_FILE_DATABASE = re.compile(r"((?:sqlite|duckdb)(?:\+\w+)?:///)(?!:memory:|file:)(.+)")


def refuse_typed_password(setting: str) -> None:
    """A run keeps its KEY=VALUE settings from its start, so one that may hold a password is refused first."""
    named = re.findall(r"""password_variable["']?\s*=\s*["']?(.*?)["']?\s*(?:[,}]|$)""", setting, re.DOTALL)
    if any(name not in os.environ for name in named) or ("://" in setting and _PASSWORD.search(setting)):
        raise InputError(
            "--set may hold a password, which would be kept with the results. Put the password in an "
            "environment variable, and give password_variable the name of that variable, once it is set."
        )


class TableSource(Section):
    """One table, from a file or from a query."""

    file: InputPath | None = None
    """A delimited text file, a workbook (xlsx or xls) or a Parquet file."""

    sheet: str | Annotated[int, Field(ge=1)] | None = None
    """The sheet of a workbook, by name or by place from 1. Needed when several sheets hold such a table."""

    url: str | None = None
    """A SQLAlchemy URL without a password, such as `postgresql://actuary@host/admin`, in place of `file`."""

    query: str | None = None
    """The SELECT statement to run at `url`. `:valuation_date` in it is bound to the valuation date."""

    password_variable: str | None = None
    """The name of the environment variable that holds the database password."""

    encoding: str | None = None
    """The encoding of a text file, such as `cp1250`. UTF-8, UTF-16 and Windows-1252 are found unaided."""

    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    """The character between cells. Commas, semicolons, tabs, bars and spaces are found unaided."""

    header_line: Annotated[int, Field(ge=1)] | None = None
    """The line or sheet row of the headings, from 1. By default it is found by the names in it."""

    decimal_mark: Literal[".", ","] | None = None
    """The mark before the decimals of a number. By default the numbers themselves decide."""

    date_order: Literal["month_first", "day_first"] | None = None
    """How to read a date such as 03/04/2030. By default the dates themselves decide."""

    date_numbers: DateNumbers | None = None
    """How to read a date written as a number of up to seven digits: Excel's serial number, a year and its
    day, a packed date, or SAS's days from 1960. By default the numbers themselves decide."""

    units: dict[str, Unit] = Field(default_factory=dict)
    """The unit of a standard column: `decimal`, `percent` or `basis_points` for a rate, and `cents`, `ones`,
    `thousands` or `millions` for money. The keys `rates` and `money` stand for all such columns."""

    columns: dict[str, str] = Field(default_factory=dict)
    """The file's heading for a standard column, as in `book_value = "Stat BV"`. `""` leaves it unread."""

    codes: dict[str, dict[str, Constant]] = Field(default_factory=dict)
    """Translations of a standard column's values, as in `sex = { 1 = "M", 2 = "F" }`."""

    constants: dict[str, Constant] = Field(default_factory=dict)
    """The value of a standard column that the file lacks or leaves blank. Rates are decimals."""

    check_totals: bool = True
    """Whether a total or record count in the file that its rows do not add up to is an error or a warning."""

    @field_validator("url")
    @classmethod
    def _locate_database(cls, url: str | None, info: ValidationInfo) -> str | None:
        if url and _PASSWORD.search(url):
            raise ValueError(
                "the URL holds a password, which would be kept with the results. Put it in an environment "
                "variable, and give that variable's name as password_variable."
            )
        local = _FILE_DATABASE.fullmatch(url or "")
        return f"{local[1]}{Path(info.context['folder'], local[2])}" if local and info.context else url

    @field_validator("password_variable", mode="before")
    @classmethod
    def _name_of_a_variable(cls, name: object) -> object:
        """The fault is told without the value, which may be the password itself."""
        if name is not None and not (isinstance(name, str) and re.fullmatch(r"[A-Za-z_]\w*", name)):
            raise ValueError(
                "should be the name of an environment variable, such as ADMIN_PASSWORD, and never the "
                "password itself. Set that variable to the password."
            )
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(codecs.lookup(encoding or "utf-8").name)
        except (LookupError, UnicodeError):
            raise ValueError(f"{encoding!r} is no encoding. Write a name such as utf-8 or cp1252.") from None
        return encoding

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(origin is not None for origin in self._origins().values()) != 1:
            raise ValueError(f"give exactly one of: {', '.join(self._origins())}.")
        if (self.url is None) != (self.query is None):
            raise ValueError("url and query go together: give both or neither.")
        if self.password_variable and not self.url:
            raise ValueError("password_variable is for a database: give url and query, or remove it.")
        return self

    def _origins(self) -> dict[str, object]:
        return {"file": self.file, "url": self.url}


class HoldingsSection(TableSource):
    """The assets held at the valuation date."""

    more: list[TableSource] = Field(default_factory=list)
    """Further files, each under `[[holdings.more]]` with keys of its own: a mortgage tape, a stock list."""

    last_year: TableSource | None = None
    """The holdings of a year before, with keys of their own. They show which coupons moved and how fast each
    pool repaid, and are not projected."""

    @property
    def sources(self) -> list[TableSource]:
        return [self, *self.more]


class PolicySource(TableSource):
    """One table of policies or model points."""

    amounts: Literal["total", "per_policy"] | None = None
    """Whether the money on a row is for all its policies or for each. By default, `per_policy` for a
    model point file and `total` for any other."""

    age_basis: Literal["nearest", "last"] = "nearest"
    """The birthday by which an issue age is worked out from a birth date."""


class PoliciesSection(PolicySource):
    """The policies in force at the valuation date."""

    more: list[PolicySource] = Field(default_factory=list)
    """Further files, each under `[[policies.more]]` with keys of its own."""

    keep: tuple[str, ...] = ()
    """Headings, of any of the policy files, to store with the results although they look personal."""

    leave_out: Literal["all"] | tuple[str, ...] = ()
    """Further headings to leave out of the results, or `"all"` for every one that the model does not use."""

    @field_validator("leave_out", mode="before")
    @classmethod
    def _headings_or_all(cls, given: object) -> object:
        if given != "all" and not isinstance(given, list | tuple):
            raise ValueError('should be a list of headings, such as ["Agent"], or "all".')
        return given

    @property
    def sources(self) -> list[PolicySource]:
        return [self, *self.more]


class CurveSection(TableSource):
    """The Treasury par curve at the valuation date."""

    rates: Annotated[dict[str, Rate], Field(min_length=1)] | None = None
    """Par yields as decimals by tenor in years, in place of `file`: `{ "1" = 0.0348, "10" = 0.0418 }`."""

    max_age_days: Annotated[int, Field(ge=0)] = 4
    """The most days by which the curve may precede the valuation date. Four covers a long weekend."""

    @field_validator("rates", mode="before")
    @classmethod
    def _tenors_in_years(cls, rates: object) -> object:
        if not isinstance(rates, dict):
            return rates
        if any(isinstance(rate, dict) for rate in rates.values()):
            raise ValueError('put a tenor that has a decimal point in quotes, as in "0.25" = 0.0367.')
        tenors = [float(key) if re.fullmatch(r"\d*\.?\d+", str(key)) else math.nan for key in rates]
        if not all(0 < tenor <= 100 for tenor in tenors) or len(set(tenors)) < len(tenors):
            raise ValueError('each key is a different tenor in years, up to 100, such as "0.25" or "10".')
        return {str(tenor): rate for tenor, rate in rates.items()}

    @model_validator(mode="after")
    def _rates_stand_alone(self) -> Self:
        if self.rates and (idle := sorted(self.model_dump(exclude_defaults=True).keys() - {"rates"})):
            raise ValueError(f"with rates there is no file to read, so remove: {', '.join(idle)}.")
        return self

    def _origins(self) -> dict[str, object]:
        return super()._origins() | {"rates": self.rates}
