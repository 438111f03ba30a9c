"""The exponential, the logarithm and the normal distribution on lanes, from products and square roots."""

from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, absolute, each, greater, lesser, sqrt, where

_ROOT_OF_TWO_PI = 2.5066282746310002
# Hart, Computer Approximations (1968), function 5666: coefficients from the highest power down.
_TAIL_NUMERATOR = (
    0.0352624965998911,
    0.700383064443688,
    6.37396220353165,
    33.912866078383,
    112.079291497871,
    221.213596169931,
    220.206867912376,
)
_TAIL_DENOMINATOR = (
    0.0883883476483184,
    1.75566716318264,
    16.064177579207,
    86.7807322029461,
    296.564248779674,
    637.333633378831,
    793.826512519948,
    440.413735824752,
)


@formula
def exponential(x: Lanes) -> Lanes:
    """e^x, for x held within -64 and 64: the series of e^(x / 256) - 1, squared up eight times."""
    small, series = lesser(greater(x, -64.0), 64.0) * (1 / 256), each(1.0)
    for order in range(12, 1, -1):
        series = 1.0 + series * small * (1 / order)
    excess = series * small
    # The first squarings keep the excess over 1 apart, where its digits would be lost.
    for _ in range(4):
        excess = excess * (2.0 + excess)
    result = 1.0 + excess
    for _ in range(4):
        result = result * result
    return result


@formula
def logarithm(x: Lanes) -> Lanes:
    """ln x = 32 atanh((y - 1) / (y + 1)), with y the 16th root of x. It is true to 1e-12 from 1e-3 to 1e3."""
    root = sqrt(sqrt(sqrt(sqrt(x))))
    z, series = (root - 1.0) / (root + 1.0), each(0.0)
    for order in range(19, 0, -2):
        series = 1 / order + series * (z * z)
    return 32.0 * z * series


@formula
def normal_density(x: Lanes) -> Lanes:
    return exponential(-0.5 * x * x) * (1 / _ROOT_OF_TWO_PI)


@formula
def normal_probability(x: Lanes) -> Lanes:
    """The chance that a standard normal variable is below x, to within 1e-14."""
    size, numerator, denominator = lesser(absolute(x), 12.0), each(0.0), each(0.0)
    for coefficient in _TAIL_NUMERATOR:
        numerator = numerator * size + coefficient
    for coefficient in _TAIL_DENOMINATOR:
        denominator = denominator * size + coefficient
    tail = exponential(-0.5 * size * size) * numerator / denominator
    return where(x > 0.0, 1.0 - tail, tail)
