"""Reads a census or grouped experience as rows of exposure and lapses, with the rates that bear on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.pricing.exposure import Days, policy_year_exposures
from adequa.tasks.inputs.extract.columns import Column, squeezed
from adequa.tasks.inputs.extract.policy_columns import IN_FORCE, POLICY_COLUMNS, STATUS
from adequa.tasks.inputs.extract.typed import read_typed
from adequa.tasks.inputs.findings import describe, stop_on_errors
from adequa.tasks.methods.lapse_study.case import LapseCase
from adequa.tasks.study.sources import TableSource

_MOST_YEARS = 150
_STANDARD = {column.name: replace(column, auxiliary=False) for column in POLICY_COLUMNS}
_MARKET_RATE = Column("market_rate", "rate", aliases=("competitor_rate", "competition_rate", "mr"))
_COLUMNS = (
    *(_STANDARD[name] for name in ("policy_id", "plan", "count", "credited_rate", "issue_date")),
    replace(_STANDARD["status"], kind="text", codes=None),
    replace(_STANDARD["termination_date"], aliases=(*_STANDARD["termination_date"].aliases, "term_date")),
    Column("policy_year", "whole", aliases=("pol_yr", "duration")),
    Column("exposure", "number", aliases=("exposures", "exposed", "exposed_to_risk", "life_years")),
    Column("lapses", "number", aliases=("surrenders", "lapse_count", "lapsed", "claims")),
    Column("lapse_rate", "share", aliases=("surrender_rate",)),
    Column("date", "date", aliases=("month", "calendar_month")),
    _MARKET_RATE,
    Column("gap", "rate", aliases=("rate_gap",)),
    Column("surrender_charge", "share", aliases=("sc",)),
)


@dataclass(frozen=True, eq=False)
class Experience:
    """Rows with policy_year, exposure and lapses, and with gap and surrender_charge where they are known.

    `standard_names` maps a file's heading to the column that it became.
    """

    rows: pd.DataFrame
    standard_names: dict[str, str]
    notes: list[str]

    def column(self, name: str) -> "pd.Series[Any]":
        found = self.standard_names.get(name, name)
        if found not in self.rows:
            raise InputError(f"The experience has no column {name}. It has: {', '.join(self.rows.columns)}.")
        return self.rows[found]


def read_experience(case: LapseCase) -> Experience:
    table = read_typed(case.experience, _COLUMNS, "lapse experience", case.end)
    stop_on_errors(table.findings)
    notes = [describe(table.findings)] if len(table.findings) else []
    if table.frame.empty:
        raise InputError("The table of lapse experience has no rows.")
    frame = table.frame.drop(columns=[column.name for column in _COLUMNS if column.name not in table.given])
    grouped = "exposure" in frame
    rows = _grouped(frame, case, notes) if grouped else _census(frame, case, notes)
    rows = rows[rows["exposure"] > 0].reset_index(drop=True)
    if not rows["lapses"].any():
        raise InputError(
            "No lapse falls within the study. Check the dates, and the statuses or lapse counts."
        )
    _add_gap(rows, case, 1 if grouped else 12, notes)
    _add_surrender_charge(rows, case)
    names = {heading: name for name, heading in table.headings.items()}
    return Experience(rows.drop(columns=["file", "line"]), names, notes)


def _refuse(frame: pd.DataFrame, faulty: Any, fault: str) -> None:
    found = frame[np.asarray(faulty, dtype=bool)]
    if len(found):
        lines = found["line"].unique()
        more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
        listed = f"{'line' if len(lines) == 1 else 'lines'} {', '.join(map(str, lines[:5]))}{more}"
        raise InputError(f"{found['file'].iloc[0]}, {listed}: {fault}")


def _grouped(frame: pd.DataFrame, case: LapseCase, notes: list[str]) -> pd.DataFrame:
    if for_census := [key for key in ("start", "end", "whole_years", "lapse_statuses") if getattr(case, key)]:
        raise InputError(f"{for_census[0]} is for a census, but this table has exposures already. Remove it.")
    if "lapses" not in frame and "lapse_rate" not in frame:
        raise InputError("Grouped experience needs a column lapses, or lapse_rate, beside exposure.")
    if "lapses" not in frame:
        frame["lapses"] = frame["lapse_rate"] * frame["exposure"]
    elif "lapse_rate" in frame:
        notes.append("Rates are worked out from lapses and exposure, so the column lapse_rate is not used.")
    if "policy_year" not in frame:
        frame["policy_year"] = 1
        notes.append("The table has no policy_year, so all of it counts as policy year 1.")
    _refuse(
        frame, ~(frame["exposure"] >= 0) | ~(frame["lapses"] >= 0), "exposure or lapses is blank or negative."
    )
    _refuse(
        frame, frame["lapses"] > frame["exposure"], "lapses exceed the exposure. Expose each for a full year."
    )
    _refuse(
        frame,
        ~frame["policy_year"].between(1, _MOST_YEARS),
        f"policy_year must be from 1, the first year, to {_MOST_YEARS}.",
    )
    return frame.drop(columns="lapse_rate", errors="ignore").astype({"policy_year": "int64"})


def _census(frame: pd.DataFrame, case: LapseCase, notes: list[str]) -> pd.DataFrame:
    if missing := [name for name in ("issue_date", "status", "termination_date") if name not in frame]:
        raise InputError(
            f"A census needs the columns issue_date, status and termination_date, and this table has no "
            f"{' or '.join(missing)}. Grouped experience needs exposure and lapses. Name a heading under "
            "[experience.columns]."
        )
    issued, ended = (frame[name].to_numpy().astype("M8[D]") for name in ("issue_date", "termination_date"))
    _refuse(frame, np.isnat(issued) | frame["status"].isna(), "the issue date or the status is blank.")
    statuses = frame["status"].map({status: squeezed(status) for status in frame["status"].unique()})
    in_force, lapsed = statuses.isin(_spellings(IN_FORCE)), statuses.isin(_spellings("lapsed", "surrendered"))
    lapsed |= statuses.str.match("laps|(full|cash)?surr") & ~np.isnat(ended)
    if case.lapse_statuses:
        chosen = {squeezed(status) for status in case.lapse_statuses}
        lapsed, in_force = statuses.isin(chosen), in_force & ~statuses.isin(chosen)
        if absent := sorted(chosen - set(statuses)):
            raise InputError(f"No policy has the status {absent[0]}. They are: {_listed(frame['status'])}.")
    if not lapsed.any():
        raise InputError(f"No status means a lapse. Give lapse_statuses from: {_listed(frame['status'])}.")
    # A policy in force may carry a date of no meaning here, such as its maturity or 9999-12-31.
    if dated := int((in_force & ~np.isnat(ended)).sum()):
        notes.append(f"{dated:,} policies in force have a termination date, which is not used.")
    ended = np.where(in_force, np.datetime64("NaT", "D"), ended)
    never_dated = pd.Series(np.isnat(ended), frame.index).groupby(statuses).transform("all")
    in_force |= ~lapsed & never_dated & ~statuses.isin(_spellings("died", "matured", "terminated"))
    _refuse(frame, ~in_force & np.isnat(ended), "the status is an exit, but there is no termination date.")
    _refuse(frame, ended < issued, "the termination date is before the issue date.")
    counts = frame["count"].to_numpy(dtype=float) if "count" in frame else np.ones(len(frame))
    _refuse(frame, ~(counts >= 0), "the count is blank or negative.")

    end = np.datetime64(case.end) if case.end else np.nanmax(np.concatenate([issued, ended]))
    start = np.datetime64(case.start) if case.start else issued.min()
    if case.end is None:
        # Such a date is a placeholder or a maturity to come. It would expose every policy until then.
        today = np.datetime64(date.today())
        fault = "a date lies in the future, so the dates do not show when the study ends. Give it with --end."
        _refuse(frame, (issued > today) | (ended > today), fault)
        notes.append(f"The study ends on {end}, the latest date in the census. Give the true end with --end.")
    aged = np.fmin(ended, end) - issued > np.timedelta64(365 * _MOST_YEARS, "D")
    _refuse(frame, aged, f"the policy is in force for {_MOST_YEARS} years. Check its dates, and the end.")
    kinds = {"In force": in_force, "Lapses": lapsed, "Other exits": ~in_force & ~lapsed}
    notes += [
        f"{kind}: {_listed(frame['status'][of_kind])}." for kind, of_kind in kinds.items() if of_kind.any()
    ]
    if "policy_id" in frame and (repeated := int(frame["policy_id"].dropna().duplicated().sum())):
        notes.append(f"{repeated:,} rows repeat an earlier row's policy_id. Each is counted.")
    for name in ("market_rate", "gap", "surrender_charge"):
        if name in frame:
            notes.append(f"Each policy's {name} is taken to have held in all of its years.")

    found = policy_year_exposures(issued, ended, lapsed.to_numpy(dtype=bool), start, end, case.whole_years)
    if unseen := len(frame) - len(np.unique(found.record)):
        notes.append(f"{unseen:,} of {len(frame):,} rows have no policy year within {start} to {end}.")
    rows = frame.drop(columns=["policy_id", "count", "termination_date"], errors="ignore").iloc[found.record]
    return rows.assign(
        policy_year=found.policy_year,
        date=found.first_day.astype("M8[s]"),
        calendar_year=found.first_day.astype("M8[Y]").astype(np.int64) + 1970,
        issue_year=issued[found.record].astype("M8[Y]").astype(np.int64) + 1970,
        exposure=found.exposure * counts[found.record],
        lapses=found.lapsed * counts[found.record],
    )


def _spellings(*statuses: str) -> set[str]:
    known = STATUS.codes if isinstance(STATUS.codes, Mapping) else {}
    return {squeezed(spelling) for status in statuses for spelling in (status, *known[status])}


def _listed(statuses: "pd.Series[str]") -> str:
    return ", ".join(f"{status} ({count:,})" for status, count in statuses.value_counts().head(12).items())


def _add_gap(rows: pd.DataFrame, case: LapseCase, months: int, notes: list[str]) -> None:
    if case.market_rates:
        if "market_rate" in rows or "gap" in rows:
            raise InputError(
                "The experience has market rates or gaps of its own. Remove market_rates, or those."
            )
        if "date" not in rows or "credited_rate" not in rows:
            raise InputError(
                "market_rates needs the experience to have a credited_rate, and a date if grouped."
            )
        _refuse(rows, rows["date"].isna(), "the date is blank.")
        rows["market_rate"] = _market_rates(case.market_rates, rows["date"].to_numpy(), months, notes)
    if "gap" not in rows and "market_rate" in rows and "credited_rate" in rows:
        rows["gap"] = (rows["market_rate"] - rows["credited_rate"]).round(10)
    if "gap" in rows:
        _refuse(rows, rows["gap"].isna(), "the market rate, the credited rate or the gap is blank.")


def _market_rates(source: TableSource, days: Days, months: int, notes: list[str]) -> Floats:
    """The mean over `months` from each day's month, or over those of them that the table reaches."""
    day = Column("date", "date", aliases=("month", "calendar_month", "observation_date"), required=True)
    rate = replace(_MARKET_RATE, aliases=(*_MARKET_RATE.aliases, "rate"), required=True)
    table = read_typed(source, (day, rate), "market rates")
    stop_on_errors(table.findings)
    frame = table.frame
    _refuse(frame, frame["date"].isna() | frame["market_rate"].isna(), "the date or the rate is blank.")
    if frame.empty:
        raise InputError("The table of market rates has no rows.")
    notes += [describe(table.findings)] if len(table.findings) else []
    monthly = frame["market_rate"].groupby(frame["date"].to_numpy().astype("M8[M]").astype(np.int64)).mean()
    stated = monthly.index.to_numpy()
    # A rate holds until the next, and the last for as long as the one before it did.
    last = stated[-1] + (stated[-1] - stated[-2] - 1 if len(stated) > 1 else 0)
    held = monthly.reindex(range(stated[0], last + 1)).ffill().to_numpy()
    firsts = days.astype("M8[M]").astype(np.int64) - stated[0]
    outside = (firsts < 0) | (firsts >= len(held))
    if outside.any():
        month = days[outside].min().astype("M8[M]")
        raise InputError(f"There is no market rate for {month}. Extend the rates, or shorten the study.")
    sums, ends = np.concatenate([[0.0], np.cumsum(held)]), np.minimum(firsts + months, len(held))
    means: Floats = (sums[ends] - sums[firsts]) / (ends - firsts)
    return means


