"""Every way of discounting, at every length of step, against a closed form."""

import numpy as np
import pytest

from support.studies import bond, case, policy

STEPS = {"annual": 1, "quarterly": 4, "monthly": 12}
YEARS = np.arange(7)
# A contract of 1,000 that pays 1,000 x 1.03^4 after four years, well within the horizon.
CONTRACT = {"plans.P": {"product": "gic", "interest": "compound"}, "projection.years": 6}
CASH = {"segments.main": {"starting_assets": "as_given", "buy": [{"asset_class": "cash"}]}}
RISING = {str(year): 0.02 + 0.005 * year for year in range(1, 31)}

every_step = pytest.mark.parametrize("step", STEPS)


def contract(step, keys, cash=1200, rate=0.03, **options):
    """The contract, backed by cash."""
    held = bond(asset_class="cash", book_value=cash, fair_value=cash, par_value=cash)
    sold = policy(duration_months=12, term_years=5, credited_rate=rate)
    return case(CONTRACT | CASH | {"projection.step": step} | keys, [held], [sold], **options)


def assert_discounted(study, factors, name="ny1"):
    """The factors are those of years 0 to 6, and the ending surplus is brought back with the last."""
    tables = study.tables(name)
    assert list(tables["projection"]["discount_factor"]) == pytest.approx(list(factors), rel=1e-9)
    result = tables["reserve_adequacy"].iloc[-1]
    assert abs(result["ending_surplus"]) > 10
    assert result["pv_ending_surplus"] == pytest.approx(result["ending_surplus"] * factors[-1], rel=1e-9)


@every_step
def test_a_fixed_rate_is_effective_and_bears_no_tax(step):
    keys = {"discounting": {"method": "fixed", "rate": 0.07}, "tax.rate": 0.3}
    assert_discounted(contract(step, keys), 1.07**-YEARS)


@every_step
@pytest.mark.parametrize(("cash", "rate"), [(1200, 0.07), (800, 0.11)])
def test_the_loss_rate_holds_while_there_is_a_loss(step, cash, rate):
    keys = {"discounting": {"method": "fixed", "rate": 0.07, "loss_rate": 0.11}}
    assert_discounted(contract(step, keys, cash), (1 + rate) ** -YEARS)


@every_step
@pytest.mark.parametrize("name", ["ny1", "ny4"])
def test_the_spot_curve_is_todays_whatever_the_scenario(step, name):
    """A par bond prices at 1: factor(n) = (1 - coupon x the sum of the earlier factors) / (1 + coupon).

    Coupons are half-yearly, and between them the curve's factors are linear.
    """
    terms, factors = np.arange(13) / 2, [1.0]
    for term in terms[1:]:
        coupon = (0.02 + 0.005 * max(term, 1)) / 2
        factors.append((1 - coupon * sum(factors[1:])) / (1 + coupon))
    study = contract(step, {"discounting.method": "spot", "tax.rate": 0.3}, curve=RISING)
    assert_discounted(study, factors[::2], name)
    by_step = study.steps(name)["discount_factor"]
    assert list(by_step) == pytest.approx(np.interp(by_step.index / STEPS[step], terms, factors), rel=1e-9)


@every_step
@pytest.mark.parametrize(("name", "bill"), [("ny1", 0.04), ("ny4", 0.07)])
def test_the_short_rate_is_the_scenarios_and_bears_no_tax(step, name, bill):
    curve = {"0.25": 0.04, "1": 0.04, "10": 0.06, "30": 0.065}
    study = contract(step, {"discounting.method": "short", "tax.rate": 0.3}, curve=curve)
    assert_discounted(study, (1 + bill / 2) ** (-2 * YEARS), name)


@every_step
@pytest.mark.parametrize("tax_rate", [0, 0.3])
def test_the_earned_rate_is_after_tax(step, tax_rate):
    """Cash earns 4% compounded twice a year, which is 4.04%."""
    assert_discounted(contract(step, {"tax.rate": tax_rate}), (1 + 0.0404 * (1 - tax_rate)) ** -YEARS)


@every_step
def test_at_the_earned_rate_the_result_is_the_assets_less_the_value_of_the_payment(step):
    expected = 1200 - 1000 * 1.03**4 / 1.0404**4
    assert contract(step, {}).adequacy()["pv_ending_surplus"] == pytest.approx(expected, rel=1e-9)


@every_step
@pytest.mark.parametrize("tax_rate", [0, 0.3])
@pytest.mark.parametrize("cash", [1000, 1500])
def test_phase_1_discounts_at_105_percent_of_the_one_year_rate_after_tax(step, tax_rate, cash):
    """The one-year yield starts at 2.5% and rises by half a point a year, and the contract credits 9%."""
    study = contract(step, {"tax.rate": tax_rate}, cash, rate=0.09, curve=RISING)
    surplus, factor, values = study.years("ny2")["surplus"], 1.0, []
    for year in YEARS[1:]:
        factor /= 1 + 1.05 * (1 - tax_rate) * (0.025 + 0.005 * (year - 1))
        values.append(surplus[year] * factor)
    assert np.argmin(values) > 1 and (min(values) < 0) == (cash == 1000)
    assert study.adequacy("ny2")["c3_score"] == pytest.approx(-min(values), rel=1e-9)
