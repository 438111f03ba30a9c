"""What a projection says of the reserves: surplus by year, and the assets that would remove a shortfall."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.lanes import WIDTH
from adequa.engine.ledger import Line
from adequa.engine.projection import Batch, Company, project
from adequa.engine.scenarios.paths import RatePaths

_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Surplus:
    """By [segment, lane], or [segment, lane, year]. The last segment is the sum of the others.

    Released profits count as if they had been kept, and had grown at the discount rate. Dividends do not.
    """

    book: Floats
    pv_book: Floats
    ending: Floats
    pv_ending: Floats
    pv_profits: Floats

    @property
    def greatest_pv_deficiency(self) -> Floats:
        worst: Floats = np.minimum(self.pv_book.min(axis=2), self.pv_ending)
        return np.where(worst < 0, -worst, 0.0)

    def margin(self, interim: bool) -> Floats:
        """The present value that must not be negative: of the ending surplus, and perhaps of each year's."""
        return np.minimum(self.pv_ending, self.pv_book[:, :, 1:].min(axis=2)) if interim else self.pv_ending


def surplus_of(lines: Floats, released: bool) -> Surplus:
    factor, paid_out = lines[..., Line.DISCOUNT_FACTOR], lines[..., Line.PV_RELEASED]
    accumulated = paid_out / factor * released
    book, ending = (
        lines[..., Line.SURPLUS] + accumulated,
        lines[..., -1, Line.ENDING_SURPLUS] + accumulated[..., -1],
    )
    pv_profits = lines[..., -1, Line.ENDING_SURPLUS] * factor[..., -1] + paid_out[..., -1]
    return Surplus(*map(_with_total, (book, book * factor, ending, ending * factor[..., -1], pv_profits)))


def _with_total(by_segment: Floats) -> Floats:
    # Summed one by one: numpy's order of addition depends on the shape of the batch.
    return np.concatenate([by_segment, [sum(by_segment[1:], by_segment[0])]])


def phase_one_scores(book_surplus: Floats, one_year_rates: Floats, tax_rate: float) -> Floats:
    """The C-3 Phase I measure: the worst year-end surplus, at 105% of the after-tax one-year Treasury rate.

    The rates are by [lane, year], from the start of each year.
    """
    factors = 1 / np.cumprod(1 + 1.05 * (1 - tax_rate) * one_year_rates, axis=1)
    return np.asarray(-(book_surplus[:, :, 1:] * factors).min(axis=2))


def prove_additional_reserves(
    company: Company, path: RatePaths, name: str, margins: Floats, interim: bool
) -> tuple[Floats, Floats]:
    """The least extra starting assets that remove each shortfall, and the margin that projecting them shows.

    `margins` are those of one scenario, by segment and then in total. The total's extra assets go to the
    segments in proportion to their shortfalls. Each round tries a pack of amounts for the segments, and
    another for the total, and keeps the narrowest bracket.
    """
    shortfalls = np.maximum(-margins, 0.0)
    failing, shares = shortfalls > 0, shortfalls[:-1] / max(shortfalls[:-1].sum(), 1e-300)
    low, below = np.zeros_like(margins), margins.copy()
    high, above = np.where(failing, np.inf, 0.0), np.where(failing, np.inf, margins)
    close_enough = 1e-8 * max(sum(segment.opening_reserve for segment in company.segments), shortfalls.max())
    lanes = 2 * WIDTH if failing[-1] and len(shares) > 1 else WIDTH
    paths = RatePaths(path.tenors, np.repeat(path.yields, lanes, axis=0))
    for _ in range(_MOST_ROUNDS):
        unsolved = np.flatnonzero(failing & (above > close_enough) & (high - low > close_enough))
        if not len(unsolved):
            break
        amounts = np.zeros((len(margins), WIDTH))
        for place in unsolved:
            amounts[place] = _candidates(low[place], below[place], high[place], above[place])
        extra = np.concatenate([amounts[:-1].T, np.outer(amounts[-1], shares)])[:lanes]
        tried = project(company, Batch(paths, [name] * lanes, extra_assets=extra))
        if tried.faults:
            raise RunError(f"While proving the additional reserve: {next(iter(tried.faults.values()))}")
        results = surplus_of(tried.lines, company.released).margin(interim)
        for place in unsolved:
            found = results[place, -WIDTH:] if place == len(shares) else results[place, :WIDTH]
            first = int(np.argmax(np.append(found >= 0, True)))
            if first < WIDTH:
                high[place], above[place] = amounts[place, first], found[first]
            if first > 0:
                low[place], below[place] = amounts[place, first - 1], found[first - 1]
    if np.isinf(high).any():
        raise RunError("No amount of extra starting assets removes the shortfall: the strategy must change.")
    return high, above


def _candidates(low: float, below: float, high: float, above: float) -> Floats:
    """Rising amounts: spread widely until one is enough, then crowded round the straight-line estimate."""
    if np.isinf(high):
        return np.asarray(low - below * np.geomspace(0.25, 8.0, WIDTH))
    estimate = low + (high - low) * below / (below - above)
    nearness = np.geomspace(1e-6, 0.5, WIDTH // 2)
    return np.concatenate(
        [estimate - (estimate - low) * nearness[::-1], estimate + (high - estimate) * nearness]
    )
