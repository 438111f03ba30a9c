"""Finds the error cells of an xls workbook, which the workbook library reads as blank.

The layouts are Microsoft's: [MS-CFB] for the file's sectors, and [MS-XLS] for the records within them.
"""

import struct
from collections.abc import Iterator, Sequence

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_FORMULA, _END, _SHEET, _BOOLEAN_OR_ERROR, _BEGIN = 0x06, 0x0A, 0x85, 0x205, 0x809
_SMALL_SECTOR, _SMALL_STREAM = 64, 4096


def error_cells(content: bytes) -> list[dict[int, dict[int, str]]]:
    """For each sheet in order, its errors by row and column, both from 1."""
    stream = _workbook_stream(content)
    starts = [struct.unpack_from("<I", data)[0] for kind, data in _records(stream, 0) if kind == _SHEET]
    sheets = []
    for start in starts:
        errors: dict[int, dict[int, str]] = {}
        for kind, data in _records(stream, start):
            typed = kind == _BOOLEAN_OR_ERROR and data[7] == 1
            if typed or (kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff"):
                row, column = struct.unpack_from("<HH", data)
                errors.setdefault(row + 1, {})[column + 1] = _ERRORS.get(data[6 if typed else 8], "#N/A")
        sheets.append(errors)
    return sheets


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here. A chart within it has its own beginning and end."""
    depth = 0
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[place + 4 : place + 4 + size]
        place += 4 + size


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(body: bytes, size: int, following: Sequence[int], sector: int) -> bytes:
    """A stream's sectors, joined. No chain is longer than the file, even in a damaged one that loops."""
    parts: list[bytes] = []
    while sector < len(following) and len(parts) * size < len(body):
        parts.append(body[sector * size : (sector + 1) * size])
        sector = following[sector]
    return b"".join(parts)


def _workbook_stream(content: bytes) -> bytes:
    size = 1 << content[30]
    body = content[size:]
    count, directory, _, _, small_table, _, more = struct.unpack_from("<7I", content, 44)
    count, tables = min(count, len(body) // size), _numbers(content[76:512])
    while len(tables) < count and len(sector := _numbers(body[more * size : (more + 1) * size])) > 1:
        tables, more = tables + sector[:-1], sector[-1]
    following = _numbers(b"".join(body[at * size : (at + 1) * size] for at in tables[:count]))
    entries = _chain(body, size, following, directory)
    for place in range(0, len(entries), 128):
        if entries[place : place + 64].decode("utf-16-le", "replace").split("\0")[0] in ("Workbook", "Book"):
            start, length = struct.unpack_from("<II", entries, place + 116)
            if length >= _SMALL_STREAM:
                return _chain(body, size, following, start)
            small = _chain(body, size, following, struct.unpack_from("<I", entries, 116)[0])
            return _chain(small, _SMALL_SECTOR, _numbers(_chain(body, size, following, small_table)), start)
    return b""
