"""What the verdict rests on: lines of business, plans, the horizon, borrowing, and New York's rules."""

import pandas as pd

from adequa.tasks.output.words import DISCLOSURE_TITLES, spelt
from adequa.tasks.report.exhibits import (
    Block,
    Section,
    Table,
    mark,
    money,
    number,
    ordinal,
    prose,
    share,
    text,
)
from adequa.tasks.report.reported_run import LEVEL, ReportedRun, last_row, with_total
from adequa.tasks.study.study import TOTAL


def disclosed(run: ReportedRun) -> pd.DataFrame:
    rows = run.table("disclosures")[: None if run.complete else 0].sort_values("place")
    return rows.assign(title=rows["kind"].map(DISCLOSURE_TITLES))


def supports(run: ReportedRun) -> Section:
    blocks: list[Block] = []
    if run.verdict and len(run.table("line_verdict")):
        rows = disclosed(run)
        columns = [
            text("Kind", rows["title"]),
            money("Amount", rows["amount"]),
            prose("What", rows["statement"]),
        ]
        listing = Table("What the verdict rests on, largest first", "Disclosures", columns, on_page=False)
        blocks = [listing, _by_plan(run), _unexplained(run), _horizon(run), _borrowing(run)]
    return Section("supports", "What the verdict rests on", blocks)


def _by_plan(run: ReportedRun) -> Table:
    """In the scenario that decides for each plan's segment."""
    rows = run.read(
        """SELECT p.segment, p.plan, p.scenario, p.pv_profit, p.pv_after_horizon, level.pv_profit AS at_level
        FROM plan_profits p
        JOIN verdict v ON (v.run_id, v.segment, v.deciding_scenario) = (p.run_id, p.segment, p.scenario)
        LEFT JOIN plan_profits level
            ON (level.run_id, level.segment, level.plan, level.scenario) = (p.run_id, p.segment, p.plan,
            $level)
        WHERE p.run_id = $run ORDER BY p.pv_profit, p.segment, p.plan""",
        level=LEVEL,
    )
    columns = [
        text("Plan", rows["plan"]),
        text("Segment", rows["segment"]),
        text("Scenario", rows["scenario"].map(run.label)),
        money("Present value of profit", rows["pv_profit"]),
        money("Of which after the horizon", rows["pv_after_horizon"]),
        money("Change from level rates", rows["pv_profit"] - rows["at_level"]),
    ]
    note = (
        "Before tax, with interest on each plan's reserve at its segment's earned rate. Gains and losses "
        "on sales of assets belong to no plan. A profit after the horizon does not count in the verdict."
    )
    return Table("The plans in their segment's deciding scenario, weakest first", "Plans", columns, note)


def _unexplained(run: ReportedRun) -> Table:
    plans = run.table("plan_reserves")
    plans = plans[plans["unexplained_reserve"] >= 0.5].sort_values("unexplained_reserve", ascending=False)
    rows = with_total(plans, "plan")
    columns = [
        text("Plan", rows["plan"]),
        text("Segment", rows["segment"]),
        money("Reserve tested", rows["held_reserve"]),
        money("Not explained", rows["unexplained_reserve"]),
        share("Share", rows["unexplained_reserve"] / rows["held_reserve"]),
    ]
    note = "After reinsurance: the extract's reserve, less the computed one and any net deferred premiums."
    return Table(
        "Reserves that the model cannot explain", "Unexplained reserves", columns, note, last_row(rows)
    )


def _horizon(run: ReportedRun) -> Table:
    rows = run.results[run.results["in_verdict"] & (run.results["segment"] != TOTAL)]
    horizons = run.table("starting_assets").set_index("segment")["horizon"]
    columns = [
        text("Scenario", rows["scenario"]),
        text("Segment", rows["segment"]),
        ordinal("Horizon", rows["segment"].map(horizons)),
        money("Reserve left", rows["reserve_left"]),
        money("Wound up", rows["pv_wound_up"]),
        money("Run off", rows["pv_run_off"]),
        ordinal("By year", rows["run_off_year"]),
        money("Result", rows["pv_ending_surplus"]),
        *([money("Ten-year run", rows["pv_ten_year_run"])] if rows["pv_ten_year_run"].notna().any() else []),
    ]
    note = "The result is the lesser of the two present values before it."
    return Table("What is left at the horizon, and its value", "Horizon", columns, note, keys=2, folded=True)


def _borrowing(run: ReportedRun) -> Table:
    rows = run.results.query("in_verdict and (peak_borrowing >= 0.5 or peak_run_off_borrowing >= 0.5)")
    rows = rows.sort_values("peak_borrowing", ascending=False)
    columns = [
        text("Scenario", rows["scenario"]),
        text("Segment", rows["segment"]),
        money("Peak", rows["peak_borrowing"]),
        number("After years", rows["peak_borrowing_year"]),
        number("Years in debt", rows["years_borrowed"]),
        money("Peak in the run-off", rows["peak_run_off_borrowing"]),
    ]
    note = "Borrowed cash and negative investments. All but the last column stop at the horizon."
    return Table("Borrowing", "Borrowing", columns, note, keys=2, folded=True)


def new_york_rules(run: ReportedRun) -> Section:
    rows = run.table("new_york_rules")
    columns = [
        text("Rule", rows["rule"].map(spelt)),
        prose("What it asks", rows["requirement"] + " (" + rows["source"] + ")"),
        mark("Status", rows["status"]),
        prose("In this run", rows["detail"]),
    ]
    lead = (
        "The study is under New York's rules."
        if run.study.in_new_york
        else "The study is not under New York's rules. Its scenarios alone do not make New York's test."
    )
    lead += (
        " Items are those of the Special Considerations letter for 2026, and sections those of Regulation "
        "126."
    )
    blocks: list[Block] = [lead, Table("New York's rules", "New York rules", columns)]
    return Section("new-york", "New York's rules", blocks if len(rows) else [])
