"""How a life kernel tells a treaty of yearly renewable term what each cell has at risk.

The ledger of a plan under such a treaty has two more rows for each cell, after its lines. That of any other
plan has none, and nothing is recorded.
"""

from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, greater
from adequa.engine.ledger import LINES

IN_FORCE, CLAIMED, ROWS_FOR_A_CELL = range(3)


@formula
def record_at_risk(ledger: Rows, cell: int, covered: Lanes, deaths: Lanes, at_risk: Lanes) -> None:
    """`at_risk` is one policy's death benefit less its fund or cash value.

    `covered` counts the policies, each for the share of the step in which it has cover.
    """
    if len(ledger) > LINES:
        first = LINES + ROWS_FOR_A_CELL * cell
        ledger[first + IN_FORCE] += covered * greater(at_risk, 0.0)
        ledger[first + CLAIMED] += deaths * greater(at_risk, 0.0)
