"""Judges a curve that has been read: its age, its gaps, and signs that its columns have slipped."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.curves import ParCurve
from adequa.tasks.inputs.extract.dates import Days
from adequa.tasks.inputs.findings import Severity, findings

# The Treasury's first quote of each tenor that it added to its daily series, by months.
_FIRST_QUOTED = {1: date(2001, 7, 31), 1.5: date(2025, 2, 18), 2: date(2018, 10, 16), 4: date(2022, 10, 19)}
# The Treasury quoted no 30-year yield between these days.
_NO_LONG_BOND = (date(2002, 2, 15), date(2006, 2, 9))
# Neighbouring tenors of a real curve do not zigzag by this much.
_SPIKE = 0.01


def _monthly(days: Days) -> bool:
    return len(days) > 2 and bool(np.all(days == days.astype("datetime64[M]")))


def short_message(longest: float) -> str:
    return f"The curve has no yield beyond {longest:g} years, and is held flat from there."


def stale_message(name: str, days: Days, as_of: date, max_age: int) -> str:
    earlier = days[days <= np.datetime64(as_of)]
    if not len(earlier):
        return (
            f"{name} begins on {days[0]}, after the valuation date {as_of}. Download a curve for that date."
        )
    averages = " Its rows look like monthly averages, so take the daily series." if _monthly(days) else ""
    return (
        f"{name} is stale: its last curve on or before the valuation date {as_of} is of {earlier[-1]}, "
        f"{(as_of - earlier[-1].item()).days:,} days earlier.{averages} Download a curve for that date, "
        f"or raise curve.max_age_days from {max_age}."
    )


def review_curve(
    name: str,
    curve: ParCurve,
    chosen: pd.DataFrame,
    quotes: pd.DataFrame,
    day: date | None,
    as_of: date | None,
) -> list[pd.DataFrame]:
    """`quotes` is every yield in the file, and `chosen` those of the day."""
    found = []

    def say(severity: Severity, rule: str, message: str, fix: str | None = None) -> None:
        found.append(
            findings("curve", severity, rule, message, fix, file=name, line=int(chosen["line"].min()))
        )

    if day is None:
        say(
            "note",
            "undated_curve",
            "The file has no date, so its yields are taken as those of the valuation date.",
        )
    elif as_of and day < as_of:
        weekend = as_of.weekday() > 4 and np.busday_count(day, as_of) <= 1
        why = f"is a {as_of:%A}" if as_of.weekday() > 4 else "has no yields"
        message = f"The valuation date {as_of} {why}, so the last business day is used: {day}."
        say(
            "note" if weekend else "warning",
            "earlier_curve",
            message,
            None if weekend else "Check that markets were shut.",
        )
    if day and _monthly(np.unique(quotes["date"].to_numpy().astype("datetime64[D]"))):
        say("warning", "monthly_curve", "The rows are monthly, and may be averages.", "Use the daily series.")
    longest = curve.tenors[-1]
    early = [
        months for months in np.round(12 * curve.tenors, 3) if day and day < _FIRST_QUOTED.get(months, day)
    ]
    if early and longest < quotes["tenor"].max():
        say(
            "warning",
            "shifted_columns",
            f"The columns look shifted: the row has a {early[-1]:g}-month yield from before the Treasury "
            "quoted "
            f"one, and no {quotes['tenor'].max():g}-year yield. Each yield may be under the wrong tenor.",
            "Download the year again. Years with different tenors cannot be pasted under one heading row.",
        )
    elif longest < max(
        quotes["tenor"].max(), 20 if day and _NO_LONG_BOND[0] < day < _NO_LONG_BOND[1] else 30
    ):
        say("warning", "short_curve", short_message(longest), "Check that no column is missing or shifted.")
    if len(curve.tenors) > 1 and curve.tenors[0] >= 5:
        message = f"The curve has no yield under {curve.tenors[0]:g} years, like the Treasury's real yields."
        say("warning", "no_short_yields", message, "Check that these are the nominal par yields.")
    before = quotes[quotes["date"] == quotes["date"][quotes["date"] < chosen["date"].max()].max()]
    for tenor in sorted({*before["tenor"]} - {*curve.tenors}) if longest == quotes["tenor"].max() else ():
        message = (
            f"The {tenor:.3g}-year yield is blank, though the day before has one. Its neighbours stand in."
        )
        say("warning", "missing_tenor", message, "Check the download.")
    steps = np.diff(curve.yields)
    if len(steps) and curve.yields[-1] == 0 and steps[-1] < -_SPIKE:
        message = f"The {longest:g}-year yield is zero, which may stand for a blank."
        say("warning", "short_curve", message, "Give the yield, or leave its cell empty.")
    spikes = (steps[:-1] * steps[1:] < 0) & (np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) > _SPIKE)
    for tenor in curve.tenors[1:-1][spikes]:
        message = f"The {tenor:.3g}-year yield is more than {_SPIKE:.0%} from both its neighbours."
        say("warning", "curve_spike", message, "Check it.")
    return found
