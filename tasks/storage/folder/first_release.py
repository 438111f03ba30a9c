"""What a run of the first release leaves unsaid: its defaults, and what its words meant.

Later runs carry their own defaults.
"""

import functools
import json
import tomllib
from importlib.resources import files
from typing import Any

_DATA = files("adequa.data") / "releases" / "1"


@functools.cache
def defaults() -> dict[str, dict[str, Any]]:
    """The release's own, and for keys that came later, the values that do what it did."""
    found: dict[str, dict[str, Any]] = json.loads((_DATA / "defaults.json").read_text(encoding="utf-8"))
    for section, keys in _meanings()["defaults"].items():
        found[section] = found.get(section, {}) | keys
    return found


def in_todays_words(keys: Any, above: str = "") -> Any:
    """The stated keys, with each word that has since changed its meaning replaced by the one that has it.

    A key is known by the end of its dotted path, so that it is found in a sensitivity's `set` too.
    """
    if isinstance(keys, dict):
        return {name: in_todays_words(inner, f"{above}.{name}") for name, inner in keys.items()}
    for key, words in _meanings()["words"].items():
        if isinstance(keys, str) and above.replace('"', "").endswith(f".{key}"):
            return words.get(keys, keys)
    return keys


@functools.cache
def _meanings() -> dict[str, Any]:
    return tomllib.loads((_DATA / "meanings.toml").read_text(encoding="utf-8"))
