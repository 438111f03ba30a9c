"""Remembers, outside any results folder, the runs that this user started and that have no frozen inputs yet.

Finishing such a run reads the study that its request names, with every file, database and variable of the
environment that the study names in turn. A request in a folder from someone else must not ask that.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_in_this_process: set[str] = set()


def remember(request: Mapping[str, Any]) -> None:
    path = _note_of(request)
    _in_this_process.add(path.name)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def forget(request: Mapping[str, Any]) -> None:
    with suppress(OSError):
        _note_of(request).unlink()


def is_own(request: Mapping[str, Any]) -> bool:
    path = _note_of(request)
    return path.name in _in_this_process or os.path.exists(path)


def _note_of(request: Mapping[str, Any]) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(cache, "adequa", "requests", hashlib.sha256(json.dumps(request).encode()).hexdigest())
