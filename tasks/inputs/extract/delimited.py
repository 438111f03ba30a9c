"""Reads delimited text: finds its encoding and separator, and keeps each row's line number."""

import codecs
import csv
import hashlib
import io
import itertools
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract import limits
from adequa.tasks.inputs.extract.file_form import OTHER_CODE_PAGE
from adequa.tasks.inputs.extract.sheet import ColumnTexts, Origin, Sheet, Text, text_columns, trimmed
from adequa.tasks.study.sources import TableSource

# The little-endian UTF-32 mark begins with the UTF-16 one, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = "\t|;,"
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([ -~\t])"?\n', re.IGNORECASE)
# Titles and headings lie in the first lines and footers in the last. What is between is usually regular.
_EDGE_LINES = 100


def read_delimited(path: Path, stream: BinaryIO, source: TableSource) -> Sheet:
    name = path.name
    content = _read_within_limits(name, stream)
    origin = Origin(str(path), hashlib.sha256(content).hexdigest(), len(content))
    content, notes = as_utf8(name, content, source.encoding)
    content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if re.match(rb"\s*(<[?!a-zA-Z]|\{\s*\"|\[\s*[\[{]|%PDF)", content[:200]):
        raise InputError(f"{name} is a web page, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    declared = _DECLARED_SEPARATOR.match(content)
    if declared:
        content = content[declared.end() - 1 :]
    separator = source.separator or (declared[1].decode() if declared else _find_separator(content))
    limits.check_shape(name, content.count(b"\n"), 1)
    rows = _Rows(name, separator)
    columns = _read_regular(content, rows)
    if columns is None:
        rows = _Rows(name, separator)
        columns = text_columns(name, rows.parse(content))
    return Sheet(
        name,
        origin,
        [ColumnTexts(text) for text in columns],
        np.array(rows.lines, dtype=np.int64),
        np.array(rows.widths, dtype=np.int64),
        separator,
        ends_abruptly=not content.endswith(b"\n"),
        notes=notes,
    )


def as_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text in UTF-8 without a byte-order mark, and a note if its encoding had to be assumed."""
    encoding = next((known for mark, known in _MARKS if content.startswith(mark)), encoding)
    start = content[:400]
    if not encoding and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    if not encoding and _is_ebcdic(start):
        encoding = "cp037"
        notes = (
            f"{OTHER_CODE_PAGE}, and was read as a mainframe's EBCDIC. Confirm it with encoding = cp037.",
        )
    try:
        if encoding or not content.isascii():
            content = content.decode(encoding or "utf-8").encode()
        if encoding and b"\n" not in content:
            # A mainframe ends its lines with the character "next line".
            content = content.replace("\x85".encode(), b"\n")
    except UnicodeError:
        if encoding:
            raise InputError(
                f"{name} is not {encoding} text throughout. Save it again as UTF-8 CSV, or set encoding."
            ) from None
        content = content.decode("cp1252", errors="replace").encode()
        notes = (
            f"{OTHER_CODE_PAGE}, and was read as Windows-1252. In another code page, names and codes come "
            "out wrong. Confirm it with encoding = cp1252, or give the right one.",
        )
    content = content.rstrip(b"\x00\x1a")
    if b"\x00" in content:
        # Fixed-width exports pad the end of a cell with NULs.
        content = re.sub(rb'(?<!\x00)\x00{1,255}(?=[",;|\t\r\n])', b"", content)
    if b"\x00" in content or re.search(rb"[\x01-\x08].{0,20}[\x01-\x08]", content[:1000]):
        raise InputError(f"{name} is not text, a workbook or Parquet. Save it as CSV or xlsx.")
    return content, notes


def _is_ebcdic(start: bytes) -> bool:
    """EBCDIC has its letters and digits above 127, where other text has few bytes."""
    text = re.sub(r"[\t\r\n\x85]", " ", start.decode("cp037"))
    plain = text.isprintable() and sum(map(str.isascii, text)) > 0.9 * len(text)
    return plain and sum(byte > 127 for byte in start) > len(start) / 3


def _is_prose(cell: str, separator: str) -> bool:
    """Between its separators a notice has phrases, where rows have single words and numbers."""
    pieces = [piece.split() for piece in re.split(f"[\n{re.escape(separator)}]", cell) if piece.strip()]
    figures = sum(len(words) == 1 and any(map(str.isdigit, words[0])) for words in pieces)
    spaced = cell.count(f"{separator} ") > 0.8 * cell.count(separator)
    return (spaced or sum(map(len, pieces)) >= 2 * len(pieces)) and figures < len(pieces) / 3


def _read_within_limits(name: str, stream: BinaryIO) -> bytes:
    content = io.BytesIO()
    unended = 0
    while block := stream.read(limits.LINE_BYTES):
        ends = [place for end in (b"\n", b"\r") if (place := block.find(end)) >= 0]
        if unended + min(ends, default=len(block)) > limits.LINE_BYTES:
            raise InputError(
                f"{name} has a line longer than the limit of {limits.LINE_BYTES // limits.MEGABYTE} MB. "
                "Check that it is a table with one row to a line."
            )
        last_end = max(block.rfind(b"\n"), block.rfind(b"\r"))
        unended = len(block) - last_end - 1 if ends else unended + len(block)
        content.write(block)
        limits.check_bytes(name, content.tell(), limits.FILE_BYTES)
    return content.getvalue()


def _find_separator(content: bytes) -> str:
    """The separator that gives the most cells with no other separator left in them."""
    start = content[:200_000].decode(errors="ignore")
    lines = re.sub(r'"[^"]*"', "q", start).split("\n")[:_EDGE_LINES]

    def clean_cells(separator: str) -> int:
        # Commas occur within unquoted numbers and names. The others hardly do.
        rivals = re.compile(f"[{_SEPARATORS.replace(',', '').replace(separator, '')}]")
        split = (line.split(separator) for line in lines if separator in line)
        return sum(not rivals.search(cell.strip()) for cells in split for cell in cells)

    # A separator that only a few lines have is part of a title or a remark.
    filled = sum(bool(line.strip()) for line in lines)
    shares = {mark: sum(mark in line for line in lines) / max(filled, 1) for mark in _SEPARATORS}
    common = [mark for mark in _SEPARATORS if shares[mark] >= max(shares.values()) / 2 > 0]
    everywhere = [mark for mark in common if shares[mark] == 1 and mark != ","]
    if everywhere and shares[","] < 1:
        common = everywhere
    spaced = sum(bool(re.search(r"\d +[-.\d]", line)) for line in lines) > filled / 2
    if spaced and max(shares.values()) < 0.25:
        return " "
    return max(common, key=clean_cells, default=",")


class _Rows:
    """Parses rows one by one, and records where each began and how many cells it had."""

    def __init__(self, name: str, separator: str) -> None:
        self.name, self.separator = name, separator
        self.lines, self.widths = array("q"), array("q")

    def parse(self, content: bytes, first_line: int = 1) -> Iterator[list[str]]:
        text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
        lines = (line.strip() + "\n" for line in text) if self.separator == " " else text
        # The added line shows up in a cell only if a quote was never closed.
        reader = csv.reader(itertools.chain(lines, ["\x00"]), delimiter=self.separator, skipinitialspace=True)
        done = 0
        try:
            for row in reader:
                if row == ["\x00"]:
                    return
                if reader.line_num > done + 1:
                    self._check_quotes(row, first_line + done)
                self.lines.append(first_line + done)
                self.widths.append(len(row))
                done = reader.line_num
                while row and not row[-1]:
                    row.pop()
                limits.check_shape(self.name, 1, len(row))
                yield row
        except csv.Error:
            raise self._open_quote(first_line + done) from None

    def _check_quotes(self, row: list[str], line: int) -> None:
        """A cell may hold line breaks, but one that holds whole rows began at a stray quote."""
        usual = max(max(self.widths[-5:], default=len(row)) - 1, 2)
        for cell in row:
            holds_rows = "\n" in cell and cell.count(self.separator) >= usual
            if "\x00" in cell or (holds_rows and not _is_prose(cell, self.separator)):
                raise self._open_quote(line)

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f'{self.name}, line {line}: a quotation mark (") opens a cell that runs on over the rows below, '
            f"or is longer than {csv.field_size_limit():,} characters. Close it or remove it."
        )


def _read_regular(content: bytes, rows: _Rows) -> list[Text] | None:
    """Read the middle of a long file with Arrow, if it has one row of equal width on every line."""
    start, end = 0, len(content)
    for _ in range(_EDGE_LINES):
        start = content.find(b"\n", start) + 1
        end = content.rfind(b"\n", 0, max(end - 1, 0)) + 1
    count = content.count(b"\n", start, end)
    plain = rows.separator != " " and rows.separator.isascii()
    if not plain or not count or content.count(b"\n", 0, start) < _EDGE_LINES:
        return None
    if b'"' in content and f'{rows.separator} "'.encode() in content:
        return None
    try:
        head = list(rows.parse(content[:start]))
        width = rows.widths[-1]
        limits.check_shape(rows.name, count, width)
        names = [str(place) for place in range(width)]
        middle = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:end]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=8 * limits.MEGABYTE),
            pyarrow.csv.ParseOptions(
                delimiter=rows.separator, ignore_empty_lines=False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
        rows.lines.frombytes((np.arange(count, dtype=np.int64) + _EDGE_LINES + 1).tobytes())
        rows.widths.frombytes(np.full(count, width, dtype=np.int64).tobytes())
        edges = text_columns(rows.name, [*head, *rows.parse(content[end:], _EDGE_LINES + count + 1)])
    except (InputError, pa.ArrowInvalid):
        return None
    if not width or len(middle[0]) != count or any(b"\n" in column[-1].as_py().encode() for column in middle):
        return None
    blank = pa.chunked_array([pa.repeat("", len(rows.lines) - count)])
    columns = []
    for edge in edges + [blank] * (width - len(edges)):
        body = trimmed(middle.pop(0)).chunks if middle else [pa.repeat("", count)]
        columns.append(pa.chunked_array([*edge[: len(head)].chunks, *body, *edge[len(head) :].chunks]))
    return columns
