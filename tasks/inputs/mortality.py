"""Finds the tables of a mortality basis, and gives each life its rates."""

import csv
from dataclasses import replace
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.errors import InputError
from adequa.engine.mortality import (
    AgeOutsideTableError,
    Improvement,
    MortalityTable,
    multiplied,
    rates_by_policy_year,
)
from adequa.tasks.inputs.extract.mortality import MortalityExtract, extract_mortality
from adequa.tasks.study.mortality import FileKey, Mortality
from adequa.tasks.study.sources import TableSource

Reference = str | int | Path

_SHIPPED = {
    "2012_iam": "2012 IAM Period",
    "2012_iar": "2012 IAR",
    "2012_iam_basic": "2012 IAM Basic",
    "2017_cso": "2017 CSO composite",
    "1980_cso": "1980 CSO",
    "a1967_70": "A1967-70 ultimate",
    "g2": "Scale G2",
}
_UNISEX = ("a1967_70",)
_SEXES = {"M": "male", "F": "female"}
_IAR_DECIMALS = 6  # Three decimals per 1,000.


def death_rates(basis: Mortality, lives: pd.DataFrame, valuation_date: date, years: int) -> Floats:
    """Yearly rates as [record, policy year], from each life's first policy year.

    `lives` has policy_id, issue_age, sex, smoker and duration_months. An unknown smoker status counts as
    not smoking. For improvement, a policy year belongs to the calendar year that holds its middle.
    """
    first_years = _first_calendar_years(lives, valuation_date)
    multiplier = by_policy_year(basis.multiplier, years)
    if basis.rates is not None:
        given = np.tile(by_policy_year(basis.rates, years), (len(lives), 1))
        improvement = _improvement(basis, None, None, valuation_date)
        if improvement is not None:
            improved = improvement.applied(given, np.zeros_like(first_years), first_years)
            given = np.where(given >= 1, 1.0, improved)
        return multiplied(given, multiplier)
    rates = np.zeros((len(lives), years))
    ages = lives["issue_age"].to_numpy(dtype=float, na_value=np.nan)
    for sex, smoker, chosen in _classes(lives):
        rows = np.flatnonzero(chosen)
        try:
            key = _key(basis, sex, smoker)
            reference = getattr(basis, key)
            if reference == "none":
                continue
            shipped = reference in _SHIPPED
            table = load_table(reference, sex) if shipped else _of_own_sex(basis, key, sex, smoker)
            improvement = _improvement(basis, reference, sex, valuation_date)
            table = table if basis.select else table.ultimate_only()
            rates[rows] = rates_by_policy_year(
                table, ages[rows], years, multiplier, improvement, first_years[rows]
            )
        except AgeOutsideTableError as error:
            policy = lives["policy_id"].iloc[rows[error.record]]
            raise InputError(f"Policy {policy}: {error} Correct the age, or choose another table.") from None
        except InputError as error:
            raise InputError(f"Policy {lives['policy_id'].iloc[rows[0]]}: {error}") from None
    return rates


def load_table(reference: Reference, sex: str | None = None, smoker: bool = False) -> MortalityTable:
    """A shipped table for the sex (M or F), or the table of a file or an SOA id that fits the life.

    The shipped tables are composite, so smokers and others share them.
    """
    if not isinstance(reference, str) or reference not in _SHIPPED:
        return _of_deaths(extract_mortality(reference, sex, smoker)).table
    if reference in _UNISEX:
        return _shipped(reference, "all")
    if sex not in _SEXES:
        raise InputError(f"{_SHIPPED[reference]} differs by sex, but no sex is given. Give M or F.")
    return _shipped(reference, _SEXES[sex])


def read_named(basis: Mortality, key: FileKey, sex: str | None, smoker: bool = False) -> MortalityExtract:
    """The file or SOA table that a key of the basis names, as it serves one kind of life."""
    reference, as_scale = getattr(basis, key), key.endswith("scale")
    if isinstance(reference, Path):
        columns = {} if as_scale else basis.columns
        reference = TableSource(file=reference, sheet=basis.sheets.get(key), columns=columns)
    found = extract_mortality(reference, sex, smoker, as_scale)
    if not as_scale:
        return _of_deaths(found)
    if found.table.select is not None or found.table.ultimate.max() > 0.2:
        raise InputError(
            f"{found.table.name} is not an improvement scale: give one small yearly rate for each age."
        )
    return found


def _of_deaths(found: MortalityExtract) -> MortalityExtract:
    if found.improvement:
        raise InputError(f"{found.table.name} holds rates of improvement. Give it as improvement_scale.")
    return found


