"""Required surplus: the tail of each stochastic set, its distribution, and the review of its paths."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.risk.tail import quantile_rank
from adequa.tasks.output.charts import GAIN, LOSS
from adequa.tasks.output.words import measure_name, risks_of, set_name, spelt
from adequa.tasks.report import plots
from adequa.tasks.report.exhibits import (
    Block,
    Chart,
    Column,
    Key,
    Section,
    Shown,
    Table,
    column,
    count,
    money,
    ordinal,
    rate,
    share,
    text,
)
from adequa.tasks.report.reported_run import ReportedRun, Row
from adequa.tasks.study.study import TOTAL

_BINS, _TAIL_POINTS = 40, 300
_RUIN = "probability_of_ruin"
_OF_SET = (
    "JOIN scenarios USING (run_id, scenario) WHERE run_id = $run AND NOT deterministic AND scenario_set = "
    "$name"
)
_LIMITS = {
    "lowest_rate": "A yield is below {:.2%}",
    "highest_rate": "A yield is above {:.2%}",
    "largest_move": "A yield moves by more than {:.2%} in a year",
    "deepest_inversion": "The 3-month yield exceeds the 10-year by more than {:.2%}",
    "longest_inversion": "The curve is inverted for more than {:g} years on end",
    "any": "Any of these",
}


def headline_measure(run: ReportedRun) -> Row | None:
    """CTE 90 of the set with the most risks in it. Without that measure, the nearest that the run has.

    Of named default scenarios, it is the one that needs most.
    """
    found = run.table("required_surplus")
    totals = found[
        (found["segment"] == TOTAL) & (found["scenario_set"] != "interaction") & (found["measure"] != _RUIN)
    ]
    if totals.empty or not run.complete:
        return None

    risks = ("joint", "c3", "c1")

    def preference(row: Row) -> tuple[float, ...]:
        kind, _, level = row["measure"].partition("_")
        breadth = risks.index(row["scenario_set"]) if row["scenario_set"] in risks else len(risks)
        nearness = ("cte", "percentile", "phase", "mean").index(kind), abs(float(level or 0) - 90)
        return breadth, *nearness, -row["amount"]

    return min(totals.to_dict("records"), key=preference)


def required_surplus(run: ReportedRun) -> Section:
    headline = headline_measure(run)
    if headline is None:
        why = "The study has no stochastic scenarios" if run.complete else "The run is incomplete"
        return Section("capital", "Required surplus", [f"{why}, so no distribution or tail is measured."])
    name, found = headline["scenario_set"], run.table("required_surplus")
    sets = list(dict.fromkeys(found["scenario_set"]))
    blocks: list[Block] = [
        "Each stochastic scenario needs enough surplus at the start to cover its greatest present value of "
        "deficiency, at any year-end or at the horizon. The required surplus is a measure of the tail of "
        "those needs: CTE 90 is the mean of the worst 10%. It stands on top of the starting assets, before "
        "any additional reserve. Each figure has its standard error, which measures sampling alone and not "
        "the error of the model.",
        _distribution(run, name),
        _tails(run, [one for one in sets if one != "interaction"]),
        _measures(run, sets),
        _ruin(run),
        _segments(run, headline["measure"], sets),
        _fan(run, name),
        *_return_chart(run, name),
        _capital_table(run, name),
        _every_measure(found),
        _capital_table(run, None),
    ]
    return Section("capital", "Required surplus", blocks)


def scenario_review(run: ReportedRun) -> Section:
    review, statistics, notes = (run.table(f"scenario_{name}") for name in ("review", "statistics", "notes"))
    if review.empty:
        return Section("review", "The stochastic rate paths", [])
    notes = notes[notes["topic"] != "index"]
    limits = [
        _LIMITS[rule].format(limit) for rule, limit in zip(review["rule"], review["threshold"], strict=True)
    ]
    breaches = [
        text("Limit", limits),
        count("Paths that break it", review["paths_breaking"]),
        count("Paths tested", review["paths_tested"]),
    ]
    blocks: list[Block] = [" ".join(notes["note"][notes["topic"] != "new_york"])]
    for series, title in (
        ("yield_3m", "The 3-month Treasury yield"),
        ("yield_10y", "The 10-year Treasury yield"),
    ):
        levels = {"year": "x", "percentile_5": "lowest", "percentile_20": "low", "percentile_50": "median"}
        levels |= {"percentile_80": "high", "percentile_95": "highest"}
        spread = statistics[statistics["series"] == series][list(levels)].rename(columns=levels)
        spec, legend = plots.fan(spread, "Par yield", "~%", "5th to 95th percentile", "20th to 80th")
        blocks.append(Chart(series.replace("_", "-"), title, spec, legend=legend))
    last = statistics["year"].max()
    milestones = statistics[statistics["year"].isin([1, 5, 10, 20, last])]
    brief = [
        "mean",
        "standard_deviation",
        "minimum",
        "percentile_5",
        "percentile_50",
        "percentile_95",
        "maximum",
    ]
    blocks += [
        Table("Alpert's review of the paths", "Path review", breaches, bold=list(review["rule"] == "any")),
        Table("Statistics of the paths", None, _statistics(milestones, brief), keys=2, folded=True),
        Table(
            "Statistics of the paths",
            "Path statistics",
            _statistics(statistics, list(statistics.columns[3:])),
            on_page=False,
        ),
    ]
    return Section("review", "The stochastic rate paths", blocks)


def _statistics(rows: pd.DataFrame, names: list[str]) -> list[Column]:
    figures = [rate(spelt(name), rows[name]) for name in names]
    return [text("Series", rows["series"].map(spelt)), ordinal("Year", rows["year"]), *figures]


def _estimates(rows: pd.DataFrame, sets: list[str], key: str, order: list[str]) -> list[Column]:
    columns = []
    for name in sets:
        one = rows[rows["scenario_set"] == name].set_index(key).reindex(order)
        columns += [
            money(set_name(name), one["amount"]),
            column(Shown.ERROR, "Standard error", one["standard_error"]),
        ]
    return columns


def _measures(run: ReportedRun, sets: list[str]) -> Table:
    found, notes = run.table("required_surplus"), run.table("required_surplus_notes")
    rows = found[(found["segment"] == TOTAL) & (found["measure"] != _RUIN)]
    order = list(dict.fromkeys(rows["measure"]))
    columns = [text("Measure", map(measure_name, order)), *_estimates(rows, sets, "measure", order)]
    title = "C-3, C-1 and their interaction" if "interaction" in sets else "Required surplus by measure"
    chosen = headline_measure(run) or {}
    note = " ".join(dict.fromkeys(notes["note"]))
    return Table(title, "Required surplus", columns, note, [name == chosen.get("measure") for name in order])


def _segments(run: ReportedRun, measure: str, sets: list[str]) -> Table:
    found, order = run.table("required_surplus"), run.segments if len(run.segments) > 1 else []
    columns = [
        text("Segment", order),
        *_estimates(found[found["measure"] == measure], sets, "segment", order),
    ]
    note = (
        "Segments are added year by year within each scenario, so the total is not the sum of the rows "
        "above it."
    )
    return Table(
        f"{measure_name(measure)} by segment",
        "Surplus by segment",
        columns,
        note,
        [name == TOTAL for name in order],
    )


def _ruin(run: ReportedRun) -> Table:
    found = run.table("required_surplus")
    rows = found[(found["segment"] == TOTAL) & (found["measure"] == _RUIN)]
    columns = [
        text("Set", rows["scenario_set"].map(set_name)),
        count("Scenarios", rows["scenarios"]),
        share("With a deficiency", rows["amount"]),
        share("Standard error", rows["standard_error"]),
    ]
    note = "The share of scenarios with any deficiency, however small or brief, when no surplus is added."
    return Table("Probability of ruin", "Probability of ruin", columns, note)


def _every_measure(found: pd.DataFrame) -> Table:
    amounts = found["unit"] == "currency"
    columns = [
        text("Set", found["scenario_set"].map(set_name)),
        text("Segment", found["segment"]),
        text("Measure", found["measure"].map(measure_name)),
        count("Scenarios", found["scenarios"]),
        money("Amount", found["amount"].where(amounts)),
        money("Standard error", found["standard_error"].where(amounts)),
        rate("Probability", found["amount"].mask(amounts)),
        rate("Its standard error", found["standard_error"].mask(amounts)),
    ]
    return Table("Every measure, by set and segment", "All tail measures", columns, on_page=False)


def _totals(run: ReportedRun, name: str, measure: str) -> Floats:
    """In rising order, and in the charts' unit."""
    found = run.read(
        f"SELECT {measure} FROM reserve_adequacy {_OF_SET} AND segment = 'total' ORDER BY 1", name=name
    )
    return np.asarray(found[measure] / run.unit[0], dtype=float)


