"""A run's summary in words and short tables, for the terminal and the Prefect UI."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from adequa.engine.errors import RunError
from adequa.tasks.output.words import DISCLOSURE_TITLES
from adequa.tasks.storage.folder.damage import DAMAGED
from adequa.tasks.storage.folder.run_folder import COMPLETE, LOST
from adequa.tasks.storage.summary import Rows, Summary

_MOST_FAILURES = 20
_HEADLINE_MEASURES = ("cte_90", "cte_98")


class IncompleteRunError(RunError):
    """A run that came to its end, and was published, without all of its results."""


@dataclass(frozen=True)
class Exhibit:
    title: str
    headings: list[str]
    rows: list[list[Any]]
    notes: Sequence[str] = ()
    in_words: bool = False
    """Whether each row is an amount and some sentences."""


def require_complete(summary: Summary) -> None:
    if summary.status != COMPLETE:
        fix = summary.error if (summary.error or "").startswith(DAMAGED) else "`adequa rerun` finishes it."
        if summary.error == LOST:
            rerun = "unlock it and use" if summary.final else "use"
            fix = f"`adequa verify` names the files. Restore them from a copy, or {rerun} `adequa rerun`."
        raise IncompleteRunError(f"Run {summary.run_id} is incomplete, so it has no verdict. {fix}")


def headline(summary: Summary) -> str:
    study = f" ({summary.name}, at {summary.valuation_date})" if summary.valuation_date else ""
    counts = ", ".join(f"{count:,} {status}" for status, count in summary.scenarios.items() if count)
    words = [
        f"Run {summary.run_id}{study} is {summary.status}.",
        counts and f"Scenarios: {counts}.",
        summary.error,
        f"Marked final by {summary.final['name']}: {summary.final['note']}" if summary.final else None,
        "None is a test of the reserves." if summary.status == COMPLETE and not summary.verdict else None,
    ]
    return " ".join(filter(None, words))


def exhibits(summary: Summary) -> list[Exhibit]:
    """Floats in the rows are money."""
    return [
        shown
        for shown in (
            _failures(summary),
            _verdict(summary),
            _lines(summary),
            rests_on(summary.disclosures),
            _surplus(summary),
        )
        if shown.rows
    ]


def as_markdown(summary: Summary) -> str:
    lines = [_escaped(headline(summary))]
    for exhibit in exhibits(summary):
        rows = [exhibit.headings, *exhibit.rows]
        first, *rest = ("| " + " | ".join(map(_cell, row)) + " |" for row in rows)
        lines += ["", f"### {exhibit.title}", "", first, "|---" * len(exhibit.headings) + "|", *rest]
        lines += [line for note in exhibit.notes for line in ("", _escaped(note))]
    return "\n".join(lines)


def _failures(summary: Summary) -> Exhibit:
    failed = [row for row in summary.unfinished if row["error"] is not None]
    title = "Failed" + (
        f": the first {_MOST_FAILURES} of {len(failed):,}" if len(failed) > _MOST_FAILURES else ""
    )
    rows = [[row["scenario"], row["attempts"], row["error"]] for row in failed[:_MOST_FAILURES]]
    return Exhibit(title, ["Scenario", "Attempts", "Error"], rows)


def _verdict(summary: Summary) -> Exhibit:
    totals = [row for row in summary.verdict if row["segment"] == "total"]
    adequate = all(row["adequate"] for row in totals)
    title = f"Verdict: the reserves are {'adequate' if adequate else 'NOT adequate'} by the study's criteria"
    return _judged(title, "segment", summary.verdict, [row["reason"] for row in totals if row.get("reason")])


def _lines(summary: Summary) -> Exhibit:
    rows = summary.line_verdict if len(summary.line_verdict) > 1 else []
    reasons = [f"The {row['line']} line: {row['reason']}" for row in rows if row["reason"]]
    return _judged("Each line of business alone", "line", rows, reasons)


def _judged(title: str, part: str, verdicts: Rows, reasons: list[str]) -> Exhibit:
    rows = [
        [
            row[part],
            row["adequate"],
            f"{row['scenarios_passed']} of {row['scenarios_tested']}",
            *(row[name] for name in ("deciding_scenario", "margin", "additional_reserve")),
        ]
        for row in verdicts
    ]
    return Exhibit(
        title,
        [part.capitalize(), "Adequate", "Passed", "Deciding", "Margin", "Additional reserve"],
        rows,
        reasons,
    )


def rests_on(disclosures: Rows) -> Exhibit:
    rows = [[row["amount"], f"{DISCLOSURE_TITLES[row['kind']]}. {row['statement']}"] for row in disclosures]
    return Exhibit("What the verdict rests on, largest first", ["Amount", "What"], rows, in_words=True)


def _surplus(summary: Summary) -> Exhibit:
    totals = [
        row for row in summary.required_surplus if row["segment"] == "total" and row["unit"] == "currency"
    ]
    tails = [row for row in totals if row["measure"] in _HEADLINE_MEASURES]
    rows = [
        [row[name] for name in ("scenario_set", "measure", "amount", "standard_error")]
        for row in tails or totals
    ]
    return Exhibit(
        "Required surplus, all segments", ["Scenarios", "Measure", "Amount", "Standard error"], rows
    )


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:,.0f}" if isinstance(value, float) else _escaped(str(value))


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&!#~]", r"\\\g<0>", " ".join(text.split()))
