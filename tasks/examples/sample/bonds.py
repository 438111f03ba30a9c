"""The sample company's Schedule D. Every figure here is illustrative."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats, Ints
from adequa.engine.ratings import DESIGNATIONS
from adequa.tasks.examples.sample.market import (
    CURVE,
    DAYS_A_YEAR,
    VALUATION_DATE,
    clean_price,
    date_in,
    rounded,
    treasury_then,
)
from adequa.tasks.inputs.extract.cusips import check_digit


class Sector(NamedTuple):
    name: str
    share: float
    asset_class: str
    terms: tuple[int, ...]  # years from purchase to maturity, or to the average life of a pool
    extra_spread: float = 0.0
    notches: tuple[int, int] = (1, 18)  # best and worst
    feature: str = ""


_SECTORS = (
    Sector("US Treasury", 0.03, "bond", (5, 10, 20, 30), notches=(0, 0)),
    Sector("US Treasury strip", 0.01, "bond", (20, 30), notches=(0, 0), feature="zero"),
    Sector("Municipal", 0.05, "bond", (10, 15, 20), 0.002, (2, 6), "callable"),
    Sector("Corporate", 0.38, "bond", (5, 5, 7, 7, 7, 10, 10, 10, 10, 10, 10, 30)),
    Sector("Corporate callable", 0.09, "bond", (8, 10, 10, 10, 20), 0.003, feature="callable"),
    Sector("Private placement", 0.1, "bond", (7, 10, 12), 0.005, (5, 11)),
    Sector("Project finance", 0.05, "bond", (12, 15, 20), 0.005, (5, 10), "sinking"),
    Sector("Floating rate note", 0.04, "floater", (3, 5, 7), 0.001, (4, 10), "floating"),
    Sector("Agency RMBS", 0.05, "structured", (7, 9, 11), 0.003, (1, 1)),
    Sector("Non-agency RMBS", 0.04, "structured", (5, 7, 9), 0.008, (1, 7)),
    Sector("CMBS", 0.05, "structured", (7, 10), 0.007, (1, 8)),
    Sector("CLO", 0.06, "structured", (6, 8), 0.009, (1, 9), "floating"),
    Sector("Other ABS", 0.05, "structured", (4, 5, 7), 0.008, (3, 9)),
)
_INDUSTRIES = ("Banking", "Insurance", "Utilities", "Energy", "Health care", "Technology", "Consumer",
               "Transport", "Capital goods", "Communications", "Real estate", "Materials")  # fmt: skip

# By notch, from exempt to 5.B: the weight in the portfolio, and the spread of a ten-year bond today.
_NOTCH_WEIGHTS = np.array([3, 5, 2, 4, 5, 7, 13, 16, 16, 18, 9, 3.5, 3, 2.5, 1.2, 0.8, 0.3, 0.1, 0.1])
_SPREADS = (
    np.array([0, 35, 42, 48, 55, 62, 70, 80, 95, 110, 140, 175, 205, 245, 290, 340, 410, 560, 720]) / 1e4
)
# Spreads at the valuation date are tight. This is the multiple at which the portfolio was bought.
_PAST_SPREADS = 1.4
_MEAN_YEARS_HELD = 4.5
_BONDS_AN_ISSUER = 2
# CUSIP issuer numbers from 990000 are kept for users' own purposes, so none names a real issuer.
_FIRST_ISSUER, _MOST_ISSUERS = 990_000, 9_000
_LETTERS = np.array(list("ABCDFGHJKLMNPQRSTUVWXYZ"))


def years_held(terms: Floats, random: np.random.Generator) -> Floats:
    """Time since purchase: exponential, as in a growing portfolio, and cut off before maturity."""
    reach = 1 - np.exp(-np.minimum(terms - 0.25, 22) / _MEAN_YEARS_HELD)
    return np.asarray(0.02 - _MEAN_YEARS_HELD * np.log(1 - reach * random.random(terms.size)))


def deal(shares: list[float], count: int, random: np.random.Generator) -> Ints:
    """The kind of each of `count` items: in the stated shares, at least one of each, in random order."""
    spare = count - len(shares)
    ends = np.round(np.cumsum(shares) / sum(shares) * spare).astype(np.int64)
    return random.permutation(np.repeat(np.arange(len(shares)), 1 + np.diff(ends, prepend=0)))


def sample_bonds(count: int, book_value: float, random: np.random.Generator) -> pd.DataFrame:
    """Bonds with about this total book value, under the standard column names."""
    kinds = np.sort(deal([sector.share for sector in _SECTORS], count, random))
    sizes = np.bincount(kinds)
    bonds = pd.concat(
        [_sector(sector, size, random) for sector, size in zip(_SECTORS, sizes, strict=True)],
        ignore_index=True,
    )
    par = random.lognormal(0, 0.6, count) * np.where(bonds["notch"] > 10, 0.6, 1)
    par = np.maximum(rounded(par * book_value / (par @ bonds["book_value"]), 5_000), 5_000)
    for column in ("book_value", "fair_value", "accrued_interest"):
        bonds[column] = np.round(bonds[column] * par)
    bonds["par_value"] = par
    return _named(bonds, random).drop(columns=["notch", "sector"])


def _sector(sector: Sector, count: int, random: np.random.Generator) -> pd.DataFrame:
    """The bonds of one sector, with amounts for 1 of par."""
    allowed = np.arange(sector.notches[0], sector.notches[1] + 1)
    notch = random.choice(allowed, count, p=_NOTCH_WEIGHTS[allowed] / _NOTCH_WEIGHTS[allowed].sum())
    term = random.choice(sector.terms, count).astype(float)
    term = np.where(notch > 10, np.minimum(term, 8), term)
    held = years_held(term, random)
    life = term - held
    pooled = sector.asset_class == "structured"
    legal_term = np.maximum(30 if "RMBS" in sector.name else 0, term + 5) if pooled else term
    maturity = date_in(legal_term - held).astype("datetime64[M]") + np.timedelta64(14, "D")
    years = (maturity - VALUATION_DATE).astype(float) / DAYS_A_YEAR
    life = np.maximum(life, 0.75) if pooled else years

    spread = (_SPREADS[notch] + sector.extra_spread) * random.lognormal(0, 0.15, count)
    spread_then = _PAST_SPREADS * spread * _spread_slope(term) * random.lognormal(0, 0.1, count)
    book_yield = rounded(treasury_then(held, term) + spread_then, 1e-5)
    coupon = np.maximum(rounded(book_yield + random.normal(-0.0005, 0.003, count), 0.00125), 0.005)
    frequency = {"floating": 4, "zero": 0}.get(sector.feature, 12 if pooled else 2)
    bonds = pd.DataFrame({"acquired_date": date_in(-held), "maturity_date": maturity, "notch": notch})

    if sector.feature == "zero":
        coupon = np.zeros(count)
    elif sector.feature == "floating":
        bonds["floating_margin"] = rounded(1.15 * spread, 0.0005)
        coupon = book_yield = rounded(CURVE.at(0.25) + bonds["floating_margin"], 1e-5)
    elif sector.feature == "sinking":
        # Level instalments retire the bond over the second half of its term.
        wait = np.maximum(np.floor(years - term / 2), 0)
        bonds["sinking_start_date"] = _years_before(maturity, np.floor(years - wait))
        bonds["sinking_rate"] = np.round(1 / (np.floor(years - wait) + 1), 4)
        life, book_yield = years - np.floor(years - wait) / 2, coupon

    base = CURVE.at(0.25 if sector.feature == "floating" else life)
    market_yield = base + spread * (1 if sector.feature == "floating" else _spread_slope(life))
    fair = clean_price(coupon, market_yield, life)
    if sector.feature == "callable":
        callable_years = np.floor(term / 2)
        call_price = 1.0 if sector.name == "Municipal" else rounded(1 + coupon / 2, 0.0025)
        bonds["call_date"], bonds["call_price"] = _years_before(maturity, callable_years), call_price
        to_call = np.maximum(years - callable_years, 0)
        fair = np.minimum(fair, clean_price(coupon, CURVE.at(to_call) + spread, to_call, call_price))
    return bonds.assign(
        sector=sector.name,
        asset_class=sector.asset_class,
        designation=np.array(DESIGNATIONS)[notch],
        book_value=clean_price(coupon, book_yield, life),
        fair_value=fair,
        accrued_interest=coupon * (-years % (1 / (frequency or 1))),
        coupon_rate=coupon,
        effective_rate=book_yield,
        coupon_frequency=frequency,
        average_life=np.round(life, 2) if pooled else np.nan,
    )


def _spread_slope(years: Floats) -> Floats:
    return np.asarray(np.interp(years, [0, 5, 10, 30], [0.55, 0.8, 1, 1.15]))


def _years_before(mid_month: np.ndarray, years: Floats) -> np.ndarray:
    months = mid_month.astype("datetime64[M]") - (12 * years).astype("timedelta64[M]")
    return np.asarray(months + np.timedelta64(14, "D"))


def _named(bonds: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Give bonds of one sector and rating shared issuers, and each bond a CUSIP."""
    bonds = bonds.sort_values(["asset_class", "sector", "notch"], kind="stable", ignore_index=True)
    peers = bonds.groupby(["sector", "notch"], sort=False)
    issue = peers.cumcount().to_numpy() % max(_BONDS_AN_ISSUER, -(-len(bonds) // (_MOST_ISSUERS - 200)))
    issuer = np.cumsum(issue == 0)
    corporate = bonds["sector"].str.contains("Corporate|Private|Floating")
    industry = bonds["sector"].mask(corporate, random.choice(_INDUSTRIES, issuer[-1] + 1)[issuer])
    government = bonds["notch"] == 0
    name = ("Synthetic " + industry + " " + pd.Series(issuer).astype(str)).mask(
        government, "Synthetic Treasury"
    )
    first, second = _LETTERS[issue // _LETTERS.size % _LETTERS.size], _LETTERS[issue % _LETTERS.size]
    stems = pd.Series(_FIRST_ISSUER + issuer).astype(str) + first + second
    terms = (100 * bonds["coupon_rate"]).map(" {:.3f}% ".format) + bonds["maturity_date"].dt.strftime("%Y")
    return bonds.assign(
        identifier=stems + stems.map(check_digit),
        issuer=name,
        description=name + terms,
        industry=industry.mask(government, "Government"),
    )
