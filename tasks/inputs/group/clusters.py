"""Divides weighted points into clusters.

A cell stands at the weighted mean of its policies, so its error is of second order: about half the curvature
of the result times the weighted variance inside the cell. Each step therefore cuts the cell that has the most
weighted variance in any one feature, at that feature's mean. Nothing is random, and the work grows with the
points times the logarithm of the clusters.
"""

import heapq
import itertools
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adequa.engine.arrays import Floats, Ints

Features: TypeAlias = NDArray[np.float32]
"""Positions as [feature, point], each feature in units of like effect."""


@dataclass(order=True)
class _Cluster:
    priority: float  # minus the weighted sum of squares of the widest feature
    place: tuple[int, ...]  # the stratum, then the side of each cut
    rows: Ints = field(compare=False)
    features: Features = field(compare=False)
    upper: NDArray[np.bool_] | None = field(compare=False)  # the far side of its best cut, if it has one


def cluster(strata: Ints, features: Features, weights: Floats, most: int) -> Ints:
    """The cluster of each point, from 0. Clusters never cross strata, which are numbered from 0."""
    order = np.argsort(strata, kind="stable")
    ends = np.cumsum(np.bincount(strata))
    heap = [
        _measured((stratum,), order[start:end], features.take(order[start:end], axis=1), weights)
        for stratum, (start, end) in enumerate(itertools.pairwise([0, *ends]))
    ]
    heapq.heapify(heap)
    while len(heap) < most and (upper := heap[0].upper) is not None:
        widest = heapq.heappop(heap)
        for side, chosen in enumerate((~upper, upper)):
            part = widest.features.compress(chosen, axis=1)
            heapq.heappush(heap, _measured((*widest.place, side), widest.rows[chosen], part, weights))
    labels = np.empty(strata.size, dtype=np.int64)
    for label, found in enumerate(sorted(heap, key=lambda found: found.place)):
        labels[found.rows] = label
    return labels


def _measured(place: tuple[int, ...], rows: Ints, features: Features, weights: Floats) -> _Cluster:
    lowest, highest = features.min(axis=1), features.max(axis=1)
    varied = lowest < highest
    if not varied.any():
        return _Cluster(np.inf, place, rows, features[:0], None)
    features, weight = features[varied], weights[rows]
    means = np.einsum("fp,p->f", features, weight) / weight.sum()
    offsets = features - means.astype(np.float32)[:, None]
    squares = np.einsum("fp,fp,p->f", offsets, offsets, weight)
    widest = int(squares.argmax())
    upper = features[widest] > means[widest]
    if upper.all() or not upper.any():
        # Nearly all the weight is on one end, and rounding has put the mean on it.
        upper = features[widest] > lowest[varied][widest]
    return _Cluster(-float(squares[widest]), place, rows, features, upper)
