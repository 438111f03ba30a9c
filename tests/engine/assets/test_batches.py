"""A lane's results do not depend on its batch, and every class starts at its fair value."""

import numpy as np
import pytest

from adequa.engine.durations import SHIFT, asset_sensitivities
from adequa.engine.scenarios.paths import RatePaths
from support.asset_runs import held, model_of, run_alone
from support.random_assets import World
from support.studies import bond, case

KINDS = ("bond", "floater", "structured", "mortgage", "stock", "real_estate")
PURCHASES = [
    {"rating": "3.B", "term": 3, "call_after": 1, "limit": 30.0, "weight": 0.25},
    {"asset_class": "mortgage", "rating": "3.B", "amortisation_years": 20, "weight": 0.25},
    {"asset_class": "structured", "term": 4, "weight": 0.25},
    {"asset_class": "stock", "weight": 0.25},
]


@pytest.mark.parametrize("in_trials", [False, True])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_lane_alone_equals_the_same_lane_in_a_batch(seed, in_trials):
    world = World(seed, years=3)
    keys = {"segments.main.buy": PURCHASES, "defaults.rise_above": 0.02, "defaults.correlation": 0.2}
    model = model_of(world.case([world.holding(kind) for kind in KINDS * 5], keys), "cycle", in_trials)
    paths, trials = world.paths(40), list(range(1, 41)) if in_trials else None
    assert len(model.company.segments[0].assets) == len(KINDS) + len(PURCHASES)
    for assets in model.company.segments[0].assets:
        purchases = {0: 1000.0, 1: 500.0} if assets.lots["bought"].max() >= 0 else None
        batch = run_alone(model, assets, paths, trials, purchases, {2: 0.3})
        for lane in (5, 39):
            path = RatePaths(paths.tenors, paths.yields[[lane]])
            alone = run_alone(model, assets, path, trials and [trials[lane]], purchases, {2: 0.3})
            for line, values in alone.items():
                assert np.array_equal(values[0], batch[line][lane]), (assets.kind, line)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.usefixtures("any_price")
def test_values_on_the_valuation_date_are_the_statements(seed, kind):
    world = World(seed, years=1)
    rows = [world.holding(kind) for _ in range(60)]
    # No spread gives this price, so it is scaled.
    rows[0]["fair_value"], rows[0]["maturity_date"] = 1.9 * rows[0]["par_value"], "2026-04-30"
    run = held(world.case(rows), 0.03)
    for line, column in (("market", "fair_value"), ("book", "book_value")):
        assert run[line][0, 0] - run["accrued"][0, 0] == pytest.approx(
            sum(row[column] for row in rows), rel=1e-10
        )


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, (1 - 1.02**-20) / 0.04),
        ({"coupon_rate": 0, "book_value": 1000 / 1.02**20, "fair_value": 1000 / 1.02**20}, 10 / 1.02),
        ({"asset_class": "floater", "floating_margin": 0}, 0),
        ({"call_date": "2025-06-30"}, (1 - (1.02 + SHIFT / 2) ** -20) / (0.04 + SHIFT) / 2),
    ],
)
def test_appraisals_on_moved_curves_give_the_closed_form_duration(columns, expected):
    company = model_of(case({"assets.calls.volatility": 0}, [bond(coupon_rate=0.04) | columns])).company
    assert asset_sensitivities(company, "ny1")[0].effective_duration == pytest.approx(expected, abs=0.002)
