"""Tells a table's records from its totals, repeated headings, section titles and footers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Ints
from adequa.tasks.inputs.extract.columns import NUMERIC_KINDS, Column
from adequa.tasks.inputs.extract.numbers import BLANKS, DASHES, among
from adequa.tasks.inputs.extract.sheet import matches
from adequa.tasks.inputs.extract.table import RawTable
from adequa.tasks.inputs.extract.trailers import is_marked, is_trailer
from adequa.tasks.inputs.findings import Severity, findings

# The annual statement numbers its subtotal lines with ten digits, and with seven before 2022.
LINE_NUMBER = re.compile(r"(\d{1,3}9999999|\d{1,2}99999)(?:\.0*)?(?![\dA-Za-z-])", re.ASCII)

_TOTAL = re.compile(r"(?i)^\W*((grand|sub|report|portfolio)[ -]?)?(totals?|sum)\b|\b(sub-?)?totals?\W*$")
_BARE_TOTAL = re.compile(r"(?i)\W*(grand|sub)?[ -]?totals?\W*")
_RECORDS = r"(?:rows?|records?|row\(s\)|lines)"
_COUNT = re.compile(
    rf"(?i)\W*(?:(?:total |number of |no\.? of )?{_RECORDS}(?: count)?|count|numlines|trailer)"
    r"\W+(\d[\d,]{0,12})\W*"
    rf"|\W*(?:total\W+)?(\d[\d,]{{0,12}}) {_RECORDS}(?: selected| affected| returned| exported)?\W*"
)
_LISTED = r"(?:exported|extracted|written|listed|processed|returned|selected|in (?:this |the )?file)"
_THINGS = r"(?:records?|rows?|policies|contracts)"
# A count within a remark. "3 records rejected" counts something else.
_COUNT_IN_WORDS = re.compile(
    rf"(?i)(?:^|[^\w\s] ?|\d |\b(?:total|of|report|file) )"
    rf"(?:{_THINGS} {_LISTED}|record count|{_THINGS} ?[:=])"
    r"[ :=]*(\d+(?:,\d{3})*)(?![\w/-]|\.\d)"
    rf"|(?:^|[.;,:*#(-] *)(?<!\d[,:.-])(\d+(?:,\d{{3}})*) {_THINGS}(?: {_LISTED})?\W*$"
)
_OF_OTHER_RECORDS = re.compile(r"(?i)reject|exclu|skip|omit|error|terminated|lapsed|\bpage\b|\bnot\b")
_HEADER_MARKS = ("hdr", "header", "h")
_FOOTER = re.compile(
    r"(?i)[#*©]|.*:$|(generated|source|notes?|page|printed|report|end of|exported|as of|prepared|run|created"
    r"|confidential|copyright|disclaimer)\b"
)
_DESIGNATION_FOOTNOTE = re.compile(r"(?i)^[1-6][A-G]?[ .]+\$|designation category footnote")
_VALUE = r"^[^\pL]*\d|^[A-Za-z]{3,9}\.? \d\d?, \d|^(USD|US\$) ?\d"
_NOTHING = (*BLANKS, *DASHES)
_FOOTER_ROWS = 30
_MOST_KEYLESS = 20_000
_KEY_COLUMNS = ("identifier", "policy_id")


@dataclass
class OtherRows:
    """What the rows that are no records say, by line. A total with no label is one only if it adds up."""

    totals: dict[int, str] = field(default_factory=dict)
    remarks: dict[int, str] = field(default_factory=dict)
    counts: dict[int, int] = field(default_factory=dict)
    repeated_headings: list[int] = field(default_factory=list)
    trailers: dict[int, list[str]] = field(default_factory=dict)

    def skipped(self) -> list[int]:
        return [*self.remarks, *self.counts, *self.trailers, *self.repeated_headings]


def is_prophet(table: RawTable) -> bool:
    return table.headings[0] in ("!", "&")


def find_layout(table: RawTable, places: Mapping[Column, int]) -> OtherRows:
    layout = OtherRows()
    of_policies = any(column.name in ("policy_id", "plan", "issue_age", "issue_date") for column in places)
    for row in table.above:
        if (of_policies or row[0].casefold() == "numlines") and (count := _stated_count(row)) is not None:
            layout.counts[table.header_line] = count
    if not len(table.lines):
        return layout
    judge = _Judge(table, places)
    suspects = np.flatnonzero(judge.suspects())
    rows = table.rows(suspects)
    footer = len(table.lines)
    # From the bottom up, because a row is in the footer only if no record follows it.
    for place, row in zip(suspects[::-1].tolist(), rows[::-1], strict=True):
        line, words = int(table.lines[place]), " ".join(filter(None, row))
        if judge.repeats_header(row):
            layout.repeated_headings.append(line)
        elif (count := _stated_count(row)) is not None:
            layout.counts[line] = count
        elif judge.is_trailer(place, row, of_policies, in_footer=place == footer - 1):
            layout.trailers[line] = row
        elif of_policies and place == footer - 1 and (count := judge.count_in_footer(row)) is not None:
            layout.counts[line] = count
        elif (label := judge.total_label(row)) is not None:
            layout.totals[line] = label
        elif judge.is_remark(row, in_footer=place == footer - 1):
            layout.remarks[line] = words
        else:
            continue
        footer -= place == footer - 1
    # Where extracts are joined, the first header record counts only its own part.
    if of_policies and not layout.trailers and not layout.repeated_headings:
        for row in table.above:
            if row[0].casefold() in _HEADER_MARKS and (count := _count_in(row)) is not None:
                layout.counts[table.header_line] = count
    layout.totals, layout.remarks = dict(sorted(layout.totals.items())), dict(sorted(layout.remarks.items()))
    return layout


def _stated_count(row: list[str]) -> int | None:
    found = _COUNT.fullmatch(" ".join(filter(None, row))[:100])
    return int((found[1] or found[2]).replace(",", "")) if found else None


def _count_in(row: list[str]) -> int | None:
    """The count of records that a header record or a footer gives among its other words."""
    text = "; ".join(filter(None, row))[:300]
    found = None if _OF_OTHER_RECORDS.search(text) else _COUNT_IN_WORDS.search(text)
    return int((found[1] or found[2]).replace(",", "")) if found else None


class _Judge:
    def __init__(self, table: RawTable, places: Mapping[Column, int]) -> None:
        self.table = table
        self.read = list(places.values())
        self.amounts = [p for c, p in places.items() if c.kind == "money" or c.name == "count"]
        self.valued = [p for c, p in places.items() if c.kind in (*NUMERIC_KINDS, "date")]
        self.described = [p for c, p in places.items() if c.kind not in NUMERIC_KINDS]
        self.keys = [p for c, p in places.items() if c.name in _KEY_COLUMNS]
        self.filled: Ints = np.zeros(len(table.lines), dtype=np.int64)
        self.descriptions: Ints = self.filled.copy()
        for place, column in enumerate(table.columns):
            filled = ~column.blank()
            self.filled += filled
            self.descriptions += filled & (place in self.described)
        self.usual = int(np.quantile(self.filled, 0.75, method="higher"))
        self.usually_described = int(np.quantile(self.descriptions, 0.75, method="higher"))
        self.dates = [p for c, p in places.items() if c.kind == "date"]
        self.of_holdings = any(column.name in ("book_value", "par_value") for column in places)
        self.header = [[cell.casefold() for cell in row] for row in table.header]
        self.keyless = np.zeros(len(table.lines), dtype=bool)
        if self.keys and self.amounts:
            keyless = np.logical_and.reduce([among(table.columns[p].text, _NOTHING) for p in self.keys])
            self.keyless |= keyless & (keyless.sum() <= min(len(keyless) / 2, _MOST_KEYLESS))
        self.any_keyless = bool(self.keyless.any())

    def suspects(self) -> Flags:
        """The few rows that are worth a look one by one."""
        table = self.table
        if is_prophet(table):
            return ~matches(table.columns[0].text, r"^\*$")
        suspect = np.arange(len(table.lines)) >= len(table.lines) - _FOOTER_ROWS
        suspect |= self.filled <= min(2, self.usual - 1)
        suspect |= self.descriptions <= min(1, self.usually_described - 1)
        for place in {*range(min(2, len(table.columns))), *self.keys, *self.described[:2]}:
            heads = [rf"^\Q{row[place]}\E$" for row in self.header if row[place] and "\\" not in row[place]]
            suspect |= matches(
                table.columns[place].text,
                "|".join([r"(?i)total|^(sum|hdr|trl|trailer)\b|^\d\d?\d?99999", *heads]),
            )
        # A title that a comma splits has a few cells, but none of them a number.
        sparse = self.filled <= self.usual // 3
        for place in self.valued if sparse.any() else []:
            sparse &= ~matches(table.columns[place].text, _VALUE)
        return suspect | sparse | self.keyless

    def repeats_header(self, row: list[str]) -> bool:
        """Headings in another order are not skipped, so they end as errors and not as swapped columns."""
        cells = [cell.casefold() for cell in row]
        places = self.read or range(len(row))
        return any(
            all(cells[place] == header[place] for place in places) and any(header[place] for place in places)
            for header in self.header
        )

    def is_trailer(self, place: int, row: list[str], of_policies: bool, in_footer: bool) -> bool:
        """Between the records, only a row that is marked as a trailer is one."""
        if is_prophet(self.table) or (not self.amounts and not of_policies):
            return False
        if not (in_footer or is_marked(row)):
            return False
        return is_trailer(self.table, place, row, self.usual, self.amounts if of_policies else None)

    def count_in_footer(self, row: list[str]) -> int | None:
        summed = any(row[place] for place in self.amounts if place)
        return _count_in(row) if not summed and self.is_remark(row, in_footer=True) else None

    def total_label(self, row: list[str]) -> str | None:
        """The label of a total row. A bond of TotalEnergies has an identifier and dates, and is none."""
        if is_prophet(self.table):
            return None
        texts = {place: cell for place, cell in enumerate(row) if cell.casefold() not in _NOTHING}
        words = {place: cell for place, cell in texts.items() if place not in self.amounts}
        described = [place for place in words if place in self.described]
        first = next(iter(words.values()), "")
        labels = [place for place, cell in words.items() if _TOTAL.search(cell[:200])]
        label = " ".join(
            cell for place, cell in words.items() if re.search(r"[^\W\d]", cell) or cell is first
        )
        dated = any(place in words for place in self.dates)
        numbered = LINE_NUMBER.match(first) if self.of_holdings and not dated else None
        if (
            numbered
            and numbered[1].strip("9")
            and (labels or len(numbered[1]) == 10 or self._bare(described, 2))
        ):
            return label
        if labels:
            keys = [row[place] for place in self.keys if place not in labels]
            keyed = any(re.search(r"\d", key) and "E+" not in key for key in keys)
            others = len(set(described) - set(labels) - set(self.keys))
            alone = any(_BARE_TOTAL.fullmatch(row[place]) for place in labels)
            total = _BARE_TOTAL.fullmatch(first) or (
                not keyed and not dated and others <= (2 if alone else 0)
            )
            return label if total else "" if self._lacks_key(row) else None
        lettered = {place for place, cell in words.items() if re.search(r"[^\W\d]", cell)}
        nameless = not described or (self._bare(described, 1) and not re.search(r"\d", row[described[0]]))
        summed = any(re.match(r"[\W\d]*\d|USD", row[place]) for place in self.amounts)
        bare = nameless and summed and lettered <= {*described} and self.usually_described
        return "" if bare or self._lacks_key(row) else None

    def _lacks_key(self, row: list[str]) -> bool:
        """A report's summary row may have a name, a currency and average terms, but it has no identifier."""
        summed = any(re.match(r"[\W\d]*\d|USD", row[place]) for place in self.amounts)
        return self.any_keyless and summed and all(row[place].casefold() in _NOTHING for place in self.keys)

    def _bare(self, described: list[int], most: int) -> bool:
        """Whether a row has so few words that it stands out from the records."""
        return len(described) <= min(most, self.usually_described - 2)

    def is_remark(self, row: list[str], in_footer: bool) -> bool:
        if is_prophet(self.table):
            return not any(row[2:]) or row[0].startswith("#")
        filled = [cell for cell in row if cell]
        first = filled[0]
        prose = len(re.findall(r"[^\W\d_]{2,}", first[:200])) >= 3 or bool(_FOOTER.match(first[:200]))
        if first.casefold() in ("hdr", "header") and len(filled) < self.usual:
            return True
        if not any(character.isalnum() for cell in filled for character in cell):
            return True
        if in_footer and any(map(_DESIGNATION_FOOTNOTE.search, filled)):
            return True
        footnote = in_footer and re.fullmatch(r"\d\.", first)
        if len(filled) == 1 and (prose or footnote) and self.usual > 1:
            return True
        if in_footer and _FOOTER.match(first[:200]) and len(filled) <= min(3, self.usual - 1):
            return True
        if any(re.match(r"[\W\d]*\d", row[place]) for place in self.valued):
            return False
        if re.fullmatch(r"\S*\d\S*", first):
            return False
        return len(filled) <= min(max(self.usual // 3, 1), self.usual - 1) or (in_footer and prose)


def remark_findings(table: RawTable, layout: OtherRows, label: str) -> pd.DataFrame:
    message = "The row holds no record, and is skipped as a title or a footer."
    lines, words = list(layout.remarks), list(layout.remarks.values())
    return findings(label, "note", "skipped_row", message, file=table.name, line=lines, value=words)


def ragged_findings(table: RawTable, label: str) -> list[pd.DataFrame]:
    """Rows of a text file with more or fewer cells than the headings, whose values may have slid sideways."""
    if table.widths is None or not len(table.lines):
        return []
    width = table.header_width
    named = max((place + 1 for place, heading in enumerate(table.headings) if heading), default=0)
    long = np.zeros(len(table.lines), dtype=bool)
    for column in table.columns[width:]:
        long |= ~column.blank()
    short = table.widths < named
    ends_blank = bool(((table.widths == width) & table.columns[max(named - 1, 0)].blank()).any())
    # An empty cell too many may be the row's own blank ending, pushed along by a stray separator.
    long |= (table.widths > max(np.median(table.widths), width)) & ends_blank

    # Some programs drop the empty cells that end a row. One that writes them elsewhere has lost a cell here.
    writes_blanks = ends_blank and bool(short.mean() < 0.5)
    cut = short & (table.lines == table.sheet.lines[-1]) & table.sheet.ends_abruptly & (short.sum() == 1)
    cut |= short & (writes_blanks or table.sheet.separator == " ")
    kinds: list[tuple[Severity, Flags, str, str]] = [
        ("error", long, "more", "Put quotation marks round any cell that holds the separator."),
        (
            "error",
            cut,
            "fewer",
            "Restore the missing cells. If it is the last row, the file may be cut short.",
        ),
        (
            "warning",
            short & ~cut,
            "fewer",
            "The cells at its end are read as blank. Check that none is lost.",
        ),
    ]
    found = []
    for severity, rows, more, fix in kinds:
        if rows.any():
            message = f"The row has {more} cells than the {named} headings."
            sizes = np.char.add(table.widths[rows].astype(str), " cells")
            place = {"file": table.name, "line": table.lines[rows], "value": sizes}
            found.append(findings(label, severity, "ragged_row", message, fix, **place))
    return found
