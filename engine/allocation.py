"""Shares blocks of assets among segments, to match their durations and otherwise as evenly as can be."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from adequa.engine.arrays import Floats, Ints

# What evenness may cost in duration, in years squared. Each is solved from the answer to the one before.
_LOOSENESS = (1.0, 0.1, 0.01, 0.002)
_RESCALINGS = 500
# A segment with a smaller part of the assets than this takes none.
_NOTHING = 1e-12


def matching_shares(book: Floats, quality: Ints, mismatch: Floats, parts: Floats) -> Floats:
    """The share of each block that each segment takes, by [block, segment].

    Segment s takes `parts[s]` of the book value of every quality, and what is left over is surplus.
    `mismatch[b, s]` is the block's market value * (its duration - the segment's target) / its book value.
    Among such allocations, this is the one that minimises

        the sum over segments of parts * (mean mismatch)^2 / (2 * looseness)
            + the sum over blocks and segments of book value * share * log(share)

    with book values that add to 1. The first sum matches the durations, and the second keeps the shares as
    near to pro rata as that allows. No yield has any part in it. The minimum has the form

        share[b, s] in proportion to exp(level[quality of b, s] + tilt[s] * mismatch[b, s])

    and the levels and tilts are found by Newton's method, as the minimum of the convex dual problem.
    """
    wanted = np.append(parts, max(1 - parts.sum(), 0.0))
    takes = wanted > _NOTHING
    mismatch = np.column_stack([mismatch, np.zeros(len(book))])[:, takes]
    weights, member = book / book.sum(), np.eye(quality.max() + 1)[quality]
    needs = (weights @ member)[:, None] * wanted[takes] / wanted[takes].sum()
    segments = int(takes.sum())
    # By [block, segment, unknown]: how the exponent moves with each level and each tilt.
    by_segment = np.eye(segments)
    levels = np.einsum("bq,st->bsqt", member, by_segment).reshape(len(book), segments, -1)
    slopes = np.concatenate([levels, mismatch[:, :, None] * by_segment], axis=2)
    targets = np.append(needs.ravel(), np.zeros(segments))
    unknowns = np.append(np.log(needs.ravel()), np.zeros(segments))

    def dual(point: Floats, stiffness: Floats) -> tuple[float, Floats]:
        exponents = slopes @ point
        value = weights @ logsumexp(exponents, axis=1) - targets @ point + stiffness @ point**2 / 2
        taken = np.einsum("b,bs,bsu->u", weights, softmax(exponents, axis=1), slopes)
        return float(value), taken - targets + stiffness * point

    def curvature(point: Floats, stiffness: Floats) -> Floats:
        shares = softmax(slopes @ point, axis=1)
        centred = slopes - np.einsum("bs,bsu->bu", shares, slopes)[:, None]
        scaled = (centred * np.sqrt(weights[:, None] * shares)[:, :, None]).reshape(-1, len(point))
        return np.asarray(scaled.T @ scaled + np.diag(stiffness + 1e-12))

    for looseness in _LOOSENESS:
        stiffness = np.append(np.zeros(needs.size), looseness * needs.sum(axis=0))
        unknowns = minimize(
            dual, unknowns, (stiffness,), "trust-exact", jac=True, hess=curvature, options={"gtol": 1e-11}
        ).x
    # Newton's method stops within rounding of the dual's value. Rescaling then meets the book values exactly.
    shares = np.maximum(softmax(slopes @ unknowns, axis=1), 1e-300)
    for _ in range(_RESCALINGS):
        shares *= (needs / (member.T @ (weights[:, None] * shares)))[quality]
        shares /= shares.sum(axis=1, keepdims=True)
    result = np.zeros((len(book), len(wanted)))
    result[:, takes] = np.where(shares > _NOTHING, shares, 0.0)
    return result[:, :-1]
