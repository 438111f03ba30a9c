import numpy as np
import pytest

from adequa.engine.pricing.measures import internal_rates, irr_and_notes, payback_years


def note(*transfers):
    irr, notes = irr_and_notes(np.array([transfers], dtype=float), 1)
    return irr[0], notes[0]


def test_several_irrs_are_all_named_and_none_is_chosen():
    irr, text = note(-50, -100, 600, 300, -100)
    assert np.isnan(irr)
    assert "Several IRRs: -76.89%, 185.44%" in text


@pytest.mark.parametrize(
    ("transfers", "reason"),
    [
        ((1, 2), "no transfer is negative"),
        ((-1, 0), "no transfer is positive"),
        ((0, 0), "every transfer is zero"),
        ((-1, 1, -1), "zero at no rate"),
    ],
)
def test_no_irr_says_why(transfers, reason):
    irr, text = note(*transfers)
    assert np.isnan(irr)
    assert reason in text


def test_a_loan_s_irr_is_marked_as_a_cost():
    irr, text = note(100, -110)
    assert irr == pytest.approx(0.1)
    assert "borrowing" in text


def test_two_irrs_a_basis_point_apart_are_both_found():
    assert internal_rates(np.poly([1.1, 1.1001])[None, :], 1)[1] == pytest.approx([0.1, 0.1001], abs=1e-9)


def test_an_npv_that_only_touches_zero_has_one_irr():
    assert note(-1, 2.2, -1.21)[0] == pytest.approx(0.1)


def test_irrs_agree_with_the_roots_of_the_polynomial():
    transfers = np.random.default_rng(3).normal(size=(300, 12))
    records, rates = internal_rates(transfers, 1)
    for record, row in enumerate(transfers):
        roots = sorted(root.real - 1 for root in np.roots(row) if root.imag == 0 and 0.01 < root.real < 1001)
        assert rates[records == record] == pytest.approx(roots, rel=1e-8)


def test_a_monthly_irr_is_a_yearly_effective_rate():
    assert irr_and_notes(np.array([[-100.0, 101]]), 12)[0] == pytest.approx(1.01**12 - 1)


def test_payback_waits_until_the_total_stays_above_zero():
    transfers = np.array([[-5, 2, 3, 1], [-5, 6, -2, 4], [-5, 1, 1, 1], [1, 1, 1, 1]], dtype=float)
    np.testing.assert_array_equal(payback_years(transfers, 1), [3, 4, np.nan, 0])
