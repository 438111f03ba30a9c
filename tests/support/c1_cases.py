"""C-1 cases for tests."""

from importlib.resources import files
from pathlib import Path

from adequa.tasks.methods.c1.case import C1Case
from adequa.tasks.methods.c1.reserve import measure_c1
from adequa.tasks.study.reading import check_keys

EXAMPLES = Path(str(files("adequa.data") / "cases" / "sega"))
SETTINGS = {"risk_free_rate": 0.10, "confidence": 0.95, "trials": 4000, "correlation": 0}


def measure(**keys):
    """The result of a case on Sega's basis."""
    return measure_c1(check_keys(C1Case, SETTINGS | keys, "The case", Path.cwd()))


def last_row(**keys):
    """The total, or the only position, at the highest level and correlation."""
    return measure(**keys)["requirements"][-1]
