"""Takes out of the extract the plans that the study sets aside, or replaces by outside cash flows."""

from dataclasses import replace

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.extract import Extract
from adequa.tasks.inputs.extract.typed import read_typed
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.study.plan_keys import matches
from adequa.tasks.study.plans import CashFlowPlan
from adequa.tasks.study.study import Study

# Outside cash flows are often rounded to thousands.
_AGREES_WITHIN = 0.001


def without_plans_set_aside(study: Study, extract: Extract) -> Extract:
    """The rows move to `set_aside`, so that they are still in the reconciliation."""
    rows = extract.frame
    codes = list(rows["plan"].dropna().unique())
    reasons = dict(study.resolved.set_aside) if study.resolved else {}
    found = []
    for code, reason in reasons.items():
        own = rows[rows["plan"] == code]
        message = (
            f"Plan {code} is set aside, so the results leave out its {_described(own)}. Reason: {reason}"
        )
        found.append(findings("policies", "warning", "plan_set_aside", message, amount=_reserve(own)))
    for name, plan in study.plans.items():
        if isinstance(plan, CashFlowPlan) and (replaced := _replaced_by(name, plan, codes)):
            for code in sorted(replaced & reasons.keys()):
                raise InputError(
                    f"plans.{name} replaces plan {code}, which is already set aside ({reasons[code]})."
                )
            reasons |= dict.fromkeys(replaced, f"replaced by the cash flows of plan {name}")
            found.append(_replacement(name, plan, rows[rows["plan"].isin(replaced)]))
    if not found:
        return extract
    why = rows["plan"].map(reasons).astype("str")
    aside = why.notna()
    return replace(
        extract,
        frame=rows[~aside].reset_index(drop=True),
        set_aside=pd.concat([extract.set_aside, rows[aside].assign(reason=why[aside])], ignore_index=True),
        findings=combine([extract.findings, *found]),
    )


def _replaced_by(name: str, plan: CashFlowPlan, codes: list[str]) -> set[str]:
    replaced = {name} & set(codes)
    for pattern in plan.replaces:
        chosen = {code for code in codes if matches(pattern, code)}
        if not chosen:
            raise InputError(
                f"plans.{name}.replaces: no policy in force has a plan code that matches {pattern!r}. "
                "Correct it, or remove it."
            )
        replaced |= chosen
    return replaced


def _reserve(rows: pd.DataFrame) -> float:
    return float(rows["reserve"].fillna(rows["account_value"]).sum())


def _described(rows: pd.DataFrame) -> str:
    return f"{len(rows):,} {'row' if len(rows) == 1 else 'rows'}, with reserves of {_reserve(rows):,.2f}"


def _replacement(name: str, plan: CashFlowPlan, rows: pd.DataFrame) -> pd.DataFrame:
    columns = [
        Column("year", "number", aliases=("time",), required=True),
        Column("reserve", "money", required=True),
    ]
    flows = read_typed(plan.file, columns, "cash flows").frame
    opening, stated = float(flows["reserve"][flows["year"] == 0][:1].sum()), _reserve(rows)
    codes = ", ".join(sorted(rows["plan"].unique()))
    message = f"The cash flows of plan {name} stand for the {_described(rows)}, of {codes}."
    if abs(opening - stated) <= _AGREES_WITHIN * abs(stated):
        return findings("policies", "note", "plan_replaced", message, amount=stated)
    message += f" They open with a reserve of {opening:,.2f}, which is the one that is tested."
    fix = f"Check that {plan.file.name} covers the same business, in the same units."
    return findings("policies", "warning", "plan_replaced", message, fix, amount=stated)
