"""Life insurance values for the plain reference projections, by direct sums. `deaths` are by policy year."""

from dataclasses import dataclass
from functools import cache

from support.reference_terms import LIFETIME


@cache
def present_values(deaths, interest, year, term):
    """At an anniversary: of 1 on death within the term, of 1 on surviving it, and of 1 a year in advance."""
    insurance, annuity, alive = 0.0, 0.0, 1.0
    for later, rate in enumerate(deaths[year:term]):
        annuity += alive / (1 + interest) ** later
        insurance += alive * rate / (1 + interest) ** (later + 1)
        alive *= 1 - rate
    return insurance, alive / (1 + interest) ** (term - year) * (year <= term), annuity


def certain_death(deaths):
    """The whole years before the one in which all die."""
    return next((year for year, rate in enumerate(deaths) if rate >= 1), LIFETIME)


@dataclass
class Assurance:
    deaths: tuple
    interest: float
    term: int = LIFETIME
    paying: int = LIFETIME
    maturity: float = 1.0

    def benefits(self, year):
        on_death, on_survival, _ = present_values(self.deaths, self.interest, year, self.term)
        return on_death + self.maturity * on_survival

    def annuity(self, year):
        return present_values(self.deaths, self.interest, year, min(self.paying, self.term))[2]

    def crvm_allowance(self):
        if self.annuity(0) <= 1:
            return 0.0
        first_cost, nineteen_pay = (
            self.deaths[0] / (1 + self.interest),
            Assurance(self.deaths, self.interest, paying=20),
        )
        renewal = (self.benefits(0) - first_cost) / (self.annuity(0) - 1)
        return max(min(renewal, nineteen_pay.benefits(1) / nineteen_pay.annuity(1)) - first_cost, 0)

    def nonforfeiture_allowance(self):
        return 0.01 + 1.25 * min(self.net_premium(0), 0.04)

    def net_premium(self, allowance):
        return (self.benefits(0) + allowance) / self.annuity(0) if self.paying else 0.0

    def terminal(self, year, allowance):
        if year == 0 and self.paying:
            return 0.0
        return self.benefits(year) - self.net_premium(allowance) * self.annuity(year)
