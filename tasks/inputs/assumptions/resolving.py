"""Gives each plan the value of every key from the narrowest rule, and accounts for every rule."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from adequa.tasks.inputs.assumptions.rules import Families, Rule, Scope
from adequa.tasks.study.plan_keys import KEYS_OF_PRODUCT, SET_ASIDE, overlap, with_key
from adequa.tasks.study.plan_settings import depends_on, faults_of_plan, idle_key
from adequa.tasks.study.reading import TO_FILL_IN
from adequa.tasks.study.resolved import Case, Place, Remark, Variations, names_a_file

Fault = tuple[Place, str]


class Resolver:
    """`used` are the rules that some plan takes. `passed_over` has the reason for each of the others."""

    def __init__(self, rules: Sequence[Rule], families: Families, folder: Path, optional: set[str]) -> None:
        self._families, self._folder, self._optional = families, folder, optional
        self._of_one: dict[str, list[Rule]] = {}
        self._of_many: dict[Any, list[Rule]] = {}
        for rule in rules:
            if rule.scope.is_one_plan:
                self._of_one.setdefault(rule.scope.plan, []).append(rule)
            else:
                self._of_many.setdefault(rule.scope, []).append(rule)
        self._cases: dict[tuple[Rule, ...], list[Case]] = {}
        self.used: set[Rule] = set()
        self.passed_over: dict[Rule, str] = {}
        self.faults: list[Fault] = []
        self.remarks: list[Remark] = []
        self.taken: dict[str, dict[str, Rule]] = {}
        """By plan, the rule of each key. For a key that varies, the one that stands in the plan itself."""
        self.variations: dict[str, Variations] = {}

    def rules_for(self, code: str) -> dict[str, list[Rule]]:
        by_key: dict[str, list[Rule]] = {}
        shared = (rules for scope, rules in self._of_many.items() if self._families.covers(scope, code))
        for rules in (self._of_one.get(code, []), *shared):
            for rule in rules:
                by_key.setdefault(rule.key, []).append(rule)
        return by_key

    def value_of(self, code: str, key: str) -> Any:
        """For a key that is settled before the others, such as the product."""
        winner = self._narrowest(code, self.rules_for(code).get(key, []))
        self._use([winner] if winner else [])
        return winner and winner.value

    def _use(self, rules: Iterable[Rule]) -> None:
        for rule in rules:
            self.used.add(rule)
            if rule.value == TO_FILL_IN:
                self.faults.append((rule.place, f"{rule.key} is still to be filled in."))

    def _narrowest(self, code: str, rules: Sequence[Rule]) -> Rule | None:
        left = []
        for rule in rules:
            narrower = next((other for other in rules if self._families.overrules(other, rule)), None)
            if narrower is None:
                left.append(rule)
            else:
                by = narrower.place if narrower.place.table is None else "a narrower row"
                self.passed_over.setdefault(rule, f"{by} overrules it")
        for other in left[1:]:
            self.used.add(other)
            claim = f"it gives {other.key} for plan {code}, and so does {left[0].place}"
            if other.value != left[0].value:
                self.faults.append(
                    (other.place, f"{claim}, with another value. {two_rules_fix(other, left[0])}")
                )
            elif other.place.table and other.place != left[0].place:
                message = f"Another row gives the same value of {other.key} to the same plan."
                said = f"{code}, as {left[0].place}"
                self.remarks.append(
                    Remark("warning", "claimed_twice", message, "Remove one.", other.place, said)
                )
        return left[0] if left else None

    def plan(self, code: str, product: str) -> dict[str, Any]:
        """The plan's keys. Those that vary within it are in `variations` as well."""
        known, taken, varied = KEYS_OF_PRODUCT[product], {}, {}
        for key, rules in self.rules_for(code).items():
            if key == SET_ASIDE:
                continue
            if key not in known and not any(rule.is_own for rule in rules):
                for rule in rules:
                    self.passed_over.setdefault(rule, f"the product {product} has no {key}")
                continue
            general = self._narrowest(code, [rule for rule in rules if not rule.where])
            cases = [rule for rule in rules if rule.where]
            if general:
                for rule in [rule for rule in cases if self._families.overrules(general, rule)]:
                    self.passed_over.setdefault(rule, f"{general.place} overrules it")
                    cases.remove(rule)
            if cases and not general and all(rule.place.table in self._optional for rule in cases):
                general = Rule(key, None, Scope(), cases[0].place._replace(cell=""))
            taken[key] = general or cases[0]
            if cases:
                varied[key] = [*cases, *([general] if general else [])]
        self._drop_idle(code, taken, varied)
        self.taken[code] = taken
        self._use(chain(taken.values(), *varied.values()))
        keys = _keys({key: rule.value for key, rule in taken.items()})
        if varied:
            self.variations[code] = {key: self._as_cases(rules) for key, rules in varied.items()}
            if not faults_of_plan(keys, self._folder):
                self._check_cases(code, keys, varied)
        return keys

    def _drop_idle(self, code: str, taken: dict[str, Rule], varied: dict[str, list[Rule]]) -> None:
        """A key that a plan inherits, but on which it would have no effect, is left out with a note."""

        def drop(table: str, reason: str) -> bool:
            idle = [key for key in taken if f"{key}.".startswith(f"{table}.")]
            if any(taken[key].is_own for key in idle):
                return False
            for key in idle:
                for rule in varied.pop(key, None) or [taken[key]]:
                    self.passed_over.setdefault(rule, f"it has no effect {reason}")
                    if rule.value and not rule.scope.is_one_plan:
                        message = f"{key} has no effect {reason}, and is left out of such plans."
                        self.remarks.append(Remark("note", "no_effect", message, "", rule.place, code))
                del taken[key]
            return bool(idle)

        for switch in [key for key, rule in taken.items() if rule.value is None and key not in varied]:
            for inner in [key for key in taken if key.startswith(f"{switch}.")]:
                if not drop(inner, f"without {switch}"):
                    taken.pop(switch, None)
        while True:
            keys = _keys({key: rule.value for key, rule in taken.items()})
            idle = filter(None, map(idle_key, faults_of_plan(keys, self._folder)))
            # If what it depends on varies, the key may have an effect on some of the policies.
            if not any(drop(key, reason) for key, reason in idle if not depends_on(reason, key, varied)):
                return

    def _as_cases(self, rules: list[Rule]) -> list[Case]:
        if tuple(rules) not in self._cases:
            self._cases[tuple(rules)] = [self._case(rule, rules) for rule in rules]
        return self._cases[tuple(rules)]

    def _case(self, rule: Rule, rivals: list[Rule]) -> Case:
        over = [place for place, other in enumerate(rivals) if self._families.overrules(rule, other)]
        value, file = rule.value, None
        if names_a_file(rule.key, value):
            value, file = None, self._folder / rule.value
        return Case(where=dict(rule.where), value=value, file=file, over=over, place=rule.place)

    def _check_cases(self, code: str, keys: dict[str, Any], varied: Mapping[str, list[Rule]]) -> None:
        for key, rules in varied.items():
            for rule in {repr(rule.value): rule for rule in reversed(rules)}.values():
                faults = faults_of_plan(with_key(keys, key, rule.value), self._folder)
                self.faults += placed(code, faults, {key: rule}, rule.place)


