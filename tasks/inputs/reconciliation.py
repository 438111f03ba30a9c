"""Ties counts and amounts from the files to the cells: file total = modelled + set aside."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from adequa.engine.errors import RunError
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.study.validation import ControlTotals, HoldingTotals, PolicyTotals

ROWS = "rows"
SUMMED = {
    source: tuple(name for name in section.model_fields if name != ROWS)
    for source, section in (("holdings", HoldingTotals), ("policies", PolicyTotals))
}
"""The columns that add up, by source."""

_OF = ": "
_HALF_A_CENT = 0.005
# Past 5e12 a float cannot hold half a cent through a sum.
_ROUNDING = 1e-15


def totals(source: str, rows: pd.DataFrame) -> dict[str, float]:
    """The number of rows and the sum of each amount. A blank adds nothing."""
    return {ROWS: float(len(rows))} | {name: float(rows[name].sum()) for name in SUMMED[source]}


def labels(source: str, files: Iterable[str]) -> dict[str, str]:
    """Each file ties to its own line of the statement, so each has its own lines here, under this name."""
    return {file: f"{source}{_OF}{file}" if place else source for place, file in enumerate(files)}


def reconcile(
    label: str, kept: pd.DataFrame, set_aside: pd.DataFrame, controls: Mapping[str, float]
) -> pd.DataFrame:
    """The lines of one file as it was read. A measure with no value and no control is left out."""
    source = label.partition(_OF)[0]
    modelled, aside = totals(source, kept), totals(source, set_aside)
    given = [name for name in SUMMED[source] if kept[name].notna().any() or aside[name] or name in controls]
    measures = [ROWS, *given]
    return pd.DataFrame(
        {
            "source": label,
            "measure": measures,
            "file_total": [modelled[name] + aside[name] for name in measures],
            "modelled_total": [modelled[name] for name in measures],
            "set_aside_total": [aside[name] for name in measures],
            "control_total": [controls.get(name, np.nan) for name in measures],
        }
    )


def with_set_aside(
    reconciliation: pd.DataFrame, source: str, files: Iterable[str], rows: pd.DataFrame
) -> pd.DataFrame:
    """Move these rows from the modelled totals to those set aside."""
    moved = pd.Series(0.0, reconciliation.index)
    for file, label in labels(source, files).items():
        of_file = reconciliation["measure"].map(totals(source, rows[rows["file"] == file]))
        moved = moved.mask(reconciliation["source"] == label, of_file)
    return reconciliation.assign(
        modelled_total=reconciliation["modelled_total"] - moved,
        set_aside_total=reconciliation["set_aside_total"] + moved,
    )


def controls_of(label: str, controls: ControlTotals) -> dict[str, float]:
    """The study's control totals for one file."""
    source, _, file = label.partition(_OF)
    given: dict[str, float] = getattr(controls, source).model_dump(exclude_none=True)
    return controls.more.get(file, {}) if file else given


def missed_controls(reconciliation: pd.DataFrame, controls: ControlTotals) -> pd.DataFrame:
    """An error for each of the study's control totals that is not met, or that nothing can meet."""
    missed, unused = [], {(file, measure) for file, given in controls.more.items() for measure in given}
    for line in reconciliation.to_dict("records"):
        measure, read = line["measure"], line["file_total"]
        source, _, file = line["source"].partition(_OF)
        unused.discard((file, measure))
        control = controls_of(line["source"], controls).get(measure)
        tolerance = 0.0 if measure in (ROWS, "count") else controls.tolerance
        if control is not None and abs(read - control) > tolerance + _HALF_A_CENT:
            message = (
                f"The total of {measure} is {read:,.2f}, but its control total is {control:,.2f}: "
                f"a difference of {read - control:+,.2f}."
            )
            fix = "Look for missing or repeated rows, or correct validation.control_totals."
            place = {"file": file or None, "amount": read - control}
            missed.append(findings(source, "error", "control_total", message, fix, **place))
    for file, measure in sorted(unused):
        message = f"validation.control_totals.more: no further file {file!r} has a total of {measure}."
        fix = "Name a file under [[holdings.more]] or [[policies.more]], and one of its standard amounts."
        missed.append(findings("study", "error", "control_total", message, fix))
    return combine(missed)


def check_cells(reconciliation: pd.DataFrame, source: str, cells: pd.DataFrame) -> None:
    """The cells must add up to the modelled amounts of all the source's files, to the cent."""
    lines = reconciliation[reconciliation["source"].str.partition(_OF)[0] == source]
    modelled, in_cells = lines.groupby("measure")["modelled_total"].sum(), totals(source, cells)
    for measure in SUMMED[source]:
        gap = modelled.get(measure, 0.0) - in_cells[measure]
        if not abs(gap) <= max(_HALF_A_CENT, _ROUNDING * abs(in_cells[measure])):
            raise RunError(f"The cells do not reconcile to the {source}: {measure} is out by {gap:,.2f}.")
