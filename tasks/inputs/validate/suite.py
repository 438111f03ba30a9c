"""Runs Great Expectations suites on frames, in memory and offline, and turns their failures into findings."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from adequa.engine.errors import RunError
from adequa.tasks.inputs.findings import Severity, combine, findings

Headings: TypeAlias = Mapping[str, Mapping[str, str]]
"""Each file's own heading for a standard column."""

_EVERY_BAD_ROW = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}
# The first of these that a row gives is the money that a finding on it touches.
_AMOUNTS = ("book_value", "fair_value", "reserve", "account_value", "face_amount", "annual_payment")
# The library keeps its context and its active batch in globals.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Expect:
    """An expectation by its name in Great Expectations."""

    name: str
    arguments: Mapping[str, Any] = field(default_factory=dict)


def between(lowest: float | None, highest: float | None) -> Expect:
    return Expect("expect_column_values_to_be_between", {"min_value": lowest, "max_value": highest})


def above(lowest: float) -> Expect:
    return Expect("expect_column_values_to_be_between", {"min_value": lowest, "strict_min": True})


def among(values: Iterable[Any]) -> Expect:
    return Expect("expect_column_values_to_be_in_set", {"value_set": list(values)})


GIVEN = Expect("expect_column_values_to_not_be_null")
UNIQUE = Expect("expect_column_values_to_be_unique")


@dataclass(frozen=True, eq=False)
class Rule:
    """An expectation of a column, or of a `measure` worked out for some of the rows.

    A finding shows the row's value of `column`, and of `beside` when the rule compares the two.
    """

    name: str
    severity: Severity
    column: str
    expect: Expect
    message: str
    fix: str
    measure: Any = None
    beside: str | None = None


@dataclass(frozen=True)
class Verdict:
    """The outcome of one expectation. `rows` is None where it judges the column as a whole."""

    met: bool
    rows: list[int] | None
    observed: Any = None
    fault: str | None = None


def run_rules(source: str, rows: pd.DataFrame, rules: Iterable[Rule], headings: Headings) -> pd.DataFrame:
    """Every failure of the rules, which are taken one at a time so that only one measure is in memory."""
    found = []
    for rule in rules:
        bad = _failing(rows[rule.column] if rule.measure is None else rule.measure, rule)
        if len(bad):
            found.append(row_findings(source, rows.loc[bad], rule, headings))
    return combine(found)


def _failing(values: Any, rule: Rule) -> Any:
    """The labels of the rows that fail.

    The library hashes and copies every column of a batch, and is slow on text. So a batch is one column,
    without the blanks that would pass anyway, and each distinct text is judged once.
    """
    values = values if rule.expect is GIVEN else values.dropna()
    if values.empty:
        return values.index
    codes, judged = (
        None,
        values.to_numpy(dtype=float, na_value=np.nan) if values.dtype.kind in "fib" else None,
    )
    if judged is None:
        codes, judged = pd.factorize(values, use_na_sentinel=False)
    expect = Expect(rule.expect.name, {"column": rule.name, **rule.expect.arguments})
    verdict = judge(pd.DataFrame({rule.name: judged}, copy=False), expect)
    if verdict.fault or (not verdict.met and not verdict.rows):
        raise RunError(f"The check {rule.name} of {rule.column} could not be made: {verdict.fault}")
    places = np.array(verdict.rows or [], dtype=np.int64)
    return values.index[places if codes is None else np.isin(codes, places)]


def row_findings(source: str, bad: pd.DataFrame, rule: Rule, headings: Headings) -> pd.DataFrame:
    """One finding for each of these rows, under its file's own heading for the column."""
    value = _shown(bad[rule.column])
    if rule.beside:
        value = value.fillna("blank") + f", with {rule.beside} " + _shown(bad[rule.beside]).fillna("blank")
    named = {file: headings.get(file, {}).get(rule.column, rule.column) for file in bad["file"].unique()}
    amount = pd.Series(np.nan, index=bad.index)
    for name in bad.columns.intersection(pd.Index(_AMOUNTS)).sort_values(
        key=lambda names: names.map(_AMOUNTS.index)
    ):
        if bad[name].dtype.kind == "f":
            amount = amount.fillna(bad[name])
    return findings(
        source,
        rule.severity,
        rule.name,
        rule.message,
        rule.fix,
        file=bad["file"],
        line=bad["line"],
        column=bad["file"].map(named),
        value=value,
        amount=amount,
    )


def _shown(values: Any) -> Any:
    if values.dtype.kind == "f":
        return values.round(8).astype("str").str.removesuffix(".0")
    return values.astype("str")


def judge(frame: pd.DataFrame, expect: Expect) -> Verdict:
    """Validate a frame. A name or an argument that the library refuses comes back as a fault."""
    with _LOCK:
        batches = _batches()
        from great_expectations import ExpectationSuite
        from great_expectations.expectations.registry import get_expectation_impl

        try:
            suite = ExpectationSuite("adequa", [get_expectation_impl(expect.name)(**expect.arguments)])
            batch = batches.get_batch({"dataframe": frame})
            (result,) = batch.validate(suite, result_format=_EVERY_BAD_ROW).results
        except Exception as error:  # the library's own errors share no base class
            return Verdict(False, None, fault=" ".join(str(error).split()))
    return Verdict(
        bool(result.success),
        result.result.get("unexpected_index_list"),
        result.result.get("observed_value"),
        _fault(result.exception_info),
    )


def expectation_names() -> Sequence[str]:
    with _LOCK:
        _batches()
        from great_expectations.expectations.registry import list_registered_expectation_implementations

        return list_registered_expectation_implementations()


def _fault(info: Mapping[str, Any]) -> str | None:
    """An expectation that raised reports no bad rows. Its error is here, alone or under each metric."""
    for part in [info] if "raised_exception" in info else info.values():
        if part["raised_exception"]:
            return " ".join(str(part["exception_message"]).split())
    return None


@cache
def _batches() -> Any:
    """The library takes seconds to import, so it waits until a check is made."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    from great_expectations.data_context.data_context.context_factory import get_context
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    frames = get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("inputs")
    return frames.add_dataframe_asset("input").add_batch_definition_whole_dataframe("rows")
