"""Reads the sheets of xlsx and xls workbooks, after checking what they would unpack to."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
from defusedxml import DefusedXmlException, ElementTree
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from adequa.engine.arrays import Ints
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract import limits
from adequa.tasks.inputs.extract.sheet import Origin, Sheet, value_columns
from adequa.tasks.inputs.extract.xls_errors import error_cells

NOT_CALCULATED = "#NOT CALCULATED"

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?:\s(?![^<>]*\br=)[^<>]*)?/?>")
_SHARED_CELL = re.compile(rb' t="s"[^<>]*>\s*<(?:\w+:)?v>(\d{1,9})')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]* t="e"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)')
_BARE_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^<>]*t="str")[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


@dataclass
class _Survey:
    """A sheet's extent, and its cells that hold no value, which the workbook library would read as blank."""

    rows: int = 0
    columns: int = 0
    faults: dict[int, dict[int, str]] = field(default_factory=dict)


def read_workbook(path: Path, wanted: str | int | None) -> list[Sheet]:
    """The sheet that is wanted, or else every visible sheet."""
    origin = Origin.of_file(path)
    try:
        surveys = _survey_archive(path) if zipfile.is_zipfile(path) else {}
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            if not surveys:
                for title, faults in zip(book.sheet_names, error_cells(path.read_bytes()), strict=False):
                    widest = max(map(max, faults.values()), default=0)
                    surveys[title] = _Survey(max(faults, default=0), widest, faults)
            titles = _choose(path.name, book, wanted)
            return [
                _read_sheet(path.name, origin, book, title, surveys.get(title, _Survey())) for title in titles
            ]
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in the library's Rust code is no Exception.
        raise InputError(
            f"{path.name} is damaged, protected by a password, or not a workbook ({error}). "
            "Open it and save it again as xlsx or CSV."
        ) from None


def _choose(name: str, book: CalamineWorkbook, wanted: str | int | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    named = [title for title in titles if title.strip().casefold() == str(wanted).strip().casefold()]
    by_place = titles[int(wanted) - 1 : int(wanted)] if re.fullmatch(r"[1-9][0-9]*", str(wanted)) else []
    chosen = (by_place or named) if isinstance(wanted, int) else (named or by_place)
    if not chosen:
        raise InputError(f"{name} has no sheet {wanted!r}. Set sheet to one of: {', '.join(titles)}.")
    return chosen[:1]


def _read_sheet(name: str, origin: Origin, book: CalamineWorkbook, title: str, survey: _Survey) -> Sheet:
    if len(book.sheet_names) > 1:
        name = f"{name}[{title}]"
    limits.check_shape(name, survey.rows, survey.columns, limits.SHEET_CELLS)
    rows: list[list[object]] = list(map(list, book.get_sheet_by_name(title).to_python(skip_empty_area=False)))
    width = max(survey.columns, *map(len, rows[:1]), 0)
    rows += [[] for _ in range(max(survey.faults, default=0) - len(rows))]
    for line, row in enumerate(rows, start=1):
        row += [""] * (width - len(row))
        for place, text in survey.faults.get(line, {}).items():
            row[place - 1] = text
    return Sheet(name, origin, value_columns(name, rows), np.arange(len(rows)) + 1, title=title)


def _survey_archive(path: Path) -> dict[str, _Survey]:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(path.name, unpacked, limits.WORKBOOK_UNPACKED_BYTES, "unpacks to")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path.name} is an archive but no xlsx workbook. Unpack it, or save it as xlsx."
            )
        surveys = {}
        lengths = _shared_lengths(archive)
        # Reading every part through also proves that none is larger than the archive declares.
        for member in archive.infolist():
            with archive.open(member) as stream:
                surveys[member.filename.lower()] = _survey_part(path.name, stream, lengths)
        return {title: surveys.get(part.lower(), _Survey()) for title, part in _sheet_parts(path, archive)}


def _sheet_parts(path: Path, archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    parts = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    limits.check_bytes(path.name, max(archive.getinfo(part).file_size for part in parts), limits.XML_BYTES)
    try:
        book, links = (ElementTree.fromstring(archive.read(part), forbid_dtd=True) for part in parts)
    except DefusedXmlException:
        raise entities_refused(path.name) from None
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        yield sheet.get("name", ""), posixpath.join("/xl", targets.get(link, ""))[1:]


def entities_refused(name: str) -> InputError:
    return InputError(
        f"{name} declares XML entities or a document type, which are refused. Export it afresh."
    )


def _shared_lengths(archive: zipfile.ZipFile) -> Ints:
    """A workbook stores each text once, so a long text in many cells can also unpack to gigabytes."""
    parts = [part for part in archive.namelist() if part.lower() == "xl/sharedstrings.xml"]
    content = archive.read(parts[0]) if parts else b""
    starts = np.fromiter((found.start() for found in re.finditer(rb"<(?:\w+:)?si\b", content)), np.int64)
    return np.diff(starts, append=len(content))


def _survey_part(name: str, stream: IO[bytes], lengths: Ints) -> _Survey:
    survey = _Survey()
    long_texts, text_bytes = lengths.max(initial=0) > 200, 0
    carried = b""
    while block := stream.read(4 * limits.MEGABYTE):
        # The overlap holds any cell that the last block cut in two.
        block = carried + block
        carried = block[-10_000:]
        if b"<!DOCTYPE" in block or b"<!ENTITY" in block:
            raise entities_refused(name)
        if cells := _FILLED_CELL.findall(block):
            letters, lines = map(set, zip(*cells, strict=True))
            survey.rows = max(survey.rows, *map(int, lines))
            survey.columns = max(survey.columns, *map(_column_number, letters))
        if _UNPLACED_CELL.search(block):
            # Without references, cells follow one another along their row.
            rows = re.split(rb"<(?:\w+:)?row\b", block)
            numbered = (int(number) for number in re.findall(rb'row\s[^<>]*?\br="(\d+)"', block))
            survey.rows = max([survey.rows, len(rows), *numbered])
            survey.columns = max(survey.columns, *(len(_UNPLACED_CELL.findall(row)) for row in rows))
        if long_texts:
            text_bytes += lengths.take(
                [int(place) for place in _SHARED_CELL.findall(block)], mode="clip"
            ).sum()
            limits.check_bytes(name, int(text_bytes), limits.WORKBOOK_UNPACKED_BYTES, "unpacks to")
        faults = _ERROR_CELL.findall(block) if b't="e"' in block else []
        if b"<f" in block:
            faults += [(*cell, NOT_CALCULATED.encode()) for cell in _BARE_FORMULA.findall(block)]
        for letter, line, text in faults:
            survey.faults.setdefault(int(line), {})[_column_number(letter)] = text.decode()
    return survey


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters[:9])))