def _of_own_sex(basis: Mortality, key: FileKey, sex: str | None, smoker: bool) -> MortalityTable:
    """Rates headed with one sex serve the other only under a key that names that other."""
    found = read_named(basis, key, sex, smoker)
    if key == "table" and sex and found.lives and found.lives.sex not in (None, sex):
        raise InputError(
            f"{found.table.name} has rates for {found.lives} only. Name a table under the key {_SEXES[sex]}."
        )
    return found.table


def by_policy_year(values: float | list[float], years: int) -> Floats:
    """One value for each policy year, from one value or a list whose last one continues."""
    return np.atleast_1d(np.asarray(values, dtype=float)).take(np.arange(years), mode="clip")


def _classes(lives: pd.DataFrame) -> list[tuple[str | None, bool, Flags]]:
    smokes = lives["smoker"].astype("boolean").to_numpy(dtype=bool, na_value=False)
    men, women = (lives["sex"].isin([sex]).to_numpy() for sex in _SEXES)
    classes = [
        (sex, smoker, of_sex & (smokes == smoker))
        for sex, of_sex in (("M", men), ("F", women), (None, ~men & ~women))
        for smoker in (False, True)
    ]
    return [found for found in classes if found[2].any()]


def _key(basis: Mortality, sex: str | None, smoker: bool) -> FileKey:
    if sex is None and (basis.male or basis.female or basis.male_smoker or basis.female_smoker):
        raise InputError("the mortality basis differs by sex, but no sex is given. Give M or F.")
    keys: list[FileKey] = ["male_smoker", "male"] if sex == "M" else ["female_smoker", "female"]
    keys.append("table")
    for key in keys[0 if smoker else 1 :]:
        if getattr(basis, key) is not None:
            return key
    raise InputError(f"the mortality basis has no table for this life. Add the key {keys[1]} or table.")


def _improvement(
    basis: Mortality, reference: Reference | None, sex: str | None, valuation_date: date
) -> Improvement | None:
    endless = _endless_improvement(basis, reference, sex, valuation_date)
    return (
        replace(endless, last_year=basis.improvement_ends) if endless and basis.improvement_ends else endless
    )


def _endless_improvement(
    basis: Mortality, reference: Reference | None, sex: str | None, valuation_date: date
) -> Improvement | None:
    if reference == "2012_iar":
        g2 = load_table("g2", sex)
        return Improvement(2012, g2.ultimate, g2.first_age, _IAR_DECIMALS)
    stands_at = 2012 if reference in ("2012_iam", "2012_iam_basic") else valuation_date.year
    base_year = basis.base_year or stands_at
    if basis.improvement is not None:
        return Improvement(base_year, np.array([basis.improvement]))
    if basis.improvement_scale is None:
        return None
    if sex is None and basis.female_improvement_scale:
        raise InputError("the improvement scale differs by sex, but no sex is given. Give M or F.")
    of_women = sex == "F" and basis.female_improvement_scale is not None
    key: FileKey = "female_improvement_scale" if of_women else "improvement_scale"
    if getattr(basis, key) == "g2":
        g2 = load_table("g2", sex)
        return Improvement(base_year, g2.ultimate, g2.first_age)
    scale = read_named(basis, key, sex)
    if scale.by_year is None:
        return Improvement(base_year, scale.table.ultimate, scale.table.first_age)
    if base_year < scale.by_year.base_year:
        raise InputError(
            f"{scale.table.name} begins in {scale.by_year.first_year}, but the rates stand at {base_year}. "
            "Add the years between, or correct base_year."
        )
    return replace(scale.by_year, base_year=base_year)


def _first_calendar_years(lives: pd.DataFrame, valuation_date: date) -> Ints:
    months_in_force = lives["duration_months"].to_numpy(dtype=float, na_value=0.0).astype(np.int64)
    issue_month = 12 * valuation_date.year + valuation_date.month - 1 - months_in_force
    return (issue_month + 6) // 12


@cache
def _shipped(name: str, sex: str) -> MortalityTable:
    source = "2012_iam" if name == "2012_iar" else name
    text = (files("adequa.data") / "mortality" / "tables.csv").read_text(encoding="utf-8")
    rows = [row for row in csv.DictReader(text.splitlines()) if (row["table"], row["sex"]) == (source, sex)]
    ages = [int(row["first_age"]) for row in rows]
    ultimate, *select = (np.array([float(f"{rate}e-3") for rate in row["per_1000"].split()]) for row in rows)
    title = _SHIPPED[name] if sex == "all" else f"{_SHIPPED[name]}, {sex}"
    if not select:
        return MortalityTable(title, ages[0], ultimate)
    return MortalityTable(title, ages[0], ultimate, np.array(select), ages[1])
