"""Shares blocks of assets among segments, to match their durations and otherwise as evenly as can be."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from adequa.engine.arrays import Floats, Ints

DURATION_LOOSENESS, TRAIT_LOOSENESS = 0.002, 0.02
# Looser problems are solved first, and each gives the next its start.
_LOOSER = (500, 50, 5, 1)
_RESCALINGS = 500
# A segment with a smaller part of the assets than this takes none.
_NOTHING = 1e-12


def matching_shares(book: Floats, quality: Ints, traits: Floats, mismatch: Floats, parts: Floats) -> Floats:
    """The share of each block that each segment takes, by [block, segment].

    Segment s takes `parts[s]` of the book value of every quality, and what is left over is surplus.
    `mismatch[b, s]` is the block's market value * (its duration - the segment's target) / its book value.
    `traits[b, t]` are what else each segment should have the portfolio's mean of. This allocation minimises

        the sum over segments of parts * (mean mismatch)^2 / (2 * DURATION_LOOSENESS)
          + that over segments and traits of parts * (its mean - the portfolio's)^2 / (2 * TRAIT_LOOSENESS)
          + that over blocks and segments of book value * share * log(share)

    with book values that add to 1. The last sum keeps the shares as near to pro rata as the others allow.
    With the mismatch and the traits as a block's features, the minimum has the form

        share[b, s] in proportion to exp(level[quality of b, s] + the sum of tilt[f, s] * feature[b, f, s])

    The levels and tilts are found by Newton's method, as the minimum of the convex dual problem.
    """
    wanted = np.append(parts, max(1 - parts.sum(), 0.0))
    takes, weights, member = wanted > _NOTHING, book / book.sum(), np.eye(quality.max() + 1)[quality]
    features = np.zeros((len(book), 1 + traits.shape[1], len(wanted)))
    features[:, 0, :-1], features[:, 1:, :-1] = mismatch, (traits - weights @ traits)[:, :, None]
    needs = (weights @ member)[:, None] * wanted[takes] / wanted[takes].sum()
    # By [block, segment, unknown]: how the exponent moves with each level and each tilt.
    factors = np.concatenate([member[:, :, None] * np.ones(takes.sum()), features[:, :, takes]], axis=1)
    slopes = np.einsum("bfs,st->bsft", factors, np.eye(takes.sum())).reshape(len(book), takes.sum(), -1)
    looseness = np.outer([DURATION_LOOSENESS] + [TRAIT_LOOSENESS] * traits.shape[1], needs.sum(axis=0))
    targets, unknowns = (np.append(levels, np.zeros(looseness.size)) for levels in (needs, np.log(needs)))

    def dual(point: Floats, stiffness: Floats) -> tuple[float, Floats]:
        exponents = slopes @ point
        value = weights @ logsumexp(exponents, axis=1) - targets @ point + stiffness @ point**2 / 2
        taken = np.einsum("bs,bsu->u", weights[:, None] * softmax(exponents, axis=1), slopes)
        return float(value), taken - targets + stiffness * point

    def curvature(point: Floats, stiffness: Floats) -> Floats:
        shares = softmax(slopes @ point, axis=1)
        centred = slopes - np.einsum("bs,bsu->bu", shares, slopes)[:, None]
        scaled = (centred * np.sqrt(weights[:, None] * shares)[:, :, None]).reshape(-1, len(point))
        return np.asarray(scaled.T @ scaled + np.diag(stiffness + 1e-12))

    for times in _LOOSER:
        stiffness = np.append(np.zeros(needs.size), times * looseness)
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
