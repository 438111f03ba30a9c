import csv

import numpy as np
import pytest

from adequa.engine.ratings import DESIGNATIONS, notch
from adequa.tasks.inputs.credit_tables import (
    avr_factors,
    c1_factors,
    cumulative_defaults,
    default_costs,
    size_factor,
)
from support.outside import shared_file


@pytest.mark.parametrize(
    ("issuers", "factor"), [(0, 2.4), (50, 2.4), (100, 1.965), (500, 1.073), (1000, 0.9465)]
)
def test_the_size_factor_meets_the_worked_examples(issuers, factor):
    assert size_factor(issuers) == pytest.approx(factor)


def test_avr_maximums_are_the_rbc_factors_after_tax():
    factors, reserves = c1_factors("bond"), avr_factors("bond")
    assert tuple(factors) == DESIGNATIONS
    for name in DESIGNATIONS:
        tax = 0.21 if name == "6" else 0.168
        assert reserves[name].maximum == pytest.approx(factors[name] * (1 - tax), abs=1e-4)


def test_default_costs_are_table_a_as_decimals():
    costs = default_costs()
    assert costs.shape == (21, 10)
    assert not costs[0].any()
    for row in csv.DictReader(shared_file("regulation/vm20_table_a_2025.csv").read_text().splitlines()):
        assert costs[notch(row["moodys"])] == pytest.approx(
            [float(row[f"wal_{n}"]) / 1e4 for n in range(1, 11)]
        )


def test_cumulative_defaults_pass_through_the_letter_grades_and_never_fall():
    years, shares = cumulative_defaults()
    assert years.tolist() == [1, 5, 10]
    assert not shares[0].any()
    assert shares[notch("Baa2")] == pytest.approx([0.0029, 0.0314, 0.0721])
    assert shares[notch("Baa3"), 1] == pytest.approx(0.0314 ** (2 / 3) * 0.099 ** (1 / 3))
    assert (np.diff(shares, axis=0) >= 0).all()
    assert (np.diff(shares, axis=1) >= 0).all()
