"""A slow, plain projection of one payout annuity. See reference_terms.py."""

from support.reference_months import by_step
from support.reference_terms import LIFETIME


def survival(deaths, start):
    """By months since issue, the chance that a life which is alive at `start` is alive then."""
    alive = {start: 1.0}
    for month in range(start, 12 * LIFETIME):
        alive[month + 1] = alive[month] * (1 - deaths[month // 12]) ** (1 / 12) if deaths else 0.0
    return alive


def project(plan, policy, setting, deaths, valued, joint_deaths=None, joint_valued=None):
    duration, frequency = policy["duration_months"], plan.get("payment_frequency", 12)
    start, interest = max(duration, 0), (plan | policy)["valuation_rate"]
    issued = duration < 0 or (duration == 0 and "single_premium" in policy and not policy.get("reserve"))
    contingent, share = (
        policy.get("life_contingent", True),
        policy.get("survivor_share", 1) if joint_deaths else 0,
    )
    first, second, first_valued, second_valued = (
        survival(rates, start) for rates in (deaths, joint_deaths, valued, joint_valued)
    )
    deferral, certain, on_lives = policy.get("deferral_months", 12 // frequency), {}, {}
    for paid in range(deferral, 12 * LIFETIME + 1, 12 // frequency):
        rises = (paid - deferral) // 12 - max(start - deferral, 0) // 12
        amount = policy["annual_payment"] / frequency * (1 + policy.get("payment_increase", 0)) ** rises
        if paid > start or issued:
            if paid - deferral < round(12 * policy.get("certain_years", 0)):
                certain[paid] = amount
            elif contingent and first[paid] + second[paid] + first_valued[paid] + second_valued[paid]:
                on_lives[paid] = amount

    def reserve(now):
        """The value of later payments, with those who are expected to be alive now as the valued lives."""
        value = sum(
            amount / (1 + interest) ** ((paid - now) / 12) for paid, amount in certain.items() if paid > now
        )
        for paid, amount in on_lives.items():
            if paid > now:
                one = first[now] * first_valued[paid] / (first_valued[now] or 1)
                other = second[now] * second_valued[paid] / (second_valued[now] or 1)
                value += amount * (one + share * other * (1 - one)) / (1 + interest) ** ((paid - now) / 12)
        return value

    def month(number):
        now = duration + number
        if now < start:
            return {}, (0, 0, 0)
        widowed = second[now] * (1 - first[now]) * (share > 0)
        paid = certain.get(now, 0) + on_lives.get(now, 0) * (first[now] + share * widowed)
        in_force = 1 if max(certain, default=-1) > now else (first[now] + widowed) * contingent
        lives = [first] * contingent + [second] * (share > 0)
        died = policy["count"] * sum(alive[now - 1] - alive[now] for alive in lives if now > start)
        return {"annuity_benefits": paid, "deaths": died}, (policy["count"] * in_force, 0, reserve(now))

    return by_step(plan, policy, setting, issued, month, "reserve")
