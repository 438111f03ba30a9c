"""The AVR, the tax reserve, deferred tax and deferred premiums, and a contract's accrued interest."""

import numpy as np
import pytest

from adequa.engine.errors import InputError
from support.small_companies import GIC, annuity_due, company, contract, par_bond
from support.studies import SLOPED, bond, case, policy

TAXED = {"tax.rate": 0.21}
PAYOUT = {"product": "payout_annuity", "payment_frequency": 1, "valuation_rate": 0.05}
DYING = {"rates": [0.1] * 9 + [1.0]}


def annuity(**columns):
    return policy(account_value=None, credited_rate=None, annual_payment=100_000, **columns)


@pytest.mark.parametrize("strategy", ["mix", "optimise"])
def test_with_no_defaults_the_avr_changes_nothing(strategy):
    keys = TAXED | {
        "plans.P.lapses": {"base": 0.1, "curved": 3},
        "plans.P.crediting": {"less": 0.01},
        "projection.ending": "value",
        "segments.main.strategy": strategy,
    }
    columns = ["pv_ending_surplus", "margin", "additional_reserve", "worst_surplus", "peak_borrowing"]
    without, with_avr = (
        case(keys | {"segments.main.avr": avr}, [bond(maturity_date="2055-12-31")], curve=SLOPED).tables(
            "ny4", "ny7", prove=True
        )["reserve_adequacy"][columns]
        for avr in (0, 50)
    )
    assert without.additional_reserve.max() > 10
    assert with_avr.to_numpy() == pytest.approx(without.to_numpy(), abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("avr", [5, 500])
def test_the_avr_adds_the_lesser_of_itself_and_the_value_of_the_default_losses(avr):
    keys = {"defaults.rates": {"A": 0.01}}
    without, built = (
        company({"P": GIC}, [contract(0.03, 10)], keys | {"segments.main.avr": amount}) for amount in (0, avr)
    )
    years = built.years()
    paid = ((years.avr * (1 + years.earned_rate)).shift() - years.avr).fillna(0)
    assert paid @ years.discount_factor == pytest.approx(
        min(avr, years.default_losses @ years.discount_factor)
    )
    # What it pays is invested in one-year bonds, of which 1% default and return 40% of their par.
    grown = paid @ (0.99 * 1.05 + 0.01 * 0.4) ** (10 - years.index)
    assert built.adequacy().ending_surplus - without.adequacy().ending_surplus == pytest.approx(grown)
    assert years.book_assets[0] == pytest.approx(1000 + avr)


def test_an_avr_among_assets_as_given_is_set_apart_from_them():
    keys = {"segments.main": {"starting_assets": "as_given", "avr": 100}}
    starting = (
        company({"P": GIC}, [contract(0.05, 10)], keys, [par_bond(10, 1100)])
        .projector.describe()["starting_assets"]
        .iloc[0]
    )
    assert (starting.share, starting.book_assets, starting.surplus) == pytest.approx((1000 / 1100, 1100, 0))


@pytest.mark.parametrize(("stated", "opening"), [(733_044, 733_044), (None, 0.9281 * 789_833)])
def test_the_extracts_tax_reserve_runs_off_into_taxable_income(stated, opening):
    plans = {"P": PAYOUT | {"mortality": DYING, "valuation_mortality": DYING}}
    years = company(
        plans, [annuity(reserve=789_833, tax_reserve=stated)], TAXED | {"projection.years": 15}
    ).years()
    assert years.tax_reserve[0] == pytest.approx(opening)
    assert years.tax.sum() == pytest.approx(
        0.21 * (years.investment_income.sum() - years.annuity_benefits.sum() + opening)
    )


def test_only_a_reserve_that_rests_on_a_life_takes_the_haircut():
    certain = company({"P": PAYOUT}, [annuity(life_contingent=False, certain_years=11)], TAXED).years()
    assert certain.tax_reserve[0] == pytest.approx(100_000 * annuity_due(0.05, 10) / 1.05)
    assert certain.tax_reserve.tolist() == certain.reserve.tolist()
    for_life = company({"P": PAYOUT}, [annuity(certain_years=11)], TAXED).years()
    assert for_life.tax_reserve.to_numpy() == pytest.approx(0.9281 * for_life.reserve.to_numpy())
    gic = company({"P": GIC | {"valuation_rate": 0.03}}, [contract(0.05, 10)], TAXED).years()
    assert gic.tax_reserve[0] == gic.reserve[0] > 1100


def test_a_dac_balance_is_deducted_evenly_and_its_tax_asset_takes_the_place_of_investments():
    keys = TAXED | {"tax.losses": "credit", "segments.main.dac_balance": 100, "segments.main.dac_years": 4}
    built = company({"P": GIC}, [contract(0.03, 10)], keys)
    years = built.years()
    assert (years.book_assets[0], years.purchases[0], years.surplus[0]) == pytest.approx((1000, 979, 0))
    assert years.deferred_tax_asset[:6].tolist() == pytest.approx([21, 15.75, 10.5, 5.25, 0, 0])
    assert years.tax[1] == pytest.approx(0.21 * (979 * 0.05 - 30 - 25))
    assert years.profit[1] == pytest.approx(0.79 * (979 * 0.05 - 30))
    assert years.tax[5] == pytest.approx(0.21 * (years.investment_income[5] - 30))


def test_a_stated_deferred_tax_asset_is_worth_nothing_on_winding_up():
    keys = TAXED | {
        "segments.main.deferred_tax_asset": 40,
        "projection.years": 1,
        "projection.ending": "wind_up",
    }
    built = company({"P": GIC}, [contract(0.05, 10)], keys)
    assert built.years().deferred_tax_asset.tolist() == [40, 40]
    assert built.adequacy().ending_surplus == pytest.approx(960 * 1.05 - 1050)


def test_net_deferred_premiums_take_the_place_of_investments_and_explain_as_much_of_the_reserve():
    plan = {
        "product": "traditional_life",
        "cover": "whole_life",
        "mortality": "2017_cso",
        "valuation_rate": 0.04,
        "lapses": {"base": 0.05},
        "reinsurance": {"share": 0.5},
    }
    row = policy(
        account_value=None, credited_rate=None, duration_months=66, face_amount=1e5, annual_premium=3000
    )
    plain = company({"P": plan}, [row])
    computed = 2 * plain.years().reserve[0]
    built = company(
        {"P": plan}, [row | {"reserve": computed + 800}], {"segments.main.net_deferred_premiums": 400}
    )
    years = built.years()
    assert (years.deferred_premiums[0], years.purchases[0]) == pytest.approx((400, computed / 2))
    assert built.projector.describe()["plan_reserves"].unexplained_reserve[0] == pytest.approx(0, abs=1e-9)
    for measure in ("pv_wound_up", "pv_run_off", "worst_surplus"):
        assert built.adequacy()[measure] == pytest.approx(plain.adequacy()[measure], rel=1e-3)
    with pytest.raises(InputError, match="net_deferred_premiums is above"):
        company({"P": plan}, [row], {"segments.main.net_deferred_premiums": 1e6}).years()


@pytest.mark.parametrize("months", [59, 54, 49])
def test_a_simple_contracts_fund_may_be_its_principal(months):
    row = policy(account_value=1e6, credited_rate=0.05, term_years=5, duration_months=months)
    assert company(
        {"P": GIC | {"fund": "principal"}}, [row]
    ).years().maturity_benefits.sum() == pytest.approx(1_050_000)
    unsaid = company({"P": GIC}, [row])
    assert unsaid.years().maturity_benefits.sum() == pytest.approx(1e6 * 1.05 ** ((60 - months) / 12))
    noted = unsaid.projector.model().rules.summary().set_index("rule").amount
    assert noted["fund_holds_interest"] == pytest.approx(1e6 * (1.05 ** (months % 12 / 12) - 1))


def test_profits_that_are_paid_out_leave_later_losses_bare():
    # The contract gains 10 a year while its bond lasts, and loses 15 a year once rates have halved.
    keys = {"segments.main.borrowing.spread": 0, "scenarios.new_york.floor": "proportionate"}
    kept, paid = (
        company({"P": GIC}, [contract(0.04, 10)], keys | {"projection.profits": profits}, [par_bond(7)])
        for profits in ("retained", "paid_out")
    )
    years = paid.years("ny7")
    assert years.profit_released.tolist() == pytest.approx([0] + [10] * 7 + [0] * 3, abs=0.26)
    assert years.profit_released.min() == 0
    assert kept.adequacy("ny7").passes
    assert paid.adequacy("ny7").ending_surplus == pytest.approx(-15 * np.sum(1.025 ** np.arange(3)), abs=0.3)


def test_the_avr_pays_default_losses_after_their_tax_relief():
    keys = TAXED | {"defaults.rates": {"A": 0.01}, "segments.main.avr": 500}
    years = company({"P": GIC}, [contract(0.03, 10)], keys).years()
    assert 500 * (1 + 0.79 * years.earned_rate[0]) - years.avr[1] == pytest.approx(
        0.79 * years.default_losses[1]
    )


def test_deferred_premiums_leave_a_matched_book_untaxed_and_draw_no_warning():
    """They offset as much of the reserve, so that a matched book is wound up with no gain and no tax."""
    keys = TAXED | {"projection.years": 1, "projection.ending": "wind_up", "tax.losses": "credit"}
    rows = [contract(0.05, 10, reserve=1100, tax_reserve=1000)]
    built = company({"P": GIC}, rows, keys | {"segments.main.net_deferred_premiums": 100})
    assert built.adequacy().ending_surplus == pytest.approx(0, abs=1e-9)
    assert "reserve_differs" not in built.projector.describe()["model_findings"].rule.tolist()


@pytest.mark.parametrize(("stated", "warned"), [(0, True), (1000, False)])
def test_a_tax_reserve_far_from_the_computed_one_is_a_warning(stated, warned):
    built = company({"P": GIC}, [contract(0.05, 10, reserve=1000, tax_reserve=stated)], TAXED)
    assert ("tax_reserve_differs" in built.projector.describe()["model_findings"].rule.tolist()) == warned
