"""The yield curves of every lane at one step, and the same curves on the valuation date.

Each spread curve over the Treasury curve is a par curve, held at half-year nodes and bootstrapped as
curves.py describes. Priced `by_yield`, a bond is instead discounted at the one par yield of its term.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.compiling import formula, lane_kernel
from adequa.engine.curves import BOOTSTRAPPED_NODES, LEAST_HALF_YEAR_FACTOR, ParCurve, bootstrap
from adequa.engine.lanes import Lanes, Rows, Table, each, greater, rows, sqrt, table
from adequa.engine.spreads import SpreadCurve
from adequa.engine.timeline import Timeline

PAR_NODES = BOOTSTRAPPED_NODES + 1
NODE_TERMS = np.arange(PAR_NODES) / 2


@dataclass(frozen=True, eq=False)
class Valuation:
    """What assets are priced on. Curve 0 is Treasury's own. Quotes compound `frequency` times a year."""

    timeline: Timeline
    curve: ParCurve
    spreads: tuple[SpreadCurve, ...]
    by_yield: bool = False
    frequency: int = 2

    @cached_property
    def _par(self) -> Floats:
        return np.array([spread.over(self.curve.at(NODE_TERMS), NODE_TERMS, 0.0) for spread in self.spreads])

    @cached_property
    def grading(self) -> Floats:
        """[step, curve, multiple or margin, node]."""
        times = self.timeline.times[:, None]
        by_curve = np.array([spread.multiple_and_margin(NODE_TERMS, times) for spread in self.spreads])
        return np.ascontiguousarray(by_curve.transpose(2, 0, 1, 3))

    def par_yields(self, curves: Ints, terms: Floats) -> Floats:
        """Today's par yields on the curves at the terms, linear between half-years and flat past 30 years."""
        return _between_nodes(self._par, curves, np.minimum(terms, NODE_TERMS[-1]))

    def semiannual(self, yields: Floats) -> Floats:
        """Quoted yields as semi-annual ones. An annual quote y becomes 2 * (sqrt(1 + y) - 1)."""
        return yields if self.frequency == 2 else 2 * (np.sqrt(1 + yields) - 1)

    def discount_factors(self, curves: Ints, times: Floats, terms: Floats | None = None) -> Floats:
        """Today's factors for payments at the times, linear between half-year nodes.

        They are bootstrapped. Pricing by yield, they are instead (1 + y / 2)^-n at node n, where y is the
        semi-annual par yield at the term of each payment's bond (Tulin and Deakins, 1991-92, section III).
        """
        if self.by_yield and terms is not None:
            factor = 1 / (1 + self.semiannual(self.par_yields(curves, terms)) / 2)
            node, beyond = np.divmod(2 * times, 1)
            return np.asarray(factor**node * (1 + beyond * (factor - 1)))
        nodes = np.minimum(np.arange(1, int(2 * times.max(initial=0)) + 3), BOOTSTRAPPED_NODES)
        return _between_nodes(bootstrap(self.semiannual(self._par[:, nodes])), curves, times)


def _between_nodes(values: Floats, curves: Ints, terms: Floats) -> Floats:
    node = np.minimum(2 * terms, values.shape[1] - 2).astype(np.int64)
    return np.asarray(values[curves, node] + (2 * terms - node) * np.diff(values)[curves, node])


class Curves(NamedTuple):
    """The curves as kernels read them. The discount factors of one spare curve serve pricing by yield."""

    par: Table
    discount: Table
    stride: int
    by_yield: bool
    frequency: int


