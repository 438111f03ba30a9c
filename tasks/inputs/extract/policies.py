"""Reads policies: valuation extracts, model point tables and Prophet model point files."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.columns import Matcher, squeezed
from adequa.tasks.inputs.extract.doubts import slope_bounds
from adequa.tasks.inputs.extract.extract import Extract, join_extracts, standard_frame
from adequa.tasks.inputs.extract.grid import Source, as_source
from adequa.tasks.inputs.extract.instalments import EITHER_MODE, MODES
from adequa.tasks.inputs.extract.policy_columns import IN_FORCE, POLICY_COLUMNS
from adequa.tasks.inputs.extract.policy_evidence import evidence_findings
from adequa.tasks.inputs.extract.policy_periods import PolicyPeriods
from adequa.tasks.inputs.extract.policy_terms import PolicyTerms
from adequa.tasks.inputs.extract.rows import is_prophet
from adequa.tasks.inputs.extract.table import RawTable
from adequa.tasks.inputs.extract.typed import AS_TEXT, TypedTable, missing_column, read_typed
from adequa.tasks.inputs.extract.unread_headings import POLICY_WORDS, unread_headings
from adequa.tasks.inputs.findings import Severity, combine
from adequa.tasks.study.sources import PoliciesSection, PolicySource, TableSource

_MONEY = [column.name for column in POLICY_COLUMNS if column.kind == "money" and not column.auxiliary]
# Prophet's and lifelib's headings. In both, an amount is that of one policy.
_MODEL_POINT_HEADINGS = {"initpolsif", "ageatentry", "sumassured", "avppinit", "avpp", "premiumpp"}


def read_policies(source: Source, as_of: date | None = None) -> Extract:
    """Read every policy file of a study, or one file. With no date, what depends on the date stays null."""
    if isinstance(source, PoliciesSection):
        return join_extracts([_read_one(each, as_of) for each in source.sources])
    if not isinstance(source, PolicySource):
        source = PolicySource(**as_source(source).model_dump(exclude_unset=True))
    return _read_one(source, as_of)


def _read_one(source: PolicySource, as_of: date | None) -> Extract:
    table = read_typed(source, POLICY_COLUMNS, "policies", as_of, _with_conventions)
    if len(table.given) < 2:
        policy_id = POLICY_COLUMNS[0]
        raise InputError(
            f"{table.name} does not look like a policy file: fewer than two of its headings are known. "
            + missing_column(
                "It", POLICY_COLUMNS[8] if "policy_id" in table.given else policy_id, table.others
            )
        )
    if table.frame.empty:
        raise InputError(f"{table.name} has headings but no policies. Check the export.")
    table = PolicyPeriods(table, source, as_of).settled()
    terms = PolicyTerms(table, as_of, source.age_basis)
    terms.fill_all()
    frame, found = terms.frame, [table.findings, *terms.found, *evidence_findings(terms, source)]
    found += [unread_headings(table, source, POLICY_WORDS), *_extended_term(table, frame)]
    found += _total_amounts(table, frame, source)
    reasons = _reasons_to_set_aside(frame, as_of)
    ended = reasons.notna()
    found += _status_findings(table, frame, reasons, as_of)
    frame = standard_frame(table, frame, POLICY_COLUMNS)
    set_aside = frame[ended].assign(reason=reasons[ended]).reset_index(drop=True)
    in_force = frame[~ended].reset_index(drop=True) if ended.any() else frame
    headings = {table.name: terms.headings}
    return Extract(in_force, combine(found), table.control_totals, set_aside, headings, [table.origin])


def _with_conventions(table: RawTable, source: TableSource) -> TableSource:
    if source.columns.get("smoker") == "":
        source = source.model_copy(update={"columns": {"risk_class": ""} | source.columns})
    return _with_prophet_conventions(table, _with_either_mode(table, source))


def _with_either_mode(table: RawTable, source: TableSource) -> TableSource:
    """What the study says of `payment_mode` holds for `premium_mode` too, unless it names that as well."""
    premium_mode, codes, columns = MODES["premium"], dict(source.codes), dict(source.columns)
    if columns.get(EITHER_MODE) == "":
        columns.setdefault(premium_mode, "")
    known = Matcher(POLICY_COLUMNS, columns).place(table.name, table.headings)
    if EITHER_MODE in codes and premium_mode in known:
        codes.setdefault(premium_mode, codes[EITHER_MODE] if EITHER_MODE in known else codes.pop(EITHER_MODE))
    return source.model_copy(update={"codes": codes, "columns": columns})


def _with_prophet_conventions(table: RawTable, source: TableSource) -> TableSource:
    """A Prophet file is named after its product, codes sex as 0 and 1, and declares its date format."""
    if not is_prophet(table):
        return source
    known = Matcher(POLICY_COLUMNS, source.columns).place(table.name, table.headings)
    codes = {name: {"0": "M", "1": "F"} for name in ("sex", "joint_sex") if name in known}
    constants = {} if "plan" in known else {"plan": Path(table.name).stem}
    formats = [
        cell.casefold() for row in table.above if row[0].casefold() == "variable_types" for cell in row
    ]
    order = "day_first" if any(cell.startswith("ddd") for cell in formats) else None
    order = "month_first" if any(cell.startswith("dmm") for cell in formats) else order
    update = {"codes": codes | source.codes, "constants": constants | source.constants}
    return source.model_copy(update=update | {"date_order": source.date_order or order})


def _total_amounts(table: TypedTable, frame: pd.DataFrame, source: PolicySource) -> list[pd.DataFrame]:
    """Make every amount the total of its row."""
    if "count" not in table.given:
        frame["count"] = 1.0
        return []
    blank = frame["count"].isna() & ~frame["line"].isin(_unreadable_lines(table, "count"))
    message = "The count is blank, and is read as 1."
    found = [table.report("warning", "blank_count", message, "Fill it in.", column="count", rows=blank)]
    frame["count"] = frame["count"].mask(blank, 1.0)
    if (frame["count"] == 1).all():
        return found
    headings = {squeezed(heading) for heading in table.headings.values()}
    model_points = bool(headings & _MODEL_POINT_HEADINGS)
    amounts = source.amounts or ("per_policy" if model_points else "total")
    if amounts == "per_policy":
        for name in _MONEY:
            frame[name] = frame[name] * frame["count"]
    if source.amounts is None:
        found.append(_amounts_finding(table, frame, model_points))
    return found


def _amounts_finding(table: TypedTable, totals: pd.DataFrame, model_points: bool) -> pd.DataFrame:
    """Totals grow in proportion to the count: the slope of their logarithms on its logarithm is 1.

    Amounts of one policy taken for totals give 0, and totals that are multiplied by the count again give 2.
    """
    size = totals[_MONEY].max(axis=1)
    logarithms = (np.log(values.where(values > 0)) for values in (size, totals["count"]))
    least, most = slope_bounds(next(logarithms), next(logarithms), totals["plan"])
    reading = "for each policy, as in a model point file" if model_points else "the totals of their rows"
    message, fix = f"Amounts are read as {reading}.", 'Set amounts to "total" or "per_policy".'
    severity: Severity
    if most < 0.5 or least > 1.5:
        severity, message = "error", f"By the headings, amounts are {reading}, but their sizes say otherwise."
    elif model_points:
        severity = "warning"
    elif least > 0.5 or squeezed(table.headings.get("count", "")) == "count" or size.isna().all():
        severity = "note"
    else:
        severity, message = "error", "Nothing shows whether amounts are for a whole row or for each policy."
    return table.report(severity, "amounts", message, fix, column="count")


def _extended_term(table: TypedTable, frame: pd.DataFrame) -> list[pd.DataFrame]:
    """Extended term insurance is in force, but it is no longer the cover that its plan describes."""
    heading = table.headings.get("status")
    kept = next((name for name in table.others if name.removeprefix(AS_TEXT) == heading), None)
    if kept is None:
        return []
    codes = [code for code in frame[kept].dropna().unique() if squeezed(code) in ("eti", "extendedterm")]
    rows = frame[kept].isin(codes) & frame["term_years"].isna()
    message = "The policy is on extended term, but has no term, so it is projected as cover for life."
    fix = "Give it a term plan, and term_years or maturity_date."
    place = {"column": "status", "rows": rows, "value": frame[kept], "amount": frame["reserve"]}
    return [table.report("warning", "extended_term", message, fix, **place)]


def _unreadable_lines(table: TypedTable, name: str) -> "pd.Series[int]":
    errors = table.findings[table.findings["severity"] == "error"]
    return errors["line"][errors["column"] == table.headings.get(name)].dropna().astype("int64")


def _reasons_to_set_aside(frame: pd.DataFrame, as_of: date | None) -> "pd.Series[str]":
    status, ended = frame["status"], frame["termination_date"]
    reasons = status.mask(status == IN_FORCE)
    if as_of is None or ended.isna().all():
        return reasons
    day = np.datetime64(as_of)
    # A file drawn after the valuation date shows policies as ended that were then in force.
    return reasons.mask(ended > day).mask(status.isna() & (ended <= day), "terminated")


def _status_findings(
    table: TypedTable, frame: pd.DataFrame, reasons: "pd.Series[str]", as_of: date | None
) -> list[pd.DataFrame]:
    found = []
    for reason, count in reasons.value_counts().items():
        message = f"{count:,} rows are set aside as {reason}."
        amount = frame["reserve"].fillna(frame["account_value"])[reasons == reason].sum()
        found.append(table.report("note", "not_in_force", message, column="status", amount=amount))
    if as_of and "termination_date" in table.given:
        active, ended = frame["status"] == IN_FORCE, frame["termination_date"]
        cases = {
            "The policy ended after the valuation date, so it is in force.": (
                frame["status"].notna() & ~active & reasons.isna()
            ),
            "The policy has ended by this date, but is kept because its status is in force.": (
                active & (ended <= np.datetime64(as_of))
            ),
        }
        for message, rows in cases.items():
            place = {"column": "termination_date", "rows": rows, "value": ended}
            found.append(table.report("warning", "status_and_date", message, "Check its values.", **place))
    return found
