"""What a study keeps of its tables and families once they are resolved into plans.

All of it is frozen with the run, which therefore needs neither the files nor the database again.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from adequa.tasks.study.plan_keys import PLAN_KEYS, in_full, with_key
from adequa.tasks.study.plans import Plan
from adequa.tasks.study.reading import check_keys
from adequa.tasks.study.section import Section

CONDITIONS = "conditions_met"
"""The column of the policies and cells that lists, in JSON, the conditions of its plan that each meets."""


class Place(NamedTuple):
    """Where a value was written: a sheet and a cell, or with no table a key of the study."""

    table: str | None
    sheet: str
    cell: str

    def __str__(self) -> str:
        return f"{self.sheet}, cell {self.cell}" if self.table else self.cell


class TableCell(NamedTuple):
    """One value of a table. `applies_to`, `key` and `years` identify it wherever its row is moved."""

    table: str
    cell: str
    applies_to: str
    key: str
    years: str
    value: str


class TableRead(NamedTuple):
    sheet: str
    path: str
    sha256: str
    bytes: int


class Remark(NamedTuple):
    """A finding about a table or a rule. `place` has a cell only if the finding is about one."""

    severity: str
    rule: str
    message: str
    fix: str
    place: Place
    value: str | None = None


class Case(Section):
    """The value of one key for the policies of a plan that meet some conditions."""

    where: dict[str, str] = Field(default_factory=dict)
    """A value, a list or a band for each column of the extract. With none, it is for every other policy."""
    value: Any = None
    """With no value and no file, the key takes its default."""
    file: Path | None = None
    over: list[int] = Field(default_factory=list)
    """The places in the list of the wider cases that this one overrules."""
    place: Place

    @property
    def given(self) -> Any:
        return self.value if self.file is None else str(self.file)

    @property
    def conditions(self) -> list[str]:
        return [f"{column} = {text}" for column, text in self.where.items()]


def names_a_file(key: str, value: Any) -> bool:
    takes_file = Path in PLAN_KEYS[key].types and isinstance(value, str)
    return takes_file and not value.startswith("soa:") and any(mark in value for mark in "./\\")


def _files_apart(variations: dict[str, list[Case]]) -> dict[str, list[Case]]:
    """Only what stands under `file` is frozen with the run, and held to the run's own folder."""
    for key, cases in variations.items():
        hidden = (
            names_a_file(key, case.value) or (isinstance(case.value, dict) and case.value) for case in cases
        )
        if key not in PLAN_KEYS or in_full(key) != key or any(hidden):
            raise ValueError(f"the cases of {key} are not those of a table.")
    return variations


Variations = Annotated[dict[str, list[Case]], AfterValidator(_files_apart)]
"""The cases of each key that varies within one plan."""


class Resolution(Section):
    families: dict[str, list[str]] = Field(default_factory=dict)
    """The plans of each family, with those of the families within it."""
    set_aside: dict[str, str] = Field(default_factory=dict)
    """The reason for each plan code whose policies are not projected."""
    places: dict[str, dict[str, Place]] = Field(default_factory=dict)
    """By plan, the cell of each key that came from a table."""
    tables: dict[str, TableRead] = Field(default_factory=dict)
    cells: list[TableCell] = Field(default_factory=list)
    remarks: list[Remark] = Field(default_factory=list)


class SomePlans(Section):
    plans: dict[str, Plan]


def narrowest(cases: Sequence[Case], met: Collection[str]) -> list[Case]:
    """The cases that a policy meets and that no other such case overrules. They should agree."""
    fitting = {
        place: case for place, case in enumerate(cases) if all(each in met for each in case.conditions)
    }
    overruled = {place for case in fitting.values() for place in case.over}
    return [case for place, case in fitting.items() if place not in overruled]


def varied_values(variations: Variations, label: str) -> dict[str, Any] | None:
    """The values for a policy with this entry under CONDITIONS, or None if some key has no case for it."""
    met = set(json.loads(label))
    found = {key: narrowest(cases, met) for key, cases in variations.items()}
    return {key: cases[0].given for key, cases in found.items()} if all(found.values()) else None


def varied_plan(name: str, plan: Plan, values: Mapping[str, Any]) -> Plan:
    keys = plan.model_dump(mode="json", exclude_unset=True)
    # Keys are removed last, so that a switch that is off takes the keys within it away.
    for key, value in sorted(values.items(), key=lambda item: item[1] is None):
        keys = with_key(keys, key, value)
    source = f"Plan {name}, with the values of {', '.join(values)} that some of its policies have,"
    return check_keys(SomePlans, {"plans": {name: keys}}, source, None).plans[name]


def columns_varied_by(variations: Iterable[Variations]) -> list[str]:
    every = (case for of_plan in variations for cases in of_plan.values() for case in cases)
    return list(dict.fromkeys(column for case in every for column in case.where))
