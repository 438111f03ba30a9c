"""Seeded random indexed annuities and riders, with their policies."""

from support.random_plans import Draw

_RATES = {"cap": 0.07, "participation": 0.45, "spread": 0.06, "trigger": 0.055, "monthly_sum": 0.02}
_GUARANTEED = {"cap": 0.02, "participation": 0.1, "spread": 0.2, "trigger": 0.015, "monthly_sum": 0.005}
METHODS = tuple(_RATES)


def index_keys(draw, method):
    keys = {"method": method, method.replace("_sum", "_cap"): _RATES[method]}
    if method in METHODS[:3]:
        keys = draw.choice([{}, draw.some(cap=0.1, participation=0.8, spread=0.01)]) | keys
    keys |= draw.choice([{"less": 0.015}, {"renewal": "budget", "budget": 0.025}, {"renewal": "kept"}])
    hedge = {"hedge": draw.some(ratio=0.9, leakage=0.03)}
    return (
        keys
        | draw.some(guaranteed=_GUARANTEED[method])
        | draw.choice([hedge] * 4 + [{"projection": "budget"}])
    )


def rider_keys(draw):
    keys = {"payout_ages": [60, 70, 80], "payout_rates": [0.045, 0.055, 0.065]}
    keys |= draw.choice(
        [{"start_ages": [65, 72]}, {"start_years": [3, 9]}, {"start_ages": [70, 80], "start_years": [6, 15]}]
    )
    return keys | draw.some(
        fee=draw.rate(0.005, 0.015),
        fee_from="both",
        rollup_rate=draw.choice([0.06, [0.08, 0.07, 0.06, 0.03]]),
        rollup="simple",
        stack=draw.uniform(0.3, 2),
        rollup_years=draw.randint(4, 15),
        credit_share=0.7,
        step_up=draw.choice(["at_start", "none"]),
        joint_reduction=0.005,
        start_shares=[0.3, 0.6],
        income_taken=draw.choice([0.8, 1.1]),
        moves_lapses=draw.random() < 0.7,
        valuation_margin=0.0075,
    )


def _plan(draw, method, has_rider):
    charges = sorted((draw.rate(0.01, 0.1) for _ in range(draw.randint(3, 8))), reverse=True)
    additive = {"base": draw.by_year(0.01, 0.15), "linear": 2, "surrender_charge": 0.2, "maximum": 0.6}
    lapses = draw.choice([additive, {"formula": "vm22", "base": "vm22"}]) | draw.some(shock=0.2, minimum=0.01)
    plan = {"surrender_charges": charges, "lapses": lapses, "guarantee_years": draw.randint(1, 5)}
    plan |= {"crediting": draw.choice([{"strategy": "fixed"}, {"strategy": "market", "less": 0.015}])}
    plan |= {"mortality": "2012_iam_basic", "valuation_mortality": "2012_iam", "reserve": "carvm"}
    plan |= {"valuation_rate": draw.rate(0.033, 0.05)} | draw.costs(yearly=False)
    plan["expenses"] |= {"per_death": 120, "per_surrender": 45}
    adjustment = draw.some(
        limit=0.06, margin=0.0025, formula="linear", within_charge=draw.choice(["gains", "both"])
    )
    adjustment |= draw.some(spares_free_amount=draw.random() < 0.5)
    adjustment |= draw.some(yield_at_issue=0.035) if method else draw.some(reference={"terms": [7]})
    plan |= draw.some(
        guaranteed_rate=draw.rate(0, 0.03),
        free_withdrawal=0.1,
        withdrawals=draw.by_year(0, 0.15),
        market_value_adjustment=adjustment,
        nonforfeiture={"rate": draw.rate(0.005, 0.03)} | draw.some(share=0.95),
    )
    plan |= {"rider": rider_keys(draw)} if has_rider else {}
    if not method:
        basis = draw.some(free_withdrawal_basis="anniversary_value") if "free_withdrawal" in plan else {}
        return {"product": "deferred_annuity"} | plan | basis
    if not has_rider and draw.random() < 0.4:
        del plan["valuation_rate"], plan["valuation_mortality"]
        plan["reserve"] = draw.choice(["account_value", "cash_value"])
    plan |= draw.some(bonus={"rate": 0.08, "vesting": [0, 0.2, 0.5, 0.7]}, fixed_share=0.25)
    return {"product": "indexed_annuity", "index": index_keys(draw, method)} | plan


def _policy(draw, plan, method):
    months = draw.choice([0, -draw.randint(1, 20), 12 * draw.randint(1, 9), *draw.sample(range(1, 150), 4)])
    premium = draw.uniform(2e4, 2e5)
    row = {"count": draw.randint(1, 5), "sex": draw.choice("MF"), "issue_age": draw.randint(52, 78)}
    row |= {"duration_months": months, "single_premium": premium, "credited_rate": draw.rate(0.01, 0.032)}
    if "rider" in plan:
        row |= draw.choice([{}, {}, {"joint_issue_age": draw.randint(52, 78), "joint_sex": "F"}])
        row |= draw.choice([{}, {"rollup_rate": 0.05, "rider_fee": 0.011}])
    if months <= 0:
        return row
    fund = premium * draw.choice([0.15, draw.uniform(0.8, 1.5), draw.uniform(0.8, 1.5)])
    row |= {"account_value": fund, "minimum_value": fund * draw.uniform(0.7, 1.03)} | draw.some(
        reference_yield=0.03
    )
    if method:
        declared = {"participation_rate" if method == "participation" else "index_rate": 0.9 * _RATES[method]}
        row |= draw.choice([{}, declared, {"option_budget": 0.028}])
        row |= draw.some(
            fixed_account_value=fund * draw.choice([0, 0.3]), index_ratio=draw.uniform(0.85, 1.15)
        )
    if "rider" in plan:
        base = premium * draw.uniform(1, 1.9)
        row |= {"benefit_base": base} | draw.some(rollup_base=0.9 * premium)
        row |= draw.choice(
            [{}, {}, {"annual_payment": 0.05 * base}, {"deferral_months": months + draw.randint(1, 40)}]
        )
    return row


def random_indexed(seed, count=4, methods=(*METHODS, None)):
    """A plan, its policies, the study's other keys and a path's shifts. No method is a fixed annuity."""
    draw, method = Draw(f"indexed {seed}"), methods[seed % len(methods)]
    plan = _plan(draw, method, has_rider=method is None or draw.random() < 0.65)
    path = {"move": draw.choice([0, -0.2]), "growth": [draw.uniform(-0.2, 0.25) for _ in range(8)]}
    keys = {"projection.new_business": True, "equity.paths": ["own"], "equity.custom.own": path}
    keys |= {"equity.skew": draw.choice([0, 0.2]), "equity.implied_volatility": draw.uniform(0.12, 0.25)}
    if plan.get("index", {"projection": "budget"}).get("projection"):
        del keys["equity.paths"], keys["equity.custom.own"]
    shifts = {str(year): draw.uniform(-0.025, 0.03) for year in (0, 1, 3, 4, 7)}
    return plan, [_policy(draw, plan, method) for _ in range(count)], keys, shifts
