"""Reads a TOML file into a checked section, with every fault named by its key."""

import codecs
import copy
import difflib
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from adequa.engine.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


class MissingFilesError(InputError):
    """The only faults of a study are files that are not there, and may yet arrive."""


def read_toml(model: type[Model], path: Path, overrides: Mapping[str, Any] | None = None) -> Model:
    """Read a file, set the overrides' dotted keys, and check the whole."""
    return check_keys(model, with_overrides(_parse(path), overrides or {}), str(path), path.resolve().parent)


def check_keys(model: type[Model], keys: Mapping[str, Any], source: str, folder: Path | None) -> Model:
    """Check keys against a section. With no folder, paths are taken as they are and need not exist."""
    missing: list[Path] = []
    context = {"folder": folder, "valuation_date": _valuation_date(keys), "missing": missing}
    try:
        return model.model_validate(keys, context=context if folder else None)
    except ValidationError as error:
        faults = dict.fromkeys(_describe(model, keys, fault) for fault in error.errors())
        kind = MissingFilesError if len(missing) == error.error_count() else InputError
        raise kind("\n  ".join([f"{source} cannot be used:", *faults])) from None


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """Turn KEY=VALUE arguments into overrides. A value is TOML if it reads as such, and otherwise text."""
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, such as projection.step=monthly. Got {setting!r}.")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = text.strip()
    return overrides


def with_overrides(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the keys with each dotted path set. A number picks an item of a list, from 1."""
    changed = copy.deepcopy(dict(keys))
    for path, value in overrides.items():
        *tables, last = _split(path)
        table: Any = changed
        for name in tables:
            place = _place(table, name, path)
            if isinstance(table, dict) and table.get(place) is None:
                table[place] = {}
            table = table[place]
        table[_place(table, last, path)] = value
    return changed


def _split(path: str) -> list[str]:
    try:
        table = tomllib.loads(f"{path} = 0")
    except tomllib.TOMLDecodeError:
        return path.split(".")
    names = []
    while isinstance(table, dict):
        ((name, table),) = table.items()
        names.append(name)
    return names


def _place(table: Any, name: str, path: str) -> str | int:
    if isinstance(table, dict):
        return name
    if isinstance(table, list) and name.isdigit() and 1 <= int(name) <= len(table):
        return int(name) - 1
    raise InputError(f"{path} cannot be set: there is no table or list item to hold {name!r}.")


def _parse(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, a rate is a decimal (0.05), "
            "and a path takes forward slashes."
        ) from None


def _valuation_date(keys: Mapping[str, Any]) -> date | None:
    try:
        return TypeAdapter(date).validate_python(keys.get("valuation_date"))
    except ValidationError:
        return None


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections(argument)


def _keys_beside(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """The keys of the sections that a location can lie in."""
    sections = [model]
    for name in location:
        fields = [section.model_fields[name] for section in sections if name in section.model_fields]
        sections = [inner for field in fields for inner in _sections(field.annotation)] or sections
    return sorted({key for section in sections for key in section.model_fields})


def _dotted(keys: Any, fault: ErrorDetails) -> str:
    """The key as the user wrote it, without the names that pydantic gives to the arms of a union."""
    names = []
    for depth, name in enumerate(fault["loc"], start=1):
        if isinstance(keys, list | tuple) and isinstance(name, int):
            names.append(str(name + 1))
            keys = keys[name]
        elif isinstance(keys, Mapping) and name in keys:
            names.append(str(name))
            keys = keys[name]
        elif fault["type"] == "missing" and depth == len(fault["loc"]):
            names.append(str(name))
    return ".".join(names) or "the file"


def _describe(model: type[BaseModel], keys: Mapping[str, Any], fault: ErrorDetails) -> str:
    key = _dotted(keys, fault)
    if fault["type"] == "extra_forbidden":
        name = str(fault["loc"][-1])
        known = [other for other in _keys_beside(model, fault["loc"][:-1]) if other != name]
        close = difflib.get_close_matches(name.lower(), known, n=1)
        fix = f"Did you mean {close[0]}?" if close else f"Remove it, or use one of: {', '.join(known)}."
        return f"{key}: unknown key. {fix}"
    if fault["type"].startswith("union_tag"):
        tag = fault["ctx"]["discriminator"].strip("'")
        if fault["type"] == "union_tag_invalid":
            choices, given = fault["ctx"]["expected_tags"], fault["ctx"]["tag"]
            return f"{key}.{tag}: should be one of {choices}, but it is {given!r}."
        return f"{key}.{tag}: this key is required. Add it."
    if fault["type"] == "missing":
        return f"{key}: this key is required. Add it."
    if fault["type"] == "value_error":
        return f"{key}: {fault['msg'].removeprefix('Value error, ')}"
    given = "" if isinstance(fault["input"], dict) else f", but it is {fault['input']!r}"
    return f"{key}: {fault['msg'].replace('Input should', 'should')}{given}."
