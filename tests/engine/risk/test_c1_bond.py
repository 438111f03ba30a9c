import numpy as np
import pytest

from adequa.engine.risk.c1_bond import RiskyBond
from adequa.engine.risk.c1_payments import PaymentTerms, promised_payments

EXHIBIT_1 = RiskyBond(coupon_rate=0.12, years=5, default_rate=0.01, loss_rate=0.4, risk_free_rate=0.10)


def payments(coupon_rate, years, amortisation_years=np.nan, sinking_start=0, sinking_rate=0):
    terms = (100, coupon_rate, 1, years, amortisation_years, sinking_start, sinking_rate)
    return promised_payments(PaymentTerms(*np.array(terms, dtype=float)[:, None]))


def test_the_expected_price_is_mereus_sum():
    flows = [6] * 9 + [106]
    expected = sum(flow / 1.05**k * (0.6 + 0.4 * 0.995**k) for k, flow in enumerate(flows, start=1))
    assert EXHIBIT_1.expected_price == pytest.approx(expected)
    assert EXHIBIT_1.price(EXHIBIT_1.expected_yield) == pytest.approx(expected)


def test_the_reserve_is_the_strict_quantile():
    # Defaults reach 0.9975% after two periods and 4.89% in all. V_1 is 64.63 and V_3 is 69.10.
    assert EXHIBIT_1.reserve(0.999) == pytest.approx(107.72 - 64.63, abs=0.01)
    assert EXHIBIT_1.reserve(0.99) == pytest.approx(107.72 - 69.10, abs=0.01)
    assert EXHIBIT_1.reserve(0.95) == 0


def test_the_tail_expectation_takes_the_boundary_period_in_part():
    expected = (0.005 * (107.72 - 64.63) + 0.003 * (107.72 - 66.92)) / 0.008
    assert EXHIBIT_1.tail_expectation(0.992) == pytest.approx(expected, abs=0.01)


def test_the_floor_is_elsteins_and_never_more_than_the_loss_rate():
    assert RiskyBond(0.12, 10, 0.016, 0.6, 0.10).floor == pytest.approx(0.065, abs=0.0003)
    assert RiskyBond(0.12, 30, 0.5, 0.6, 0.10).floor == 0.6


def test_a_bond_that_cannot_default_needs_nothing():
    bond = RiskyBond(0, 3, 0, 0.6, 0.05, payments_per_year=12)
    assert (bond.reserve(0.999), bond.last_row_reserve(0.999), bond.floor) == (0, 0, 0)
    assert bond.promised_yield == pytest.approx(0.05)


def test_payments_run_back_from_maturity():
    found = payments(0.05, 2.25)
    assert found.time == pytest.approx([0.25, 1.25, 2.25])
    assert found.amount == pytest.approx([5, 5, 105])


def test_an_amortising_loan_pays_a_level_sum_and_then_its_balloon():
    level = 100 * 0.1 / (1 - 1.1**-3)
    assert payments(0.1, 2, amortisation_years=3).amount == pytest.approx([level, level + level / 1.1])
    assert payments(0, 4, amortisation_years=2).amount == pytest.approx([50, 50, 0, 0])


def test_a_loan_that_amortises_and_sinks_owes_the_product_of_the_two():
    found = payments(0, 4, amortisation_years=4, sinking_rate=0.2)
    assert 100 - found.principal.cumsum() == pytest.approx([75 * 0.8, 50 * 0.6, 25 * 0.4, 0])


@pytest.mark.parametrize(("start", "principal"), [(2, [0, 30, 30, 40]), (-3, [30, 30, 30, 10])])
def test_a_sinking_fund_retires_par_yearly_from_its_start(start, principal):
    assert payments(0.05, 4, sinking_start=start, sinking_rate=0.3).principal == pytest.approx(principal)
