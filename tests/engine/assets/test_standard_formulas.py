"""Residential pools against the examples in the Bond Market Association's Standard Formulas (1999)."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from support.asset_runs import held
from support.outside import shared_file
from support.studies import bond, case

MONTHLY = {"projection.step": "monthly", "projection.years": 30}


def pool(amount, **columns):
    values = dict.fromkeys(("book_value", "par_value", "fair_value"), amount)
    new = {"asset_class": "structured", "deal_type": "rmbs", "maturity_date": "2055-12-31"}
    return bond(**values | new | {"loan_age_months": 0} | columns)


@pytest.fixture(scope="module")
def example():
    """100 million of new 8% loans at 150 PSA and 100 SDA, with a lag of 12 months and a severity of 20%."""
    keys = {"assets.deals.rmbs": {"psa": 150, "sda": 100, "severity": 0.2, "lag_months": 12}}
    run = held(case(MONTHLY | keys, [pool(1e8, coupon_rate=0.08, loan_rate=0.08)]))
    return {line: values[0, 1:] for line, values in run.items()}


def test_the_example_has_its_published_totals(example):
    assert example["calls"].sum() == pytest.approx(76_052_023, abs=1)
    assert example["default_losses"].sum() == pytest.approx(555_201, abs=1)
    assert example["default_losses"].sum() / 0.2 == pytest.approx(2_776_019, abs=20)


def test_the_example_agrees_to_the_dollar_in_the_printed_months(example):
    printed = pd.read_csv(shared_file("modern/oracle_mbs_150psa_100sda.csv"))
    months = printed["month"] - 1
    columns = {
        "calls": "prepayments",
        "maturities": "expected_amortisation",
        "interest_received": "expected_interest",
        "recoveries": "recovery",
        "default_losses": "loss",
    }
    for line, column in columns.items():
        np.testing.assert_allclose(example[line][months], printed[column], atol=0.51, rtol=0, err_msg=line)
    balance = printed["performing_balance"] + printed["in_foreclosure"]
    np.testing.assert_allclose(example["book"][months], balance, atol=1.01, rtol=0)


def test_a_pass_through_has_its_published_flows_yield_life_and_duration():
    """9.5% loans pass on 9%, at 150 PSA. The first payment comes on day 44."""
    row = pool(100, deal_type="agency_rmbs", coupon_rate=0.09, loan_rate=0.095)
    run = held(case(MONTHLY | {"assets.deals.agency_rmbs.psa": 150}, [row]))
    principal = (run["maturities"] + run["calls"])[0, 1:]
    flows, times = principal + run["interest_received"][0, 1:], (30 * np.arange(1, 361) + 14) / 360
    rate = brentq(lambda rate: flows @ (1 + rate / 2) ** (-2 * times) - 100, 0, 1)
    assert flows[:3] == pytest.approx([0.8242, 0.8491, 0.8738], abs=5e-5)
    assert 100 * rate == pytest.approx(9.10675, abs=5e-6)
    assert principal @ times / 100 == pytest.approx(9.77844, abs=5e-6)
    assert (flows * times) @ (1 + rate / 2) ** (-2 * times) / 100 == pytest.approx(5.73147, abs=5e-6)


@pytest.mark.parametrize(("ratio", "expected"), [(0.8, 9.556), (1, 17.294), (1.2, 32.170)])
def test_a_seasoned_pool_prepays_by_the_s_curve(ratio, expected):
    """The mortgage rate is 4% + 1.8%, and then 1 point more."""
    row = pool(1000, loan_age_months=40, pool_factor=1, loan_rate=0.068 * ratio)
    run = held(case({"projection.step": "monthly", "projection.years": 1}, [row]), 0.01)
    monthly = run["calls"][0, 1] / (1000 - run["maturities"][0, 1])
    assert 100 * (1 - (1 - monthly) ** 12) == pytest.approx(expected, abs=5e-4)
