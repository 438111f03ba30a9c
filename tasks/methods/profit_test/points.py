"""Reads a profit test's model points, fills them from their plans' contracts, and checks them."""

import typing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.methods.profit_test.case import Case, Contract, Design, ModelPoints, Product

_NUMBERS = (
    "issue_age",
    "face_amount",
    "annual_payment",
    "term_years",
    "premium_years",
    "deferral_months",
    "certain_years",
    "credited_rate",
)
_INSURANCE = (
    "contract.face_amount contract.premium_years contract.premium_frequency experience.surrender_rates "
    "experience.decrements expenses.initial_on_face capital.on_face reserves surrender_values "
    "disability bonuses experience.mortality"
)
_ACCOUNT = "account contract.term_years contract.credited_rate expenses.on_fund expenses.trail_commission"
_FUND = f"{_ACCOUNT} contract.premium_years experience.market_yield experience.mortality"
_USES = {
    "deferred_annuity": _FUND,
    "indexed_annuity": f"{_FUND} experience.equity",
    "index_linked_annuity": "account contract.term_years expenses.on_fund expenses.trail_commission "
    "experience.market_yield experience.mortality experience.equity",
    "universal_life": f"{_FUND} contract.face_amount expenses.initial_on_face capital.on_face",
    "gic": _ACCOUNT,
    "endowment": f"{_INSURANCE} contract.term_years",
    "term": f"{_INSURANCE} contract.term_years",
    "whole_life": _INSURANCE,
    "annuity": "contract.annual_payment contract.payment_frequency contract.deferral_months reserves "
    "contract.certain_years contract.payment_increase contract.term_years contract.premium_years "
    "contract.premium_frequency experience.mortality",
}
"""The keys that only some products use."""
_NEEDS = {
    "deferred_annuity": (),
    "indexed_annuity": (),
    "index_linked_annuity": (),
    "universal_life": ("face_amount", "issue_age"),
    "gic": ("term_years", "credited_rate"),
    "endowment": ("face_amount", "term_years"),
    "term": ("face_amount", "term_years"),
    "whole_life": ("face_amount",),
    "annuity": ("annual_payment",),
}


@dataclass(frozen=True, eq=False)
class Points:
    """The points of one plan and product. The frame's index is each point's place in the whole office."""

    design: Design
    product: str
    frame: pd.DataFrame


def model_points(case: Case) -> tuple[list[Points], list[str]]:
    """The points by plan and product, and notes on what was assumed. A lone contract is one point."""
    frame, notes = _read(case.model_points) if case.model_points else (_lone_contract(case), [])
    if absent := sorted(set(case.plans) - set(frame["plan"].dropna())):
        raise InputError(f"No model point has the plan {absent[0]}. Correct its name under [plans].")
    if case.plans and (others := sorted(set(frame["plan"].dropna()) - set(case.plans))):
        notes.append(f"These plans are not under [plans], and take the case's own keys: {', '.join(others)}.")
    parts = []
    for _, of_plan in frame.groupby("plan", dropna=False, sort=False):
        design = case.plans.get(of_plan["plan"].iloc[0], case)
        usual = design.contract.product or (design.account.product if design.account else "")
        products = of_plan["product"].fillna(usual)
        refuse(of_plan, products == "", "there is no product. Give contract.product.")
        for product, points in of_plan.assign(product=products).groupby("product", sort=False):
            parts.append(Points(design, str(product), _filled(case, design, str(product), points, notes)))
    return parts, list(dict.fromkeys(notes))


def labels(points: pd.DataFrame, column: str) -> "pd.Series[str]":
    """A column as the text that a user would write for each value."""
    if column not in points:
        raise InputError(f"The model points have no column {column}. They have: {', '.join(points.columns)}.")
    values = points[column]
    if values.dtype.kind == "b":
        return values.map({True: "true", False: "false"})
    if values.dtype.kind == "f":
        values = values.map("{:.12g}".format, na_action="ignore")
    return values.astype("str").fillna("")


def refuse(points: pd.DataFrame, faulty: Any, fault: str) -> None:
    """Raise if any point is at fault, naming the first few."""
    names = points["policy_id"].to_numpy()[np.asarray(faulty, dtype=bool)]
    if len(names):
        more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
        raise InputError(
            f"{'Policy' if len(names) == 1 else 'Policies'} {', '.join(names[:5])}{more}: {fault}"
        )


def _lone_contract(case: Case) -> pd.DataFrame:
    text = {name: pd.Series([None], dtype="str") for name in ("plan", "product", "sex")}
    numbers = dict.fromkeys((*_NUMBERS, "premium"), np.nan)
    smoker = pd.Series([None], dtype="boolean")
    return pd.DataFrame({"policy_id": "[contract]", "count": 1.0, **text, "smoker": smoker, **numbers})


