"""The closing sections: what is left to the actuary, and what identifies the run."""

import json

from adequa.tasks.report.exhibits import Section, Table, count, prose, text
from adequa.tasks.report.reported_run import ReportedRun

_SUMMARY = (
    (
        "Whether the opinion is unqualified",
        "The verdict by the study's criteria",
        "The opinion, and whether the scenarios and criteria are moderately adverse",
    ),
    (
        "Scenarios, sensitivities and results",
        "Results by scenario and segment; Sensitivities",
        "Whether to hold the additional reserve, and what remains at the horizon",
    ),
    (
        "Material changes in assumptions",
        "The command adequa compare, against last year's run",
        "Which changes are material, and why they were made",
    ),
    ("Lines tested last year but not now", "Reserves tested", "The blocks left out, and why"),
    ("Interim results of concern", "Interim surplus", "Their significance"),
    (
        "How reinsurance was reflected",
        "Reserves tested",
        "Treaties other than quota shares, and collectability",
    ),
    (
        "Whether all options were considered",
        "The dynamic lapse grid; What was approximated",
        "Options and equity-like features that the model lacks",
    ),
)


def left_to_the_actuary() -> Section:
    items, here, left = zip(*_SUMMARY, strict=True)
    columns = [
        prose("Item", items),
        prose("What the run provides", here),
        prose("What the actuary adds", left),
    ]
    lead = (
        "VM-30 asks for a memorandum and a summary of issues, and sets no scenarios and no pass mark. The "
        "exhibits above are evidence for both. The judgements, the reliances and the signature are the "
        "actuary's."
    )
    return Section(
        "actuary", "Left to the actuary", [lead, Table("The issues summary", "Issues summary", columns)]
    )


def run_record(run: ReportedRun) -> Section:
    record, sources = run.record, run.table("sources")
    facts = {
        "Run": record["run_id"],
        "Status": record["status"],
        "Started": f"{record['started_at']:%Y-%m-%d %H:%M} UTC",
        "Scenarios with results": f"{record['complete_count']:,} of {record['scenario_count']:,}",
        **{
            name.capitalize(): "; ".join(f"{key} {value}" for key, value in json.loads(record[name]).items())
            for name in ("seeds", "versions")
        },
        "Digest of the code": record["code_hash"],
    }
    files = [
        prose("Input", sources["source"]),
        prose("Read from", sources["path"]),
        count("Bytes", sources["bytes"]),
        prose("SHA-256", sources["sha256"]),
    ]
    return Section(
        "record",
        "Record of the run",
        [
            Table("The run", "Run", [text("Item", facts), prose("Value", facts.values())]),
            Table("The files that it read", "Sources", files),
        ],
    )
