"""Finds many bracketed roots at once."""

from collections.abc import Callable

import numpy as np

from adequa.engine.arrays import Floats

_MOST_ROUNDS = 200


def bracketed_roots(
    function: Callable[[Floats], Floats], one: Floats, other: Floats, at_one: Floats, at_other: Floats
) -> Floats:
    """The root between each pair of ends whose values differ in sign, by the Illinois rule.

    A straight line is solved in the first round. `function` maps all the trial values to all their values.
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
