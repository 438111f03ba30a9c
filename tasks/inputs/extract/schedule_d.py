"""What Schedule D's subtotal lines say of the holdings above them.

The line numbers changed meaning in 2025, when the schedule was split into issuer credit obligations
(Section 1) and asset-backed securities (Section 2).
"""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from adequa.tasks.inputs.extract.holding_codes import class_in, deal_type_in
from adequa.tasks.inputs.extract.totals import line_number
from adequa.tasks.inputs.extract.typed import TypedTable

_WORDS_FROM_2025 = re.compile(
    r"(?i)issuer credit|payment (due )?at maturity|restricted asset|rbc|self-liquidating|part 1\W+section"
)
_WORDS_BEFORE_2025 = re.compile(
    r"(?i)issuer obligations|loan-backed|rate used to obtain|bond char|industrial"
)
_LINES_FROM_2025 = {5, 6, 7, 8, 9, 12, 13, 16, 18, 20, 48, 49, 105, 107, 109, 111, 120, 188, 189, 200}
_LINES_BEFORE_2025 = {30, 41, 61, 70, 81, 82, 90, 241, 242, 243, 244, 250}
_DEALS_FROM_2025 = {
    line: name
    for name, lines in {
        "agency_rmbs": (101, 103),
        "rmbs": (105, 106),
        "cmbs": (102, 104, 107, 108),
        "clo": (109, 110),
        "other_abs": (111, 112, 131, 132, 133, 134, 151, 152, 153, 154, 171, 172, 173, 174),
    }.items()
    for line in lines
}


def categories(table: TypedTable, as_of: date | None) -> pd.DataFrame:
    """Each holding's `asset_class`, `deal_type` and `exempt`, by the next subtotal or the title above."""
    lines = table.frame["line"].to_numpy()
    totals = {line: label for line, label in table.layout.totals.items() if label}
    numbered = any(map(line_number, totals.values()))
    from_2025 = numbered and _from_2025(table, totals, as_of)
    meanings = [_meaning(label, from_2025) for label in totals.values()] + [(None, False)]
    following = np.searchsorted(list(totals), lines)
    classes = pd.Series([meaning[0] for meaning in meanings], dtype="str").take(following)
    exempt = np.array([meaning[1] for meaning in meanings])[following]
    titles = [
        None,
        *(_class_in(words) if len(words) < 60 else None for words in table.layout.remarks.values()),
    ]
    above = pd.Series(titles, dtype="str").take(np.searchsorted(list(table.layout.remarks), lines))
    found = classes.reset_index(drop=True).fillna(above.reset_index(drop=True))
    below = pd.Series([*(_deal_type(label, from_2025) for label in totals.values()), None], dtype="str")
    headed = [
        None,
        *(_deal_in(words) if len(words) < 80 else None for words in table.layout.remarks.values()),
    ]
    title = pd.Series(headed, dtype="str").take(np.searchsorted(list(table.layout.remarks), lines))
    deals = below.take(following).reset_index(drop=True).fillna(title.reset_index(drop=True))
    return pd.DataFrame({"asset_class": found, "deal_type": deals, "exempt": exempt})


def _deal_type(label: str, from_2025: bool) -> str | None:
    """Before 2025, CLOs and all other deals shared the line for other loan-backed securities."""
    number = line_number(label)
    if number is None or len(number) == 7 or (line := int(number[:3])) > 250:
        return _deal_in(label)
    if from_2025:
        return _DEALS_FROM_2025.get(line)
    # The governments' groups and that of special revenue, which has Fannie Mae and Freddie Mac.
    residential = "agency_rmbs" if line in (2, 82) else "rmbs"
    return {2: residential, 3: "cmbs"}.get(line % 20) if line < 145 else None


def _deal_in(words: str) -> str | None:
    """A total of all asset-backed or all mortgage-backed securities names no one type."""
    found = deal_type_in(words)
    if found == "other_abs":
        return found if re.search(r"(?i)other (?:non.?)?financial|(?:lease|equity).?backed", words) else None
    return found if found != "rmbs" or re.search(r"(?i)residential|rmbs", words) else None


def _from_2025(table: TypedTable, totals: Mapping[int, str], as_of: date | None) -> bool:
    """The numbers and words of the file decide, then the order of its columns, then the valuation date."""
    numbers = {int(number[:3]) for label in totals.values() if len(number := line_number(label) or "") == 10}
    if bool(numbers & _LINES_FROM_2025) != bool(numbers & _LINES_BEFORE_2025):
        return bool(numbers & _LINES_FROM_2025)
    words = " ".join([*totals.values(), *table.titles, *table.others, *table.layout.remarks.values()])
    if bool(_WORDS_FROM_2025.search(words)) != bool(_WORDS_BEFORE_2025.search(words)):
        return bool(_WORDS_FROM_2025.search(words))
    order = [name for name in table.headings if name in ("par_value", "fair_value")]
    return order[0] == "par_value" if len(order) == 2 else (as_of or date.today()).year >= 2025


def _meaning(label: str, from_2025: bool) -> tuple[str | None, bool]:
    number = line_number(label)
    if number is None:
        return _class_in(label), False
    if len(number) == 7:
        return _class_in(label), int(number[:2]) <= 5 and "government" in label.casefold()
    line = int(number[:3])
    if line > 250:
        return _class_in(label), False
    if from_2025:
        name = (
            None if line == 200 else "structured" if line > 100 else "floater" if 18 <= line <= 21 else "bond"
        )
        return name, line in (1, 101, 102)
    if line in (145, 146, 181, 182):
        return "floater", False
    # Each issuer group has a run of lines: issuer obligations, then three kinds of loan-backed security.
    name = (
        {1: "bond", 2: "structured", 3: "structured", 4: "structured"}.get(line % 20) if line < 150 else None
    )
    return name, line <= 10


def _class_in(words: str) -> str | None:
    """ "Total cash and investments" is the whole file, and no class."""
    return None if re.search(r"(?i)\b(investments|assets|portfolio|grand)\b", words) else class_in(words)
