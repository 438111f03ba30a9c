"""Contracts of lifelib's US library, projected by the production engine. Each module has its `figures`."""

import importlib
import pkgutil

from adequa.tasks.examples.reproduce.figure import Figure


def figures() -> list[Figure]:
    modules = [
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    return [figure for module in modules if hasattr(module, "figures") for figure in module.figures()]
