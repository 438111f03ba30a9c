"""A rule gives one key a value for some plans. Where several fit, the narrowest holds."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import squeezed
from adequa.tasks.study.plan_keys import is_pattern, matches
from adequa.tasks.study.resolved import Place


@dataclass(frozen=True)
class Scope:
    """One plan code, a pattern, or the plans that are in all of some families. By default, every plan."""

    plan: str = "*"
    families: tuple[tuple[str, str], ...] = ()
    """Each with the heading that it stands under, if any."""

    @property
    def is_one_plan(self) -> bool:
        return not is_pattern(self.plan)

    def __str__(self) -> str:
        named = " and ".join(name for _, name in self.families)
        return f"family {named}" if named else "all plans" if self.plan == "*" else self.plan


@dataclass(frozen=True, eq=False)
class Rule:
    key: str
    value: Any
    scope: Scope
    place: Place
    where: Mapping[str, str] = field(default_factory=dict)
    cells: tuple[str, ...] = ()
    """For a list, the cell of each policy year."""

    @property
    def is_own(self) -> bool:
        """Whether it stands in the plan's own table of the study."""
        return self.place.table is None and self.scope.is_one_plan

    @property
    def applies_to(self) -> str:
        return ", ".join([str(self.scope), *(f"{column} {text}" for column, text in self.where.items())])


class Families:
    """Who is in which family. Names are matched whatever their letter case."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self._wider: dict[str, list[str]] = {}
        self._members: dict[str, list[tuple[str, str]]] = {}
        self._patterns: list[str] = []
        self._headings: set[str] = set()
        self._of_plan: dict[str, set[tuple[str, str]]] = {}

    def declare(self, name: str, wider: Iterable[str] = ()) -> None:
        self.names.setdefault(name.casefold(), name)
        self._wider.setdefault(name.casefold(), []).extend(other.casefold() for other in wider)

    def add(self, plan: str, name: str, heading: str = "") -> None:
        self.declare(name)
        if is_pattern(plan) and plan not in self._members:
            self._patterns.append(plan)
        self._members.setdefault(plan, []).append((squeezed(heading), name.casefold()))
        self._headings.add(squeezed(heading))
        self._of_plan.clear()

    @property
    def named_plans(self) -> list[str]:
        return [plan for plan in self._members if not is_pattern(plan)]

    def lineage(self, name: str, within: tuple[str, ...] = ()) -> Iterator[str]:
        """The family and all that it inherits from."""
        if name in within:
            circle = " in ".join(self.names[each] for each in (*within, name))
            raise InputError(f"families.{self.names[name]}.family: it is within itself: {circle}.")
        yield name
        for wider in self._wider.get(name, ()):
            yield from self.lineage(wider, (*within, name))

    def of_plan(self, code: str) -> set[tuple[str, str]]:
        if code not in self._of_plan:
            fitting = [code, *(pattern for pattern in self._patterns if matches(pattern, code))]
            own = {member for plan in fitting for member in self._members.get(plan, ())}
            inherited = {("", wider) for _, name in own for wider in list(self.lineage(name))[1:]}
            self._of_plan[code] = own | inherited
        return self._of_plan[code]

    def covers(self, scope: Scope, code: str) -> bool:
        if not (scope.plan == code or matches(scope.plan, code)):
            return False
        return all(self._is_in(code, squeezed(heading), name.casefold()) for heading, name in scope.families)

    def _is_in(self, code: str, heading: str, name: str) -> bool:
        """Lapse table A is not charge scale A: each heading that gives plans their families is apart."""
        apart = heading and heading in self._headings
        return any(name == own and (not apart or under in (heading, "")) for under, own in self.of_plan(code))

    def is_within(self, scope: Scope, other: Scope) -> bool:
        """Of two scopes that fit a plan, whether the first is as narrow: plan, pattern, family, all plans."""
        if scope.is_one_plan or other == Scope():
            return True
        if other.is_one_plan or scope == Scope():
            return False
        if not scope.families:
            return bool(other.families) or matches(other.plan, scope.plan)
        inherited = {wider for _, name in scope.families for wider in self.lineage(name.casefold())}
        return bool(other.families) and all(name.casefold() in inherited for _, name in other.families)

    def overrules(self, rule: Rule, other: Rule) -> bool:
        """Whether it is narrower in its plans or its conditions, and wider in neither."""
        if rule.is_own and not other.scope.is_one_plan:
            return True
        if not (rule.where.keys() >= other.where.keys() and self.is_within(rule.scope, other.scope)):
            return False
        if len(rule.where) > len(other.where) or not self.is_within(other.scope, rule.scope):
            return True
        return rule.place.table is None and other.place.table is not None
