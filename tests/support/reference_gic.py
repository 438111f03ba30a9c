"""A slow, plain projection of one guaranteed investment contract. See reference_terms.py."""

from support.reference_months import by_step
from support.reference_terms import leaving


def project(plan, policy, setting):
    duration, rate, simple = policy["duration_months"], policy["credited_rate"], plan["interest"] == "simple"
    start, valuation_rate = max(duration, 0), (plan | policy).get("valuation_rate")
    term = max(round(12 * policy["term_years"]), start + 1)
    issued = duration < 0 or not policy.get("account_value")
    opening = policy["single_premium"] if issued else policy["account_value"]

    def accrued(elapsed):
        """The fund for 1 of principal, after any interest is paid."""
        return (1 + rate) ** ((elapsed % 12 if simple else elapsed) / 12)

    def payment(elapsed):
        interest = rate if simple and elapsed % 12 == 0 else 0
        return interest + accrued(elapsed) * (elapsed == term)

    def principal(elapsed):
        return opening / accrued(start) * (1 - plan.get("withdrawals", 0)) ** ((elapsed - start) / 12)

    def month(number):
        elapsed, flows = duration + number, {}
        if start < elapsed <= term:
            before = principal(elapsed - 1) * accrued(elapsed - 1)
            flows["interest_credited"] = before * ((1 + rate) ** (1 / 12) - 1)
            flows["surrender_benefits"] = (
                before * (1 + rate) ** (1 / 12) * leaving([plan.get("withdrawals", 0)])
            )
            flows["maturity_benefits"] = principal(elapsed) * payment(elapsed)
        if not start <= elapsed < term:
            return flows, (0, 0, 0)
        later = range(elapsed + 1, term + 1) if valuation_rate is not None else ()
        value = sum(payment(paid) / (1 + valuation_rate) ** ((paid - elapsed) / 12) for paid in later)
        return flows, (policy["count"], principal(elapsed) * accrued(elapsed), principal(elapsed) * value)

    return by_step(plan, policy, setting, issued, month, "account_value")
