"""One rating's yield curve at one time, in plain floats, from docs/assets.md."""

from dataclasses import dataclass, field
from itertools import pairwise


def linear(points, at):
    """Linear between the points of {x: y}, and flat outside them. A number is a flat line."""
    if not isinstance(points, dict):
        return points
    known = sorted((float(x), y) for x, y in points.items())
    if at <= known[0][0]:
        return known[0][1]
    for (left, low), (right, high) in pairwise(known):
        if at <= right:
            return low + (high - low) * (at - left) / (right - left)
    return known[-1][1]


def root(falling, low, high):
    """Where a falling function is zero, by bisection."""
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
    return (low + high) / 2


@dataclass(frozen=True)
class Spread:
    """`current` and `long_term` are numbers, or {term: figure}."""

    current: object = 0.0
    long_term: object = None
    grade_years: float = 5.0
    multiplied: bool = False

    def over(self, treasury, term, time):
        figure = linear(self.current, term)
        if self.long_term is not None:
            figure += (linear(self.long_term, term) - figure) * min(time / self.grade_years, 1)
        return treasury * figure if self.multiplied else treasury + figure


@dataclass
class Curve:
    """`treasury` is {tenor: par yield}, as it stands `time` years after the valuation date."""

    treasury: dict
    spread: Spread = field(default_factory=Spread)
    time: float = 0.0
    by_yield: bool = False
    frequency: int = 2
    _quotes: dict = field(default_factory=dict)
    _factors: list = field(default_factory=lambda: [1.0])

    def quoted(self, term):
        if term not in self._quotes:
            self._quotes[term] = self.spread.over(linear(self.treasury, term), term, self.time)
        return self._quotes[term]

    def par(self, term):
        """The par yield, linear between half-year nodes."""
        node = int(2 * term)
        near, far = self.quoted(node / 2), self.quoted((node + 1) / 2)
        return near + (far - near) * (2 * term - node)

    def half_yearly(self, quote):
        return quote / 2 if self.frequency == 2 else (1 + quote) ** 0.5 - 1

    def effective(self, quote):
        return (1 + self.half_yearly(quote)) ** 2 - 1

    def discount(self, years, term):
        """The value of 1 paid in `years`, by an asset whose remaining term is `term`."""
        node = int(2 * years)
        if self.by_yield:
            near, far = ((1 + self.half_yearly(self.par(term))) ** -n for n in (node, node + 1))
        else:
            near, far = self._factor(node), self._factor(node + 1)
        return near + (far - near) * (2 * years - node)

    def _factor(self, node):
        factors = self._factors
        while len(factors) <= node:
            term = len(factors) / 2
            coupon = self.half_yearly(self.quoted(min(term, 30)))
            if term <= 30:
                factor = (1 - coupon * sum(factors[1:])) / (1 + coupon)
            else:
                factor = factors[-1] / (1 + coupon)
            factors.append(max(factor, 0.8 * factors[-1]))
        return factors[node]
