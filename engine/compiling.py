"""How kernels are compiled, and where the machine code is kept.

Kernels do not check their indices. With Numba's own setting NUMBA_BOUNDSCHECK=1 they are compiled in a
checked mode, in which an index outside an array, or outside the packs or rows of a table, is an IndexError.
"""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Fastmath would let results depend on the processor. The numpy error model drops the test for zero division.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    return _cached(function)


def lane_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that threads do not contend over the counts of shared arrays."""
    return _cached(function, _nrt=False)


def formula(function: Function) -> Function:
    """A named step of a lane kernel, compiled into its caller."""
    return cast(
        Function, numba.njit(**_OPTIONS, _nrt=False, forceinline=True, no_cpython_wrapper=True)(function)
    )


def pinned(compiled: Function) -> Function:
    """The same kernel, for a caller whose arguments keep their types from call to call.

    Numba takes ten times as long to recognise the types of nested tuples as to pass them, and holds the GIL
    meanwhile. So only the first call goes through that, and later ones go straight to the code that it chose.
    """
    dispatcher: Any = compiled
    chosen = None

    def call(*arguments: Any) -> Any:
        nonlocal chosen
        if chosen:
            return chosen(*arguments)
        result, versions = dispatcher(*arguments), list(dispatcher.overloads.values())
        chosen = versions[0].entry_point if len(versions) == 1 else dispatcher
        return result

    return cast(Function, call)


def _cached(function: Function, **options: bool) -> Function:
    # Numba looks only at a kernel's own file, so the folder is keyed on all the source that it can reach.
    # Nor does it tell checked code from unchecked, so each has its own folder.
    mode = "-checked" if numba.config.BOUNDSCHECK else ""
    folder = _cache_root() / f"{_source_hash(function.__module__)}{mode}"
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(**_OPTIONS, **options, cache=True)(function))
    finally:
        numba.config.CACHE_DIR = previous


def _cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home, "adequa", "kernels"))


@functools.cache
def _source(module: str) -> bytes:
    path = Path(__file__).parent.joinpath(*module.split(".")[2:]).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@functools.cache
def _source_hash(module: str) -> str:
    """A digest of an engine module and of every engine module that it imports, however indirectly."""
    reached, waiting = {module}, [module]
    while waiting:
        for name in re.findall(rb"^from (adequa\.engine[\w.]*) import", _source(waiting.pop()), re.MULTILINE):
            if name.decode() not in reached:
                reached.add(name.decode())
                waiting.append(name.decode())
    return hashlib.sha256(b"".join(_source(name) for name in sorted(reached))).hexdigest()[:16]
