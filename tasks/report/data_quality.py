"""From the files to the model: the reconciliation, the findings, the grouping and what was approximated."""

import pandas as pd

from adequa.tasks.output.words import counted, dollars, listed, spelt
from adequa.tasks.report.exhibits import (
    Block,
    Column,
    Section,
    Table,
    count,
    exact,
    mark,
    money,
    ordinal,
    prose,
    rate,
    share,
    text,
)
from adequa.tasks.report.reported_run import MOST_ROWS, ReportedRun, first

# A rule that touches more lines than this is a convention, and its largest lines are enough for the page.
_LISTED_WHOLE, _LARGEST = 100, 10
_EXAMPLES = 3
_SEVERITY = "CASE severity WHEN 'error' THEN 0 WHEN 'warning' THEN 1 ELSE 2 END"
_FINDINGS = """(SELECT *, rowid AS place FROM findings WHERE run_id = $run
    UNION ALL BY NAME SELECT *, rowid AS place FROM model_findings WHERE run_id = $run
    UNION ALL BY NAME SELECT *, rowid AS place FROM result_findings WHERE run_id = $run)"""
_TREATED = """FROM cell_approximations a JOIN holdings h USING (run_id, cell_id)
    WHERE run_id = $run AND source = 'holdings'"""


def reconciliation(run: ReportedRun) -> Section:
    rows = run.table("reconciliation")
    if rows.empty:
        return Section("data", "From the files to the model", [])
    unexplained = rows["file_total"] - rows["modelled_total"] - rows["set_aside_total"]
    totals = {"file_total": "In the files", "modelled_total": "Modelled", "set_aside_total": "Set aside"}
    columns = [
        text("Input", (source[:1].upper() + source[1:] for source in rows["source"])),
        text("Measure", rows["measure"].map(spelt)),
        *(exact(heading, rows[name]) for name, heading in totals.items()),
        exact("Unexplained", unexplained),
        *([exact("Control total", rows["control_total"])] if rows["control_total"].notna().any() else []),
    ]
    note = "In dollars and cents, or counts, before any pro-rata slice or reinsurance."
    table = Table("Reconciliation", "Reconciliation", columns, note, keys=2)
    return Section("data", "From the files to the model", [table, *_findings(run), *_grouping(run)])


def finding_counts(run: ReportedRun) -> dict[str, int]:
    found = run.read(
        f"SELECT severity, count(*) AS found FROM {_FINDINGS} GROUP BY severity ORDER BY {_SEVERITY}"
    )
    return dict(zip(found["severity"], found["found"], strict=True))


def _findings(run: ReportedRun) -> list[Block]:
    counts = finding_counts(run)
    if not counts:
        return ["The inputs, the model and the results raised no finding."]
    place = """concat_ws(', ', file, 'line ' || line, "column", nullif(left(value, 60), ''))"""
    groups = run.read(
        f"""SELECT severity, source, rule, count(*) AS found, sum(amount) AS amount,
            arg_min(concat_ws(' ', message, fix), place) AS message,
            array_to_string(arg_min({place}, place, {_EXAMPLES}), '; ') AS examples
        FROM {_FINDINGS} GROUP BY severity, source, rule, CASE WHEN line IS NULL THEN message END
        ORDER BY {_SEVERITY}, source, found DESC, rule, message"""
    )
    blocks: list[Block] = [
        "The inputs, the model and the results raised "
        f"{listed([counted(number, name) for name, number in counts.items()])}. They are grouped by rule "
        "here, with the first message of each, and the workbook lists them line by line."
    ]
    notes = groups["severity"] == "note"
    for title, rows, folded in (
        ("Warnings", groups[~notes], False),
        ("Notes on how the files were read", groups[notes], True),
    ):
        columns = [
            mark("Severity", rows["severity"]),
            text("Input", rows["source"].map(spelt)),
            prose("Finding", rows["message"]),
            prose("First found at", rows["examples"]),
            count("Times", rows["found"]),
            money("Touches", rows["amount"]),
        ]
        blocks.append(Table(title, None, columns, folded=folded))
    rows = run.read(f"SELECT * FROM {_FINDINGS} ORDER BY {_SEVERITY}, place, rule LIMIT {MOST_ROWS}")
    columns = [
        *(text(spelt(name), rows[name]) for name in ("severity", "source", "rule", "file")),
        ordinal("Line", rows["line"]),
        *(text(spelt(name), rows[name]) for name in ("column", "value", "message", "fix")),
        money("Touches", rows["amount"]),
    ]
    return [
        *blocks,
        Table("Findings", "Findings", columns, _cut(sum(counts.values()), "findings"), on_page=False),
    ]


def _cut(number: int, table: str) -> str:
    return f"The first {MOST_ROWS:,} of {number:,}. The warehouse's table {table} has all." * (
        number > MOST_ROWS
    )


