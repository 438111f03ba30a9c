"""Powers and roots of lanes by products and square roots, which cost far less than the C library's."""

from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, each, greater, sqrt, where


@formula
def step_factor(yearly_factor: Lanes, steps_per_year: int) -> Lanes:
    """yearly_factor^(1 / steps_per_year), for 1, 4 or 12 steps a year."""
    if steps_per_year == 1:
        return yearly_factor
    quarterly = sqrt(sqrt(yearly_factor))
    if steps_per_year == 4:
        return quarterly
    # Halley's method for the cube root: exact to rounding for yearly factors from 1e-8 to 100.
    root = sqrt(quarterly)
    for _ in range(4):
        cube = root * root * root
        root = root * (cube + 2.0 * quarterly) / greater(2.0 * cube + quarterly, 1e-300)
    return root


@formula
def step_rate(yearly_rate: Lanes, steps_per_year: int) -> Lanes:
    """The share that leaves in one step under a constant force: 1 - (1 - yearly rate)^(1 / steps a year)."""
    return 1.0 - step_factor(1.0 - yearly_rate, steps_per_year)


@formula
def whole_power(base: Lanes, exponent: int) -> Lanes:
    """base^exponent, for a whole exponent that is not negative."""
    result = each(1.0)
    while exponent > 0:
        if exponent & 1:
            result = result * base
        base = base * base
        exponent >>= 1
    return result


@formula
def ratio(numerator: Lanes, denominator: Lanes) -> Lanes:
    """The quotient, or 0 where the denominator is not positive."""
    return where(denominator <= 0.0, 0.0, numerator / denominator)
