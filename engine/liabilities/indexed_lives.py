"""The tables by policy year that indexed annuities on alike lives share, and the cohorts of a rider."""

from dataclasses import dataclass

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints, Records
from adequa.engine.books import records
from adequa.engine.liabilities.cells import Lives

NEVER = 1000
"""The policy year in which income starts for those who never ask for it."""
# No reserve needs to try a start of income after this age.
_OLDEST_START = 100


@dataclass(frozen=True, eq=False)
class Payouts:
    """The share of the benefit base that is paid each year, from each age at the start of income."""

    ages: Floats
    rates: Floats

    def at(self, age: Floats, reduction: Floats) -> Floats:
        """It is 0 before the first age."""
        band = np.searchsorted(self.ages, age + 1e-9, side="right")
        return np.where(band > 0, np.append(0.0, self.rates)[band] - reduction, 0.0)

    def first_years(self, issue_age: Floats) -> Ints:
        """The first policy year, from 0, at whose end income can start."""
        return years_to_reach(self.ages[0], issue_age)

    def last_years(self, issue_age: Floats, growth_years: int) -> Ints:
        """The last policy year by waiting for which an income can grow."""
        growing = np.minimum(growth_years - 1, years_to_reach(_OLDEST_START, issue_age))
        return np.asarray(np.maximum(years_to_reach(self.ages[-1], issue_age), growing))


def years_to_reach(age: Floats | float, issue_age: Floats) -> Ints:
    """The policy year, from 0, at whose end a life has reached that age."""
    return np.asarray(np.ceil(age - issue_age - 1e-9).astype(np.int64) - 1)


@dataclass(frozen=True, eq=False)
class Starts:
    """Each cohort's share starts its income at the sooner of an age and the end of a policy year, from 1.

    Either may be NEVER. What the shares leave of 1 never starts.
    """

    ages: Floats
    years: Ints
    shares: Floats

    def of_cells(self, issue_age: Floats, this_year: Ints, first_year: Ints) -> tuple[Ints, Floats]:
        """By [cell, cohort], the policy year from 0 at whose end income starts, and the cohort's share.

        A cell has not started. So the cohorts whose day has passed are shared among those still to come, and
        if there are none they start on the next anniversary.
        """
        years = np.minimum(years_to_reach(self.ages, issue_age[:, None]), self.years - 1)
        years = np.maximum(years, first_year[:, None])
        shares = self.shares * (years >= this_year[:, None])
        shares = np.where(shares.any(axis=1, keepdims=True), shares, self.shares)
        shares = shares * (self.shares.sum() / shares.sum(axis=1, keepdims=True))
        never = 1 - self.shares.sum()
        return (
            np.column_stack([np.maximum(years, this_year[:, None]), np.full(len(years), NEVER)]),
            np.column_stack([shares, np.full(len(years), never if never > 1e-9 else 0.0)]),
        )


def cohorts_of(years: Ints, shares: Floats) -> tuple[Records, Ints]:
    """The cohorts, cell by cell in the order of their starts, and where each cell's begin and end.

    The arguments are by [cell, cohort]. Those of a cell that start together are joined. `previous_start` is
    that of the cell's cohort before, or -1.
    """
    cell, place = np.nonzero(shares > 0)
    keys, cohort = np.unique(cell * (NEVER + 1) + np.minimum(years[cell, place], NEVER), return_inverse=True)
    cells, starts = np.divmod(keys, NEVER + 1)
    previous = np.where(np.diff(cells, prepend=-1) == 0, np.roll(starts, 1), -1)
    found = records(
        start_year=starts, previous_start=previous, share=np.bincount(cohort, shares[cell, place])
    )
    return found, np.searchsorted(cells, np.arange(len(years) + 1))


def last_survivors(first: Lives, second: Lives, joint: Flags, this_year: Ints) -> Lives:
    """For joint cells, the rates at which the last of two lives dies, both being alive as this year began."""
    if not joint.any():
        return first
    keys = np.column_stack([first.life, second.life, this_year])[joint]
    pairs, pair = np.unique(keys, axis=0, return_inverse=True)
    ahead = np.arange(first.by_life.shape[1]) >= pairs[:, 2:]
    one, other = (
        np.cumprod(1 - lives.by_life[pairs[:, place]] * ahead, axis=1)
        for place, lives in enumerate((first, second))
    )
    either = one + other - one * other
    before = np.column_stack([np.ones(len(pairs)), either[:, :-1]])
    rates = 1 - np.divide(either, before, out=np.zeros_like(either), where=before > 0)
    life = first.life.copy()
    life[joint] = len(first.by_life) + pair.ravel()
    return Lives(np.vstack([first.by_life, rates]), life)


def alike(*keys: Floats | Ints | Flags) -> tuple[Ints, Ints]:
    """One cell of each set that agrees in all the keys, and each cell's set."""
    _, examples, place = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
    return examples, place.ravel()


def valued_lives(death_rates: Floats, payouts: Floats, interest: Floats) -> Records:
    """What `Outlook` needs, by [life, policy year].

    annuity(t) = 1 + (1 - q(t + 1)) * annuity(t + 1) / (1 + interest)
    """
    annuities = np.ones_like(death_rates)
    for year in range(death_rates.shape[1] - 2, -1, -1):
        annuities[:, year] += (1 - death_rates[:, year + 1]) * annuities[:, year + 1] / (1 + interest)
    staying = (1 - death_rates) ** (1 / 12)
    return records(death_rate=death_rates, staying=staying, payout=payouts, annuity=annuities)
