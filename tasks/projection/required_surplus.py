"""Required surplus: the measures of each stochastic set, by segment and in total."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from adequa.engine.risk import tail
from adequa.engine.risk.c3_measures import (
    PHASE_1,
    PHASE_1_LEVEL,
    PRESCRIBED_COUNTS,
    Measure,
    combined_estimates,
    prescribed_phase_1,
)
from adequa.tasks.projection.solvency import capital_table
from adequa.tasks.scenarios.catalogue import LEVEL, RISKS

if TYPE_CHECKING:
    from adequa.tasks.study.study import Study

DEFAULT_MEASURES = (
    *(f"percentile_{level}" for level in (50, 90, 95, 99)),
    *(f"cte_{level}" for level in (70, 90, 95, 98)),
    PHASE_1,
)
_DEFICIENCY = "greatest_pv_deficiency"
_COLUMNS = {"scenario_set": str, "segment": str, "measure": str, "amount": float, "standard_error": float}
_COLUMNS |= {"unit": str, "scenarios": int, "indicative": bool}
# With fewer results than this beyond a level, its standard error is itself uncertain by a quarter or more.
_THIN_TAIL = 10
_PHASE_1_NOTE = (
    "phase_1 is indicative. It takes this run's scenarios as equally likely, and applies the C-3 Phase I "
    "weights to their 92nd to 98th percentiles. A filing needs the NAIC's own scenarios, with assets equal "
    "to reserves."
)
_PRESCRIBED_NOTE = (
    "phase_1 follows the rule for the NAIC's {count} scenarios. It is indicative, as it rests on this run's "
    "starting assets and is not held to half of the factor amount."
)
_SEVERE_NOTE = (
    "The NAIC's scenarios are chosen for their severity, so the mean, percentiles, CTEs and probabilities of "
    "this set overstate those of a random one."
)
_UNDECLARED_NOTE = (
    "The Phase I rule for {count} scenarios fits only the NAIC's own. If these are they, import them and set "
    "scenarios.stochastic.naic_phase_1 = true."
)
_INTERACTION_NOTE = (
    "The interaction is joint less c3 less c1, with the level scenario's deficiency, which is in all three, "
    "added back. Below zero, the two risks need less together than apart."
)


def required_surplus(
    study: "Study", results: pd.DataFrame, solvency: pd.DataFrame | None = None
) -> dict[str, pd.DataFrame]:
    """The tables of a complete run, from its reserve_adequacy rows joined to the catalogue."""
    base = results[results["basis"] == "base"]
    # Less than half a cent is rounding, not a deficiency.
    base = base.assign(**{_DEFICIENCY: base[_DEFICIENCY].mask(base[_DEFICIENCY] < 0.005, 0.0)})
    trials = base[~base["deterministic"].astype(bool)]
    asked = [Measure(name) for name in dict.fromkeys(["mean", *(study.scenarios.capital.measures or ())])]
    if study.scenarios.capital.measures is None:
        asked += map(Measure, DEFAULT_MEASURES)
    prescribed = study.scenarios.stochastic.naic_phase_1
    rows: list[tuple[Any, ...]] = []
    notes: list[tuple[str, str]] = []
    for name in trials["scenario_set"].unique():
        one_set = trials[trials["scenario_set"] == name]
        count = one_set["scenario"].nunique()
        # Phase I keeps expected defaults, so it is a measure of the c3 set alone.
        wanted = [measure for measure in asked if measure.name != PHASE_1 or name == "c3"]
        measures = [measure for measure in wanted if _supported(measure, count, prescribed)]
        rows += _measured(name, one_set, measures, prescribed)
        notes += [(name, note) for note in _notes(study, name, count, wanted, measures)]
        if Measure(PHASE_1) in measures and (note := _cut_short(one_set)):
            notes.append((name, note))
    if set(RISKS) <= set(trials["scenario_set"]):
        rows += _interaction(base, asked)
        notes.append(("interaction", _INTERACTION_NOTE))
    tables = {
        "required_surplus": pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS),
        "required_surplus_notes": pd.DataFrame(notes, columns=["scenario_set", "note"], dtype=str),
    }
    if solvency is not None and len(solvency):
        tables["capital_table"] = capital_table(solvency, trials)
    return tables


def _cut_short(one_set: pd.DataFrame) -> str | None:
    """Phase I scores book surplus up to the horizon, so it misses what the run-off loses."""
    totals = one_set[one_set["segment"] == "total"]
    if "reserve_left" not in totals:
        return None
    left, later_loss = totals["reserve_left"].mean(), (totals["pv_wound_up"] - totals["pv_run_off"]).max()
    if not left >= 0.5:
        return None
    loses = f", and running them off loses up to {later_loss:,.0f} in present value" * bool(later_loss >= 0.5)
    return (
        f"phase_1 reads book surplus only up to the horizon. Reserves of {left:,.0f} remain then on average"
        f'{loses}. For it to cover them, set projection.years = "run_off".'
    )


def _supported(measure: Measure, count: int, prescribed: bool) -> bool:
    return (
        measure.name == "mean" or count >= measure.results_needed or (prescribed and measure.name == PHASE_1)
    )


def _measured(
    name: str, one_set: pd.DataFrame, measures: list[Measure], prescribed: bool
) -> Iterator[tuple[Any, ...]]:
    for segment in one_set["segment"].unique():
        results = _in_order(one_set, segment)
        count, deficiency = len(results), results[_DEFICIENCY].to_numpy(dtype=float)
        for measure in measures:
            phase_1 = measure.name == PHASE_1
            losses = results["c3_score"].to_numpy(dtype=float) if phase_1 else deficiency
            estimate = prescribed_phase_1(losses) if phase_1 and prescribed else measure.estimate(losses)
            yield name, segment, measure.name, *estimate, "currency", count, phase_1
        ruin = tail.mean_estimate(deficiency > 0)
        yield name, segment, "probability_of_ruin", *ruin, "probability", count, False


def _interaction(base: pd.DataFrame, asked: list[Measure]) -> Iterator[tuple[Any, ...]]:
    level = base[base["scenario"] == LEVEL]
    sets = [base[base["scenario_set"] == risk] for risk in ("joint", "c3", "c1")]
    for segment, neither in zip(level["segment"], level[_DEFICIENCY], strict=True):
        losses = np.array([_in_order(one_set, segment)[_DEFICIENCY] for one_set in sets], dtype=float)
        count = losses.shape[1]
        measures = [measure for measure in asked if measure.name != PHASE_1 and measure.supported_by(count)]
        estimates = combined_estimates(measures, losses, np.array([1.0, -1.0, -1.0]))
        for measure, (amount, error) in zip(measures, estimates, strict=True):
            yield "interaction", segment, measure.name, amount + neither, error, "currency", count, False


def _in_order(one_set: pd.DataFrame, segment: str) -> pd.DataFrame:
    """Names end in the scenario's number, so this order pairs the scenarios of different sets."""
    return one_set[one_set["segment"] == segment].sort_values("scenario")


