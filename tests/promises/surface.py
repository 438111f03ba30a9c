"""Lists what a program can rely on, one fact to a line. It must run under every release, so it finds things
by their public names, and imports nothing from the tests.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
import re
import typing

import duckdb
from pydantic import BaseModel
from typer.main import get_command
from typer.testing import CliRunner

import adequa
import adequa.tasks
from adequa.cli.app import build_app
from adequa.sql import schema

FILES = {"Study": "study", "C1Case": "c1", "C3Case": "c3", "Case": "profit-test", "LapseCase": "lapse-study"}
# They are run in a folder that has a release's company and its results. `run`, `rerun` and `demo` print what
# `status` does, and `sql` prints the columns that it is asked for.
JSON_COMMANDS = [
    "status",
    "report --html page.html --workbook exhibits.xlsx",
    "explain --scenario ny4",
    "explain --plan SPDA",
    "explain --policy A1",
    "explain --holding Long",
    "compare",
    "breaking-point",
    "check study.toml",
    "inspect holdings holdings.csv --as-of 2025-12-31",
    "inspect policies policies.csv --as-of 2025-12-31",
    "inspect curve curve.csv",
    "inspect mortality deaths.csv --issue-age 118",
    "inspect scenarios paths.csv",
    "c1 c1.toml",
    "c3 c3.toml",
    "profit-test profit_test.toml",
    "lapse-study lapses.csv",
    "reproduce de-oude",
]


def commands():
    for name, command in get_command(build_app()).commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        options = [one for one in command.params if one not in arguments]
        yield f"command {name}"
        yield from (f"command {name}, needs no {one.opts[0]}" for one in options if not one.required)
        yield f"command {name}, needs only {sum(one.required for one in command.params)} parameters"
        for place, one in enumerate(arguments, 1):
            yield f"command {name}, argument {place}{' repeats' * (one.nargs == -1)}"
        for one in options:
            takes = "a switch" if one.is_flag else "values" if one.multiple else "a value"
            for flag in (*one.opts, *one.secondary_opts):
                yield f"command {name}, {flag}: {takes}"
        for one in command.params:
            label = one.opts[0] if one in options else f"argument {arguments.index(one) + 1}"
            kind = one.type_descriptor.annotation
            if isinstance(kind, enum.EnumType):
                yield from (f"command {name}, {label} = {choice.value}" for choice in kind)


def file_keys():
    found = {}
    for module in pkgutil.walk_packages(adequa.tasks.__path__, "adequa.tasks."):
        if re.search(r"\.study\.study$|\.methods\..*case$", module.name):
            members = vars(importlib.import_module(module.name))
            found |= {file: members[name] for name, file in FILES.items() if name in members}
    assert set(found) == set(FILES.values())
    for file, model in found.items():
        yield from _keys(model, f"key {file}: ")


def _keys(annotation, path):
    """Each key, each word that it accepts, and whether it may be left out."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        products = typing.get_args(fields["product"].annotation) if "product" in fields else ()
        for above in [f"{path}({word})" for word in products if path.endswith("plans.*")] or [path]:
            for key, field in fields.items():
                inner = f"{above}{'' if above.endswith(' ') else '.'}{key}"
                yield inner
                if not field.is_required():
                    yield f"{inner}, optional"
                yield from _keys(field.annotation, inner)
    elif origin is typing.Literal:
        yield from (f"{path} = {word}" for word in arguments)
    elif origin in (dict, list, tuple):
        yield from _keys(arguments[-1] if origin is dict else arguments[0], f"{path}.*")
    else:
        for argument in arguments[:1] if origin is typing.Annotated else arguments:
            yield from _keys(argument, path)


def warehouse():
    with duckdb.connect() as connection:
        connection.execute(";\n".join(schema.statements()))
        columns = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
        return [
            f"column {table}.{name}: {kind}" for table, name, kind in connection.execute(columns).fetchall()
        ]


def api():
    for name in adequa.__all__:
        yield from _described(getattr(adequa, name), f"api {name}")


def _described(thing, label):
    yield label
    if isinstance(thing, type):
        yield from (f"{label} is a {base.__name__}" for base in thing.__mro__[1:-1])
        for name in (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else ()
        ):
            yield f"{label}.{name}"
        for name, member in vars(thing).items():
            if not name.startswith("_"):
                yield from _described(member, f"{label}.{name}")
    if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        parameters = inspect.signature(thing).parameters.values()
        yield f"{label} needs only ({', '.join(p.name for p in parameters if p.default is p.empty)})"
        for place, one in enumerate(parameters, 1):
            yield f"{label}({one.name})"
            if one.kind is not one.KEYWORD_ONLY:
                yield f"{label}({one.name}) is in place {place}"
            if one.default is not one.empty:
                yield f"{label}({one.name}={one.default!r})"


def json_keys(folder, command):
    with contextlib.chdir(folder):
        done = CliRunner().invoke(build_app(), [*command.split(), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return set(_paths(json.loads(done.stdout), f"json {command}: "))


def _paths(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(inner, f"{path}[]")


def declared():
    """All but the JSON, which only running the commands shows."""
    return {*commands(), *file_keys(), *warehouse(), *api()}
