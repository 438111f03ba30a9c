"""Reads a table by declared columns. Every reader of tabular input goes through here."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import RESERVED, Column, Matcher, nearest, squeezed
from adequa.tasks.inputs.extract.file_form import weighed
from adequa.tasks.inputs.extract.grid import Source, as_source
from adequa.tasks.inputs.extract.personal_columns import personal_among, personal_heading
from adequa.tasks.inputs.extract.personal_values import looks_personal, without_personal_values
from adequa.tasks.inputs.extract.policy_columns import IN_FORCE
from adequa.tasks.inputs.extract.rows import OtherRows, find_layout, ragged_findings, remark_findings
from adequa.tasks.inputs.extract.sheet import Origin
from adequa.tasks.inputs.extract.table import RawTable, as_series, read_table, unique_names
from adequa.tasks.inputs.extract.totals import UNLABELLED, check_totals, control_frame
from adequa.tasks.inputs.extract.trailers import TRAILER, check_trailers
from adequa.tasks.inputs.extract.values import UNITS, ValueReader
from adequa.tasks.inputs.findings import Severity, combine, findings
from adequa.tasks.study.sources import TableSource

_A_VALUE = re.compile(r"\D{0,4}\d[\d.,/-]+")
AS_TEXT = "text:"
"""Marks the text of an auxiliary column while its values still hold its name."""


@dataclass(frozen=True, eq=False)
class TypedTable:
    """`frame` has file, line, every declared column, and the file's other columns as text.

    `headings` gives the file's heading for each declared column that it has, and `others` the frame's
    columns that are kept as text. `given` is the declared columns that the file or a constant supplies.
    """

    name: str
    label: str
    frame: pd.DataFrame
    findings: pd.DataFrame
    headings: dict[str, str]
    given: frozenset[str]
    others: list[str]
    control_totals: pd.DataFrame
    layout: OtherRows
    titles: list[str]
    origin: Origin
    translated: frozenset[str] = frozenset()
    """The columns that the study has codes for."""
    guessed_order: frozenset[str] = frozenset()
    """The columns of dates in which nothing shows whether the day or the month comes first."""

    def report(
        self, severity: Severity, rule: str, message: str, fix: str | None = None, **place: Any
    ) -> pd.DataFrame:
        """A finding on this table. `column` is a declared name, and `rows` picks its lines."""
        column = place.pop("column", None)
        if (rows := place.pop("rows", None)) is not None:
            if not rows.any():
                return combine()
            place = {key: value[rows] for key, value in place.items()} | {"line": self.frame["line"][rows]}
        heading = self.headings.get(column, column)
        return findings(self.label, severity, rule, message, fix, file=self.name, column=heading, **place)


def read_typed(
    source: Source,
    columns: Sequence[Column],
    label: str,
    as_of: date | None = None,
    adapt: Callable[[RawTable, TableSource], TableSource] | None = None,
) -> TypedTable:
    """Read a table. Bad cells become null and error findings; a missing required column raises InputError.

    `label` is the findings' source. `adapt` may add the settings that a known layout implies.
    """
    source = as_source(source)
    matcher = Matcher(columns, source.columns)
    table = read_table(source, matcher.recognise, as_of)
    return type_table(table, columns, adapt(table, source) if adapt else source, label, as_of)


def type_table(
    table: RawTable,
    columns: Sequence[Column],
    source: TableSource,
    label: str,
    as_of: date | None = None,
    places: Mapping[Column, int] | None = None,
) -> TypedTable:
    """Type a table that has been read. `places` fixes where the columns are, in place of their headings."""
    _check_keys(source, columns, label)
    of_people = any(column.name == "policy_id" for column in columns)
    if of_people:
        _refuse_a_record_as_headings(table, columns, source)
    places, found = _place_columns(table, columns, source, label) if places is None else (places, [])
    layout = find_layout(table, places)
    found += [weighed(findings(label, "note", "file_form", list(table.sheet.notes), file=table.name))]
    found += [remark_findings(table, layout, label)]
    table = table.select(~np.isin(table.lines, layout.skipped()))
    reader = ValueReader(table, places, source, label, as_of)
    values = {column.name: reader.read(column) for column in columns}
    summed = [column.name for column in places if column.kind == "money" or column.name == "count"]
    amounts = {name: values[name].to_numpy() for name in summed}
    controls, total_lines = check_totals(table.name, table.lines, amounts, layout)
    records = ~np.isin(table.lines, total_lines)
    in_force = records
    if layout.trailers and "status" in values:
        in_force = (values["status"].isna() | (values["status"] == IN_FORCE)).to_numpy(bool)
    if of_trailers := check_trailers(table, amounts, records, layout.trailers, total_lines, in_force):
        controls = pd.concat([controls, control_frame(of_trailers)], ignore_index=True)
    cell_findings = combine(reader.found)
    found += ragged_findings(table.select(records) if total_lines else table, label)
    found += [cell_findings[~cell_findings["line"].isin(total_lines)]]
    in_file_order = sorted(places.items(), key=lambda item: item[1])
    headings = {column.name: table.headings[place] for column, place in in_file_order}
    found += [_control_findings(controls, headings, source, label)]
    bare = controls["line"][controls["label"] == UNLABELLED].unique()
    message = "The row names no record and equals the sum of those next to it, so it is read as their total."
    found += [findings(label, "warning", "unlabelled_total", message, file=table.name, line=bare)]
    others = _other_columns(table, columns, places)
    file = pd.Series([table.name], dtype="str").take(np.zeros(len(records), np.intp)).reset_index(drop=True)
    frame = pd.DataFrame({"file": file, "line": table.lines, **values, **others}, copy=False)
    noted = combine(found)
    if of_people and (noted["value"].notna().any() or len(controls)):
        personal = _personal_headings(table, places)
        noted = without_personal_values(noted, personal)
        if personal:
            controls = controls.assign(
                label=controls["label"].where(controls["label"].isin([TRAILER, UNLABELLED]), "total")
            )
    return TypedTable(
        table.name,
        label,
        frame[records].reset_index(drop=True) if total_lines else frame,
        noted,
        headings,
        frozenset(headings) | frozenset(source.constants),
        list(others),
        controls,
        layout,
        [" ".join(filter(None, row)) for row in table.above],
        table.sheet.origin,
        frozenset(source.codes),
        frozenset(reader.guessed_order),
    )


def missing_column(file: str, column: Column, headings: Sequence[str]) -> str:
    return (
        f"{file} has no column for {column.name}. {nearest([column.name, *column.aliases], headings)} "
        f'Rename the heading, or map it with columns.{column.name} = "its heading".'
    )


def _refuse_a_record_as_headings(table: RawTable, columns: Sequence[Column], source: TableSource) -> None:
    """Other messages quote the headings, which in a file that has none are somebody's details."""
    matcher = Matcher(columns, source.columns)
    values = [name for name in table.headings if looks_personal(name) or _A_VALUE.fullmatch(name)]
    if values and len({matcher.recognise(name) for name in table.headings} - {None}) < 2:
        raise InputError(
            f"{table.name} has no row of headings that is known: line {table.header_line} holds values. "
            "Add the headings, or say where they are with header_line and map them under columns."
        )


