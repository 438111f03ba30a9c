"""Each odd holding is kept, under a rule that is listed with its amount."""

import numpy as np
import pytest

from support.asset_runs import held, model_of
from support.studies import bond, case

COMPLETE = bond(coupon_frequency=2, call_date="2030-12-31", call_price=1.0)
POOL = {"asset_class": "structured", "call_date": None, "coupon_frequency": 12, "average_life": 4}
LOAN = {"asset_class": "mortgage", "call_date": None, "coupon_frequency": 12}
EQUITY = {"asset_class": "stock", "coupon_rate": None}
AS_POOL = {"structured_as_pool", "taken_as_fixed"}
ZERO = {"coupon_rate": 0, "effective_rate": 0.05}

# What is odd, the rules that it draws, and what the model then holds.
ODD = [
    ({}, set(), {"par_value": 1000, "term": 10}),
    ({"book_value": None}, {"no_book_value"}, {"book_value": 0, "par_value": 1000}),
    ({"fair_value": None, "book_value": 990}, {"no_fair_value"}, {"fair_value": 990}),
    ({"book_value": 0, "fair_value": 0}, {"no_value"}, {"asset_class": "worthless"}),
    (
        {"book_value": -50, "fair_value": -50, "coupon_rate": None},
        {"negative_value"},
        {"asset_class": "cash"},
    ),
    (EQUITY | {"asset_class": "cash", "fair_value": 999}, {"cash_at_book"}, {"book_value": 1000}),
    (EQUITY | {"fair_value": 1200}, {"equity_at_market"}, {"book_value": 1000}),
    ({"designation": None}, {"no_rating"}, {"designation": "2.C"}),
    (LOAN | {"designation": None}, {"no_rating"}, {"designation": "2.A"}),
    ({"maturity_date": "2025-12-15"}, {"just_matured"}, {"term": 1 / 360}),
    ({"maturity_date": "2025-11-30"}, {"past_maturity"}, {"term": 30}),
    ({"maturity_date": None}, {"no_maturity"}, {"term": 30}),
    ({"maturity_date": "9999-12-31"}, {"far_maturity"}, {"term": 100}),
    ({"par_value": None, "effective_rate": 0.06}, {"no_par"}, {"par_value": 1000, "coupon_rate": 0.06}),
    ({"par_value": 0, "effective_rate": -0.02}, {"no_par"}, {"coupon_rate": 0.04}),
    ({"par_value": 0, "book_value": 10}, {"no_par"}, {"par_value": 1000}),
    (
        {"par_value": 40, "effective_rate": 0.9},
        {"book_far_above_par"},
        {"par_value": 1000, "coupon_rate": 0.04},
    ),
    ({"coupon_rate": None}, {"no_usable_coupon"}, {"coupon_rate": 0.04}),
    ({"coupon_rate": 0.98, "effective_rate": 0.07}, {"no_usable_coupon"}, {"coupon_rate": 0.07}),
    (ZERO, {"no_usable_coupon"}, {"coupon_rate": 0.05}),
    (
        ZERO | {"book_value": 1000 / 1.025**20, "fair_value": 600},
        set(),
        {"coupon_rate": 0, "par_value": 1000},
    ),
    ({"designation": "5.B", "par_value": 3000, "effective_rate": 0.05}, {"impaired"}, {"par_value": 1000}),
    (POOL | {"par_value": 1200, "effective_rate": 0.05}, AS_POOL | {"impaired"}, {"par_value": 1000}),
    (POOL | {"par_value": 1200}, AS_POOL, {"par_value": 1200}),
    (POOL | {"par_value": 3000, "fair_value": 1100}, AS_POOL | {"impaired"}, {"par_value": 1100}),
    ({"book_value": 0, "fair_value": 30}, {"impaired"}, {"par_value": 30}),
    ({"par_value": 1200, "effective_rate": 0.05}, {"yield_differs"}, {"par_value": 1200}),
    ({"effective_rate": 0.065}, {"yield_differs"}, {"coupon_rate": 0.05}),
    (LOAN | {"asset_class": "floater"}, {"no_margin"}, {"floating_margin": 0.01}),
    (
        LOAN | {"asset_class": "bond", "floating_margin": 0.02},
        set(),
        {"asset_class": "floater", "coupon_rate": 0.06},
    ),
    (LOAN | {"asset_class": "bond", "amortisation_years": 10}, set(), {"asset_class": "floater"}),
    ({"amortisation_years": 0}, {"no_amortisation"}, {"asset_class": "bond"}),
    (
        POOL | {"description": "ELM CLO 4"},
        {"structured_as_pool", "floats_by_name"},
        {"floating_margin": 0.01},
    ),
    (POOL | {"description": "CLOVER AUTO TRUST"}, AS_POOL, {"floating_margin": np.nan}),
    ({"coupon_frequency": None}, {"no_coupon_dates"}, {"coupon_frequency": 2}),
    ({"call_price": None}, {"no_call_price"}, {"call_price": 1}),
    ({"call_date": None}, {"no_call_date"}, {}),
    ({"sinking_rate": 0.1}, {"no_sinking_date"}, {}),
    ({"sinking_rate": 0.1, "coupon_frequency": 0}, {"no_sinking_date", "sinking_not_modelled"}, {}),
    (LOAN | {"call_date": "2030-12-31"}, {"call_not_modelled"}, {}),
    (LOAN | {"coupon_frequency": 4}, {"paid_monthly"}, {}),
    (POOL | {"average_life": None}, AS_POOL | {"no_average_life"}, {"average_life": 6}),
    (POOL | {"average_life": 9.9}, AS_POOL | {"average_life_not_reached"}, {}),
    ({"average_life": 3}, {"column_not_used"}, {}),
    ({"sinking_start_date": "2030-12-31"}, {"column_not_used"}, {}),
    (POOL | {"amortisation_years": 20}, AS_POOL | {"column_not_used"}, {}),
    (EQUITY | {"accrued_interest": 5}, {"column_not_used"}, {}),
]


