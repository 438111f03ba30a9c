"""Works out a policy's durations, ages and yearly amounts from a file's dates and instalments."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.tasks.inputs.extract.columns import heading_words, squeezed
from adequa.tasks.inputs.extract.dates import Days
from adequa.tasks.inputs.extract.doubts import doubt, mostly
from adequa.tasks.inputs.extract.instalments import instalments
from adequa.tasks.inputs.extract.payout_options import apply_payout_options
from adequa.tasks.inputs.extract.typed import TypedTable
from adequa.tasks.inputs.findings import Severity

BARE_DURATIONS = ("duration", "dur", "policyduration")


def whole_months(start: Days, end: Days) -> Floats:
    """Completed months. A month from the 31st is complete on the last day of a shorter month."""
    start_day, end_day = start.astype("datetime64[D]"), end.astype("datetime64[D]")
    start_month, end_month = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    month_end = (end_day + 1).astype("datetime64[M]") != end_month
    early = (end_day - end_month < start_day - start_month) & ~month_end
    return np.asarray((end_month - start_month) / np.timedelta64(1, "M") - early, dtype=float)


class PolicyTerms:
    """Fills the blanks of standard columns. What the file states outright is never overwritten."""

    def __init__(self, table: TypedTable, as_of: date | None, age_basis: str) -> None:
        self.table, self.frame, self.age_basis = table, table.frame.copy(deep=False), age_basis
        self.as_of = as_of
        self.today = np.array([as_of], dtype="datetime64[D]")
        self.headings = dict(table.headings)
        self.found: list[pd.DataFrame] = []
        self.origins: set[str] = set()
        """The columns from which others have been worked out."""

    def fill_all(self) -> None:
        self._fill_durations()
        self._fill_ages()
        self._fill("term_years", "term_months", lambda months: months / 12)
        self._fill("term_years", "maturity_date", self._term_to)
        self._fill("premium_years", "premium_months", lambda months: months / 12)
        for years, end in (("term_years", "term_to_age"), ("premium_years", "premiums_to_age")):
            self._fill(years, end, lambda age: age - self.frame["issue_age"].to_numpy())
        self._fill("certain_years", "certain_months", lambda months: months / 12)
        self._fill("deferral_months", "first_payment_date", self._months_from_issue)
        self._fill(
            "guarantee_months",
            "guarantee_end_date",
            lambda end: np.maximum(-whole_months(end, self.today), 0),
        )
        self._fill_instalments("annual_premium", "premium")
        self._fill_instalments("annual_payment", "payment")
        self._fill_smoker()
        self.found += apply_payout_options(self.table, self.frame)

    def _fill(
        self,
        target: str,
        origin: str,
        convert: Callable[[Any], Floats],
        caution: str = "",
    ) -> None:
        if origin not in self.table.given or not (gaps := self.frame[target].isna().to_numpy()).any():
            return
        values = convert(self.frame[origin].to_numpy())
        gaps = gaps & ~np.isnan(values)
        if gaps.any():
            self.frame[target] = np.where(gaps, values, self.frame[target])
            self._note_derived(target, origin, int(gaps.sum()), caution)

    def _note_derived(self, target: str, origin: str, rows: int, caution: str = "") -> None:
        self.origins.add(origin)
        self.headings.setdefault(target, self.table.headings.get(origin, origin))
        severity: Severity = "warning" if caution else "note"
        message = f"This gives {target} for {rows:,} rows."
        self.found.append(
            self.table.report(severity, "derived_column", message, caution or None, column=origin)
        )

    def _fill_durations(self) -> None:
        self._fill("duration_months", "issue_date", lambda issued: whole_months(issued, self.today))
        self._fill("duration_months", "duration_years", lambda years: np.floor(12 * years + 0.01))
        if self.as_of:
            now = 12 * self.as_of.year + self.as_of.month
            month = self.frame["issue_month"].where(self.frame["issue_month"].between(1, 12)).to_numpy()
            self._fill("duration_months", "issue_year", lambda year: now - 12 * year - month)
            midyear = (
                "With no month, issues are placed in the middle of the year. Give issue dates if you can."
            )
            self._fill(
                "duration_months", "issue_year", lambda year: np.maximum(now - 12 * year - 6, 0), midyear
            )
        halfway = "Each policy is placed halfway through its policy year. Give issue dates if you can."
        self._fill("duration_months", "policy_year", lambda year: 12 * np.round(year) - 6, halfway)
        bare = [name for name in self.table.others if squeezed(name) in BARE_DURATIONS]
        if bare and not self.table.given & {"duration_months", "issue_date", "duration_years", "issue_year"}:
            message = "This could be in months, in years or a policy year, so it is not read."
            fix = "Map it with columns.duration_months, columns.duration_years or columns.policy_year."
            self.found.append(self.table.report("warning", "ambiguous_column", message, fix, column=bare[0]))

    def _fill_ages(self) -> None:
        self._fill("issue_age", "birth_date", self.age_at_issue)
        self._fill("joint_issue_age", "joint_birth_date", self.age_at_issue)
        months = self.frame["duration_months"].to_numpy()
        self._fill("issue_age", "attained_age", lambda age: age - np.maximum(np.floor(months / 12), 0))
        if not self.table.given & {"issue_age", "birth_date", "attained_age"}:
            self._fill("issue_age", "age", lambda age: age)

    def _months_from_issue(self, days: Days) -> Floats:
        exact = whole_months(self.frame["issue_date"].to_numpy(), days)
        by_duration = self.frame["duration_months"].to_numpy() + whole_months(self.today, days)
        return np.where(np.isnan(exact), by_duration, exact)

    def age_at_issue(self, born: Days) -> Floats:
        exact = whole_months(born, self.frame["issue_date"].to_numpy())
        by_duration = whole_months(born, self.today) - self.frame["duration_months"].to_numpy()
        months = np.where(np.isnan(exact), by_duration, exact)
        return np.asarray((months + (6 if self.age_basis == "nearest" else 0)) // 12)

    def _term_to(self, end: Days) -> Floats:
        """Cover that ends on the eve of an anniversary has run the whole year. Year 9999 is for life."""
        years = self._months_from_issue(end + np.timedelta64(1, "D")) / 12
        return np.where(years > LIFETIME_YEARS, np.nan, years)

    def _fill_instalments(self, yearly: str, kind: str) -> None:
        self._fill(yearly, f"monthly_{kind}", lambda amount: 12 * amount)
        if f"modal_{kind}" not in self.table.given:
            return
        stated, modal = self.frame[yearly], self.frame[f"modal_{kind}"]
        counts, found = instalments(self.table, kind, stated.isna() & (modal > 0))
        self.found += found
        if yearly in self.table.headings and mostly(
            stated == modal, (modal > 0) & (counts > 1) & (stated > 0)
        ):
            message = "This equals one instalment, though the mode gives several a year."
            fix = f'Leave the wrong column unread, with columns.{yearly} = "" or columns.modal_{kind} = "".'
            self.found.append(doubt(self.table, yearly, message, fix))
        self._fill(yearly, f"modal_{kind}", lambda amount: amount * counts)

    def _fill_smoker(self) -> None:
        """A class that does not tell leaves the life's smoking unknown."""
        classes = self.frame["risk_class"].where(self.frame["smoker"].isna())
        if classes.isna().all():
            return
        smokes = classes.map({name: _smokes(name) for name in classes.dropna().unique()}).astype("boolean")
        self.frame["smoker"] = self.frame["smoker"].fillna(smokes)
        if smokes.notna().any():
            self._note_derived("smoker", "risk_class", int(smokes.notna().sum()))
        message = "The class does not say whether the life smokes, so it counts as a non-smoker."
        fix = 'Translate it under codes.risk_class to "smoker" or "non-smoker", or add a column for smoker.'
        place = {"column": "risk_class", "rows": classes.notna() & smokes.isna(), "value": classes}
        self.found.append(self.table.report("warning", "unknown_code", message, fix, **place))


def _smokes(risk_class: str) -> bool | None:
    words = heading_words(risk_class)
    if re.search(r"\b(no[nt]?|never) ?(smok|smk|tob|nic)|\b[a-z]{0,2}(nt|ns|nsm)\b|\b[ps]p?n\b", words):
        return False
    return True if re.search(r"smok|tobac|nicotine|\b[a-z]{0,2}(tb|sm|smk|tob)\b", words) else None
