import pytest

from support.analysed_runs import run_of


@pytest.fixture(scope="session")
def company(tmp_path_factory):
    """A complete run of two segments, with names that would do harm if they were not kept as text."""
    return run_of(tmp_path_factory.mktemp("company"), "scenarios.stochastic.count=32")
