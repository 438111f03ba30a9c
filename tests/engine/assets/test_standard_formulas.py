"""Residential pools against the examples in the Bond Market Association's Standard Formulas (1999)."""

import random

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from adequa.engine.scenarios.paths import RatePaths
from support.asset_runs import held, model_of, run_alone
from support.outside import shared_file
from support.reference_deal import residential_months, s_curve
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


def assert_agree(run, months):
    for line, expected in pd.DataFrame(months).items():
        np.testing.assert_allclose(run[line][: len(expected)], expected, rtol=1e-9, atol=1e-6, err_msg=line)


def test_the_example_agrees_with_the_plain_formulas_in_all_360_months(example):
    assert_agree(example, residential_months(1e8, 0.08, 0.08, 360, 0, lambda *_: 0.09, 1, 0.2, 12, True))


@pytest.mark.parametrize("seed", range(8))
def test_a_pool_on_a_wild_path_agrees_with_the_plain_formulas(seed):
    draw, advanced = random.Random(seed), seed % 2 == 0
    age, lag, factor, years = (
        draw.randint(0, 110),
        [0, 1, 7, 12][seed // 2],
        draw.random(),
        draw.randint(2, 5),
    )
    loan_rate, sda, severity = draw.uniform(0.05, 0.09), draw.uniform(1, 20), draw.uniform(0.1, 1)
    terms = {"sda": 100 * sda, "severity": severity, "lag_months": lag, "advances": advanced}
    row = pool(1e6, loan_age_months=age, pool_factor=factor, loan_rate=loan_rate)
    keys = MONTHLY | {"projection.years": 5, "assets.deals.rmbs": terms}
    model = model_of(case(keys, [row | {"maturity_date": f"{2025 + years}-12-31"}]))
    rates = 0.04 + np.random.default_rng(seed).normal(0, 0.012, 61)
    paths = RatePaths(np.array([1.0, 30.0]), np.repeat(rates[None, :, None], 2, axis=2))
    run = run_alone(model, model.company.segments[0].holdings[0], paths)

    def speed(month, left):
        return s_curve(loan_rate / (rates[month] + 0.018), factor * left)

    months = residential_months(1e6, 0.05, loan_rate, 12 * years, age, speed, sda, severity, lag, advanced)
    assert_agree({line: values[0, 1:] for line, values in run.items()}, months)