def _notes(
    study: "Study", name: str, count: int, wanted: list[Measure], kept: list[Measure]
) -> Iterator[str]:
    if left_out := [f"{m.name} (needs {m.results_needed:,})" for m in wanted if m not in kept]:
        yield f"{count:,} scenarios are too few for {', '.join(left_out)}, so these are left out."
    keys = study.scenarios.stochastic
    levels = {m.name: PHASE_1_LEVEL if m.name == PHASE_1 and not keys.naic_phase_1 else m.level for m in kept}
    if thin := [m for m, level in levels.items() if level and round(count * (1 - level), 6) < _THIN_TAIL]:
        yield f"Fewer than {_THIN_TAIL} scenarios lie beyond {', '.join(thin)}, so their errors are rough."
    if PHASE_1 in levels:
        yield _PRESCRIBED_NOTE.format(count=count) if keys.naic_phase_1 else _PHASE_1_NOTE
    if Measure(PHASE_1) in wanted and count in PRESCRIBED_COUNTS and not keys.naic_phase_1:
        yield _UNDECLARED_NOTE.format(count=count)
    if keys.naic_phase_1 and name in ("c3", "joint"):
        yield _SEVERE_NOTE
    if study.follows_index and study.equity.random and name in ("c3", "joint"):
        yield "The equity index is random in this set, so its amounts cover equity risk as well."
    if keys.subset_of and name in ("c3", "joint"):
        yield "The errors are those of independent paths. A representative subset usually does better."
