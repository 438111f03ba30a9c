"""Each type of deal, its columns and its keys, against arithmetic. The curve is flat at 4% unless it says."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from adequa.engine.ledger import Line
from adequa.engine.scenarios.paths import RatePaths
from adequa.engine.trace import trace
from adequa.tasks.analysis.explain.traced_holdings import traced_cell
from adequa.tasks.projection.assumptions import assumptions
from adequa.tasks.projection.description import checked
from adequa.tasks.report.prepayment_speeds import psa_speeds
from adequa.tasks.study.deals import AgencyPools
from support.asset_runs import held, model_of, run_alone
from support.random_assets import World
from support.reference_deal import s_curve
from support.studies import SLOPED, bond, case, policy

ANNUAL = {"projection.step": "annual", "projection.years": 14}
TYPES = ("agency_rmbs", "rmbs", "home_loan", "clo", "cmbs", "commercial_loan", "consumer_abs", "other_abs")
NO_REFINANCING = {"assets.deals.clo.refinancing": 0}


def deal(name, **columns):
    kind = "mortgage" if name.endswith("loan") else "structured"
    return bond(**{"asset_class": kind, "deal_type": name} | columns)


def balances(row, keys=None, shift=0.0):
    """By year, for 1 today. A holding at par is carried at its balance."""
    return held(case(ANNUAL | (keys or {}), [row]), shift)["book"][0] / 1000


def rules_of(rows, keys=None):
    return set(model_of(case(keys, rows)).rules.summary()["rule"])


def every_type(world):
    return [
        world.holding("structured") | {"deal_type": name, "average_life": None, "acquired_date": "2023-01-15"}
        for name in TYPES
    ]


@pytest.mark.parametrize("deal_type", [None, "commercial_loan"])
def test_a_loan_worth_par_prepays_at_the_base_rate_whatever_its_spread(deal_type):
    loan = bond(asset_class="mortgage", designation="2.A", coupon_rate=0.07, deal_type=deal_type)
    study = case(ANNUAL | {"spreads.current": {"BBB": 0.011}}, [loan], curve=SLOPED)
    assert held(study)["book"][0, :10] == pytest.approx(1000 * 0.95 ** np.arange(10))
    assert held(study, -0.02)["book"][0, 1] == pytest.approx(1000 * (1 - 0.05 - 7 * 0.02))


@pytest.mark.parametrize("deal_type", [None, "commercial_loan"])
def test_a_loan_above_par_saves_its_coupon_less_its_own_yield(deal_type):
    months = np.arange(121)
    left = 0.95 ** (months / 12) * (months < 120)
    price = (left[:-1] * (1 + 0.07 / 12) - left[1:]) @ (1 + 0.06 / 12) ** -months[1:]
    loan = bond(asset_class="mortgage", coupon_rate=0.07, fair_value=1000 * price, deal_type=deal_type)
    assert balances(loan)[1] == pytest.approx(1 - 0.05 - 7 * 0.01)


@pytest.mark.parametrize(("shift", "expected"), [(-0.02, 0.2 + 0.02 + 0.04), (0.02, 0.2 - 0.02 - 0.04)])
def test_the_squared_term_keeps_the_sign_of_the_saving(shift, expected):
    formula = {"base": 0.2, "slope": 1, "square": 100}
    for key, row in (("mortgages", bond(asset_class="mortgage")), ("deals.commercial_loan", deal(TYPES[5]))):
        assert 1 - balances(row, {f"assets.{key}.prepayment": formula}, shift)[1] == pytest.approx(expected)


def test_a_home_loan_refinances_at_its_own_rate_and_a_pool_at_the_markets():
    row = {"coupon_rate": 0.08, "loan_rate": 0.08, "loan_age_months": 40, "pool_factor": 1}
    for name, ratio in (("home_loan", 1.0), ("agency_rmbs", 0.08 / 0.058)):
        keys = {"projection.step": "monthly", "projection.years": 1, "assets.deals.home_loan.sda": 0}
        run = held(case(keys, [deal(name, **row)]))
        staying = 1 - run["calls"][0, 1] / (1000 - run["maturities"][0, 1])
        assert 1 - staying**12 == pytest.approx(s_curve(ratio, 1))


def test_a_private_class_worth_par_does_not_refinance_for_its_own_spread():
    keys = {"projection.step": "monthly", "projection.years": 1}
    for loan_rate, ratio in ((None, 1.0), (0.08, 0.08 / 0.058)):
        row = deal("rmbs", coupon_rate=0.075, loan_rate=loan_rate, loan_age_months=40, pool_factor=1)
        run = held(case(keys, [row]))
        staying = 1 - run["calls"][0, 1] / (1000 - run["maturities"][0, 1])
        assert 1 - staying**12 == pytest.approx(s_curve(ratio, 1))


def test_a_home_loan_with_an_amortisation_of_0_pays_only_interest():
    row, keys = deal("home_loan", amortisation_years=0), {"assets.deals.home_loan": {"psa": 0, "sda": 0}}
    assert balances(row, keys)[:11] == pytest.approx([1] * 10 + [0])
    noted = rules_of([deal("rmbs", amortisation_years=0)])
    assert "column_not_used" in noted and "no_amortisation" not in noted


def test_a_paydown_does_not_make_a_long_held_security_of_no_type_fall_due():
    row = bond(asset_class="structured", prepayment_speed=0.03, acquired_date="2015-06-30")
    assert balances(row)[:8] == pytest.approx([*0.97 ** np.arange(7), 0])


def test_a_pool_factor_that_causes_no_burnout_is_listed():
    assert "factor_without_burnout" in rules_of([deal("cmbs", pool_factor=0.5)])
    assert "factor_without_burnout" not in rules_of([deal("rmbs", pool_factor=0.5)])


def test_the_illustrative_speeds_are_the_s_curves():
    assert psa_speeds(AgencyPools(), 1.2, 1) == pytest.approx(32.170 / 0.06, abs=0.01)
    assert psa_speeds(AgencyPools(speed=2), 0.8, 0.5) == pytest.approx(2 * 0.65 * 9.556 / 0.06, abs=0.02)


@pytest.mark.parametrize(
    ("rating", "above", "size"), [("1.A", 0, 0.64), ("1.C", 0.64, 0.09), ("2.B", 0.79, 0.06)]
)
def test_a_clo_reinvests_and_then_repays_its_classes_in_order_until_it_is_called(rating, above, size):
    row = deal("clo", designation=rating, maturity_date="2036-12-31")
    found = balances(row, NO_REFINANCING | {"assets.deals.clo.call_years": 7})
    repaid = 1 - 0.75 ** np.maximum(np.arange(10) - 3, 0)
    assert found[:11] == pytest.approx([*(1 - np.clip((repaid - above) / size, 0, 1)), 0], abs=1e-9)


def test_a_clo_follows_its_own_dates():
    dates = {"reinvestment_end_date": "2029-12-31", "lockout_end_date": "2027-12-31"}
    row = deal("clo", designation="1.A", expected_maturity_date="2031-12-31", **dates)
    assert balances(row)[:7] == pytest.approx([1, 1, 1, 0.85, 0.85**2, 0.85**3 * (1 - 0.25 / 0.64), 0])
    assert balances(row | {"fair_value": 900})[4] == pytest.approx(1)


@pytest.mark.parametrize("name", TYPES)
def test_a_deal_with_a_margin_floats(name):
    row = deal(name, floating_margin=0.015, loan_age_months=0)
    run = held(case({"projection.step": "monthly", "projection.years": 1}, [row]), 0.0, 0.03)
    assert run["interest_received"][:, 1] == pytest.approx([55 / 12, 85 / 12], rel=1e-4)
    assert run["market"][1, 1] == pytest.approx(run["book"][1, 1], rel=0.003)


@pytest.mark.parametrize(("shift", "extended"), [(-0.02, 0.15), (0.03, 0.45), (0.1, 1)])
def test_a_commercial_pool_is_locked_out_and_extends_more_as_rates_rise(shift, extended):
    row = deal("cmbs", maturity_date="2055-12-31", loan_age_months=72)
    keys = {"assets.deals.cmbs": {"open_months": 0, "prepayment": {"base": 0, "minimum": 0, "slope": 0}}}
    assert balances(row, keys, shift)[:7] == pytest.approx([1, 1, 1, 1, extended, extended, 0])


def test_a_commercial_loan_prepays_only_after_its_lockout_and_extends_past_its_maturity():
    row = deal("commercial_loan", lockout_end_date="2027-12-31", maturity_date="2029-12-31")
    expected = [1, 1, 1, 0.81, 0.81**2 * 0.15, 0.81**3 * 0.15, 0]
    assert balances(row, shift=-0.02)[:7] == pytest.approx(expected)


def test_consumer_loans_prepay_at_an_abs_speed():
    """SMM = A / (1 - A * (age - 1)), on level payments for the 48 months that are left."""
    found = balances(deal("consumer_abs", loan_age_months=12, loan_rate=0.09))
    for year in range(5):
        staying = np.prod([1 - 0.013 / (1 - 0.013 * (age - 1)) for age in range(13, 13 + 12 * year)])
        scheduled = (1 - 1.0075 ** (12 * year - 48)) / (1 - 1.0075**-48)
        assert found[year] == pytest.approx(staying * scheduled, abs=1e-12)


def test_another_deal_pays_down_after_any_reinvestment_until_its_expected_maturity():
    row = deal("other_abs", reinvestment_end_date="2026-12-31", expected_maturity_date="2029-12-31")
    assert balances(row)[:5] == pytest.approx([1, 1, 0.92, 0.92**2, 0])


@pytest.mark.parametrize("name", TYPES)
def test_an_observed_paydown_goes_on(name):
    row = deal(name, prepayment_speed=0.2, loan_age_months=36, maturity_date="2050-12-31")
    keys = NO_REFINANCING | {"assets.deals.home_loan": {"sda": 0, "burnout": 0}}
    keys |= {f"assets.deals.{pool}.burnout": 0 for pool in TYPES[:2]}
    assert balances(row, keys)[1] == pytest.approx(0.8)


@pytest.mark.parametrize("life", [1.5, 5])
@pytest.mark.parametrize("name", [name for name in TYPES if not name.endswith("loan")])
def test_a_deal_has_the_average_life_that_its_file_gives(name, life):
    row = deal(name, average_life=life, maturity_date="2037-12-31", acquired_date="2023-01-01")
    run = held(case({"projection.step": "monthly", "projection.years": 12}, [row]))
    assert (run["maturities"] + run["calls"])[0] @ np.arange(145) / 12e3 == pytest.approx(life, abs=0.09)


def test_a_life_that_the_terms_forbid_is_disclosed():
    assert "life_not_fitted" in rules_of([deal("cmbs", average_life=9, expected_maturity_date="2027-12-31")])


def test_agency_pools_never_default_and_sda_replaces_only_the_usual_rate():
    keys = ANNUAL | {"defaults.rates": {"A": 0.01}, "defaults.scenarios.bad": [{"multipliers": 3}]}

    def recovered(name, scenario, **more):
        study = case(keys | more, [deal(name)])
        return held(study, default_scenario=scenario)["recoveries"][0]

    assert not recovered("agency_rmbs", "bad").any()
    # Nothing is liquidated in the first year, which is the lag.
    assert recovered("home_loan", None)[1] == 0
    assert recovered("home_loan", "bad")[1] / recovered("rmbs", "bad")[1] == pytest.approx(2 / 3, rel=0.03)
    doubled = recovered("home_loan", None, **{"multipliers.defaults": 2})
    assert doubled[2] / recovered("home_loan", None)[2] == pytest.approx(2, rel=0.01)


def test_a_study_that_sets_its_own_prepayments_keeps_them_until_it_asks_for_deal_types():
    own, row = {"assets.structured.prepayment.base": 0.1}, deal("clo")
    assert np.array_equal(balances(row, own), balances(row | {"deal_type": None}, own))
    assert "deal_type_not_used" in rules_of([row], own)
    for asked in ({"assets.deals.use": True}, {"assets.deals.clo.paydown": 0.25}):
        assert np.array_equal(balances(row, own | asked), balances(row))
    assert "deal_type_not_used" in rules_of([row], {"assets.deals.use": False})


def test_a_deals_column_is_honoured_or_said_to_be_unused():
    untyped = bond(asset_class="structured", expected_maturity_date="2027-12-31")
    assert balances(untyped)[2] == 0
    assert "deal_type_by_terms" in rules_of([untyped])
    assert "deal_clo" in rules_of([bond(deal_type="clo")])
    for row in (deal("agency_rmbs", lockout_end_date="2027-12-31"), bond(loan_age_months=3)):
        assert "column_not_used" in rules_of([row])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"agency_rmbs": {"psa": 1.5}}, "write 150"),
        ({"agency_rmbs": {"sda": 100}}, "sda"),
        ({"rmbs": {"psa": 150, "burnout": 0.5}}, "burnout has no effect with psa"),
        ({"rmbs": {"severity": 0.5}}, "severity has no effect without sda"),
        ({"clo": {"classes": {"AAA": 0.7, "AA": 0.4}}}, "add up to 1.1"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        case({"assets.deals": keys})


@pytest.mark.parametrize("seed", range(6))
def test_deals_start_at_their_values_keep_their_books_and_do_not_turn_on_the_batch(seed):
    world = World(seed, years=3)
    rows, paths, trials = every_type(world), world.paths(40), list(range(1, 41)) if seed % 2 else None
    model = model_of(world.case(rows, {"assets.deals.use": True}), "cycle", bool(trials))
    [assets] = model.company.segments[0].holdings
    run = run_alone(model, assets, paths, trials)
    fair = sum(row["fair_value"] + row.get("accrued_interest", 0) for row in rows)
    assert run["market"][:, 0] == pytest.approx(fair, rel=1e-8)
    cash = sum(run[line] for line in ("interest_received", "maturities", "calls", "recoveries"))
    moved = (run["investment_income"] - run["default_losses"] - cash)[:, 1:]
    np.testing.assert_allclose(np.diff(run["book"]), moved, atol=1e-9 * fair)
    alone = run_alone(model, assets, RatePaths(paths.tenors, paths.yields[[37]]), trials and [38])
    assert all(np.array_equal(alone[line][0], run[line][37]) for line in run)


def test_a_deals_yearly_flows_and_values_do_not_turn_on_the_step():
    rows = [deal(name, book_value=960, fair_value=940, loan_age_months=20) for name in TYPES]
    for kind in ("structured", "mortgage"):
        own = [row for row in rows if row["asset_class"] == kind]
        yearly, monthly = (
            held(case({"projection.step": step}, own, curve=SLOPED), -0.015) for step in ("annual", "monthly")
        )
        for line in ("investment_income", "interest_received", "maturities", "calls", "default_losses"):
            assert monthly[line][0, 1:].reshape(-1, 12).sum(axis=1) == pytest.approx(yearly[line][0, 1:])
        for line in ("book", "market"):
            assert monthly[line][0, ::12] == pytest.approx(yearly[line][0])


def test_a_bullet_deal_is_valued_as_the_same_plain_loan():
    fixed = {"base": 0, "minimum": 0, "slope": 0}
    keys = {"assets.deals.other_abs.paydown": 0, "assets.mortgages.prepayment": fixed}
    values = {"fair_value": 950, "book_value": 980, "maturity_date": "2031-08-31"}
    rows = deal("other_abs", loan_age_months=0, **values), bond(asset_class="mortgage", **values)
    as_deal, as_loan = (held(case(keys, [row], curve=SLOPED), 0.02) for row in rows)
    for line, expected in as_loan.items():
        np.testing.assert_allclose(as_deal[line], expected, atol=1e-6, err_msg=line)


def test_the_traces_of_deals_and_pools_add_up_to_their_segments_sales_and_all():
    rows = [*(deal(name) for name in TYPES), bond(asset_class="structured"), bond(asset_class="mortgage")]
    keys = {"plans.P.lapses": {"base": 0.6}, "projection.step": "annual", "projection.years": 2}
    study = case(keys, rows, [policy(account_value=9000)])
    model = study.projector.model()
    parts = [part for cell in range(1, len(rows) + 1) for part in traced_cell(model, cell, False)]
    traced = trace(model.company, study.projector.batch(study.named("ny2")), parts)
    assert traced.fault is None
    assert traced.lines[0, 1, Line.SALES] > 100
    for line in (Line.SALES, Line.MATURITIES, Line.CALLS, Line.CAPITAL_GAINS):
        assert traced.parts[:, 1, line].sum() == pytest.approx(traced.lines[0, 1, line])


def test_consumer_loans_of_unknown_age_run_for_half_the_time_to_the_legal_maturity():
    row = deal("consumer_abs", maturity_date="2033-12-31")
    assert np.array_equal(
        balances(row | {"acquired_date": "2018-06-30"}), balances(row | {"loan_age_months": 12})
    )


def test_only_the_types_held_are_listed_and_a_sensitivity_that_drops_them_warns():
    keys = {"sensitivities.fast.set": {"assets.structured.prepayment.slope": 14}}
    model = model_of(case(keys, [deal("clo"), bond(book_value=3000, par_value=3000, fair_value=3000)]))
    listed = assumptions(model).set_index("key")["amount"].filter(like="assets.deals.")
    assert {key.split(".")[2] for key in listed.index} == {"clo", "least_months"}
    assert listed["assets.deals.clo.paydown"] == pytest.approx(250)
    assert "sensitivity_without_deals" in set(checked(model)["model_findings"]["rule"])
