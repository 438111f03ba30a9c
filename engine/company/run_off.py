"""How far a segment is followed: to its horizon, and then on until little of its business is left."""

from typing import NamedTuple

from adequa.engine.company.posting import total_of
from adequa.engine.compiling import formula
from adequa.engine.lanes import Rows, absolute, greater, where
from adequa.engine.ledger import OUTGO, Carried, Line

LONGEST_YEARS = 100
"""No segment is followed further than this, and what is left then is wound up."""
LITTLE = 0.002
# Business with little reserve, such as term insurance, is measured by this many years of its outgo.
_YEARS_OF_OUTGO = 10


class Span(NamedTuple):
    """The step of a segment's horizon, and the first and the last at which it may end."""

    horizon: int
    earliest: int
    latest: int


@formula
def mark_the_end(span: Span, step: int, steps_per_year: int, ledger: Rows, carried: Rows) -> None:
    """A lane ends at the first year-end, from the horizon on, at which little is left:

        (reserve + 10 x the yearly rate of outgo) x discount factor <= 0.2% x the greatest such reserve so far

    Outgo counts while any policy is in force. It and the reserve are before reinsurance. The greatest
    reserve is a present value too, and counts only 1% of what is ceded, lest that dwarf what is kept.
    What is left is then wound up, so that even a large error in its value is
    a small one in the result.
    """
    factor = carried[Carried.DISCOUNT_FACTOR]
    reserve = absolute(ledger[Line.RESERVE] + ledger[Line.CEDED_RESERVE]) * factor
    kept = absolute(ledger[Line.RESERVE]) + 0.01 * absolute(ledger[Line.CEDED_RESERVE])
    carried[Carried.PEAK_RESERVE] = greater(carried[Carried.PEAK_RESERVE], kept * factor)
    if step < span.earliest or step % steps_per_year:
        return
    outgo = absolute(total_of(ledger, OUTGO)) * factor * (_YEARS_OF_OUTGO * steps_per_year)
    outgo = where(ledger[Line.POLICIES] > 0.0, outgo, 0.0)
    ends = where(reserve + outgo > LITTLE * carried[Carried.PEAK_RESERVE], step * (step == span.latest), step)
    carried[Carried.LAST_STEP] = where(carried[Carried.LAST_STEP] > 0.0, carried[Carried.LAST_STEP], ends)
