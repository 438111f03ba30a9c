"""The study's spreads, as one curve for each rating that it lists."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from adequa.engine.arrays import Ints
from adequa.engine.prescribed_credit import GRADING_YEARS, SteppedSpreadCurve
from adequa.engine.ratings import DESIGNATIONS, notch
from adequa.engine.spreads import TREASURY, SpreadCurve
from adequa.tasks.inputs.extract.rating_table import read_rating_table
from adequa.tasks.inputs.spread_tables import current_spreads, long_term_spreads, swap_spreads
from adequa.tasks.study.assets import Spreads

ByTerm = dict[float, float]


def by_notch(table: Mapping[str, float | Mapping[str, float]] | Path) -> list[ByTerm | None]:
    """For each notch, the figures by term of the nearest rating listed, or the worse of two equally near.

    Exempt has None unless it is listed.
    """
    if isinstance(table, Path):
        rows = read_rating_table(table).groupby("designation")
        listed = {
            notch(str(rating)): dict(zip(group["years"], group["value"], strict=True))
            for rating, group in rows
        }
    else:
        listed = {
            notch(rating): {float(term): v for term, v in values.items()}
            if isinstance(values, Mapping)
            else {1.0: values}
            for rating, values in table.items()
        }
    rated = [place for place in listed if place > 0] or [0]
    nearest = [
        min(rated, key=lambda other: (abs(other - place), -other)) for place in range(1, len(DESIGNATIONS))
    ]
    return [listed.get(0), *(listed[place] for place in nearest)]


def at_terms(figures: ByTerm, terms: Iterable[float]) -> tuple[float, ...]:
    stated = sorted(figures)
    return tuple(np.interp(list(terms), stated, [figures[term] for term in stated]).tolist())


class SpreadCurves:
    """Numbers the curves that assets are priced on. Curve 0 is Treasury's own."""

    def __init__(self, section: Spreads, multiplier: float = 1.0, own_spreads: Iterable[float] = ()):
        self._multiplier = multiplier
        self._is_prescribed = section.current is None and section.long_term is None
        current = by_notch(section.current or current_spreads())
        later = long_term_spreads() if self._is_prescribed else section.long_term
        long_term = current if later is None else by_notch(later)
        self.by_notch = [self._curve(section, *figures) for figures in zip(current, long_term, strict=True)]
        swaps = _swap_curve() if section.swaps == "vm20" else TREASURY
        self.curves = tuple(dict.fromkeys([TREASURY, *self.by_notch, *map(self._flat, own_spreads), swaps]))
        self.of_swaps = self.curves.index(swaps)

    def of_notches(self, notches: Ints) -> Ints:
        return np.array([self.curves.index(curve) for curve in self.by_notch])[notches]

    def of_offer(self, rating: str, own_spread: float | None) -> int:
        return self.curves.index(
            self.by_notch[notch(rating)] if own_spread is None else self._flat(own_spread)
        )

    def _flat(self, spread: float) -> SpreadCurve:
        return SpreadCurve((1.0,), (spread * self._multiplier,), (spread * self._multiplier,))

    def _curve(self, section: Spreads, current: ByTerm | None, long_term: ByTerm | None) -> SpreadCurve:
        if current is None and long_term is None:
            return TREASURY
        multiplied = section.basis == "multiplied"
        current = current or {1.0: float(multiplied)}
        long_term = long_term or current
        terms = tuple(sorted({*current, *long_term}))
        now, later = (
            tuple(multiplied + (value - multiplied) * self._multiplier for value in at_terms(figures, terms))
            for figures in (current, long_term)
        )
        if self._is_prescribed:
            return SteppedSpreadCurve(terms, now, later, GRADING_YEARS)
        return SpreadCurve(terms, now, later, section.grade_years, multiplied)


def _swap_curve() -> SpreadCurve:
    """Swap spreads are no reward for credit, so the multiplier on spreads leaves them alone."""
    current, long_term = (swap_spreads()[basis] for basis in ("current", "long_term"))
    terms = tuple(map(float, current))
    return SteppedSpreadCurve(terms, tuple(current.values()), tuple(long_term.values()), GRADING_YEARS)
