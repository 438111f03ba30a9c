"""The deterministic results: by scenario, segment and line, and year by year."""

from typing import Any

import pandas as pd

from adequa.tasks.output import charts
from adequa.tasks.output.words import dollars, listed
from adequa.tasks.report import plots
from adequa.tasks.report.exhibits import (
    Block,
    Chart,
    Column,
    Key,
    Section,
    Table,
    count,
    mark,
    money,
    ordinal,
    prose,
    rate,
    share,
    text,
)
from adequa.tasks.report.reported_run import MOST_ROWS, ReportedRun, first
from adequa.tasks.study.study import TOTAL

MOST_BARS = 14
# New York states its floors on this yield.
_DRAWN_TENOR = 5.0


def unfinished(run: ReportedRun) -> Section:
    found = run.read(
        f"""SELECT scenario, status, attempts, error, count(*) OVER () AS all_rows FROM unfinished_scenarios
        WHERE run_id = $run ORDER BY status, scenario LIMIT {MOST_ROWS}"""
    )
    columns = [
        text("Scenario", found["scenario"]),
        mark("Status", found["status"]),
        count("Attempts", found["attempts"]),
        prose("Error", found["error"]),
    ]
    cut = len(found) and found["all_rows"].iloc[0] > len(found)
    note = f"Only the first {MOST_ROWS:,} are listed. The view unfinished_scenarios has all." if cut else ""
    return Section(
        "unfinished", "What is missing", [Table("Scenarios without results", "Unfinished", columns, note)]
    )


def scenario_results(run: ReportedRun) -> Section:
    blocks: list[Block] = []
    if len(run.totals):
        blocks = [
            _criteria(run),
            *_verdicts(run),
            _company(run),
            *_by_line(run),
            *_rate_paths(run),
            _surplus_paths(run),
        ]
        measures = {"pv_ending_surplus": ("Present value of ending surplus", "PV by segment")}
        measures["ending_surplus"] = ("Ending surplus, undiscounted,", "Ending surplus by segment")
        if run.complete and run.results["additional_reserve"].any():
            measures["additional_reserve"] = ("Additional reserve", "Extra reserve by segment")
        for place, (name, (title, sheet)) in enumerate(measures.items() if len(run.segments) > 1 else ()):
            blocks.append(Table(f"{title} by segment", sheet, _by_segment(run, name), folded=place > 0))
    return Section("results", "Results by scenario and segment", blocks)


def surplus_chart(run: ReportedRun) -> Chart | None:
    """Of many scenarios, those with the lowest results."""
    if run.totals.empty:
        return None
    shown = run.totals.nsmallest(MOST_BARS, "pv_ending_surplus").sort_index()
    scale, unit = run.unit
    states = [("Fails", charts.LOSS) if not passes else ("Passes", charts.GAIN) for passes in shown["passes"]]
    aside = ("Not in the verdict" if run.complete else "Not judged", "#b4bdc7")
    states = [
        state if counts and run.complete else aside
        for state, counts in zip(states, shown["in_verdict"], strict=True)
    ]
    amounts = shown["pv_ending_surplus"] / scale
    bars = {
        "label": shown["scenario"].map(run.label),
        "end": amounts,
        "text": amounts.map(figure),
        "colour": [colour for _, colour in states],
    }
    notes = [f"The lowest {len(shown)} of {len(run.totals)} scenarios."] * (len(shown) < len(run.totals))
    for outcome in shown[shown["in_verdict"] & ~shown["passes"] & (amounts >= 0) & run.complete].to_dict(
        "records"
    ):
        notes.append(run.why_failing(outcome))
    legend = [Key(*state) for state in dict.fromkeys(states)]
    title = "Present value of ending surplus"
    return Chart("ending-surplus", title, charts.bars(pd.DataFrame(bars), unit), " ".join(notes), legend)


def passing_in_deficit(run: ReportedRun) -> list[str]:
    """Scenarios that count and pass, although the sum of the segments' ending surplus is negative."""
    rows = run.totals
    return list(rows["scenario"][rows["in_verdict"] & rows["passes"] & (rows["ending_surplus"] < -0.005)])


