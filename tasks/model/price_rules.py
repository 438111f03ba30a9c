"""Holds each price against its holding's terms, so that no absurd spread is projected as earned."""

import numpy as np
import pandas as pd
from scipy.special import exprel

from adequa.engine.arrays import Flags, Floats
from adequa.engine.economy import SHORT_TERM
from adequa.engine.errors import InputError
from adequa.engine.market import Valuation
from adequa.tasks.model.holding_gaps import Gaps

DISTRESSED, TOO_DEAR, LONGER = "price_implies_default", "price_above_terms", "life_from_price"
WRITE_DOWN = "write_down"
"""The column of the share of book value that is lost in the first step."""

# Ten points over the rating's yield, or three under the Treasury's.
_DISTRESSED_SPREAD, DEAR_SPREAD = 0.10, -0.03
WIDE_SPREAD, _CREDIBLE_SPREAD = 0.05, 0.03
_SHARE_OF_TERM, _LONGEST_LIFE, _LIVES_TRIED = 0.8, 15.0, 30
# Close to maturity a slight gap in price is a huge spread, and harmless.
_LEAST_DISCOUNT, _LEAST_PREMIUM = 0.02, 0.10
_LEAST_TO_JUDGE_A_FILE = 20


def bullet_price(coupon: Floats, life: Floats, yields: Floats) -> Floats:
    """For 1 of par, at semi-annual yields: 1 + (coupon - yield) * the annuity for its life."""
    force = 2 * np.log1p(yields / 2)
    return np.asarray(1 + (coupon - yields) * life * exprel(-force * life) / exprel(force / 2))


def _value(gaps: Gaps, valuation: Valuation, life: Floats, spread: float, rated: bool = True) -> Floats:
    """As a bullet, at a spread over its rating's yield or the Treasury's. A floater's start from bills."""
    treasury = valuation.curve.at(life)
    usual = valuation.par_yields(gaps.frame["curve"].to_numpy(), life) - treasury if rated else 0.0
    base = np.where(gaps.blank("floating_margin"), treasury, valuation.curve.at(SHORT_TERM))
    return np.asarray(gaps["par_value"] * bullet_price(gaps["coupon_rate"], life, base + usual + spread))


def lengthen_lives(gaps: Gaps, life: Floats, valuation: Valuation) -> bool:
    """Where a life is only assumed, a deep discount more likely means a longer life than a default.

    The new life is the shortest at which the price is within 3 points of the rating's yield, up to four
    fifths of the term or 15 years. Returns whether any is changed.
    """
    assumed = gaps.of_class("structured") & ~(gaps["stated_life"] > 0) & gaps.blank("expected_maturity_date")
    life, fair = np.where(assumed, life, 0.0), gaps["fair_value"]
    longest = np.where(assumed, np.minimum(_SHARE_OF_TERM * gaps["term"], _LONGEST_LIFE), 0.0)
    cheap = assumed & (longest > life) & (fair < _value(gaps, valuation, life, WIDE_SPREAD))
    cheap &= fair < (1 - _LEAST_DISCOUNT) * _value(gaps, valuation, life, 0.0)
    if not cheap.any():
        return False
    implied = longest
    for share in np.linspace(1, 0, _LIVES_TRIED, endpoint=False):
        tried = life + share * np.fmax(longest - life, 0.0)
        implied = np.where(fair >= _value(gaps, valuation, tried, _CREDIBLE_SPREAD), tried, implied)
    gaps.fill(LONGER, cheap, "average_life", implied)
    gaps.put(cheap, "stated_life", implied)
    return True


def review_prices(gaps: Gaps, chosen: Flags, life: Floats, valuation: Valuation) -> None:
    """Of a distressed holding among those `chosen`, only the share that its price pays for is kept.

    share kept = fair value / (par * price at its rating's yield)
    book value kept = min(book value, max(fair value, share kept * book value))
    """
    par, fair, book, life = gaps["par_value"], gaps["fair_value"], gaps.book, np.where(chosen, life, 0.0)
    sound, stressed = (_value(gaps, valuation, life, spread) for spread in (0.0, _DISTRESSED_SPREAD))
    distressed = chosen & (fair < np.minimum(stressed, (1 - _LEAST_DISCOUNT) * sound))
    # A pool may last to its maturity, or be repaid at once.
    term, is_pool = np.where(chosen, np.fmax(gaps["term"], 0.0), 0.0), gaps.of_class("structured", "mortgage")
    most, absurd = (
        np.maximum.reduce(
            [par * is_pool, *(_value(gaps, valuation, years, spread, False) for years in (life, term))]
        )
        for spread in (0.0, DEAR_SPREAD)
    )
    dear = chosen & (fair > np.maximum(absurd, (1 + _LEAST_PREMIUM) * most))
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
