"""Mereu's generator of inflation, the 10-year rate and the 3-month rate, with Christiansen's bounds.

Steps are yearly and rates are decimals. Tested against Table 4B of the paper and its two printed tracks.
"""

import math
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.errors import InputError

SHOCKS = 3
SHORT_TERM, LONG_TERM = 0.25, 10.0


class MereuParameters(NamedTuple):
    """A trend is the share of the gap to a goal that closes in a year. A drift is a yearly deviation."""

    starting_inflation: float
    minimum_inflation: float
    maximum_inflation: float
    inflation_drift: float
    long_goal: float
    long_trend: float
    long_drift: float
    ratio_goal: float
    ratio_trend: float
    ratio_drift: float
    minimum_ratio: float
    maximum_ratio: float
    minimum_rate: float = -math.inf
    maximum_rate: float = math.inf
    short_weight: float = 0.0


class Tracks(NamedTuple):
    """Each is [track, year], from year 0."""

    inflation: Floats
    long: Floats
    short: Floats


def mereu_tracks(model: MereuParameters, short: float, long: float, shocks: Floats) -> Tracks:
    """Tracks from independent normal shocks z [track, year - 1, 3], by Appendix 5 of the paper.

        inflation' = inflation + inflation_drift * z1
        long'      = B + long_trend * (long_goal + inflation' - B),   B = long * exp(long_drift * z2)
        ratio'     = C + ratio_trend * (ratio_goal - C),              C = short / long * exp(ratio_drift * z3)
        short'     = ratio' * long'

    A prime marks the new year. Each is held within its bounds before it is used. The bounds on rates and the
    least ratio are from Christiansen's discussion.
    """
    _check_start(model, short, long)
    tracks = Tracks(*np.empty((3, shocks.shape[0], shocks.shape[1] + 1)))
    inflation, longs, shorts = tracks
    inflation[:, 0], longs[:, 0], shorts[:, 0] = model.starting_inflation, long, short
    for year in range(1, longs.shape[1]):
        inflation_shock, long_shock, ratio_shock = shocks[:, year - 1].T
        drifted = inflation[:, year - 1] + model.inflation_drift * inflation_shock
        inflation[:, year] = np.clip(drifted, model.minimum_inflation, model.maximum_inflation)

        drifted = longs[:, year - 1] * np.exp(model.long_drift * long_shock)
        trended = drifted + model.long_trend * (model.long_goal + inflation[:, year] - drifted)
        # A bound acts at each step, so that a rate leaves it as soon as the shocks turn.
        longs[:, year] = np.clip(trended, model.minimum_rate, model.maximum_rate)

        drifted = shorts[:, year - 1] / longs[:, year - 1] * np.exp(model.ratio_drift * ratio_shock)
        trended = drifted + model.ratio_trend * (model.ratio_goal - drifted)
        ratio = np.clip(trended, model.minimum_ratio, model.maximum_ratio)
        shorts[:, year] = np.clip(ratio * longs[:, year], model.minimum_rate, model.maximum_rate)
    return tracks


def lowest_first(tracks: Tracks) -> Ints:
    """The places of the tracks, ranked by the sum of their long and short rates."""
    return np.argsort((tracks.long + tracks.short).sum(axis=1), kind="stable")


def cubic_curves(short: Floats, long: Floats, terms: Floats) -> Floats:
    """Rates [..., term] on the cubic of Appendix 5, which is flat outside 3 months to 10 years.

    In percent, at the term x, with D = long - short:

        rate = short + (x - 0.25) * D / 9.75 + (x - 0.25) * (x - 10) * (a * x + b)
        a    = 0.002501 + 0.003611 * (D - 1.1606),   b = -(0.021536 + 0.03563 * (D - 1.1606))

    The paper leaves out the divisor 9.75, without which the curve misses the long rate.
    """
    # The paper's coefficients are for rates in percent.
    slope = 100 * (long - short)[..., None]
    a = 0.002501 + 0.003611 * (slope - 1.1606)
    b = -(0.021536 + 0.03563 * (slope - 1.1606))
    term = np.clip(terms, SHORT_TERM, LONG_TERM)
    rise = (term - SHORT_TERM) * (slope / (LONG_TERM - SHORT_TERM) + (term - LONG_TERM) * (a * term + b))
    return np.asarray(short[..., None] + rise / 100)


def track_curves(model: MereuParameters, short: Floats, long: Floats, terms: Floats) -> Floats:
    """The cubic, carried on to 20 years as Christiansen proposes, and kept within the model's bounds.

    The 10-year rate is taken to be w * the 1-year + (1 - w) * the 20-year rate, with w = `short_weight`. So

        20-year rate = 10-year + (10-year - 1-year) * w / (1 - w)

    Rates are linear from 10 to 20 years, and flat after that.
    """
    one_year = cubic_curves(short, long, np.ones(1))
    rise = (long[..., None] - one_year) * model.short_weight / (1 - model.short_weight)
    curves = cubic_curves(short, long, terms) + rise * np.clip((terms - LONG_TERM) / 10, 0, 1)
    return np.asarray(np.clip(curves, model.minimum_rate, model.maximum_rate))


def _check_start(model: MereuParameters, short: float, long: float) -> None:
    start = f"the 3-month and 10-year rates start at {short:.2%} and {long:.2%}"
    if short < 0 or long <= 0:
        raise InputError(f"Mereu's generator needs rates above zero, but {start}. Use another generator.")
    if min(short, long) < model.minimum_rate or max(short, long) > model.maximum_rate:
        raise InputError(
            f"The generator's bounds leave out today: {start}. Widen minimum_rate or maximum_rate."
        )
