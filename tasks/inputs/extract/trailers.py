"""Finds the trailer of an extract, and checks its count and totals, which need not stand under their columns.

Each number in a trailer is sought among the count of the rows and the sums of the columns.
"""

import functools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from adequa.engine.arrays import Flags, Floats
from adequa.tasks.inputs.extract.columns import heading_words
from adequa.tasks.inputs.extract.numbers import NumberColumn
from adequa.tasks.inputs.extract.table import RawTable

TRAILER = "trailer"
_MARK = r"\W*(trl|trlr|tlr|trailer|trail|ftr|footer|eof)([ _-]?rec(ord)?)?"
_WEAK_MARK = r"\W*(t|tr|e|f|end|ctl|ctrl|control|z+|9+)\W*"
_COUNT_WORDS = r"count|cnt|records?|recs?|rows?|lines|policies|contracts|reccount|recordcount|rowcount"
_TOTAL_WORDS = r"totals?|tot|sum|hash|checksum|control"
_OTHER_WORDS = (
    r"grand|number|num|no|of|the|file|end|detail|data|written|extracted|read|amount|amt|usd|and|s|t"
)
_MOMENT = re.compile(r"\d+[-/]\w+[-/]\d+(T\d\S*)?|\d+:\d\d(:\d\d)?(\.\d+)?|\b\d\d?\.\d\d?\.\d{4}\b")
_PACKED_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d"
_PACKED_MOMENT = re.compile(rf"{_PACKED_DATE}(\d{{4}}|\d{{6}})?|(0[1-9]|1[0-2])[0-3]\d(19|20)\d\d")
_NUMBER = re.compile(r"(?<![\w.])-?\d(?:[\d.,']*\d)?(?![\w])", re.ASCII)
# A count may take in the header record, the headings and the trailer itself.
_MOST_EXTRA_LINES = 3

Check = tuple[str, float, float, bool]
"""The measure, what is stated, what the rows give, and whether they agree."""


def is_marked(row: list[str]) -> bool:
    return bool(re.match(rf"(?i){_MARK}(\W|\d|$)", next(filter(None, row))[:200]))


