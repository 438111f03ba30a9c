"""Holds each price against its holding's terms, so that no absurd spread is projected as earned."""

import numpy as np
import pandas as pd
from scipy.special import exprel

from adequa.engine.arrays import Flags, Floats
from adequa.engine.economy import SHORT_TERM
from adequa.engine.errors import InputError
from adequa.engine.market import Valuation
from adequa.tasks.model.holding_gaps import Gaps

DISTRESSED, TOO_DEAR = "price_implies_default", "price_above_terms"
WRITE_DOWN = "write_down"
"""The column of the share of book value that is lost in the first step."""

# Ten points over the rating's yield, or three under the Treasury's.
_DISTRESSED_SPREAD, _DEAR_SPREAD = 0.10, -0.03
# Close to maturity a slight gap in price is a huge spread, and harmless.
_LEAST_DISCOUNT, _LEAST_PREMIUM = 0.02, 0.10
_LEAST_TO_JUDGE_A_FILE = 20


def bullet_price(coupon: Floats, life: Floats, yields: Floats) -> Floats:
    """For 1 of par, at semi-annual yields: 1 + (coupon - yield) * the annuity for its life."""
    force = 2 * np.log1p(yields / 2)
    return np.asarray(1 + (coupon - yields) * life * exprel(-force * life) / exprel(force / 2))


def review_prices(gaps: Gaps, chosen: Flags, life: Floats, valuation: Valuation) -> None:
    """Each `chosen` holding is priced as a bullet of its coupon and life, a floater from the bill rate.

    Of a distressed one, only the share that its price pays for is kept:

        share kept = fair value / (par * price at its rating's yield)
        book value kept = min(book value, max(fair value, share kept * book value))
    """
    par, fair, book, coupon = gaps["par_value"], gaps["fair_value"], gaps.book, gaps["coupon_rate"]
    life, floats = np.where(chosen, life, 0.0), ~gaps.blank("floating_margin")

    def treasury(years: Floats) -> Floats:
        return np.where(floats, valuation.curve.at(SHORT_TERM), valuation.curve.at(years))

    def value(years: Floats, spread: Floats | float) -> Floats:
        return np.asarray(par * bullet_price(coupon, years, treasury(years) + spread))

    usual = valuation.par_yields(gaps.frame["curve"].to_numpy(), life) - valuation.curve.at(life)
    sound = value(life, usual)
    distressed = chosen & (
        fair < np.minimum(value(life, usual + _DISTRESSED_SPREAD), (1 - _LEAST_DISCOUNT) * sound)
    )
    # A pool may last longer than is assumed, and any holding may be repaid at par.
    term = np.where(chosen, np.fmax(gaps["term"], 0.0), 0.0)
    most = np.maximum.reduce([value(life, 0.0), value(term, 0.0)])
    absurd = np.maximum.reduce(
        [value(life, _DEAR_SPREAD), value(term, _DEAR_SPREAD), (1 + _LEAST_PREMIUM) * most]
    )
    dear = chosen & (fair > absurd)
    _refuse_a_misread_file(gaps, chosen, distressed | dear)

    share = np.divide(fair, sound, out=np.ones_like(fair), where=distressed)
    gaps.fill(DISTRESSED, distressed, "par_value", share * par)
    kept = np.maximum(share, np.divide(fair, book, out=np.ones_like(fair), where=distressed & (book > 0)))
    gaps.frame[WRITE_DOWN] = 1 - np.minimum(kept, 1.0)
    gaps.fill(TOO_DEAR, dear, "fair_value", most)


def written_down(holdings: pd.DataFrame) -> float:
    return float((holdings["book_value"] * holdings[WRITE_DOWN]).sum())


def _refuse_a_misread_file(gaps: Gaps, chosen: Flags, absurd: Flags) -> None:
    for file, rows in gaps.frame[chosen].groupby("file").groups.items():
        book, odd = gaps.book[rows], absurd[rows]
        if odd.sum() >= _LEAST_TO_JUDGE_A_FILE and book[odd].sum() > book.sum() / 2:
            raise InputError(
                f"{file}: the fair values of {odd.sum():,} holdings, with {book[odd].sum() / book.sum():.0%} "
                "of the book value, imply default or an absurd spread. Check the units of the fair value, "
                "the par and the coupon, and that the curve is of the valuation date."
            )
