"""Each key of [spreads], [assets], [defaults] and of a purchase, against arithmetic. The curve is flat at 4%.

The references cover the keys that they vary, and the trials cover those that only trials read.
"""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.tasks.inputs.credit_tables import default_costs
from support.asset_runs import bought, held, model_of
from support.studies import SLOPED, bond, case

ANNUAL = {"projection.step": "annual", "projection.years": 6}
AT_PAR = bond(coupon_rate=0.04)


def coupon_bought(keys, **purchase):
    return bought(case(ANNUAL | keys | {"segments.main.buy": [purchase]}))["interest_received"][0, 1] / 1000


def loss_rates(keys, scenario=None, **columns):
    """Each year's default losses on a bond at par, as a share of its opening book value."""
    run = held(case(ANNUAL | keys, [AT_PAR | columns]), default_scenario=scenario)
    return run["default_losses"][0, 1:] / run["book"][0, :-1]


@pytest.mark.parametrize(
    ("keys", "purchase", "expected"),
    [
        ({"spreads.current": {"A": {"5": 0.01, "15": 0.02}}}, {"term": 7}, 0.052),
        ({"spreads.current": {"A": 0.01, "BB": 0.03}}, {"rating": "BBB+"}, 0.05),
        ({"spreads.current": {"A": 0.01, "BB": 0.03}}, {"rating": "BBB"}, 0.07),
        ({"spreads.current": {"A": 0.01}}, {"rating": "exempt"}, 0.04),
        ({"spreads": {"basis": "multiplied", "current": {"A": 1.25}}}, {}, 0.05),
        ({"spreads": {"basis": "multiplied", "current": {"A": 1.25}}, "multipliers.spreads": 2}, {}, 0.06),
        ({"spreads.current": {"A": 0.01}, "multipliers.spreads": 2}, {}, 0.06),
        ({"spreads.current": {"A": 0.01}}, {"spread": 0.025}, 0.065),
    ],
)
def test_a_purchase_yields_its_spread(keys, purchase, expected):
    assert coupon_bought(keys, **purchase) == pytest.approx(expected)


@pytest.mark.parametrize("rating", ["A", "exempt"])
def test_spreads_grade_to_the_long_term(rating):
    keys = {
        "spreads.long_term": {rating: 0.02},
        "spreads.grade_years": 4,
        "segments.main.buy": [{"rating": rating}],
    }
    for year, rate in ((1, 0.045), (4, 0.06), (5, 0.06)):
        annuity = (1 - (1 + rate / 2) ** (2 * year - 20)) / rate
        assert bought(case(ANNUAL | keys))["market"][0, year] == pytest.approx(
            1000 * (1 + (0.04 - rate) * annuity)
        )


def test_spreads_and_default_costs_are_read_from_files(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("WAL,A2,Baa2\n1,50,90\n10,140,200\n")
    assert coupon_bought({"spreads.current": path}, term=4) == pytest.approx(0.048)
    assert loss_rates({"defaults": {"costs": path}}, maturity_date="2032-12-31") == pytest.approx(0.011)


@pytest.mark.parametrize(
    ("keys", "columns", "expected"),
    [
        ({"defaults": {"costs": {"A": 0.003}, "recovery": 0.7}}, {}, 0.003),
        ({"defaults": {"rates": {"A": 0.01}, "recovery": 0.7}}, {}, 0.003),
        (
            {"defaults": {"rates": {"A": 0.01}, "recovery": {"A": 0.7, "B": 0.2}}},
            {"designation": "4.A"},
            0.008,
        ),
        ({"defaults": {"rates": {"A": 0.01}}}, {"designation": "exempt"}, 0),
        ({"defaults": {"rates": {"A": 0.01}}, "multipliers.defaults": 3}, {}, 0.018),
        ({"defaults": {"costs": {"A": 0.01, "B": 0.03}, "unrated": "B"}}, {"designation": None}, 0.03),
        (
            {"defaults": {"costs": {"A": 0.01, "B": 0.03}}, "assets.mortgages.rating": "B"},
            {"designation": None, "asset_class": "mortgage", "fair_value": 1100},
            0.03,
        ),
    ],
)
def test_default_costs(keys, columns, expected):
    assert loss_rates(keys, **columns)[0] == pytest.approx(expected)


def test_the_usual_costs_are_those_of_table_a_at_the_average_life():
    rates = loss_rates({"defaults": {}}, designation="2.B", maturity_date="2032-12-31")
    assert rates == pytest.approx(default_costs()[9, 6])


@pytest.mark.parametrize(
    ("salvage", "claim"), [("par", 1), ("lesser_of_par_and_market", 0.5 + 0.5 / 1.04**18)]
)
def test_salvage_after_rates_double(salvage, claim):
    run = held(case(ANNUAL | {"defaults": {"rates": {"A": 0.1}, "salvage": salvage}}, [AT_PAR]), 0.04)
    assert run["recoveries"][0, 1] == pytest.approx(100 * 0.4 * claim)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([{"rates": [0.1, 0.2]}], [0.1, 0.2, 0.2]),
        ([{"multipliers": [1, 3]}], [0.01, 0.03, 0.03]),
        ([{"rates": 0.1}, {"multipliers": 2}], [0.2] * 3),
        ([{"rates": 0.1, "ratings": ["A"], "classes": ["bond"], "industries": ["AIRLINES"]}], [0.1] * 3),
        ([{"rates": 0.1, "ratings": ["A+"]}], [0.01] * 3),
        ([{"rates": 0.1, "classes": ["mortgage"]}], [0.01] * 3),
        ([{"rates": 0.1, "industries": ["Oil"]}], [0.01] * 3),
    ],
)
def test_the_rules_of_a_default_scenario(rules, expected):
    keys = {"defaults": {"rates": {"A": 0.01}, "recovery": 0, "scenarios": {"slump": rules}}}
    keys |= {
        "segments.main.buy": [{"industry": "Airlines", "weight": 0.5}, {"industry": "Oil", "weight": 0.5}]
    }
    assert loss_rates(keys, "slump", industry="Airlines")[:3] == pytest.approx(expected)
    assert loss_rates(keys, None, industry="Airlines") == pytest.approx(0.01)
    run = bought(case(ANNUAL | keys), default_scenario="slump")
    assert run["default_losses"][0, 1:4] / run["book"][0, :3] == pytest.approx(expected)