def _personal_headings(table: RawTable, places: Mapping[Column, int]) -> set[str]:
    read = {place: column for column, place in places.items()}
    unread = {
        name: table.columns[place].text for place, name in enumerate(table.headings) if place not in read
    }
    return {*personal_among(unread)} | {
        table.headings[place]
        for place, column in read.items()
        if "birth" in column.name or personal_heading(table.headings[place])
    }


def _check_keys(source: TableSource, columns: Sequence[Column], label: str) -> None:
    kinds = {column.name: column.kind for column in columns}
    for table in ("columns", "codes", "constants"):
        for key in sorted(getattr(source, table).keys() - kinds):
            raise InputError(f"{label}.{table}.{key}: there is no such column. {nearest([key], [*kinds])}")
    scalable = {name: kind for name, kind in kinds.items() if kind in UNITS} | {
        "rates": "rate",
        "money": "money",
    }
    for key, unit in source.units.items():
        if key not in scalable:
            raise InputError(f"{label}.units.{key}: no such column has a unit. {nearest([key], [*scalable])}")
        if unit not in UNITS[scalable[key]]:
            raise InputError(f"{label}.units.{key}: should be one of {', '.join(UNITS[scalable[key]])}.")


def _place_columns(
    table: RawTable, columns: Sequence[Column], source: TableSource, label: str
) -> tuple[dict[Column, int], list[pd.DataFrame]]:
    matcher = Matcher(columns, source.columns)
    rivals = matcher.place(table.name, table.headings)
    unused = [name for place, name in enumerate(table.headings) if [place] not in rivals.values()]
    absent = [column for column in columns if column.name not in rivals]
    faults = [
        missing_column(table.name, column, unused)
        for column in absent
        if column.required and column.name not in source.constants
    ]
    faults += [
        f"{missing_column(table.name, column, unused)} The study has codes for it."
        for column in absent
        if column.name in source.codes
    ]
    places, found = {}, []
    for heading in (heading for heading in unused if heading and not matcher.recognise(heading)):
        name = matcher.near_miss(heading)
        if name and name not in rivals and name not in source.columns:
            message = f"This is not read, but its heading is close to {name}."
            fix = f'Map it with columns.{name}, or set that to "" to leave it.'
            found.append(
                findings(label, "warning", "near_heading", message, fix, file=table.name, column=heading)
            )
    for column in (column for column in columns if column.name in rivals):
        # An empty column never wins over one that has values.
        first, *rest = sorted(rivals[column.name], key=lambda place: bool(table.columns[place].blank().all()))
        places[column] = first
        for other in rest:
            text, heading = table.columns[other].text, table.headings[other]
            if (
                table.columns[other].blank().all()
                or pc.all(pc.equal(text, table.columns[first].text)).as_py()
            ):
                continue
            if squeezed(heading) == squeezed(table.headings[first]):
                faults.append(
                    f"{table.name} has the heading {heading!r} in columns {first + 1} and {other + 1}, "
                    "over different values. Rename or remove one."
                )
            message = f"This is read as {column.name}, in preference to {heading!r}."
            fix = f"To read the other, map it with columns.{column.name}."
            place = {"file": table.name, "column": table.headings[first]}
            found.append(findings(label, "note", "rival_columns", message, fix, **place))
    if faults:
        raise InputError("\n".join(faults))
    return places, found


