"""VM-20's benchmark spreads, as they are shipped. data/reference/README.md gives their source."""

from datetime import date
from functools import cache

from adequa.tasks.inputs.credit_tables import reference_rows

CURRENT_DATE, LONG_TERM_DATE = date(2026, 7, 31), date(2026, 6, 30)
_CHECKING = "model-transcribed and not checked against the NAIC's workbook"
CURRENT_SOURCE = f"VM-20 Tables F and G of {CURRENT_DATE}, {_CHECKING}"
LONG_TERM_SOURCE = f"VM-20 Tables H and I of {LONG_TERM_DATE}, {_CHECKING}"

ByName = dict[str, dict[str, float]]


def current_spreads() -> ByName:
    """Tables F and G, by designation and by weighted average life in years."""
    return _by_term("spreads_current.csv", "designation")


def long_term_spreads() -> ByName:
    """Tables H and I, likewise."""
    return _by_term("spreads_long_term.csv", "designation")


def swap_spreads() -> ByName:
    """Table J: `current` and `long_term`, by years to maturity."""
    return _by_term("swap_spreads.csv", "basis")


@cache
def _by_term(name: str, label: str) -> ByName:
    return {
        row[label]: {term: float(value) for term, value in row.items() if term != label}
        for row in reference_rows(name)
    }
