"""Tests a policy file's dates and periods against each other, before anything is worked out from them."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from adequa.tasks.inputs.extract.columns import heading_words, squeezed
from adequa.tasks.inputs.extract.doubts import REINTERPRETED, doubt, mapping, mostly
from adequa.tasks.inputs.extract.policy_terms import BARE_DURATIONS, whole_months
from adequa.tasks.inputs.extract.typed import TypedTable
from adequa.tasks.inputs.findings import combine
from adequa.tasks.study.sources import PolicySource

_IN_MONTHS = {
    "certain_years": "certain_months",
    "term_years": "term_months",
    "premium_years": "premium_months",
}
_AS_AGES = {"term_years": "term_to_age", "premium_years": "premiums_to_age"}
# The longest that each period is in any ordinary contract.
_MOST_YEARS = {"certain_years": 50, "term_years": 125, "premium_years": 125}
_SAYS_YEARS = re.compile(r"\b(y|yrs?|years?)\b")
# Systems also use these words for the date of the extract, or of a policy's last change.
_LOOSE_ISSUE_DATE = re.compile(r"^(eff\w*|start|entry)\b")
_DAYS_FROM_AN_EXTRACT = 100
_OTHER_ISSUE_DATE = re.compile(r"\b(iss|issued?|inception|orig\w*)\b.*\b(date|dt)\b")
# Whole life on the CSO tables of 2001 and 2017 runs to age 121, which systems count as 120 to 122.
_END_OF_TABLE = (120, 122)


class PolicyPeriods:
    """`table` ends with what the evidence overrules put right, and with an error for each doubt left."""

    def __init__(self, table: TypedTable, source: PolicySource, as_of: date | None) -> None:
        self.table = replace(table, frame=table.frame.copy(deep=False))
        self.source, self.as_of = source, as_of
        self.found: list[pd.DataFrame] = []

    def settled(self) -> TypedTable:
        self._numbers_that_are_dates()
        self._issue_date_against_duration()
        self._months_against_years()
        for years, months in _IN_MONTHS.items():
            if years in self.table.headings and years not in self.source.columns:
                self._years_or_months(years, months)
            if months in self.table.headings and months not in self.source.columns:
                self._months_or_years(months, years)
        return replace(self.table, findings=combine([self.table.findings, *self.found]))

    def _ask(self, column: str, message: str, fix: str) -> None:
        self.found.append(doubt(self.table, column, message, fix))

    def _overrule(self, column: str, message: str, fix: str) -> None:
        self.found.append(self.table.report("warning", REINTERPRETED, message, fix, column=column))

    def _leave_unread(self, column: str) -> None:
        table = self.table
        table.frame[column] = table.frame[column].mask(np.ones(len(table.frame), dtype=bool))
        headings = {name: heading for name, heading in table.headings.items() if name != column}
        self.table = replace(table, headings=headings, given=table.given - {column})

    def _numbers_that_are_dates(self) -> None:
        """An age or a count of years is never in the thousands."""
        instead = {"issue_age": "birth_date", "attained_age": "birth_date", "age": "birth_date"}
        instead |= {"joint_issue_age": "joint_birth_date", "policy_year": "issue_year"}
        for name in instead.keys() & self.table.headings.keys():
            values = self.table.frame[name]
            if mostly(values > 1800, values > 0):
                fix = f"Set {mapping(self.table, instead[name], name)}, in place of columns.{name}."
                self._ask(name, f"This is read as {name}, but it holds dates or calendar years.", fix)

    def _stated_durations(self, but: str = "") -> "tuple[str, pd.Series[float], pd.Series[float]] | None":
        """The first other column that tells the months in force, with the least and the most that it allows.

        Systems count the month or the year under way, or only those completed, so the bounds take in both.
        """
        frame, today = self.table.frame, self.as_of or date.today()
        since_january = 12 * (today.year - frame["issue_year"]) + today.month
        middles = {
            "duration_months": (frame["duration_months"], 1),
            "duration_years": (12 * frame["duration_years"], 13),
            "policy_year": (12 * frame["policy_year"], 13),
            "issue_year": (since_january - 7, 7),
            "attained_age": (12 * (frame["attained_age"] - frame["issue_age"]), 25),
        }
        for name, (months, slack) in middles.items():
            if name != but and name in self.table.headings and months.notna().any():
                return name, months - slack, months + slack
        return None

    def _issue_date_against_duration(self) -> None:
        table = self.table
        issued, stated = table.frame["issue_date"], self._stated_durations()
        if "issue_date" not in table.headings or issued.isna().all():
            return
        day = issued.min()
        one_day = day == issued.max() and "issue_date" not in self.source.columns
        recent = abs((day.date() - (self.as_of or day.date())).days) <= _DAYS_FROM_AN_EXTRACT
        loose = bool(_LOOSE_ISSUE_DATE.match(heading_words(table.headings["issue_date"])))
        confirm = mapping(table, "issue_date", "issue_date")
        if stated is None:
            if one_day and loose and ((recent and self.as_of) or len(issued) >= 10):
                message = (
                    "Every policy has the same date, so it may be the extract's date and not the issue date."
                )
                self._ask(
                    "issue_date",
                    message,
                    f"If it is the issue date, set {confirm}. If not, map the true one so.",
                )
            elif loose and "issue_date" not in self.source.columns and (rival := self._unread_rival()):
                message = f"This may not be the issue date: {rival}, which is not read, says otherwise."
                fix = f"If it is the issue date, set {confirm}. If not, map the true one so, or a duration."
                self._ask("issue_date", message, fix)
            return
        name, least, most = stated
        other = table.headings[name]
        months = pd.Series(whole_months(issued.to_numpy(), np.array([self.as_of], "M8[D]")), issued.index)
        compared = months.notna() & least.notna()
        # A policy that is yet to be issued may have any duration up to zero.
        wrong = compared & ((months.clip(lower=0) < least) | (months > most))
        if one_day and (least.max() > most.min() or (mostly(wrong, compared) and (recent or loose))):
            message = f"Every policy has this one date, which {other} contradicts. It is not the issue date."
            self._overrule("issue_date", message, 'To confirm that, set columns.issue_date = "".')
            self._leave_unread("issue_date")
        elif not mostly(wrong, compared):
            used = other if name == "duration_months" else "The date"
            message = f"The issue date does not agree with {other}. {used} gives the duration."
            place = {"column": "issue_date", "rows": wrong, "value": issued}
            self.found.append(
                table.report("warning", "issue_date_and_duration", message, "Check both.", **place)
            )
        elif name == "duration_months" and mostly(
            (table.frame[name] - months / 12).abs() <= 1, compared, 0.9
        ):
            message = "The issue dates show that this is in years, not months. They give the durations."
            self._overrule(name, message, 'To confirm that, set columns.duration_months = "".')
            self._leave_unread(name)
        else:
            gap = (months - (least + most) / 2)[compared].median()
            message = (
                f"At {self.as_of}, these dates make most policies about {abs(gap):.0f} months "
                f"{'older' if gap > 0 else 'younger'} than {other} does."
            )
            fix = (
                "Check the valuation date, date_order and date_numbers. Or leave the wrong column unread, "
                f'with columns.issue_date = "" or columns.{name} = "".'
            )
            self._ask("issue_date", message, fix)

    def _unread_rival(self) -> str | None:
        """An unread date of issue that differs, or a bare duration that fits in neither months nor years."""
        table, frame = self.table, self.table.frame
        own = frame.get(table.headings["issue_date"])
        months = whole_months(frame["issue_date"].to_numpy(), np.array([self.as_of], "M8[D]"))
        for name in table.others:
            if squeezed(name) in BARE_DURATIONS:
                stated = pd.to_numeric(frame[name], errors="coerce")
                apart = ((stated - months).abs() > 1) & ((12 * stated - months).abs() > 13)
                if mostly(apart, stated.notna()):
                    return name
            elif (
                own is not None
                and _OTHER_ISSUE_DATE.search(heading_words(name))
                and mostly(frame[name].notna() & (frame[name] != own), own.notna())
            ):
                return name
        return None

    def _months_against_years(self) -> None:
        """With no issue date, the months in force are held against a column that counts years."""
        table, stated = self.table, self._stated_durations(but="duration_months")
        if stated is None or "issue_date" in table.headings or (stated[0] == "issue_year" and not self.as_of):
            return
        (name, least, most), months = stated, table.frame["duration_months"]
        if mostly(~months.between(least, most), (months >= 0) & least.notna()):
            message = f"As months in force, most of these do not agree with {table.headings[name]}."
            fix = f'Leave the wrong column unread, with columns.duration_months = "" or columns.{name} = "".'
            self._ask("duration_months", message, fix)

    def _years_or_months(self, years: str, months: str) -> None:
        table, frame = self.table, self.table.frame
        values = frame[years]
        given = values > 0
        if not given.any():
            return
        issued = frame["issue_date"].to_numpy()
        to_maturity = pd.Series(whole_months(issued, frame["maturity_date"].to_numpy()), frame.index)
        dated = given & to_maturity.notna() & (years == "term_years")
        if mostly((to_maturity - 12 * values).abs() <= 12, dated):
            return
        in_force = frame["duration_months"].fillna(
            pd.Series(whole_months(issued, np.array([self.as_of], "M8[D]")), frame.index)
        )
        outlived = years == "term_years" and mostly(in_force > values + 1, given, 0.2)
        dozens = mostly(values % 12 == 0, given, 0.9) and not outlived
        too_long = mostly(values > _MOST_YEARS[years], given, 0.2)
        # 120 alone may be ten years, or cover to age 120.
        shown = dozens and (too_long or (values[given].nunique() > 1 and values.max() >= 60))
        shown |= mostly((to_maturity - values).abs() <= 1, dated)
        says_years = _SAYS_YEARS.search(heading_words(table.headings[years]))
        keys = f"{mapping(table, months, years)} if they are months, or {mapping(table, years, years)}"
        if shown and not says_years:
            message = (
                f"Values of up to {values.max():g} are read as months, though the heading gives no unit."
            )
            self._overrule(years, message, f"To confirm the unit, set {keys} if years.")
            frame[years] = values / 12
        elif says_years:
            if shown and too_long:
                self._ask(years, "The heading says years, but the values look like months.", f"Set {keys}.")
        elif (dozens and values.max() >= 24) or (too_long and years == "certain_years"):
            self._ask(
                years, "The heading gives no unit, and the values may be months.", f"Set {keys} if years."
            )
        elif years == "certain_years":
            rows = (values > _MOST_YEARS[years]) & (values % 12 == 0)
            place = {"column": years, "rows": rows, "value": values}
            message, fix = "The column is in years, but this looks like months.", "Use one unit throughout."
            self.found.append(table.report("error", "mixed_units", message, fix, **place))
        else:
            ages = values.isin(range(55, 100, 5))
            ends = values + frame["issue_age"]
            if mostly((ends > 105) & ~ends.between(*_END_OF_TABLE), ages, 0.2) and mostly(ages, given, 0.1):
                message = f"A value such as {values[ages].iloc[0]:g} may be the age at which the period ends."
                as_age, as_years = (mapping(table, name, years) for name in (_AS_AGES[years], years))
                self._ask(years, message, f"Set {as_age} if these are ages, or {as_years} if years.")

    def _months_or_years(self, months: str, years: str) -> None:
        values = self.table.frame[months]
        if (
            mostly((values % 5 == 0) & (values <= 40), values > 0, 0.9)
            and self.table.frame[years].isna().all()
        ):
            message = f"The heading says months, but values such as {values.max():g} look like years."
            as_years, as_months = (mapping(self.table, name, months) for name in (years, months))
            self._ask(months, message, f"Set {as_years} if they are years, or {as_months}.")
