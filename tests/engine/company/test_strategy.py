"""The linear programme, against scipy's solver on durations worked out here."""

import numpy as np
import pytest
from scipy.optimize import linprog

from adequa.engine.curves import ParCurve
from support.studies import SLOPED, bond, case, policy

CURVE = ParCurve(np.array(list(SLOPED), dtype=float), np.array(list(SLOPED.values())))


def price(term, coupon, spread, shift=0.0):
    factors = ParCurve(CURVE.tenors, CURVE.yields + spread + shift).discount_factors(
        np.arange(1, 2 * term + 1) / 2
    )
    return coupon / 2 * factors.sum() + factors[-1]


def par_bond(term, spread):
    """Its yield and its effective duration."""
    coupon = float(CURVE.at(term)) + spread
    return coupon, (1 - price(term, coupon, spread, 1e-4)) / 1e-4


@pytest.mark.parametrize("strategy", ["duration", "optimise"])
@pytest.mark.parametrize("seed", range(8))
def test_trades_give_the_highest_yield_at_the_target_duration(seed, strategy):
    random = np.random.default_rng(seed)
    terms, amounts = random.choice(np.arange(2, 26), 5, replace=False), random.uniform(50, 150, 5)
    offers = [
        (int(term), float(random.uniform(0, 0.01))) for term in (1, *random.choice(np.arange(2, 25), 2), 30)
    ]
    held, offered = (
        np.array([par_bond(term, 0.006) for term in terms]),
        np.array([par_bond(*o) for o in offers]),
    )
    cash, target = 1000 - amounts.sum(), random.uniform(7, 9)
    yields, durations = np.vstack([held, offered]).T
    bounds = [(amount * (strategy == "duration"), amount) for amount in amounts] + [(0, None)] * len(offers)
    best = linprog(-yields, A_eq=[np.ones(9), durations], b_eq=[1000, 1000 * target], bounds=bounds)
    assert best.success

    holdings = [
        bond(
            maturity_date=f"{2025 + term}-12-31", coupon_rate=coupon, book_value=a, par_value=a, fair_value=a
        )
        for term, coupon, a in zip(terms, held[:, 0], amounts, strict=True)
    ]
    holdings.append(bond(asset_class="cash", book_value=cash, fair_value=cash))
    buy = [{"term": term, "spread": spread} for term, spread in offers]
    segment = {"strategy": strategy, "target_duration": target, "buy": buy}
    keys = {"segments.main": segment, "spreads.current": {"A": 0.006}, "projection.years": 1}
    opening = case(keys, holdings, curve=SLOPED).years().loc[0]
    assert opening.sales == pytest.approx((amounts - best.x[:5]).sum(), abs=1e-6)
    assert opening.earned_rate == pytest.approx(best.x @ ((1 + yields / 2) ** 2 - 1) / 1000, abs=1e-9)


def test_a_target_out_of_reach_is_approached():
    segment = {
        "strategy": "duration",
        "target_duration": 20,
        "buy": [{"term": 2, "spread": 0.03}, {"term": 5}],
    }
    years = case({"segments.main": segment}, [bond(asset_class="cash")]).years()
    assert (years.maturities[2], years.maturities[5]) == pytest.approx((0, 1000))


def test_a_sale_must_pay_for_its_cost():
    # The bond held already has the target duration, and the offers yield 5 basis points more.
    duration = (1 - 1.02005**-20) / 0.0401

    def sold(cost):
        offers = [{"term": term, "spread": 0.0005} for term in (9, 11)]
        segment = {"strategy": "optimise", "target_duration": duration, "buy": offers}
        return (
            case({"segments.main": segment, "assets.sale_cost": cost}, [bond(coupon_rate=0.04)])
            .years()
            .sales[0]
        )

    assert sold(0.001) == pytest.approx(999)
    assert sold(0.01) == pytest.approx(0, abs=1e-6)


def test_matching_the_liabilities_immunises_a_guaranteed_contract():
    contract = [policy(duration_months=0, term_years=5, credited_rate=0.04)]

    def spread_of_results(segment):
        keys = {
            "plans.P": {"product": "gic", "interest": "compound"},
            "projection.years": 5,
            "segments.main": segment,
        }
        built = case(keys, [bond(asset_class="cash")], contract)
        return np.ptp([built.adequacy(name).ending_surplus for name in ("ny1", "ny2", "ny3", "ny4", "ny7")])

    ladder = [{"term": term} for term in (1, 2, 3, 5, 7)]
    assert spread_of_results({"strategy": "optimise", "buy": ladder}) < 0.1 * spread_of_results({})
