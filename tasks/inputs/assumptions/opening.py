"""Opens a study: reads its tables, and resolves them, its families and its patterns into checked plans."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.accounting import missing_rows, unused_rules
from adequa.tasks.inputs.assumptions.cell_values import DEFAULT
from adequa.tasks.inputs.assumptions.conditions import ExtractColumns
from adequa.tasks.inputs.assumptions.resolving import Fault, Resolver, placed
from adequa.tasks.inputs.assumptions.rules import Families, Rule, Scope
from adequa.tasks.inputs.assumptions.table_rules import TableRules
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.findings import stop_on_errors
from adequa.tasks.study.plan_keys import (
    FAMILY,
    KEYS_OF_PRODUCT,
    PLAN_KEYS,
    SET_ASIDE,
    flattened,
    matches,
    some_of,
    unknown_key,
)
from adequa.tasks.study.plan_settings import faults_of_plan, with_settings
from adequa.tasks.study.reading import TO_FILL_IN, check_keys, dotted_code, needs_quotes
from adequa.tasks.study.resolved import Place, Remark, Resolution
from adequa.tasks.study.study import Outline, Study, check_sensitivities, load_study

_MOST_FAULTS = 40


def open_study(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """The study with one checked section for each plan, wherever its keys were written."""
    study = load_study(path, overrides)
    return _Opening(study, path).resolved() if isinstance(study, Outline) else study


class _Opening:
    def __init__(self, outline: Outline, path: Path) -> None:
        self._outline, self._path, self._folder = outline, path, path.resolve().parent
        self._written: dict[str, Any] = outline.written.get("plans", {})
        self._families = Families()
        self._faults: list[Fault] = []

    def resolved(self) -> Study:
        outline = self._outline
        rules = list(self._study_rules())
        self._stop()
        tables = self._tables()
        policies, headings = self._policies()
        in_force = policies["plan"].value_counts(sort=False).to_dict()
        codes = {str(code): int(count) for code, count in in_force.items()}
        columns = ExtractColumns(policies, headings, outline.policies, outline.valuation_date)
        for table in tables:
            table.add_members(self._families, codes)
        for table in tables:
            table.make_rules(self._families, columns, codes)
            self._faults += table.faults
            rules += table.rules
        self._check_families(rules, tables)
        self._stop()

        optional = {table.name for table in tables if table.table.optional}
        resolver = Resolver(rules, self._families, self._folder, optional)
        named = [rule.scope.plan for rule in rules if rule.scope.is_one_plan] + self._families.named_plans
        named = list(dict.fromkeys([*(code for code in self._written if Scope(code).is_one_plan), *named]))
        plans, set_aside = self._plans(resolver, named, codes)
        members = {
            name: [code for code in plans if any(own == folded for _, own in self._families.of_plan(code))]
            for folded, name in self._families.names.items()
        }
        self._faults += resolver.faults
        self._stop()

        variations = {code: dict(of_plan) for code, of_plan in resolver.variations.items()}
        keys = {"plans": plans, "variations": variations}
        keys = with_settings(keys, outline.settings, members) if outline.settings else keys
        remarks = [remark for table in tables for remark in table.remarks] + resolver.remarks
        faults, more = missing_rows(tables, resolver, self._families, keys["plans"], codes)
        self._faults += faults
        places = {}
        for code, plan in keys["plans"].items():
            now, before = dict(flattened(plan)), dict(flattened(plans.get(code, {})))
            taken = {
                key: rule
                for key, rule in resolver.taken.get(code, {}).items()
                if now.get(key) == before.get(key)
            }
            self._faults += placed(code, faults_of_plan(plan, self._folder), taken)
            places[code] = {key: rule.place for key, rule in taken.items() if rule.place.table and key in now}
        self._stop()
        faults, unused = unused_rules(rules, tables, resolver, self._families, named, codes, set_aside)
        self._faults += faults
        self._stop()

        for code, plan in plans.items():
            if code not in codes and plan.get("product") != "cash_flows":
                message, fix = (
                    "No policy in force has this plan code.",
                    "Check its spelling against the extract.",
                )
                unused.append(
                    Remark("warning", "unused_plan", message, fix, Place(None, "", f"plans.{code}"))
                )
        resolution = Resolution(
            families=members,
            set_aside=set_aside,
            places={code: of_plan for code, of_plan in places.items() if of_plan},
            tables={table.name: table.read for table in tables},
            cells=[cell for table in tables for cell in table.cells],
            remarks=list(dict.fromkeys([*remarks, *more, *unused])),
        )
        keys["variations"] = {code: of_plan for code, of_plan in keys["variations"].items() if of_plan}
        study = check_keys(
            Study, outline.written | keys | {"resolved": resolution}, str(self._path), self._folder
        )
        check_sensitivities(study, self._path)
        return study

    def _stop(self) -> None:
        """Raise one error with all the faults so far. Those that say the same share a line."""
        by_text: dict[tuple[str | None, str, str], list[str]] = {}
        for place, text in dict.fromkeys(self._faults):
            by_text.setdefault((place.table, place.sheet, text), []).append(place.cell)
        lines = []
        for (table, sheet, text), cells in by_text.items():
            listed = some_of(cells)
            where = f"tables.{table}: {sheet}" + f", cell{'s' * (len(cells) > 1)} {listed}" * bool(listed)
            lines.append(f"{where if table else listed}: {text}")
        if lines:
            more = [f"and {len(lines) - _MOST_FAULTS:,} more"] * (len(lines) > _MOST_FAULTS)
            raise InputError("\n  ".join([f"{self._path} cannot be used:", *lines[:_MOST_FAULTS], *more]))

    def _fault(self, key: str, text: str) -> None:
        self._faults.append((Place(None, "", key), text))

    def _study_rules(self) -> Iterator[Rule]:
        for name, family in self._outline.families.items():
            self._families.declare(name, family.family or ())
            for pattern in family.plans:
                self._families.add(pattern, name)
            keys = family.model_dump(exclude_unset=True, exclude={"plans", FAMILY})
            yield from self._rules_of(f"families.{name}", Scope(families=(("", name),)), keys)
        for name, keys in self._written.items():
            if not isinstance(keys, dict):
                self._fault(f"plans.{name}", "should be a table of keys.")
            elif code := dotted_code(name, keys, {*PLAN_KEYS, FAMILY}):
                self._fault(f"plans.{name}", needs_quotes(code))
            else:
                for own in self._families_named(name, keys):
                    self._families.add(name, own)
                yield from self._rules_of(f"plans.{name}", Scope(name), {**keys, FAMILY: None})

    def _families_named(self, name: str, keys: Mapping[str, Any]) -> list[str]:
        given = keys.get(FAMILY, [])
        listed = given if isinstance(given, list) else [given]
        if all(isinstance(family, str) for family in listed):
            return listed
        self._fault(f"plans.{name}.family", "should be the name of a family, or a list of them.")
        return []

    def _rules_of(self, table: str, scope: Scope, keys: Mapping[str, Any]) -> Iterator[Rule]:
        for key, value in flattened({name: value for name, value in keys.items() if value is not None}):
            if key not in PLAN_KEYS:
                self._fault(f"{table}.{key}", unknown_key(key))
            elif key == SET_ASIDE and not isinstance(value, str):
                self._fault(f"{table}.{key}", 'give the reason, such as "Tested in another model".')
            else:
                unset = value == DEFAULT and key != "segment"
                yield Rule(key, None if unset else value, scope, Place(None, "", f"{table}.{key}"))

    def _tables(self) -> list[TableRules]:
        tables, faults = [], []
        for name, table in self._outline.tables.items():
            try:
                tables.append(TableRules(name, table, self._outline.valuation_date))
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n  ".join([f"{self._path} cannot be used:", *faults]))
        return tables

    def _policies(self) -> tuple[pd.DataFrame, dict[str, dict[str, str]]]:
        """Patterns take their plans from the extract, and conditions their columns."""
        if self._outline.policies is None:
            return pd.DataFrame({"plan": []}), {}
        extract = read_policies(self._outline.policies, self._outline.valuation_date)
        if extract.frame["plan"].isna().all():
            stop_on_errors(extract.findings)
            raise InputError(
                "policies: no policy in force has a plan code. Map its heading with columns.plan, or set "
                "constants.plan."
            )
        return extract.frame, extract.headings

    def _check_families(self, rules: list[Rule], tables: list[TableRules]) -> None:
        """A misspelt family would leave its plans without their keys."""
        known = {name.casefold() for name in self._outline.families}
        known |= {name.casefold() for table in tables for name in table.family_names}
        known |= {rule.scope.families[0][1].casefold() for rule in rules if rule.scope.families}
        asked = {f"families.{name}": each.family or [] for name, each in self._outline.families.items()}
        asked |= {f"plans.{name}": self._families_named(name, keys) for name, keys in self._written.items()}
        for table, names in asked.items():
            for name in names:
                if name.casefold() not in known:
                    listed = ", ".join(own for folded, own in self._families.names.items() if folded in known)
                    fix = f"Add [families.{name}]" + (f", or use one of: {listed}." if listed else ".")
                    self._fault(f"{table}.family", f"there is no family {name!r}. {fix}")
        for name in self._families.names:
            list(self._families.lineage(name))

    def _plans(
        self, resolver: Resolver, named: list[str], codes: Mapping[str, int]
    ) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
        """The keys of each plan that is projected, and the reason for each that is set aside."""
        products, set_aside = {}, {}
        for code in dict.fromkeys([*named, *sorted(codes)]):
            if code in codes or code in self._written:
                if reason := resolver.value_of(code, SET_ASIDE):
                    set_aside[code] = str(reason)
                else:
                    products[code] = resolver.value_of(code, "product")
            elif any(rule.value == "cash_flows" for rule in resolver.rules_for(code).get("product", ())):
                products[code] = resolver.value_of(code, "product")
        plans = {
            code: resolver.plan(code, product)
            for code, product in products.items()
            if isinstance(product, str) and product in KEYS_OF_PRODUCT
        }
        replaced = [
            str(pattern)
            for plan in plans.values()
            for given in [plan.get("replaces", [])]
            for pattern in (given if isinstance(given, list) else [given])
        ]
        for code, product in products.items():
            if code in plans or product == TO_FILL_IN:
                continue
            if any(matches(pattern, code) for pattern in replaced):
                resolver.used.update(*resolver.rules_for(code).values())
            elif product is not None:
                place = resolver.rules_for(code)["product"][0].place
                self._faults.append(
                    (place, f"should be one of {', '.join(KEYS_OF_PRODUCT)}, but it is {product!r}.")
                )
            elif code in named or not plans:
                text = (
                    "nothing gives this plan a product. Give it one in a table, a family or the plan itself."
                )
                self._fault(f"plans.{code}.product", text)
        if not (plans or self._faults or resolver.faults):
            self._fault("plans", "no plan is left to project. Give a plan its product, or set fewer aside.")
        return plans, set_aside
