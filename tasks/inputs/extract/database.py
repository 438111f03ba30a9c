"""Reads the rows of a query. The password is taken from the environment and kept out of every message."""

import hashlib
import itertools
import os
import re
from datetime import date
from pathlib import Path
from urllib.parse import quote, quote_plus

import numpy as np
import pyarrow.compute as pc
import sqlalchemy
from sqlalchemy.exc import SQLAlchemyError

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.sheet import ColumnTexts, Origin, Sheet, value_columns
from adequa.tasks.study.sources import TableSource

_READ_ONLY = {"sqlite": "PRAGMA query_only = ON", "postgresql": "SET TRANSACTION READ ONLY"}
_DATE_PARAMETER = re.compile(r"(?<![:\w]):valuation_date\b")
_CONNECT_SECONDS = 20


def read_query(source: TableSource, as_of: date | None) -> Sheet:
    """Rows are numbered from 1, so the headings are row 0. Nothing is ever committed."""
    assert source.url is not None and source.query is not None
    password = _password(source)
    name = f"query {hashlib.sha256(f'{source.url} {source.query}'.encode()).hexdigest()[:6]}"
    try:
        columns = _fetch(name, _with_password(source.url, password), _statement(source.query, as_of))
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"The driver for {source.url} is not installed ({error}). For PostgreSQL, "
            "run pip install '.[postgres]' in Adequa's folder."
        ) from None
    except (SQLAlchemyError, ValueError, TypeError) as error:
        cause = " ".join(_without(password, str(getattr(error, "orig", None) or error)).split())
        raise InputError(f"The query at {source.url} failed: {cause}. Check url and query.") from None
    digest, size = hashlib.sha256(), 0
    for column in columns:
        for chunk in column.text.chunks:
            digest.update("".join(f"{cell}\x00" for cell in chunk.to_pylist()).encode())
        size += pc.sum(pc.binary_length(column.text)).as_py()
    origin = Origin(f"{source.url} ({name})", digest.hexdigest(), size)
    return Sheet(name, origin, columns, np.arange(len(columns[0].text)), headed=True)


def _password(source: TableSource) -> str | None:
    if source.password_variable is None:
        return None
    if source.password_variable not in os.environ:
        raise InputError(
            f"The environment variable that password_variable names for {source.url} is not set. "
            "Set it to the password. The key takes the variable's name, never the password itself."
        )
    return os.environ[source.password_variable]


def _with_password(text: str, password: str | None) -> sqlalchemy.URL:
    url = sqlalchemy.make_url(text)
    backend = url.get_backend_name()
    # These two would make an empty database in place of a missing one.
    local = backend in ("sqlite", "duckdb") and url.database and not url.database.startswith((":", "file:"))
    if local and not Path(str(url.database)).is_file():
        raise InputError(
            f"There is no database {url.database}. Paths are relative to the folder of the study."
        )
    if backend == "postgresql" and url.get_driver_name().startswith("psycopg"):
        url = url.update_query_dict({"connect_timeout": str(_CONNECT_SECONDS)} | dict(url.query))
    return url if password is None else url.set(password=password)


def _statement(query: str, as_of: date | None) -> sqlalchemy.TextClause:
    # Any other colon is the query's own: a cast, or part of a literal.
    pieces = [piece.replace(":", r"\:") for piece in _DATE_PARAMETER.split(query)]
    statement = sqlalchemy.text("(:valuation_date)".join(pieces))
    if len(pieces) == 1:
        return statement
    if as_of is None:
        raise InputError("The query uses :valuation_date, but there is no valuation date. Give one.")
    return statement.bindparams(sqlalchemy.bindparam("valuation_date", as_of, type_=sqlalchemy.Date))


def _fetch(name: str, url: sqlalchemy.URL, statement: sqlalchemy.TextClause) -> list[ColumnTexts]:
    options = {"read_only": True} if url.get_backend_name() == "duckdb" else {}
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
    with engine.connect() as connection:
        if guard := _READ_ONLY.get(url.get_backend_name()):
            connection.exec_driver_sql(guard)
        result = connection.execution_options(yield_per=20_000).execute(statement)
        return value_columns(name, itertools.chain([list(result.keys())], result))


def _without(password: str | None, message: str) -> str:
    for spelling in (password, quote(password, safe=""), quote_plus(password)) if password else ():
        message = message.replace(spelling, "***")
    return message
