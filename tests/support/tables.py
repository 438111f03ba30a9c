"""Writes small input files, and picks findings out of what a reader returns."""

import textwrap
from datetime import date

import openpyxl

YEAR_END = date(2025, 12, 31)


def text_file(folder, text, name="table.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(textwrap.dedent(text).removeprefix("\n").encode(encoding))
    return path


def workbook_file(folder, sheets, name="book.xlsx"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / name)
    return folder / name


def of_rule(result, rule):
    return result.findings[result.findings["rule"] == rule]


def errors(result):
    """(line, column, value) of each error."""
    found = result.findings[result.findings["severity"] == "error"]
    return list(zip(*(listed(found[name]) for name in ("line", "column", "value")), strict=True))


def listed(series):
    return series.astype(object).where(series.notna(), None).tolist()
