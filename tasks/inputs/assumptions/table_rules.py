"""Reads one table of assumptions into rules, and keeps each of its cells for the record."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.appearance import Appearance, appearance_of
from adequa.tasks.inputs.assumptions.cell_values import (
    SHORTER_PERIOD,
    CellError,
    CellReader,
    is_blank,
    translated,
    unfit_unit,
)
from adequa.tasks.inputs.assumptions.conditions import ISSUE_YEAR, ExtractColumns
from adequa.tasks.inputs.assumptions.layout import Entry, Label, Layout
from adequa.tasks.inputs.assumptions.policy_years import LAST_YEAR, Years, read_years
from adequa.tasks.inputs.assumptions.rules import Families, Rule, Scope
from adequa.tasks.inputs.extract.grid import read_sheets, several_sheets
from adequa.tasks.inputs.extract.sheet import Sheet
from adequa.tasks.study.plan_keys import PLAN_KEYS
from adequa.tasks.study.reading import TO_FILL_IN
from adequa.tasks.study.resolved import Place, Remark, TableCell, TableRead
from adequa.tasks.study.tables import FAMILY, PLAN, YEAR, AssumptionTable, can_vary

_ALSO_NAMES = ("default", "other", "others", "both")
_ALL = ("all", "any", "*", "all plans", "all other", "all others", *_ALSO_NAMES)
# After the last year of these lists there is nothing. In every other list, the last value continues.
_ENDING = ("surrender_charges", "renewal.surrender_charges", "deferral.early_retirement", "renewal_premiums")
_NOT_BY_YEAR = (
    "market_rate.terms",
    "market_value_adjustment.reference.terms",
    "interim_value.reference.terms",
    "replaces",
)

_SELDOM_BELOW = {
    "lapses.base": 0.01,
    "surrender_charges": 0.005,
    "mortality.multiplier": 0.1,
    "crediting.less": 0.0005,
    "free_withdrawal": 0.005,
}

_Whom = tuple[Scope, tuple[tuple[str, str], ...]]


class TableRules:
    """`faults` are the cells that cannot be read. `blank` has a rule with no value for each blank cell."""

    def __init__(self, name: str, table: AssumptionTable, as_of: date) -> None:
        self.name, self.table, self._as_of = name, table, as_of
        sheet, appearance = self._sheet(as_of)
        origin = sheet.origin
        self.read = TableRead(sheet.name, origin.path, origin.sha256, origin.bytes)
        self._layout = Layout(name, table, sheet, appearance)
        self._entries = list(self._layout.entries())
        self._reader = CellReader(table, self._entries, self._layout.titles, sheet.separator)
        self.keys = list(dict.fromkeys(entry.key for entry in self._entries))
        self.family_names: set[str] = set()
        self.rules: list[Rule] = []
        self.blank: list[Rule] = []
        self.cells: list[TableCell] = []
        self.faults: list[tuple[Place, str]] = []
        self.remarks = [Remark("warning", "reading", note, "", self.place("")) for note in sheet.notes]
        self._check_names()
        for label in self._layout.unread:
            fix = f"Give it a key under tables.{name}.columns, or list it under by or ignore."
            self.remarks.append(
                Remark(
                    "warning", "unread_heading", "It is not read.", fix, self.place(label.cell), label.text
                )
            )
        for title in filter(SHORTER_PERIOD.search, self._layout.titles):
            message = f"It says {title!r}, but its values are read as yearly, and by policy year."
            fix = "Give yearly values. If they are, leave that text out of the table's cells."
            self.remarks.append(Remark("warning", "unit", message, fix, self.place("")))
        if not table.source:
            fix = f'Add tables.{name}.source, such as "2025 lapse study".'
            message = "Nothing says where these figures come from."
            self.remarks.append(Remark("note", "no_source", message, fix, self.place("")))

    def place(self, cell: str) -> Place:
        return Place(self.name, self.read.sheet, cell)

    def _sheet(self, as_of: date) -> tuple[Sheet, Appearance]:
        try:
            sheets = read_sheets(self.table, as_of)
            if len(sheets) > 1:
                raise several_sheets(sheets)
            return sheets[0], appearance_of(sheets[0])
        except InputError as error:
            raise InputError(f"tables.{self.name}: {error}") from None

    def _check_names(self) -> None:
        table = self.table
        labels = {PLAN, FAMILY, YEAR, *table.by, *self._layout.across}
        idle = [f"units.{key}" for key in table.units if key not in (*self.keys, "rates")]
        idle += [f"codes.{key}" for key in table.codes if key not in (*self.keys, *labels)]
        idle += [f"columns.{key}" for key, name in table.columns.items() if name and key not in self.keys]
        if idle:
            raise InputError(
                f"tables.{self.name}.{idle[0]}: {self.read.sheet} has nothing of that name. It holds: "
                f"{', '.join(self.keys) or 'no plan key'}."
            )
        if fault := unfit_unit(table, self.keys):
            raise InputError(f"tables.{self.name}.{fault}")

    def _names(self, name: str, label: Label | None, known: Collection[str] = ()) -> list[str]:
        """The plans or families that a label lists. There are none if it is blank or says All."""
        text = str(translated(self.table, name, label.text)) if label else ""
        if text in known or (name == FAMILY and text.casefold() in known):
            return [text]
        if is_blank(text) or text.casefold() in (*_ALL, "-"):
            return []
        return list(filter(None, re.split(r"\s*[,;]\s*", text)))

    def add_members(self, families: Families, codes: Collection[str]) -> None:
        """A row that names a plan and a family puts that plan in that family, even one called Other."""
        recorded = set()
        for plan, labels in dict.fromkeys((entry.plan, entry.families) for entry in self._entries):
            members = self._names(PLAN, plan, codes)
            for label in labels:
                names = self._names(FAMILY, label, _ALSO_NAMES if members else ())
                key = FAMILY if len(labels) == 1 else f"{FAMILY}.{label.heading}"
                for family in names:
                    families.declare(family)
                    self.family_names.add(family)
                    for code in members:
                        families.add(code, family, label.heading)
                for code in members if names and label.cell else ():
                    if (code, key, *names) not in recorded:
                        recorded.add((code, key, *names))
                        self.cells.append(TableCell(self.name, label.cell, code, key, "", ", ".join(names)))

    def make_rules(self, families: Families, columns: ExtractColumns, codes: Collection[str]) -> None:
        schedules: dict[tuple[_Whom, str], list[Entry]] = {}
        of_labels: dict[Any, list[_Whom]] = {}
        sole = self._layout.sole_heading
        named = Label(sole, "") if sole and (sole in codes or sole.casefold() in families.names) else None
        for entry in self._entries:
            labels = (entry.plan, entry.families, entry.where)
            if labels not in of_labels:
                try:
                    of_labels[labels] = list(self._whom(entry, entry.plan or named, families, columns, codes))
                except _LabelError as error:
                    if not is_blank(entry.text):
                        self.faults.append((self.place(error.cell or entry.cell), str(error)))
                    continue
            for whom in of_labels[labels]:
                schedules.setdefault((whom, entry.key), []).append(entry)
        for ((scope, where), key), entries in schedules.items():
            self._add(Rule(key, None, scope, self.place(entries[0].cell), dict(where)), entries)
        self._doubt_percentages()
        if (self._as_of + timedelta(1)).day != 1 and any(ISSUE_YEAR in rule.where for rule in self.rules):
            message = (
                f"{ISSUE_YEAR} is counted back in whole months. The valuation date is no month's end, so "
                "issues of December may be taken for the next year's."
            )
            fix = "Vary by a column of the extract that holds the year, under a heading such as Cohort."
            self.remarks.append(Remark("warning", "issue_year", message, fix, self.place("")))

    def _doubt_percentages(self) -> None:
        """A cell that was shown as 5% may be exported as 0.05, which `percent` would divide by 100 again."""
        for key in self.keys:
            if (
                self.table.units.get(key, self.table.units.get("rates")) != "percent"
                or key not in _SELDOM_BELOW
            ):
                continue
            for rule in (rule for rule in self.rules if rule.key == key):
                numbers = rule.value if isinstance(rule.value, list) else [rule.value]
                highest = max((number for number in numbers if isinstance(number, float)), default=0.0)
                if 0 < highest < _SELDOM_BELOW[key]:
                    message = f"Read as percent, {key} is nowhere above {highest:.3%}."
                    fix = "If the row holds decimals, remove units, or write the row in percent too."
                    self.remarks.append(Remark("warning", "unit", message, fix, rule.place, rule.applies_to))

    def _whom(
        self,
        entry: Entry,
        plan: Label | None,
        families: Families,
        columns: ExtractColumns,
        codes: Collection[str],
    ) -> Iterator[_Whom]:
        whose = [label for label in (plan, *entry.families) if label]
        blank = [label for _, label in entry.where if not label.text]
        blank += whose[:1] if not any(label.text for label in whose) else []
        if blank and self.table.blanks != "all":
            fix = 'Fill it in, write All, or set blanks to "all" or, for merged cells, to "above".'
            raise _LabelError(f"it is blank, so it is unclear whom the row is for. {fix}", blank[0].cell)
        where = {}
        for name, label in entry.where:
            column = columns.named(name, f"tables.{self.name}")
            text = str(translated(self.table, name, label.text))
            if text and (text.casefold() not in _ALL or columns.has_value(column, text)):
                try:
                    where[column] = columns.standard(column, text)
                except CellError as error:
                    raise _LabelError(str(error), label.cell) from None
        scopes = [
            # A column or a row of plans may name families too.
            Scope(families=(("", name),))
            if name not in codes and name.casefold() in families.names
            else Scope(name)
            for name in self._names(PLAN, plan, codes)
        ]
        if not scopes:
            scopes = [Scope()]
            for label in entry.families:
                if names := self._names(FAMILY, label, families.names):
                    scopes = [
                        Scope("*", (*one.families, (label.heading, name))) for one in scopes for name in names
                    ]
        return ((scope, tuple(sorted(where.items()))) for scope in scopes)

    def _add(self, rule: Rule, entries: list[Entry]) -> None:
        """`rule` lacks only its value. Several entries are the years of one list, or rival rules."""
        filled = [entry for entry in entries if not is_blank(entry.text)]
        if not filled:
            self.blank.append(rule)
            return
        for entry in filled:
            if entry.text == TO_FILL_IN:  # a fault only if some plan takes it
                self.rules.append(replace(rule, value=TO_FILL_IN, place=self.place(entry.cell)))
                return
        single: list[tuple[Entry, Any]] = []
        by_year: list[tuple[Years, Entry, Any]] = []
        faults = len(self.faults)
        for entry in filled:
            try:
                if rule.where and not can_vary(rule.key):
                    raise CellError(f"{rule.key} is the same for all of a plan's policies, and cannot vary.")
                years, value = self._years(entry), self._reader.value(entry)
            except CellError as error:
                self.faults.append((self.place(getattr(error, "cell", entry.cell)), str(error)))
                continue
            if years is None:
                single.append((entry, value))
            else:
                by_year.append((years, entry, value))
            shown = value if isinstance(value, str) else json.dumps(value if value != {} else True)
            self.cells.append(
                TableCell(self.name, entry.cell, rule.applies_to, rule.key, _shown(years), shown)
            )
        for entry, value in single:
            if rule.key in _ENDING and not isinstance(value, list) and value is not None:
                if value:
                    fix = "Give it by policy year, in columns, in rows, or in one cell as 7%; 6%; 5%."
                    self.faults.append((self.place(entry.cell), f"{rule.key} is a list. {fix}"))
                value = []
            elif rule.key in (*_NOT_BY_YEAR, "mortality.rates") and isinstance(value, float):
                value = [value]
            self.rules.append(Rule(rule.key, value, rule.scope, self.place(entry.cell), rule.where))
        if by_year and len(self.faults) == faults:
            try:
                values, cells = self._schedule(rule, by_year, entries)
            except _LabelError as error:
                self.faults.append((self.place(error.cell), str(error)))
                return
            self.rules.append(Rule(rule.key, values, rule.scope, self.place(cells[0]), rule.where, cells))

    def _years(self, entry: Entry) -> Years | None:
        """The policy years from 1, or None for a value that is not by year."""
        text = str(translated(self.table, YEAR, entry.year.text)) if entry.year else ""
        if entry.year is None or is_blank(text) or text.casefold() in ("all", "any", "*", "all years"):
            return None
        years, shift = read_years(text), 1 - self.table.first_year
        if years is None:
            raise _LabelError(
                f"{text!r} is not a policy year. Write 7, 7-10, 11+ or Ultimate.", entry.year.cell
            )
        first, last = (None if end is None else end + shift for end in years)
        if first == 0:
            fix = "If 0 is the first policy year, set first_year = 0. If these are ages, say so with across."
            raise _LabelError(f"policy years count from 1. {fix}", entry.year.cell)
        if first and not first <= (first if last is None else last) <= LAST_YEAR:
            fix = 'For years of issue, use by = { issue_year = "HEADING" } or across = "issue_year".'
            raise _LabelError(f"{text!r} is not within policy years 1 to {LAST_YEAR}. {fix}", entry.year.cell)
        return Years(first, last)

    def _schedule(
        self, rule: Rule, given: list[tuple[Years, Entry, Any]], entries: list[Entry]
    ) -> tuple[Any, tuple[str, ...]]:
        if list not in PLAN_KEYS[rule.key].types or rule.key in _NOT_BY_YEAR:
            for _, entry, value in given:
                # A key of one value may stand in a table by year, if it does not change.
                if value != given[0][2]:
                    raise _LabelError(f"{rule.key} cannot differ by policy year. Give one value.", entry.cell)
            if all((years.first or 1) > 1 for years, _, _ in given):
                fix = "Give it from year 1, or for All years."
                raise _LabelError(f"{rule.key} cannot begin in a later policy year. {fix}", given[0][1].cell)
            return given[0][2], (given[0][1].cell,)
        # Ultimate follows the last year that the table has a place for, even a blank one.
        spans = filter(None, (read_years(entry.year.text) for entry in entries if entry.year))
        ends = [
            (span.last or span.first) + 1 - self.table.first_year for span in spans if span.first is not None
        ]
        ultimate = min(max(ends, default=0), LAST_YEAR) + 1
        by_year: dict[int, tuple[Entry, Any]] = {}
        horizon = max(years.last or years.first or ultimate for years, _, _ in given)
        for (first, last), entry, value in given:
            if not isinstance(value, int | float):
                raise _LabelError(f"{rule.key} takes a number for each policy year.", entry.cell)
            if last is None and rule.key in _ENDING and value:
                fix = "Give its last year, or end it with 0."
                raise _LabelError(f"{rule.key} must end, but this value goes on for ever. {fix}", entry.cell)
            for year in range(first or ultimate, (last or horizon) + 1):
                if year in by_year:
                    raise _LabelError(
                        f"cell {by_year[year][0].cell} also gives {rule.key} for {rule.applies_to} in policy "
                        f"year {year}. Remove one, or name under by the column that tells them apart.",
                        entry.cell,
                    )
                by_year[year] = entry, value
        for year in range(1, horizon):
            if year not in by_year:
                after = by_year[min(later for later in by_year if later > year)][0]
                raise _LabelError(
                    f"{rule.key} for {rule.applies_to} has no value for policy year {year}, which comes "
                    "before this one. Fill it in, with 0 if there is none.",
                    after.cell,
                )
        years = range(1, horizon + 1)
        return [by_year[year][1] for year in years], tuple(by_year[year][0].cell for year in years)


class _LabelError(CellError):
    """A fault that lies in another cell than the value's own."""

    def __init__(self, message: str, cell: str) -> None:
        super().__init__(message)
        self.cell = cell


def _shown(years: Years | None) -> str:
    if years is None or years.first is None:
        return "" if years is None else "ultimate"
    return str(years.first) + ("+" if years.last is None else f"-{years.last}" * (years.last > years.first))
