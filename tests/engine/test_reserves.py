import numpy as np
import pytest

from adequa.engine.liabilities.tax_reserves import tax_reserves
from adequa.engine.mortality import LIFETIME_YEARS, rates_by_policy_year
from adequa.engine.reserves import (
    Cover,
    carvm_values,
    cash_values,
    crvm_reserves,
    net_level_reserves,
)
from adequa.tasks.inputs.mortality import load_table
from support.commutation import Commutation

CSO = load_table("1980_cso", "M")


def cover(age, interest, term, premium_years, maturity):
    rates = rates_by_policy_year(CSO, np.array([age], dtype=float), LIFETIME_YEARS)
    return Cover(
        rates, np.array([interest]), np.array([term]), np.array([premium_years]), np.array([maturity])
    )


def test_crvm_meets_the_published_three_year_endowment():
    endowment = Cover(np.full((1, 3), 0.01), np.array([0.04]), np.array([3]), np.array([3]), np.ones(1))
    reserves = crvm_reserves(endowment, cap=np.array([0.025]))
    assert 1000 * endowment.benefits()[0, 0] == pytest.approx(890.073822, abs=1e-6)
    assert 1000 * reserves.renewal_premium[0] == pytest.approx(316.806472, abs=1e-6)
    assert 1000 * reserves.terminal[0] == pytest.approx([0, 306.544172, 644.731990, 1000], abs=1e-6)


def test_crvm_is_full_preliminary_term_below_the_cap():
    reserves, table = crvm_reserves(cover(35, 0.04, 65, 65, 1.0)), Commutation(CSO.rates(35), 0.04)
    assert reserves.terminal[0, 1] == pytest.approx(0, abs=1e-14)
    assert reserves.first_premium[0] == pytest.approx(CSO.rates(35)[0] / 1.04)
    assert reserves.renewal_premium[0] == pytest.approx(table.insurance(1, 65, 1) / table.annuity(1, 65))


def test_crvm_caps_the_allowance_at_nineteen_pay_life():
    reserves, table = crvm_reserves(cover(35, 0.04, 65, 10, 1.0)), Commutation(CSO.rates(35), 0.04)
    allowance = table.insurance(1, 65, 1) / table.annuity(1, 20) - table.insurance(0, 1, 0)
    premium = (table.insurance(0, 65, 1) + allowance) / table.annuity(0, 10)
    assert reserves.terminal[0, 4] == pytest.approx(
        table.insurance(4, 65, 1) - premium * table.annuity(4, 10)
    )


def test_a_single_premium_reserve_is_the_value_of_the_benefits():
    reserves = crvm_reserves(cover(35, 0.04, 65, 1, 1.0))
    assert reserves.terminal[0, 1] == pytest.approx(Commutation(CSO.rates(35), 0.04).insurance(1, 65, 1))


def test_the_cap_is_not_taken_from_rates_that_stop_short():
    with pytest.raises(ValueError, match="end of the table"):
        crvm_reserves(
            Cover(np.full((1, 3), 0.01), np.array([0.04]), np.array([3]), np.array([3]), np.ones(1))
        )


def test_net_level_reserves_agree_with_commutation_functions_record_by_record():
    random = np.random.default_rng(7)
    ages, terms = random.integers(20, 60, 30), random.integers(5, 35, 30)
    paying, interest, maturity = (
        random.integers(4, terms + 1),
        random.uniform(0, 0.08, 30),
        np.arange(30.0) % 2,
    )
    rates = rates_by_policy_year(CSO, ages.astype(float), 40)
    terminal = net_level_reserves(Cover(rates, interest, terms, paying, maturity), zillmer=0.02).terminal
    for record, (term, years, paid) in enumerate(zip(terms, paying, maturity, strict=True)):
        table = Commutation(CSO.rates(ages[record]), interest[record])
        premium = (table.insurance(0, term, paid) + 0.02) / table.annuity(0, years)
        expected = table.insurance(3, term, paid) - premium * table.annuity(3, years)
        assert terminal[record, [3, term, term + 1]] == pytest.approx([expected, paid, 0])


@pytest.mark.parametrize("term", [10, 65])
def test_cash_values_follow_the_adjusted_premium(term):
    table = Commutation(CSO.rates(35), 0.05)
    benefits, annuity = table.insurance(0, term, 1), table.annuity(0, term)
    adjusted = (benefits + 0.01 + 1.25 * min(benefits / annuity, 0.04)) / annuity
    expected = [max(table.insurance(t, term, 1) - adjusted * table.annuity(t, term), 0) for t in (1, 7)]
    assert cash_values(cover(35, 0.05, term, term, 1.0))[0, [1, 7]] == pytest.approx(expected)


def test_carvm_meets_the_published_example():
    charges = np.array([0.05, 0.04, 0.03, 0.02, 0.01, 0])
    # Row n may surrender in year n alone. The last row may choose.
    choices = np.vstack([np.where(np.eye(6), charges, 1), charges])
    values = 10_000 * carvm_values(np.zeros((7, 6)), np.full(7, 0.0425), np.array([0.03]), choices)[:, 0]
    assert values == pytest.approx([9386.09, 9371.16, 9355.25, 9338.36, 9320.54, 9301.80, 9386.09], abs=0.005)


def test_carvm_is_the_greatest_of_all_streams_with_deaths_and_free_withdrawals():
    deaths, charges, guaranteed = [0.02, 0.03, 0.04, 0.05], [0.09, 0.08, 0.07, 0], [0.06, 0.02, 0.02, 0.02]
    streams = []
    for last in range(4):
        for taken in range(16):
            fund, value = 1.0, 0.0
            for year in range(last + 1):
                fund *= (1 + guaranteed[year]) / 1.04
                kept = (1 - deaths[year]) * (1 - 0.1 * (taken >> year & 1))
                value, fund = value + fund * (1 - kept), fund * kept
            streams.append(value + fund * (1 - charges[last]))
    found = carvm_values(np.array([deaths]), np.array([0.04]), np.array(guaranteed), np.array(charges), 0.1)
    assert found[0, 0] == pytest.approx(max(streams))


def test_the_tax_reserve_meets_the_published_example_and_its_bounds():
    # The example's reserve is 1,500 by the NAIC's method, less 75 of deferred premiums.
    found = tax_reserves(np.array([1500.0 - 75, 1000, 1000]), np.array([1250.0, 950, 1100]), 0.9281)
    assert found.round().tolist() == [1323, 950, 1000]
