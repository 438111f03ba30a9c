"""Writes a report's tables as a workbook, unrounded."""

from pathlib import Path

import pandas as pd

from adequa.tasks.output.spreadsheets import MONEY, PERCENT, WHOLE, LaidOutSheet, write_workbook
from adequa.tasks.report.exhibits import DISCLAIMER, INCOMPLETE_MARK, Report, Shown, Table, money, prose, text

_FORMATS = {
    Shown.MONEY: WHOLE,
    Shown.ERROR: WHOLE,
    Shown.EXACT: MONEY,
    Shown.COUNT: WHOLE,
    Shown.ORDINAL: "0",
    Shown.NUMBER: "0.00",
    Shown.SHARE: "0.0%",
    Shown.SHADED: "0.0%",
    Shown.RATE: PERCENT,
    Shown.RATE_ERROR: PERCENT,
}


def write_exhibits(report: Report, path: Path) -> None:
    tables = [_summary(report)] + [
        block
        for section in report.sections
        for block in section.blocks
        if isinstance(block, Table) and block.sheet and len(block)
    ]
    about = f"{report.title}, at {report.valuation_date}. Run {report.run_id}. Money is in dollars."
    about += " The assumptions are illustrative." * report.illustrative
    sheets = {
        str(table.sheet): LaidOutSheet(
            pd.DataFrame(
                {place: pd.Series(one.values, dtype=object) for place, one in enumerate(table.columns)}
            ).set_axis([one.heading for one in table.columns], axis=1),
            titles=[table.title, about, table.note],
            formats=[_FORMATS.get(one.kind, "General") for one in table.columns],
            bold=table.bold,
            keys=table.keys,
            warning="" if report.complete else INCOMPLETE_MARK,
        )
        for table in tables
    }
    write_workbook(path, sheets)


def _summary(report: Report) -> Table:
    summary = report.summary
    rows = [
        *(
            (one.label, one.shown if one.amount is None else one.amount, one.detail)
            for one in summary.headlines
        ),
        *((heading, None, sentence) for heading, sentence in (*summary.rests_on, *summary.drivers)),
        *(("Read with care", None, sentence) for _, sentence in summary.cautions),
    ]
    labels, answers, details = zip(*rows, strict=True)
    columns = [text("Item", labels), money("Result", answers), prose("Detail", details)]
    return Table("Asset adequacy analysis", "Summary", columns, DISCLAIMER, [True] * len(summary.headlines))
