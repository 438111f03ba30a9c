"""Companies small enough to work out by hand: yearly steps, on a flat curve of 5% a year."""

from support.studies import bond, case, policy

YEARLY = {
    "projection": {"step": "annual", "compounding": "annual", "years": 10, "benefit_timing": "step_end"},
    "segments.main.buy": [{"term": 1}],
}
GIC = {"product": "gic", "interest": "simple"}


def company(plans, policies, keys=None, holdings=None):
    """With no holdings, the reserves start in one-year bonds. The business is run off after the horizon."""
    given = YEARLY | {"plans": plans} | ({} if holdings else {"holdings": None}) | (keys or {})
    return case(given, holdings or [], policies, {"1": 0.05})


def contract(rate, years, amount=1000, **columns):
    """A contract issued a year ago, with so many years to run."""
    return policy(account_value=amount, credited_rate=rate, term_years=years + 1, **columns)


def par_bond(years, amount=1000, **columns):
    values = dict.fromkeys(("book_value", "par_value", "fair_value"), amount)
    return bond(coupon_frequency=1, maturity_date=f"{2025 + years}-12-31", **values | columns)


def stock(amount):
    return {"asset_class": "stock", "book_value": amount, "fair_value": amount}


def annuity_due(rate, years):
    return sum((1 + rate) ** -year for year in range(years))
