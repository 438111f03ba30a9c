"""Inputs are saved and opened again unchanged, and cheaply."""

import hashlib
import json

import pandas as pd
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.prepared import Inputs
from support.input_files import study_on_files
from support.studies import policy

FRAMES = ("holdings", "policies", "cells", "asset_cells", "findings", "reconciliation", "sources")


@pytest.fixture
def saved(tmp_path):
    inputs = extract_inputs(study_on_files(tmp_path, policies=[policy(smoker=True, state="NY"), policy()]))
    inputs.save(tmp_path / "saved")
    return inputs


def test_saved_inputs_open_unchanged(tmp_path, saved):
    opened = Inputs.load(tmp_path / "saved")
    for name in FRAMES:
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(saved, name))
    assert (opened.curve.yields.tolist(), opened.curve_date) == ([0.04, 0.04], saved.curve_date)
    digests = opened.sources.set_index("source")["sha256"]
    assert digests["policies"] == hashlib.sha256((tmp_path / "policies.csv").read_bytes()).hexdigest()


def test_the_policies_are_not_read_when_only_the_cells_are_used(tmp_path, saved):
    (tmp_path / "saved" / "policies.parquet").write_bytes(b"reading this would fail")
    assert len(Inputs.load(tmp_path / "saved").cells) == len(saved.cells)


def test_inputs_of_a_later_format_or_with_a_file_lost_are_refused(tmp_path, saved):
    index = tmp_path / "saved" / "inputs.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match="later Adequa"):
        Inputs.load(index.parent)
    (index.parent / "cells.parquet").unlink()
    with pytest.raises(InputError, match=r"lack cells\.parquet"):
        Inputs.load(index.parent)


def test_a_study_without_holdings_has_their_columns_and_no_rows(tmp_path, saved):
    none = extract_inputs(study_on_files(tmp_path, {"holdings": None})).holdings
    pd.testing.assert_frame_equal(none, saved.holdings[:0])
