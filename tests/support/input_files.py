"""Studies whose holdings and policies are written to real files, then read and validated."""

import pandas as pd

from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.validate.checks import review_inputs
from adequa.tasks.study.reading import check_keys, with_overrides
from adequa.tasks.study.study import Study
from support.studies import BARE, FLAT, bond, policy


def study_on_files(folder, keys=None, holdings=None, policies=None):
    """Row n of either list is line n + 2 of its file. Rates are decimals."""
    pd.DataFrame(holdings or [bond()]).to_csv(folder / "holdings.csv", index=False)
    rows = [{"policy_id": f"P{place}"} | row for place, row in enumerate(policies or [policy()])]
    pd.DataFrame(rows).to_csv(folder / "policies.csv", index=False)
    units = {f"{source}.units.rates": "decimal" for source in ("holdings", "policies")}
    all_keys = with_overrides(BARE | {"curve": {"rates": FLAT}}, units | (keys or {}))
    return check_keys(Study, all_keys, "The study", folder)


def reviewed(folder, keys=None, holdings=None, policies=None):
    study = study_on_files(folder, keys, holdings, policies)
    return review_inputs(study, extract_inputs(study))


def faults(inputs, source):
    """(line, rule, severity) of each warning and error on a line."""
    found = inputs.findings.query("source == @source and severity != 'note'").dropna(subset="line")
    return set(zip(found["line"], found["rule"], found["severity"], strict=True))


def reconciled(inputs, source, measure):
    line = inputs.reconciliation.set_index(["source", "measure"]).loc[source, measure]
    return line["file_total"], line["modelled_total"], line["set_aside_total"]
