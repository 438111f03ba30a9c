"""Tax, the IMR, the AVR and discounting, on amounts that can be followed by hand."""

import numpy as np
import pytest

from support.studies import bond, case, policy

ANNUAL = {"projection.step": "annual", "projection.compounding": "annual", "projection.pricing": "yield"}
FIVE, NOTHING = {"1": 0.05}, {"1": 0.0}


def yearly_bond(**columns):
    return bond(coupon_frequency=1, **columns)


@pytest.fixture
def block(tmp_path):
    """At no interest, a block whose profit each year is just its premiums less its expenses."""

    def build(profits, keys=None, holdings=()):
        rows = [f"{year},{max(p, 0)},{max(-p, 0)},0" for year, p in enumerate([0, *profits])]
        (tmp_path / "block.csv").write_text("\n".join(["year,premiums,expenses,reserve", *rows]))
        usual = {"plans.P": {"product": "cash_flows", "file": str(tmp_path / "block.csv")}, "tax.rate": 0.2}
        segment = {
            "starting_assets": "as_given",
            "borrowing": {"spread": 0},
            "buy": [{"asset_class": "cash"}],
        }
        usual |= {"segments.main": segment, "projection.years": len(profits)}
        return case(ANNUAL | usual | (keys or {}), list(holdings), [], NOTHING)

    return build


def test_losses_carry_forward_against_four_fifths_of_income(block):
    years = block([-100, 50, 50, 50]).years()
    assert years.tax[1:].tolist() == pytest.approx([0, 0.2 * 10, 0.2 * 10, 0.2 * 30])
    assert years.tax_paid[2:].tolist() == pytest.approx(years.tax[1:-1].tolist())


@pytest.mark.parametrize(
    ("keys", "taxed"),
    [
        ({"tax.losses": "credit"}, [-100, 50, 150]),
        ({"tax.loss_limit": 1}, [0, 0, 100]),
        ({"segments.main.tax_loss_carried": 30}, [0, 10, 60]),
    ],
)
def test_the_treatment_of_losses_can_be_set(block, keys, taxed):
    assert block([-100, 50, 150], keys).years().tax[1:].tolist() == pytest.approx(0.2 * np.array(taxed))


def test_steps_within_a_year_add_up_to_its_tax(block):
    quarterly = block([-100, 50, 150], {"projection.step": "quarterly"}).years()
    assert quarterly.tax[1:].tolist() == pytest.approx([0, 2, 18])


def test_a_capital_loss_offsets_only_the_gains_of_five_years(block):
    keys = {"assets.stock": {"drop": 0.5, "total_return": 0.1, "income": 0}}
    years = block([100] * 8, keys, [bond(asset_class="stock")]).years()
    gains = 50 * 1.1 ** np.arange(7)
    assert years.equity_gains[1:].tolist() == pytest.approx([-500, *gains])
    assert years.tax[1:].tolist() == pytest.approx(0.2 * (100 + np.array([0] * 6 + [*gains[5:]])))


@pytest.mark.parametrize(("kind", "deducted"), [("capital", 0), ("ordinary", 60)])
def test_default_losses_are_capital_or_ordinary(block, kind, deducted):
    keys = {"defaults.rates": {"A": 0.1}, "tax.default_losses": kind}
    years = block([100], keys, [yearly_bond(coupon_rate=0)]).years()
    assert (years.default_losses[1], years.tax[1]) == pytest.approx((60, 0.2 * (100 - deducted)))


def test_dac_is_amortised_over_fifteen_years_from_mid_year(block):
    years = block([3000] + [0] * 16, {"plans.P.dac_rate": 0.1, "tax.losses": "credit"}).years()
    assert years.tax[1:].tolist() == pytest.approx(0.2 * np.array([3000 + 290, *[-20] * 14, -10, 0]))


def test_dac_follows_the_product_and_can_be_turned_off():
    def tax(keys):
        issue = [policy(duration_months=0, account_value=None, single_premium=1000)]
        return case({"tax.rate": 0.2} | keys, [], issue).years().tax[0]

    assert tax({}) == pytest.approx(0.2 * 20.9 * 29 / 30)
    assert tax({"tax.dac": False}) == 0


@pytest.mark.parametrize(("share", "tax_reserve"), [(0.9281, 928.1), (0.5, 900), (1, 1000)])
def test_the_tax_reserve_lies_between_the_cash_value_and_the_reserve(share, tax_reserve):
    keys = ANNUAL | {"tax": {"rate": 0.2, "reserve_share": share}, "plans.P.surrender_charges": [0.1] * 5}
    years = case(keys, [yearly_bond()], curve=FIVE).years()
    assert years.tax_reserve[0] == pytest.approx(tax_reserve)
    assert years.tax[1] == pytest.approx(0.2 * (50 - 0.03 * tax_reserve))


@pytest.mark.parametrize(("scenario", "rate"), [("ny4", 0.08), ("ny7", 0.025)])
def test_the_imr_releases_a_gain_or_a_loss_over_the_life_that_was_left(scenario, rate):
    keys = ANNUAL | {"tax": {"rate": 0.2, "losses": "credit"}, "plans.P.lapses.base": [0.3, 0]}
    holdings, policies = (
        [yearly_bond(maturity_date="2030-12-31")],
        [policy(duration_months=0, credited_rate=0)],
    )
    years = case(keys, holdings, policies, FIVE).years(scenario)
    deferred = 0.8 * (250 - 250 / (1 + (0.05 - rate) * (1 - (1 + rate) ** -4) / rate))
    assert years.imr[1:6].tolist() == pytest.approx(deferred * np.array([1, 0.75, 0.5, 0.25, 0]), abs=1e-9)
    assert years.profit[1] == pytest.approx(0.8 * 50)
    without = case(keys | {"projection.interest_maintenance_reserve": False}, holdings, policies, FIVE)
    assert without.years(scenario).profit[1] == pytest.approx(0.8 * 50 + deferred)


