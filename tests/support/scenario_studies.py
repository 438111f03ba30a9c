"""Small studies for the tests of scenarios, and the Treasury curve of 2025-12-31."""

from datetime import date
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from adequa.engine.curves import TREASURY_TENORS, ParCurve
from adequa.tasks.scenarios.catalogue import list_scenarios, rate_paths
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.scenarios import ScenariosSection

TENORS = np.array(TREASURY_TENORS)
CURVE = ParCurve(TENORS, np.array([3.67, 3.59, 3.48, 3.47, 3.55, 3.73, 3.94, 4.18, 4.79, 4.84]) / 100)


def study_with(scenarios, years=10, **tables):
    return SimpleNamespace(
        valuation_date=date(2025, 12, 31),
        scenarios=check_keys(ScenariosSection, scenarios, "study", Path.cwd()),
        projection=SimpleNamespace(years=years),
        sensitivities={k: SimpleNamespace(**v) for k, v in tables.get("sensitivities", {}).items()},
        criteria=SimpleNamespace(**tables.get("criteria", {"scenarios": None})),
        defaults=SimpleNamespace(**tables.get("defaults", {"scenarios": {}})),
        tax=SimpleNamespace(**tables.get("tax", {"rate": 0.21})),
    )


def stochastic_study(years=10, **keys):
    return study_with({"new_york": {"names": []}, "stochastic": keys}, years)


def all_paths(study, curve=CURVE):
    """Par yields [scenario, month, tenor] of every scenario."""
    return rate_paths(study, curve, list_scenarios(study, curve), 12 * study.projection.years).yields