def _other_columns(
    table: RawTable, columns: Sequence[Column], places: Mapping[Column, int]
) -> "dict[str, pd.Series[str]]":
    standard = {
        place
        for column, place in places.items()
        if not column.auxiliary
        and not (column.keeps_text and table.headings[place].casefold() != column.name)
    }
    auxiliary = {column.name for column in columns if column.auxiliary}
    taken = [*RESERVED, *(column.name for column in columns if not column.auxiliary)]
    kept = [
        place
        for place, heading in enumerate(table.headings)
        if place not in standard
        and heading not in ("!", "&")
        and (heading or not table.columns[place].blank().all())
    ]
    names = unique_names(
        [heading if place in kept else "" for place, heading in enumerate(table.headings)], taken
    )
    return {
        AS_TEXT + names[place] if names[place] in auxiliary else names[place]: as_series(
            table.columns[place].text
        )
        for place in kept
    }


def _control_findings(
    controls: pd.DataFrame, headings: Mapping[str, str], source: TableSource, label: str
) -> pd.DataFrame:
    failed = controls[~controls["agrees"]]
    return findings(
        label,
        "error" if source.check_totals else "warning",
        "control_total",
        "The rows do not add up to the total that the file states.",
        "Look for rows that are missing or repeated. If the total is out of date, set check_totals = false.",
        file=failed["file"],
        line=failed["line"],
        column=[headings.get(measure) for measure in failed["measure"]],
        value=[
            f"states {s:,.2f}, rows give {r:,.2f}"
            for s, r in zip(failed["stated"], failed["read"], strict=True)
        ],
        amount=(failed["stated"] - failed["read"]).abs(),
    )
