"""Kernels do not check their indices, so each is run once in the mode that does."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def checked_run():
    # The least optimisation at which Numba will keep the compiled kernels for the next run.
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "support.checked_kernels"],
        cwd=Path(__file__).parents[1],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_every_kernel_runs_within_its_bounds(checked_run):
    called = checked_run["called"]
    assert "adequa.engine.company.trading.settle" in called
    assert [name for name in called if not called[name]] == []


def test_an_index_out_of_range_is_caught(checked_run):
    assert checked_run["caught"] == {
        "nothing wrong": False,
        "a row written past the end": True,
        "a row read past the end": True,
        "a negative row": True,
        "a pack past the end": True,
        "an array read past the end": True,
    }
