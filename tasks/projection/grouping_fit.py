"""The fit report: the same scenarios projected policy by policy and from the cells."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from adequa.engine.errors import RunError
from adequa.tasks.inputs.prepared import Inputs, own_cells
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import Scenario
from adequa.tasks.study.study import Study

LEVEL_RISING_FALLING = ("ny1", "ny2", "ny5")
_DIRECTIONS = dict(zip(LEVEL_RISING_FALLING, ("level", "rising", "falling"), strict=True))
_MEASURES = ["pv_ending_surplus", "pv_profits", "worst_surplus"]
_TOTAL = "total"


def fit_report(study: Study, inputs: Inputs, paths: Sequence[str] = LEVEL_RISING_FALLING) -> pd.DataFrame:
    """One row for each scenario, segment and measure. Grouped bonds are compared one by one too."""
    scenarios = [Scenario(path, "new_york", path=path) for path in paths]
    one_by_one = replace(inputs, cells=own_cells(inputs.policies), asset_cells=own_cells(inputs.holdings))
    seriatim, reserves = _results(study, one_by_one, scenarios)
    grouped, _ = _results(study, inputs, scenarios)
    fit = pd.DataFrame({"policy_by_policy": seriatim, "cells": grouped}).reset_index()
    difference = fit["cells"] - fit["policy_by_policy"]
    reserve = fit["segment"].map(reserves.where(reserves > 0))
    fit.insert(1, "rates", fit["scenario"].map(_DIRECTIONS))
    return fit.assign(difference=difference, share_of_reserve=difference / reserve)


def _results(
    study: Study, inputs: Inputs, scenarios: list[Scenario]
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """The measures by scenario and segment, and the starting reserve of each segment."""
    outcome = Projector(study, inputs).run(scenarios, prove=False)
    if outcome.failures:
        failures = "; ".join(f"{name}: {message}" for name, message in outcome.failures.items())
        raise RunError(f"The fit report could not be made. {failures}")
    projection = outcome.tables["projection"]
    start = projection[(projection["year"] == 0) & (projection["scenario"] == scenarios[0].name)]
    reserves = start.set_index("segment")["reserve"]
    reserves[_TOTAL] = reserves.sum()
    adequacy = outcome.tables["reserve_adequacy"].set_index(["scenario", "segment"])[_MEASURES]
    return pd.Series(adequacy.rename_axis(columns="measure").stack()), reserves
