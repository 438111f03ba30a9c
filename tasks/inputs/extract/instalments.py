"""Reads the modes of premiums and of annuity payments, as instalments a year."""

import contextlib
import re

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.tasks.inputs.extract.doubts import REINTERPRETED, doubt
from adequa.tasks.inputs.extract.holding_codes import payments_a_year
from adequa.tasks.inputs.extract.typed import TypedTable

MODES = {"premium": "premium_mode", "payment": "payout_mode"}
EITHER_MODE = "payment_mode"
# Misread, a yearly and a monthly mode give yearly amounts that are 144 times apart.
_MOST_BETWEEN_MODES = 30


def instalments(table: TypedTable, kind: str, needed: "pd.Series[bool]") -> tuple[Floats, list[pd.DataFrame]]:
    """The number a year for each row's premium or payment, and an error where a `needed` row has none."""
    frame, found = table.frame, list[pd.DataFrame]()
    columns = [name for name in (MODES[kind], EITHER_MODE) if name in table.given]
    other = "payment" if kind == "premium" else "premium"
    # In a file with one kind of instalment, the one mode is that kind's, whatever it is called.
    if not columns and MODES[other] in table.given and f"modal_{other}" not in table.given:
        columns = [MODES[other]]
    counts, unread = pd.Series(np.nan, frame.index), pd.Series(True, frame.index)
    for name in columns:
        modes, rows = frame[name], unread & frame[name].notna()
        counts = counts.mask(rows, modes.map(_meanings(table, name, needed, found)).astype(float))
        found.append(_unknown(table, name, needed & rows & counts.isna()))
        unread &= ~rows
    name = next(iter(columns), MODES[kind])
    found.append(_unknown(table, name, needed & unread))
    yearly = (frame[f"modal_{kind}"] * counts)[needed]
    monthly, annual = yearly[counts[needed] == 12], yearly[counts[needed] == 1]
    numbered = frame[name].str.fullmatch(r"0*12?(\.0*)?").any()
    if (
        numbered
        and min(len(monthly), len(annual)) >= 3
        and monthly.median() > _MOST_BETWEEN_MODES * annual.median()
    ):
        message = (
            "Read as instalments a year, mode 12 pays far more in a year than mode 1. They may be months."
        )
        fix = f'Say what they mean under codes.{name}, as in {{ 1 = "monthly", 12 = "annual" }}.'
        found.append(doubt(table, name, message, fix))
    return np.asarray(counts, dtype=float), found


def _meanings(
    table: TypedTable, name: str, needed: "pd.Series[bool]", found: list[pd.DataFrame]
) -> dict[str, float]:
    """Modes of 3 or 6, with none of 2 or 4, can only be the months between instalments."""
    modes = table.frame[name].dropna().unique()
    numbers = {
        mode: int(digits[1]) for mode in modes if (digits := re.fullmatch(r"0*([0-9]{1,2})(\.0*)?", mode))
    }
    known = {}
    for mode in modes:
        with contextlib.suppress(KeyError):
            known[mode] = float(payments_a_year(str(numbers.get(mode, mode))) or 0) or np.nan
    used = {numbers.get(mode) for mode in table.frame[name][needed].dropna().unique()}
    if used & {3, 6} and not used & {2, 4} and name not in table.translated:
        message = "Modes of 3 or 6 show that the numbers are months between instalments, so 1 is monthly."
        fix = f"If they are not, translate them under codes.{name}."
        found.append(table.report("warning", REINTERPRETED, message, fix, column=name))
        known |= {mode: 12 / months for mode, months in numbers.items() if months in (1, 3, 6, 12)}
    return known


def _unknown(table: TypedTable, name: str, rows: "pd.Series[bool]") -> pd.DataFrame:
    message = "An instalment needs the number of payments a year."
    fix = f"Give 1, 2, 4 or 12, by codes.{name} or constants.{name}."
    return table.report(
        "error", "unknown_code", message, fix, column=name, rows=rows, value=table.frame[name]
    )
