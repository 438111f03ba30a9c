"""Small companies on which treaties are tested. Every asset earns 5% a year until rates move."""

from itertools import count

from support.random_indexed import random_indexed
from support.random_life import FORMS, random_life
from support.random_plans import PRODUCTS, random_plan
from support.studies import bond, case, policy

KINDS_OF_PLAN = tuple(dict.fromkeys((*PRODUCTS, *FORMS, "indexed_annuity")))
LEVEL_CURVE = {"1": 0.05, "30": 0.05}
YEARLY = {"projection.step": "annual", "projection.compounding": "annual", "projection.years": 5}
ANNUITY = {"plans.P.lapses.base": 0.1, "plans.P.expenses.per_policy": 10}
DEATH_RATES = [0.01, 0.02, 0.03, 0.04, 0.05]
TERM = {
    "product": "traditional_life",
    "cover": "term",
    "lapses": {"base": 0.1},
    "valuation_rate": 0.05,
    "premium_frequency": 1,
    "mortality": {"rates": [0.0, *DEATH_RATES]},
    "valuation_mortality": {"rates": [0.03]},
}


def company(keys, policies=None, book_value=1000):
    amounts = dict.fromkeys(("book_value", "par_value", "fair_value"), book_value)
    return case(YEARLY | keys, [bond(coupon_frequency=1, **amounts)], policies, LEVEL_CURVE)


def random_business(kind, seed):
    """A plan of a product or of a form of life insurance, its rows as plan P, and the study's other keys."""
    if kind == "indexed_annuity":
        drawn = (random_indexed(number, methods=("cap",)) for number in count(seed))
        plan, rows, keys, *_ = next(one for one in drawn if "rider" in one[0])
    else:
        plan, rows, keys, _ = (random_life if kind in FORMS else random_plan)(kind, seed)
    return plan, [row | {"plan": "P"} for row in rows], keys


def quota_share(form, share=0.6, **more):
    return {"form": form, "share": share, "plans": "*"} | more


def yrt(rates, **more):
    return {"form": "yrt", "share": 0.8, "retention": 100_000, "plans": "*", "rates": {"rates": rates}} | more


def term_policy(face, **columns):
    usual = {"account_value": None, "credited_rate": None, "annual_premium": 0.04 * face, "term_years": 6}
    return policy(face_amount=face, **usual | columns)