def rules_of(model):
    return model.rules.summary().query("source == 'holdings'").set_index("rule")["amount"].to_dict()


@pytest.mark.parametrize(("odd", "rules", "modelled"), ODD)
def test_an_odd_holding_is_kept_and_listed(odd, rules, modelled):
    row = COMPLETE | odd
    study = case({"segments.main.starting_assets": "as_given", "projection.years": 2}, [row])
    model, book = study.projector.model(), row["book_value"] or 0
    assert rules_of(model) == dict.fromkeys(rules, book)
    assert model.holdings.iloc[0][list(modelled)].to_dict() == pytest.approx(modelled, nan_ok=True)
    opening = study.steps().loc[0]
    assert opening["book_assets"] - opening["accrued_interest"] == pytest.approx(book, abs=1e-9)


def test_a_clo_is_fixed_where_its_file_gives_margins_for_others():
    rows = [
        COMPLETE | POOL | {"description": "ELM CLO 4", "floating_margin": margin} for margin in (None, 0.01)
    ]
    assert set(rules_of(model_of(case({}, rows)))) == {"structured_as_pool"}


def test_an_impaired_security_yields_about_its_effective_rate():
    row = COMPLETE | POOL | {"par_value": 1800, "effective_rate": 0.08}
    fit = model_of(case({}, [row])).portfolios[""].values.iloc[0]
    assert fit["book_yield"] == pytest.approx(1.04**2 - 1, abs=0.003)


def test_class_6_defaults_at_once_on_the_usual_table_and_is_listed():
    study = case(
        {"defaults": {}, "assets.calls.volatility": 0}, [COMPLETE | {"designation": "6", "coupon_rate": 0.04}]
    )
    assert rules_of(model_of(study)) == {"certain_default": 1000}
    assert held(study)["default_losses"][0, 1] == pytest.approx(600, abs=0.1)


def test_reported_accrued_interest_is_kept_and_paid_with_the_next_coupon():
    # Half-yearly dates would put 20 of interest on it. It pays quarterly, and has 7.5.
    row = bond(coupon_rate=0.06, maturity_date="2030-02-28", accrued_interest=7.5)
    run = held(case({"projection.step": "quarterly"}, [row]))
    assert run["accrued"][0, 0] == pytest.approx(7.5)
    assert run["interest_received"][0, 1:4] == pytest.approx([7.5 + 60 * 2 / 12, 0, 30])


def test_a_discount_days_from_maturity_does_not_move_the_earned_rate_far():
    rows = [bond(coupon_rate=0.04)] * 99 + [bond(maturity_date="2026-01-03", book_value=980)]
    run = held(case({}, rows))
    assert 0.0404 < run["yearly_income"][0, 0] / run["book"][0, 0] < 0.0404 + 0.25 / 99
