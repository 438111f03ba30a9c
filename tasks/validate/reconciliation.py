"""Ties counts and amounts from the files to the cells: file total = modelled + set aside."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from adequa.engine.errors import RunError
from adequa.tasks.findings import combine, findings
from adequa.tasks.study.validation import ControlTotals, HoldingTotals, PolicyTotals

ROWS = "rows"
SUMMED = {
    source: tuple(name for name in section.model_fields if name != ROWS)
    for source, section in (("holdings", HoldingTotals), ("policies", PolicyTotals))
}
"""The columns that add up, by source."""

_HALF_A_CENT = 0.005
# Past 5e12 a float cannot hold half a cent through a sum.
_ROUNDING = 1e-15


def totals(source: str, rows: pd.DataFrame) -> dict[str, float]:
    """The number of rows and the sum of each amount. A blank adds nothing."""
    return {ROWS: float(len(rows))} | {name: float(rows[name].sum()) for name in SUMMED[source]}


def reconcile(
    source: str, kept: pd.DataFrame, set_aside: pd.DataFrame, controls: Mapping[str, float]
) -> pd.DataFrame:
    """The lines of one source as it was read. A measure with no value and no control is left out."""
    modelled, aside = totals(source, kept), totals(source, set_aside)
    given = [name for name in SUMMED[source] if kept[name].notna().any() or aside[name] or name in controls]
    measures = [ROWS, *given]
    return pd.DataFrame(
        {
            "source": source,
            "measure": measures,
            "file_total": [modelled[name] + aside[name] for name in measures],
            "modelled_total": [modelled[name] for name in measures],
            "set_aside_total": [aside[name] for name in measures],
            "control_total": [controls.get(name, np.nan) for name in measures],
        }
    )


def with_set_aside(reconciliation: pd.DataFrame, source: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Move these rows from the modelled totals to those set aside."""
    moved = reconciliation["measure"].map(totals(source, rows)).where(reconciliation["source"] == source, 0.0)
    return reconciliation.assign(
        modelled_total=reconciliation["modelled_total"] - moved,
        set_aside_total=reconciliation["set_aside_total"] + moved,
    )


def missed_controls(reconciliation: pd.DataFrame, controls: ControlTotals) -> pd.DataFrame:
    """An error for each of the study's control totals that the files do not add up to."""
    missed = []
    for line in reconciliation.to_dict("records"):
        source, measure, read = line["source"], line["measure"], line["file_total"]
        control = getattr(getattr(controls, source), measure)
        tolerance = 0.0 if measure in (ROWS, "count") else controls.tolerance
        if control is not None and abs(read - control) > tolerance + _HALF_A_CENT:
            message = (
                f"The total of {measure} is {read:,.2f}, but validation.control_totals.{source}.{measure} is "
                f"{control:,.2f}: a difference of {read - control:+,.2f}."
            )
            fix = "Look for missing or repeated rows, or correct the control total."
            missed.append(findings(source, "error", "control_total", message, fix, amount=read - control))
    return combine(missed)


def tie_to_cells(reconciliation: pd.DataFrame, cells: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Restate the modelled amounts as the sums of the cells, which must agree with the files to the cent."""
    sums = {source: totals(source, rows) for source, rows in cells.items()}
    modelled = []
    for line in reconciliation.to_dict("records"):
        source, measure, read = line["source"], line["measure"], line["file_total"]
        modelled.append(line["modelled_total"] if measure == ROWS else sums[source][measure])
        gap = read - line["set_aside_total"] - modelled[-1]
        if not abs(gap) <= max(_HALF_A_CENT, _ROUNDING * abs(read)):
            raise RunError(f"The cells do not reconcile to the {source}: {measure} is out by {gap:,.2f}.")
    return reconciliation.assign(modelled_total=np.array(modelled, dtype=float))
