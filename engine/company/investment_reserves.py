"""The interest maintenance reserve and the asset valuation reserve."""

from typing import NamedTuple

from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, greater, lesser
from adequa.engine.ledger import Carried, Line


class InvestmentReserves(NamedTuple):
    """`deferred` is the share of a gain that goes to the IMR: what tax leaves of it, or 0 with no IMR."""

    deferred: float = 0.0
    opening_imr: float = 0.0
    imr_steps: int = 1
    opening_avr: float = 0.0


@formula
def defer_gain(ledger: Rows, carried: Rows, imr_endings: Rows, gain: Lanes, step: int, steps: int) -> None:
    """Put a gain in the IMR, to be released evenly over the next `steps`.

    `imr_endings` holds, by step, the part of the release that stops after it.
    """
    ledger[Line.IMR_TRANSFER] += gain
    carried[Carried.IMR] += gain
    carried[Carried.IMR_RELEASE] += gain * (1 / steps)
    if step + steps < len(imr_endings):
        imr_endings[step + steps] += gain * (1 / steps)


@formula
def amortise_imr(ledger: Rows, carried: Rows, imr_endings: Rows, step: int) -> None:
    ledger[Line.IMR_AMORTISATION] = carried[Carried.IMR_RELEASE]
    carried[Carried.IMR] -= carried[Carried.IMR_RELEASE]
    carried[Carried.IMR_RELEASE] -= imr_endings[step]


@formula
def release_avr(ledger: Rows, carried: Rows, growth: Lanes, tax_rate: float) -> None:
    """The AVR keeps its own interest and meets only default losses, so it adds no more than their value."""
    grown = carried[Carried.AVR] * growth
    closing = grown - lesser(grown, greater(ledger[Line.DEFAULT_LOSSES], 0.0) * (1 - tax_rate))
    ledger[Line.AVR_RELEASE] = carried[Carried.AVR] - closing
    carried[Carried.AVR] = closing
