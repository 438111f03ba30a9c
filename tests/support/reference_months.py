"""What the plain projections of payout annuities and investment contracts share: they run month by month."""

from collections import defaultdict

from support.reference_terms import pay_for_issue, pay_on_premium, pay_upkeep, record_balances


def by_step(plan, policy, setting, issued, months, upkeep_on):
    """`months(n)` gives the flows of month n from today, and (policies, fund, reserve) at its end."""
    steps, count, base = [defaultdict(float) for _ in range(setting.last_step + 1)], 0, 0
    for month in range(setting.last_step * setting.months + 1):
        step = -(-month // setting.months)
        lines, prices, early = steps[step], setting.prices[step], step * setting.years - month / 12
        pay_upkeep(lines, plan, 1 / 12, count * prices, base)
        costs = plan.get("expenses", {})
        lines["early_cash"] -= (
            early * base * (costs.get("of_fund", 0) + costs.get("trail_commission", 0)) / 12
        )
        if issued and month == -policy["duration_months"]:
            pay_on_premium(lines, plan, policy["single_premium"], 0, early)
            pay_for_issue(lines, plan, policy, prices)
        flows, (count, fund, reserve) = months(month)
        lines["expenses"] += flows.pop("deaths", 0) * costs.get("per_death", 0) * prices
        for line, amount in flows.items():
            lines[line] += amount
            lines["early_cash"] -= early * amount * (line != "interest_credited")
        record_balances(lines, setting, count, fund, fund, reserve)
        if plan["product"] == "gic" or not policy.get("life_contingent", True):
            lines["tax_reserve"] = lines["reserve"]  # Section 807(c)(3) has no haircut.
        base = lines[upkeep_on]
    return steps
