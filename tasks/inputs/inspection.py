"""How one file is understood, as the plain documents that `adequa inspect` prints."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.mortality import MortalityTable
from adequa.engine.ratings import DESIGNATIONS
from adequa.tasks.inputs.extract.columns import Column, nearest
from adequa.tasks.inputs.extract.curve import read_curve
from adequa.tasks.inputs.extract.derivatives import DERIVATIVE_COLUMNS, read_derivatives
from adequa.tasks.inputs.extract.extract import Extract
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.extract.inference import inferred_totals
from adequa.tasks.inputs.extract.mortality import extract_mortality
from adequa.tasks.inputs.extract.overview import overview
from adequa.tasks.inputs.extract.policies import read_policies
from adequa.tasks.inputs.extract.policy_columns import GIVEN_BY, POLICY_COLUMNS
from adequa.tasks.inputs.findings import combine, findings, stop_on_errors
from adequa.tasks.inputs.mortality import load_table
from adequa.tasks.inputs.validate.privacy import Privacy
from adequa.tasks.inputs.validate.unread_columns import unread_by_plan, unread_columns
from adequa.tasks.study.plans import PRODUCTS
from adequa.tasks.study.sources import CurveSection, PoliciesSection, PolicySource, TableSource

_HOLDING_AMOUNTS = ["book_value", "par_value", "fair_value", "accrued_interest"]
_POLICY_AMOUNTS = [
    column.name for column in POLICY_COLUMNS if column.kind == "money" and not column.auxiliary
]
# These need the valuation date, which an inspection may lack.
_FROM_DATES = {"duration_months": {"issue_date", "issue_year"}, "issue_age": {"birth_date", "attained_age"}}
# These errors stop a run. An inspection shows them beside the reading that they question.
_SHOWN_WITH_TOTALS = ("control_total", "ambiguous_column", "amounts")


def inspect_holdings(source: TableSource, as_of: date | None) -> dict[str, Any]:
    extract = _whole(read_holdings(source, as_of))
    frame = extract.frame
    weights = frame["par_value"].where(frame["coupon_rate"].notna()).clip(lower=0)
    maturities = frame["maturity_date"].dropna()
    order = {name: place for place, name in enumerate(DESIGNATIONS)}
    by_designation = _totals_by(frame, "designation", _HOLDING_AMOUNTS[:3])
    return {
        "count": len(frame),
        **{name: _total(frame[name]) for name in _HOLDING_AMOUNTS},
        "average_coupon": (weights * frame["coupon_rate"]).sum() / weights.sum() if weights.sum() else None,
        "first_maturity": maturities.min().date() if len(maturities) else None,
        "last_maturity": maturities.max().date() if len(maturities) else None,
        "by_asset_class": _totals_by(frame, "asset_class", _HOLDING_AMOUNTS[:3]),
        "by_designation": sorted(by_designation, key=lambda row: order.get(row["designation"], len(order))),
        "inferred": inferred_totals(frame),
        **overview(frame[["line", *_standard(HOLDING_COLUMNS)]]),
        **_understanding(extract, frame, extract.findings),
    }


def inspect_derivatives(source: TableSource, as_of: date | None) -> dict[str, Any]:
    table, amounts = read_derivatives(source, as_of), ["notional", "book_value", "fair_value"]
    stop_on_errors(table.findings)
    return {
        "count": len(table.frame),
        **{name: _total(table.frame[name]) for name in amounts},
        "by_kind": _totals_by(table.frame, "kind", amounts),
        **overview(table.frame[["line", *_standard(DERIVATIVE_COLUMNS)]]),
        "columns": [{"column": name, "heading": heading} for name, heading in table.headings.items()],
        "unread_columns": table.others,
        "findings": table.findings,
    }


def inspect_policies(source: PolicySource, as_of: date | None) -> dict[str, Any]:
    """`count` is every row read. The amounts are of the policies in force."""
    extract = _whole(read_policies(source, as_of))
    section = source if isinstance(source, PoliciesSection) else PoliciesSection(**source.model_dump())
    privacy = Privacy(extract.frame, extract.headings, section, {}, {})
    frame, of_ids = privacy.with_safe_ids(extract.frame)
    everything = pd.concat([frame, extract.set_aside[frame.columns]]) if len(extract.set_aside) else frame
    (file, headings), *_ = extract.headings.items()
    present = {name for name in frame if everything[name].notna().any()}
    present |= {name for name, dates in _FROM_DATES.items() if as_of is None and dates & headings.keys()}
    present |= {"account_value"} if "single_premium" in present else set()
    missing = {
        product: [name for name in facts.columns if name not in present]
        for product, facts in PRODUCTS.items()
        if facts.columns
    }
    amounts = [name for name in _POLICY_AMOUNTS if everything[name].notna().any()]
    notes = [extract.findings, _missing_findings(file, missing, _unread(extract, frame))]
    unread = unread_columns(frame, extract.headings, privacy.personal)
    notes += [of_ids, unread, privacy.decisions()]
    return {
        "count": len(everything),
        "policies": _total(everything["count"]),
        "in_force": {"rows": len(frame), "policies": _total(frame["count"])},
        "set_aside": _totals_by(
            extract.set_aside.rename(columns={"count": "policies"}), "reason", ["policies", *amounts]
        ),
        **{name: _total(frame[name]) for name in amounts},
        "by_plan": _totals_by(frame.rename(columns={"count": "policies"}), "plan", ["policies", *amounts]),
        "missing": missing,
        "left_out_columns": privacy.left_out,
        "unread_by_plan": unread_by_plan(unread),
        **overview(frame[["line", *_standard(POLICY_COLUMNS)]]),
        **_understanding(extract, everything, combine(notes)),
    }


def inspect_curve(source: CurveSection, as_of: date | None) -> dict[str, Any]:
    extract = read_curve(source, as_of)
    rates = zip(extract.curve.tenors, extract.curve.yields, strict=True)
    return {
        "date": extract.date,
        "rates": {f"{round(tenor, 4):g}": rate for tenor, rate in rates},
        **overview(pd.DataFrame({"tenor_years": extract.curve.tenors, "par_yield": extract.curve.yields})),
        "findings": extract.findings,
    }


def inspect_mortality(source: TableSource | str, issue_age: int | None, sex: str | None) -> dict[str, Any]:
    """With no issue age, `rates` is for the youngest age that the table covers."""
    if isinstance(source, str) and "_" in source and not Path(source).suffix:
        table, improvement, found = load_table(source, sex), False, combine()
    else:
        extract = extract_mortality(source, sex)
        table, improvement, found = extract.table, extract.improvement, extract.findings
    youngest = table.first_age if table.select is None else table.select_first_age
    if issue_age is None:
        issue_age = next(iter(table.issue_ages()), youngest)
    return {
        "name": table.name,
        "content": "improvement" if improvement else "mortality",
        "first_age": min(youngest, table.first_age),
        "last_age": table.last_age if len(table.ultimate) else None,
        "select_years": 0 if table.select is None else table.select.shape[1],
        "issue_age": issue_age,
        "rates": table.rates(issue_age),
        **overview(_table_rows(table)),
        "findings": found,
    }


def _table_rows(table: MortalityTable) -> pd.DataFrame:
    """By age, the first and last select rates of a life issued then, and the ultimate rate at that age."""
    columns = {"ultimate": pd.Series(table.ultimate, table.first_age + np.arange(len(table.ultimate)))}
    if table.select is not None:
        ages = table.select_first_age + np.arange(len(table.select))
        years = sorted({1, table.select.shape[1]})
        columns = {
            f"select_year_{year}": pd.Series(table.select[:, year - 1], ages) for year in years
        } | columns
    return pd.DataFrame(columns).sort_index().rename_axis("age").reset_index()


def _standard(columns: Sequence[Column]) -> list[str]:
    return [column.name for column in columns if not column.auxiliary]


def _whole(extract: Extract) -> Extract:
    """Totals are shown only if no cell is left out of them, and no column is known to be misread."""
    found = extract.findings
    if ((found["severity"] == "error") & ~found["rule"].isin(_SHOWN_WITH_TOTALS)).any():
        stop_on_errors(found)
    return extract


def _total(amounts: "pd.Series[float]") -> float | None:
    """A column that is blank throughout has no total, which is not a total of zero."""
    if len(amounts) and amounts.isna().all():
        return None
    return round(float(amounts.sum()), 6 if amounts.name in ("count", "policies") else 2)


def _totals_by(frame: pd.DataFrame, key: str, amounts: list[str]) -> list[dict[str, Any]]:
    groups = frame.groupby(key, dropna=False)
    totals = groups[amounts].sum(min_count=1).round(2)
    totals.insert(0, "rows", groups.size())
    return [
        {str(name): value for name, value in row.items()} for row in totals.reset_index().to_dict("records")
    ]


def _unread(extract: Extract, frame: pd.DataFrame) -> list[str]:
    (headings,) = extract.headings.values()
    last = max(place for place, name in enumerate(frame.columns) if name in ("beta", "survivor_share"))
    return [str(name) for name in frame.columns[last + 1 :] if name not in headings.values()]


def _understanding(extract: Extract, frame: pd.DataFrame, found: pd.DataFrame) -> dict[str, Any]:
    (headings,) = extract.headings.values()
    columns = [
        {
            "column": name,
            "heading": heading,
            "blank": int(frame[name].isna().sum()) if name in frame else None,
        }
        for name, heading in headings.items()
    ]
    return {
        "columns": columns,
        "unread_columns": _unread(extract, frame),
        "control_totals": extract.control_totals.drop(columns=["file", "whole_file"]),
        "findings": found,
    }


def _missing_findings(file: str, missing: Mapping[str, list[str]], unread: list[str]) -> pd.DataFrame:
    if not all(missing.values()):
        return combine()
    fewest = min(map(len, missing.values()))
    closest = {product: needs for product, needs in missing.items() if len(needs) == fewest}
    wanted = [column for column in POLICY_COLUMNS if any(column.name in needs for needs in closest.values())]
    return findings(
        "policies",
        "warning",
        "missing_column",
        [
            f"{column.name} is missing, and a valuation needs it for "
            f"{' or '.join(product for product, needs in missing.items() if column.name in needs)}."
            for column in wanted
        ],
        [
            f"{nearest([column.name, *column.aliases], unread)} Add it, map a heading with "
            f"{' or '.join(f'columns.{name}' for name in (column.name, *GIVEN_BY.get(column.name, ())))}, "
            "or give it as a constant.".strip()
            for column in wanted
        ],
        file=file,
    )
