"""The interest maintenance reserve and the asset valuation reserve."""

from typing import NamedTuple

from adequa.engine.books import Deferral
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, greater, lesser, rows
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
def defer_early_gain(imr: Deferral, pack: int, ledger: Rows, gain: Lanes, step: int, steps: int) -> None:
    """The same for a gain before tax that comes before the step's amortisation, and takes no part in that."""
    carried, endings, deferred = rows(imr.carried, pack), rows(imr.endings, pack), imr.share * gain
    defer_gain(ledger, carried, endings, deferred, step, steps)
    carried[Carried.IMR_RELEASE] -= deferred * (1 / steps)
    endings[step] -= deferred * (1 / steps)


@formula
def amortise_imr(ledger: Rows, carried: Rows, imr_endings: Rows, step: int) -> None:
    ledger[Line.IMR_AMORTISATION] = carried[Carried.IMR_RELEASE]
    carried[Carried.IMR] -= carried[Carried.IMR_RELEASE]
    carried[Carried.IMR_RELEASE] -= imr_endings[step]


@formula
def draw_on_avr(ledger: Rows, carried: Rows, growth: Lanes, tax_rate: float) -> None:
    """The AVR's assets are kept apart, and may meet no risk but default (11 NYCRR 95.10(c)(2)).

        paid = min(opening AVR x growth, default losses x (1 - tax rate))
        closing AVR = opening AVR x growth - paid

    `growth` is that of the step at the earned rate after tax. What is paid joins the segment's cash, so the
    AVR adds the lesser of itself and the present value of the default losses, and with no losses nothing.
    """
    opening = carried[Carried.AVR]
    grown = opening * growth
    paid = lesser(grown, greater(ledger[Line.DEFAULT_LOSSES], 0.0) * (1 - tax_rate))
    ledger[Line.AVR_INTEREST] = grown - opening
    ledger[Line.INVESTMENT_INCOME] += grown - opening
    ledger[Line.RECOVERIES] += paid
    ledger[Line.AVR_RELEASE] = opening - (grown - paid)
    carried[Carried.AVR] = grown - paid
