"""Steps from one run to another, projecting at each step, so that the changes sum to the whole change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from adequa.engine.errors import InputError, RunError
from adequa.tasks.analysis.compare import between
from adequa.tasks.analysis.compare.between import ASSETS, CURVE, DATE, LIABILITIES, METHOD
from adequa.tasks.analysis.compare.carried_holdings import redated, repriced
from adequa.tasks.analysis.compare.differences import EXTRACTS, changed_curve, same_rows, settings
from adequa.tasks.analysis.past import PastRun
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import LEVEL, Scenario
from adequa.tasks.study.study import TOTAL, Study

FIRST_ENGINE, SECOND_ENGINE = "engine, first run", "engine, second run"
_NOT_PROJECTED = (
    *EXTRACTS,
    "name",
    "illustrative",
    "validation",
    "grouping",
    "sensitivities",
    "tables",
    "families",
    "set_aside",
)
_KEY = ["scenario", "segment"]


@dataclass(frozen=True, eq=False)
class Attribution:
    """`steps` has scenario, segment, step, before, change and after. A missing segment counts as 0."""

    steps: pd.DataFrame
    notes: list[str]


def attribute(first: PastRun, second: PastRun, measure: str) -> Attribution:
    """For every deterministic scenario that both runs finished, or else for level rates."""
    names = [name for name in second.deterministic if name in first.deterministic]
    walk = _Walk(
        first, second, [second.scenarios[name] for name in names] or [Scenario(LEVEL, "baseline")], measure
    )
    start, steps = walk.project(first.projector), []
    for step in between.STEPS:
        steps += walk.take(step)
    if not names:
        walk.notes.append(
            "The runs have no finished deterministic scenario in common, so both are taken at level rates."
        )
    else:
        stored = [walk.measured(run.stored("reserve_adequacy", names)) for run in (first, second)]
        projected = next((result for _, result in reversed(steps) if result is not None), start)
        if _differs(first, stored[0], start, walk.notes):
            steps.insert(0, (FIRST_ENGINE, start))
        if _differs(second, stored[1], projected, walk.notes):
            steps.append((SECOND_ENGINE, stored[1]))
        else:
            last = max((place for place, (_, result) in enumerate(steps) if result is not None), default=0)
            steps[last] = (steps[last][0], stored[1])
        start = stored[0]
    return Attribution(_table(start, steps), walk.notes)


def _differs(
    run: PastRun, stored: "pd.Series[float]", projected: "pd.Series[float]", notes: list[str]
) -> bool:
    """Whether the gap is more than rounding. It raises unless other engine code explains it."""
    gaps = (stored - projected).abs()
    scenario, segment = gaps.index[int(gaps.argmax())]
    if caveat := run.engine_caveat(gaps.max(), f"{stored.name} of {segment} in {scenario}"):
        notes.append(f"{caveat} That is shown as a step of its own. Today's engine projects all the others.")
    return caveat is not None


def _table(start: "pd.Series[float]", steps: Sequence[tuple[str, "pd.Series[float] | None"]]) -> pd.DataFrame:
    parts, before = [], start
    for step, result in steps:
        after = before if result is None else result
        parts.append(pd.DataFrame({"step": step, "before": before, "change": after - before, "after": after}))
        before = after
    return pd.concat(parts).loc[start.index].reset_index()


class _Walk:
    def __init__(self, first: PastRun, second: PastRun, scenarios: list[Scenario], measure: str):
        self._first, self._second, self._scenarios, self._measure = first, second, scenarios, measure
        segments = [*(second.study.segments | first.study.segments), TOTAL]
        self._rows = pd.MultiIndex.from_product([[one.name for one in scenarios], segments], names=_KEY)
        self._same_assets = same_rows(first.inputs.asset_cells, second.inputs.asset_cells)
        self._projector, self._keys, self._inputs = (
            first.projector,
            _projected_keys(first.study),
            first.inputs,
        )
        self._done: list[str] = []
        self._waiting: list[str] = []
        self.notes: list[str] = []

    def measured(self, adequacy: pd.DataFrame) -> "pd.Series[float]":
        return adequacy.set_index(_KEY)[self._measure].reindex(self._rows, fill_value=0.0)

    def project(self, projector: Projector) -> "pd.Series[float]":
        outcome = projector.run(self._scenarios, prove=self._measure == "additional_reserve")
        for name, fault in outcome.failures.items():
            raise RunError(f"Scenario {name} fails when projected. {fault}")
        return self.measured(outcome.tables["reserve_adequacy"])

    def take(self, step: str) -> list[tuple[str, "pd.Series[float] | None"]]:
        """The step's name and results, None if it changes nothing. One that cannot be projected waits."""
        self._done.append(step)
        study = between.study_between(self._first.study, self._second.study, self._done)
        before, keys = self._inputs, _projected_keys(study)
        self._inputs = self._inputs_after(step)
        if keys == self._keys and self._inputs is before and not (self._waiting and step == METHOD):
            return [] if step in (DATE, METHOD) else [(step, None)]
        self._keys, self._waiting = keys, [*self._waiting, step]
        projector = Projector(study, self._inputs)
        try:
            result = self.project(projector)
        except (InputError, RunError) as error:
            if step == METHOD:
                raise
            self.notes.append(
                f"The step to the new {step} cannot be projected alone, and joins the next. {error}"
            )
            return []
        name, self._waiting, self._projector = " and ".join(self._waiting), [], projector
        return [(name, result)]

    def _inputs_after(self, step: str) -> Inputs:
        """The same object if nothing changes."""
        now, new = self._inputs, self._second.inputs
        dates = self._first.study.valuation_date, self._second.study.valuation_date
        if step == DATE and dates[0] != dates[1]:
            return _with(now, asset_cells=redated(now.asset_cells, *dates))
        if step == CURVE and len(changed_curve(self._first, self._second)):
            # Where both runs state the same fair values, the curve is not allowed to move them.
            held = now.asset_cells
            held = held if self._same_assets else repriced(self._projector.model(), held, new.curve)
            return _with(now, curve=new.curve, asset_cells=held)
        if step == ASSETS and not same_rows(now.asset_cells, new.asset_cells):
            return _with(now, asset_cells=new.asset_cells, holdings=new.holdings)
        if step == LIABILITIES and not same_rows(now.cells, new.cells):
            return _with(now, cells=new.cells)
        return now


def _with(inputs: Inputs, **changes: Any) -> Inputs:
    """Unlike dataclasses.replace, this does not read the frames that are still on disk."""
    return Inputs(**(vars(inputs) | changes))


def _projected_keys(study: Study) -> dict[str, Any]:
    """The keys that a deterministic projection depends on, so that other changes make no step."""
    keys = {key: value for key, value in settings(study).items() if key not in _NOT_PROJECTED}
    keys["scenarios"] = {key: keys["scenarios"][key] for key in ("new_york", "custom")}
    return keys