@pytest.mark.parametrize("imr", [60, -60])
def test_an_opening_imr_moves_the_starting_assets_and_runs_off(imr):
    years = case({"segments.main": {"imr": imr, "imr_years": 3}}).years()
    assert (years.book_assets[0], years.surplus[0]) == pytest.approx((1000 + imr, 0))
    assert years.imr[:5].tolist() == pytest.approx(imr * np.array([1, 2 / 3, 1 / 3, 0, 0]), abs=1e-9)


def test_the_avr_adds_no_more_than_the_value_of_default_losses():
    def projected(avr, default_rate):
        keys = ANNUAL | {"segments.main.avr": avr, "defaults.rates": {"A": default_rate}}
        return case(keys, [yearly_bond()], curve=FIVE)

    assert projected(100, 0).adequacy().pv_ending_surplus == pytest.approx(
        projected(0, 0).adequacy().pv_ending_surplus
    )
    without, ample = projected(0, 0.01).adequacy().pv_ending_surplus, projected(300, 0.01)
    losses = ample.years().eval("default_losses * discount_factor").sum()
    assert ample.adequacy().pv_ending_surplus - without == pytest.approx(losses, rel=0.03)
    assert projected(10, 0.01).adequacy().pv_ending_surplus - without == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    ("discounting", "rates"),
    [
        ({"method": "earned"}, [0.04]),
        ({"method": "short"}, [0.08, 0.08]),
        ({"method": "fixed", "rate": 0.15}, [0.15, 0.15]),
        ({"method": "spot"}, [0.05, 0.05]),
    ],
)
def test_each_method_of_discounting(discounting, rates):
    years = case(ANNUAL | {"discounting": discounting, "tax.rate": 0.2}, [yearly_bond()], curve=FIVE).years(
        "ny4"
    )
    assert years.discount_factor[1 : len(rates) + 1].tolist() == pytest.approx(
        1 / np.cumprod(1 + np.array(rates))
    )


def test_losses_are_discounted_at_their_own_rate(block):
    keys = {"discounting": {"method": "fixed", "rate": 0.02, "loss_rate": 0.1}}
    factors = block([-100, 200, 0], keys).years().discount_factor
    assert factors[1:].tolist() == pytest.approx(1 / np.cumprod([1.02, 1.1, 1.02]))


def test_a_debt_that_saves_no_tax_is_discounted_at_its_full_cost(block):
    built = block([-100, 0, 0, 0], {"segments.main.borrowing.spread": 0.1})
    assert built.adequacy().pv_ending_surplus == pytest.approx(-100)


@pytest.mark.parametrize(("scenario", "rate", "tax"), [("ny4", 0.08, 0), ("ny7", 0.025, 0.2)])
def test_the_horizon_ends_on_market_value_and_taxes_only_a_gain(scenario, rate, tax):
    keys = ANNUAL | {"projection.years": 1, "tax.rate": 0.2}
    ending = case(keys, [yearly_bond()], curve=FIVE).adequacy(scenario).ending_surplus
    gain = 1000 * (0.05 - rate) * (1 - (1 + rate) ** -9) / rate
    assert ending == pytest.approx(0.8 * 20 + (1 - tax) * gain)


@pytest.mark.parametrize("step", ["annual", "monthly"])
@pytest.mark.parametrize(
    ("back", "taxed"),
    [
        (1, [40, 30, 20, -20, 0, 100 - 80]),
        (2, [40, 30, 20, -50, 0, 100 - 50]),
        # The first loss takes years 1 and 2 and half of year 3. The second finds the other half.
        (3, [40, 30, 20, -80, -10, 100 - 10]),
    ],
)
def test_an_operating_loss_goes_back_to_the_oldest_year_first(block, back, taxed, step):
    keys = {"tax.carry_back_years": back, "projection.step": step}
    years = block([40, 30, 20, -80, -20, 100], keys).years()
    assert years.tax[1:].tolist() == pytest.approx(0.2 * np.array(taxed))


@pytest.mark.parametrize(("profit", "back", "refund"), [(0, 3, 50), (0, 1, 0), (-30, 3, 20), (500, 3, 50)])
def test_a_capital_loss_goes_back_only_against_gains_that_were_taxed(block, profit, back, refund):
    """Stock gains 50 in year 1. Winding up after year 2 loses about 100 on a bond."""
    stock = {"asset_class": "stock", "book_value": 950, "fair_value": 1000}
    lasting = yearly_bond(maturity_date="2045-12-31", coupon_rate=0.0, fair_value=700, book_value=800)
    keys = {"assets.stock": {"total_return": 0, "income": 0, "drop": 0}}

    held = [stock, lasting, {"asset_class": "cash", "book_value": 500, "fair_value": 500}]

    def ending(years):
        built = block([profit, 0], keys | {"tax.capital_carry_back_years": years}, held)
        return built.adequacy().ending_surplus

    amortised = 800 * (1000 / 800) ** (1 / 20) - 800
    assert ending(back) - ending(0) == pytest.approx(0.2 * min(refund + amortised * (profit < 0), 50))


def test_a_mutual_is_taxed_on_its_opening_surplus_while_that_is_positive(block):
    years = block([1000, 0, -2000, 3000], {"tax.differential_earnings_rate": [0.5, 0.05, 0.04]}).years()
    assert years.tax[1:3].tolist() == pytest.approx([200, 0.2 * 0.05 * 800])
    loss = 2000 - 0.04 * (800 - 8)
    assert years.tax[3:].tolist() == pytest.approx([0, 0.2 * (3000 - loss)])
