"""Sets `plans.PATTERN.KEY` and `families.NAME.KEY` for many plans at once, in --set or a sensitivity."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from adequa.engine.errors import InputError
from adequa.tasks.study.plan_keys import (
    FAMILY,
    KEYS_OF_PRODUCT,
    PLAN_KEYS,
    SET_ASIDE,
    in_full,
    is_pattern,
    matches,
    overlap,
    some_of,
    unknown_key,
)
from adequa.tasks.study.reading import key_faults, set_key, split_path, with_overrides
from adequa.tasks.study.resolved import SomePlans

_NO_EFFECT = re.compile(r"plans\.P\.?([\w.]*): (\w+) has no effect (.*?)\. Remove it\.")


def faults_of_plan(keys: Mapping[str, Any], folder: Any = None) -> list[str]:
    """The faults of one plan's keys. Each begins with `plans.P`."""
    return key_faults(SomePlans, {"plans": {"P": keys}}, folder)


def idle_key(fault: str) -> tuple[str, str] | None:
    """If the fault is a key that has no effect on the plan, that key and the reason."""
    found = _NO_EFFECT.fullmatch(fault)
    return (f"{found[1]}.{found[2]}".lstrip("."), found[3]) if found else None


def depends_on(reason: str, key: str, varied: Collection[str]) -> bool:
    """Whether the reason that a key has no effect is another key, which varies within the plan."""
    words = reason.replace(".", " ").split()
    return any(other != key and other.rpartition(".")[2] in words for other in varied)


def is_plan_setting(path: str) -> bool:
    """Whether it sets a key of plans that exist, rather than saying which plans and families there are."""
    names = split_path(path)
    if len(names) < 3 or names[0] not in ("plans", "families"):
        return False
    return names[2] not in ("plans", FAMILY, SET_ASIDE, "product", "replaces")


def with_settings(
    keys: Mapping[str, Any], overrides: Mapping[str, Any], families: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """A copy of a resolved study's keys with each path set, in order.

    A value that is set holds for all of a plan's policies, in place of any that vary within the plan.
    """
    changed = with_overrides(keys, {})
    for path, value in overrides.items():
        names = split_path(path)
        plans = changed.get("plans")
        if len(names) > 2 and names[0] in ("plans", "families") and isinstance(plans, dict):
            _set_in_plans(changed, names, value, path, families)
        else:
            set_key(changed, path, value)
            if names[0] == "plans":
                varied = changed.get("variations", {})
                for name in names[1:] or list(varied):
                    varied.pop(name, None)
    return changed


def _set_in_plans(
    study: dict[str, Any], names: list[str], value: Any, path: str, families: Mapping[str, Sequence[str]]
) -> None:
    (section, name, *inner), plans = names, study["plans"]
    key = ".".join(inner[:-1] if inner[-1].isdigit() and len(inner) > 1 else inner)
    many = section == "families" or (is_pattern(name) and name not in plans)
    if key not in PLAN_KEYS:
        for count in range(1, len(inner)):
            meant, rest = ".".join([name, *inner[:count]]), ".".join(inner[count:])
            if rest in PLAN_KEYS and any(matches(meant, known) for known in plans):
                quoted = f'{section}."{meant}".{rest}'
                raise InputError(f"{path}: a plan code with a dot needs quotes, as in {quoted}.")
        if many:
            raise InputError(f"{path}: {unknown_key(key)}")
    chosen = _members(section, name, plans, families, path) if many else [name]
    taken = 0
    for code in chosen:
        before, varied = plans.get(code, {}), study.get("variations", {}).get(code, {})
        if not isinstance(before, dict) or (many and not _has_key(before, key, varied)):
            continue
        plan = with_overrides(before, {})
        if len(inner) > 1 and in_full(inner[0]) != inner[0] and isinstance(plan.get(inner[0]), str | int):
            plan[inner[0]] = {"table": plan[inner[0]]}
        off = value is False and key in PLAN_KEYS and PLAN_KEYS[key].is_switch
        try:
            set_key(plan, ".".join(map(json.dumps, inner)), None if off else value)
        except InputError:
            raise InputError(
                f"{path} cannot be set: plan {code} has no table or list item to hold {inner[-1]!r}."
            ) from None
        idle = filter(None, map(idle_key, faults_of_plan(plan) if many else ()))
        if any(own == key and not depends_on(reason, key, varied) for own, reason in idle):
            continue
        for other in [other for other in varied if overlap(key, other)]:
            if key != ".".join(inner):
                raise InputError(f"{path}: {key} varies within plan {code}. Set the whole list instead.")
            if not key.startswith(f"{other}."):
                del varied[other]
        plans[code], taken = plan, taken + 1
    if many and not taken:
        raise InputError(f"{path}: none of the plans {some_of(chosen)} has a use for {key}. Check the key.")


def _members(
    section: str, name: str, plans: Mapping[str, Any], families: Mapping[str, Sequence[str]], path: str
) -> list[str]:
    if section == "plans":
        chosen = [code for code in plans if matches(name, code)]
        if not chosen:
            raise InputError(f"{path}: no plan matches {name}. The study has: {some_of(list(plans))}.")
        return chosen
    named = [codes for family, codes in families.items() if matches(name.casefold(), family.casefold())]
    chosen = [code for code in plans if any(code in codes for codes in named)]
    if not chosen:
        known = some_of(list(families)) or "none"
        raise InputError(f"{path}: no plan is in a family {name}. The study's families are: {known}.")
    return chosen


def plans_named(
    names: Sequence[str], plans: Mapping[str, Any], families: Mapping[str, Sequence[str]], key: str
) -> list[str]:
    """The plans of some codes, patterns and families. Each name must fit a plan."""
    chosen = []
    for name in names:
        is_family = name not in plans and name.casefold() in map(str.casefold, families)
        chosen += _members("families" if is_family else "plans", name, plans, families, key)
    return list(dict.fromkeys(chosen))


def _has_key(plan: Mapping[str, Any], key: str, varied: Collection[str]) -> bool:
    """A key within a switch, such as the limit of a market value adjustment, does not turn the switch on."""
    keys = KEYS_OF_PRODUCT.get(str(plan.get("product")), {})
    table, _, rest = key.partition(".")
    is_off = plan.get(table) is None and table not in varied
    return key in keys and not (rest and keys[table].is_switch and is_off)
