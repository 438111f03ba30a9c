"""Spreads over Treasury par yields."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from adequa.engine.arrays import Floats


@dataclass(frozen=True)
class SpreadCurve:
    """Spreads by term, which grade in a straight line from current to long-term.

        spread(term, t) = current(term) + min(t / grade_years, 1) * (long_term(term) - current(term))

    With no grading period the long-term spread holds as soon as t > 0. Spreads are linear between terms and
    flat outside. They are added to the Treasury yield or, if `multiplied`, they are multiples of it (Tulin
    and Deakins, 1991-92, section I.F).
    """

    terms: tuple[float, ...] = (1.0,)
    current: tuple[float, ...] = (0.0,)
    long_term: tuple[float, ...] = (0.0,)
    grade_years: float = 0.0
    multiplied: bool = False

    def multiple_and_margin(self, terms: ArrayLike, times: ArrayLike) -> tuple[Floats, Floats]:
        """The yield is the Treasury yield times the first, plus the second. Terms and times broadcast."""
        at, years = np.asarray(terms, dtype=float), np.asarray(times, dtype=float)
        graded = np.minimum(years / self.grade_years, 1.0) if self.grade_years else np.sign(years)
        current, long_term = (
            np.interp(at, self.terms, self.current),
            np.interp(at, self.terms, self.long_term),
        )
        spread = current + graded * (long_term - current)
        return (spread, np.zeros_like(spread)) if self.multiplied else (np.ones_like(spread), spread)

    def over(self, treasury: Floats, terms: ArrayLike, times: ArrayLike) -> Floats:
        """The par yields at the terms and times, both in years: Treasury yield * multiple + margin."""
        multiple, margin = self.multiple_and_margin(terms, times)
        return treasury * multiple + margin


TREASURY = SpreadCurve()
