"""The remarks on a file's form that put its values in doubt, and so are warnings."""

import pandas as pd

OTHER_CODE_PAGE = "The text is not UTF-8"
RIVAL_SHEETS = "Other sheets have some of the headings"


def weighed(found: pd.DataFrame) -> pd.DataFrame:
    """The findings, with those remarks made warnings."""
    doubtful = (found["rule"] == "file_form") & found["message"].str.startswith(
        (OTHER_CODE_PAGE, RIVAL_SHEETS)
    )
    return found.assign(severity=found["severity"].mask(doubtful, "warning"))
