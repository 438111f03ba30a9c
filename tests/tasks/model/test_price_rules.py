"""A price that the terms cannot explain changes the treatment, and draws a warning."""

import pytest

from adequa.engine.errors import InputError
from adequa.tasks.projection.description import checked
from support.studies import SLOPED, bond, case, policy

AS_GIVEN = {"segments.main": {"starting_assets": "as_given", "buy": [{"asset_class": "cash"}]}}
DUE_SOON = bond(fair_value=600, coupon_rate=0.07, effective_rate=0.07, maturity_date="2026-05-15")


def warned(study):
    return checked(study.projector.model())["model_findings"].set_index("rule")["amount"].to_dict()


@pytest.mark.parametrize("step", ["annual", "monthly"])
@pytest.mark.parametrize("kind", ["structured", "bond", "floater", "mortgage"])
def test_a_holding_priced_at_60_and_due_soon_pays_what_its_price_supports(kind, step):
    study = case(AS_GIVEN | {"projection.step": step}, [DUE_SOON | {"asset_class": kind}], curve=SLOPED)
    steps = study.steps()
    opening, first = steps.loc[0], steps.loc[1]
    # At 3.6%, 7% for 4.5 months is worth 1 + 0.034 * 0.375 of par.
    assert study.projector.model().holdings["par_value"][0] == pytest.approx(600 / 1.0127, rel=0.002)
    assert opening["book_assets"] - opening["accrued_interest"] == pytest.approx(1000)
    assert first["default_losses"] == pytest.approx(400)
    assert warned(study)["price_implies_default"] == 1000
    year = checked(study.projector.model())["first_year_holdings"].iloc[0]
    assert year["model_run_off"] == pytest.approx(600 / 1.0127, rel=0.002)


def test_a_segment_bears_its_slice_of_the_loss():
    study = case({}, [DUE_SOON | {"asset_class": "structured"}], [policy(account_value=250)])
    assert study.years().loc[1, "default_losses"] == pytest.approx(100)


def test_a_loss_that_is_due_to_rates_is_no_default():
    # A 1% coupon for 30 years is worth 1 - 0.03 * 17.38 at 4%.
    study = case({}, [bond(coupon_rate=0.01, maturity_date="2055-12-31", fair_value=479)])
    assert not {"price_implies_default", "unusual_spread"} & {*warned(study)}


@pytest.mark.parametrize("deal_type", ["consumer_abs", "other_abs"])
def test_a_discount_lengthens_a_life_that_is_only_assumed(deal_type):
    row = bond(asset_class="structured", deal_type=deal_type, loan_age_months=90, coupon_rate=0.03)
    row |= {"fair_value": 880, "maturity_date": "2055-12-31"}
    model = case({}, [row]).projector.model()
    # At 7%, a 3% bullet is worth 88 if 0.04 times its annuity is 0.12, which takes 3.4 years.
    assert 3.4 < model.holdings["average_life"][0] < 4 and model.holdings["par_value"][0] == 1000
    assert "price_implies_default" in warned(case({}, [row | {"average_life": 0.75}]))


def test_a_holding_that_is_already_written_down_loses_no_more():
    study = case(AS_GIVEN, [bond(book_value=120, fair_value=120)])
    assert study.years().loc[1, "default_losses"] == 0
    assert study.projector.model().holdings["par_value"][0] == pytest.approx(120 / 1.0818, rel=1e-3)


def test_a_holding_worth_nothing_is_lost_whole():
    study = case(AS_GIVEN, [bond(), bond(book_value=70, fair_value=0)])
    assert study.years().loc[1, "default_losses"] == pytest.approx(70)


def test_a_wide_spread_short_of_distress_is_a_warning():
    study = case({}, [bond(fair_value=640)])  # a yield of 11%
    assert warned(study)["unusual_spread"] == 1000 and "price_implies_default" not in warned(study)


def test_a_price_far_above_all_the_payments_is_not_what_a_sale_brings():
    study = case(AS_GIVEN, [bond(fair_value=1900)])
    assert study.years().loc[0, "market_assets"] == pytest.approx(1000 + 5 * 16.3514, rel=1e-5)
    assert warned(study)["price_above_terms"] == 1000


def test_a_file_whose_prices_mostly_imply_default_stops_the_run():
    with pytest.raises(InputError, match="the fair values of 20 holdings, with 100% of the book value"):
        case({}, [bond(fair_value=100)] * 20).projector.model()


@pytest.mark.parametrize(("fair", "coupon"), [(1000, 0.04), (450, 0)])
def test_a_coupon_of_zero_at_par_is_a_missing_coupon(fair, coupon):
    row = bond(coupon_rate=0, effective_rate=0, maturity_date="2045-12-31", fair_value=fair)
    model = case({}, [row | {"asset_class": "structured" if coupon else "bond"}]).projector.model()
    assert model.holdings["coupon_rate"][0] == pytest.approx(coupon)
    assert ("no_usable_coupon" in set(model.rules.summary()["rule"])) == bool(coupon)


@pytest.mark.parametrize(
    ("terms", "others", "expected"),
    [
        ({"fair_value": 1080}, 4, {"priced_above_call": 1000}),
        ({"fair_value": 1080, "call_price": 1.06}, 4, {}),
        ({"fair_value": 1090, "call_date": "2026-12-31"}, 4, {"priced_above_call": 1000}),
        ({}, 2, {"many_callable_now": 1000}),
        ({"maturity_date": "2027-12-31"}, 2, {}),
        ({"fair_value": 1080, "make_whole_spread": 0.0025}, 2, {}),
        ({"fair_value": 1080, "call_date": "2033-12-31"}, 2, {}),
    ],
)
def test_call_dates_that_look_stale_or_make_whole_draw_a_warning(terms, others, expected):
    found = warned(case({}, [bond(call_date="2026-01-30") | terms, *[bond()] * others]))
    assert {rule: amount for rule, amount in found.items() if "call" in rule} == expected


@pytest.mark.parametrize(("fair_value", "is_notice"), [(1180, True), (1025, True), (1002, False)])
def test_a_price_that_a_call_within_weeks_cannot_explain_does_not_cut_the_spread(fair_value, is_notice):
    long = bond(coupon_rate=0.06, maturity_date="2050-12-31", fair_value=fair_value)
    soon, now = (case({}, [long | {"call_date": day}]).projector for day in ("2026-01-31", "2025-12-31"))
    assert ("call_date_is_notice" in set(soon.model().rules.summary()["rule"])) == is_notice
    if is_notice:
        spreads = [one.describe()["holding_values"]["spread"].item() for one in (soon, now)]
        assert spreads[0] == spreads[1]
