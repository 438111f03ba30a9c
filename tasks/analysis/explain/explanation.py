"""One scenario of a past run, projected again step by step and tied to the stored results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adequa.engine.adequacy import AdequacyTest, Results
from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.projection import Batch
from adequa.engine.trace import Trace, by_year, trace
from adequa.tasks.analysis.explain import step_tables
from adequa.tasks.analysis.explain.traced_guarantees import NOTE, GuaranteeWatch
from adequa.tasks.analysis.explain.traced_holdings import follow_holding
from adequa.tasks.analysis.explain.traced_policies import Followed, follow_cell, follow_plan, follow_policy
from adequa.tasks.analysis.past import ROUNDING, PastRun
from adequa.tasks.model.company import Model
from adequa.tasks.projection.frames import projection_frame, yields_at
from adequa.tasks.storage.folder.frozen import require_scenarios
from adequa.tasks.study.study import TOTAL

TENORS = {
    "treasury_3m": 0.25,
    "treasury_1y": 1.0,
    "treasury_5y": 5.0,
    "treasury_10y": 10.0,
    "treasury_30y": 30.0,
}
_RATES = ["earned_rate", "credited_rate", "market_rate", "lapse_rate", "discount_factor"]


@dataclass(frozen=True)
class Focus:
    """What to narrow to: perhaps a segment, and at most one of the rest."""

    segment: str | None = None
    plan: str | None = None
    cell: int | None = None
    policy: str | None = None
    holding: str | None = None

    def __post_init__(self) -> None:
        if len(self.parts) > 1:
            raise InputError(f"Give only one of {' and '.join(f'--{name}' for name in self.parts)}.")

    @property
    def parts(self) -> dict[str, str | int]:
        return {name: value for name, value in vars(self).items() if name != "segment" and value is not None}

    @property
    def kind(self) -> str:
        return next(iter(self.parts), "segment")


@dataclass(frozen=True, eq=False)
class Explanation:
    """`ties` is None if there is no stored result to tie to. Only segments have an `ending`."""

    run_id: str
    scenario: str
    kind: str
    subject: str
    segments: list[str]
    ties: bool | None
    notes: list[str]
    records: pd.DataFrame
    steps: pd.DataFrame
    ending: pd.DataFrame
    tie: pd.DataFrame


def explain(past: PastRun, name: str | None, focus: Focus) -> Explanation:
    """Without a name, the scenario is the run's first, which is usually the level one."""
    name = next(iter(past.scenarios)) if name is None else name
    require_scenarios(past.folder, [name])
    scenario = past.scenarios[name]
    model, batch = past.projector.model(scenario), past.projector.batch([scenario])
    segments, places = list(model.study.segments), _places(model, focus.segment)
    followed = _follow(past, model, focus, scenario.trial is not None, places)
    watch = GuaranteeWatch(model.study, followed) if followed else None
    with np.errstate(all="ignore"):
        traced = trace(model.company, batch, watch.parts if watch else ())
        test = model.test if scenario.deterministic else AdequacyTest(model.company)
        results = test.run(batch, [False])
    tie, ties, notes = _tie(past, name, model, traced, results)
    steps, ending = _calendar(model, batch), pd.DataFrame(columns=["item", "amount"])
    if followed:
        places = sorted({part.segment for part in followed.parts})
        lines = followed.total(traced.parts)
        figures = (
            step_tables.holding_steps(lines)
            if focus.kind == "holding"
            else step_tables.policy_steps(lines, traced.lines[places])
        )
        notes += followed.notes + ([_shares_held(model, places)] if focus.kind == "holding" else [])
        if watch and (balances := watch.balances(len(figures))) is not None:
            figures, notes = figures.assign(guarantee_balance=balances), [*notes, NOTE]
    else:
        chosen = [model.company.segments[place] for place in places]
        opening = sum(segment.opening_assets - segment.opening_liabilities for segment in chosen)
        figures = step_tables.segment_steps(traced.lines[places], opening)
        ending = step_tables.ending(model.company, traced.lines, results, places)
    shown = [segments[place] for place in places]
    whole = f"segment {shown[0]}" if len(shown) == 1 else "all segments"
    return Explanation(
        past.run_id,
        name,
        focus.kind,
        f"{focus.kind} {focus.parts[focus.kind]}" if followed else whole,
        shown,
        ties,
        notes,
        followed.records.dropna(axis=1, how="all") if followed else pd.DataFrame(),
        pd.concat([steps, figures], axis=1),
        ending,
        tie[tie["segment"].isin(shown)].reset_index(drop=True),
    )


def _places(model: Model, segment: str | None) -> list[int]:
    segments = list(model.study.segments)
    if segment in (None, TOTAL):
        return list(range(len(segments)))
    if segment not in segments:
        raise InputError(f"The run has no segment {segment!r}. It has: {', '.join(segments)}.")
    return [segments.index(segment)]


