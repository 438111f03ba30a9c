"""Fits the lapse formula to experience, tests it for sense, and writes it as a block for the study file."""

import json
import re
import typing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.pricing.lapse_regression import fit_lapses
from adequa.tasks.methods.lapse_study.case import LapseCase, Term
from adequa.tasks.methods.lapse_study.experience import Experience
from adequa.tasks.methods.lapse_study.groups import BLANK, USUAL_GROUPINGS, grouping, numbers

_MOST_LEVELS = 100
_FEW_LAPSES = 10
_KEYS = {"gap": ("linear", 1), "gap_squared": ("curved", 1), "surrender_charge": ("surrender_charge", -1)}
"""The study's key for each term, and the sign with which its formula takes it."""
_SENSE = {
    "gap": (1, "lapses fall as the market rate rises above the credited rate"),
    "gap_squared": (1, "lapses turn down when the market rate is far above the credited rate"),
    "surrender_charge": (-1, "a higher charge brings more lapses"),
}
"""The sign that each coefficient should have, and what the other sign would mean."""


@dataclass(frozen=True, eq=False)
class Formula:
    """`rates` is the fitted rate of each row of the experience."""

    rates: Floats
    coefficients: pd.DataFrame
    fit: pd.DataFrame
    block: str
    notes: list[str]


def fit_formula(case: LapseCase, experience: Experience) -> Formula:
    rows = experience.rows
    years = rows["policy_year"].clip(upper=case.base_years).to_numpy()
    measured, dummies = _measured_terms(case, experience), _dummies(case, experience)
    # Cells also differ in what the formula may leave out, so that leaving it out shows in the fit.
    keys = [rows[name] for name in USUAL_GROUPINGS if name in rows]
    cell = rows.groupby([*keys, *measured.values(), *dummies], dropna=False).ngroup().to_numpy()
    first = np.unique(cell, return_index=True)[1]
    exposure, lapses = (np.bincount(cell, rows[name]).astype(float) for name in ("exposure", "lapses"))

    base_years = np.unique(years)
    terms = {_base_name(year, case): years[first] == year for year in base_years}
    terms |= {name: values[first] for name, values in measured.items()}
    for values in dummies:
        reference = rows["exposure"].groupby(values, observed=True).sum().idxmax()
        for level in values.cat.categories.drop([reference]):
            terms[f"{values.name} {level}, against {reference}"] = (values.iloc[first] == level).to_numpy()
    design = np.column_stack(list(terms.values())).astype(float)
    fit = fit_lapses(design, exposure, lapses, case.minimum)

    coefficients = pd.DataFrame(
        {"term": list(terms), "coefficient": fit.coefficients, "standard_error": fit.standard_errors}
    )
    coefficients["t"] = coefficients["coefficient"] / coefficients["standard_error"]
    notes = _review(case, coefficients, rows["lapses"].groupby(years).sum())
    if not fit.converged:
        notes.append("The fit did not settle. Use fewer terms, or pool the later years with base_years.")
    fitted = dict(zip(terms, np.nan_to_num(fit.coefficients), strict=True))
    slopes = {name: fitted[name] for name in typing.get_args(Term) if name in measured}
    others = np.arange(len(terms)) >= len(base_years) + len(slopes)
    if case.variables or any(values.name != "plan" for values in dummies):
        notes.append("The block's base rates hold the mean effect of the other variables in each plan.")
    effects = (design[:, others] @ np.nan_to_num(fit.coefficients[others]))[cell]
    base = np.interp(np.arange(1, base_years[-1] + 1), base_years, fit.coefficients[: len(base_years)])
    measures = {
        "cells": len(first),
        "r_squared": fit.r_squared,
        "chi_square": fit.chi_square,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "dispersion": fit.dispersion,
    }
    block = _block(case, experience, base, effects, slopes)
    return Formula(fit.rates[cell], coefficients, pd.DataFrame([measures]), block, notes)


def _base_name(year: int, case: LapseCase) -> str:
    return f"base, year {year}{' on' if year == case.base_years else ''}"


