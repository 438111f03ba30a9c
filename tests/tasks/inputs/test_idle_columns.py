"""A study keeps its own use of headings that are also those of features which it does not have."""

import pytest

from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.group.cells import group_inputs
from support.input_files import study_on_files
from support.studies import policy

HEADINGS = ["GLWB_BASE", "OPT_BUDGET", "Cap Rate", "MGSV", "Participation", "Refund Type", "Reset Margin"]
RIDER = {"payout_ages": [60], "payout_rates": [0.05], "start_ages": [60]}
WITH_RIDER = {"plans.P.rider": RIDER, "plans.P.reserve": "carvm", "plans.P.valuation_rate": 0.04}


def read(folder, heading, values, keys=None):
    rows = [policy(policy_id=f"A{n}", **{heading: value}) for n, value in enumerate(values)]
    study = study_on_files(folder, keys, policies=rows)
    return study, extract_inputs(study)


def severities(inputs, heading):
    return set(inputs.findings["severity"][inputs.findings["column"] == heading])


@pytest.mark.parametrize("heading", [*HEADINGS, "NLG Value"])
def test_a_heading_that_no_plan_reads_keeps_its_text_and_stops_nothing(tmp_path, heading):
    values = ["tier a", "tier b"] * 3
    study, inputs = read(tmp_path, heading, values, {"grouping.by": [heading], "grouping.cells": 2})
    assert inputs.policies[heading].tolist() == values
    assert severities(inputs, heading) == {"warning"}
    grouped = group_inputs(study, inputs).policies
    assert grouped.groupby("cell_id")[heading].nunique().tolist() == [1, 1]


def test_a_standard_name_in_capitals_still_keeps_cells_apart(tmp_path):
    keys = {"grouping.by": ["RIDER_FEE"], "grouping.cells": 2}
    study, inputs = read(tmp_path, "RIDER_FEE", [0.01, 0.012] * 3, keys)
    assert group_inputs(study, inputs).policies.groupby("cell_id")["rider_fee"].nunique().tolist() == [1, 1]


def test_the_same_fault_is_an_error_once_a_plan_reads_the_column(tmp_path):
    assert "error" in severities(read(tmp_path, "GLWB_BASE", ["tier a", 5], WITH_RIDER)[1], "GLWB_BASE")
