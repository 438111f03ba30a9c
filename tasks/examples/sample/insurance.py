"""The sample company's life insurance, on the 2017 CSO table. Every figure here is illustrative."""

from dataclasses import replace

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.mortality import LIFETIME_YEARS
from adequa.engine.reserves import Cover, cash_values, crvm_reserves
from adequa.tasks.examples.sample.annuities import Charges
from adequa.tasks.examples.sample.lives import (
    Ages,
    between_anniversaries,
    cohorts,
    draw_amounts,
    draw_lives,
    table_rates,
    valuation_rates,
)
from adequa.tasks.examples.sample.market import treasury_then

_POLICY_FEE = 75.0
_DIVIDEND_RATE = 0.0425
_SMOKERS = 0.1
_PREMIUM_LOAD = 0.06


def whole_life(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    """Participating. One in five is paid up after 20 years."""
    lives = _insured(count, random, Ages(43, 12, 18, 70), {0: 1, 15: 0.9, 35: 0.4}, 140_000)
    lives["premium_years"] = np.where(random.random(count) < 0.2, 20, np.nan)
    priced = _traditional(lives.assign(term_years=np.nan), maturity=1, loading=1.15)
    priced["credited_rate"] = np.maximum(priced["valuation_rate"], _DIVIDEND_RATE)
    return _with_loans(priced, random)


def endowments(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    lives = _insured(count, random, Ages(40, 9, 18, 60), {3: 1, 20: 0.7}, 60_000)
    term = random.choice([20, 30], count)
    return _traditional(lives.assign(term_years=term, premium_years=term), maturity=1, loading=1.06)


def level_term(count: int, random: np.random.Generator, _: Charges) -> pd.DataFrame:
    lives = _insured(count, random, Ages(42, 9, 20, 65), {0: 1, 20: 0.45}, 450_000)
    return _traditional(lives.assign(term_years=20, premium_years=20), maturity=0, loading=1.1)


def _insured(
    count: int, random: np.random.Generator, ages: Ages, years_in_force: dict[float, float], face: float
) -> pd.DataFrame:
    lives = draw_lives(count, random, ages, years_in_force)
    return lives.assign(
        smoker=random.random(count) < _SMOKERS,
        face_amount=np.maximum(draw_amounts(count, random, face, 0.7, 5_000), 25_000),
        valuation_rate=valuation_rates(lives, weight=0.35),
    )


def _cover(peers: pd.DataFrame, maturity: float) -> Cover:
    years = (
        peers.reindex(columns=["term_years", "premium_years"]).fillna(LIFETIME_YEARS).to_numpy(dtype=np.int64)
    )
    interest = peers["valuation_rate"].to_numpy()
    return Cover(
        table_rates("2017_cso", peers), interest, years[:, 0], years[:, 1], np.full(len(peers), maturity)
    )


def _traditional(lives: pd.DataFrame, maturity: float, loading: float) -> pd.DataFrame:
    """Add loaded premiums, which are paid yearly, CRVM reserves and minimum cash values."""
    peers, cohort = cohorts(lives, "sex issue_age valuation_rate term_years premium_years")
    cover = _cover(peers, maturity)
    crvm = crvm_reserves(cover)
    months, face = lives["duration_months"].to_numpy(), lives["face_amount"].to_numpy()
    paying = months // 12 < cover.premium_years[cohort]
    net = np.where(months < 12, crvm.first_premium[cohort], crvm.renewal_premium[cohort]) * paying
    # The nonforfeiture rate is 125% of the valuation rate.
    surrender = maturity * cash_values(replace(cover, interest=1.25 * cover.interest))
    cash_value = face * between_anniversaries(surrender, cohort, months)
    smoker_loading = np.where(lives["smoker"], 1.15 if maturity else 1.8, 1)
    return lives.assign(
        annual_premium=(face * crvm.renewal_premium[cohort] * loading * smoker_loading + _POLICY_FEE)
        * paying,
        cash_value=cash_value,
        reserve=np.maximum(face * between_anniversaries(crvm.terminal, cohort, months, net), cash_value),
    )


def universal_life(
    count: int,
    random: np.random.Generator,
    charges: Charges,
    years_in_force: dict[float, float] | None = None,
    funding: tuple[float, float] = (0.95, 1.35),
) -> pd.DataFrame:
    """Funds rolled up from issue on planned premiums that run from thin to generous."""
    lives = _insured(count, random, Ages(47, 10, 20, 70), years_in_force or {0: 0.7, 12: 1, 28: 0.5}, 260_000)
    peers, cohort = cohorts(lives, "sex issue_age valuation_rate")
    cover = _cover(peers, maturity=1)
    months, face = lives["duration_months"].to_numpy(), lives["face_amount"].to_numpy()
    loading = random.uniform(*funding, count) * np.where(lives["smoker"], 1.15, 1)
    premium = np.round(face * crvm_reserves(cover).renewal_premium[cohort] * loading + _POLICY_FEE)
    guaranteed = np.select([months < 60, months < 204], [0.02, 0.03], 0.04)

    fund: Floats = np.zeros(count)
    for year in range(int(months.max()) // 12 + 1):
        elapsed = np.clip((months + 1) / 12 - year, 0, 1)
        credited = np.maximum(guaranteed, 0.025 + 0.4 * treasury_then(months / 12 - year, 10))
        cost = cover.death_rates[cohort, year] * np.maximum(face - fund, 0) + _POLICY_FEE
        fund = (
            np.maximum(fund + elapsed * (premium * (1 - _PREMIUM_LOAD) - cost), 0) * (1 + credited) ** elapsed
        )
    fund = np.minimum(fund, 0.85 * face)
    cash_value = fund * (1 - np.array([*charges, 0]).take(months // 12, mode="clip"))
    funded = lives.assign(
        annual_premium=premium,
        account_value=fund,
        cash_value=cash_value,
        reserve=fund,
        credited_rate=np.maximum(guaranteed, 0.0375),
        guaranteed_rate=guaranteed,
        guarantee_months=12 - months % 12,
    )
    return _with_loans(funded.drop(columns="valuation_rate"), random)


def _with_loans(lives: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    borrowed = (random.random(len(lives)) < 0.15) * random.uniform(0.1, 0.7, len(lives))
    return lives.assign(loan_balance=borrowed * lives["cash_value"])