def _distribution(run: ReportedRun, name: str) -> Chart:
    """Zero is an edge of the bins, so that no bar mixes gains with losses."""
    amounts = _totals(run, name, "pv_ending_surplus")
    width = float(amounts[-1] - amounts[0]) / _BINS or abs(float(amounts[0])) / _BINS or 1.0
    places, counts = np.unique(np.floor(amounts / width), return_counts=True)
    bins = pd.DataFrame({"x": places * width, "until": (places + 1) * width, "y": counts})
    note = f"Of {len(amounts):,} scenarios of {risks_of(name)}, {int((amounts < 0).sum()):,} end below zero."
    legend = [Key("Ends with a surplus", GAIN), Key("Ends with a deficit", LOSS)]
    title = "Distribution of the present value of ending surplus"
    return Chart("distribution", title, plots.histogram(bins, run.unit[1]), note, legend)


def _tails(run: ReportedRun, sets: list[str]) -> Chart:
    series = []
    for place, name in enumerate(sets):
        needs = _totals(run, name, "greatest_pv_deficiency")
        # As in the measures, at least two results lie beyond the last level.
        last = min(max(100 - 200 / len(needs), 50), 99.5)
        percents = np.linspace(70 if last >= 90 else 10, last, _TAIL_POINTS)
        ranks = [quantile_rank(len(needs), percent / 100) - 1 for percent in percents]
        key = Key(set_name(name), plots.PALETTE[place % len(plots.PALETTE)], "line")
        series.append(plots.PlottedLine(key, pd.Series(needs[ranks], index=percents)))
    spec = plots.lines(series, "Percentile", run.unit[1])
    note = (
        "The greatest present value of deficiency, as far into the tail as the scenarios reach, up to 99.5%."
    )
    return Chart(
        "tail", "The surplus needed, at each level of confidence", spec, note, [line.key for line in series]
    )


