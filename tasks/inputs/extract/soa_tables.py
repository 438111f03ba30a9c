"""Reads the Society of Actuaries' two table formats, XTbML and CSV, into blocks of rates."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.delimited import as_utf8
from adequa.tasks.inputs.extract.grid import Row
from adequa.tasks.inputs.extract.lives_served import LivesServed
from adequa.tasks.inputs.extract.workbook import entities_refused

SCALE = "Projection Scale"
"""The SOA's content type of an improvement scale."""
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?", re.ASCII)


@dataclass
class RateTable:
    """One table of a file. `rates` is by (row, column), and a table of one axis has the one column 1."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    last_row: int | None = None
    rates: dict[tuple[int, int], float] = field(default_factory=dict)


@dataclass(frozen=True)
class Publication:
    """`lives` are those that the headings or rows of the rates name. `title` is the text above them."""

    name: str
    content: str
    blocks: list[RateTable]
    lives: LivesServed = field(default_factory=LivesServed)
    title: str = ""


def read_xtbml(file: str, content: bytes) -> Publication:
    text = as_utf8(file, content, None)[0].decode().strip()
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text), forbid_dtd=True)
    except DefusedXmlException:
        raise entities_refused(file) from None
    except ParseError as error:
        raise InputError(f"{file} is not well-formed XML ({error}). Download it again.") from None
    blocks = [_xml_block(file, table) for table in root.iterfind("{*}Table")]
    if not blocks:
        raise InputError(f"{file} is XML, but has no XTbML table. Download one from mort.soa.org.")
    return Publication(_words(root, "TableName") or file, _words(root, "ContentType"), blocks)


def _words(parent: Element, tag: str) -> str:
    return " ".join((parent.findtext(f".//{{*}}{tag}") or "").split())


def _xml_block(file: str, table: Element) -> RateTable:
    _check_scaling(file, _words(table, "ScalingFactor"))
    axes = table.findall(".//{*}AxisDef")
    names = [_words(axis, "AxisName") or axis.get("id", "") for axis in axes]
    block = RateTable(_words(table, "TableDescription"), names)
    block.last_row = _optional_whole(_words(axes[0], "MaxScaleValue")) if axes else None
    # An axis with a single value may be left out of the nesting.
    only_column = _optional_whole(_words(axes[1], "MinScaleValue")) if len(axes) > 1 else 1
    for outer in table.iterfind("{*}Values/{*}Axis"):
        for cell in outer.iterfind(".//{*}Y"):
            inner = _whole(file, cell.get("t", ""))
            nested = outer.get("t") is not None
            key = (_whole(file, outer.get("t", "")), inner) if nested else (inner, only_column or 1)
            _add(block, key, (cell.text or "").strip(), f"{file}, age {key[0]}")
    return block


def is_soa_csv(rows: list[Row]) -> bool:
    return any(_label(row) == "row\\column" for _, row in rows)


def _label(row: list[str]) -> str:
    return re.sub(r"\s|:$", "", next(filter(None, row)).casefold())


def read_soa_csv(file: str, rows: list[Row]) -> Publication:
    """Each table is lines of facts, then a Row\\Column line, then its rates."""
    facts: dict[str, list[str]] = {}
    blocks: list[RateTable] = []
    columns: list[int | None] = []
    last_read: dict[int, int] = {}
    for line, row in rows:
        label, cells = _label(row), row[row.index(next(filter(None, row))) + 1 :]
        place = f"{file}, line {line}"
        if label == "row\\column":
            _check_scaling(file, "".join(facts.get("scalingfactor", [])[:1]))
            axes = facts.get("axisname") or ["Age", "Duration"][: 1 + (sum(map(bool, cells)) > 1)]
            last_row = _optional_whole(next(iter(facts.get("maxscalevalue", [])), ""))
            blocks.append(RateTable(" ".join(facts.get("tabledescription", [])), axes, last_row))
            columns = [_whole(place, cell) if cell else None for cell in cells]
            facts = {key: facts[key] for key in ("tablename", "contenttype") if key in facts}
        elif columns and re.match(r"\d", label) and not re.search(r"[a-z]{3}", label):
            last_read[len(blocks) - 1] = max(_whole(place, label), last_read.get(len(blocks) - 1, 0))
            for column, cell in zip(columns, cells, strict=False):
                if cell and column is None:
                    raise InputError(f"{place}: {cell!r} is under no duration. Remove it, or check the row.")
                _add(blocks[-1], (_whole(place, label), column or 0), cell, place)
        else:
            facts[label.rpartition(">")[2]] = list(filter(None, cells))
    for number, block in enumerate(blocks):
        if last_read.get(number, 0) < (block.last_row or 0):
            raise InputError(
                f"{file}: table {number + 1} declares ages to {block.last_row}, but its rows end at "
                f"{last_read.get(number, 0)}. Download it again, or correct MaxScaleValue."
            )
    return Publication(
        " ".join(facts.get("tablename", [file])), " ".join(facts.get("contenttype", [])), blocks
    )


def _add(block: RateTable, key: tuple[int, int], text: str, place: str) -> None:
    if text.casefold() in ("", "na", "n/a", "null", "-"):
        return
    if not _NUMBER.fullmatch(text.removesuffix("%").strip()):
        raise InputError(f"{place}: {text[:40]!r} is not a rate. Write a number such as 0.00125.")
    rate = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    if block.rates.setdefault(key, rate) != rate:
        raise InputError(f"{place}: age {key[0]} has two different rates. Remove one.")


def _optional_whole(text: str) -> int | None:
    found = re.fullmatch(r"([0-9]{1,4})([.,]0*)?", text.strip())
    return int(found[1]) if found else None


def _whole(place: str, text: str) -> int:
    if (number := _optional_whole(text)) is None:
        raise InputError(f"{place}: {text[:40]!r} is not a whole age or duration. Correct it.")
    return number


def _check_scaling(file: str, factor: str) -> None:
    if factor and _optional_whole(factor) != 0:
        raise InputError(
            f"{file} has the scaling factor {factor[:20]}. Give the rates unscaled, with factor 0."
        )
