"""Keeps personal values out of findings. A finding still gives the file, the line and the column."""

import re
from collections.abc import Collection

import pandas as pd

from adequa.tasks.inputs.extract.personal_columns import TELLING_VALUES

HIDDEN = "(not shown)"
_TELLING = "|".join(TELLING_VALUES.values())


def looks_personal(text: str) -> bool:
    return bool(re.search(_TELLING, text[:500]))


def without_personal_values(found: pd.DataFrame, personal: Collection[str]) -> pd.DataFrame:
    """The findings, without the values of these personal headings or any value that looks personal itself.

    In a row that is ragged or skipped, a personal cell may stand under any heading, so none is quoted.
    """
    values = found["value"]
    hidden = found["column"].isin(list(personal)) | values.str.contains(_TELLING, na=False)
    if personal:
        hidden |= found["rule"] == "skipped_row"
    if (ragged := found["rule"] == "ragged_row").any():
        places = pd.MultiIndex.from_frame(found[["file", "line"]])
        hidden |= places.isin(places[ragged]) & ~ragged
    return found.assign(value=values.mask(hidden & values.notna(), HIDDEN))
