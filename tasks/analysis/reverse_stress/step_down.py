"""New York's step-down, from 11 NYCRR 95.10: a failing scenario's change in rates is cut until it passes.

The whole path is scaled, so that it keeps its shape while its largest change falls by 100 basis points at a
time. The scenario's floor is applied afterwards.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.scenarios.new_york import floors
from adequa.engine.scenarios.paths import RatePaths
from adequa.tasks.analysis.past import PastRun
from adequa.tasks.analysis.reverse_stress.stressed_paths import stressed_results
from adequa.tasks.scenarios.deterministic import deterministic_path, on_study_tenors
from adequa.tasks.study.scenarios import ScenariosSection
from adequa.tasks.study.study import TOTAL

_CUT = 0.01
_COLUMNS = {
    "scenario": "str",
    "segment": "str",
    "cut": "float64",
    "largest_shift": "float64",
    "pv_ending_surplus": "float64",
    "margin": "float64",
    "passes": "bool",
    "additional_reserve": "float64",
}


@dataclass(frozen=True, eq=False)
class _Rung:
    scenario: str
    cut: float
    largest_shift: float
    yields: Floats


def step_down(past: PastRun, results: pd.DataFrame) -> pd.DataFrame:
    """Rows of the table of that name, for each failure among the deterministic rows of reserve_adequacy."""
    study, failing = past.study, results[~results["passes"]] if len(results) else results
    curve, months = on_study_tenors(study.scenarios, past.inputs.curve), past.projector.model().test.months
    names = failing["scenario"].unique() if len(failing) else []
    rungs = [rung for name in names for rung in _rungs(study.scenarios, name, curve, months)]
    try:
        cut_results = _project(past, curve, rungs)
    except InputError:  # outside cash flows are given scenario by scenario, and none is for a cut path
        cut_results = _project(past, curve, [rung for rung in rungs if not rung.cut])
    rows, segments = [], [*study.segments, TOTAL]
    for failure in failing.to_dict("records"):
        place = segments.index(failure["segment"])
        for rung, present_values, margins in cut_results:
            if rung.scenario == failure["scenario"]:
                needed = np.nan if rung.cut else failure["additional_reserve"]
                figures = (present_values[place], margins[place], margins[place] >= 0, needed)
                rows.append((rung.scenario, failure["segment"], rung.cut, rung.largest_shift, *figures))
                if margins[place] >= 0:
                    break
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _project(past: PastRun, curve: ParCurve, rungs: list[_Rung]) -> list[tuple[_Rung, Floats, Floats]]:
    if not rungs:
        return []
    paths = RatePaths(curve.tenors, np.array([rung.yields for rung in rungs]))
    names = [f"{rung.scenario}, cut" if rung.cut else rung.scenario for rung in rungs]
    interim = [rung.scenario in past.study.interim_scenarios for rung in rungs]
    return list(zip(rungs, *stressed_results(past.projector.model(), paths, names, interim), strict=True))


def _rungs(section: ScenariosSection, name: str, curve: ParCurve, months: int) -> list[_Rung]:
    """The scenario as it is, and then with each cut, down to no change at all."""
    if name in section.custom:
        own = section.custom[name]
        floor = np.full_like(curve.yields, -np.inf if own.floor is None else own.floor)
        unfloored = section.model_copy(update={"custom": {name: own.model_copy(update={"floor": None})}})
    else:
        floor = floors(curve, section.new_york.floor)
        unfloored = section.model_copy(
            update={"new_york": section.new_york.model_copy(update={"floor": "none"})}
        )
    # The total change is that of the whole scenario, even if the projection ends before it is reached.
    moves = deterministic_path(unfloored, name, curve, max(months, 120)) - curve.yields
    largest = round(float(moves.flat[np.abs(moves).argmax()]), 10)
    rungs = [_Rung(name, 0.0, largest, deterministic_path(section, name, curve, months))]
    while rungs[-1].largest_shift:
        cut = min(round(len(rungs) * _CUT, 10), abs(largest))
        kept = 1 - cut / abs(largest)
        yields = np.maximum(curve.yields + kept * moves[: months + 1], floor)
        rungs.append(_Rung(name, cut, round(kept * largest, 10) + 0.0, yields))
    return rungs