def test_migration_by_one_notch():
    migration = {"downgrade": 0.2, "upgrade": 0.1}
    keys = {"defaults": {"rates": {"A+": 0, "A": 0.01, "A-": 0.05}, "recovery": 0, "migration": migration}}
    assert loss_rates(keys)[:2] == pytest.approx([0.01, 0.7 * 0.01 + 0.2 * 0.05])
    sold = keys | {"defaults.migration.sell_at": "A-", "defaults.weak_credits.price": 0.9}
    assert loss_rates(sold)[0] == pytest.approx(0.01 + 0.99 * 0.2 * 0.1)


# New York's Special Considerations letters for 2026 and 2025: a six-year 5% annual bond at 97.
@pytest.mark.parametrize(
    ("treasuries", "spreads", "printed"),
    [
        ((0.0373, 0.0394), (0.006641, 0.010192), [0.903, 0.832, 0.761, 0.690, 0.619, 0.548]),
        ((0.0438, 0.0448), (0.006992, 0.011030), [0.273, 0.192, 0.111, 0.031, 0, 0]),
    ],
)
def test_new_yorks_examples_of_the_net_spread_cap(treasuries, spreads, printed):
    keys = {
        "spreads": {"current": {"A2": spreads[0]}, "long_term": {"A2": spreads[1]}},
        "defaults": {"costs": {"A": 0.002}, "recovery": 0, "net_spread_cap": True},
    }
    row = bond(maturity_date="2031-12-31", coupon_frequency=1, book_value=970, fair_value=970)
    run = held(case(ANNUAL | keys, [row], curve=dict(zip("57", treasuries, strict=True))))
    excess = 100 * (run["default_losses"][0, 1:] / run["book"][0, :-1] - 0.002)
    assert excess == pytest.approx(printed, abs=0.001)


@pytest.mark.parametrize("kind", ["bond", "mortgage", "structured"])
@pytest.mark.parametrize(("a2", "excess"), [(0.01, 0.04), (0.03, 0.03)])
def test_the_cap_covers_purchases_and_is_at_most_two_points(kind, a2, excess):
    keys = {"spreads.current": {"A2": a2}, "defaults.recovery": 0, "defaults.net_spread_cap": True}
    keys["segments.main.buy"] = [{"asset_class": kind, "spread": 0.05}]
    rate = bought(case(ANNUAL | keys))["default_losses"][0, 1] / 1000
    # A structured security repays within the year, so less of it is exposed.
    assert rate == pytest.approx(excess, rel=0.04 if kind == "structured" else 1e-9)


def test_the_cap_takes_only_the_discount_from_a_bond_that_is_about_to_mature():
    row = bond(maturity_date="2026-01-03", fair_value=990)
    assert 0 < loss_rates({"defaults.net_spread_cap": True, "projection.years": 1}, **row)[0] < 0.02


@pytest.mark.parametrize(
    ("calls", "fall", "called"),
    [
        ({}, 0.015, 1),
        ({}, 0.0149, 0),
        ({"trigger": 0.02}, 0.019, 0),
        ({"trigger": 0.01, "full_trigger": 0.03}, 0.015, 0.25),
    ],
)
def test_calls_at_a_price_that_falls_to_par(calls, fall, called):
    keys = {"assets.calls": calls, "segments.main.buy": [{"call_after": 2, "call_price": 1.04}]}
    study = case(ANNUAL | keys, [AT_PAR | {"call_date": "2027-12-31", "call_price": 1.04}])
    for run in (held(study, -fall), bought(study, -fall)):
        assert run["calls"][0, 1:4] == pytest.approx([0, 1040 * called, 1035 * called * (1 - called)])


