"""Limits of size. Each is well above real use, and is checked before the memory is spent."""

from adequa.engine.errors import InputError

MEGABYTE = 2**20

FILE_BYTES = 4096 * MEGABYTE
LINE_BYTES = MEGABYTE
ROWS = 30_000_000
COLUMNS = 2_000
CELLS = 600_000_000
WORKBOOK_UNPACKED_BYTES = 1024 * MEGABYTE
SHEET_CELLS = 50_000_000
XML_BYTES = 20 * MEGABYTE
SMALL_TABLE_CELLS = 5_000_000


def check_shape(name: str, rows: int, columns: int, cells: int = CELLS) -> None:
    measures = (("rows", rows, ROWS), ("columns", columns, COLUMNS), ("cells", rows * columns, cells))
    for what, size, limit in measures:
        if size > limit:
            raise InputError(
                f"{name} spans at least {size:,} {what}, and the limit is {limit:,}. "
                "Remove stray cells and unused columns, or split the table."
            )


def check_bytes(name: str, size: int, limit: int, verb: str = "is") -> None:
    if size > limit:
        raise InputError(
            f"{name} {verb} more than the limit of {limit // MEGABYTE:,} MB. "
            "Check that it is the right file, or split it."
        )
