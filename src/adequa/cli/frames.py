"""Prints a frame of money and rates, with headings made from its columns' names."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from adequa.cli.output import print_table

if TYPE_CHECKING:
    import pandas as pd

_CAPITALS = {"imr": "IMR", "avr": "AVR", "pv": "PV"}
_CENTS_BELOW = 100_000


def print_frame(frame: "pd.DataFrame", title: str, formats: Mapping[str, str] | None = None) -> None:
    """Money shows cents only if every amount in the table is small. `formats` are by column name."""
    numbers = [name for name in frame.columns if frame[name].dtype.kind == "f"]
    rates = [name for name in numbers if name.endswith("_rate") or name.startswith("treasury_")]
    largest = max((frame[name].abs().max() for name in numbers if frame[name].notna().any()), default=0.0)
    chosen = dict.fromkeys(numbers, "z,.2f" if largest < _CENTS_BELOW else "z,.0f")
    chosen |= dict.fromkeys(rates, "z.3%") | dict(formats or {})
    headings = {name: _heading(name) for name in frame.columns}
    styles = {headings[name]: style for name, style in chosen.items() if name in headings}
    print_table(list(headings.values()), frame.itertuples(index=False), title, styles)


def _heading(column: str) -> str:
    words = " ".join(_CAPITALS.get(word, word) for word in column.split("_"))
    return words[0].upper() + words[1:]
