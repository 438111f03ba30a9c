"""European options on the equity index, by Black and Scholes (1973) with Merton's dividend yield.

Levels and strikes are multiples of the index when the option was bought. Rates are continuous.
"""

from typing import NamedTuple

from adequa.engine.compiling import formula
from adequa.engine.lane_functions import exponential, logarithm, normal_density, normal_probability
from adequa.engine.lanes import Lanes, greater, lesser, where
from adequa.engine.option_market import OptionMarket

LEAST_VOLATILITY = 0.01
"""A skew takes the volatility no lower than this."""
FARTHEST = 1000.0
"""An option struck this many times above or below the index is valued as if it were struck there."""


class Quote(NamedTuple):
    """All but the strike that an option's price depends on. `quote` makes one."""

    market: OptionMarket
    level: Lanes
    forward: Lanes
    discount: Lanes
    years: float


@formula
def continuous_rate(quoted: Lanes, frequency: int) -> Lanes:
    """The force of interest of a yield that is compounded `frequency` times a year."""
    return frequency * logarithm(1.0 + quoted / frequency)


@formula
def quote(market: OptionMarket, level: Lanes, rate: Lanes, years: float) -> Quote:
    """forward = level * e^((rate - dividend yield) * years),   discount = e^(-rate * years)."""
    forward = level * exponential((rate - market.dividend_yield) * years)
    return Quote(market, level, forward, exponential(rate * -years), years)


@formula
def call_and_digital(at: Quote, strike: Lanes) -> tuple[Lanes, Lanes]:
    """A call, and a digital that pays 1 at or above the strike. At expiry they are what they pay.

        s = volatility * sqrt(years),   d = ln(forward / strike) / s - s / 2
        call    = discount * (forward * N(d + s) - strike * N(d))
        digital = discount * (N(d) + skew * strike / level * n(d) * sqrt(years))

    The volatility is that of `OptionMarket`, at the strike over today's level. The digital is minus the
    call's slope in the strike, which is why it has a term in the skew.
    """
    if at.years <= 0:
        return greater(at.level - strike, 0.0), where(at.level >= strike, 1.0, 0.0)
    market, root, moneyness = at.market, at.years**0.5, strike / at.level
    least = min(LEAST_VOLATILITY, market.volatility)
    volatility = market.volatility - market.skew * (moneyness - 1.0)
    spread = greater(greater(volatility, least) * root, 1e-9)
    ratio = lesser(greater(at.forward / greater(strike, 1e-300), 1 / FARTHEST), FARTHEST)
    d = logarithm(ratio) / spread - 0.5 * spread
    digital = normal_probability(d)
    value = greater(at.forward * normal_probability(d + spread) - strike * digital, 0.0)
    if market.skew != 0:
        digital += where(volatility > least, moneyness * normal_density(d) * (market.skew * root), 0.0)
    return at.discount * value, at.discount * digital


@formula
def call(at: Quote, strike: Lanes) -> Lanes:
    return call_and_digital(at, strike)[0]


@formula
def digital(at: Quote, strike: Lanes) -> Lanes:
    return call_and_digital(at, strike)[1]


@formula
def put(at: Quote, strike: Lanes) -> Lanes:
    """By parity: call - discount * (forward - strike)."""
    return greater(call(at, strike) - at.discount * (at.forward - strike), 0.0)


@formula
def strike_costing(at: Quote, price: Lanes, lowest: Lanes, highest: Lanes) -> Lanes:
    """The strike of the call that costs `price`, held between the lowest and the highest.

    It is Newton's method on the logarithm of the call, with a halving wherever that leaves the bracket.
    Every lane takes the same number of steps, so that none depends on its neighbours.
    """
    too_cheap, too_dear = call(at, lowest) <= price, call(at, highest) >= price
    below, above, strike = lowest, highest, lowest
    for _ in range(12):
        value, slope = call_and_digital(at, strike)
        below, above = where(value > price, strike, below), where(value > price, above, strike)
        error = logarithm(lesser(greater(value / greater(price, 1e-300), 1e-9), 1e9))
        newton = strike + error * value / greater(slope, 1e-300)
        useful = (newton >= below) & (newton <= above) & (value > price * 1e-9)
        strike = where(useful, newton, 0.5 * (below + above))
    return where(too_cheap, lowest, where(too_dear, highest, strike))
