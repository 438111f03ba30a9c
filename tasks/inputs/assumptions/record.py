"""A study's tables of assumptions as frames, for the warehouse and for comparing runs."""

import pandas as pd

from adequa.tasks.study.resolved import TableCell
from adequa.tasks.study.study import Study


def table_cells(study: Study) -> pd.DataFrame:
    """The rows of `assumption_cells`."""
    read = study.resolved.tables if study.resolved else {}
    cells = pd.DataFrame(
        study.resolved.cells if study.resolved else [], columns=TableCell._fields, dtype="str"
    )
    cells = cells.rename(columns={"table": "table_name", "years": "policy_years"})
    return cells.assign(
        sheet=cells["table_name"].map({name: table.sheet for name, table in read.items()}),
        policy_years=cells["policy_years"].mask(cells["policy_years"] == ""),
        number=pd.to_numeric(cells["value"], errors="coerce").astype(float),
        source=cells["table_name"].map({name: table.source for name, table in study.tables.items()}),
    )


def query_origins(study: Study) -> list[dict[str, object]]:
    """Rows for `sources`. A table in a file is listed with the run's other files."""
    return [
        {"source": f"tables.{name}.query", "path": read.path, "sha256": read.sha256, "bytes": read.bytes}
        for name, read in (study.resolved.tables if study.resolved else {}).items()
        if study.tables[name].file is None
    ]