def _add_surrender_charge(rows: pd.DataFrame, case: LapseCase) -> None:
    if case.surrender_charges is not None or case.plan_surrender_charges:
        if "surrender_charge" in rows:
            raise InputError(
                "The experience has a surrender_charge column. Remove it, or the case's charges."
            )
        plans = rows["plan"].fillna("") if "plan" in rows else pd.Series("", rows.index)
        if absent := sorted(set(case.plan_surrender_charges) - set(plans)):
            raise InputError(
                f"plan_surrender_charges: no exposure has the plan {absent[0]}. Correct the name."
            )
        rows["surrender_charge"] = 0.0
        for plan, years in rows["policy_year"].groupby(plans):
            charges = case.plan_surrender_charges.get(str(plan), case.surrender_charges)
            if charges is None:
                raise InputError(f"The plan {plan} has no surrender charges. Give them, or [] for none.")
            rows.loc[years.index, "surrender_charge"] = np.array([*charges, 0.0]).take(years - 1, mode="clip")
    if "surrender_charge" in rows:
        _refuse(rows, rows["surrender_charge"].isna(), "the surrender charge is blank. Write 0 for none.")
        fault = "the surrender charge is not from 0 to 100%. Set experience.units.surrender_charge."
        _refuse(rows, ~rows["surrender_charge"].between(0, 1), fault)
