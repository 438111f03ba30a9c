"""Gathers the declared tables and the views into the statements that create a warehouse."""

import functools
import graphlib
import hashlib
import importlib
import pkgutil
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files

from sqlalchemy import Table
from sqlalchemy.engine import make_url
from sqlalchemy.schema import BaseDDLElement, CreateTable, SetColumnComment, SetTableComment

from adequa.sql import tables as declarations
from adequa.sql.declare import METADATA
from adequa.sql.version import SCHEMA_VERSION

_COLUMN_COMMENT = re.compile(r"([a-z_0-9]+): (.+ \[.+\])")
_WORD = re.compile(r"\w+")


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    select: str
    own_comments: dict[str, str]

    def column_comment(self, column: str) -> str:
        """The view's own comment, or else that of the first table in its SELECT that has such a column."""
        if column in self.own_comments:
            return self.own_comments[column]
        for name in _WORD.findall(self.select):
            table = tables().get(name.removeprefix("latest_"))
            if table is not None and column in table.c:
                return str(table.c[column].comment)
        raise ValueError(f"The view {self.name} needs a line '-- {column}: Meaning [unit]'.")


@functools.cache
def tables() -> dict[str, Table]:
    for module in pkgutil.iter_modules(declarations.__path__):
        importlib.import_module(f"{declarations.__name__}.{module.name}")
    return dict(sorted(METADATA.tables.items()))


def run_tables() -> dict[str, Table]:
    return {name: table for name, table in tables().items() if "run_id" in table.c}


@functools.cache
def written_views() -> list[View]:
    """Each file in sql/views is comment lines and then one SELECT."""
    views = []
    for file in sorted(files("adequa.sql").joinpath("views").iterdir(), key=lambda file: file.name):
        if not file.name.endswith(".sql"):
            continue
        lines = file.read_text(encoding="utf-8").splitlines()
        start = next(place for place, line in enumerate(lines) if not line.startswith("--"))
        header = [line.removeprefix("--").strip() for line in lines[:start]]
        columns = {found[1]: found[2] for line in header if (found := _COLUMN_COMMENT.fullmatch(line))}
        comment = " ".join(line for line in header if not _COLUMN_COMMENT.fullmatch(line))
        views.append(View(file.name.removesuffix(".sql"), comment, "\n".join(lines[start:]), columns))
    return views


def views() -> list[View]:
    """Every view, after those that it reads."""
    found = {view.name: view for view in [*written_views(), *_latest_views()]}
    reads = {
        name: sorted((found.keys() - {name}) & set(_WORD.findall(view.select)))
        for name, view in found.items()
    }
    return [found[name] for name in graphlib.TopologicalSorter(reads).static_order()]


@functools.cache
def statements() -> list[str]:
    """Everything but the comments on the views' columns, which only the database can list."""
    dialect = make_url("duckdb://").get_dialect()()
    made = []
    for table in tables().values():
        steps: list[BaseDDLElement] = [
            CreateTable(table),
            SetTableComment(table),
            *map(SetColumnComment, table.c),
        ]
        made += [str(step.compile(dialect=dialect)) for step in steps]
    for view in views():
        made.append(f'CREATE VIEW "{view.name}" AS {view.select}')
        made.append(f'COMMENT ON VIEW "{view.name}" IS {_literal(view.comment)}')
    return made


def view_column_statement(view: View, column: str) -> str:
    return f'COMMENT ON COLUMN "{view.name}"."{column}" IS {_literal(view.column_comment(column))}'


def fingerprint() -> str:
    """Changes with any declaration, so that no run is ever loaded into a schema that is out of date."""
    described = (SCHEMA_VERSION, statements(), written_views())
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]


def _latest_views() -> Iterator[View]:
    for name in sorted(run_tables().keys() - {"runs", "loaded_runs"}):
        select = f'SELECT * FROM "{name}" WHERE run_id = (SELECT run_id FROM latest_run)'
        yield View(f"latest_{name}", f"The rows of {name} for the latest run.", select, {})


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
