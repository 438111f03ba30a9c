"""Finds, among a file's sheets, the table of one kind of life."""

import re
from dataclasses import replace

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import squeezed
from adequa.tasks.inputs.extract.grid import filled_rows, several_sheets
from adequa.tasks.inputs.extract.lives_served import (
    LivesServed,
    best_for,
    is_labelled,
    lives_in,
    lives_in_title,
)
from adequa.tasks.inputs.extract.mortality_headings import OF_IMPROVEMENT, recognise
from adequa.tasks.inputs.extract.plain_mortality import read_plain
from adequa.tasks.inputs.extract.sheet import Sheet
from adequa.tasks.inputs.extract.soa_tables import Publication, is_soa_csv, read_soa_csv
from adequa.tasks.inputs.extract.table import RawTable, find_table
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.study.sources import TableSource

_SHEET_KEY = "sheet (in a mortality basis, with sheets)"


def read_from_sheets(
    sheets: list[Sheet], source: TableSource, wanted: LivesServed, as_scale: bool
) -> tuple[str, Publication, pd.DataFrame]:
    """Sheets are told apart by what their titles say: the lives, a scale, and select or ultimate rates."""
    tables = [sheet for sheet in sheets if len(sheets) == 1 or _holds_rates(sheet, source)] or sheets[:1]
    chosen = [
        sheet for sheet in tables if bool(OF_IMPROVEMENT.search(sheet.title or "")) == as_scale
    ] or tables
    offered = [_lives_of(sheet) for sheet in chosen]
    if all(
        lives != LivesServed() or is_labelled(sheet.title or "")
        for sheet, lives in zip(chosen, offered, strict=True)
    ):
        if wanted.sex is None and {lives.sex for lives in offered} == {"M", "F"}:
            raise InputError(f"{chosen[0].name} is one of the sheets for both sexes. Say which: M or F.")
        chosen = [chosen[place] for place in best_for(wanted, offered)]
    if len(chosen) > 2:
        raise several_sheets(chosen, _SHEET_KEY)
    parts = [_read(sheet, source, wanted, as_scale) for sheet in chosen]
    publication = parts[0][0]
    if len(chosen) == 2:
        blocks = [*publication.blocks, *parts[1][0].blocks]
        titles = " ".join(str(sheet.title) for sheet in chosen)
        paired = re.search(r"(?i)\bult", titles) or is_soa_csv(filled_rows(chosen[0]))
        if not paired or sorted(len(block.axes) for block in blocks) != [1, 2]:
            raise several_sheets(chosen, _SHEET_KEY)
        publication = replace(publication, blocks=blocks)
    publication = replace(publication, title=f"{chosen[0].title or ''} {publication.title}")
    found = [part[1] for part in parts]
    if len(sheets) > len(chosen):
        unread = ", ".join(str(sheet.title) for sheet in sheets if sheet not in chosen)
        message = f"This sheet is read for {wanted}. These are not: {unread}."
        found.append(findings("mortality", "note", "file_form", message, file=chosen[0].name))
    return chosen[0].name, publication, combine(found)


def _table(sheet: Sheet, source: TableSource) -> RawTable:
    mapped = {squeezed(heading): name for name, heading in source.columns.items() if heading}
    return find_table([sheet], lambda text: mapped.get(squeezed(text)) or recognise(text), source.header_line)


def _holds_rates(sheet: Sheet, source: TableSource) -> bool:
    if is_soa_csv(filled_rows(sheet)):
        return True
    if source.header_line and source.header_line > sheet.lines[-1]:
        return False
    raw = _table(sheet, source)
    known = {recognise(heading) or "" for heading in raw.headings}
    by_age = known & {"age", "attained_age"} or {*raw.headings} & {*source.columns.values()} - {""}
    return len(raw.lines) > 1 and bool(by_age or sum(map(str.isdigit, known)) > 1)


def _lives_of(sheet: Sheet) -> LivesServed:
    """By the sheet's title, or else by a line of its own above the table."""
    if is_labelled(sheet.title or ""):
        return lives_in(sheet.title or "")
    lines = [
        " ".join(row)
        for row in sheet.rows(4)
        if 0 < sum(map(bool, row)) <= 2
        and not any(recognise(cell) in ("age", "attained_age") for cell in row)
    ]
    return lives_in_title(" ".join(lines))


def _read(
    sheet: Sheet, source: TableSource, wanted: LivesServed, as_scale: bool
) -> tuple[Publication, pd.DataFrame]:
    rows = filled_rows(sheet)
    if not is_soa_csv(rows):
        return read_plain(_table(sheet, source), source, wanted, as_scale)
    if source.columns:
        raise InputError(f"{sheet.name} is in the SOA's layout, to which columns does not apply. Remove it.")
    return read_soa_csv(sheet.name, rows), combine()