@pytest.mark.parametrize(("shift", "expected"), [(0, 0.05), (-0.02, 0.19), (0.01, 0.02), (-0.07, 0.5)])
@pytest.mark.parametrize("kind", ["mortgage", "structured"])
def test_tulin_and_deakins_prepayment_formula_is_the_default(kind, shift, expected):
    run = held(case(ANNUAL, [AT_PAR | {"asset_class": kind}]), shift)
    assert run["calls"][0, 1] / (1000 - run["maturities"][0, 1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "key", "other"), [("mortgage", "mortgages", 0), ("structured", "structured", 1)]
)
def test_each_class_of_pool_has_its_own_prepayments(kind, key, other):
    rows = [AT_PAR | {"asset_class": name} for name in (kind, ["structured", "mortgage"][other])]
    runs = [held(case(ANNUAL | {f"assets.{key}.prepayment.base": 0.1}, [row])) for row in rows]
    assert [run["calls"][0, 1] / (1000 - run["maturities"][0, 1]) for run in runs] == pytest.approx(
        [0.1, 0.05]
    )


def test_a_structured_security_has_the_average_life_that_is_asked():
    keys = {"projection.step": "monthly", "assets.structured.average_life": 2.5}
    study = case(keys, [AT_PAR | {"asset_class": "structured"}])
    run = held(study)
    assert (run["maturities"] + run["calls"])[0] @ np.arange(121) / 12 / 1000 == pytest.approx(2.5)


def test_an_average_life_that_cannot_be_bought_is_refused():
    with pytest.raises(InputError, match=r"average life of at most 1\d\.\d years, not 25"):
        model_of(case({"segments.main.buy": [{"asset_class": "structured", "term": 25}]}))


@pytest.mark.parametrize("kind", ["bond", "mortgage", "structured"])
def test_what_is_bought_is_worth_what_it_cost(kind):
    keys = {"spreads.current": {"A": 0.03}, "segments.main.buy": [{"asset_class": kind, "term": 7}]}
    run = bought(case(keys))
    assert run["market"][0, 0] == pytest.approx(1000)
    assert run["yearly_income"][0, 0] == pytest.approx(1000 * (1.035**2 - 1))


@pytest.mark.parametrize("term", [1, 7, 30])
def test_a_bond_that_is_bought_is_worth_par_on_a_sloping_curve_too(term):
    study = case({"spreads": {}, "segments.main.buy": [{"term": term}]}, curve=SLOPED)
    assert bought(study)["market"][0, 0] == pytest.approx(1000, rel=1e-12)


def test_the_unknown_term():
    run = held(case(ANNUAL | {"assets.unknown_term": 3}, [bond(maturity_date=None)]))
    assert run["maturities"][0].tolist() == [0, 0, 0, 1000, 0, 0, 0]


@pytest.mark.parametrize("kind", ["bond", "mortgage", "structured", "stock", "real_estate"])
def test_a_purchase_may_have_its_own_expenses(kind):
    runs = [
        bought(
            case(ANNUAL | {"assets.expense_rate": 0.001, "segments.main.buy": [{"asset_class": kind} | own]})
        )
        for own in ({}, {"expense_rate": 0.003})
    ]
    assert [run["investment_expenses"][0, 1] for run in runs] == pytest.approx([1, 3], rel=0.04)


@pytest.mark.parametrize("kind", ["bond", "floater", "mortgage", "structured", "stock", "real_estate"])
def test_the_cost_of_a_sale_applies_to_holdings_and_purchases(kind):
    purchase = {"asset_class": "bond" if kind == "floater" else kind}
    keys = ANNUAL | {"assets.sale_cost": 0.02, "segments.main.buy": [purchase]}
    last = case(keys, [bond(asset_class=kind)]).steps().iloc[-1]
    assert last["liquidation_cost"] == pytest.approx(0.02 * (last["market_assets"] - last["cash"]))


@pytest.mark.parametrize("kind", ["stock", "real_estate"])
def test_equities_follow_new_yorks_drop_and_recovery_by_default(kind):
    run = held(case(ANNUAL, [{"asset_class": kind, "book_value": 900, "fair_value": 1000}]))
    assert run["market"][0, :3] == pytest.approx([1000, 800, 800 * (1.055 - 0.02)])
    assert run["interest_received"][0, :3] == pytest.approx([0, 0, 16])
    assert run["equity_gains"][0, :2] == pytest.approx([0, -100])


def test_weights_share_new_cash_on_the_day_and_year_by_year():
    purchases = [
        {"term": 20, "first_weight": 0.7, "weight": [1, 0]},
        {"asset_class": "cash", "first_weight": 0.3, "weight": [0, 1]},
    ]
    cash = {"asset_class": "cash", "book_value": 1000, "fair_value": 1000}
    steps = case(ANNUAL | {"segments.main.buy": purchases}, [cash]).steps()
    assert steps.loc[0, ["purchases", "cash"]].tolist() == pytest.approx([700, 300])
    assert steps.loc[1, "purchases"] > 0 and not steps.loc[2:, "purchases"].any()
