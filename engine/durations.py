"""The sensitivity of the starting assets and of the liabilities to a parallel move in Treasury yields.

The effective measures revalue the flows, options included, with yields SHIFT higher and lower. That is the
method of Christiansen's discussion of Mereu, A Guide to Quantifying C-3 Risk ("Duration Calculations"). The
size of the shift and the treatment of the timeline's end are Adequa's own conventions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from adequa.engine.arrays import Floats
from adequa.engine.books import Books, empty_lots
from adequa.engine.company.company import Company
from adequa.engine.company.segment import Segment
from adequa.engine.curves import ParCurve
from adequa.engine.default_draws import draws_for
from adequa.engine.economy import Economy
from adequa.engine.errors import RunError
from adequa.engine.lanes import table
from adequa.engine.ledger import LINES, OUTGO, PREMIUMS, Carried, Line
from adequa.engine.market import Market
from adequa.engine.projection import Batch, project
from adequa.engine.scenarios.paths import RatePaths

SHIFT = 0.0025


@dataclass(frozen=True)
class RateSensitivity:
    """Durations are in years. They are NaN where the value is not positive."""

    value: float
    macaulay_duration: float
    effective_duration: float
    convexity: float


def level_paths(curve: ParCurve, months: int, shifts: Floats) -> RatePaths:
    """One path for each shift, on which the curve moves by it at once and then stays."""
    return RatePaths(curve.tenors, np.repeat((curve.yields + shifts[:, None])[:, None], months + 1, axis=1))


def liability_outgo(company: Company, paths: RatePaths, name: str) -> Floats:
    """Net outgo by [segment, lane, step]: benefits + commissions + expenses - premiums - reinsurance.

    Index options count with the credits that they hedge. What is still owed when the timeline ends is paid
    then. The valuation date's own flows are left out.
    Business under modco or funds withheld counts, as its assets do, and its reinsurer's profit does not.
    """
    projection = project(company.to_the_end(), Batch(paths, [name] * len(paths.yields)), by_step=True)
    if projection.faults:
        raise RunError(f"While measuring durations: {next(iter(projection.faults.values()))}")
    lines = projection.lines
    outgo = lines[..., OUTGO].sum(axis=-1) - lines[..., PREMIUMS].sum(axis=-1) - lines[..., Line.REINSURANCE]
    outgo += lines[..., Line.HEDGE_PURCHASES] - lines[..., Line.HEDGE_PAYOFFS]
    outgo -= lines[..., Line.TREATY_PROFIT]
    outgo[..., -1] += lines[..., -1, [Line.RESERVE, Line.FUNDS_WITHHELD, Line.OWED_ABOVE_RESERVE]].sum(
        axis=-1
    )
    outgo[..., -1] -= lines[..., -1, Line.HEDGE_ASSETS]
    outgo[..., 0] = 0.0
    return np.asarray(outgo)


def years_to_run_off(company: Company, name: str, little: float) -> list[int]:
    """For each segment, the year from which its reserves and policies stay within `little` of their greatest.

    Rates are level, and reserves are before reinsurance.
    """
    years = company.valuation.timeline.years
    paths = level_paths(company.valuation.curve, 12 * years, np.zeros(1))
    projection = project(company.to_the_end(), Batch(paths, [name]))
    if projection.faults:
        raise RunError(f"While finding when the business runs off: {projection.faults[0]}")
    lines = projection.lines[:, 0]
    sizes = np.abs([lines[..., Line.RESERVE] + lines[..., Line.CEDED_RESERVE], lines[..., Line.POLICIES]])
    much_left = (sizes > little * sizes.max(axis=2, keepdims=True)).any(axis=0)
    return [min(int(np.flatnonzero(by_year).max(initial=0)) + 1, years) for by_year in much_left]


def market_value_ratio(company: Company, shift: float, name: str) -> float | None:
    """The starting investments' market value after a parallel move in yields, over that before it."""
    values = sum(_appraise(company, segment, name, (0.0, shift, 0.0))[0] for segment in company.segments)
    before, after, _ = np.asarray(values).tolist()
    return after / before if before > 0 else None


def liability_sensitivities(company: Company, name: str) -> list[RateSensitivity]:
    """By segment, then in total. On each curve, value = the sum of net outgo(t) * Treasury factor v(t).

    The outgo is projected with rates that follow that curve's forwards, so crediting and lapses answer to it.
    """
    today, timeline = company.valuation.curve, company.valuation.timeline
    curves = [
        ParCurve(today.tenors, company.valuation.semiannual(today.yields + shift))
        for shift in (0, SHIFT, -SHIFT)
    ]
    forwards = np.array([_forward_par_yields(curve, 12 * timeline.years) for curve in curves])
    if company.valuation.frequency == 1:
        forwards = forwards + forwards**2 / 4
    outgo = liability_outgo(company, RatePaths(today.tenors, forwards), name)
    factors = np.array([curve.discount_factors(timeline.times) for curve in curves])
    return [
        _sensitivity((flows * factors).sum(axis=1), flows[0], timeline.times)
        for flows in (*outgo, outgo.sum(axis=0))
    ]


