"""The issuers behind bought bonds, and which of them fail in a default trial.

The purchases of one projection year are a *vintage*, and share their issuers. The number of those that fail
is drawn a year at a time, and is then dealt out to the year's steps. So neither the diversification nor the
luck of a trial depends on the step or on the horizon.
"""

from typing import NamedTuple

from adequa.engine.arrays import Records
from adequa.engine.books import Lots
from adequa.engine.compiling import formula
from adequa.engine.compounding import ratio
from adequa.engine.default_draws import Draws, bonds_hit, expected_events
from adequa.engine.lanes import Lanes, Table, each, floor, greater, lesser, rows

# Each vintage has three series of draws: the year's failures, their steps, and which are defaults.
_HOW_MANY, _WHEN, _WHICH, _SERIES = range(4)


class Issuers(NamedTuple):
    """`credit` is by [step, step of purchase]. `limit` is the most par in one bond, or 0 for no limit."""

    credit: Records
    notch: int
    identity: int
    limit: float
    steps_per_year: int


class Purchases(NamedTuple):
    """By step of purchase: the bonds that it is spread over, and how many of them are to fail this year."""

    held: Table
    failing: Table


@formula
def _year(issuers: Issuers, step: int) -> int:
    """The projection year that a step ends in, counted from 1. The valuation date's is 0."""
    return (step + issuers.steps_per_year - 1) // issuers.steps_per_year


@formula
def spread_over_issuers(
    issuers: Issuers, step: int, par: Table, bonds: Purchases, lots: Lots, pack: int
) -> None:
    """After a purchase, hold the whole vintage in as few equal bonds as the limit allows.

    bonds = the par still held of this year's purchases / limit, rounded up. This is the diversification rule
    of Buff (1991-92), applied to a year's money.
    """
    first = max((_year(issuers, step) - 1) * issuers.steps_per_year + 1, 0)
    vintage = greater(rows(par, pack)[step], 0.0)
    for bought in range(first, step):
        vintage += greater(rows(par, pack)[bought], 0.0) * rows(lots.keep, pack)[lots.first + bought]
    for bought in range(first, step + 1):
        rows(bonds.held, pack)[bought] = greater(floor(vintage / issuers.limit + (1 - 1e-9)), 1.0)


@formula
def expected_shares(issuers: Issuers, step: int, bought: int, draws: Draws, pack: int) -> tuple[Lanes, Lanes]:
    """The chances q that a bond defaults in the step, and s that it is sold as a weak credit."""
    credit = issuers.credit[step, bought]
    return expected_events(draws, pack, step, issuers.notch, credit["default_rate"], credit["sale_rate"])


@formula
def _chance_by_year_end(issuers: Issuers, step: int, bought: int, draws: Draws, pack: int) -> Lanes:
    """1 - the product of (1 - q - s) over this step and the rest of its year."""
    surviving = each(1.0)
    for later in range(step, _year(issuers, step) * issuers.steps_per_year + 1):
        defaulted, sold = expected_shares(issuers, later, bought, draws, pack)
        surviving *= 1.0 - defaulted - sold
    return 1.0 - surviving


@formula
def _failures(
    issuers: Issuers, step: int, bought: int, chance: Lanes, bonds: Purchases, draws: Draws, pack: int
) -> Lanes:
    """How many of n bonds default or are sold in the step. It is Binomial(n, chance).

    With Q the chance of failing by the year's end, F ~ Binomial(n, Q) are marked at the year's start. Each
    that is left then fails in a step with a chance of (q + s) / Q. While a vintage is still being bought its
    number of bonds changes, so it is drawn step by step.
    """
    year, vintage = _year(issuers, step), _year(issuers, bought)
    series, held = issuers.identity + _SERIES * vintage, rows(bonds.held, pack)[bought]
    if year == vintage:
        return bonds_hit(draws, pack, step, series + _WHEN, held, chance)
    failing = rows(bonds.failing, pack)
    by_year_end = _chance_by_year_end(issuers, step, bought, draws, pack)
    if (step - 1) % issuers.steps_per_year == 0:
        failing[bought] = bonds_hit(draws, pack, year, series + _HOW_MANY, held, by_year_end)
    failures = failing[bought]
    if step % issuers.steps_per_year:
        now = lesser(ratio(chance, by_year_end), 1.0)
        failures = bonds_hit(draws, pack, step, series + _WHEN, failures, now)
    failing[bought] -= failures
    return failures


@formula
def drawn_shares(
    issuers: Issuers, step: int, bought: int, bonds: Purchases, draws: Draws, pack: int
) -> tuple[Lanes, Lanes]:
    """The shares of a purchase that default in a trial's step, and that are sold. Their means are q and s.

    Each failure is a default with a chance of q / (q + s), and a share is a number of bonds over those held.
    The purchases of a vintage share their draws, so an issuer's failure strikes them all.
    """
    defaulted, sold = expected_shares(issuers, step, bought, draws, pack)
    defaults = failures = _failures(issuers, step, bought, defaulted + sold, bonds, draws, pack)
    if issuers.credit[step, bought]["sale_rate"] > 0:
        series = issuers.identity + _SERIES * _year(issuers, bought) + _WHICH
        defaults = bonds_hit(draws, pack, step, series, failures, ratio(defaulted, defaulted + sold))
    held = rows(bonds.held, pack)[bought]
    rows(bonds.held, pack)[bought] = held - failures
    each_bond = 1.0 / greater(held, 1.0)
    return defaults * each_bond, (failures - defaults) * each_bond
