"""Amounts and names as they are written in a sentence."""

import math
from collections.abc import Sequence

DISCLOSURE_TITLES = {
    "unexplained_reserves": "Unexplained reserves",
    "guesses": "Guesses about holdings",
    "borrowing": "Borrowing",
    "negative_imr": "Negative IMR",
    "line_offset": "Offsets between lines",
    "reinsurance": "Reinsurers",
    "horizon": "The horizon",
}


def dollars(amount: float) -> str:
    """To three figures from a million up, and to the dollar below that."""
    size, sign = abs(amount), "\N{MINUS SIGN}" if amount < 0 else ""
    rounded = float(f"{size:.3g}")
    for unit, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if rounded >= unit:
            places = max(2 - math.floor(math.log10(rounded / unit)), 0)
            return f"{sign}${rounded / unit:,.{places}f}\N{NO-BREAK SPACE}{name}"
    return "$0" if size < 0.005 else f"{sign}${size:,.2f}" if size < 100 else f"{sign}${size:,.0f}"


def of_reserves(amount: float, reserve: float, name: str = "reserves") -> str:
    """Such as ", 1.2% of reserves", or nothing where there are none."""
    if reserve <= 0 or not amount:
        return ""
    part = abs(amount) / reserve
    return f", {part:.1%} of {name}" if part >= 0.001 else f", under 0.1% of {name}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8, joint: str = "and") -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return f" {joint} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def spelt(name: str) -> str:
    """One of the product's own names, such as real_estate. A user's name is shown as it is."""
    return name.replace("_", " ").capitalize()


def measure_name(measure: str) -> str:
    kind, _, level = measure.partition("_")
    names = {"cte": f"CTE {level}", "percentile": f"Percentile {level}", "phase": "C-3 Phase I (indicative)"}
    return names.get(kind) or spelt(measure)


def risks_of(name: str) -> str:
    """What varies in a stochastic set."""
    risks = {"joint": "rates and defaults", "c3": "interest rates", "c1": "defaults"}
    return risks.get(name) or f"defaults in {name.removeprefix('c1.')}"


def set_name(name: str) -> str:
    names = {
        "c3": "C-3: interest rates",
        "c1": "C-1: defaults",
        "joint": "Both together",
        "interaction": "Interaction",
    }
    return names.get(name) or f"C-1: {name.removeprefix('c1.')}"