def asset_sensitivities(company: Company, name: str) -> list[RateSensitivity]:
    """By segment, then in total. Macaulay's duration is that of the expected flows at level rates."""
    measured = [_appraise(company, segment, name) for segment in company.segments]
    values, flows, beyond = (
        np.array([*parts, np.sum(parts, axis=0)]) for parts in zip(*measured, strict=True)
    )
    times = company.valuation.timeline.times
    return [_sensitivity(values[row], flows[row], times, float(beyond[row])) for row in range(len(values))]


def _appraise(
    company: Company, segment: Segment, name: str, shifts: Sequence[float] = (0.0, SHIFT, -SHIFT)
) -> tuple[Floats, Floats, float]:
    """The holdings' market values today on the three curves, and their flows at level rates with no trading.

    A flow is interest + maturities + calls + recoveries. The last includes the market value L of what is
    left. Third comes L times its own Macaulay duration, in currency times years, estimated as

        (L on the lower curve - L on the higher) / (2 * SHIFT) * (1 + y / f)

    y is the Treasury yield at L's effective duration, and is quoted f times a year.
    """
    valuation, timeline = company.valuation, company.valuation.timeline
    economy = Economy(
        valuation, level_paths(valuation.curve, 12 * timeline.years, np.zeros(1)), company.inflation
    )
    longest = max((held.longest_term for held in segment.holdings), default=0.0)
    markets = [Market(valuation, economy.tenors, economy.treasury, longest, shift) for shift in shifts]
    draws = draws_for(None, company.stress, economy, timeline)
    books = Books(economy, markets[0].curves, draws, (name,), table(1, LINES), table(1, len(Carried)))
    values = {0: np.full(3, segment.whole_cash), timeline.steps: np.zeros(3)}
    flows = np.zeros(timeline.steps + 1)
    for held in segment.holdings:
        lots, appraised = empty_lots(1, len(held.lots)), empty_lots(1, len(held.lots))
        share, run = segment.whole_share if held.lots["sellable"].all() else 1.0, held.start(books, lots)
        for step in range(timeline.steps + 1):
            for market in markets if step in values else markets[:1]:
                market.move_to(step)
            books.ledger[:] = 0.0
            run.advance(step)
            received = books.ledger[
                0, [Line.INTEREST_RECEIVED, Line.MATURITIES, Line.CALLS, Line.RECOVERIES], 0
            ]
            flows[step] += share * received.sum()
            for place, market in enumerate(markets if step in values else ()):
                appraised.market[:] = 0.0
                run.appraise(step, market.curves, appraised)
                values[step][place] += share * appraised.market[0, :, 0].sum()
        flows[-1] += share * lots.market[0, :, 0].sum()
    flows[0] += segment.whole_cash
    left, up, down = values[timeline.steps].tolist()
    modified = (down - up) / (2 * SHIFT)
    quoted = float(valuation.curve.at(np.array([modified / left if left > 0 else 0.0]))[0])
    return values[0], flows, modified * (1 + quoted / valuation.frequency)


def _forward_par_yields(curve: ParCurve, months: int) -> Floats:
    """The semi-annual par yields that the curve implies for later dates, by [month, tenor].

    yield(t, n) = 2 * (v(t) - v(t + n)) / (v(t + 0.5) + v(t + 1) + ... + v(t + n))
    """
    start = np.arange(months + 1)[:, None] / 12
    half_years = np.arange(int(np.ceil(2 * curve.tenors[-1])) + 1) / 2
    factors = curve.discount_factors(start + np.append(half_years, half_years[-1] + 0.5))
    par = 2 * (factors[:, :1] - factors[:, 1:]) / np.cumsum(factors[:, 1:], axis=1)
    forwards = np.array([np.interp(curve.tenors, half_years + 0.5, row) for row in par])
    forwards[0] = curve.yields
    return forwards


def _sensitivity(values: Floats, flows: Floats, times: Floats, beyond: float = 0.0) -> RateSensitivity:
    """The measures, from the values V, V+ and V- on today's, the higher and the lower curve.

        effective duration = (V- - V+) / (2 * SHIFT * V)
        convexity          = (V+ + V- - 2 * V) / (SHIFT^2 * V)
        Macaulay duration  = (sum of t * flow(t) * exp(-r * t) + beyond * exp(-r * T)) / V

    r is the continuous rate at which the flows are worth V. If none is found from -10% to 100%, Macaulay's
    duration is NaN. T is the end of the timeline, which is the longest horizon only if there is no run-off.
    `beyond` is the value left then, times its own duration.
    """
    value, up, down = values.tolist()
    if value <= 0:
        return RateSensitivity(value, np.nan, np.nan, np.nan)
    measured = RateSensitivity(
        value, np.nan, (down - up) / (2 * SHIFT * value), (up + down - 2 * value) / (SHIFT**2 * value)
    )

    def excess(rate: float) -> float:
        return float(flows @ np.exp(-rate * times) - value)

    if not times @ np.abs(flows):
        return replace(measured, macaulay_duration=0.0)
    brackets = [(-0.1, high) for high in (0.1, 0.25, 1.0) if excess(-0.1) * excess(high) < 0]
    if not brackets:
        return measured
    factors = np.exp(-brentq(excess, *brackets[0]) * times)
    return replace(
        measured, macaulay_duration=float((times * flows) @ factors + beyond * factors[-1]) / value
    )