def two_rules_fix(rule: Rule, other: Rule) -> str:
    if str(rule.scope) == str(other.scope):
        return "Remove one, or name under by the column that tells them apart."
    return (
        f"Neither {rule.applies_to} nor {other.applies_to} is the narrower. Give the plan a rule of its own, "
        "or make one family part of the other."
    )


def placed(
    code: str, faults: Iterable[str], taken: Mapping[str, Rule], otherwise: Place | None = None
) -> Iterator[Fault]:
    """A plan's faults, each at the cell or the key of the study that its value came from."""
    for fault in faults:
        key, _, text = fault.removeprefix("plans.P").removeprefix(".").partition(": ")
        text = text.replace('[plans."P.', f'[plans."{code}.').replace('key = "plans.P.', 'key = "')
        stem, _, year = key.rpartition(".")
        key, item = (stem, int(year) - 1) if year.isdecimal() else (key, None)
        rules = [rule for name, rule in taken.items() if key and overlap(key, name)]
        rule = taken.get(key) or (rules[0] if len(rules) == 1 else None)
        own = f"plans.{code}.{key}".rstrip(".") + ("" if item is None else f".{year}")
        if rule is None and otherwise is None:
            sources = ", ".join(dict.fromkeys(str(each.place) for each in rules if not each.is_own))
            yield Place(None, "", own), text + (f" It has keys from {sources}." if sources else "")
        elif rule is None or rule.place.table:
            place = otherwise if rule is None else rule.place
            assert place is not None
            if rule and item is not None and item < len(rule.cells):
                place = place._replace(cell=rule.cells[item])
            if "%, write" in text:
                text = text.partition(" For ")[0] + f' If it is in percent, set units.{key} = "percent".'
            yield place, f"{key or f'plan {code}'}: {text}"
        else:
            yield Place(None, "", own) if rule.is_own else rule.place, text


def _keys(values: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in values.items():
        if value is not None:
            keys = with_key(keys, key, value)
    return keys
