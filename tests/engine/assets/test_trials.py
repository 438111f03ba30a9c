"""Bond-by-bond defaults against the binomial, closed forms and simulation, within 4 standard errors."""

import numpy as np
import pytest
from scipy import stats

from support.asset_runs import bought, held
from support.random_assets import World
from support.studies import bond, case

TRIALS = list(range(1, 2001))
SHORT = {"projection.years": 3, "projection.step": "annual", "defaults.recovery": 0}


def assert_mean(samples, expected):
    error = np.std(samples, axis=0) / np.sqrt(len(samples))
    assert np.all(np.abs(np.mean(samples, axis=0) - expected) <= 4 * error + 1e-9)


def assert_binomial(counts, bonds, chance):
    assert counts == pytest.approx(np.rint(counts), abs=1e-6)
    for most in range(bonds + 1):
        expected = stats.binom.cdf(most, bonds, chance)
        error = np.sqrt(expected * (1 - expected) / len(counts))
        assert abs(np.mean(np.rint(counts) <= most) - expected) <= 4 * error + 1 / len(counts)


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_the_number_of_holdings_that_default_is_binomial(step):
    keys = SHORT | {"defaults.rates": {"A": 0.1}, "projection.step": step}
    run = held(case(keys, [bond()] * 20), trials=TRIALS)
    assert_binomial(20 - run["book"][:, -1] / 1000, 20, 1 - 0.9**3)


@pytest.mark.parametrize("kind", ["bond", "mortgage", "structured", "floater"])
def test_the_mean_of_trials_is_the_expected_projection(kind):
    world = World(4, years=3)
    study = world.case([world.holding(kind) for _ in range(25)], {"defaults.rates": {"A": 0.05, "BB": 0.15}})
    expected, trials = (held(study, default_scenario="cycle", trials=t) for t in (None, TRIALS))
    assert trials["default_losses"].sum(axis=1).std() > 100
    for line in ("default_losses", "recoveries", "investment_income", "calls"):
        assert_mean(trials[line].sum(axis=1), expected[line].sum())
    assert_mean(trials["market"][:, -1], expected["market"][0, -1])


def test_an_issuers_holdings_default_together_whatever_their_lives():
    rows = [bond(issuer="X", designation="3.B", maturity_date=end) for end in ("2029-12-31", "2050-12-31")]
    keys = SHORT | {"defaults": {}}
    assert set(np.rint(held(case(keys, rows), trials=TRIALS)["book"][:, -1])) == {0, 2000}
    rows[1]["issuer"] = "Y"
    assert set(np.rint(held(case(keys, rows), trials=TRIALS)["book"][:, -1])) == {0, 1000, 2000}


def test_an_issuers_weaker_holdings_of_any_class_default_whenever_its_stronger_ones_do():
    keys = SHORT | {"defaults.rates": {"A": 0.1, "B": 0.3}}
    rows = bond(issuer="X"), bond(issuer="X", designation="4.B", asset_class="mortgage")
    strong, weak = (held(case(keys, [row]), trials=TRIALS)["book"] == 0 for row in rows)
    assert strong.any() and np.all(weak[strong]) and not np.all(strong[weak])


def test_draws_follow_the_seed_and_not_the_order_of_the_holdings():
    rows, keys = [bond(issuer=name) for name in "XYZ"], SHORT | {"defaults.rates": {"A": 0.3}}
    first, turned, reseeded = (
        held(case(keys | more, order), trials=TRIALS[:64])["book"]
        for more, order in (({}, rows), ({}, rows[::-1]), ({"defaults.seed": 2}, rows))
    )
    assert turned == pytest.approx(first) and reseeded != pytest.approx(first)


@pytest.mark.parametrize(("limit", "bonds"), [(1000, 1), (300, 4), (100, 10), (2, 500)])
def test_a_purchase_is_split_into_bonds_no_larger_than_its_limit(limit, bonds):
    keys = SHORT | {"defaults.rates": {"A": 0.1}, "segments.main.buy": [{"limit": limit}]}
    left = bought(case(keys), trials=TRIALS)["book"][:, -1]
    assert_binomial(bonds * (1 - left / 1000), bonds, 1 - 0.9**3)


def test_purchases_with_no_limit_default_as_expected():
    left = bought(case(SHORT | {"defaults.rates": {"A": 0.1}}), trials=TRIALS[:40])["book"][:, -1]
    assert left == pytest.approx(1000 * 0.9**3)


def test_a_negative_investment_never_defaults_and_pays_its_cost():
    segment = {"shortfall": "negative_investment", "buy": [{"limit": 100, "negative_cost": 0.02}]}
    keys = SHORT | {"defaults.rates": {"A": 0.5}, "segments.main": segment, "assets.expense_rate": 0.01}
    run = bought(case(keys), amount=-980.0, trials=TRIALS[:40])
    assert run["book"] == pytest.approx(-1000) and run["capital_gains"][:, 0] == pytest.approx(-20)
    assert run["investment_income"][:, 1:] == pytest.approx(-40)
    assert run["yearly_income"] == pytest.approx(-1000 * (1.02**2 - 1))
    assert not run["default_losses"].any() and not run["investment_expenses"].any()


