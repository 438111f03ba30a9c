"""Reads all of a study's inputs together, so that the faults of every file come at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.record import query_origins
from adequa.tasks.inputs.assumptions.set_aside import without_plans_set_aside
from adequa.tasks.inputs.assumptions.variation import table_findings
from adequa.tasks.inputs.extract.columns import Column
from adequa.tasks.inputs.extract.curve import read_curve
from adequa.tasks.inputs.extract.extract import Extract
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.inputs.extract.totals import control_frame
from adequa.tasks.inputs.findings import combine, describe
from adequa.tasks.inputs.idle_columns import with_idle_columns_excused
from adequa.tasks.inputs.prepared import Inputs, own_cells
from adequa.tasks.inputs.reconciliation import SUMMED, controls_of, labels, reconcile
from adequa.tasks.inputs.validate.materiality import excuse
from adequa.tasks.study.study import Outline, Study

_READERS: dict[str, Callable[[Any, date], Any]] = {
    "holdings": read_holdings,
    "policies": read_policies,
    "curve": read_curve,
}
_COLUMNS = {"holdings": HOLDING_COLUMNS, "policies": POLICY_COLUMNS}
_TYPES = {"text": "str", "code": "str", "flag": "boolean", "date": "datetime64[us]"}


def extract_inputs(study: Study) -> Inputs:
    """Read the holdings, the policies and the curve. Faults in their rows are left for validation."""
    if isinstance(study, Outline):
        raise TypeError("The study's tables and families are not resolved. Read it with open_study.")
    read: dict[str, Any] = {}
    faults = []
    for source, reader in _READERS.items():
        section = getattr(study, source)
        try:
            read[source] = (
                _nothing(_COLUMNS[source]) if section is None else reader(section, study.valuation_date)
            )
        except InputError as error:
            faults.append(str(error))
    if faults:
        errors = combine(part.findings[part.findings["severity"] == "error"] for part in read.values())
        raise InputError("\n".join([*faults, describe(errors)]).strip())

    curve = read.pop("curve")
    read["policies"] = with_idle_columns_excused(study, without_plans_set_aside(study, read["policies"]))
    holdings, policies = (own_cells(read[source].frame) for source in _COLUMNS)
    by_file = [lines for source, extract in read.items() for lines in _reconciled(study, source, extract)]
    origins = [
        {"source": source, **asdict(origin)}
        for source, part in (read | {"curve": curve}).items()
        for origin in part.origins
    ]
    origins += query_origins(study)
    types = {"source": "str", "path": "str", "sha256": "str", "bytes": "int64"}
    return Inputs(
        holdings=holdings,
        policies=policies,
        cells=policies,
        asset_cells=holdings,
        curve=curve.curve,
        curve_date=curve.date or study.valuation_date,
        findings=combine(
            [*map(_findings_in_force, read.values()), curve.findings, table_findings(study, policies)]
        ),
        reconciliation=pd.concat(by_file, ignore_index=True),
        sources=pd.DataFrame(origins, columns=list(types)).astype(types),
        headings={source: extract.headings for source, extract in read.items()},
    )


def _nothing(columns: Sequence[Column]) -> Extract:
    """What a study without this input has: the standard columns, and no rows."""
    types = {"file": "str", "line": "int64"}
    types |= {column.name: _TYPES.get(column.kind, "float64") for column in columns if not column.auxiliary}
    types |= {
        name: "float64" for name in ("coupon_frequency", "pledged", "make_whole_spread") if name in types
    }
    frame = pd.DataFrame(columns=list(types)).astype(types)
    return Extract(frame, combine(), control_frame(), frame, {}, [])


def _reconciled(study: Study, source: str, extract: Extract) -> Iterator[pd.DataFrame]:
    """A file's control totals are the study's and, where that gives none, its own grand totals."""
    stated = extract.control_totals[extract.control_totals["whole_file"]]
    for file, label in labels(source, extract.headings or [""]).items():
        of_file = stated[stated["file"] == file]
        controls = dict(zip(of_file["measure"], of_file["stated"], strict=True))
        controls |= controls_of(label, study.validation.control_totals)
        kept, set_aside = (
            rows[list(SUMMED[source])][rows["file"] == file] for rows in (extract.frame, extract.set_aside)
        )
        yield reconcile(label, kept, set_aside, controls)


def _findings_in_force(extract: Extract) -> pd.DataFrame:
    """An unreadable cell of a terminated policy changes no result."""
    return excuse(extract.findings, extract.set_aside, "The policy is not in force.")
