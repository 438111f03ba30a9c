"""Runs the expectations that the user writes in the study."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from adequa.tasks.inputs.extract.personal_values import HIDDEN
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.inputs.validate.suite import Expect, Headings, Rule, expectation_names, judge, row_findings
from adequa.tasks.study.validation import Expectation

_VALUE_ARGUMENTS = ("min_value", "max_value", "value_set")
_ABOUT_NUMBERS = (
    "values_to_be_between",
    "greater_than",
    "sum",
    "mean",
    "median",
    "stdev",
    "min_to",
    "max_to",
)


class _UnusableError(Exception):
    """The expectation itself is at fault, not the data."""

    def __init__(self, cause: str, quotes_values: bool = False) -> None:
        super().__init__(cause)
        self.quotes_values = quotes_values


def own_findings(
    source: str,
    rows: pd.DataFrame,
    expectations: tuple[Expectation, ...],
    headings: Headings,
    private: Collection[str] = (),
) -> pd.DataFrame:
    """The failures of the study's expectations of one source. One that cannot be run is an error.

    Nothing is quoted from a `private` column, neither a value nor the library's words on one.
    """
    found = []
    for number, expectation in enumerate(expectations, start=1):
        if expectation.source == source:
            key = f"validation.expectations.{number}"
            quiet = any(name in private for name in expectation.columns)
            try:
                failures = _failures(key, expectation, rows, headings)
                found.append(
                    failures.assign(value=failures["value"].mask(quiet & failures["value"].notna(), HIDDEN))
                )
            except _UnusableError as error:
                cause = (
                    "it does not suit the column's values" if quiet and error.quotes_values else str(error)
                )
                message = f"{key} cannot be run: {cause.rstrip('.')}."
                found.append(findings(source, "error", key, message, "Correct it in the study."))
    return combine(found)


def _failures(key: str, expectation: Expectation, rows: pd.DataFrame, headings: Headings) -> pd.DataFrame:
    _require(expectation.expect, list(expectation_names()), "expectation")
    arguments: dict[str, Any] = dict(expectation.arguments)
    columns = expectation.columns
    for name in (*columns, *expectation.where):
        _require(name, list(rows.columns), "column")
    for name, texts in expectation.where.items():
        if rows[name].dtype.kind != "O":
            raise _UnusableError(f"where takes columns of text, and {name} is not one")
        rows = rows[rows[name].isin(_listed(texts))]
    if rows.empty and expectation.where:
        message, fix = f"{key} checks nothing: no row meets its where.", "Check its spelling, or remove it."
        return findings(expectation.source, "warning", key, message, fix)

    if "column_A" in arguments:
        # The library would fail a pair with one blank, though it passes a blank everywhere else.
        arguments.setdefault("ignore_row_if", "either_value_is_missing")
    frame = rows[list(dict.fromkeys(columns))] if columns else rows
    verdict = judge(*_comparable(frame, expectation.expect, arguments))
    if verdict.fault:
        raise _UnusableError(verdict.fault, quotes_values=True)
    if verdict.met:
        return combine()
    stated = ", ".join(f"{name} = {value}" for name, value in expectation.arguments.items())
    message = expectation.message or f"It fails {expectation.expect} ({stated})."
    column, beside, *_ = *columns, None, None
    if verdict.rows and column:
        rule = Rule(
            key,
            expectation.severity,
            column,
            Expect(expectation.expect),
            message,
            expectation.fix,
            None,
            beside,
        )
        return row_findings(expectation.source, rows.loc[verdict.rows], rule, headings)
    observed = None if verdict.observed is None else str(verdict.observed)
    return findings(
        expectation.source, expectation.severity, key, message, expectation.fix, column=column, value=observed
    )


def _comparable(frame: pd.DataFrame, name: str, arguments: Mapping[str, Any]) -> tuple[pd.DataFrame, Expect]:
    """Dates in the study are text, and so are a file's own columns. Give both the type that is compared."""
    values = [value for kind in _VALUE_ARGUMENTS for value in _listed(arguments.get(kind))]
    about_text = any(isinstance(value, str) for value in values)
    about_numbers = "value_set" in arguments or any(part in name for part in _ABOUT_NUMBERS)
    try:
        if about_text and all(dtype.kind == "M" for dtype in frame.dtypes):
            dates = {kind: _as_dates(arguments[kind]) for kind in _VALUE_ARGUMENTS if kind in arguments}
            return frame, Expect(name, {**arguments, **dates})
        if about_numbers and not about_text:
            texts: pd.DataFrame = frame.select_dtypes("str")
            frame = frame.assign(**{str(column): pd.to_numeric(text) for column, text in texts.items()})
    except ValueError as error:
        raise _UnusableError(
            f"it compares numbers or dates, and met other text ({error})", quotes_values=True
        ) from None
    return frame, Expect(name, arguments)


def _as_dates(given: Any) -> Any:
    if isinstance(given, list):
        return [_as_dates(text) for text in given]
    return pd.Timestamp.fromisoformat(str(given)).to_pydatetime()


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [] if given is None else [given]


def _require(name: str, known: list[str], kind: str) -> None:
    if name not in known:
        close = difflib.get_close_matches(name, known, n=3, cutoff=0.3)
        raise _UnusableError(f"there is no {kind} {name!r}. The nearest are: {', '.join(close) or 'none'}")
