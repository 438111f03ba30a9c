"""The sample company's deferred annuities, payout annuities and GICs. Every figure here is illustrative."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.engine.reserves import carvm_values, present_values
from adequa.tasks.examples.sample.lives import (
    Ages,
    between_anniversaries,
    cohorts,
    draw_amounts,
    draw_lives,
    table_rates,
    valuation_rates,
)
from adequa.tasks.examples.sample.market import rounded, treasury_then

Charges = tuple[float, ...]

_FREE_WITHDRAWAL = 0.1
_LARGE_DEPOSIT = 100_000
# Woolhouse: monthly payments are worth this share of a payment at the year's start, and the rest at its end.
_AT_START = 11 / 24


def multi_year_annuities(count: int, random: np.random.Generator, charges: Charges) -> pd.DataFrame:
    """A rate that is fixed for five years. The few who stay longer have it reset each year."""
    lives = draw_lives(
        count, random, Ages(66, 9, 35, 85), {0: 1, 2.5: 1.1, 4: 0.6, 4.95: 0.5, 5.1: 0.1, 9: 0.04}
    )
    months = lives["duration_months"].to_numpy()
    deposit = draw_amounts(count, random, 120_000, 0.75, 500)
    offered = np.maximum(treasury_then(months / 12, 5) + 0.001, 0.02) + 0.0015 * (deposit >= _LARGE_DEPOSIT)
    lives["credited_rate"] = np.where(months < 60, rounded(offered, 0.0005), 0.03)
    lives["guaranteed_rate"] = np.where(months < 36, 0.02, 0.01)
    lives["guarantee_months"] = np.where(months < 60, 60 - months, 12 - months % 12)
    return _with_fund(lives, deposit, charges)


def annual_reset_annuities(count: int, random: np.random.Generator, charges: Charges) -> pd.DataFrame:
    lives = draw_lives(count, random, Ages(64, 10, 30, 85), {0: 1, 6.9: 0.8, 7.5: 0.45, 18: 0.1})
    months = lives["duration_months"].to_numpy()
    deposit = draw_amounts(count, random, 90_000, 0.8, 500)
    lives["guaranteed_rate"] = np.select([months < 36, months < 168], [0.02, 0.01], 0.02)
    renewal = 0.017 + 0.45 * treasury_then(months // 12 + 0.5, 5) + 0.001 * (deposit >= _LARGE_DEPOSIT)
    lives["credited_rate"] = rounded(renewal + random.choice([-0.001, 0, 0.001], count), 0.0005)
    lives["guarantee_months"] = 12 - months % 12
    return _with_fund(lives, deposit, charges)


def flexible_premium_annuities(count: int, random: np.random.Generator, charges: Charges) -> pd.DataFrame:
    """A closed block with 3% guarantees. Two in five still pay in."""
    lives = draw_lives(count, random, Ages(47, 9, 22, 70), {14: 1, 22: 0.9, 32: 0.3})
    months = lives["duration_months"].to_numpy()
    premium = draw_amounts(count, random, 2_400, 0.6, 60)
    paying = (random.random(count) < 0.4) & (lives["issue_age"] + months / 12 < 70)
    lives["annual_premium"] = np.where(paying, premium, 0.0)
    lives["guaranteed_rate"] = 0.03
    lives["credited_rate"] = random.choice([0.03, 0.0325, 0.035], count, p=[0.6, 0.3, 0.1])
    lives["guarantee_months"] = 12 - months % 12
    return _with_fund(
        lives, premium * months / 12 * np.where(paying, 0.7, random.uniform(0.3, 0.7, count)), charges
    )


def _with_fund(lives: pd.DataFrame, deposit: Floats, charges: Charges) -> pd.DataFrame:
    """Add the fund that the deposit has grown to, its cash value and its CARVM reserve."""
    months, credited = lives["duration_months"].to_numpy(), lives["credited_rate"].to_numpy()
    fund = np.round(deposit * (1 + credited) ** (months / 12), 2)
    lives["valuation_rate"] = valuation_rates(lives, weight=0.6)
    years = int(months.max()) // 12 + len(charges) + 2
    scale = np.pad(np.array(charges, dtype=float), (0, years - len(charges)))

    peers, cohort = cohorts(lives, "sex issue_age duration_months credited_rate")
    fixed = 12 * np.arange(years) < (peers["duration_months"] + peers["guarantee_months"]).to_numpy()[:, None]
    promised = np.where(fixed, peers[["credited_rate"]], peers[["guaranteed_rate"]])
    interest = peers["valuation_rate"].to_numpy()
    values = carvm_values(table_rates("2012_iam", peers, years), interest, promised, scale, _FREE_WITHDRAWAL)
    unwound = ((1 + interest[cohort]) / (1 + credited)) ** (months % 12 / 12)
    cash_value = fund * (1 - scale[months // 12] * (1 - _FREE_WITHDRAWAL))
    reserve = np.maximum(cash_value, fund * values[cohort, months // 12] * unwound)
    return lives.assign(account_value=fund, cash_value=cash_value, reserve=reserve)


def immediate_annuities(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    """Life only, life with a certain period, and joint and survivor."""
    lives = draw_lives(count, random, Ages(70, 6, 55, 85), {0: 1, 4: 0.7, 20: 0.15})
    joint = random.random(count) < 0.25
    spouse = lives["issue_age"] + np.where(lives["sex"] == "M", -3, 2) + random.integers(-2, 3, count)
    lives = lives.assign(
        annual_payment=draw_amounts(count, random, 10_500, 0.7, 12),
        certain_years=np.where(joint, 0, random.choice([0, 10, 20], count, p=[0.4, 0.45, 0.15])),
        payment_increase=0.0,
        deferral_months=0,
        life_contingent=True,
        joint_issue_age=spouse.where(joint),
        joint_sex=lives["sex"].map({"M": "F", "F": "M"}).where(joint),
        survivor_share=np.where(joint, random.choice([0.5, 1.0], count), np.nan),
    )
    return _with_payout_reserve(lives)


def structured_settlements(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    """Young claimants, long certain periods, and some payments that rise or have yet to start."""
    lives = draw_lives(count, random, Ages(38, 14, 5, 70), {0: 1, 25: 0.6})
    for_life = random.random(count) < 0.65
    lives = lives.assign(
        annual_payment=draw_amounts(count, random, 15_000, 0.8, 12),
        certain_years=np.where(for_life, 20, 30),
        payment_increase=random.choice([0, 0.02, 0.03], count, p=[0.65, 0.15, 0.2]),
        deferral_months=12 * np.maximum(21 - lives["issue_age"], 0),
        life_contingent=for_life,
        joint_issue_age=np.nan,
        survivor_share=np.nan,
    )
    return _with_payout_reserve(lives)


def _with_payout_reserve(lives: pd.DataFrame) -> pd.DataFrame:
    lives["valuation_rate"] = valuation_rates(lives, weight=0.7)
    terms = "certain_years payment_increase life_contingent joint_issue_age survivor_share valuation_rate"
    peers, cohort = cohorts(lives, f"sex issue_age {terms}")
    paying_year = np.arange(LIFETIME_YEARS) - peers[["deferral_months"]].to_numpy() // 12
    payments = np.where(paying_year >= 0, (1 + peers[["payment_increase"]].to_numpy()) ** paying_year, 0)
    certain = paying_year < peers[["certain_years"]].to_numpy()

    def value(rates: Floats, paid: Floats) -> Floats:
        interest = peers["valuation_rate"].to_numpy()
        return present_values(rates, interest, at_start=_AT_START * paid, on_survival=(1 - _AT_START) * paid)

    contingent = payments * ~certain * peers[["life_contingent"]].to_numpy()
    first = table_rates("2012_iam", peers)
    values = value(np.zeros_like(first), payments * certain) + value(first, contingent)
    if "joint_sex" in peers:
        spouses = peers.assign(
            issue_age=peers["joint_issue_age"].fillna(peers["issue_age"]), sex=peers["joint_sex"].fillna("F")
        )
        second = table_rates("2012_iam", spouses)
        reversion = value(second, contingent) - value(1 - (1 - first) * (1 - second), contingent)
        values += peers[["survivor_share"]].fillna(0).to_numpy() * reversion
    months = lives["duration_months"].to_numpy()
    first_payment = lives["annual_payment"] / np.maximum(payments[cohort, months // 12], 1)
    return lives.assign(reserve=first_payment * between_anniversaries(values, cohort, months))


def compound_gics(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    contracts = simple_gics(count, random, ())
    fund = contracts["account_value"] * (1 + contracts["credited_rate"]) ** (
        contracts["duration_months"] / 12
    )
    return contracts.assign(account_value=fund, cash_value=fund, reserve=fund)


def simple_gics(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    term = random.choice([3, 5, 7], count, p=[0.35, 0.5, 0.15])
    months = random.integers(1, 12 * term)
    rate = rounded(treasury_then(months / 12, term) + random.normal(0.004, 0.001, count), 0.0001)
    fund = draw_amounts(count, random, 3_500_000, 0.4, 250_000)
    terms = {"duration_months": months, "term_years": term, "credited_rate": rate, "valuation_rate": rate}
    with_interest = fund * (1 + rate) ** (months % 12 / 12)
    return pd.DataFrame(terms).assign(account_value=fund, reserve=with_interest)
