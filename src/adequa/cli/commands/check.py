"""adequa check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adequa.cli.options import AsJson, Settings
from adequa.cli.output import print_json, print_statements, print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from adequa.tasks.inputs.prepared import Inputs

_MOST_PLANS = 20


def check(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    settings: Settings = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="Also project the policies one by one beside the cells.")
    ] = False,
    findings_file: Annotated[
        Path | None, typer.Option("--findings", metavar="FILE", help="Write every finding to a new CSV file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Read, validate, group and reconcile a study's inputs, and show what a verdict would rest on."""
    from adequa.engine.errors import InputError
    from adequa.tasks.inputs.assumptions.opening import open_study
    from adequa.tasks.inputs.findings import describe, stop_on_errors
    from adequa.tasks.inputs.gathering import extract_inputs
    from adequa.tasks.inputs.group.cells import group_inputs
    from adequa.tasks.inputs.validate.checks import review_inputs
    from adequa.tasks.inputs.validate.privacy import stored_columns
    from adequa.tasks.inputs.validate.unread_columns import unread_by_plan
    from adequa.tasks.output.spreadsheets import write_csv
    from adequa.tasks.projection.preview import preview
    from adequa.tasks.projection.projector import Projector
    from adequa.tasks.scenarios.catalogue import list_scenarios
    from adequa.tasks.study.reading import parse_settings

    if findings_file and findings_file.exists():
        raise InputError(f"{findings_file} exists. Give --findings the name of a new file.")
    study = open_study(study_file, parse_settings(settings or []))
    inputs = review_inputs(study, extract_inputs(study))
    found = inputs.findings
    if findings_file:
        write_csv(findings_file, found)
    is_error = found["severity"] == "error"
    if not as_json and not is_error.all():
        say(describe(found[~is_error]) + "\n")
    document: dict[str, Any] = {"passed": not is_error.any(), "findings": found}
    document |= {"policy_columns": stored_columns(found), "unread_by_plan": unread_by_plan(found)}
    if as_json and is_error.any():
        print_json(document | {"reconciliation": inputs.reconciliation})
    stop_on_errors(found)

    inputs = group_inputs(study, inputs)
    # Some faults, such as a segment with no policies, show only when the model is put together.
    projector = Projector(study, inputs)
    document["rules"], scenarios = projector.model().rules.summary(), list_scenarios(study, inputs.curve)
    document |= (
        _summary(inputs) | {"scenarios": len(scenarios)} | _of_model(found, preview(projector, scenarios))
    )
    if fit:
        from adequa.tasks.projection.grouping_fit import fit_report

        document["fit"] = fit_report(study, inputs)
    if as_json:
        print_json(document)
    else:
        _print_summary(document)


def _of_model(findings: "pd.DataFrame", tables: "dict[str, pd.DataFrame]") -> dict[str, Any]:
    """Its `warnings` are the rows that a run of the same study has in the view of that name."""
    import pandas as pd

    stages = {"inputs": findings, "model": tables["model_findings"], "results": tables.get("result_findings")}
    found = pd.concat([rows.assign(stage=stage) for stage, rows in stages.items() if rows is not None])
    return {
        "warnings": found[found["severity"] == "warning"].drop(columns="severity"),
        "plan_reserves": tables["plan_reserves"].sort_values(
            "unexplained_reserve", ascending=False, kind="stable"
        ),
        "first_year_holdings": tables["first_year_holdings"],
        "guess_verdict": tables.get("guess_verdict", pd.DataFrame()),
        "treaty_reserves": tables["treaty_reserves"],
        "new_york_rules": tables["new_york_rules"],
        "disclosures": tables.get("disclosures", pd.DataFrame()),
    }


def _summary(inputs: "Inputs") -> dict[str, Any]:
    sizes = {name: len(getattr(inputs, name)) for name in ("holdings", "asset_cells", "policies", "cells")}
    return {"reconciliation": inputs.reconciliation, "curve_date": inputs.curve_date, **sizes}


def _print_model(document: dict[str, Any]) -> None:
    from adequa.tasks.storage.overview import rests_on

    if len(treaties := document["treaty_reserves"]):
        headings = ["Treaty", "Segment", "Form", "Side", "Policies", "Reserve", "Face amount under YRT"]
        covered = treaties.drop(columns=["reinsurer", "share"]).itertuples(index=False)
        print_table(headings, covered, "Treaties: the reinsurer's share", dict.fromkeys(headings, ",.0f"))
    plans = document["plan_reserves"]
    unexplained = plans[plans["unexplained_reserve"] >= 0.5]
    if len(unexplained):
        headings = ["Plan", "Segment", "In the extract", "Computed", "Not explained, after reinsurance"]
        lines = unexplained[["plan", "segment", "extract_reserve", "computed_reserve", "unexplained_reserve"]]
        title = "Reserves that the model cannot explain"
        title += f": the largest {_MOST_PLANS} of {len(lines):,}" * (len(lines) > _MOST_PLANS)
        print_table(
            headings, lines[:_MOST_PLANS].itertuples(index=False), title, dict.fromkeys(headings, ",.0f")
        )
    if len(year := document["first_year_holdings"].dropna(axis="columns", how="all")):
        headings = ["Class", *(name.replace("_", " ").capitalize() for name in year.columns[1:])]
        title = "The holdings' first year, as projected and as their files imply"
        print_table(headings, year.itertuples(index=False), title, dict.fromkeys(headings, ",.0f"))
    if len(later := document["warnings"].query("stage != 'inputs'")):
        lines = [
            (row.amount, f"{row.message} {row.fix}")
            for row in later.sort_values("amount", key=abs, ascending=False).itertuples()
        ]
        print_statements("Warnings on the model and its results", lines)
    if (exhibit := rests_on(document["disclosures"].to_dict("records"))).rows:
        print_statements(exhibit.title, exhibit.rows)


def _print_summary(document: dict[str, Any]) -> None:
    headings = ["Source", "Measure", "In the files", "Modelled", "Set aside", "Control"]
    lines = document["reconciliation"].itertuples(index=False)
    print_table(headings, lines, "Reconciliation", dict.fromkeys(headings, ",.2f"))
    if len(rules := document["rules"]):
        lines = rules[["source", "treatment", "cells", "amount"]].itertuples(index=False)
        print_table(
            ["Source", "Rule", "Cells", "Amount"], lines, "Rules that the model applies", {"Amount": ",.0f"}
        )
    if "fit" in document:
        fit = document["fit"]
        headings = ["Rates", "Segment", "Policy by policy", "Cells", "Difference", "Of reserve"]
        lines = fit[fit["measure"] == "pv_ending_surplus"].drop(columns=["scenario", "measure"])
        formats = dict.fromkeys(headings, ",.0f") | {"Of reserve": ".3%"}
        print_table(headings, lines.itertuples(index=False), "Fit: present value of ending surplus", formats)
    _print_model(document)
    warnings = len(document["warnings"])
    say(
        "{policies:,} policies in {cells:,} cells, {holdings:,} holdings in {asset_cells:,} cells, "
        "the curve of {curve_date}, and {scenarios:,} scenarios to run.".format(**document)
    )
    say(f"The inputs pass, with {warnings:,} warning{'' if warnings == 1 else 's'}.")


COMMANDS = {"check": check}
