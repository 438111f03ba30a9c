"""The fixed indexed annuity of lifelib's US library, with and without its lifetime withdrawal rider."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.errors import RunError
from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.inputs.assumptions.opening import open_study
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios

_FOLDER = Path(str(files("adequa.data") / "cases" / "lifelib_indexed"))
_CENT = 0.01
_LEVELS = np.array(
    """1000 1120 1030.4 1184.96 1220.5088 1489.0207 1414.5697 1541.881 1649.8127 1946.779 1713.1655 1901.6137
    2015.7105 2297.91 2343.8682 2273.5522 2728.2626 2946.5236 3093.8498 3588.8658 3624.7545
    3624.7545""".split(),  # noqa: SIM905
    dtype=float,
)
# Each path: its points, their years in force, the index's growth by year, and the move in the MVA's yield.
_PATHS = (
    ("1 3 7", 7, [0.09, 0.0], {"1": 0.005}),
    ("2", 0, [0.0] * 7 + [0.09, 0.0], {"7": 0.0, "8": 0.005}),
    ("4 5 6 8 9", 0, (_LEVELS[1:] / _LEVELS[:-1] - 1).tolist(), {"1": 0.0, "2": 0.01}),
)


def amounts_of_one_policy() -> pd.DataFrame:
    """By point and policy year, each amount at the anniversary that ends the year."""
    found = []
    for points, years_in_force, growth, shifts in _PATHS:
        keys = {"equity.paths": ["lifelib"], "equity.custom.lifelib.growth": growth}
        study = open_study(
            _FOLDER / "specimen.toml", keys | {"scenarios.custom.lifelib.shifts": {"0": 0.0} | shifts}
        )
        inputs = extract_inputs(study)
        outcome = Projector(study, inputs).run(list_scenarios(study, inputs.curve), prove=False)
        if outcome.failures:
            raise RunError(" ".join(outcome.failures.values()))
        for point in points.split():
            years = outcome.tables["plan_projection"].query("plan == @point").set_index("year")
            before, after = years["policies"].shift(), years["policies"].where(years["policies"] > 0)
            amounts = (
                years[["account_value", "benefit_base", "minimum_value"]]
                .div(after, axis=0)
                .assign(
                    rider_fee=years["rider_fees"] / before,
                    income=years["annuity_benefits"] / before,
                    surrender_value=(years["surrender_benefits"] / (before - after)).fillna(0.0),
                    point=int(point),
                    year=years.index + years_in_force,
                )
            )
            found.append(amounts[1:])
    return pd.concat(found).set_index(["point", "year"])


def figures() -> list[Figure]:
    computed = amounts_of_one_policy()
    published = pd.read_csv(_FOLDER / "published.csv").melt(["point", "year"]).dropna()
    return [
        Figure(
            f"Indexed annuity, point {point}, year {year}: {name.replace('_', ' ')}",
            amount,
            float(computed[name][point, year]),
            _CENT,
        )
        for point, year, name, amount in published.sort_values(["point", "year"], kind="stable").to_numpy()
    ]
