"""What a workbook shows that its values alone do not: merged cells, and numbers shown as percentages."""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree
from python_calamine import CalamineWorkbook

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.sheet import Sheet

# The formats that every workbook has without listing them: ECMA-376, part 1, 18.8.30.
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|\\.')
_NOT_SHOWN = re.compile(r"[_*].")


class Merge(NamedTuple):
    """Lines count from 1 and columns from 0. Only the first cell holds the value."""

    lines: range
    columns: range


@dataclass(frozen=True)
class Appearance:
    """`units` has the unit of each cell that is shown with a % sign, by a name such as C7."""

    merges: list[Merge] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)


def appearance_of(sheet: Sheet) -> Appearance:
    """The sheet has been read, so its workbook is within the limits on size. An xls file gives no units."""
    if sheet.title is None:
        return Appearance()
    path = Path(sheet.origin.path)
    with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
        corners = book.get_sheet_by_name(sheet.title).merged_cell_ranges or []
    merges = [Merge(range(top + 1, end + 2), range(left, right + 1)) for (top, left), (end, right) in corners]
    if not zipfile.is_zipfile(path):
        return Appearance(merges)
    try:
        with zipfile.ZipFile(path) as archive:
            return Appearance(merges, _units_shown(archive, sheet.title))
    except (KeyError, ParseError, DefusedXmlException):
        raise InputError(f"the formats of {sheet.name} are damaged. Open it and save it again.") from None


def _units_shown(archive: zipfile.ZipFile, title: str) -> dict[str, str]:
    parts = {name.lower(): name for name in archive.namelist()}

    def elements(part: str, path: str) -> list[Element]:
        return list(ElementTree.fromstring(archive.read(parts[part.lower()])).iterfind(path))

    if "xl/styles.xml" not in parts:
        return {}
    listed = elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
    formats = _BUILT_IN | {each.get("numFmtId", ""): each.get("formatCode", "") for each in listed}
    of_style = {
        str(place): unit
        for place, style in enumerate(elements("xl/styles.xml", "{*}cellXfs/{*}xf"))
        if (unit := _unit_of(formats.get(style.get("numFmtId", ""), "")))
    }
    if not of_style:
        return {}
    links = {
        value
        for each in elements("xl/workbook.xml", ".//{*}sheet")
        for name, value in each.items()
        if each.get("name") == title and name.endswith("}id")
    }
    units = {}
    for link in elements("xl/_rels/workbook.xml.rels", "*"):
        if link.get("Id") in links:
            with archive.open(parts[posixpath.join("/xl", link.get("Target", ""))[1:].lower()]) as stream:
                for _, cell in ElementTree.iterparse(stream):
                    if cell.tag.endswith("}c") and len(cell) and cell.get("s", "0") in of_style:
                        units[cell.get("r", "")] = of_style[cell.get("s", "0")]
                    cell.clear()
    return units


def _unit_of(number_format: str) -> str | None:
    """The format 0% shows 0.05 as 5%. With its sign in quotes, it shows 5 as 5%."""
    if "%" in _NOT_SHOWN.sub("", _LITERAL.sub("", number_format)):
        return "decimal"
    return "percent" if any("%" in text for text in _LITERAL.findall(number_format)) else None
