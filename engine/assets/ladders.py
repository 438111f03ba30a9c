"""Fixed payments, arranged so that pricing them on a lane's curve is one short sum.

A payment between two half-year nodes is shared between them, which is the same as interpolating its discount
factor. The record's own spread is the same in every lane, so it is folded into those weights.
"""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Floats, Ints, Records
from adequa.engine.assets.bond_math import CashFlows
from adequa.engine.books import records
from adequa.engine.compiling import formula
from adequa.engine.lanes import Lanes, Rows, each
from adequa.engine.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Ladders:
    """One rung for each record at each step that is asked for, and the weights that the rungs point to.

    `heads` holds the part of each node's weight that comes from payments after the node.
    """

    rungs: Records
    weights: Floats
    heads: Floats


def build_ladders(flows: CashFlows, spreads: Floats, timeline: Timeline, record: Ints, step: Ints) -> Ladders:
    """Rungs for the value, at the end of each step, of each record's later payments.

    A payment at time t has the weight payment * exp(-spread * t). If it lies the share b of the way from one
    node to the next, b of that goes to the later node and 1 - b to the earlier. For a step that ends at T, a
    rung holds the weight on T itself (`head`), where the later ones lie, and `growth` = exp(spread * T).
    """
    # The nodes lie at half-years from the step's end, so steps half a year apart share their weights.
    phases = max(timeline.steps_per_year // 2, 1)
    sizes = np.ceil(2 * flows.maturities()).astype(np.int64) + 2
    starts = np.cumsum(sizes) - sizes
    size = int(sizes.sum())
    amounts = flows.amount * np.exp(-spreads[flows.record] * flows.time)
    heads, weights = np.zeros((phases, size)), np.zeros((phases, size))
    for phase in range(phases):
        place = 2 * (flows.time - phase * timeline.length)
        later = (place > 2e-9) | (phase == 0)
        node = np.maximum(np.ceil(place[later] - 2e-9) - 1, 0).astype(np.int64)
        beyond, row = place[later] - node, starts[flows.record[later]] + node
        heads[phase] = np.bincount(row, amounts[later] * (1 - beyond), size)
        weights[phase] = heads[phase] + np.bincount(row + 1, amounts[later] * beyond, size)

    time, phase_of = step * timeline.length, step % phases
    passed = np.rint(2 * (time - phase_of * timeline.length)).astype(np.int64)
    term = np.maximum(flows.maturities()[record] - time, 0.0)
    first = phase_of * size + starts[record] + np.minimum(passed, sizes[record] - 1)
    rungs = records(
        first=first,
        nodes=np.ceil(2 * term - 2e-9).astype(np.int64),
        head=heads.ravel()[first],
        growth=np.exp(spreads[record] * time),
        term=term,
    )
    return Ladders(rungs, weights.ravel(), heads.ravel())


@formula
def ladder_value(rung: np.void, weights: Floats, discount: Rows, first_factor: int) -> Lanes:
    """The value at time T of later payments: the sum of payment * v(t - T) * exp(-spread * (t - T)).

    It is worked out as growth * (head + the sum over nodes of weight * v(node)), on the lane's factors v.
    """
    value = each(rung["head"])
    for node in range(1, rung["nodes"] + 1):
        value += weights[rung["first"] + node] * discount[first_factor + node]
    return value * rung["growth"]


@formula
def ladder_part(
    rung: np.void, weights: Floats, discount: Rows, first_factor: int, after: int, last: int
) -> Lanes:
    """The part of that value that lies on the nodes after one, and up to another."""
    value = each(0.0)
    for node in range(after + 1, last + 1):
        value += weights[rung["first"] + node] * discount[first_factor + node]
    return value * rung["growth"]
