"""The reverse stress test: how far rates, lapses and defaults can move before the reserves fail."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError
from adequa.engine.lanes import WIDTH
from adequa.engine.scenarios.paths import RatePaths
from adequa.tasks.analysis.past import PastRun
from adequa.tasks.analysis.reverse_stress.search import FOUND, Crossing, Search
from adequa.tasks.analysis.reverse_stress.stressed_paths import deciding_places, stressed_results
from adequa.tasks.analysis.reverse_stress.wording import NOT_TESTED
from adequa.tasks.model.company import build_model
from adequa.tasks.scenarios.catalogue import LEVEL, Scenario, rate_paths
from adequa.tasks.scenarios.deterministic import on_study_tenors
from adequa.tasks.storage.folder.frozen import require_scenarios
from adequa.tasks.study.study import TOTAL

# A margin within this share of a segment's reserve counts as zero.
_NEAR_ZERO = 1e-7
_POPS = np.concatenate([np.arange(1, 23) / 400, np.arange(12, 21) / 200])


@dataclass(frozen=True)
class _Multiple:
    """A key of [multipliers], and the factors on it that are tried first, mildest first."""

    key: str
    grid: tuple[float, ...]

    @property
    def direction(self) -> float:
        return float(np.sign(self.grid[0] - 1))


_MULTIPLES = {
    "lapse_multiple": _Multiple("lapse", (1.25, 1.5, 2.0, 3.0, 5.0)),
    "low_lapse_multiple": _Multiple("lapse", (0.5, 0.0)),
    "default_multiple": _Multiple("defaults", (2.0, 5.0, 20.0)),
}
# A pop is tested at every year-end if the criteria ask that of New York's own.
_POP_SCENARIOS = {"pop_up": {"ny4"}, "pop_down": {"ny7", "ny7m"}}


def breaking_points(past: PastRun, scenarios: Sequence[str] = ()) -> pd.DataFrame:
    """Rows of the table of that name. Multiples apply to the scenarios named, or to those that count."""
    test = _StressTest(past, scenarios)
    rows = [row for stress in _POP_SCENARIOS for row in test.pop(stress)]
    rows += [row for stress in _MULTIPLES for row in test.multiple(stress)]
    table = pd.DataFrame(sorted(rows, key=lambda row: test.segments.index(row["segment"])))
    return table.astype(dict.fromkeys(("breaking_point", "base_margin", "margin", "passes_again_at"), float))


def tested_scenarios(past: PastRun, named: Sequence[str] = ()) -> list[Scenario]:
    """Those named, or those that count towards the verdict, or failing both the level scenario."""
    require_scenarios(past.folder, named)
    for name in named:
        if name not in past.deterministic:
            raise InputError(
                f"--scenario {name}: multiples apply to the deterministic scenarios without sensitivities. "
                f"The run has: {', '.join(past.deterministic) or 'none'}."
            )
    chosen = [past.scenarios[name] for name in dict.fromkeys(named)]
    counted = [scenario for scenario in past.scenarios.values() if scenario.in_verdict]
    return chosen or counted or [Scenario(LEVEL, "baseline")]


class _StressTest:
    def __init__(self, past: PastRun, named: Sequence[str]):
        self._past, self._study, self._model = past, past.study, past.projector.model()
        self.segments = [*past.study.segments, TOTAL]
        self._scenarios = tested_scenarios(past, named)
        must_pass = None if named else past.study.criteria.must_pass
        self._needed = min(must_pass or len(self._scenarios), len(self._scenarios))
        self._months = self._model.test.months
        self._deciding = deciding_places(self._model)
        reserves = np.abs([segment.opening_reserve for segment in self._model.company.segments])
        self._tolerances = np.maximum(_NEAR_ZERO * np.append(reserves, reserves.sum()), 0.005)
        if len(self._deciding) > 1:
            self._tolerances[-1] = self._tolerances.min()

    def pop(self, stress: str) -> list[dict[str, Any]]:
        """An immediate and lasting move of the whole curve. No yield is pushed below zero."""
        curve = on_study_tenors(self._study.scenarios, self._past.inputs.curve)
        sign, floor = (1.0 if stress == "pop_up" else -1.0), np.minimum(curve.yields, 0.0)
        interim = bool(_POP_SCENARIOS[stress] & set(self._study.interim_scenarios))
        name = "ny4, resized" if sign > 0 else "ny7, resized"
        reach = _POPS[-1] if sign > 0 else max(float(curve.yields.max()), 0.0)

        def margins_at(sizes: Floats) -> Floats:
            moved = np.maximum(curve.yields + sign * sizes[:, None], floor)
            paths = RatePaths(curve.tenors, np.repeat(moved[:, None], self._months + 1, axis=1))
            margins = stressed_results(self._model, paths, [name] * len(sizes), [interim] * len(sizes))[1]
            return np.column_stack(
                [margins[:, : len(self.segments) - 1], margins[:, self._deciding].min(axis=1)]
            )

        try:
            crossings = Search(margins_at, self._tolerances, WIDTH).crossings([*_POPS[reach > _POPS], reach])
        except InputError:  # outside cash flows are given scenario by scenario, and none is for this path
            crossings = [Crossing(NOT_TESTED, reach, np.nan, np.nan)] * len(self.segments)
        return [
            _row(segment, stress, "level", crossing, 0.0, sign, reach)
            for segment, crossing in zip(self.segments, crossings, strict=True)
        ]

    def multiple(self, stress: str) -> list[dict[str, Any]]:
        rule, deciding = _MULTIPLES[stress], dict[float, Ints]()

        def margins_at(sizes: Floats) -> Floats:
            judged = [self._judge(rule.key, 1 + rule.direction * size) for size in sizes]
            deciding.update({size: lanes for size, (_, lanes) in zip(sizes.tolist(), judged, strict=True)})
            return np.array([margins for margins, _ in judged])

        grid = [abs(factor - 1) for factor in rule.grid]
        rows = []
        for place, crossing in enumerate(Search(margins_at, self._tolerances).crossings(grid)):
            lane = deciding[crossing.size if crossing.base_margin >= 0 else 0.0][place]
            scenario = self._scenarios[lane].name
            rows.append(_row(self.segments[place], stress, scenario, crossing, 1.0, rule.direction, grid[-1]))
        return rows

    def _judge(self, key: str, factor: float) -> tuple[Floats, Ints]:
        """Each segment's margin and its lane, in the worst of the scenarios that must pass."""
        study, model = self._study, self._model
        if factor != 1:
            stated = getattr(study.multipliers, key)
            changed = study.multipliers.model_copy(update={key: stated * factor})
            model = build_model(
                study.model_copy(update={"multipliers": changed}), self._past.inputs, base=model
            )
        names = [scenario.path for scenario in self._scenarios]
        paths = rate_paths(study, self._past.inputs.curve, self._scenarios, self._months)
        by_lane = stressed_results(model, paths, names, [name in study.interim_scenarios for name in names])[
            1
        ]
        lanes = np.argsort(-by_lane, axis=0, kind="stable")[self._needed - 1]
        margins = by_lane[lanes, np.arange(len(lanes))]
        shown = [*range(len(self.segments) - 1), self._deciding[int(margins[self._deciding].argmin())]]
        return margins[shown], lanes[shown]


def _row(
    segment: str, stress: str, scenario: str, crossing: Crossing, origin: float, sign: float, reach: float
) -> dict[str, Any]:
    again = crossing.passes_again_at
    return {
        "segment": segment,
        "stress": stress,
        "scenario": scenario,
        "outcome": crossing.outcome,
        "breaking_point": origin + sign * crossing.size if crossing.outcome == FOUND else None,
        "searched_to": origin + sign * reach,
        "base_margin": crossing.base_margin,
        "margin": crossing.margin,
        "jumps": crossing.jumps,
        "passes_again_at": None if again is None else origin + sign * again,
    }
