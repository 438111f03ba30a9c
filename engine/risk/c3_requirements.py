"""What Mereu's model asks of a block: the requirement of each track, its durations and its valuation rate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import brentq

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.risk.c3_cash_flows import CashFlowBlock, Step, simulate
from adequa.engine.scenarios.interpolation import by_month

DeficitDiscounting: TypeAlias = Literal["initial_curve", "track"]

# Christiansen's shift for the durations that allow for options.
DURATION_SHIFT = 0.005
# Tracks are run in groups, each with working arrays of about this many numbers.
_GROUP_SIZE = 4_000_000


@dataclass(frozen=True, eq=False)
class SpotTracks:
    """Yearly short and long rates [track, year], and the curve [track, term] that a pair of them gives."""

    short: Floats
    long: Floats
    curve: Callable[[Floats, Floats, Floats], Floats]

    def factors(self, block: CashFlowBlock) -> Callable[[int], Floats]:
        """The discount factors (1 + spot rate)^-term from a date to each later one.

        The short and long rates move evenly within a year.
        """
        years, months = block.years, 12 // block.steps_per_year
        yearly = np.stack([self.short, self.long], axis=-1)
        rates = by_month(np.arange(yearly.shape[1], dtype=float), yearly, months * years.size, "ramps")

        def factors_at(date: int) -> Floats:
            terms = years[: years.size - date]
            spot = self.curve(rates[:, months * date, 0], rates[:, months * date, 1], terms)
            if not np.all((spot > -0.5) & (spot < 5)):
                raise InputError(
                    "A track reaches rates below -50% or above 500%. Lower the generator's drifts."
                )
            return np.asarray((1 + spot) ** -terms)

        return factors_at

    def part(self, rows: slice) -> "SpotTracks":
        return SpotTracks(self.short[rows], self.long[rows], self.curve)


class Durations(NamedTuple):
    """Macaulay's measures take the flows as fixed. The effective ones let the options be exercised."""

    present_value: float
    duration: float
    convexity: float
    value_with_options: float
    effective_duration: float
    effective_convexity: float


def discounted_steps(
    block: CashFlowBlock, tracks: SpotTracks, discounting: DeficitDiscounting
) -> Iterator[tuple[Step, Floats]]:
    """Each date, with the factors [track] that bring its deficit to time 0.

    They are those of the initial curve, as in the paper, or the product of the track's one-step factors, as
    in the appendix to Alpert's discussion.
    """
    factors_at = tracks.factors(block)
    initial, rolled = factors_at(0), np.ones(len(tracks.long))
    for date, step in enumerate(simulate(block, len(tracks.long), factors_at)):
        yield step, initial[:, date] if discounting == "initial_curve" else rolled
        rolled = rolled * step.discount_factors[:, :2][:, -1]


def indicated_requirements(
    block: CashFlowBlock, tracks: SpotTracks, discounting: DeficitDiscounting
) -> tuple[Floats, Floats]:
    """The indicated requirement, deficit * discount factor to time 0, and the net cash flow.

    Mereu, Appendix 2. Both are [track, date], and NaN once a track has stopped.
    """
    indicated, net_cash = np.full((2, len(tracks.long), block.years.size), np.nan)
    size = max(1, _GROUP_SIZE // block.years.size**2)
    for first in range(0, len(tracks.long), size):
        rows = slice(first, first + size)
        for date, (step, factor) in enumerate(discounted_steps(block, tracks.part(rows), discounting)):
            indicated[rows, date] = np.where(step.running, step.deficit * factor, np.nan)
            net_cash[rows, date] = np.where(step.running, step.net_flows[:, 0], np.nan)
    return indicated, net_cash


def requirements(indicated: Floats) -> Floats:
    """Each track's C-3 requirement: its greatest indicated requirement, less that of time 0.

    That is the starting assets that avoid a deficit at every date, less the liabilities' value at time 0
    (Mereu, "Outline of a C-3 Model").
    """
    return np.asarray(np.nanmax(indicated, axis=1) - indicated[:, 0])


def gains(indicated: Floats) -> Floats:
    """Each track's gain: the indicated requirement of time 0, less that of its last date."""
    last = np.isfinite(indicated).sum(axis=1) - 1
    return np.asarray(indicated[:, 0] - indicated[np.arange(len(indicated)), last])


def durations(block: CashFlowBlock, spot_rates: Floats) -> tuple[Durations, Durations]:
    """The measures of the assets and of the liabilities, on spot rates for each date.

    Macaulay's are those of Mereu's Table 1B, with t in years:

        duration = sum of t * flow * v(t) / PV,   convexity = sum of t^2 * flow * v(t) / PV

    The effective ones are those of Christiansen's discussion. V, V+ and V- are the values with options
    exercised, on the curve and on it shifted up and down for good by s = DURATION_SHIFT:

        duration = (V- - V+) / (2 * s * V),   convexity = (V- - 2 * V + V+) / (s^2 * V)
    """
    years = block.years
    factors = (1 + spot_rates + DURATION_SHIFT * np.array([[-1.0], [0.0], [1.0]])) ** -years
    steps = simulate(block, 3, lambda date: factors[:, : years.size - date], trade=False)
    exercised = np.array([(step.asset_flow, step.liability_flow) for step in steps])
    measures = []
    for side, flows in enumerate((block.assets, block.liabilities)):
        values = flows.sum(axis=0) * factors[1]
        down, level, up = (exercised[:, side].T * factors).sum(axis=1).tolist()
        value = float(values.sum())
        measures.append(
            Durations(
                present_value=value,
                duration=_per(float(values @ years), value),
                convexity=_per(float(values @ years**2), value),
                value_with_options=level,
                effective_duration=_per((down - up) / (2 * DURATION_SHIFT), level),
                effective_convexity=_per((down - 2 * level + up) / DURATION_SHIFT**2, level),
            )
        )
    return measures[0], measures[1]


def valuation_rate(years: Floats, liabilities: Floats, reserve: float, near: float) -> float:
    """The rate i at which the sum of flow * (1 + i)^-t is the reserve (Mereu, Table 1D).

    Of those from -50% to 100% it is the nearest to `near`, or NaN if there is none.
    """

    def excess(rate: float) -> float:
        return float(liabilities @ (1 + rate) ** -years) - reserve

    rates = np.linspace(-0.5, 1, 301)
    crossings = np.flatnonzero(np.diff([excess(rate) > 0 for rate in rates]))
    if not crossings.size:
        return math.nan
    place = crossings[np.abs(rates[crossings] - near).argmin()]
    return float(brentq(excess, rates[place], rates[place + 1], xtol=1e-14))


def _per(amount: float, value: float) -> float:
    return amount / value if value else math.nan
