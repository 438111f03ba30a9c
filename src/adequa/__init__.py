"""Asset adequacy analysis for life insurers.

The names here are the public Python API. Each is imported when first used, so that commands start quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from adequa.api import Run, open_run, query, rerun, run
    from adequa.engine.errors import InputError, RunError
    from adequa.tasks.methods.lapse_study.study import LapseStudy, lapse_study
    from adequa.tasks.methods.profit_test.results import ProfitTest, profit_test

__all__ = [
    "InputError",
    "LapseStudy",
    "ProfitTest",
    "Run",
    "RunError",
    "lapse_study",
    "open_run",
    "profit_test",
    "query",
    "rerun",
    "run",
]

_HOMES = {
    "InputError": "engine.errors",
    "RunError": "engine.errors",
    "LapseStudy": "tasks.methods.lapse_study.study",
    "lapse_study": "tasks.methods.lapse_study.study",
    "ProfitTest": "tasks.methods.profit_test.results",
    "profit_test": "tasks.methods.profit_test.results",
}


def _public(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'adequa' has no attribute {name!r}")
    return getattr(importlib.import_module(f"adequa.{_HOMES.get(name, 'api')}"), name)


if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name
    __getattr__ = _public


def __dir__() -> list[str]:
    return __all__