def _follow(past: PastRun, model: Model, focus: Focus, trial: bool, places: list[int]) -> Followed | None:
    if focus.plan is not None:
        followed = follow_plan(model, focus.plan)
    elif focus.cell is not None:
        followed = follow_cell(model, past.inputs, focus.cell)
    elif focus.policy is not None:
        followed = follow_policy(model, past.inputs, focus.policy)
    elif focus.holding is not None:
        followed = follow_holding(model, past.inputs, focus.holding, trial)
    else:
        return None
    kept = [order for order, part in enumerate(followed.parts) if part.segment in places]
    if not kept:
        raise InputError(f"That {focus.kind} is not in segment {focus.segment}. Leave out --segment.")
    parts, weights = (
        [followed.parts[order] for order in kept],
        [followed.weights[order] for order in kept],
    )
    return Followed(parts, weights, followed.records, followed.notes)


def _shares_held(model: Model, places: list[int]) -> str:
    segments = [model.company.segments[place] for place in places]
    shares = ", ".join(f"{segment.name} {segment.whole_share:.2%}" for segment in segments)
    return f"Shown is the share of the holding that the model starts with: {shares}."


def _calendar(model: Model, batch: Batch) -> pd.DataFrame:
    """Each step's end and its Treasury yields. Step 0 comes before any immediate move."""
    valuation, tenors = model.company.valuation, list(TENORS.values())
    timeline = valuation.timeline
    step = np.arange(model.company.horizon * timeline.steps_per_year + 1)
    yields = yields_at(batch.paths, tenors, timeline.months)[0, step]
    yields[0] = valuation.curve.at(np.array(tenors))
    when = {"step": step, "month": step * timeline.months, "year": -(-step // timeline.steps_per_year)}
    return pd.DataFrame(when | dict(zip(TENORS, yields.T, strict=True)))


def _tie(
    past: PastRun, name: str, model: Model, traced: Trace, results: Results
) -> tuple[pd.DataFrame, bool | None, list[str]]:
    """Add the steps up by year, and compare every line of every segment with the stored one."""
    yearly: Floats = by_year(traced.lines, model.company.valuation.timeline.steps_per_year)[:, None]
    mine = projection_frame([name], list(model.study.segments), yearly)
    tie = mine[["segment", "year", "surplus"]].assign(stored_surplus=np.nan, largest_difference=np.nan)
    fault = (
        [f"The books fail their check. {traced.fault} No figure from then on can be used."]
        if traced.fault
        else []
    )
    if name not in past.finished:
        entry = past.scenario_statuses[name]
        why = f"It failed in the run: {entry.error}" if entry.error else "The run did not reach it."
        return tie, None, [f"There is no stored result of {name} to tie to. {why}", *fault]
    stored = past.stored("projection", [name]).set_index(["segment", "year"]).drop(columns="scenario")
    stored = stored.reindex(pd.MultiIndex.from_frame(mine[["segment", "year"]])).reset_index(drop=True)
    lines = [line for line in stored.columns if line in mine.columns]
    gaps = (mine[lines].fillna(0.0) - stored[lines].fillna(0.0)).abs()
    # A rate that is wrong counts for as much money as it would move on the assets.
    gaps[gaps.columns.intersection(_RATES)] *= past.rounding / ROUNDING
    endings = past.stored("reserve_adequacy", [name]).set_index("segment")["pv_ending_surplus"]
    present_values = results.pv_ending[:, 0]
    last = mine["year"] == mine["year"].max()
    gaps.loc[last, "pv_ending_surplus"] = np.abs(
        present_values - endings[list(model.study.segments)].to_numpy()
    )
    largest = gaps.max(axis=1)
    worst = int(largest.argmax())
    where = f"{gaps.iloc[worst].idxmax()} of {mine['segment'][worst]} in year {mine['year'][worst]} of {name}"
    caveat = past.engine_caveat(largest.max(), where)
    notes = (
        [f"{caveat} These steps are today's engine's, and do not explain the stored results."]
        if caveat
        else []
    )
    return tie.assign(stored_surplus=stored["surplus"], largest_difference=largest), not caveat, notes + fault


def exhibits_of(explained: Explanation) -> dict[str, list[str]]:
    """The columns of each of its exhibits, by the title."""
    exhibits = step_tables.exhibits(explained.kind)
    if "guarantee_balance" in explained.steps:
        exhibits["Secondary guarantee"] = ["guarantee_balance"]
    return exhibits


def explanation_sheets(explained: Explanation) -> dict[str, pd.DataFrame]:
    steps = explained.steps
    sheets = {
        title: steps[["month", "year", *columns]]
        for title, columns in exhibits_of(explained).items()
        if title not in step_tables.SELDOM or steps[columns].any(axis=None)
    }
    others = {
        "Ending": explained.ending,
        "Records": explained.records,
        "Tie": explained.tie,
        "All lines": steps,
    }
    return sheets | others
