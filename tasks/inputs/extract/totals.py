"""Checks the totals and record counts that a file states against the rows that were read."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.tasks.inputs.extract.rows import LINE_NUMBER, OtherRows

UNLABELLED = "(no label)"
CONTROL_TYPES = {
    "file": "str",
    "line": "int64",
    "label": "str",
    "measure": "str",
    "stated": "float64",
    "read": "float64",
    "whole_file": "bool",
    "agrees": "bool",
}

# Schedule D lines that gather rows from all over the schedule, or from its other section.
_CROSS_TOTALS = re.compile(r"(04[89]|18[89]|24\d)9999999|(3[2-8]|7[7-9]|8[0-2])99999")
_BOTH_SECTIONS = "2009999999"
_RECENT_STARTS = 300
_MOST_UNLABELLED = 100


def control_frame(rows: Sequence[tuple[object, ...]] = ()) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(CONTROL_TYPES)).astype(CONTROL_TYPES)


def line_number(label: str) -> str | None:
    """A subtotal's line number, with the leading zeros that a spreadsheet drops."""
    found = LINE_NUMBER.match(label)
    return found and found[1].zfill(10 if len(found[1]) > 7 else 7)


def check_totals(
    file: str, lines: Ints, amounts: Mapping[str, Floats], layout: OtherRows
) -> tuple[pd.DataFrame, list[int]]:
    """The control totals, and the lines that are totals. `lines` and `amounts` still include those rows."""
    totals = {line: label for line, label in layout.totals.items() if label}
    amounts = amounts if layout.totals else {}
    totals |= dict.fromkeys(_group_totals(lines, amounts, layout, [*totals]), UNLABELLED)
    sums = _RunningSums(lines, amounts, [*totals], [*layout.remarks])
    for line in [line for line in layout.totals if line not in totals][-_MOST_UNLABELLED:]:
        if sums.rows_summed(line) > 1:
            totals[line] = UNLABELLED
            sums = _RunningSums(lines, amounts, [*totals], [*layout.remarks])
    controls: list[tuple[object, ...]] = []
    numbers = {line_number(label) for label in totals.values()}
    for line, label in sorted(totals.items()):
        checks, _ = sums.best_run(line)
        number = line_number(label) or ""
        partial = number == _BOTH_SECTIONS and not {"0509999999", "1909999999"} <= numbers
        if all(check[-1] for check in checks) or not (partial or _CROSS_TOTALS.fullmatch(number)):
            controls += [(file, line, label, *check) for check in checks]
    records = len(lines) - len(totals)
    for line, count in layout.counts.items():
        controls.append((file, line, "record count", "rows", count, records, True, count == records))
    return control_frame(controls), sorted(totals)


def _group_totals(
    lines: Ints, amounts: Mapping[str, Floats], layout: OtherRows, labelled: list[int]
) -> list[int]:
    """The unlabelled rows that sum a report's groups, above or below them. A group may have one record."""
    chosen = [line for line, label in layout.totals.items() if not label]
    while chosen:
        sums = _RunningSums(lines, amounts, [*labelled, *chosen], [*layout.remarks])
        sizes = {line: rows for line in chosen if (rows := sums.rows_summed(line))}
        if max(sizes.values(), default=0) < 2:
            return []
        if len(sizes) == len(chosen):
            break
        chosen = list(sizes)
    return chosen


class _RunningSums:
    """A total covers a run of rows that begins at the top, or after an earlier total or title."""

    def __init__(
        self, lines: Ints, amounts: Mapping[str, Floats], totals: list[int], titles: list[int]
    ) -> None:
        self.lines, self.amounts = lines, amounts
        records = ~np.isin(lines, totals)
        self.records = np.concatenate([[0], np.cumsum(records)])
        self.breaks = np.unique(np.searchsorted(lines, [0, *totals, *titles, np.iinfo(np.int64).max]))
        self.running = {
            name: np.concatenate([[0], np.cumsum(np.where(records, np.nan_to_num(values), 0))])
            for name, values in amounts.items()
        }

    def rows_summed(self, line: int) -> int:
        """The number of rows that add up to this one in every measure, or 0."""
        checks, rows = self.best_run(line)
        return rows if any(check[1] for check in checks) and all(check[-1] for check in checks) else 0

    def best_run(self, line: int) -> tuple[list[tuple[str, float, float, bool, bool]], int]:
        """(measure, stated, read, whole file, agrees) for the run that fits best, and its number of rows."""
        place = int(np.searchsorted(self.lines, line))
        stated = {name: float(v[place]) for name, v in self.amounts.items() if not np.isnan(v[place])}
        starts = np.append(self.breaks[self.breaks <= place][::-1][:_RECENT_STARTS], 0)
        ends = np.full(len(starts), place)
        # Some reports put each total above its rows.
        if self.records[1] == 0:
            ends = np.append(self.breaks[self.breaks > place][:_RECENT_STARTS], len(self.lines))
            starts = np.full(len(ends), place)
        counts = self.records[ends] - self.records[starts]
        read = {name: self.running[name][ends] - self.running[name][starts] for name in stated}
        misfit = sum(
            (np.abs(read[name] - total) / (abs(total) + 1) for name, total in stated.items()), 0 * counts
        )
        best = int(np.argmin(misfit))
        rows, whole = int(counts[best]), bool(counts[best] == self.records[-1])
        checks = []
        for name, total in stated.items():
            # Each row may have been rounded to the dollar or the cent after the total was struck.
            slack = 0 if name == "count" else (0.5 if total.is_integer() else 0.005) * (rows + 1)
            found = float(read[name][best])
            checks.append((name, total, found, whole, abs(found - total) <= slack + 1e-9 * abs(total)))
        return checks, rows