def interim_surplus(run: ReportedRun) -> Section:
    if run.reference is None:
        return Section("interim", "Interim surplus", [])
    negative = run.totals[run.totals["worst_surplus"] < -0.005]
    lead = (
        "The company's book surplus is not negative at any year-end of any deterministic scenario with "
        "results."
    )
    if worst := first(negative.nsmallest(1, "worst_surplus")):
        lead = (
            "The company's book surplus is negative at some year-end in "
            f"{listed(list(negative['scenario']))}. The lowest is {dollars(worst['worst_surplus'])}, in "
            f"year {worst['worst_surplus_year']} of {run.label(worst['scenario'])}."
        )
    if _released(run):
        lead += (
            " Profits are released, and count here as if they had been kept and had grown at the discount "
            "rate."
        )
    lowest = _by_segment(run, "worst_surplus")
    years = run.statements(run.reference)
    liabilities = years["book_assets"] - years["surplus"]
    yearly = [
        ordinal("Year", years.index),
        money("Book assets", years["book_assets"]),
        money("Liabilities", liabilities),
        *([money("Profit released", years["profit_released"])] if years["profit_released"].any() else []),
        *(money(f"Surplus: {name}", run.statements(run.reference, name)["surplus"]) for name in run.segments),
    ]
    every = [
        ordinal("Year", years.index),
        *(money(name, points) for name, points in _surplus_by_year(run).items()),
    ]
    return Section(
        "interim",
        "Interim surplus",
        [
            lead,
            Table(
                "Lowest book surplus at a year-end",
                "Lowest surplus",
                [*lowest, ordinal("In year", run.totals["worst_surplus_year"])],
                "Segments are added year by year before the lowest is taken." * (len(run.segments) > 1),
            ),
            Table(
                f"Book values by year in {run.label(run.reference)}",
                "Interim book values",
                yearly,
                folded=True,
            ),
            _interim_test(run),
            Table(_surplus_title(run), "Surplus by year", every, on_page=False),
        ],
    )


def _interim_test(run: ReportedRun) -> Table:
    rows = run.read(
        """SELECT scenario, year, line, sum(book_assets) AS assets, sum(liabilities) AS owed, sum(surplus) AS
        surplus FROM interim_surplus JOIN scenarios USING (run_id, scenario) WHERE run_id = $run AND basis =
        'base' GROUP BY ALL ORDER BY scenario, line, year"""
    )
    columns = [
        text("Scenario", rows["scenario"]),
        text("Line", rows["line"]),
        ordinal("Year", rows["year"]),
        money("Book assets", rows["assets"]),
        money("Liabilities", rows["owed"]),
        money("Surplus", rows["surplus"]),
    ]
    note = (
        "Here stock and real estate earn a flat 4%, with no drop. The other tables give them the study's "
        "returns."
    )
    return Table(
        "The book values that the interim test reads", "Interim test", columns, note, keys=3, folded=True
    )


def figure(amount: float) -> str:
    return format(amount, ",.0f" if abs(amount) >= 1000 else ",.1f").replace("-", "\N{MINUS SIGN}")


def _criteria(run: ReportedRun) -> str:
    criteria, tested = run.study.criteria, list(run.totals["scenario"][run.totals["in_verdict"]])
    meaning = (
        f"Ending surplus is what is left after {run.horizon}: the market value of the assets, less the cost "
        "of selling them, what is still owed to policyholders, and tax."
    )
    if (run.results["pv_run_off"].notna()).any() and run.study.projection.ending == "value":
        meaning += (
            " Each segment is also followed until little is left, and the lesser of the two results counts."
        )
    if run.reference and run.reserve > 0:
        left = run.statements(run.reference)["reserve"].iloc[-1]
        meaning += (
            f" In {run.label(run.reference)}, the reserves still held then are {dollars(left)}, or "
            f"{left / run.reserve:.1%} of today's."
        )
    if not run.complete:
        return f"{meaning} Only the scenarios that have results are shown, and none is judged."
    if not tested:
        return f"{meaning} The study counts no scenario towards a verdict."
    needed = f"{criteria.must_pass} of" if criteria.must_pass else "each of" if len(tested) > 1 else ""
    scope = "in every line of business alone" if run.study.tests_each_line else "for the company as a whole"
    scope, tested_yearly = (
        "in every segment alone" if criteria.each_segment else scope,
        run.study.interim_scenarios,
    )
    interim = f" In {listed(tested_yearly)}, book surplus must not be negative at any year-end either."
    return (
        f"{meaning} The study's criteria ask that its present value is not negative in {needed} "
        f"{listed(tested)}, {scope}.{interim if tested_yearly else ''} The margin is the lowest present "
        "value that is tested."
    )


def _verdicts(run: ReportedRun) -> list[Table]:
    def columns(part: str, rows: pd.DataFrame) -> list[Column]:
        return [
            text(part.capitalize(), rows[part]),
            mark("Result", rows["adequate"].map({True: "adequate", False: "not adequate"})),
            count("Passed", rows["scenarios_passed"]),
            count("Needed", rows["scenarios_needed"]),
            text("Deciding scenario", rows["deciding_scenario"].map(run.label)),
            money("Margin", rows["margin"]),
            money("Additional reserve", rows["additional_reserve"]),
            *([prose("Why not", rows["reason"])] if rows["reason"].notna().any() else []),
        ]

    rows, lines = (run.table(name)[: None if run.complete else 0] for name in ("verdict", "line_verdict"))
    rows, apart = run.by_segment(rows), run.study.tests_each_line
    note = (
        "The additional reserve is the least amount of extra starting assets with which enough scenarios "
        "pass."
    )
    if len(rows) > 1 and not run.study.criteria.each_segment:
        note += (
            " Segments may support one "
            f"another{' within a line' if apart else ', so only the total decides'}."
        )
    of_lines = "Each line must pass alone." if apart else "The study lets lines support one another."
    return [
        Table(
            "The criteria applied", "Verdict", columns("segment", rows), note, list(rows["segment"] == TOTAL)
        ),
        Table(
            "The criteria applied to each line of business",
            "Verdict by line",
            columns("line", lines),
            of_lines * (len(lines) > 1),
        ),
    ]


