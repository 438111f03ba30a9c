"""Reads a Parquet file."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract import limits
from adequa.tasks.inputs.extract.sheet import ColumnTexts, Origin, Sheet, cell_text, trimmed


def read_parquet(path: Path) -> Sheet:
    """Rows are numbered from 1, so the headings are row 0."""
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            facts = file.metadata
            limits.check_shape(path.name, facts.num_rows, facts.num_columns)
            unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
            limits.check_bytes(path.name, unpacked, limits.FILE_BYTES, "unpacks to")
            names = file.schema_arrow.names
            chunks = [[trimmed(pa.array([name]))] for name in names]
            size = 0
            for batch in file.iter_batches():
                for chunk, values in zip(chunks, batch.columns, strict=True):
                    chunk.append(_as_text(values))
                    size += chunk[-1].nbytes
                limits.check_bytes(path.name, size, limits.FILE_BYTES, "unpacks to")
            kinds = file.schema_arrow.types
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path.name} is not a whole Parquet file ({error}). Export it again.") from None
    texts = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    rows = len(texts[0]) if texts else 0
    numbers = np.ones(rows, dtype=bool)
    columns = [
        ColumnTexts(text, numbers if _numeric(kind) else None)
        for text, kind in zip(texts, kinds, strict=True)
    ]
    return Sheet(path.name, Origin.of_file(path), columns, np.arange(rows), headed=True)


def _numeric(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def _as_text(values: Any) -> Any:
    if pa.types.is_floating(values.type):
        # Whole numbers, such as policy numbers in a column with gaps, must not turn into 1e+10.
        whole = pc.and_(pc.equal(values, pc.floor(values)), pc.less(pc.abs(values), 1e15))
        digits = pc.if_else(whole, values, None).cast(pa.int64(), safe=False).cast(pa.string())
        return pc.coalesce(digits, values.cast(pa.string()), "")
    try:
        return trimmed(values.cast(pa.string()))
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return trimmed(pa.array([cell_text(value) for value in values.to_pylist()], pa.string()))
