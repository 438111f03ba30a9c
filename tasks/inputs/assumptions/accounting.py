"""Accounts for both sides: the plans that a table has no row for, and the rows that no plan uses."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from adequa.tasks.inputs.assumptions.resolving import Fault, Resolver
from adequa.tasks.inputs.assumptions.rules import Families, Rule
from adequa.tasks.inputs.assumptions.table_rules import TableRules
from adequa.tasks.study.plan_keys import KEYS_OF_PRODUCT, flattened, some_of
from adequa.tasks.study.reading import TO_FILL_IN
from adequa.tasks.study.resolved import Remark


def missing_rows(
    tables: Sequence[TableRules],
    resolver: Resolver,
    families: Families,
    plans: Mapping[str, Mapping[str, Any]],
    policies: Mapping[str, int],
) -> tuple[list[Fault], list[Remark]]:
    """A plan that a table leaves out, and that has the key from nowhere else, would take a default unseen.

    That is an error if the table has rows for other plans of its product, and otherwise a warning.
    """
    faults, remarks = [], []
    given = {code: {*dict(flattened(plan)), *resolver.rules_for(code)} for code, plan in plans.items()}
    in_force = {code: str(plan.get("product")) for code, plan in plans.items() if code in policies}
    with_row: dict[str, set[str]] = {}
    for table in tables:
        scopes = {rule.scope for rule in (*table.rules, *table.blank)}
        listed = {scope.plan for scope in scopes if scope.is_one_plan}
        wide = [scope for scope in scopes if not scope.is_one_plan]
        with_row[table.name] = {
            code for code in in_force if code in listed or any(families.covers(one, code) for one in wide)
        }
    for table in tables:
        lacking: dict[tuple[bool, str], list[str]] = {}
        covered = {in_force[code] for code in with_row[table.name]}
        for code, product in in_force.items():
            keys = [
                key
                for key in table.keys
                if key in KEYS_OF_PRODUCT.get(product, ()) and key not in given[code]
            ]
            keys = [
                key
                for key in keys
                if not any(key in other.keys and code in with_row[other.name] for other in tables)
            ]
            if keys and not table.table.optional:
                lacking.setdefault((product in covered, ", ".join(keys)), []).append(code)
        for (is_error, named), codes in lacking.items():
            count = sum(policies[code] for code in codes)
            size = f"{count:,} {'policy' if count == 1 else 'policies'}"
            message = f"No row gives {named} for {some_of(codes)} ({size})."
            fix = f"Add a row, give the key in the study, or set tables.{table.name}.optional = true."
            if is_error:
                faults.append((table.place(""), f"{message} {fix}"))
            else:
                remarks.append(
                    Remark("warning", "no_row", f"{message} The default is used.", fix, table.place(""))
                )
        for rule in table.blank:
            chosen = [rule.scope.plan] if rule.scope.is_one_plan else list(in_force)
            for code in chosen:
                takes_default = (
                    rule.key in KEYS_OF_PRODUCT.get(in_force.get(code, ""), ())
                    and rule.key not in given[code]
                )
                if takes_default and families.covers(rule.scope, code):
                    severity = "warning" if len(table.keys) == 1 and not table.table.optional else "note"
                    message = f"The cell is blank, so {rule.key} takes its default."
                    remarks.append(Remark(severity, "blank_cell", message, "", rule.place, rule.applies_to))
    return faults, remarks


def unused_rules(
    rules: Sequence[Rule],
    tables: Sequence[TableRules],
    resolver: Resolver,
    families: Families,
    named: Collection[str],
    policies: Mapping[str, int],
    set_aside: Collection[str],
) -> tuple[list[Fault], list[Remark]]:
    """An unused row is a warning. A whole table, or a key of the study that no plan can take, is an error."""
    faults: list[Fault] = []
    remarks: dict[Any, Remark] = {}
    every = list(dict.fromkeys([*named, *policies]))
    reached: dict[Any, list[str]] = {}
    for rule in (rule for rule in rules if rule not in resolver.used and rule.value != TO_FILL_IN):
        if rule.scope not in reached:
            one = rule.scope.is_one_plan
            reached[rule.scope] = (
                [rule.scope.plan] if one else [c for c in every if families.covers(rule.scope, c)]
            )
        codes, reason = reached[rule.scope], resolver.passed_over.get(rule)
        if reason and (not rule.value or reason == "a narrower row overrules it") and "plans." not in reason:
            continue  # a fallback that is not needed, or a 0 or an N where there is nothing to turn off
        if rule.place.table is None:
            if not codes:
                fix = "Correct the pattern." if not rule.scope.families else "Give the family its plans."
                written = rule.place.cell.removesuffix(f".{rule.key}")
                faults.append((rule.place._replace(cell=written), f"it applies to no plan. {fix}"))
            elif reason and "overrules" not in reason:
                faults.append((rule.place, f"no plan takes it: {reason}. Remove it."))
            continue
        if reason is None and any(code in set_aside for code in codes):
            continue
        why = f"value: {reason}" if reason else "row: no policy in force is of such a plan"
        message = f"Nothing uses this {why}."
        fix = "" if reason else "Check its spelling against the extract."
        remark = Remark("warning", "unused_row", message, fix, rule.place, rule.applies_to)
        remarks.setdefault((rule.place.table, rule.applies_to, message), remark)
    touched = {rule.place.table for rule in (*resolver.used, *resolver.passed_over)}
    for table in tables:
        is_draft = all(rule.value == TO_FILL_IN for rule in table.rules)
        if table.name not in touched and not table.table.optional and not is_draft:
            rows = some_of(list(dict.fromkeys(str(rule.scope) for rule in table.rules))) or "nothing"
            codes = list(policies)
            text = f"no plan uses any of it. It has values for {rows}, and the extract has {some_of(codes)}."
            faults.append((table.place(""), f"{text} Check plan, family and across."))
    return faults, list(remarks.values())
