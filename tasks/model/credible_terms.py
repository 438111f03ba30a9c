"""Which of a holding's stated terms are believed. A study and `adequa c1` judge them alike."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats

LONGEST_TERM_YEARS = 100
HIGHEST_COUPON = 0.25
HIGHEST_YIELD = 0.15
_LEAST_YIELD = 0.01
_SETTLING = pd.Timedelta(days=31)


def maturity_repairs(
    maturity: "pd.Series[pd.Timestamp]", today: date, unknown_term: int
) -> dict[str, tuple[Flags, pd.Timestamp, int]]:
    """By rule: the maturities that cannot stand, the date that replaces them, and its whole years."""
    now = pd.Timestamp(today)
    later, latest = (now + pd.DateOffset(years=years) for years in (unknown_term, LONGEST_TERM_YEARS))
    long_past = np.asarray(maturity <= now - _SETTLING)
    return {
        "just_matured": (np.asarray(maturity <= now) & ~long_past, now + pd.Timedelta(days=1), 0),
        "past_maturity": (long_past, later, unknown_term),
        "no_maturity": (np.asarray(maturity.isna()), later, unknown_term),
        "far_maturity": (np.asarray(maturity > latest), latest, LONGEST_TERM_YEARS),
    }


def is_credible_yield(effective_rate: Floats) -> Flags:
    return (effective_rate > 0) & (effective_rate <= HIGHEST_YIELD)


def is_usable_coupon(
    coupon: Floats, effective_rate: Floats, book: Floats, par: Floats, term: Floats, fair: Floats
) -> Flags:
    """A zero-coupon bond would stand well below par. One that does not has a coupon that the file lacks.

    Well below is at half its effective rate or, with none, at half a percent in book and fair value alike.
    """
    reported = is_credible_yield(effective_rate)
    well_below = par * (1 + np.where(reported, effective_rate, _LEAST_YIELD) / 2) ** -term
    unexplained = (coupon == 0) & (np.where(reported, book, np.fmin(book, fair)) > well_below) & (term > 1)
    return np.asarray((coupon >= 0) & (coupon <= HIGHEST_COUPON) & ~unexplained)
