"""The holdings' first projected year beside what their files imply."""

from adequa.tasks.report.exhibits import Section, Table, money, text
from adequa.tasks.report.reported_run import ReportedRun

_HEADINGS = {
    "book_value": "Book value",
    "model_income": "Income",
    "filed_income": "At filed rates",
    "model_run_off": "Run-off",
    "maturing": "Maturing",
    "observed_run_off": "At observed pace",
}


def first_year(run: ReportedRun) -> Section:
    rows = run.table("first_year_holdings").sort_values("book_value", ascending=False)
    columns = [
        text("Class", rows["holding_class"]),
        *(money(heading, rows[name]) for name, heading in _HEADINGS.items() if rows[name].notna().any()),
    ]
    note = (
        "At level rates, with no sales or purchases, and before any slice. The filed rates are the files' "
        "effective rates. A pace observed from last year's schedule includes sales."
    )
    table = Table("The first year, as projected and as the files imply", "First year", columns, note)
    return Section("first-year", "The holdings against their files", [table] if len(rows) else [])
