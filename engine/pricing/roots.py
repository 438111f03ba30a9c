"""Finds many bracketed roots at once.

SciPy's `optimize.elementwise.find_root` does the same job. It is not used because nothing else in a profit
test of insurances needs `scipy.optimize`, and importing it made the whole of `adequa profit-test` on one
contract take 1.45 times as long (2.5 s of processor time against 1.7 s, SciPy 1.17). It gains nothing back:
on the 10,000 points of benchmarks/profit_test.py it took 1.04 times as long, for premiums equal within 1e-15.
"""

from collections.abc import Callable

import numpy as np

from adequa.engine.arrays import Floats

_MOST_ROUNDS = 200


def bracketed_roots(
    function: Callable[[Floats], Floats], one: Floats, other: Floats, at_one: Floats, at_other: Floats
) -> Floats:
    """The root between each pair of ends whose values differ in sign, by the Illinois rule.

    Each round tries the point where the line through the two ends crosses zero. If the same end is kept, its
    value is halved. A straight line is solved in the first round.

    `function` maps all the trial values to all their values.
    """
    active = np.ones(len(one), dtype=bool)
    for _ in range(_MOST_ROUNDS):
        active &= (at_other != 0) & (at_other != at_one)
        step = at_other / np.where(active, at_other - at_one, 1.0) * (other - one) * active
        active &= np.abs(step) > 1e-14 * np.maximum(np.abs(other), 1e-3)
        if not active.any():
            break
        trial = np.where(active, other - step, other)
        at_trial = function(trial)
        crossed = np.sign(at_trial) != np.sign(at_other)
        one, at_one = np.where(crossed, other, one), np.where(crossed, at_other, at_one / 2)
        other, at_other = trial, at_trial
    return other