def _fan(run: ReportedRun, name: str) -> Chart:
    released = run.study.projection.profits == "released"
    amount = (
        "sum(sum(profit_released)) OVER (PARTITION BY scenario ORDER BY year)" if released else "sum(surplus)"
    )
    levels = {"lowest": 0.01, "low": 0.1, "median": 0.5, "high": 0.9, "highest": 0.99}
    quantiles = ", ".join(
        f"quantile_disc(amount, {level}) / $scale AS {key}" for key, level in levels.items()
    )
    spread = run.read(
        f"""WITH company AS
            (SELECT year, {amount} AS amount FROM projection {_OF_SET} GROUP BY scenario, year)
        SELECT year AS x, {quantiles} FROM company GROUP BY year ORDER BY year""",
        name=name,
        scale=run.unit[0],
    )
    spec, legend = plots.fan(spread, run.unit[1], ",~f", "1st to 99th percentile", "10th to 90th")
    title = "Profits released to date, without interest" if released else "The company's book surplus"
    return Chart("surplus-fan", title, spec, f"Over the scenarios of {risks_of(name)}.", legend)


def _capital_rows(run: ReportedRun, name: str) -> pd.DataFrame:
    rows = run.table("capital_table")
    return rows[(rows["scenario_set"] == name) & (rows["segment"] == TOTAL)].sort_values("capital_share")


def _return_chart(run: ReportedRun, name: str) -> list[Chart]:
    rows = _capital_rows(run, name)
    if len(rows) < 2:
        return []
    rows = rows.set_index(100 * rows["capital_share"])
    series = [
        plots.PlottedLine(Key("Return on equity", GAIN, "line"), rows["return_on_equity"]),
        plots.PlottedLine(Key("Probability of insolvency", LOSS, "line"), rows["probability_of_insolvency"]),
    ]
    spec = plots.lines(series, "Capital, in percent of the starting reserve", "", "~%")
    return [
        Chart(
            "capital",
            "What capital buys, and what it costs",
            spec,
            f"Over the scenarios of {risks_of(name)}.",
            [line.key for line in series],
        )
    ]


def _capital_table(run: ReportedRun, name: str | None) -> Table:
    """The company in one set for the page, or without a name every set and segment for the workbook."""
    rows = run.table("capital_table") if name is None else _capital_rows(run, name)
    columns = (
        [] if name else [text("Set", rows["scenario_set"].map(set_name)), text("Segment", rows["segment"])]
    )
    columns += [share("Capital, of reserves", rows["capital_share"]), money("Capital", rows["capital"])]
    for measure, heading in (
        ("return_on_equity", "Return on equity"),
        ("positive_cash_flow_share", "Years with positive cash flow"),
        ("solvent_share", "Years solvent"),
        ("probability_of_insolvency", "Probability of insolvency"),
    ):
        columns += [
            rate(heading, rows[measure]),
            column(Shown.RATE_ERROR, "Standard error", rows[f"{measure}_error"]),
        ]
    note = "Insolvency is a year-end at which capital and book surplus together are negative."
    title = "Alpert's table of capital against return and solvency"
    if name is None:
        return Table(title, "Capital table", columns, note, on_page=False)
    return Table(title, None, columns, f"Over the scenarios of {risks_of(name)}. {note}")
