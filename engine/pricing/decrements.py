"""Turns independent rates of death, disablement and surrender into the chances of leaving by each."""

from typing import Literal, NamedTuple

import numpy as np

from adequa.engine.arrays import Floats

Treatment = Literal["double", "single", "sequential"]


class Exits(NamedTuple):
    """The chance of each exit within a step, for a policy in force at its start."""

    death: Floats
    disablement: Floats
    surrender: Floats


def dependent_rates(death: Floats, disablement: Floats, surrender: Floats, treatment: Treatment) -> Exits:
    """`double` spreads each cause evenly over the step, so with two causes (aq) = q (1 - s/2).

    `single` adds the rates as they are, up to 1. `sequential` applies each to those left by the one before.
    """
    if treatment == "double":
        return Exits(
            death * _unclaimed(disablement, surrender),
            disablement * _unclaimed(death, surrender),
            surrender * _unclaimed(death, disablement),
        )
    if treatment == "single":
        disabled = np.minimum(disablement, 1 - death)
        return Exits(death, disabled, np.minimum(surrender, 1 - death - disabled))
    return Exits(death, disablement * (1 - death), surrender * (1 - death) * (1 - disablement))


def survivors(exits: Floats) -> Floats:
    """The share in force at the start of each step and at the end of the last: [record, step + 1]."""
    left = np.ones((len(exits), exits.shape[1] + 1))
    np.cumprod(np.maximum(1 - exits, 0.0), axis=1, out=left[:, 1:])
    return left


def _unclaimed(one: Floats, other: Floats) -> Floats:
    """The mean over the step of the share that two other causes have not yet taken."""
    return 1 - (one + other) / 2 + one * other / 3
