"""The allocation that matches durations, beside the pro-rata slice."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.durations import asset_sensitivities, liability_sensitivities
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from adequa.tasks.inputs.validate.checks import validate_inputs
from adequa.tasks.model.company import SHARED, build_model
from adequa.tasks.model.rules import numbers
from adequa.tasks.study.portfolio import AllocationSection
from adequa.tasks.study.study import Study


def compare_allocations(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each segment that shares, and the allocation. Any that the study has in a file is ignored."""
    inputs = group_inputs(study, validate_inputs(study, extract_inputs(study)))
    by_duration = AllocationSection(method="duration", durations=study.allocation.durations)
    sliced, matched = (
        build_model(study.model_copy(update={"allocation": section}), inputs)
        for section in (AllocationSection(), by_duration)
    )
    assert matched.allocation is not None
    shares, values = matched.allocation.shares, matched.portfolios[SHARED].values
    before, after = (asset_sensitivities(model.company, model.level_path) for model in (sliced, matched))
    owed = liability_sensitivities(matched.company, matched.level_path)
    rows = [
        {
            "segment": segment.name,
            "book_value": segment.whole_share * segment.divisible_book,
            "liability_duration": owed[place].effective_duration,
            "pro_rata_duration": before[place].effective_duration,
            "allocated_duration": after[place].effective_duration,
            "pro_rata_book_yield": _book_yield(values, 1.0),
            "allocated_book_yield": _book_yield(values, shares[segment.name][values["cell_id"]].to_numpy()),
        }
        for place, segment in enumerate(matched.company.segments)
        if segment.name in shares
    ]
    return pd.DataFrame(rows), matched.allocation.table()


def _book_yield(values: pd.DataFrame, shares: Floats | float) -> float:
    """The mean for the debt, by book value. As in the earned rate, a yield is held within 25%."""
    if "book_yield" not in values:
        return np.nan
    yields = np.clip(numbers(values, "book_yield"), -0.25, 0.25)
    weights = numbers(values, "book_value") * shares * ~np.isnan(yields)
    return float(np.nansum(weights * yields) / weights.sum()) if weights.sum() > 0 else np.nan
