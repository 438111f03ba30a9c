"""Finds the policies that each treaty covers, and what each has above a retention."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats
from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.cell_values import CellError
from adequa.tasks.inputs.assumptions.conditions import (
    AGE_NOW,
    ISSUE_YEAR,
    ExtractColumns,
    column_values,
    meets,
)
from adequa.tasks.inputs.extract.columns import nearest
from adequa.tasks.inputs.extract.policy_columns import own_columns
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.inputs.merging import floats, number_sets
from adequa.tasks.study.plan_settings import plans_named
from adequa.tasks.study.study import Study
from adequa.tasks.study.treaties import treaty_column

# What systems write for a policy under no treaty.
_NO_TREATY = r"(?i)[-0. ]*|n|no|none|null|na|n/a"


def plans_covered(study: Study, name: str) -> list[str]:
    families = study.resolved.families if study.resolved else {}
    return plans_named(study.treaties[name].plans or ["*"], study.plans, families, f"treaties.{name}.plans")


def above_retention(study: Study, name: str, rows: pd.DataFrame) -> Floats:
    """For each row, the value of the treaty's column. Cells bring theirs, and policies have it worked out:

    policies x max(face amount of one - retention, 0)
    """
    treaty, column = study.treaties[name], treaty_column(name)
    if treaty.is_by_policy and column in rows:
        return floats(rows[column])
    covered = rows["plan"].isin(plans_covered(study, name)).to_numpy()
    for heading in treaty.where:
        covered = covered & _meets(study, name, heading, rows)
    kept = treaty.retention * floats(rows["count"])
    above = np.fmax(floats(rows["face_amount"]) - kept, 0.0) if treaty.is_yrt else 0.0
    return np.where(covered, above, np.nan)


def treaty_columns(study: Study, policies: pd.DataFrame) -> dict[str, Floats]:
    """The columns of the treaties that are applied policy by policy."""
    names = [name for name, treaty in study.treaties.items() if treaty.is_by_policy]
    policies = policies.drop(columns=[*map(treaty_column, names)], errors="ignore")
    return {treaty_column(name): above_retention(study, name, policies) for name in names}


def under_the_same_treaties(study: Study, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The rows of one plan, in sets that the same treaties cover."""
    names = [name for name, treaty in study.treaties.items() if treaty.where]
    if not names or rows.empty:
        yield rows
        return
    sets = number_sets((np.isnan(above_retention(study, name, rows)) for name in names), len(rows))
    yield from (rows[sets == number] for number in range(sets.max() + 1))


def treaty_findings(study: Study, policies: pd.DataFrame) -> pd.DataFrame:
    """A warning for each policy whose code, in a column of the company's own, puts it under no treaty."""
    found, own = [], set(own_columns(policies.columns))
    for heading in dict.fromkeys(heading for treaty in study.treaties.values() for heading in treaty.where):
        names = [name for name, treaty in study.treaties.items() if heading in treaty.where]
        claimed = np.any([~np.isnan(above_retention(study, name, policies)) for name in names], axis=0)
        if heading not in own:
            continue
        codes = policies[heading].astype("str").fillna("")
        rows = policies[~claimed & ~codes.str.fullmatch(_NO_TREATY).to_numpy(dtype=bool)]
        found.append(
            findings(
                "policies",
                "warning",
                "no_treaty",
                "Treaties are assigned by this column, but none of them covers this policy.",
                "If it is reinsured, add its treaty, or widen the treaty's plans or where.",
                file=rows["file"],
                line=rows["line"],
                column=heading,
                value=rows[heading],
                amount=rows["reserve"].fillna(rows["account_value"]),
            )
        )
    return combine(found)


def _meets(study: Study, name: str, heading: str, policies: pd.DataFrame) -> Flags:
    key, known = f"treaties.{name}.where", [ISSUE_YEAR, AGE_NOW, *policies.columns]
    if heading not in known:
        raise InputError(
            f"{key}: the extract has no column {heading!r}. {nearest([heading], known)} Give a standard "
            "column by its standard name, and any other by its heading."
        )
    columns = ExtractColumns(policies, {}, study.policies, study.valuation_date)
    try:
        condition = columns.standard(heading, study.treaties[name].where[heading])
    except CellError as error:
        raise InputError(f"{key}: {error}") from None
    return meets(column_values(policies, heading, study.valuation_date), condition)
