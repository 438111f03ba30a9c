"""Each kernel against a plain projection that shares no code with it, line by line and step by step."""

import numpy as np
import pytest

from support.asset_runs import BALANCES, FLOWS, model_of, run_alone
from support.random_assets import RATINGS, World
from support.reference_bond import Flows, bought_bond, held_bond
from support.reference_equity import Equity
from support.reference_pool import Pool, bought_pool, held_pool

pytestmark = pytest.mark.usefixtures("any_price")

SALES = {2: 0.3}


def plainly(world, path, makers):
    """`makers` lists the step in which each asset is first held, its rating, and a function of its curve."""
    assets, lines = [], []
    for step in range(12 * world.years // world.months + 1):
        curves = {rating: world.curve(rating, path if step else None, step) for rating in RATINGS}
        flows = [Flows()]
        for rating, asset in assets:
            moved = [world.curve(rating, path)] if step == 1 and isinstance(asset, Pool) else []
            flows.append(asset.step(curves[rating], *moved))
        assets += [(rating, make(curves[rating])) for first, rating, make in makers if first == step]
        lines.append(
            [sum(getattr(flow, name) for flow in flows) for name in FLOWS]
            + [sum(getattr(asset, name) for _, asset in assets) for name in BALANCES]
        )
        for _, asset in assets if step in SALES else ():
            asset.sell(SALES[step])
    return dict(zip(FLOWS + BALANCES, np.transpose(lines), strict=True))


def assert_agree(world, case, makers, purchases=None):
    model, paths = model_of(case, "cycle"), world.paths(1)
    segment = model.company.segments[0]
    [assets] = segment.strategy.offers if purchases else segment.holdings
    engine, plain = (
        run_alone(model, assets, paths, None, purchases, SALES),
        plainly(world, paths.yields[0], makers),
    )
    for line, expected in plain.items():
        np.testing.assert_allclose(
            engine[line][0], expected, rtol=1e-9, atol=1e-10 * plain["book"][0], err_msg=line
        )


@pytest.mark.parametrize("seed", range(36))
def test_bonds_held(seed):
    world = World(seed)
    rows = [world.holding("bond") for _ in range(6)]

    def maker(row):
        return lambda curve: held_bond(world.today, row, world.terms(row["designation"]), curve)

    assert_agree(world, world.case(rows), [(0, row["designation"], maker(row)) for row in rows])


@pytest.mark.parametrize("kind", ["mortgage", "floater", "structured"])
@pytest.mark.parametrize("seed", range(12))
def test_pools_held(seed, kind):
    world = World(seed, years=3)
    rows, prepayment = [world.holding(kind) for _ in range(4)], world.prepayment_of(kind)

    def maker(row):
        return lambda curve: held_pool(world.today, row, prepayment, world.terms(row["designation"]), curve)

    assert_agree(world, world.case(rows), [(0, row["designation"], maker(row)) for row in rows])


@pytest.mark.parametrize("seed", range(24))
def test_bonds_bought_and_negative_investments(seed):
    world = World(seed)
    rating, term = world.draw.choice(RATINGS), world.draw.choice([2, 3, 10, 35])
    call = {"call_after": min(term - 1, 2), "call_price": 1.02} if world.draw.random() < 0.6 else {}
    purchases = {0: 1000.0, 1: -300.0, 3: 700.0}

    def maker(amount):
        return lambda curve: bought_bond(amount, term, world.terms(rating), curve, **call)

    case = world.case(keys={"segments.main.buy": [{"rating": rating, "term": term} | call]})
    assert_agree(world, case, [(step, rating, maker(paid)) for step, paid in purchases.items()], purchases)


@pytest.mark.parametrize("seed", range(12))
def test_pools_bought(seed):
    world, purchases = World(seed), {0: 1000.0, 3: 700.0}
    forms = [{"asset_class": "structured"}, {"asset_class": "mortgage"}]
    forms += [forms[1] | {"amortisation_years": years} for years in (3, 25)]
    purchase = forms[seed % 4] | {"rating": "3.B", "term": world.draw.choice([2, 7])}
    basis = world.prepayment_of(purchase["asset_class"]), world.terms("3.B")

    def maker(amount):
        return lambda curve: bought_pool(amount, purchase, *basis, curve, world.curve("3.B"))

    case = world.case(keys={"segments.main.buy": [purchase]})
    assert_agree(world, case, [(step, "3.B", maker(paid)) for step, paid in purchases.items()], purchases)


@pytest.mark.parametrize("kind", ["stock", "real_estate"])
@pytest.mark.parametrize("seed", range(6))
def test_equities_held_and_bought(seed, kind):
    world = World(seed)
    returns = {"total_return": world.draw.uniform(0, 0.1), "income": 0.03, "drop": 0.25 * (seed % 2)}
    rows = [{"asset_class": kind, "book_value": value, "fair_value": value} for value in (400, 600)]
    case = world.case(rows, {f"assets.{kind}": returns, "segments.main.buy": [{"asset_class": kind}]})

    def make(curve):
        return Equity(1000.0, **returns, expense_rate=world.expense_rate, time=curve.time)

    assert_agree(world, case, [(0, "exempt", make)])
    assert_agree(world, case, [(0, "exempt", make), (1, "exempt", make)], {0: 1000.0, 1: 1000.0})
