"""The keys that each product has, as dotted paths, and plan codes matched by pattern."""

import difflib
import functools
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal

from pydantic import BaseModel

from adequa.tasks.study.mortality import Mortality
from adequa.tasks.study.plans import CashFlowPlan, PolicyPlan

FAMILY, SET_ASIDE = "family", "set_aside"
"""Keys of a plan that are used up when the study is resolved."""


@dataclass(frozen=True)
class Kind:
    """What a key can hold: some of bool, int, float, str, Path, list, None, a table, or listed choices."""

    types: frozenset[Any] = frozenset()
    choices: frozenset[Any] = frozenset()

    def __or__(self, other: "Kind") -> "Kind":
        return Kind(self.types | other.types, self.choices | other.choices)

    @property
    def section(self) -> type[BaseModel] | None:
        tables = (kind for kind in self.types if isinstance(kind, type) and issubclass(kind, BaseModel))
        return next(tables, None)

    @property
    def is_switch(self) -> bool:
        """A table that a plan either has or lacks, such as a market value adjustment."""
        return self.section is not None and NoneType in self.types


def _kind(annotation: Any) -> Kind:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return Kind(choices=frozenset(arguments))
    if origin is Annotated:
        return _kind(arguments[0])
    inner = functools.reduce(Kind.__or__, map(_kind, arguments), Kind())
    if origin in (list, tuple):
        return inner | Kind(frozenset([list]))
    return inner if arguments and origin is not dict else Kind(frozenset([origin or annotation]))


def _keys(section: type[BaseModel], prefix: str) -> Iterator[tuple[str, Kind]]:
    for name, field in section.model_fields.items():
        kind = _kind(field.annotation)
        yield prefix + name, kind
        if kind.section:
            yield from _keys(kind.section, f"{prefix}{name}.")


KEYS_OF_PRODUCT: dict[str, dict[str, Kind]] = {
    typing.get_args(plan.model_fields["product"].annotation)[0]: dict(_keys(plan, ""))
    for plan in (*typing.get_args(PolicyPlan), CashFlowPlan)
}
PLAN_KEYS: dict[str, Kind] = {SET_ASIDE: Kind(frozenset([str]))}
"""Every key of any product."""
for _of_product in KEYS_OF_PRODUCT.values():
    PLAN_KEYS |= {key: kind | PLAN_KEYS.get(key, Kind()) for key, kind in _of_product.items()}


def unknown_key(key: str) -> str:
    close = difflib.get_close_matches(key.lower(), list(PLAN_KEYS), n=1)
    close = close or [known for known in PLAN_KEYS if known.endswith(f".{key.lower()}")]
    fix = f"Did you mean {close[0]}?" if close else "The study reference lists the keys of each product."
    return f"no product has the key {key}. {fix}"


def in_full(key: str) -> str:
    """A bare name for a mortality basis stands for its table."""
    return f"{key}.table" if key in PLAN_KEYS and PLAN_KEYS[key].section is Mortality else key


def flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value by its dotted key. An empty table is a value, and so is the presence of a switch."""
    for name, value in keys.items():
        key = prefix + name
        kind = PLAN_KEYS.get(key, Kind())
        if not isinstance(value, Mapping):
            yield (key, None) if kind.is_switch and value is False else (in_full(key), value)
        elif dict in kind.types:
            yield key, value
        else:
            if not value or kind.is_switch:
                yield key, {}
            yield from flattened(value, f"{key}.")


def with_key(plan: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy of the plan's keys with one set, or with None removed. An empty table keeps what it holds."""
    name, _, rest = key.partition(".")
    held = plan.get(name)
    if rest:
        if isinstance(held, str | int | Path) and in_full(name) != name:
            held = {"table": held}
        value = with_key(held if isinstance(held, Mapping) else {}, rest, value)
    elif value == {} and isinstance(held, Mapping):
        value = held
    changed = {**plan, name: value}
    if value is None:
        del changed[name]
    return changed


def overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one lies within the other."""
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def some_of(codes: Sequence[str], most: int = 12) -> str:
    """A list for a message."""
    return ", ".join(codes[:most]) + (f" and {len(codes) - most:,} more" if len(codes) > most else "")


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


@functools.lru_cache(maxsize=4096)
def _compiled(pattern: str) -> re.Pattern[str]:
    # Each piece between stars is taken at its first place, so that many stars cost no more than few.
    first, *pieces = (re.escape(piece).replace(r"\?", ".") for piece in pattern.split("*"))
    middle = "".join(f"(?>.*?{piece})" for piece in pieces[:-1])
    return re.compile(first + middle + "".join(f".*{piece}" for piece in pieces[-1:]), re.DOTALL)


def matches(pattern: str, name: str) -> bool:
    """`*` stands for any characters and `?` for one. Letter case counts."""
    return _compiled(pattern).fullmatch(name) is not None
