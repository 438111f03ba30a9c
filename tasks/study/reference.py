"""Writes the study reference from the sections' own definitions."""

import ast
import functools
import inspect
import itertools
import json
import typing
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from adequa.tasks.study.study import Study

_OPENING = """# The study file

A study is a TOML file. `adequa init` writes one to start from, and `--set KEY=VALUE` overrides any key by its
dotted path, such as `--set projection.step=monthly`. `N` in a path is an item of a list, counted from 1.
A key that is unknown, or that would have no effect, is refused. This page is generated from the code.
"""


def study_reference() -> str:
    """One table for each kind of section, headed by every path at which it can stand."""
    paths: dict[type[BaseModel], list[str]] = {}
    for section, path in _sections(Study, ""):
        paths.setdefault(section, []).append(path)
    parts = [_OPENING]
    for section, found in paths.items():
        title = ", ".join(f"`{path}`" for path in dict.fromkeys(found) if path) or "Top level"
        if "product" in section.model_fields:
            title += f" with `product = {_choices(section.model_fields['product'].annotation)[0]}`"
        rows = [_row(key, field, _meanings(section)[key]) for key, field in _written(section).items()]
        table = ["| Key | Default | Meaning |", "|---|---|---|", *rows]
        parts.append("\n".join([f"## {title}", "", inspect.cleandoc(section.__doc__ or ""), "", *table, ""]))
    return "\n".join(parts)


def _written(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """The keys that a user writes."""
    return {key: field for key, field in section.model_fields.items() if field.repr}


def _sections(annotation: Any, path: str) -> Iterator[tuple[type[BaseModel], str]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, path
        for key, field in _written(annotation).items():
            yield from _sections(field.annotation, f"{path}.{key}".lstrip("."))
    item = {dict: ".NAME", list: ".N", tuple: ".N"}.get(typing.get_origin(annotation), "")
    for argument in typing.get_args(annotation):
        yield from _sections(argument, path + item)


@functools.cache
def _meanings(section: type[BaseModel]) -> dict[str, str]:
    """The docstring under each key. Pydantic could read them, but would slow every command to do so."""
    parents = [base for base in section.__bases__ if issubclass(base, BaseModel) and base is not BaseModel]
    meanings = {key: text for base in parents for key, text in _meanings(base).items()}
    body = next(
        node for node in ast.parse(inspect.getsource(section)).body if isinstance(node, ast.ClassDef)
    ).body
    for statement, following in itertools.pairwise(body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(value=ast.Constant(value=str(text))):
                meanings[key] = text
    return meanings


def _choices(annotation: Any) -> list[str]:
    if typing.get_origin(annotation) is Literal:
        return [json.dumps(choice) for choice in typing.get_args(annotation)]
    return []


def _row(key: str, field: FieldInfo, docstring: str) -> str:
    meaning = " ".join(docstring.split()).replace("|", "\\|")
    if len(choices := _choices(field.annotation)) > 1:
        meaning += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
    default = "required" if field.is_required() else _shown(field.get_default(call_default_factory=True))
    return f"| `{key}` | {default} | {meaning} |"


def _shown(default: Any) -> str:
    if isinstance(default, BaseModel):
        default = default.model_dump(mode="json", exclude_unset=True)
    if default is None or default in ([], {}, ()):
        return ""
    return f"`{json.dumps(default, default=lambda section: section.model_dump(exclude_unset=True))}`"


if __name__ == "__main__":
    print(study_reference(), end="")
