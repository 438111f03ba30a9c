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
    """The chance of each exit, from the independent rates q, i and s of death, disablement and surrender.

        double:      (aq) = q * (1 - (i + s) / 2 + i * s / 3), and likewise for the other two
        single:      q, i and s as they are, cut so that they add to at most 1
        sequential:  q,   i * (1 - q),   s * (1 - q) * (1 - i)

    `double` spreads each cause evenly over the step. With two causes it is de Oude's q * (1 - s / 2)
    ("Surrenders and Lapses (2)"). `single` is the approximation of his "Adding a Rider (3)".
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
    """The share in force, l(t + 1) = l(t) * (1 - exits(t)) from l(0) = 1, as [record, step + 1]."""
    left = np.ones((len(exits), exits.shape[1] + 1))
    np.cumprod(np.maximum(1 - exits, 0.0), axis=1, out=left[:, 1:])
    return left


def _unclaimed(one: Floats, other: Floats) -> Floats:
    """The mean over the step of the share that two other causes have not yet taken."""
    return 1 - (one + other) / 2 + one * other / 3
