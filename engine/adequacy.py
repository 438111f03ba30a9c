"""What a projection says of the reserves: surplus by year, and the assets that would remove a shortfall."""

from dataclasses import dataclass, replace

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.lanes import WIDTH
from adequa.engine.ledger import Line
from adequa.engine.projection import Batch, Company, project
from adequa.engine.scenarios.paths import RatePaths

_MOST_ROUNDS = 24
# The search for extra assets gives up at this multiple of the shortfall.
_MOST_MULTIPLE = 1e6
# A surplus below this share of the largest balance sheet so far is rounding, and counts as none.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Surplus:
    """By [segment, lane], or [segment, lane, year]. The last segment is the sum of the others.

    Released profits count as if they had been kept, and had grown at the discount rate. Dividends do not.
    `factors` are the segments' discount factors, with no row for the total.
    """

    book: Floats
    pv_book: Floats
    ending: Floats
    pv_ending: Floats
    pv_profits: Floats
    factors: Floats

    @property
    def greatest_pv_deficiency(self) -> Floats:
        worst: Floats = np.minimum(self.pv_book.min(axis=2), self.pv_ending)
        return np.where(worst < 0, -worst, 0.0)

    def margin(self, interim: bool) -> Floats:
        """The present value that must not be negative: of the ending surplus, and perhaps of each year's."""
        ending = _tested(self.ending, self.pv_ending, self.factors[..., -1])
        if not interim:
            return ending
        yearly = _tested(self.book, self.pv_book, self.factors)
        return np.asarray(np.minimum(ending, yearly[:, :, 1:].min(axis=2)))


def _tested(surplus: Floats, present_value: Floats, factors: Floats) -> Floats:
    """A total that is negative fails, even if the segments' own discount rates give it a positive value.

    A gain is held to the surplus itself, so that the margin passes through zero without a jump.
    """
    most = surplus * np.where(surplus < 0, factors.min(axis=0), np.maximum(factors.max(axis=0), 1.0))
    return np.where(present_value >= 0, np.minimum(present_value, most), present_value)


def surplus_of(lines: Floats, released: bool) -> Surplus:
    factor, paid_out = lines[..., Line.DISCOUNT_FACTOR], lines[..., Line.PV_RELEASED]
    accumulated = paid_out / factor * released
    size = np.abs(lines[..., Line.BOOK_ASSETS]) + np.abs(lines[..., Line.RESERVE])
    rounding = _ROUNDING * np.maximum.accumulate(size, axis=-1)
    book = lines[..., Line.SURPLUS] + accumulated
    ending = lines[..., -1, Line.ENDING_SURPLUS] + accumulated[..., -1]
    book[np.abs(book) < rounding], ending[np.abs(ending) < rounding[..., -1]] = 0.0, 0.0
    pv_profits = lines[..., -1, Line.ENDING_SURPLUS] * factor[..., -1] + paid_out[..., -1]
    by_segment = (book, book * factor, ending, ending * factor[..., -1], pv_profits)
    book, pv_book, ending, pv_ending, pv_profits = map(_with_total, by_segment)
    return Surplus(book, pv_book, ending, pv_ending, pv_profits, factor)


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
    another for the total, and keeps the narrowest bracket. Where the margin jumps past zero, the amount is
    that of the jump, and the margin shown is positive.
    """
    if margins[-1] < 0:
        return _solve(company, path, name, margins, interim)
    # Segments do not affect one another, so while the total passes only those that fail are projected again.
    reserves, proved, short = np.zeros_like(margins), margins.copy(), np.flatnonzero(margins < 0)
    if len(short):
        failing = replace(company, segments=tuple(company.segments[place] for place in short))
        solved = _solve(failing, path, name, np.append(margins[short], 0.0), interim)
        reserves[short], proved[short] = (values[:-1] for values in solved)
    return reserves, proved


def _solve(
    company: Company, path: RatePaths, name: str, margins: Floats, interim: bool
) -> tuple[Floats, Floats]:
    shortfalls = np.maximum(-margins, 0.0)
    failing, shares = shortfalls > 0, shortfalls[:-1] / max(shortfalls[:-1].sum(), 1e-300)
    low, below = np.zeros_like(margins), margins.copy()
    high, above = np.where(failing, np.inf, 0.0), np.where(failing, np.inf, margins)
    close_enough = 1e-8 * max(sum(segment.opening_reserve for segment in company.segments), shortfalls.max())
    lanes = 2 * WIDTH if failing[-1] and len(shares) > 1 else WIDTH
    paths = RatePaths(path.tenors, np.repeat(path.yields, lanes, axis=0))
    earlier_width = np.full_like(margins, np.inf)
    for _ in range(_MOST_ROUNDS):
        width, hopeless = (
            high - low,
            np.isinf(high) & (low > _MOST_MULTIPLE * shortfalls.max() + close_enough),
        )
        unsolved = np.flatnonzero(failing & ~hopeless & (above > close_enough) & (width > close_enough))
        if not len(unsolved):
            break
        amounts = np.zeros((len(margins), WIDTH))
        for place in unsolved:
            if width[place] > earlier_width[place] / WIDTH:
                # The straight line was a poor guide, as it is across a jump.
                amounts[place] = np.linspace(low[place], high[place], WIDTH + 2)[1:-1]
            else:
                amounts[place] = _candidates(low[place], below[place], high[place], above[place])
        earlier_width = width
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
        return np.asarray(low + max(-below, low / 4) * np.geomspace(0.25, 8.0, WIDTH))
    estimate = low + (high - low) * below / (below - above)
    nearness = np.geomspace(1e-6, 0.5, WIDTH // 2)
    return np.concatenate(
        [estimate - (estimate - low) * nearness[::-1], estimate + (high - estimate) * nearness]
    )
