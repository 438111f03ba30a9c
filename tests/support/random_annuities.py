"""Seeded random terms of guaranteed, index-linked and payout annuities, and of funding agreements."""


def guaranteed_terms(draw, plan):
    """Gives a deferred annuity some of a renewal, a fuller adjustment and a nonforfeiture value."""
    charges = plan.get("surrender_charges", [])
    if draw.random() < 0.45:
        years = draw.randint(1, 5)
        plan["guarantee_years"] = max(len(charges), plan.get("guarantee_years", 2))
        plan["renewal"] = draw.some(years=years, lapses=[draw.rate(0, 0.1) for _ in range(min(years, 2))])
        plan["renewal"] |= (
            {"surrender_charges": [0.05, 0.03, 0.02][:years]} if "years" in plan["renewal"] else {}
        )
        plan["lapses"] |= draw.some(shock=0.4)
        unused = {"": "bailout_rate", "lapses": "shock_at_bailout"}
        unused["crediting"] = "reset_months fixed_during_surrender_charge hold_bailout"
        for table, keys in unused.items():
            for key in keys.split():
                plan.get(table, plan).pop(key, None)
    if "market_value_adjustment" in plan and draw.random() < 0.7:
        keys = draw.some(reference=draw.market_rate(), formula="linear", limit=1)
        keys |= draw.some(spares_free_amount=draw.random() < 0.5)
        keys |= draw.some(within_charge=draw.choice(["gains", "both"])) if charges else {}
        plan["market_value_adjustment"] |= keys
    if "free_withdrawal" in plan:
        plan |= draw.choice(
            [{}, {"free_withdrawal_basis": "anniversary_value"}, {"free_on_surrender": False}]
        )
    if "annuitisation" in plan and plan["reserve"] == "carvm":
        plan["annuitisation"] |= draw.some(valuation_rate=draw.rate(), current_rates_guaranteed=True)
    return plan | draw.some(nonforfeiture={"rate": draw.rate(0, 0.05)} | draw.some(share=0.95))


def guaranteed_policy(draw):
    row = draw.fund_policy() | draw.some(reference_yield=draw.rate())
    return row | draw.some(minimum_value=row.get("account_value", 0) * draw.uniform(0.8, 1.05))


def payout_terms(draw):
    deferral = draw.some(death_benefit="premium", survivor_keeps=False)
    deferral |= draw.choice([{}, {"lump_sums": 0.3, "lump_sum_ratio": 0.9}])
    deferral |= draw.choice([{}, {"early_retirement": [0.2, 0.1, 0.05], "early_reduction": 0.06}])
    return draw.some(reduces_on="either", deferral=deferral) | draw.choice([{}, {}, {"refund": "cash"}])


def payout_form(draw, plan, row):
    """A premium goes with any term that gives it back."""
    row |= draw.some(refund=draw.choice(["none", "cash", "instalment"]), reduces_on="annuitant")
    row |= {"deferral_months": row["duration_months"] + 43} if draw.random() < 0.4 else {}
    returned = plan.get("deferral", {}).get("death_benefit")
    if returned or ((plan | row).get("refund", "none") != "none" and "certain_years" not in row):
        row["single_premium"] = row["annual_payment"] * draw.uniform(5, 20)
    return row


def funding_terms(draw, plan):
    plan |= draw.some(interest_frequency=draw.choice([2, 4, 12])) if plan["interest"] == "simple" else {}
    if "valuation_rate" not in plan:
        keys = {"term": 2, "margin": 0.006, "reset_months": draw.choice([1, 6, 7]), "minimum": 0.02}
        plan["floating"] = draw.some(**keys, maximum=0.06)
    return plan


def index_linked_annuity(draw):
    method = draw.choice(["cap", "cap", "participation", "step", "dual_step"])
    years = draw.choice([1, 1, 3, 6])
    index = {"method": method, "years": years}
    index |= (
        {"floor": 0.1} if method != "dual_step" and draw.random() < 0.4 else {"buffer": draw.rate(0.05, 0.2)}
    )
    rate = draw.uniform(0.7, 1.2) if method == "participation" else years * draw.rate(0.05, 0.14)
    index |= {method.removeprefix("dual_"): rate} | (draw.some(participation=1.1) if method == "cap" else {})
    renewals = [
        {"less": 0.02},
        {"renewal": "budget", "budget": 0.015},
        {"guaranteed": 0.9 * rate, "less": 0.04},
    ]
    index |= draw.choice([*renewals, {"renewal": "kept"}]) | {"hedge": draw.some(ratio=0.9, leakage=0.03)}
    formulas = [
        draw.some(reference=draw.market_rate(), amortisation="repriced", trading_cost=0.002),
        {"method": "discounted", "reference": draw.market_rate()} | draw.some(rebate=0.002),
        {"method": "pro_rata"},
    ]
    plan = draw.costs(yearly=False) | {"index": index, "interim_value": draw.choice([formulas[0], *formulas])}
    plan["expenses"] |= {"per_death": 120, "per_surrender": 45}
    plan |= {"lapses": draw.formula(), "market_rate": draw.market_rate()}
    plan |= draw.some(mortality=draw.mortality(), withdrawals=draw.by_year(0, 0.2), reserve="cash_value")
    plan |= draw.some(fund="base", death_benefit="return_of_premium")
    if draw.random() < 0.8:
        plan |= {"surrender_charges": [0.07, 0.07, 0.06, 0.04]} | draw.some(free_withdrawal=0.1)
        plan["lapses"] |= draw.some(shock=0.3)

    def policy():
        row = draw.fund(draw.life()) | draw.some(
            index_ratio=draw.uniform(0.7, 1.4), reference_yield=draw.rate()
        )
        row |= draw.some(**{"participation_rate" if method == "participation" else "index_rate": 1.1 * rate})
        return {"single_premium": row.get("account_value", 0) * draw.uniform(0.8, 1.2)} | row

    return plan, policy
