"""A slow, plain projection of one investment contract, fixed or floating. See reference_terms.py."""

from support.reference_months import by_step


def project(plan, policy, setting):
    duration, simple, times = (
        policy["duration_months"],
        plan["interest"] == "simple",
        plan.get("interest_frequency", 1),
    )
    start, floating = max(duration, 0), plan.get("floating")
    valuation_rate = (plan | policy).get("valuation_rate") if floating is None else None
    term = max(round(12 * policy["term_years"]), start + 1)
    issued = duration < 0 or not policy.get("account_value")
    opening = policy["single_premium"] if issued else policy["account_value"]
    rate = policy.get("credited_rate")
    if floating is not None:
        dated = setting.yields(floating.get("term", 0.25))
        margin = policy.get("floating_margin", floating.get("margin"))
        margin = rate - dated[0] if margin is None else margin

        def declared(index):
            return min(max(index + margin, floating.get("minimum", 0)), floating.get("maximum", 9))

        rate = declared(dated[0]) if rate is None else rate

    # For 1 of principal, by months since issue: the fund before the month's payment, and after it.
    after = {start: (1 + rate / times) ** (times * (start % (12 // times)) / 12 * simple)}
    grown = {}
    for elapsed in range(start, term):
        if floating is not None and elapsed % floating.get("reset_months", 3) == 0:
            rate = declared(setting.at_month(dated, elapsed - duration))
        grown[elapsed + 1] = after[elapsed] * (1 + rate / times) ** (times / 12)
        after[elapsed + 1] = 1 if simple and (elapsed + 1) % (12 // times) == 0 else grown[elapsed + 1]
    after[term] = 0

    def principal(elapsed):
        return opening / after[start] * (1 - plan.get("withdrawals", 0)) ** ((elapsed - start) / 12)

    def month(number):
        elapsed, flows = duration + number, {}
        if start < elapsed <= term:
            flows["interest_credited"] = principal(elapsed - 1) * (grown[elapsed] - after[elapsed - 1])
            flows["surrender_benefits"] = (principal(elapsed - 1) - principal(elapsed)) * grown[elapsed]
            flows["maturity_benefits"] = principal(elapsed) * (grown[elapsed] - after[elapsed])
        if not start <= elapsed < term:
            return flows, (0, 0, 0)
        later = range(elapsed + 1, term + 1) if valuation_rate is not None else ()
        value = sum(
            (grown[paid] - after[paid]) / (1 + valuation_rate) ** ((paid - elapsed) / 12) for paid in later
        )
        return flows, (policy["count"], principal(elapsed) * after[elapsed], principal(elapsed) * value)

    return by_step(plan, policy, setting, issued, month, "account_value")
