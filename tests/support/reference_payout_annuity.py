"""A slow, plain projection of one payout annuity, by sums over the dates of death. See reference_terms.py."""

import numpy as np

from support.reference_months import by_step
from support.reference_terms import LIFETIME

END = 12 * LIFETIME
MONTHS = np.arange(END + 1)


def survival(deaths, start):
    """By months since issue, the chance that a life which is alive at `start` is alive then."""
    if not deaths:
        return np.zeros(END + 1)
    monthly = np.append(1.0, np.repeat((1 - np.array(deaths)) ** (1 / 12), 12))
    return np.cumprod(np.where(start < MONTHS, monthly, 1.0))


def project(plan, policy, setting, deaths, valued, joint_deaths=None, joint_valued=None):
    duration, terms = policy["duration_months"], plan.get("deferral", {})
    issued = duration < 0 or (duration == 0 and "single_premium" in policy and not policy.get("reserve"))
    usual = policy.get("deferral_months", 12 // plan.get("payment_frequency", 12))
    early = terms.get("early_retirement", []) if policy.get("life_contingent", True) else []
    shares = {years: share for years, share in enumerate(early, 1) if usual - 12 * years > max(duration, 0)}
    shares[0] = 1 - sum(early)
    tables = (deaths, joint_deaths, valued, joint_valued)
    starts = [
        (share / sum(shares.values()), Contract(plan, policy, issued, usual, years, tables))
        for years, share in shares.items()
    ]

    def month(number):
        if duration + number < max(duration, 0):
            return {}, (0, 0, 0)
        parts = [(share, contract.month(duration + number)) for share, contract in starts]
        total = {key: sum(share * part[key] for share, part in parts) for key in parts[0][1]}
        return total, (total.pop("policies"), 0, total.pop("reserve"))

    return by_step(plan, policy, setting, issued, month, "reserve")


class Contract:
    """One policy whose payments start `years` early. Arrays are by months since issue."""

    def __init__(self, plan, policy, issued, usual, years, tables):
        keys, self.terms, self.count = plan | policy, plan.get("deferral"), policy["count"]
        apart, self.first = 12 // plan.get("payment_frequency", 12), usual - 12 * years
        self.today, self.on_life = max(policy["duration_months"], 0), policy.get("life_contingent", True)
        self.discount = (1 + keys["valuation_rate"]) ** (-MONTHS / 12)
        self.share = policy.get("survivor_share", 1) if tables[1] else 0
        self.own_share = self.share if tables[1] and keys.get("reduces_on") == "either" else 1
        self.lives = [survival(rates, self.today) for rates in tables]
        self.waits = self.terms is not None and self.on_life and self.first > max(apart, self.today)

        since = MONTHS - self.first
        rises = since // 12 - max(self.today - self.first, 0) // 12
        yearly = policy["annual_payment"] * (1 - (self.terms or {}).get("early_reduction", 0) * years)
        payments = yearly * apart / 12 * (1 + policy.get("payment_increase", 0)) ** rises.astype(float)
        payments *= (since >= 0) & (since % apart == 0)
        refund, certain = (
            keys.get("refund", "none") if self.on_life else "none",
            policy.get("certain_years", 0),
        )
        price = policy.get("single_premium") or policy["annual_payment"] * certain * (refund != "none")
        short = np.maximum(price - (np.cumsum(payments) - payments), 0)
        payments *= (self.today < MONTHS) | issued
        self.sure = {
            "none": payments * (since < round(12 * certain)),
            "cash": 0 * payments,
            "instalment": np.minimum(payments, short),
        }[refund]
        self.for_life, self.on_death = (payments - self.sure) * self.on_life, short * (refund == "cash")
        if self.waits:
            self.on_death[: self.first + 1] = price * (self.terms.get("death_benefit") == "premium")
        self.expected = self.flows(*self.lives[:2])

    def flows(self, one, other):
        """Payments, death benefits and the chances of the living, from each life's chance of being alive."""
        widowed = other * (1 - one) * (self.share > 0)
        if self.waits and not self.terms.get("survivor_keeps", True):
            widowed = other * np.maximum(one[self.first] - one, 0) * (self.share > 0)
        living = one + widowed
        vested = np.where(self.first < MONTHS, living[self.first], living) if self.waits else np.ones(END + 1)
        paid = self.sure * vested + self.for_life * (
            one * (other + (1 - other) * self.own_share) + self.share * widowed
        )
        return paid, self.on_death * -np.diff(living, prepend=living[0]), one, widowed, vested

    def value(self, now):
        """Those who are expected to be alive now go on to live by the valuation tables."""
        one, other = (
            np.where(now < MONTHS, expected[now] * valued / (valued[now] or 1), expected)
            for expected, valued in zip(self.lives[:2], self.lives[2:], strict=True)
        )
        paid, on_death = self.flows(one, other)[:2]
        return float((paid + on_death)[now + 1 :] @ self.discount[1 : END - now + 1])

    def month(self, now):
        paid, on_death, one, widowed, vested = self.expected
        other, terms = self.lives[1] * (self.share > 0), self.terms or {}
        taking = terms.get("lump_sums", 0) * self.waits
        before, after = 1 - taking * (now > self.first), 1 - taking * (now >= self.first)
        reserve, died = self.value(now), 0
        if now > self.today:
            second = one[now - 1] * other[now - 1] + widowed[now - 1]
            died = one[now - 1] - one[now] + second * (1 - other[now] / (other[now - 1] or 1))
        in_force = vested[now] if self.sure[now + 1 :].sum() > 1e-6 else one[now] + widowed[now]
        return {
            "annuity_benefits": paid[now] * after,
            "death_benefits": on_death[now] * before,
            "surrender_benefits": (before - after) * (paid[now] + reserve) * terms.get("lump_sum_ratio", 1),
            "deaths": self.count * died * before,
            "policies": self.count * in_force * after,
            "reserve": reserve * after,
        }
