"""Turns assumptions by policy year into values by projection step, for policies of any duration."""

from collections.abc import Iterator

import numpy as np

from adequa.engine.arrays import Flags, Floats, Ints
from adequa.engine.timeline import Timeline


class PolicyClock:
    """Results are [step, record]. A table is [policy year] or [record, policy year]; its last value continues.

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
        year = np.clip(month // 12, 0, by_year.shape[-1] - 1)
        return by_year[year] if by_year.ndim == 1 else by_year[np.arange(len(by_year)), year]

    def closing(self, by_year: Floats) -> Floats:
        """The value in the policy year that a step ends in. An anniversary counts with the year before."""
        return self.at(by_year, self.elapsed - self.running)

    def average(self, by_year: Floats) -> Floats:
        return np.asarray(sum(self.at(by_year, month) for month in self.months()) / self._length)

    def decrement(self, yearly_rates: Floats) -> Floats:
        """The share that leaves in the step."""
        return np.where(self.running, 1 - self._staying(yearly_rates, 1 / 12), 0.0)

    def yearly_rate(self, yearly_rates: Floats) -> Floats:
        """The one yearly rate that has the same effect over the step."""
        return 1 - self._staying(yearly_rates, 1 / self._length)

    def includes(self, month: Ints | int) -> Flags:
        """Whether that policy month lies in the step."""
        return self.running & (self.elapsed - self._length <= month) & (month < self.elapsed)

    def between(self, at_start: Floats, at_end: Floats) -> Floats:
        """Closing values, in a straight line through the policy year from one table's value to the other's."""
        through = (self.elapsed - 12 * ((self.elapsed - self.running) // 12)) / 12
        return (1 - through) * self.closing(at_start) + through * self.closing(at_end)

    def due(self, per_year: int, by_year: Floats, until_month: Ints | int) -> Floats:
        """The share of a year's premium that falls due in the step, times the table."""
        months_apart = 12 // per_year
        due = sum(self.at(by_year, m) * ((m % months_apart == 0) & (m < until_month)) for m in self.months())
        return np.asarray(due * self.running / per_year)

    def _staying(self, yearly_rates: Floats, power: float) -> Floats:
        monthly = (1 - yearly_rates) ** power
        staying = np.ones(self.elapsed.shape)
        for month in self.months():
            staying *= self.at(monthly, month)
        return staying


def profiles(*columns: Floats | Ints | Flags) -> tuple[Ints, Ints]:
    """Records that agree in every column share a profile. Gives one record of each, and each one's profile."""
    key = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes = np.unique(column, return_inverse=True)[1]
        key = np.unique(key * (codes.max() + 1) + codes, return_inverse=True)[1]
    return np.unique(key, return_index=True)[1], key
