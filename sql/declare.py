"""How a table of the warehouse is declared: once, with its key, and a comment and a unit for each column."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Date, DateTime, Double, MetaData, String, Table
from sqlalchemy.types import TypeEngine

METADATA = MetaData()


def run_table(name: str, comment: str, *columns: Column[Any], key: str = "") -> Table:
    """A table with rows for each run. `run_id` is added as its first column.

    `key` names the other columns that identify a row, with spaces between. It is not an index, which would
    make each load slower than the last.
    """
    unknown = set(key.split()) - {column.name for column in columns}
    if unknown:
        raise ValueError(f"The key of {name} names columns that it lacks: {sorted(unknown)}.")
    run_id = text("run_id", "The run")
    return Table(name, METADATA, run_id, *columns, comment=comment, info={"key": key.split()})


def text(name: str, comment: str) -> Column[Any]:
    return _column(name, String(), "text", comment)


def money(name: str, comment: str) -> Column[Any]:
    return number(name, "currency", comment)


def rate(name: str, comment: str) -> Column[Any]:
    return number(name, "decimal a year", comment)


def share(name: str, comment: str) -> Column[Any]:
    return number(name, "decimal", comment)


def number(name: str, unit: str, comment: str) -> Column[Any]:
    return _column(name, Double(), unit, comment)


def whole(name: str, unit: str, comment: str) -> Column[Any]:
    return _column(name, BigInteger(), unit, comment)


def flag(name: str, comment: str) -> Column[Any]:
    return _column(name, Boolean(), "true or false", comment)


def day(name: str, comment: str) -> Column[Any]:
    return _column(name, Date(), "date", comment)


def moment(name: str, comment: str) -> Column[Any]:
    return _column(name, DateTime(), "time, UTC", comment)


def _column(name: str, kind: TypeEngine[Any], unit: str, comment: str) -> Column[Any]:
    meaning = comment.rstrip(".")
    return Column(name, kind, comment=f"{meaning} [{unit}]", info={"unit": unit, "meaning": meaning})