def is_trailer(
    table: RawTable, place: int, row: list[str], usual: int, amounts: Collection[int] | None
) -> bool:
    """Whether a row near the end is a trailer. `usual` is the number of cells that a record fills.

    `amounts` are the places of a policy file's amounts. Other files' trailers must be marked or worded.
    """
    filled = [cell[:200] for cell in row if cell]
    first, text = filled[0], " ".join(filled)
    if not re.search(r"\d", text):
        return False
    sparse = 2 * len(filled) <= usual
    short = table.widths is not None and table.widths[place] < table.header_width
    numeric = not re.search(r"[^\W\d_]", " ".join(filled[1:]))

    def stands_out() -> bool:
        return bool(pc.sum(pc.equal(table.columns[0].text, row[0])).as_py() == 1)

    if re.fullmatch(rf"(?i){_MARK}\W*", first):
        return sparse or short or stands_out()
    if is_marked(row) and len(filled) <= max(usual // 3, 1):
        return True
    headings = {word for heading in table.headings for word in heading_words(heading).split()}
    words = re.findall(r"[^\W\d_]+", text.casefold())
    plain = all(
        word in headings
        or re.fullmatch(f"{_COUNT_WORDS}|{_TOTAL_WORDS}|{_OTHER_WORDS}|reserves?|value", word)
        for word in words
    )
    counts = plain and any(re.fullmatch(_COUNT_WORDS, word) for word in words)
    if amounts is None:
        return counts and len(filled) == 1
    if counts:
        return sparse or short or len(words) > 1 or stands_out()
    if re.fullmatch(rf"(?i){_WEAK_MARK}", first) and numeric and len(filled) > 1:
        record_types = len(pc.unique(table.columns[0].text)) <= 3 and stands_out() and len(table.lines) > 3
        marked = not first.isdigit() or len(first) > 5
        return (short and (sparse or marked)) or (
            len(filled) < usual and (record_types or (marked and sparse))
        )
    if plain and any(re.fullmatch(_TOTAL_WORDS, word) for word in words):
        # A total whose amounts stand under their headings is checked column by column.
        unbroken = all(row[: len(filled)])
        return unbroken and (short or not any(row[column] for column in amounts))
    last = place == len(table.lines) - 1
    return last and short and sparse and not words and len(filled) > 1


@dataclass(frozen=True)
class _Figure:
    text: str

    @property
    def value(self) -> float:
        """A last mark with one or two digits after it is the decimal mark. Any other groups thousands."""
        parts = re.fullmatch(r"(.*?)(?:[.,](\d\d?|\d{4,}))?", self.text)
        assert parts is not None
        return float(f"{re.sub(r'[^0-9-]', '', parts[1])}.{parts[2] or 0}")

    @property
    def whole(self) -> bool:
        return not re.search(r"[.,](\d\d?|\d{4,})$", self.text)


def _figures(row: Sequence[str]) -> list[_Figure]:
    cells = [re.sub(rf"(?i)^{_MARK}", "", cell[:200]) for cell in row if cell]
    cells = cells[1:] if re.fullmatch(rf"(?i){_WEAK_MARK}", cells[0]) else cells
    cells = [
        re.sub(r"\s", "", cell) if re.fullmatch(r"\d{1,3}(\s\d{3})+([.,]\d+)?", cell) else cell
        for cell in cells
    ]
    return [_Figure(text[:40]) for cell in cells for text in _NUMBER.findall(_MOMENT.sub(" ", cell))]


class TrailerCheck:
    """`amounts` are the standard amounts as read, and `rows` marks the rows that the trailer covers.

    A trailer may count or total only the policies that are `in_force`.
    """

    def __init__(self, table: RawTable, amounts: Mapping[str, Floats], rows: Flags, in_force: Flags) -> None:
        self._table, self._rows, self._count = table, rows, int(rows.sum())
        self._sums = {name: float(np.nansum(values[rows])) for name, values in amounts.items()}
        self._count_in_force = int((rows & in_force).sum())
        self._sums_in_force = {
            f"{name} in force": float(np.nansum(values[rows & in_force])) for name, values in amounts.items()
        }

    @functools.cached_property
    def _written_sums(self) -> dict[str, float]:
        """The sum of every column as written: an unread amount, or the policy numbers as a hash total."""
        sums = {}
        for heading, cells in zip(self._table.headings, self._table.columns, strict=True):
            numbers = NumberColumn(cells.select(self._rows), "money")
            sums[heading] = float(np.nansum(numbers.read(numbers.evidence[0] or ".").values))
        return sums

    def checks(self, row: Sequence[str]) -> list[Check]:
        figures = [part for figure in _figures(row) for part in self._unpacked(figure)]
        counted = next((figure for figure in figures if figure.whole and figure.value == self._count), None)
        checks: list[Check] = []
        rest = []
        for figure in figures:
            if figure is not counted and (total := self._total_met(figure)):
                checks.append(total)
            elif figure is not counted and not _PACKED_MOMENT.fullmatch(figure.text):
                rest.append(figure)
        # A whole number is a sum of money only if it is of the size of one. Else it may be a count.
        least = min(
            (abs(total) for name, total in self._sums.items() if total and name != "count"),
            default=np.inf,
        )
        money = [figure for figure in rest if not figure.whole or (not checks and figure.value >= least / 2)]
        counts = [figure.value for figure in rest if figure not in money]
        stated = (
            float(self._count) if counted else min(counts, key=lambda n: abs(n - self._count), default=None)
        )
        if checks and not counted and self._count_in_force in counts:
            checks.insert(0, ("rows in force", self._count_in_force, self._count_in_force, True))
        elif stated is not None and not (checks and not self._count / 2 < stated < 2 * self._count + 10):
            if checks and 0 < stated - self._count <= _MOST_EXTRA_LINES:
                stated = self._count
            checks.insert(0, ("rows", stated, self._count, stated == self._count))
        growth = stated / self._count if stated and self._count else 1.0
        return checks + [self._total_missed(figure, growth) for figure in money if figure.value]

    def _unpacked(self, figure: _Figure) -> Iterator[_Figure]:
        """A fixed-width trailer runs its date, its count and its total together."""
        parts = re.fullmatch(
            rf"(?:{_PACKED_DATE})?(?P<count>0*{self._count})(?P<total>\d*(\.\d+)?)", figure.text
        )
        if len(figure.text) < 16 or not parts or self._total_met(figure):
            yield figure
        else:
            yield from (_Figure(parts[name]) for name in ("count", "total") if parts[name])

    def _total_met(self, figure: _Figure) -> Check | None:
        stated, cents = figure.value, 0.005 * (self._count + 1)
        # Each row may have been rounded to the dollar after the total was struck.
        slack = min(0.5 * (self._count + 1), 0.5 + 1e-5 * abs(stated)) if figure.whole else cents
        for name, total in (self._sums | self._sums_in_force).items() if stated else ():
            if abs(total - stated) <= (0.005 if name.startswith("count") else slack):
                return name, stated, total, True
            if figure.whole and total and abs(total - stated / 100) <= cents:
                return name, stated / 100, total, True
        for heading, total in self._written_sums.items() if abs(stated) > 2 * self._count + 10 else ():
            # A hash total keeps only the digits that its field has room for.
            wrapped = total % 10 ** len(figure.text) if len(figure.text) >= 8 else total
            spellings = (total, 100 * total, wrapped) if figure.whole else (total,)
            if any(abs(each - stated) <= (0.5 if figure.whole else cents) for each in spellings):
                return heading, total, total, True
        return None

    def _total_missed(self, figure: _Figure, growth: float) -> Check:
        """It is shown beside the sum that comes nearest, once that is scaled up to the stated count."""
        sums = self._sums or {"total": 0.0}
        readings = [
            (name, figure.value / scale) for name in sums for scale in ((1, 100) if figure.whole else (1,))
        ]
        name, stated = min(readings, key=lambda pair: abs(growth * sums[pair[0]] / pair[1] - 1))
        return name, stated, sums[name], False


def check_trailers(
    table: RawTable,
    amounts: Mapping[str, Floats],
    records: Flags,
    trailers: Mapping[int, list[str]],
    totals: Collection[int],
    in_force: Flags,
) -> list[tuple[object, ...]]:
    """Rows of the frame of control totals. Where extracts are joined, each trailer covers its own part."""
    controls: list[tuple[object, ...]] = []
    for line, row in sorted(trailers.items()):
        above = records & (table.lines < line)
        last_record = table.lines[above].max(initial=0)
        previous = max((end for end in (*trailers, *totals) if end < last_record), default=0)
        rows, checks = above, TrailerCheck(table, amounts, above, in_force).checks(row)
        if previous and not all(check[-1] for check in checks):
            part = above & (table.lines > previous)
            of_part = TrailerCheck(table, amounts, part, in_force).checks(row)
            if previous in trailers or all(check[-1] for check in of_part):
                rows, checks = part, of_part
        whole = bool(rows.sum() == records.sum())
        controls += [(table.name, line, TRAILER, *check[:3], whole, check[3]) for check in checks]
    return controls
