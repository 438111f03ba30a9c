"""The price of a monthly sum, which credits max(0, the sum over twelve months of min(month's return, cap)).

It has no closed form. With Y = max(cap - return, 0) the amount by which a month falls short of the cap, the
credit is max(0, K - the sum of Y over the n months left), where K = the sum so far + n * cap. Its mean is
tabulated by convolution, with lognormal months at the volatility of a call struck at the cap.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from adequa.engine.arrays import Floats
from adequa.engine.compiling import formula
from adequa.engine.lane_functions import exponential
from adequa.engine.lanes import WIDTH, Lanes, Table, each, greater, rows, where
from adequa.engine.liabilities.index_crediting import HIGHEST_RATES, MONTHLY_SUM, IndexStrategy
from adequa.engine.option_market import OptionMarket
from adequa.engine.options import LEAST_VOLATILITY

_HIGHEST_CAP = HIGHEST_RATES[MONTHLY_SUM]
_LOWEST_RATE, _RATE_STEP, _RATES = -0.04, 0.04, 10
_CAP_STEP, _STRIKE_STEP = 0.005, 0.01
# The lattice of the convolution is this many times finer than the table's strikes.
_FINER = 10
SCRATCH_ROWS = 3


@lru_cache(maxsize=4)
def mean_credits(market: OptionMarket) -> Floats:
    """By [months left, rate, cap, strike]."""
    rates = (_LOWEST_RATE + _RATE_STEP * np.arange(_RATES))[:, None, None]
    caps = np.arange(0.0, _HIGHEST_CAP + _CAP_STEP / 2, _CAP_STEP)[:, None]
    width, points = _STRIKE_STEP / _FINER, round(12 * _HIGHEST_CAP / _STRIKE_STEP) * _FINER + 1
    least = min(LEAST_VOLATILITY, market.volatility)
    spread = np.maximum(np.maximum(market.volatility - market.skew * caps, least) / 12**0.5, 1e-9)
    forward = np.exp((rates - market.dividend_yield) / 12)
    # E max(Y - y, 0) is a put struck at 1 + cap - y. Its second differences are a lattice with Y's mean.
    strikes = np.maximum(1 + caps - width * np.arange(points + 1), 1e-300)
    d = np.log(forward / strikes) / spread - spread / 2
    beyond = -np.diff(strikes * ndtr(-d) - forward * ndtr(-d - spread)) / width
    month = np.fft.rfft(-np.diff(beyond, prepend=1.0), 4096)
    chances, means = np.broadcast_to(np.eye(1, points), beyond.shape), []
    for _ in range(13):
        below = np.cumsum(chances, axis=-1)
        means.append((width * (np.cumsum(below, axis=-1) - below))[..., ::_FINER])
        chances = np.fft.irfft(np.fft.rfft(chances, 4096) * month)[..., :points]
    return np.array(means)


@formula
def _nodes(place: float, count: int) -> tuple[int, tuple[float, float, float]]:
    """The first of the three nearest nodes, and their weights in the parabola through them."""
    place = min(place, count - 1.0) if place > 0 else 0.0
    middle = min(max(int(place + 0.5), 1), count - 2)
    x = place - middle
    return middle - 1, (x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2)


@formula
def monthly_sum_value(
    means: Floats, scratch: Table, cap: Lanes, so_far: Lanes, rate: Lanes, months: int
) -> Lanes:
    """The price with that many months left. The table is read lane by lane, through the scratch rows."""
    held = rows(scratch, 0)
    held[0], held[1], held[2] = rate, cap, so_far + months * cap
    for lane in range(WIDTH):
        i, by_rate = _nodes((scratch[0, 0, lane] - _LOWEST_RATE) / _RATE_STEP, means.shape[1])
        j, by_cap = _nodes(scratch[0, 1, lane] / _CAP_STEP, means.shape[2])
        k, by_strike = _nodes(scratch[0, 2, lane] / _STRIKE_STEP, means.shape[3])
        mean = 0.0
        for a in range(3):
            for b in range(3):
                for c in range(3):
                    mean += by_rate[a] * by_cap[b] * by_strike[c] * means[months, i + a, j + b, k + c]
        scratch[0, 0, lane] = mean
    return greater(held[0], 0.0) * exponential(rate * (-months / 12))


@formula
def monthly_cap(strategy: IndexStrategy, means: Floats, scratch: Table, budget: Lanes, rate: Lanes) -> Lanes:
    """The cap whose year costs the budget, within its limits, by halving."""
    below, above = each(strategy.lowest), each(strategy.highest)
    for _ in range(30):
        middle = 0.5 * (below + above)
        higher = monthly_sum_value(means, scratch, middle, each(0.0), rate, 12) < budget
        below, above = where(higher, middle, below), where(higher, above, middle)
    return below