def _by_line(run: ReportedRun) -> list[Table]:
    rows, names = run.table("line_adequacy"), run.totals["scenario"]
    if rows["line"].nunique() < 2:
        return []
    columns = [text("Scenario", names.map(run.label))]
    for line, own in rows.groupby("line"):
        own = own.set_index("scenario").loc[names]
        columns += [
            money(f"{line}: ending", own["ending_surplus"]),
            money(f"{line}: present value", own["pv_ending_surplus"]),
        ]
    return [Table("Ending surplus by line of business", "Ending surplus by line", columns)]


def _company(run: ReportedRun) -> Table:
    rows = run.totals
    columns = [
        text("Scenario", rows["scenario"].map(run.label)),
        money("Ending surplus", rows["ending_surplus"]),
        money("Present value", rows["pv_ending_surplus"]),
        *([share("Of reserves", rows["pv_ending_surplus"] / run.reserve)] if run.reserve > 0 else []),
    ]
    note = ""
    if run.complete:
        outcome = rows["passes"].map({True: "passes", False: "fails"})
        columns += [
            money("Margin", rows["margin"]),
            money("Additional reserve", rows["additional_reserve"]),
            mark("Result", outcome.where(rows["in_verdict"], outcome + ", not counted")),
        ]
        note = "Each additional reserve is proved by projecting again with that much more in starting assets."
        if len(run.segments) > 1 and (run.study.tests_each_line or run.study.criteria.each_segment):
            note += (
                " The margin is that of the weakest part that must pass alone, and their reserves are added."
            )
    if len(run.segments) > 1:
        note += " Each segment is discounted alone, so the total and its present value can differ in sign."
    return Table("The company in each scenario", "Scenarios", columns, note)


def _by_segment(run: ReportedRun, measure: str) -> list[Column]:
    names = run.totals["scenario"]
    amounts = run.results.pivot(index="scenario", columns="segment", values=measure).loc[names]
    return [text("Scenario", names.map(run.label)), *(money(name, amounts[name]) for name in run.segments)]


def _scenario_lines(
    run: ReportedRun, points: dict[str, "pd.Series[Any]"]
) -> tuple[list[plots.PlottedLine], list[Key]]:
    highlighted = [run.reference, run.verdict["deciding_scenario"] if run.verdict else None]
    keys = plots.scenario_keys(list(points), [run.label(name) for name in points], highlighted)
    return list(map(plots.PlottedLine, keys, points.values())), list(dict.fromkeys(keys))


def _rate_paths(run: ReportedRun) -> tuple[Table, Chart]:
    rates = run.read(
        """SELECT scenario, year, par_yield FROM scenario_rates JOIN scenarios USING (run_id, scenario)
        WHERE run_id = $run AND deterministic AND basis = 'base' AND tenor_years = $tenor""",
        tenor=_DRAWN_TENOR,
    ).pivot(index="year", columns="scenario", values="par_yield")
    paths = {name: rates[name] for name in run.totals["scenario"]}
    series, legend = _scenario_lines(run, paths)
    title, basis = "The five-year Treasury yield", first(run.table("scenario_notes"), topic="new_york")
    note = f"Year 0 is after any immediate move. {basis['note'] if basis else ''}"
    of_index = (first(run.table("scenario_notes"), topic=topic) for topic in ("index", "random_index"))
    note = " ".join([note, *(row["note"] for row in of_index if row)])
    columns = [ordinal("Year", rates.index), *(rate(name, path) for name, path in paths.items())]
    return (
        Table(title, "Rate paths", columns, note, on_page=False),
        Chart("rate-paths", title, plots.lines(series, "Year", "Par yield", "~%"), note, legend),
    )


def _released(run: ReportedRun) -> bool:
    return run.study.projection.profits == "released"


def _surplus_title(run: ReportedRun) -> str:
    return "Profits released to date, without interest" if _released(run) else "The company's book surplus"


def _surplus_by_year(run: ReportedRun) -> dict[str, "pd.Series[Any]"]:
    sums = run.years.groupby(["scenario", "year"])[["surplus", "profit_released"]].sum()
    amounts = sums["profit_released"].groupby("scenario").cumsum() if _released(run) else sums["surplus"]
    return {name: amounts[name] for name in run.totals["scenario"]}


def _surplus_paths(run: ReportedRun) -> Chart:
    scale, unit = run.unit
    series, legend = _scenario_lines(run, {name: one / scale for name, one in _surplus_by_year(run).items()})
    return Chart("surplus-paths", _surplus_title(run), plots.lines(series, "Year", unit), legend=legend)
