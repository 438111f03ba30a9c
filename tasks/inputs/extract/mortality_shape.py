"""Judges what a table's ages and units mean from its rates, and completes the tables that leave rates out.

s(x, d) is the select rate of issue age x in policy year d = 1 ... n, and u(y) the ultimate rate at age y.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.mortality import MortalityTable
from adequa.tasks.inputs.findings import combine, findings

# Between these ages every table of deaths rises steadily, by about a tenth a year.
_STEADY_AGES = (35, 85)
_FEWEST_AGES = 5
_USUAL_STEP = (0.95, 2.2)
_OLD_AGE, _CLOSING_RATE = 95, 0.25


def distance_from_deaths(ages: Floats, rates: Floats) -> float:
    """|median of log10(q / g)|, where g = 0.0004 + 0.00002 * 1.1^age is a middling Makeham law.

    Tables of deaths lie within 1 of it, so it tells apart units that differ by a factor of 100 or more.
    """
    known = (rates > 0) & (rates != 1) & (ages >= 0) & (ages <= 105)
    if not known.any():
        return np.nan
    return abs(float(np.median(np.log10(rates[known] / (0.0004 + 0.00002 * 1.1 ** ages[known])))))


def rises_like_deaths(ages: Floats, rates: Floats) -> bool:
    """Whether adult rates grow by over 4% a year of age, in the median. No improvement scale does."""
    adult = (ages >= _STEADY_AGES[0]) & ~np.isnan(rates)
    by_age = pd.Series(rates[adult]).groupby(ages[adult]).first()
    if len(by_age) < _FEWEST_AGES or (by_age <= 0).any():
        return False
    return bool(np.median(np.diff(np.log(by_age)) / np.diff(by_age.index)) > 0.04)


def selection_runs_backwards(ages: Floats, earlier: Floats, later: Floats) -> bool:
    """Whether s(x, d + 1) < s(x + 1, d) in the median, for two neighbouring columns read by issue age.

    Both rates are for one attained age, and the life that was underwritten longer ago is never the better
    risk. So a table that says otherwise has its rows by attained age.
    """
    with np.errstate(all="ignore"):
        ratios = np.where(np.diff(ages) == 1, later[:-1] / earlier[1:], np.nan)
    return _steady_median(ages[:-1], ratios) < 0.97


def _steady_median(ages: Floats, ratios: Floats) -> float:
    steady = ratios[(ages >= _STEADY_AGES[0]) & (ages <= _STEADY_AGES[1]) & np.isfinite(ratios)]
    return float(np.median(steady)) if len(steady) >= _FEWEST_AGES else np.nan


def _step(table: MortalityTable, shift: int = 0) -> float:
    """The median of u(x + n - shift) / s(x, n): the rise in the year after the select period."""
    assert table.select is not None
    ages = table.select_first_age + np.arange(len(table.select), dtype=float) + table.select.shape[1]
    ultimate = pd.Series(table.ultimate, table.first_age + np.arange(len(table.ultimate), dtype=float))
    with np.errstate(all="ignore"):
        return _steady_median(ages, ultimate.reindex(ages - shift).to_numpy() / table.select[:, -1])


def completed(file: str, table: MortalityTable) -> tuple[MortalityTable, pd.DataFrame]:
    """The table as it is meant, with a warning for each thing that had to be worked out or is in doubt."""
    found = []

    def warn(rule: str, message: str, fix: str) -> None:
        found.append(findings("mortality", "warning", rule, message, fix, file=file))

    if table.select is not None:
        years, rows = table.select.shape[1], np.flatnonzero(~np.isnan(table.select).all(axis=1))
        same_ages = (table.first_age, len(table.ultimate)) == (table.select_first_age, len(table.select))
        if same_ages and _step(table) > 1.6 and 1 <= _step(table, years) <= 1.4:
            table = replace(table, first_age=table.first_age + years)
            message = (
                "The ultimate rates are listed by issue age: they follow on from the select rates of the "
                f"same age. Each is read as the rate {years} years later."
            )
            warn("ultimate_by_issue_age", message, "Check one against the published table.")
        assert table.select is not None
        adult = table.select_first_age + np.arange(len(table.select)) >= _STEADY_AGES[0]
        if len(zeros := np.flatnonzero(adult & (table.select == 0).any(axis=1))):
            message = f"Some select rates are zero, first at issue age {table.select_first_age + zeros[0]}."
            warn("zero_select_rate", message, "Where the ultimate rate should serve, leave the cell empty.")
        if (np.diff(rows) > 1).any():
            table = _between_issue_ages(table)
            message = "Select rates are given for some issue ages only. The others are interpolated."
            warn("select_gaps", message, "To use other rates, give a row for every issue age.")
        if not len(table.ultimate) and _stops_short(table):
            table = _last_column_as_ultimate(table)
            message = f"There are no ultimate rates, so those of policy year {years} serve after it."
            warn("no_ultimate_rates", message, "If selection lasts longer, add a column headed ultimate.")
        elif (step := _step(table)) < _USUAL_STEP[0] or step > _USUAL_STEP[1]:
            message = f"In the year after the select period, the rates are multiplied by {step:.2f}."
            warn("select_step", message, "Check which age each ultimate rate is for, and its unit.")
    if len(table.ultimate) > _FEWEST_AGES:
        last = table.ultimate[-1] if table.ultimate[-1] < 1 else table.ultimate[-2]
        if table.last_age < _OLD_AGE and last < _CLOSING_RATE:
            message = (
                f"The table ends early, at age {table.last_age}. Every life that passes it dies at once."
            )
            warn("early_end", message, "Extend it, unless every policy on it ends by that age.")
    return table, combine(found)


def _between_issue_ages(table: MortalityTable) -> MortalityTable:
    """log s(x, d) is linear in x between the rows given.

    A row stands for the middle of a band of ages, so the line runs on for half a band at either end.
    """
    assert table.select is not None
    given = ~np.isnan(table.select).all(axis=1)
    bands = np.diff(np.flatnonzero(given))
    before, after = min((bands[0] - 1) // 2, table.select_first_age), (bands[-1] - 1) // 2
    select = np.pad(table.select, ((before, after), (0, 0)), constant_values=np.nan)
    missing = np.flatnonzero(~np.pad(given, (before, after)))
    for column in select.T:
        known = np.flatnonzero(column > 0)
        if len(known) < 2:
            continue
        rows = missing[(missing >= known[0] - before) & (missing <= known[-1] + after)]
        upper = np.searchsorted(known, rows).clip(1, len(known) - 1)
        low, high = known[upper - 1], known[upper]
        column[rows] = np.minimum(
            column[low] * (column[high] / column[low]) ** ((rows - low) / (high - low)), 1
        )
    return replace(table, select=select, select_first_age=int(table.select_first_age - before))


def _stops_short(table: MortalityTable) -> bool:
    """Whether the youngest issue age runs out of rates before old age."""
    assert table.select is not None
    last = table.select[:, -1]
    rows = np.flatnonzero(~np.isnan(last))
    if len(rows) < 2 or (np.diff(rows) > 1).any():
        return False
    return bool(
        last[rows[0]] < _CLOSING_RATE and table.select_first_age + rows[0] + table.select.shape[1] < _OLD_AGE
    )


def _last_column_as_ultimate(table: MortalityTable) -> MortalityTable:
    """u(x + n - 1) = s(x, n)."""
    assert table.select is not None
    rows = np.flatnonzero(~np.isnan(table.select[:, -1]))
    first_age = table.select_first_age + int(rows[0]) + table.select.shape[1] - 1
    return replace(table, first_age=first_age, ultimate=table.select[rows, -1])