class Market:
    """Holds the curves of one step at a time, with every Treasury yield moved by `shift`."""

    def __init__(
        self, valuation: Valuation, tenors: Floats, treasury: Table, longest: float, shift: float = 0.0
    ):
        """`treasury` holds the yields at the end of each step, tenor after tenor, out to `longest` years."""
        packs, count = len(treasury), len(valuation.spreads)
        stride = max(int(2 * longest) + 3, PAR_NODES)
        self.curves = Curves(
            table(packs, count * PAR_NODES),
            table(packs, (count + 1) * stride),
            stride,
            valuation.by_yield,
            valuation.frequency,
        )
        self._places = np.interp(NODE_TERMS, tenors, np.arange(len(tenors)))
        self._valuation, self._treasury, self._tenors, self._shift = valuation, treasury, len(tenors), shift

    def move_to(self, step: int) -> None:
        grading = self._valuation.grading[step]
        _move(self.curves, self._treasury, step * self._tenors, self._places, self._shift, grading)


@formula
def half_year_coupon(curves: Curves, par_yield: Lanes) -> Lanes:
    """The half-yearly rate of a quoted yield y: y / 2, or sqrt(1 + y) - 1 if quotes are annual."""
    return 0.5 * par_yield if curves.frequency == 2 else sqrt(1.0 + par_yield) - 1.0


@lane_kernel
def _move(curves: Curves, treasury: Table, first: int, places: Floats, shift: float, grading: Floats) -> None:
    """Build every curve of one step, at half-year nodes.

        Treasury yield = the lane's yields, linear between tenors, + shift
        par yield      = Treasury yield * multiple + margin, as `SpreadCurve` grades them

    The discount factors follow by the formula of `curves.bootstrap`.
    """
    for pack in range(len(treasury)):
        quoted, par, discount = rows(treasury, pack), rows(curves.par, pack), rows(curves.discount, pack)
        for node in range(PAR_NODES):
            tenor = int(places[node])
            par[node] = quoted[first + tenor] + shift
            if places[node] > tenor:
                par[node] += (places[node] - tenor) * (quoted[first + tenor + 1] - quoted[first + tenor])
        for curve in range(len(grading)):
            factor, annuity, coupon, growth = each(1.0), each(0.0), each(0.0), each(1.0)
            discount[curve * curves.stride] = factor
            par[curve * PAR_NODES] = par[0] * grading[curve, 0, 0] + grading[curve, 1, 0]
            for node in range(1, PAR_NODES):
                par[curve * PAR_NODES + node] = par[node] * grading[curve, 0, node] + grading[curve, 1, node]
                coupon = half_year_coupon(curves, par[curve * PAR_NODES + node])
                growth = 1.0 / (1.0 + coupon)
                factor = greater((1.0 - coupon * annuity) * growth, LEAST_HALF_YEAR_FACTOR * factor)
                annuity += factor
                discount[curve * curves.stride + node] = factor
            growth = greater(growth, LEAST_HALF_YEAR_FACTOR)
            for node in range(PAR_NODES, curves.stride):
                factor *= growth
                discount[curve * curves.stride + node] = factor


@formula
def at_term(values: Rows, first: int, term: float) -> Lanes:
    """Interpolate linearly between the half-year nodes that start at row `first`. The term is in years."""
    node = int(2 * term)
    beyond = 2 * term - node
    if beyond == 0:
        return values[first + node]
    return values[first + node] + beyond * (values[first + node + 1] - values[first + node])


@formula
def par_yield(curves: Curves, pack: int, curve: int, term: float) -> Lanes:
    """A curve's par yield at a term in years, flat past 30."""
    return at_term(rows(curves.par, pack), curve * PAR_NODES, min(term, BOOTSTRAPPED_NODES / 2))


@formula
def discount_row(curves: Curves, pack: int, curve: int, term: float, reach: float) -> int:
    """The first row of the factors that price a bond of this term, whose last payment is `reach` away.

    Pricing by yield, it first fills the spare curve with (1 + half-yearly par yield at the term)^-node.
    """
    if not curves.by_yield:
        return curve * curves.stride
    discount = rows(curves.discount, pack)
    spare = len(discount) - curves.stride
    factor = 1.0 / (1.0 + half_year_coupon(curves, par_yield(curves, pack, curve, term)))
    discount[spare] = each(1.0)
    for node in range(1, int(2 * reach) + 2):
        discount[spare + node] = discount[spare + node - 1] * factor
    return spare
