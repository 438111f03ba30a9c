"""When a deferred annuity's guarantees end, and the charges, free amount and adjustment that follow."""

from dataclasses import dataclass, replace

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.liabilities.behaviour import Behaviour, SensitiveCells
from adequa.engine.liabilities.cells import Fields
from adequa.engine.liabilities.lapses import vm22_base_rates
from adequa.engine.liabilities.plan import per_unit
from adequa.engine.liabilities.policy_clock import PolicyClock
from adequa.engine.mortality import LIFETIME_YEARS

_YEARS = np.arange(LIFETIME_YEARS)


@dataclass(frozen=True, eq=False)
class Renewal:
    """Each later guarantee lasts `years`. Arrays are by year of that term, and their last value continues."""

    years: int
    surrender_charges: Floats
    base_lapses: Floats | None = None


def deaths_by_step(block: SensitiveCells, clock: PolicyClock) -> Fields:
    death_rate = clock.decrement(block.deaths.rates)
    return {"live": clock.live_until(death_rate >= 1), "death_rate": death_rate}


def not_free(clock: PolicyClock, free_withdrawal: float, withdrawals: Floats) -> Floats:
    """The share of each partial withdrawal that is charged: max(u - w, 0) / u, with u and w as below."""
    yearly = clock.average(withdrawals)
    return per_unit(np.maximum(yearly - free_withdrawal, 0.0), yearly)


def free_amount_left(clock: PolicyClock, free_withdrawal: float, withdrawals: Floats) -> Floats:
    """The share of the fund that a surrender still gets free, as a mean over the ends of the step's months.

        taken = 1 - (1 - u)^(m / 12),   left = max(w - taken, 0) / (1 - taken)

    w is the free withdrawal, u the year's rate of withdrawals, and m the months since the anniversary.
    """
    left = np.zeros(clock.elapsed.shape)
    for month in clock.months():
        kept = (1 - clock.at(withdrawals, month)) ** ((month % 12 + 1) / 12)
        left += np.maximum(free_withdrawal - 1 + kept, 0.0) / np.maximum(kept, 1e-300)
    return left / clock.timeline.months


class Calendar:
    """Tables are by [cell, policy year].

    A contract that renews has a window in the first month of each new term, in which it may be surrendered
    with no charge or adjustment. Its terms are counted from the end of its current guarantee.
    """

    def __init__(
        self,
        behaviour: Behaviour,
        surrender_charges: Floats,
        renewal: Renewal | None,
        block: SensitiveCells,
        clock: PolicyClock,
    ):
        self._behaviour, self._renewal, self._block, self._clock = behaviour, renewal, block, clock
        self._guarantee_ends = clock.duration + behaviour.first_resets(clock, block.guarantee_months)
        self.charges = surrender_charges
        if renewal:
            ends, duration = self._guarantee_ends[:, None] // 12, clock.duration[:, None]
            self._year_of_term = (_YEARS - ends) % renewal.years
            self._renewed = (ends <= _YEARS) | (duration >= 12 * behaviour.guarantee_years)
            has_begun = (ends <= _YEARS) | (duration >= 12 * _YEARS)
            self._opens_term = self._renewed & (self._year_of_term == 0) & has_begun
            self.charges = self._by_term(surrender_charges, renewal.surrender_charges)

    def _by_term(self, first: Floats, later: Floats) -> Floats:
        return np.where(
            self._renewed, later.take(self._year_of_term, mode="clip"), first.take(_YEARS, mode="clip")
        )

    def _is_window(self, month: Ints) -> Flags:
        if not self._renewal:
            return np.zeros(month.shape, dtype=bool)
        return np.asarray((month % 12 == 0) & (self._clock.at(self._opens_term.astype(float), month) > 0))

    @property
    def year_end_charges(self) -> Floats:
        """The charge on a surrender at the end of each policy year. A window opens at the end of a term."""
        if not self._renewal:
            return self.charges.take(_YEARS, mode="clip")
        return np.where(np.roll(self._opens_term, -1, axis=1), 0.0, self.charges)

    def mean_charge(self) -> Floats:
        clock = self._clock
        charges = (clock.at(self.charges, month) * ~self._is_window(month) for month in clock.months())
        return np.asarray(sum(charges) / clock.timeline.months)

    def closing_charge(self) -> Floats:
        return np.asarray(self._clock.closing(self.charges) * ~self._is_window(self._clock.elapsed))

    def lapses(self) -> Fields:
        """`Behaviour.terms`, with the shock in every window of a contract that renews.

        On VM-22's table, the rate of the year after a guarantee expires is also taken in the window, as
        `window_lapse`. The rest of that year has the rate of a year within a guarantee.
        """
        behaviour, renewal, clock = self._behaviour, self._renewal, self._clock
        if not renewal:
            shared = behaviour.terms(self._block, clock, shock_month=12 * behaviour.charge_years)
            return {**shared, "window_lapse": 0.0}
        base, at_expiry = behaviour.base_lapses, np.zeros(1)
        if base is None:
            first = _vm22_term(behaviour.charge_years, behaviour.guarantee_years)
            later = _vm22_term(len(np.trim_zeros(renewal.surrender_charges, "b")), renewal.years)
            base = self._by_term(
                first[:-1], later[:-1] if renewal.base_lapses is None else renewal.base_lapses
            )
            at_expiry = np.where(behaviour.guarantee_years < _YEARS, later[-1], first[-1])
        elif renewal.base_lapses is not None:
            base = self._by_term(base, renewal.base_lapses)
        opens = np.any([self._is_window(month) for month in clock.months()], axis=0) & clock.running
        return {
            **replace(behaviour, base_lapses=base).terms(self._block, clock, shock_month=-1),
            "shock": opens * behaviour.shock,
            "window_lapse": opens * clock.at(at_expiry, clock.elapsed - 1),
        }

    def adjustment_period(self, on_reference: bool) -> tuple[Flags, Floats]:
        """Whether the market value adjustment applies in the step, and the years that it is measured over.

        | Contract                      | It lasts                                 | Years to              |
        | One that renews               | Through each term, outside its window    | The term's end        |
        | On a reference yield          | With the charge, or else the guarantee   | The end of that       |
        | On the credited rate          | Until the guarantee or the charge ends   | The guarantee's end   |

        The years are from the mean end of the step's months, or for the last kind from the step's end.
        """
        clock, months, guarantee_ends = self._clock, self._clock.timeline.months, self._guarantee_ends
        charge_ends = 12 * self._behaviour.charge_years or guarantee_ends
        leaving = clock.elapsed - (months - 1) / 2
        if self._renewal:
            term, middle = 12 * self._renewal.years, clock.elapsed - (months + 1) // 2
            ends = guarantee_ends + term * np.maximum((middle - guarantee_ends) // term + 1, 0)
            return ~(self._is_window(middle) & (months == 1)), np.maximum(ends - leaving, 0) / 12
        if on_reference:
            return clock.mostly_before(charge_ends), np.maximum(charge_ends - leaving, 0) / 12
        within = clock.mostly_before(np.minimum(guarantee_ends, charge_ends))
        return within, np.maximum(guarantee_ends - clock.elapsed, 0) / 12


def _vm22_term(charge_years: int, years: int) -> Floats:
    """VM-22's base lapse rates in each year of one term, and then in the year after it expires."""
    return np.asarray(vm22_base_rates(charge_years, np.array([years]), 0, years + 1)[0])
