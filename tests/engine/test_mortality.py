import numpy as np
import pytest

from adequa.engine.mortality import (
    AgeOutsideTableError,
    Improvement,
    MortalityTable,
    rates_by_policy_year,
    step_rates,
)

TABLE = MortalityTable(
    "small", 60, np.array([0.10, 0.20, 0.30, 0.40]), np.array([[0.01, 0.02], [0.03, np.nan]]), 60
)


def test_select_rates_hand_over_to_ultimate_at_the_attained_age():
    assert TABLE.rates(60).tolist() == [0.01, 0.02, 0.30, 0.40]
    assert TABLE.rates(61).tolist() == [0.03, 0.30, 0.40]
    assert TABLE.rates(62).tolist() == [0.30, 0.40]
    assert TABLE.ultimate_only().rates(60).tolist() == [0.10, 0.20, 0.30, 0.40]


def test_select_rates_may_start_before_the_ultimate_ones():
    table = MortalityTable("late", 2, np.array([0.3, 0.4]), np.array([[0.1, 0.2]]))
    assert table.rates(0).tolist() == [0.1, 0.2, 0.3, 0.4]


def test_a_table_is_closed_with_a_rate_of_one_that_no_multiplier_moves():
    assert rates_by_policy_year(TABLE, np.array([62.0]), 4, 0.5).tolist() == [[0.15, 0.20, 1, 1]]
    assert rates_by_policy_year(TABLE, np.array([62.0]), 2, 3).tolist() == [[pytest.approx(0.9), 1]]


def test_a_fractional_age_lies_between_its_neighbours():
    rates = rates_by_policy_year(TABLE, np.array([60.25, 60.0]), 2)
    assert rates == pytest.approx(
        np.array([[0.75 * 0.01 + 0.25 * 0.03, 0.75 * 0.02 + 0.25 * 0.3], [0.01, 0.02]])
    )


@pytest.mark.parametrize("age", [59.5, 63.5, -1, np.nan, 1e30])
def test_an_age_outside_the_table_carries_its_record(age):
    with pytest.raises(AgeOutsideTableError, match="covers issue ages 60 to 63") as raised:
        rates_by_policy_year(TABLE, np.array([60, 61, age]), 2)
    assert raised.value.record == 2


def test_improvement_follows_attained_age_and_calendar_year_from_the_base_year():
    scale = Improvement(2020, np.array([0.1, 0.5]), first_age=62)
    rates = rates_by_policy_year(TABLE, np.array([62.0, 62.0]), 3, 1.0, scale, np.array([2022, 2019]))
    assert rates == pytest.approx(np.array([[0.3 * 0.9**2, 0.4 * 0.5**3, 1], [0.3, 0.4, 1]]))


def test_monthly_rates_compound_to_the_yearly_one():
    yearly = np.array([0, 0.1, 1])
    assert (1 - step_rates(yearly, 12)) ** 12 == pytest.approx(1 - yearly)
