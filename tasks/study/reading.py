"""Reads a TOML file into a checked section, with every fault named by its key."""

import codecs
import copy
import difflib
import re
import tomllib
import typing
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from adequa.engine.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

TO_FILL_IN = "?"
"""What a draft has for a value that is not known."""

_TABLE_FILE = re.compile(r"\.(xls[xmb]?|csv|tsv|txt|parquet)\b", re.IGNORECASE)


class MissingFilesError(InputError):
    """The only faults of a study are files that are not there, and may yet arrive."""


def read_toml(model: type[Model], path: Path, overrides: Mapping[str, Any] | None = None) -> Model:
    """Read a file, set the overrides' dotted keys, and check the whole."""
    return check_keys(
        model, with_overrides(parse_toml(path), overrides or {}), str(path), path.resolve().parent
    )


def check_keys(model: type[Model], keys: Mapping[str, Any], source: str, folder: Path | None) -> Model:
    """Check keys against a section. With no folder, paths are taken as they are and need not exist."""
    missing: list[Path] = []
    try:
        return model.model_validate(keys, context=_context(keys, folder, missing))
    except ValidationError as error:
        faults = dict.fromkeys(_describe(model, keys, fault) for fault in error.errors())
        kind = MissingFilesError if len(missing) == error.error_count() else InputError
        raise kind("\n  ".join([f"{source} cannot be used:", *faults])) from None


def refuse_unfilled(keys: Mapping[str, Any], source: str) -> None:
    """Stop at a draft's open questions, before any of them is taken for a value."""

    def unfilled(value: Any, path: str) -> Iterator[str]:
        if value == TO_FILL_IN and path != ".name":
            yield f"{path[1:]}: this is still to be filled in."
        elif isinstance(value, Mapping | list):
            for name, inner in value.items() if isinstance(value, Mapping) else enumerate(value, start=1):
                yield from unfilled(inner, f"{path}.{name}")

    if faults := list(unfilled(keys, "")):
        raise InputError("\n  ".join([f"{source} cannot be used:", *faults]))


def key_faults(model: type[BaseModel], keys: Mapping[str, Any], folder: Path | None) -> list[str]:
    """What `check_keys` would refuse, one fault to a line."""
    try:
        model.model_validate(keys, context=_context(keys, folder, []))
    except ValidationError as error:
        return list(dict.fromkeys(_describe(model, keys, fault) for fault in error.errors()))
    return []


def _context(keys: Mapping[str, Any], folder: Path | None, missing: list[Path]) -> dict[str, Any] | None:
    return {"folder": folder, "valuation_date": _valuation_date(keys), "missing": missing} if folder else None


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
        set_key(changed, path, value)
    return changed


def set_key(keys: dict[str, Any], path: str, value: Any) -> None:
    *tables, last = split_path(path)
    table: Any = keys
    for name in tables:
        place = _place(table, name, path)
        if isinstance(table, dict) and table.get(place) is None:
            table[place] = {}
        table = table[place]
    table[_place(table, last, path)] = copy.deepcopy(value)


def split_path(path: str) -> list[str]:
    """The names of a dotted path. A name that holds a dot stands in quotes."""
    try:
        table = tomllib.loads(f"{path} = 0")
    except tomllib.TOMLDecodeError:
        table = {}
    if len(table) != 1:
        return [name.strip("\"'") for name in re.findall(r"""(?:^|\.)("[^"]*"|'[^']*'|[^.]*)""", path)]
    names = []
    while isinstance(table, dict) and table:
        name, table = next(iter(table.items()))
        names.append(name)
    return names


def _place(table: Any, name: str, path: str) -> str | int:
    if isinstance(table, dict):
        return name
    if isinstance(table, list) and name.isdecimal() and 1 <= int(name) <= len(table):
        return int(name) - 1
    raise InputError(f"{path} cannot be set: there is no table or list item to hold {name!r}.")


def parse_toml(path: Path) -> dict[str, Any]:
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


def dotted_code(name: str, table: Any, known: Collection[str] = ()) -> str | None:
    """The plan code that was meant, if TOML has read an unquoted one with a dot as tables within tables."""
    for inner, value in table.items() if isinstance(table, Mapping) else ():
        if isinstance(value, Mapping) and inner not in known:
            if "product" in value or (known and any(key in known for key in value)):
                return f"{name}.{inner}"
            if deeper := dotted_code(f"{name}.{inner}", value, known):
                return deeper
    return None


def needs_quotes(code: str) -> str:
    return f'a plan code with a dot needs quotes. Write [plans."{code}"].'


def _plan_hint(keys: Mapping[str, Any], fault: ErrorDetails) -> str | None:
    """The real fix for two slips in a plan: a code with a dot and no quotes, and a file for a number."""
    location, given = fault["loc"], fault["input"]
    if len(location) < 2 or location[0] != "plans" or not isinstance(keys.get("plans"), Mapping):
        return None
    name = str(location[1])
    if fault["type"] == "union_tag_not_found" and (code := dotted_code(name, given)):
        return needs_quotes(code)
    if fault["type"] == "extra_forbidden":
        code = dotted_code(name, {location[-1]: given})
        return needs_quotes(code) if code else None
    if isinstance(given, str) and _TABLE_FILE.search(given) and "there is no file" not in fault["msg"]:
        key = _dotted(keys, fault).removeprefix(f"plans.{name}.")
        return (
            f"this key takes values, not a file. To read them from {given}, remove it and add [tables.NAME] "
            f'with file = "{given}" and key = "{key}". docs/assumption-tables.md shows the layouts.'
        )
    return None


def _describe(model: type[BaseModel], keys: Mapping[str, Any], fault: ErrorDetails) -> str:
    key = _dotted(keys, fault)
    if hint := _plan_hint(keys, fault):
        return f"{key}: {hint}"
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