@pytest.mark.parametrize("in_purchases", [False, True])
def test_weak_credits_are_sold_whole_at_their_price(in_purchases):
    weak = {"frequency": 2, "avoided": 0.5, "price": 0.75}
    keys = SHORT | {"defaults.rates": {"A": 0.1}, "defaults.weak_credits": weak}
    study = case(keys | {"segments.main.buy": [{"limit": 1000}]}, [bond(coupon_rate=0.04)])
    run = (bought if in_purchases else held)(study, trials=TRIALS)
    losses = np.rint(run["default_losses"][:, 1])
    assert set(losses) == {0, 250, 1000}
    assert_mean(losses == 250, 0.2)
    assert_mean(losses == 1000, 0.05)


def test_migration_agrees_with_a_direct_simulation_of_ratings():
    rates = {"A": 0.01, "BBB": 0.05, "BB": 0.2, "B": 0.4}
    moves = {
        "A": {"BBB": 0.3, "BB": 0.1},
        "BBB": {"A": 0.2, "BB": 0.3, "B": 0.1},
        "BB": {"BBB": 0.1, "B": 0.3},
    }
    keys = {
        "defaults.rates": rates,
        "defaults.migration": {"matrix": moves, "sell_at": "B"},
        "projection.years": 6,
    }
    study = case(SHORT | keys, [bond(coupon_rate=0.04)])

    generator, names, count = np.random.default_rng(1), list(rates), 200_000
    chances = np.array([[moves.get(start, {}).get(end, 0.0) for end in names] for start in names])
    below = (chances + np.diag(1 - chances.sum(axis=1))).cumsum(axis=1)
    rating, owned, losses = np.zeros(count, dtype=int), np.ones(count, dtype=bool), []
    for _ in range(6):
        defaults = owned & (generator.random(count) < np.array([*rates.values()])[rating])
        rating = (generator.random(count)[:, None] > below[rating]).sum(axis=1)
        sold = owned & ~defaults & (rating == names.index("B"))
        owned &= ~(defaults | sold)
        losses.append(1000 * defaults + 200 * sold)

    expected = held(study)["default_losses"][0, 1:]
    assert_mean(np.transpose(losses), expected)
    assert_mean(held(study, trials=TRIALS)["default_losses"][:, 1:], expected)


# Alpert's discussion of Mereu: yearly default rates at bill rates of 7.5%, 10%, 12.5% and 15%.
@pytest.mark.parametrize(
    ("rating", "printed"),
    [
        ("Aa2", [0.0015, 0.0017, 0.0019, 0.0022]),
        ("A", [0.0017, 0.0021, 0.0026, 0.0032]),
        ("BBB", [0.0020, 0.0027, 0.0036, 0.0048]),
        ("B", [0.0250, 0.0336, 0.0451, 0.0605]),
    ],
)
def test_alperts_table(rating, printed):
    keys = {
        "defaults.rates": {"A": printed[0]},
        "defaults.rise_above": 0.075,
        "segments.main.buy": [{"rating": rating}],
    }
    study, shifts = case(SHORT | keys), (0.0, 0.06, 0.085, 0.11)
    assert bought(study, *shifts, trials=[1] * 4)["default_losses"][:, 1] / 1000 == pytest.approx(
        printed, abs=5e-5
    )
    assert bought(study, *shifts)["default_losses"][:, 1] / 1000 == pytest.approx(printed[0])


def test_holdings_too_default_more_as_the_bill_rate_rises():
    study = case(
        SHORT | {"defaults.rates": {"A": 0.025}, "defaults.rise_above": 0.075}, [bond(designation="4.B")] * 50
    )
    assert_mean(
        held(study, *[0.11] * 2000, trials=TRIALS)["default_losses"][:, 1] / 50_000, 0.025 * 1.125**7.5
    )


@pytest.mark.parametrize("scenario", [None, "stated"])
def test_a_common_factor_keeps_the_mean_and_gives_vasiceks_joint_defaults(scenario):
    keys = {"defaults.rates": {"A": 0 if scenario else 0.05}, "defaults.scenarios.stated": [{"rates": 0.05}]}
    study = case(SHORT | keys | {"defaults.correlation": 0.3}, [bond()] * 100)
    run = held(study, default_scenario=scenario, trials=TRIALS)
    first, second = (run["default_losses"][:, year] / 1000 for year in (1, 2))
    both = stats.multivariate_normal.cdf([stats.norm.ppf(0.05)] * 2, cov=[[1, 0.3], [0.3, 1]])
    assert_mean(first / 100, 0.05)
    assert_mean(first * (first - 1) / (100 * 99), both)
    # Each year has a factor of its own.
    assert_mean(first * second / (100 * 99), 0.05 * 0.95 * 0.05 - 0.05 * (both - 0.05**2))