def _grouping(run: ReportedRun) -> list[Block]:
    sizes = (
        first(
            run.read(
                """SELECT (SELECT count(*) FROM policies WHERE run_id = $run) AS policies,
                (SELECT count(*) FROM cells WHERE run_id = $run) AS cells,
                (SELECT count(*) FROM holdings WHERE run_id = $run) AS holdings,
                (SELECT count(*) FROM asset_cells WHERE run_id = $run) AS asset_cells"""
            )
        )
        or {}
    )
    grouped = [
        f"{sizes[rows]:,} rows of {rows} are grouped into {counted(sizes[cells], 'cell')}"
        for rows, cells in (("policies", "cells"), ("holdings", "asset_cells"))
        if sizes[rows] > sizes[cells]
    ]
    fit = run.table("grouping_fit")
    lead = (
        ", and ".join(grouped) + "."
        if grouped
        else "Nothing is grouped: each row of the files is projected alone."
    )
    if grouped and not run.study.grouping.fit_report:
        lead += (
            " Their fit was not measured in this run. Set grouping.fit_report to project them one by one "
            "beside the cells."
        )
    fit = run.by_segment(fit)
    columns = [
        text("Segment", fit["segment"]),
        text("Rates", fit["rates"].map(spelt)),
        text("Measure", fit["measure"].map(lambda name: spelt(name).replace("Pv", "PV"))),
        money("Policy by policy", fit["policy_by_policy"]),
        money("Cells", fit["cells"]),
        money("Difference", fit["difference"]),
        rate("Of reserves", fit["share_of_reserve"]),
    ]
    return [lead, Table("The fit of the cells", "Grouping fit", columns, keys=3)]


def approximated(run: ReportedRun) -> pd.DataFrame:
    """Each rule, with its amount as a share of the book value or the reserve in the files."""
    rules, totals = run.table("approximations"), run.table("reconciliation")
    book = totals["modelled_total"][totals["measure"] == "book_value"].sum()
    plans = run.table("plan_reserves")
    reserve = plans["computed_reserve"].sum() + plans["reserve_difference"].sum()
    wholes = rules["source"].map({"holdings": book, "policies": reserve}).astype(float)
    return rules.assign(share=rules["amount"] / wholes.where(wholes > 0)).sort_values(
        ["source", "amount"], ascending=[True, False], kind="stable"
    )


def approximations(run: ReportedRun) -> Section:
    rules = approximated(run)
    if rules.empty:
        described = len(run.table("starting_assets")) > 0
        return Section(
            "approximations", "What was approximated", ["The model filled no gap in the inputs." * described]
        )
    columns = [
        text("Input", rules["source"].map(spelt)),
        text("Rule", rules["rule"].map(spelt)),
        prose("Treatment", rules["treatment"]),
        count("Cells", rules["cells"]),
        money("Amount", rules["amount"]),
        share("Share", rules["share"]),
    ]
    note = (
        "Book value before any slice, or reserve before reinsurance. One line may fall under several rules."
    )
    blocks: list[Block] = [
        "Where a file left a gap, or a holding is more intricate than the model, a stated rule was applied.",
        Table("The rules applied", "Approximations", columns, note, keys=2),
    ]
    # The rarest rules come first, so that a cut list still has every odd line.
    lines = run.read(
        f"""SELECT rule, h.*, count(*) OVER (PARTITION BY rule) AS of_rule, count(*) OVER () AS of_all,
            row_number() OVER (PARTITION BY rule ORDER BY abs(h.book_value) DESC, file, line) AS place
        {_TREATED} ORDER BY place > {_LISTED_WHOLE}, of_rule, rule, place LIMIT {MOST_ROWS}"""
    ).sort_values(["of_rule", "rule", "place"])
    for rule, rows in lines.groupby("rule", sort=False):
        number = int(rows["of_rule"].iloc[0])
        shown, amount = (
            rows if number <= _LISTED_WHOLE else rows[:_LARGEST],
            rules["amount"][rules["rule"] == rule].sum(),
        )
        title = f"{spelt(str(rule))}: {counted(number, 'holding')}, {dollars(amount)}"
        note = f"The {_LARGEST} largest. The workbook lists the rest." * (number > len(shown))
        blocks.append(Table(title, None, _holdings(shown), note, folded=True))
    cut = _cut(int(lines["of_all"].iloc[0]), "cell_approximations") if len(lines) else ""
    everything = [text("Rule", lines["rule"]), *_holdings(lines)]
    blocks.append(Table("Holdings kept under a rule", "Holdings by rule", everything, cut, on_page=False))
    return Section("approximations", "What was approximated", blocks)


def _holdings(rows: pd.DataFrame) -> list[Column]:
    return [
        text("File", rows["file"]),
        ordinal("Line", rows["line"]),
        text("Identifier", rows["identifier"]),
        prose("Description", rows["description"]),
        text("Maturity", rows["maturity_date"].dt.strftime("%Y-%m-%d")),
        *(money(spelt(name), rows[name]) for name in ("book_value", "par_value", "fair_value")),
    ]