def _read(source: ModelPoints) -> tuple[pd.DataFrame, list[str]]:
    from adequa.tasks.inputs.extract.columns import Column
    from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
    from adequa.tasks.inputs.extract.typed import read_typed
    from adequa.tasks.inputs.findings import describe, stop_on_errors

    standard = {column.name: replace(column, required=False) for column in POLICY_COLUMNS}
    plan, count, age = standard["plan"], standard["count"], standard["issue_age"]
    premiums = ("annual_premium", "single_premium", *standard["annual_premium"].aliases)
    products = {name: (name.replace("_", " "),) for name in typing.get_args(Product)}
    columns = (
        standard["policy_id"],
        replace(plan, aliases=tuple(alias for alias in plan.aliases if alias.lower() != "product")),
        Column("product", "code", "The kind of contract.", codes=products),
        replace(count, aliases=(*count.aliases, "volume")),
        replace(age, aliases=(*age.aliases, "age")),
        *(standard[name] for name in ("sex", "smoker", *_NUMBERS) if name != "issue_age"),
        Column("premium", "money", "The yearly or single premium of one policy.", aliases=premiums),
    )
    table = read_typed(source, columns, "model points")
    stop_on_errors(table.findings)
    frame, notes = table.frame, [describe(table.findings)] if len(table.findings) else []
    if frame.empty:
        raise InputError("The table of model points has no rows.")
    frame["policy_id"] = frame["policy_id"].fillna("on line " + frame["line"].astype("str"))
    if "count" not in table.given:
        frame["count"] = 1.0
        notes.append("The model points have no count, so each is one policy.")
    refuse(frame, ~(frame["count"] >= 0), "the count is blank or negative. Give the number of policies.")
    if not frame["count"].any():
        raise InputError("Every model point has a count of zero. Give the number of policies.")
    frame = frame.drop(columns=["file", "line"]).reset_index(drop=True)
    if table.others:
        notes.append(
            f"These columns of the model points serve only to group them: {', '.join(table.others)}."
        )
    return frame, notes


def _filled(case: Case, design: Design, product: str, points: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    unused = set(" ".join(_USES.values()).split()) - set(_USES[product].split())
    floats = getattr(design.account, "floating", None) is not None
    unused -= {"experience.market_yield"} if floats else set()
    idle = sorted(key for key in unused if _is_set(design, key))
    if idle and case.model_points is None:
        raise InputError(f"The product {product} has no use for {', '.join(idle)}. Remove that.")
    idle += [name for name in _NUMBERS if f"contract.{name}" in unused and points[name].gt(0).any()]
    if idle:
        notes.append(f"The {product} points have no use for {', '.join(idle)}.")

    stated = design.contract.model_dump(include={"sex", "smoker", *_NUMBERS}) | {
        "premium": design.premium.amount
    }
    stated = {name: value for name, value in stated.items() if value is not None}
    filled = points.fillna(stated).astype({"smoker": bool})
    for name in _NUMBERS:
        if f"contract.{name}" in unused:
            filled[name] = np.nan
        elif case.model_points and name in stated and points[name].isna().any() and stated[name]:
            notes.append(f"Model points with no {name} take {stated[name]:g} from the contract.")
    for name in ("sex", "smoker") if case.model_points else ():
        if name in stated and points[name].isna().any() and (stated[name] or points[name].notna().any()):
            taken = labels(filled[points[name].isna()], name).iloc[0]
            notes.append(f"Model points with no {name} take {taken} from the contract.")
    if any(design.reinsurance.allowance) and not design.reinsurance.quota_share:
        notes.append("reinsurance.allowance is not used, as there is no quota_share.")
    if design.premium.method not in (None, "given") and filled["premium"].notna().any():
        notes.append(
            f"Premiums are solved by the method {design.premium.method}, so those given are not used."
        )
    if design.premium.method is None and filled["premium"].isna().all():
        notes.append("No premium is given, so it follows the equivalence principle.")
    for name in ("term_years",) if floats else _NEEDS[product]:
        refuse(filled, filled[name].isna(), f"the product {product} needs {name}. Give contract.{name}.")
    _check_ranges(filled)
    return filled


def _is_set(design: Design, key: str) -> bool:
    """Whether a key or table is given, and differs from its default."""
    section: Any = design
    *tables, name = key.split(".")
    for table in tables:
        section = getattr(section, table)
    return bool(getattr(section, name) != type(section).model_fields[name].default)


def _check_ranges(points: pd.DataFrame) -> None:
    """A file's numbers obey the limits of the contract's keys."""
    for name in _NUMBERS:
        values = points[name].dropna()
        suspects = {values.min(), values.max(), *values[values % 1 != 0].head(1)} if len(values) else set()
        for value in suspects:
            try:
                Contract.model_validate({name: float(value)})
            except ValueError as error:
                fault = error.errors()[0]["msg"].replace("Input should", "should")  # type: ignore[attr-defined]
                refuse(points, points[name] == value, f"{name} {fault}, but it is {value:g}.")
    refuse(points, points["premium"] <= 0, "the premium is not above zero. Correct it.")
