"""Turns assumptions by policy year into values by projection step, for policies of any duration."""

from collections.abc import Iterator

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.timeline import Timeline


class PolicyClock:
    """Results are [step, cell]. A table is [policy year] or [cell, policy year]; its last value continues.

    Policy months count from 0. A negative duration is a future issue, which moves to the nearest step's end.
    """

    def __init__(self, duration_months: Ints, timeline: Timeline):
        self.timeline, self._length = timeline, timeline.months
        self.first_step = np.floor(np.maximum(-duration_months, 0) / self._length + 0.5).astype(np.int64)
        self.duration = np.where(duration_months < 0, -self.first_step * self._length, duration_months)
        self.step = np.arange(timeline.steps + 1)[:, None]
        self.elapsed = self.duration + self.step * self._length
        """Whole months since issue, at the end of each step."""
        self.running = self.step > self.first_step
        """Whether the policy is in force through the step, unless it has ended."""

    def months(self) -> Iterator[Ints]:
        """Each policy month of the step, in turn."""
        return (self.elapsed - back for back in range(self._length, 0, -1))

    def at(self, by_year: Floats, month: Ints) -> Floats:
        """The table's value in the policy year that holds each policy month."""
        years = by_year.shape[-1]
        rows = years * np.arange(len(by_year)) if by_year.ndim == 2 else 0
        return np.asarray(by_year.take(rows + np.clip(month // 12, 0, years - 1)))

    def closing(self, by_year: Floats) -> Floats:
        """The value in the policy year that a step ends in.

        An anniversary counts with the year before it, except on the valuation date, when it is past.
        """
        return self.at(by_year, self.elapsed - self.running)

    def months_left_in_year(self) -> Ints:
        """From the end of the step to the end of the policy year that it ends in."""
        return np.asarray(12 * ((self.elapsed - self.running) // 12 + 1) - self.elapsed)

    def between(self, at_start: Floats, at_end: Floats) -> Floats:
        """Closing values, f * at_start + (1 - f) * at_end, where f is the share of the policy year left."""
        left = self.months_left_in_year() / 12
        return left * self.closing(at_start) + (1 - left) * self.closing(at_end)

    def average(self, by_year: Floats) -> Floats:
        """The mean of the table's values over the step's months."""
        return np.asarray(sum(self.at(by_year, month) for month in self.months()) / self._length)

    def decrement(self, yearly_rates: Floats) -> Floats:
        """The share that leaves in the step: 1 - the product over its months of (1 - yearly rate)^(1/12)."""
        return np.where(self.running, 1 - self._staying(yearly_rates, 1 / 12), 0.0)

    def yearly_rate(self, yearly_rates: Floats) -> Floats:
        """The one yearly rate with the same effect over the step: 1 - (1 - decrement)^(1/h)."""
        return 1 - self._staying(yearly_rates, 1 / self._length)

    def includes(self, month: Ints | int) -> Flags:
        """Whether that policy month lies in the step."""
        return self.running & (self.elapsed - self._length <= month) & (month < self.elapsed)

    def mostly_before(self, month: Ints | int) -> Flags:
        """Whether the middle of the step comes before that policy month begins."""
        return self.elapsed - self.running * self._length / 2 < month

    def reaches(self, month: Ints) -> Flags:
        """Whether that policy month has begun by the end of a step that the policy runs through."""
        return self.running & (self.elapsed >= month)

    def live_until(self, last: Flags) -> Flags:
        """From the step of issue, or step 0, to the first step that is flagged."""
        return np.asarray((self.step >= self.first_step) & (np.cumsum(last, axis=0) == last))

    def instalments(self, per_year: int, first_paid: Flags) -> Iterator[tuple[Ints, Floats]]:
        """Each month of the step, and the share of a year's premium that falls due at its start."""
        for month in self.months():
            due = self.running & (month % (12 // per_year) == 0) & (month >= self.duration + first_paid)
            yield month, due / per_year

    def _staying(self, yearly_rates: Floats, power: float) -> Floats:
        monthly = (1 - yearly_rates) ** power
        staying = np.ones(self.elapsed.shape)
        for month in self.months():
            staying *= self.at(monthly, month)
        return staying
