"""The reverse stress test, as far as it has been computed for the run."""

import pandas as pd

from adequa.tasks.analysis.reverse_stress.results import ReverseStress
from adequa.tasks.analysis.reverse_stress.wording import METHOD, STRESS_LABELS, point_text, size_text
from adequa.tasks.output.words import listed
from adequa.tasks.report.exhibits import (
    Block,
    Section,
    Table,
    mark,
    money,
    number,
    ordinal,
    prose,
    rate,
    text,
)
from adequa.tasks.report.reported_run import ReportedRun
from adequa.tasks.study.study import TOTAL

NOT_COMPUTED = (
    "They have not been computed for this run. The command adequa report --breaking-points adds them."
)


def breaking_points(run: ReportedRun, stressed: ReverseStress | str) -> Section:
    """Text in place of the breaking points says why there are none."""
    title = "Breaking points"
    if not run.complete:
        return Section("breaking", title, ["The run is incomplete, so it has none."])
    if isinstance(stressed, str):
        return Section("breaking", title, [stressed])
    points, steps = run.by_segment(stressed.points), run.by_segment(stressed.step_down)
    points = points.assign(phrase=[_typeset(point_text(row)) for row in points.to_dict("records")])
    phrases = points.pivot(index="segment", columns="stress", values="phrase").loc[run.segments]
    brief = [
        text("Segment", phrases.index),
        *(prose(label, phrases[name]) for name, label in STRESS_LABELS.items()),
    ]
    is_pop = points["stress"].str.startswith("pop")
    figures = [
        text("Segment", points["segment"]),
        text("Stress", points["stress"].map(STRESS_LABELS)),
        text("Breaking point", points["phrase"]),
        rate("Change in rates", points["breaking_point"].where(is_pop)),
        number("Multiple", points["breaking_point"].mask(is_pop)),
        text("Scenario", points["scenario"]),
        money("Margin with no stress", points["base_margin"]),
        money("Margin there", points["margin"].mask(points["outcome"] == "already_inadequate")),
    ]
    caption = "The least stress at which the reserves stop being adequate"
    blocks: list[Block] = [
        stressed.caveat or "",
        Table(caption, None, brief, METHOD, list(phrases.index == TOTAL)),
        Table("The margin projected at each breaking point", "Breaking points", figures, keys=2, folded=True),
        _step_down(run, steps) if len(steps) else "No deterministic scenario fails, so none is stepped down.",
    ]
    return Section("breaking", title, blocks)


def _step_down(run: ReportedRun, steps: pd.DataFrame) -> Table:
    columns = [
        text("Segment", steps["segment"]),
        text("Scenario", steps["scenario"].map(run.label)),
        ordinal("Change in rates, bp", steps["largest_shift"] * 10_000),
        money("PV of ending surplus", steps["pv_ending_surplus"]),
        money("Margin", steps["margin"]),
        money("Additional reserve", steps["additional_reserve"]),
        mark("Result", steps["passes"].map({True: "passes", False: "fails"})),
    ]
    note = "Each failing scenario is run again with its change in rates cut by 100 basis points at a time."
    return Table("New York's step-down", "Step-down", columns, note, keys=2, folded=len(steps) > 15)


def breaking_sentence(stressed: ReverseStress | str) -> str | None:
    if isinstance(stressed, str):
        return None
    points = stressed.points
    found = points[(points["segment"] == TOTAL) & (points["outcome"] == "found")]
    sizes = {
        row["stress"]: _typeset(size_text(row["stress"], row["breaking_point"]))
        for row in found.to_dict("records")
    }
    pops = [size for stress, size in sizes.items() if stress.startswith("pop")]
    multiples = [
        f"{size} the {'defaults' if stress == 'default_multiple' else 'lapses'}"
        for stress, size in sizes.items()
        if not stress.startswith("pop")
    ]
    floor = ", with yields floored only at zero," if "pop_down" in sizes else ""
    sentences = [f"A lasting pop of {listed(pops, joint='or')}{floor} uses up the margin."] if pops else []
    sentences += [f"The reserves fail at {listed(multiples, joint='or')}."] if multiples else []
    return " ".join(sentences) or None


def _typeset(phrase: str) -> str:
    return phrase.replace("-", "\N{MINUS SIGN}").replace(" bp", "\N{NO-BREAK SPACE}bp")