def _measured_terms(case: LapseCase, experience: Experience) -> dict[str, Floats]:
    rows, known = experience.rows, {}
    if "gap" in rows:
        gap = rows["gap"].to_numpy(dtype=float)
        # As in the paper and the study file, the square is of percentage points: a gap of 3% gives 9%.
        known = {"gap": gap, "gap_squared": 100 * gap * np.abs(gap)}
    if "surrender_charge" in rows:
        known["surrender_charge"] = rows["surrender_charge"].to_numpy(dtype=float)
    if missing := [term for term in case.terms or [] if term not in known]:
        needs = "surrender charges" if missing[0] == "surrender_charge" else "market and credited rates"
        raise InputError(f"The term {missing[0]} needs {needs}. Give them, or remove it from terms.")
    if repeated := set(case.variables or []) & set(typing.get_args(Term)):
        raise InputError(f"{min(repeated)} is one of the formula's terms. Remove it from variables.")
    chosen = {name: values for name, values in known.items() if case.terms is None or name in case.terms}
    return chosen | {name: numbers(experience, name) for name in case.variables or []}


def _dummies(case: LapseCase, experience: Experience) -> "list[pd.Series[str]]":
    names = [experience.standard_names.get(name, name) for name in case.dummies or []]
    if case.plan_effects and "plan" in experience.rows:
        names.insert(0, "plan")
    dummies = [grouping(case, experience, name) for name in dict.fromkeys(names)]
    for values in dummies:
        if (levels := len(values.cat.categories)) > _MOST_LEVELS:
            fix = (
                "Set plan_effects = false"
                if values.name == "plan"
                else "Put it under [bands] or in variables"
            )
            raise InputError(f"{values.name} has {levels:,} values, too many for a dummy each. {fix}.")
    return dummies


def _review(case: LapseCase, coefficients: pd.DataFrame, lapses_by_year: "pd.Series[float]") -> list[str]:
    notes = []
    if "gap" not in set(coefficients["term"]) and case.terms is None:
        notes.append(
            "The data has no market and credited rates, so the formula does not respond to interest."
        )
    for term, coefficient in zip(coefficients["term"], coefficients["coefficient"], strict=True):
        if np.isnan(coefficient):
            fix = " Set base_years to pool the years." if term == "surrender_charge" else ""
            notes.append(f"Left out, as the terms above it already explain it: {term}.{fix}")
        elif term in _SENSE and coefficient * _SENSE[term][0] < 0:
            notes.append(
                f"Against intuition: by the sign on {term}, {_SENSE[term][1]}. Try terms without it."
            )
    every_year = lapses_by_year.reindex(range(1, lapses_by_year.index.max() + 1))
    if unseen := ", ".join(map(str, every_year.index[every_year.isna()])):
        notes.append(
            f"These policy years have no exposure, and take base rates from their neighbours: {unseen}."
        )
    if thin := ", ".join(map(str, every_year.index[every_year < _FEW_LAPSES])):
        notes.append(
            f"These base rates rest on fewer than {_FEW_LAPSES} lapses: year {thin}. See base_years."
        )
    return notes


def _block(
    case: LapseCase, experience: Experience, base: Floats, effects: Floats, slopes: dict[str, float]
) -> str:
    """A table for each plan. The study has no dummies, so their mean effect moves the plan's base rates."""
    rows = experience.rows
    plans = grouping(case, experience, "plan") if "plan" in rows else pd.Series(BLANK, rows.index)
    weighted = (
        rows[["exposure"]].assign(effect=rows["exposure"] * effects).groupby(plans, observed=True).sum()
    )
    tables = []
    for plan, shift in (weighted["effect"] / weighted["exposure"]).items():
        name = "NAME" if plan == BLANK else str(plan)
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
        rates = np.clip(base + shift, 0.0, 1.0)
        lines = [f"[plans.{key}.lapses]", f"base = [{', '.join(f'{rate:z.5f}' for rate in rates)}]"]
        if np.abs(base + shift - rates).max() > 5e-6:
            lines.append(
                "# A fitted base rate lay outside 0 to 1, and is cut to that. Try fewer terms or base_years."
            )
        lines += [f"{_KEYS[term][0]} = {_KEYS[term][1] * slope:z.6g}" for term, slope in slopes.items()]
        tables.append("\n".join([*lines, f"minimum = {case.minimum:g}\n"]))
    return "\n".join(tables)
