"""Commutation functions in plain arithmetic: an oracle that shares nothing with the engine's recursions."""


class Commutation:
    """Columns by years since issue, for one life's rates to the end of the table."""

    def __init__(self, rates, interest):
        alive, self.D, self.C = 1.0, [], []
        for year, rate in enumerate([*rates, 1.0]):
            self.D.append(alive / (1 + interest) ** year)
            self.C.append(alive * rate / (1 + interest) ** (year + 1))
            alive *= 1 - rate
        self.D.append(0.0)

    def annuity(self, start, end):
        return sum(self.D[start:end]) / self.D[start]

    def insurance(self, start, end, maturity):
        return (sum(self.C[start:end]) + maturity * self.D[end]) / self.D[start]
