"""What grouping must know of universal life with a secondary guarantee or an indexed account."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.tasks.inputs.guarantees import guarantee_balances, guarantee_years, guideline_sections
from adequa.tasks.inputs.merging import Merger, floats
from adequa.tasks.study.guarantees import SecondaryGuarantee
from adequa.tasks.study.plans import UniversalLifePlan


def guarantee_terms(plan: UniversalLifePlan, policies: pd.DataFrame, as_of: date) -> Iterator[Any]:
    """What a cell never mixes: whether a guarantee runs, its section of AG 38, its end, and blanks."""
    if plan.index:
        yield policies["fixed_account_value"].isna()
    if guarantee := plan.secondary_guarantee:
        months = np.maximum(floats(policies["duration_months"]), 0)
        runs = np.rint(12 * guarantee_years(guarantee, policies)) > months
        yield runs * (1 + guideline_sections(policies, as_of))
        yield from (policies["guarantee_to_age"], policies["required_premium"].isna())
        yield policies["secondary_guarantee"].fillna(True)
        yield runs & np.isnan(guarantee_balances(guarantee, policies))


def premiums_paid(
    guarantee: SecondaryGuarantee, policies: pd.DataFrame, cell: Ints, cells: pd.DataFrame
) -> Floats:
    """Each cell's premiums paid, such that it is as far ahead of its required premiums as its policies
    are."""
    required = -guarantee_balances(guarantee, cells.assign(premiums_paid=0.0))
    return Merger(cell).total(pd.Series(guarantee_balances(guarantee, policies))) + required
