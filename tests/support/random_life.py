"""Seeded random life plans with guarantees, indexed accounts, withdrawals and paid-up additions."""

from support.random_plans import Draw, random_plan


def _withdrawing(draw, plan, policies):
    plan |= {"fee": draw.by_year(20, 120), "fee_per_1000": draw.by_year(0, 3)}
    plan |= draw.some(withdrawals=draw.by_year(0, 0.1), withdrawal_amount=[0, 0, 900], monthly_rate="twelfth")
    plan |= draw.some(amount_at_risk=draw.choice(["discounted", "discounted_after_fees"]))
    plan |= draw.some(withdrawal_fee=25) if "withdrawal_amount" in plan else {}
    plan |= draw.some(surrender_charges_fall="monthly") if "surrender_charges" in plan else {}
    plan |= draw.some(withdrawals_reduce_face=False) if "death_benefit" not in plan else {}


def _guaranteed(draw, plan, policies):
    _withdrawing(draw, plan, policies)
    by_premium = draw.random() < 0.35
    keys = {"design": "required_premium", "premium_per_1000": 6} | draw.some(rate=0.03)
    if not by_premium:
        steeper = [0.3, 0.3, 0.3, 0.5, 0.5, 0.5, 0.5, 0.9, 0.9, 0.9, 0.9, 0.9, 1.1]
        table = {"table": draw.choice(["2017_cso", "1980_cso"]), "multiplier": draw.choice([0.55, steeper])}
        keys = {"rate": draw.by_year(0.03, 0.06), "cost_of_insurance": table}
        keys |= draw.some(load=draw.by_year(0.05, 0.1), fee=60, fee_per_1000=0.6)
    keys |= draw.some(to_age=draw.choice([75, 95]), lapses_when_empty=0.6, x_factors=draw.by_year(0.4, 0.8))
    keys |= {"catch_up": draw.random() < 0.4, "valuation_lapses": draw.random() < 0.7}
    keys |= {"years": draw.randint(5, 25)} if draw.random() < 0.25 else {}
    plan |= {"secondary_guarantee": keys, "valuation_rate": draw.rate(0.03, 0.045)}
    for row in policies:
        face = row["face_amount"]
        if row["duration_months"] > 0:
            row["duration_months"] += draw.choice([0, 0, 120, 200]) * (row["issue_age"] < 75)
            row["account_value"] = draw.choice([0, 0.003, 0.05]) * face
        row |= {"annual_premium": face * draw.rate(0, 0.03), "secondary_guarantee": draw.random() < 0.9}
        row |= {"guarantee_to_age": 100} if draw.random() < 0.2 else {}
        if "account_value" in row and by_premium:
            row |= {"premiums_paid": face * draw.rate(0.005, 0.012) * (1 + row["duration_months"] / 12)}
            row |= draw.some(required_premium=face * 0.008)
        elif "account_value" in row:
            row |= {"shadow_account": face * draw.choice([-0.01, 0.02, 0.2, 0.7])}


def _indexed(draw, plan, policies):
    (_guaranteed if draw.random() < 0.3 else _withdrawing)(draw, plan, policies)
    renewal = draw.choice([{"renewal": "kept"}, {"renewal": "budget", "budget": 0.035}, {"less": 0.01}])
    hedge = (
        {"hedge": draw.some(ratio=0.9, leakage=0.015)} if draw.random() < 0.7 else {"projection": "budget"}
    )
    plan |= {"index": {"cap": 0.1} | draw.some(guaranteed=0.02) | renewal | hedge} | draw.some(
        indexed_share=0.7
    )
    for row in (row for row in policies if "account_value" in row):
        row |= draw.some(fixed_account_value=draw.random() * row["account_value"])


def _with_additions(draw, plan, policies):
    plan |= {"cover": draw.choice(["whole_life", "endowment"]), "dividend_rate": draw.crediting()}
    plan |= {"lapses": draw.formula(charged=False), "dividends_per_1000": draw.by_year(0, 3)}
    for key in ("renewal_premiums", "term_years", "premium_years"):
        plan.pop(key, None)
    plan |= {"term_years": 14} if plan["cover"] == "endowment" else {}
    plan |= draw.some(
        dividend_option="paid_up_additions",
        additions_participate=False,
        cash_values_per_1000=[0, 4, 15, 30, 48, 70, 95, 120],
        addition_values_per_1000=[300, 315, 330, 350, 370],
    )
    for row in policies:
        row.pop("term_years", None)
        row |= draw.some(paid_up_additions=row["face_amount"] * draw.rate(0, 0.3))


FORMS = {
    "withdrawing": ("universal_life", _withdrawing),
    "guaranteed": ("universal_life", _guaranteed),
    "indexed": ("universal_life", _indexed),
    "with_additions": ("traditional_life", _with_additions),
}


def random_life(form, seed, count=4):
    """As `random_plan` gives them."""
    product, add_terms = FORMS[form]
    plan, policies, keys, shifts = random_plan(product, seed, count)
    add_terms(Draw(f"{form} {seed}"), plan, policies)
    return plan, policies, keys, shifts
