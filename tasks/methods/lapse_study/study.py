"""The lapse study of Tulin and Deakins (section I.B): exposures, rates, a regression and tests of its fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adequa.tasks.methods.lapse_study.case import LapseCase
from adequa.tasks.methods.lapse_study.experience import Experience, read_experience
from adequa.tasks.methods.lapse_study.formula import fit_formula
from adequa.tasks.methods.lapse_study.groups import USUAL_GROUPINGS, grouping
from adequa.tasks.study.reading import check_keys, read_toml, with_overrides


@dataclass(frozen=True, eq=False)
class LapseStudy:
    """A lapse study's results. Rates are yearly decimals.

    experience: exposure, lapses and actual against expected, in total and by each value of each grouping.
    coefficients: each term of the formula, with its standard error.
    fit: one row of measures of the fit.
    block: the formula as TOML for a study file.
    """

    experience: pd.DataFrame
    coefficients: pd.DataFrame
    fit: pd.DataFrame
    block: str
    notes: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every frame, by its name."""
        return {"experience": self.experience, "coefficients": self.coefficients, "fit": self.fit}


def lapse_study(file: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> LapseStudy:
    """Study a census, a table of grouped experience, or a TOML case. `overrides` sets the case's keys."""
    path = Path(file)
    if path.suffix.lower() == ".toml":
        case = read_toml(LapseCase, path, overrides)
    else:
        keys = with_overrides({"experience": {"file": str(path.absolute())}}, overrides or {})
        case = check_keys(LapseCase, keys, f"The lapse study of {path}", Path.cwd())
    experience = read_experience(case)
    formula = fit_formula(case, experience)
    return LapseStudy(
        experience=_actual_against_expected(case, experience, formula.rates),
        coefficients=formula.coefficients,
        fit=formula.fit,
        block=formula.block,
        notes=experience.notes + formula.notes,
    )


def _actual_against_expected(case: LapseCase, experience: Experience, rates: Any) -> pd.DataFrame:
    rows = experience.rows
    amounts = rows[["exposure", "lapses"]].assign(expected_lapses=rows["exposure"] * rates)
    usual = [name for name in USUAL_GROUPINGS if name in rows]
    asked = [*(case.by or []), *(case.dummies or []), *case.bands]
    names = dict.fromkeys(experience.standard_names.get(name, name) for name in [*usual, *asked])
    parts = [amounts.sum().to_frame().T.assign(by="total", value="")]
    for name in names:
        crossed = [name] if name in rows else name.split("+")
        groups = [grouping(case, experience, part.strip()) for part in crossed]
        part = amounts.groupby(groups, observed=True).sum()
        values = [" / ".join(key) if isinstance(key, tuple) else key for key in part.index]
        parts.append(part.assign(by=name, value=values))
    table = pd.concat(parts, ignore_index=True)
    rate, expected = table["lapses"] / table["exposure"], table["expected_lapses"]
    return table[["by", "value", "exposure", "lapses"]].assign(
        lapse_rate=rate,
        rate_error=np.sqrt(rate * (1 - rate) / table["exposure"]),
        expected_lapses=expected,
        expected_rate=expected / table["exposure"],
        actual_to_expected=table["lapses"] / expected.where(expected > 1e-9),
    )
