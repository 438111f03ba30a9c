"""Small studies for the tests of scenarios, and the Treasury curve of 2025-12-31."""

from pathlib import Path

import numpy as np

from adequa.engine.curves import TREASURY_TENORS, ParCurve
from adequa.tasks.scenarios.catalogue import list_scenarios, rate_paths
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.study import Study

TENORS = np.array(TREASURY_TENORS)
CURVE = ParCurve(TENORS, np.array([3.67, 3.59, 3.48, 3.47, 3.55, 3.73, 3.94, 4.18, 4.79, 4.84]) / 100)


def study_with(scenarios, years=10, **tables):
    keys = {
        "valuation_date": "2025-12-31",
        "curve": {
            "rates": {str(tenor): rate for tenor, rate in zip(TENORS, CURVE.yields.tolist(), strict=True)}
        },
        # Most of these studies are never projected, and any file will do for them.
        "plans": {"block": {"product": "cash_flows", "file": __file__}},
        "scenarios": scenarios,
        "projection": {"years": years} | tables.pop("projection", {}),
    }
    return check_keys(Study, keys | tables, "study", Path.cwd())


def stochastic_study(years=10, **keys):
    return study_with({"new_york": {"names": []}, "stochastic": keys}, years)


def all_paths(study, curve=CURVE):
    """Par yields [scenario, month, tenor] of every scenario."""
    return rate_paths(study, curve, list_scenarios(study, curve), 12 * study.projection.years).yields
