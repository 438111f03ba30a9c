"""What a run's results depend on besides its study: files, seeds, code and libraries."""

import functools
import hashlib
import platform
from collections.abc import Iterator, Mapping, Set
from importlib import metadata
from importlib.resources import files
from pathlib import Path
from typing import Any

from adequa.tasks.storage.folder.checksums import file_hash as file_hash

_LIBRARIES = ("numba", "numpy", "pandas", "scipy")
# All the rest of these packages can change a stored number. A fix to these parts need not stop a rerun.
_PACKAGES = {
    "adequa.engine": {"pricing"},
    "adequa.data": {"cases", "sample"},
    "adequa.tasks": {"analysis", "examples", "methods", "output", "report", "stages", "storage"},
}

Key = tuple[str | int, ...]


def versions() -> dict[str, str]:
    installed = {name: metadata.version(name) for name in ("adequa", *_LIBRARIES)}
    return installed | {"python": platform.python_version()}


@functools.cache
def code_hash() -> str:
    """A digest of the code, reference tables and numerical libraries that compute results."""
    return _digest(_PACKAGES, (".py", ".csv", ".toml"), repr([metadata.version(name) for name in _LIBRARIES]))


@functools.cache
def report_code_hash() -> str:
    """A digest of all the code that a report's words and figures can depend on."""
    everything: dict[str, Set[str]] = {"adequa.tasks": {"examples", "methods"}, "adequa.sql": set()}
    return _digest(everything, (".py", ".sql", ".html", ".css"), code_hash())


def _digest(packages: Mapping[str, Set[str]], endings: tuple[str, ...], start: str) -> str:
    digest = hashlib.sha256(start.encode())
    for package, left_out in packages.items():
        root = Path(str(files(package)))
        names = [path.relative_to(root) for path in root.rglob("[!.]*") if path.suffix in endings]
        for name in sorted(name.as_posix() for name in names if name.parts[0] not in left_out):
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def leaves(keys: Any, above: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every value in nested tables and lists, with the way to it."""
    if isinstance(keys, Mapping | list | tuple):
        for name, value in keys.items() if isinstance(keys, Mapping) else enumerate(keys):
            yield from leaves(value, (*above, name))
    else:
        yield above, keys


def dotted(key: Key) -> str:
    return ".".join(str(name + 1) if isinstance(name, int) else name for name in key)


def seeds(keys: Mapping[str, Any]) -> dict[str, int]:
    return {dotted(key): value for key, value in leaves(keys) if str(key[-1]).endswith("seed")}
