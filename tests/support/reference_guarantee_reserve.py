"""Actuarial Guideline XXXVIII's steps, by direct sums for one policy. Amounts are those of that policy."""

from functools import cache

from support.reference_life_values import Assurance
from support.reference_terms import LIFETIME, in_year


def lapse_years(issue_age):
    """The anniversary at which section 8C's lapses stop."""
    if issue_age <= 50:
        return 30
    return 80 - issue_age if issue_age <= 60 else 20 if issue_age <= 70 else max(90 - issue_age, 0)


class GuaranteeReserve:
    """`roll(balance, month, face, units)` is the guarantee's balance a month on, with no premium and
    no floors."""

    def __init__(self, keys, roll, valued, interest, issue_age, years, matures, section):
        self.keys, self.roll, self.valued, self.interest = keys, roll, valued, interest
        self.issue_age, self.years, self.matures, self.section = (
            issue_age,
            min(years, matures),
            matures,
            section,
        )
        self.values_at = cache(self._values_at)
        self.span = range(int(-(-self.years // 1)))
        self.per_face = [self.least_premium(year, 1, 0) for year in self.span]
        self.per_unit = [self.least_premium(year, 0, 1) for year in self.span]
        self.pattern = self.per_face if any(self.per_face) else self.per_unit
        starts = [0]
        for year in self.span[1:]:
            before, after = valued[year - 1], valued[year]
            most = max(1.01 * after / before, 1) if before else 1
            if self.pattern[year] > self.pattern[year - 1] * most * (1 + 1e-12):
                starts.append(year)
        self.segments = [range(*ends) for ends in zip(starts, [*starts[1:], len(self.span)], strict=True)]
        self.net = {on_x: self.net_premiums(on_x) for on_x in (False, True)}

    def least_premium(self, year, face, units):
        """The one that leaves a balance of 0 at the year's end, which is a straight line in the premium."""
        left = 0.0
        for month in range(12 * year, 12 * year + 12):
            left = self.roll(left, month, face, units)
        return (
            -left / self.roll(1, 12 * year, 0, 0) ** 12 / (1 - in_year(self.keys.get("load", 0), 12 * year))
        )

    def covered(self, year):
        return min(self.years - year, 1)

    def walk(self, first, last, on_x):
        """Each year, the value then of 1 at its start, and that of its benefits."""
        alive = 1.0
        for year in range(first, last):
            factor = (
                in_year(self.keys.get("x_factors", 1), 12 * year) if on_x and year in self.segments[0] else 1
            )
            deaths = min(self.valued[year] * factor, 0.99) * self.covered(year)
            lapses = (0.02 if year < 5 else 0.01) * min(max(lapse_years(self.issue_age) - year, 0), 1)
            lapses *= self.covered(year) * (self.section == "8C" and self.keys.get("valuation_lapses", True))
            staying = (1 - deaths) * (1 - lapses)
            yield (
                year,
                alive,
                alive * (deaths + staying * (year + 1 == self.matures == self.years)) / (1 + self.interest),
            )
            alive *= staying / (1 + self.interest)

    def net_premiums(self, on_x):
        net = []
        for segment in self.segments:
            years = list(self.walk(segment.start, segment.stop, on_x))
            benefits = sum(cost for _, _, cost in years)
            later = sum(alive for year, alive, _ in years[1:] if self.pattern[year])
            if segment.start == 0 and later:
                life = Assurance(self.valued, self.interest, paying=20)
                renewal = min((benefits - years[0][2]) / later, life.benefits(1) / life.annuity(1))
                benefits += max(renewal - years[0][2], 0)
            gross = sum(alive * self.pattern[year] * self.covered(year) for year, alive, _ in years)
            net += [self.pattern[year] * self.covered(year) * benefits / gross for year in segment]
        return net

    def _values_at(self, year, end):
        """To an end: the single premium, the basic reserve, quantity A and the full funding, as pairs for the
        face and the units where they have both."""
        usual, on_x = (list(self.walk(year, end, basis)) for basis in (False, True))
        single = sum(cost for _, _, cost in usual)
        basic = single - sum(alive * self.net[False][later] for later, alive, _ in usual)
        single += year == self.matures == self.years and end == year
        deficient, of_units = sum(cost for _, _, cost in on_x) + (year == self.matures == self.years), 0.0
        for later, alive, _ in on_x:
            net, gross = self.net[True][later], self.per_face[later] * self.covered(later)
            deficient -= alive * min(net, gross)
            of_units -= alive * self.per_unit[later] * self.covered(later) * (gross < net)
        basic = max(basic + (year == self.matures == self.years), 0) * (year > 0)
        funded, carried = [0.0, 0.0], 1.0
        for later in range(year, end):
            load = 1 - in_year(self.keys.get("load", 0), 12 * later)
            funded[0] += carried * self.per_face[later] * load * self.covered(later)
            funded[1] += carried * self.per_unit[later] * load * self.covered(later)
            carried /= self.roll(1, 12 * later, 0, 0) ** 12
        return single, basic, deficient, of_units, *funded

    def charge_share(self, end):
        if self.section == "8A":
            return 1.0
        term = LIFETIME if end == self.matures == self.years else end
        cover, life = (Assurance(self.valued, self.interest, years, maturity=0) for years in (term, LIFETIME))
        return min(cover.net_premium(0) / life.net_premium(0), 1)

    def __call__(self, month, face, units, balance, charge):
        year, through, reserves = month // 12, month % 12 / 12, []
        ends = [part.stop for part in self.segments[:-1] if year < part.stop < 100 - self.issue_age]
        for end in [*ends * (self.section != "8A"), len(self.span)]:
            pairs = zip(self.values_at(year, end), self.values_at(year + 1, end), strict=True)
            single, basic, deficient, of_units, funded, funded_units = (
                (1 - through) * now + through * then for now, then in pairs
            )
            floor, funded = (
                max(face * basic, face * deficient + units * of_units),
                face * funded + units * funded_units,
            )
            ratio = min(max(balance, 0) / (funded / (1 if self.section == "8A" else 0.93)), 1)
            kept = 0 if self.section == "8B" and balance >= funded else charge * self.charge_share(end)
            reserves.append(max(min(face * single, floor + ratio * (face * single - floor)) - kept, floor))
        return max(max(reserves) - max(-balance, 0) / (1 - in_year(self.keys.get("load", 0), month)), 0)
