"""How a breaking point is put into words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

NOT_TESTED = "not_tested"
STRESS_LABELS = {
    "pop_up": "Pop-up",
    "pop_down": "Pop-down",
    "lapse_multiple": "Higher lapses",
    "low_lapse_multiple": "Lower lapses",
    "default_multiple": "Higher defaults",
}
METHOD = (
    "A pop moves today's curve at once and for good, with no yield below zero. A multiple applies in every "
    "scenario tested, and is judged by the study's criteria: the scenario shown is the one that decides."
)


def size_text(stress: str, size: float) -> str:
    return f"{size * 10_000:+,.0f} bp" if stress.startswith("pop") else f"{size:.2f} times"


def point_text(row: Mapping[Any, Any]) -> str:
    """A row of breaking_points as a phrase, such as "+412 bp" or "none up to 5.00 times"."""
    stress, outcome = row["stress"], row["outcome"]
    if outcome == NOT_TESTED:
        return "not tested: outside cash flows have no rows for it"
    if outcome == "none_in_range":
        way = "down" if stress in ("pop_down", "low_lapse_multiple") else "up"
        return f"none {way} to {size_text(stress, row['searched_to'])}"
    text = size_text(stress, row["breaking_point"]) if outcome == "found" else "already fails"
    if row["jumps"]:
        text += ", where the margin jumps"
    if pd.notna(row["passes_again_at"]):
        text += f"; passes {'again ' * (outcome == 'found')}at {size_text(stress, row['passes_again_at'])}"
    return text
