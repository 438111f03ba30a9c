"""A seeded company whose policies differ in all the ways that bend a result."""

import numpy as np

from support.studies import SLOPED, bond, case

_ANNUITANTS = {"table": "2012_iam_basic"}
_DEFERRED = {
    "product": "deferred_annuity",
    "segment": "deferred",
    "mortality": _ANNUITANTS,
    "surrender_charges": [0.06, 0.05, 0.04, 0.03],
    "crediting": {"strategy": "earned", "less": 0.018},
    "expenses": {"per_policy": 70},
}
_UNIVERSAL = {
    "product": "universal_life",
    "segment": "life",
    "mortality": {"table": "2017_cso", "multiplier": 0.8},
    "crediting": {"strategy": "earned", "less": 0.01},
    "load": 0.05,
    "fee": 60,
    "expenses": {"per_policy": 80},
}
PLANS = {
    "sticky": _DEFERRED | {"lapses": {"base": 0.03, "curved": 1}},
    "flighty": _DEFERRED | {"lapses": {"base": [0.03, 0.03, 0.04, 0.04, 0.3, 0.16], "curved": 2}},
    "thin": _UNIVERSAL | {"lapses": {"base": 0.02}, "premium_frequency": 4},
    "funded": _UNIVERSAL | {"lapses": {"base": 0.05}},
    "payout": {"product": "payout_annuity", "segment": "payout", "valuation_rate": 0.04},
}


def _policy(random, plan):
    age, months = int(random.integers(50, 78)), int(random.integers(0, 200))
    row = {"plan": plan, "count": 1, "sex": random.choice(["M", "F"]), "duration_months": months}
    size = random.lognormal(0, 0.7)
    if plan == "payout":
        certain = random.choice([0, 15])
        return row | {"issue_age": age, "annual_payment": 7000 * size, "certain_years": certain}
    if plan in ("sticky", "flighty"):
        credited = random.choice([0.005, 0.01, 0.015])
        return row | {"issue_age": age, "account_value": 1e5 * size, "credited_rate": credited}
    # A premium of about 2% of face at age 55 keeps a policy in force for life.
    funding = random.lognormal(-0.7 if plan == "thin" else 0, 0.3)
    premium = 3e5 * size * 0.02 * 1.05 ** (age - 12 - 55) * funding
    fund = premium * (1 + months / 12) * random.uniform(0.1, 0.9)
    row |= {"issue_age": age - 12, "face_amount": 3e5 * size, "annual_premium": premium}
    return row | {"account_value": fund, "credited_rate": 0.04, "guaranteed_rate": 0.02}


def mixed_company(seed, count, keys=None):
    """Deferred annuities that reset on anniversaries, universal life that may run out, and payouts."""
    random = np.random.default_rng(seed)
    plans = random.choice(list(PLANS), count, p=[0.35, 0.35, 0.1, 0.1, 0.1]).tolist()
    company = {
        "projection.years": 30,
        "plans": PLANS,
        "segments": {name: {} for name in ("deferred", "life", "payout")},
    }
    return case(company | (keys or {}), [bond()], [_policy(random, plan) for plan in plans], SLOPED)
