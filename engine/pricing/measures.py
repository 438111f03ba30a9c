"""Measures of profit on transfers laid out [record, step]. Each transfer falls at the end of its step.

They are those of de Oude's "Measuring Profit (3)" and the slides after it. With t in years:

    NPV(i) = sum of transfer(t) * (1 + i)^-t,   and an IRR is a rate i at which NPV(i) = 0
"""

import numpy as np

from adequa.engine.arrays import Floats, Ints
from adequa.engine.pricing.roots import bracketed_roots

LOWEST_IRR, HIGHEST_IRR = -0.99, 1000.0
NO_TRANSFERS = "No IRR: every transfer is zero."
BORROWING = "The transfers start positive, so this IRR is a cost of borrowing: lower is better."

# Forces of interest, closest together around zero, where long projections turn most sharply.
_ENDS = np.arcsinh(np.log1p([LOWEST_IRR, HIGHEST_IRR]) / 0.05)
_FORCES = 0.05 * np.sinh(np.linspace(_ENDS[0], _ENDS[1], 240))


def discounts(rate: float, steps: int, steps_per_year: int) -> Floats:
    """(1 + rate)^-t at the end of each step."""
    return (1 + rate) ** -_years(steps, steps_per_year)


def payback_years(transfers: Floats, steps_per_year: int) -> Floats:
    """The time from which the running total is never again negative. NaN if it ends negative."""
    short = np.cumsum(transfers, axis=1) < -1e-9 * np.abs(transfers).sum(axis=1, keepdims=True)
    last_short = (short * np.arange(1, short.shape[1] + 1)).max(axis=1)
    return np.where(short[:, -1], np.nan, np.where(last_short > 0, last_short + 1, 0) / steps_per_year)


def internal_rates(transfers: Floats, steps_per_year: int) -> tuple[Ints, Floats]:
    """Every rate between LOWEST_IRR and HIGHEST_IRR at which a record's NPV is zero, as (records, rates).

    Roots are bracketed on a grid. Two between neighbouring points are found from the turn between them.
    """
    times = _years(transfers.shape[1], steps_per_year)
    sizes = np.abs(transfers).max(axis=1, keepdims=True)
    scaled = transfers / np.where(sizes > 0, sizes, 1.0)
    # The floor keeps products clear of subnormal numbers, which are slow.
    grid = np.exp(np.maximum(-np.outer(times, _FORCES), -500.0))
    values, slopes = scaled @ grid, -(scaled * times) @ grid
    signs = np.sign(values)

    records, cells = np.nonzero(signs[:, :-1] * signs[:, 1:] < 0)
    nearing = np.sign(slopes) * signs
    turning, turns = np.nonzero(
        (signs[:, :-1] == signs[:, 1:]) & (nearing[:, :-1] < 0) & (nearing[:, 1:] > 0)
    )
    turn = _zeros(scaled[turning] * times, times, _FORCES[turns], _FORCES[turns + 1])
    depth = _values(scaled[turning], times, turn) * signs[turning, turns]
    touches = np.abs(depth) <= 1e-13 * _values(np.abs(scaled[turning]), times, turn)
    twice = (depth < 0) & ~touches

    records = np.concatenate([records, turning[twice], turning[twice]])
    lower = np.concatenate([_FORCES[cells], _FORCES[turns[twice]], turn[twice]])
    upper = np.concatenate([_FORCES[cells + 1], turn[twice], _FORCES[turns[twice] + 1]])
    forces = np.concatenate([_zeros(scaled[records], times, lower, upper), turn[touches]])
    records = np.concatenate([records, turning[touches]])
    order = np.lexsort((forces, records))
    return records[order], np.expm1(forces[order])


def irr_and_notes(transfers: Floats, steps_per_year: int) -> tuple[Floats, list[str]]:
    """Each record's IRR. Where there is none, or more than one, it is NaN and the note says why."""
    records, rates = internal_rates(transfers, steps_per_year)
    counts = np.bincount(records, minlength=len(transfers))
    starts = np.cumsum(counts) - counts
    irr = np.full(len(transfers), np.nan)
    irr[counts == 1] = rates[starts[counts == 1]]
    first = transfers[np.arange(len(transfers)), (transfers != 0).argmax(axis=1)]
    notes = [""] * len(transfers)
    for record in np.flatnonzero((counts != 1) | (first > 0)):
        notes[record] = _note(transfers[record], rates[starts[record] : starts[record] + counts[record]])
    return irr, notes


def _note(transfers: Floats, rates: Floats) -> str:
    if len(rates) > 1:
        return f"Several IRRs: {', '.join(f'{rate:.2%}' for rate in rates)}. Judge by the NPV."
    if len(rates) == 1:
        return BORROWING
    if not transfers.any():
        return NO_TRANSFERS
    if transfers.min() >= 0:
        return "No IRR: no transfer is negative, so no capital is invested."
    if transfers.max() <= 0:
        return "No IRR: no transfer is positive, so nothing is recovered."
    return f"No IRR: the NPV is zero at no rate from {LOWEST_IRR:.0%} to {HIGHEST_IRR:,.0%}."


def _years(steps: int, steps_per_year: int) -> Floats:
    return np.arange(1, steps + 1) / steps_per_year


def _values(amounts: Floats, times: Floats, forces: Floats) -> Floats:
    """Each record's sum of amount * exp(-force * t), at its own force of interest."""
    values: Floats = np.einsum("rt,rt->r", amounts, np.exp(-forces[:, None] * times))
    return values


def _zeros(amounts: Floats, times: Floats, lower: Floats, upper: Floats) -> Floats:
    """The force of interest between each pair of bounds at which the record's amounts are worth 0."""
    gains, losses = np.maximum(amounts, 0.0), np.maximum(-amounts, 0.0)

    def log_ratio(forces: Floats) -> Floats:
        # Zero where the value is, and nearly straight even where the value spans many orders of size.
        factors = np.exp(-forces[:, None] * times)
        gained, lost = (np.einsum("rt,rt->r", part, factors) + 1e-300 for part in (gains, losses))
        ratio: Floats = np.log(gained) - np.log(lost)
        return ratio

    return bracketed_roots(log_ratio, lower, upper, log_ratio(lower), log_ratio(upper))
