"""Lists the defaults of a study's tables, and reads a study under the defaults of an earlier day.

A run keeps the keys that were stated apart from the defaults that filled in the rest. Read back, a default
is still not a stated key: `Section.refuse` and the table of assumptions both turn on the difference.
"""

import functools
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any

from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_jsonable_python

FrozenDefaults = dict[str, dict[str, Any]]
"""Each default as JSON, by the name of its section's class and then by key."""

IN_FORCE: ContextVar[FrozenDefaults | None] = ContextVar("defaults", default=None)


def sections_within(annotation: Any) -> Iterator[type[BaseModel]]:
    """A section and all below it, some more than once."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        for field in annotation.model_fields.values():
            yield from sections_within(field.annotation)
    for argument in typing.get_args(annotation):
        yield from sections_within(argument)


@functools.cache
def declared_defaults(model: type[BaseModel]) -> FrozenDefaults:
    """A default that is itself a section is listed by the keys that it states."""
    return {
        section.__name__: {
            key: _as_json(field.get_default(call_default_factory=True))
            for key, field in section.model_fields.items()
            if not field.is_required()
        }
        for section in sorted(set(sections_within(model)), key=lambda section: section.__name__)
    }


@contextmanager
def defaults_in_force(defaults: FrozenDefaults | None) -> Iterator[None]:
    """Sections that are made within the block take these defaults. With None, they take today's."""
    token = IN_FORCE.set(defaults)
    try:
        yield
    finally:
        IN_FORCE.reset(token)


def fill_in(section: BaseModel) -> None:
    """Give a new section's unstated keys the defaults in force. A key that they do not list keeps today's."""
    kind, defaults = type(section), IN_FORCE.get()
    if defaults is None:
        return
    for key, default in defaults.get(kind.__name__, {}).items():
        if key in kind.model_fields and key not in section.model_fields_set:
            # Python does not check a default, so None and an empty list may be ones that no user could state.
            was = section.__dict__[key]
            if default != _as_json(was) or any(sections_within(kind.model_fields[key].annotation)):
                section.__dict__[key] = (
                    None if default is None else _reader(kind, key).validate_python(default)
                )


@functools.cache
def _reader(section: type[BaseModel], key: str) -> TypeAdapter[Any]:
    field = section.model_fields[key]
    checked: Any = Annotated[field.annotation, *field.metadata, None]
    return TypeAdapter(checked)


def _as_json(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, dict):
        return {str(key): _as_json(inner) for key, inner in value.items()}
    return [*map(_as_json, value)] if isinstance(value, list | tuple) else to_jsonable_python(value)
