"""What differs between the tables of assumptions of two runs, cell by cell."""

import pandas as pd

from adequa.tasks.inputs.assumptions.record import table_cells
from adequa.tasks.study.study import Study

_IDENTITY = ["table_name", "applies_to", "key", "policy_years"]


def changed_cells(first: Study, second: Study) -> pd.DataFrame:
    """Cells are paired by whom, what key and which years they are for, so a row that only moved is no change.

    A cell that one run lacks has no place and no value in it.
    """
    before, after = (
        table_cells(study)
        .fillna({"policy_years": ""})
        .drop_duplicates(_IDENTITY)
        .set_index(_IDENTITY)[["cell", "value", "number"]]
        for study in (first, second)
    )
    rows = after.index.append(before.index).unique()
    before, after = before.reindex(rows), after.reindex(rows)
    same = (before["value"] == after["value"]) | (before["number"] == after["number"])
    table = pd.DataFrame(
        {
            "first_cell": before["cell"],
            "second_cell": after["cell"],
            "first": before["value"],
            "second": after["value"],
        }
    )
    return table[~same].reset_index()
