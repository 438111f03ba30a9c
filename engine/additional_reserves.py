"""The additional reserve: the least extra starting assets that remove a shortfall (11 NYCRR 95.10(d)(4)).

It is found by projecting with those assets, and so is proved rather than estimated.
"""

from collections.abc import Callable, Sequence

import numpy as np

from adequa.engine.adequacy import AdequacyTest, Group
from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.lanes import WIDTH
from adequa.engine.projection import Batch

_MOST_ROUNDS = 24
# The search for extra assets gives up at this multiple of the shortfall.
_MOST_MULTIPLE = 1e6
# It ends within this share of the reserves.
_PRECISION = 1e-8


def prove_additional_reserves(
    test: AdequacyTest,
    lane: Batch,
    interim: bool,
    groups: Sequence[Group],
    margins: Floats,
    of_segments: Floats,
) -> tuple[Floats, Floats]:
    """For each group, the extra assets and the margin that projecting them shows.

    `lane` is one scenario. In it the groups have the `margins`, and the single segments have `of_segments`.
    A group's extra assets go to its segments in proportion to their own shortfalls.
    """
    shortfalls, proved = np.maximum(-of_segments, 0.0), dict[Group, tuple[float, float]]()
    failing = {group: float(margin) for group, margin in zip(groups, margins, strict=True) if margin < 0}
    for together in _apart(list(failing)):
        found = _prove_together(
            test, lane, interim, together, np.array([failing[g] for g in together]), shortfalls
        )
        proved |= dict(zip(together, zip(*found, strict=True), strict=True))
    reserves, shown = zip(
        *(proved.get(g, (0.0, margin)) for g, margin in zip(groups, margins, strict=True)), strict=True
    )
    return np.array(reserves), np.array(shown)


def _apart(groups: list[Group]) -> list[list[Group]]:
    """Sets of groups that share no segment, and so can be solved in the same projections."""
    sets: list[list[Group]] = []
    for group in groups:
        free = (others for others in sets if not any(set(group) & set(other) for other in others))
        if (others := next(free, None)) is None:
            sets.append([group])
        else:
            others.append(group)
    return sets


def _prove_together(
    test: AdequacyTest, lane: Batch, interim: bool, groups: list[Group], margins: Floats, shortfalls: Floats
) -> tuple[Floats, Floats]:
    places = [place for group in groups for place in group]
    test, shares = test.only(places), np.zeros((len(groups), len(places)))
    within = [tuple(map(places.index, group)) for group in groups]
    for row, group in enumerate(groups):
        own = shortfalls[list(group)] + 1e-300
        shares[row, within[row]] = own / own.sum()
    paths = lane.paths.of([0] * WIDTH)

    def margins_with(amounts: Floats) -> Floats:
        batch = Batch(paths, [lane.names[0]] * WIDTH, extra_assets=amounts.T @ shares)
        tried = test.run(batch, [interim] * WIDTH)
        if tried.faults:
            raise RunError(f"While proving the additional reserve: {next(iter(tried.faults.values()))}")
        return tried.margins(within).margin

    reserves = sum(abs(segment.opening_reserve) for segment in test.company.segments)
    return least_amounts(margins_with, margins, _PRECISION * max(reserves, -margins.min()))


def least_amounts(
    margins_with: Callable[[Floats], Floats], margins: Floats, close_enough: float
) -> tuple[Floats, Floats]:
    """The least amount that makes each negative margin pass, and the margin with it.

    `margins_with` takes and gives [margin, trial]. Each round tries a pack of amounts for every margin, and
    keeps the narrowest bracket. Where a margin jumps past zero, the amount is that of the jump, and the
    margin with it is positive.
    """
    low, below = np.zeros_like(margins), margins.copy()
    high, above, earlier_width = np.full((3, len(margins)), np.inf)
    for _ in range(_MOST_ROUNDS):
        width = high - low
        hopeless = np.isinf(high) & (low > _MOST_MULTIPLE * -margins.min() + close_enough)
        unsolved = np.flatnonzero(~hopeless & (above > close_enough) & (width > close_enough))
        if not len(unsolved):
            break
        amounts = np.zeros((len(margins), WIDTH))
        for place in unsolved:
            if width[place] > earlier_width[place] / WIDTH:
                # The straight line was a poor guide, as it is across a jump.
                amounts[place] = np.linspace(low[place], high[place], WIDTH + 2)[1:-1]
            else:
                amounts[place] = _candidates(low[place], below[place], high[place], above[place])
        earlier_width, results = width, margins_with(amounts)
        for place in unsolved:
            found = results[place]
            first = int(np.argmax(np.append(found >= 0, True)))
            if first < WIDTH:
                high[place], above[place] = amounts[place, first], found[first]
            if first > 0:
                low[place], below[place] = amounts[place, first - 1], found[first - 1]
    if np.isinf(high).any():
        raise RunError("No amount of extra starting assets removes the shortfall: the strategy must change.")
    return high, above


def _candidates(low: float, below: float, high: float, above: float) -> Floats:
    """Rising amounts: spread widely until one is enough, then crowded round the straight-line estimate."""
    if np.isinf(high):
        return np.asarray(low + max(-below, low / 4) * np.geomspace(0.25, 8.0, WIDTH))
    estimate = low + (high - low) * below / (below - above)
    nearness = np.geomspace(1e-6, 0.5, WIDTH // 2)
    return np.concatenate(
        [estimate - (estimate - low) * nearness[::-1], estimate + (high - estimate) * nearness]
    )
