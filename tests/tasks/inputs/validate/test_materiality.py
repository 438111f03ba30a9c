"""The limit of materiality is held against the greatest share that bad rows have of any main total."""

import pandas as pd
import pytest

from adequa.tasks.inputs.findings import findings
from adequa.tasks.inputs.validate.materiality import judge_bad_rows

TOTALS = {
    "holdings": ["book_value", "fair_value"],
    "policies": ["reserve", "account_value", "face_amount", "annual_payment"],
}


def judged(source, largest, limit, sign=1):
    """Two bad rows hold 8% of one total, and 1% to 4% of the others. Gives what is set aside, and why."""
    rows = pd.DataFrame({"file": "rows.csv", "line": [2, 3, 4]})
    for place, name in enumerate(TOTALS[source], 1):
        percent = 8 if name == largest else place
        rows[name] = [place * amount for amount in (0.75 * percent, 100 - percent, sign * 0.25 * percent)]
    error = findings(source, "error", "bad", "It is bad.")
    errors = pd.concat([error.assign(file="rows.csv", line=line) for line in (2, 4)], ignore_index=True)
    aside, found = judge_bad_rows(source, rows, errors, limit)
    return list(aside), found.iloc[-1]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("source", "largest"), [(key, name) for key in TOTALS for name in TOTALS[key]])
def test_the_greatest_share_decides_and_amounts_of_opposite_sign_do_not_cancel(source, largest, sign):
    told = f"2 bad rows hold 8% of the {largest.replace('_', ' ')}"
    aside, finding = judged(source, largest, 0.079, sign)
    assert (aside, finding["severity"]) == ([False] * 3, "error")
    assert told in finding["message"]
    aside, finding = judged(source, largest, 0.081, sign)
    assert (aside, finding["severity"]) == ([True, False, True], "warning")
    assert told in finding["message"]
