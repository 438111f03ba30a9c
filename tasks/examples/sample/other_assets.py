"""The sample company's mortgages, stocks, real estate and cash. Every figure here is illustrative."""

import numpy as np
import pandas as pd

from adequa.tasks.examples.sample.bonds import deal, years_held
from adequa.tasks.examples.sample.market import CURVE, date_in, rounded, treasury_then

_MORTGAGE_SPREAD_TODAY = 0.016
_MORTGAGE_SPREAD_THEN = 0.02
_PROPERTIES = ("Apartments", "Industrial", "Retail", "Office")
# Term and amortisation period at origination, in years: balloons, fully amortising, and interest only.
_LOANS = np.array([(10, 25), (10, 30), (7, 30), (15, 15), (20, 20), (10, np.nan)])


def sample_mortgages(count: int, book_value: float, random: np.random.Generator) -> pd.DataFrame:
    """Commercial mortgages carried at their unpaid balance, with monthly payments."""
    term, amortisation = _LOANS[deal([3, 3, 1, 1, 1, 1], count, random)].T
    months_held = np.ceil(12 * years_held(term, random))
    months_left = 12 * term - months_held
    rate = rounded(
        treasury_then(months_held / 12, term) + random.normal(_MORTGAGE_SPREAD_THEN, 0.002, count), 5e-4
    )
    to_amortise = 12 * amortisation - months_held

    growth, market = 1 + rate / 12, 1 + (CURVE.at(months_left / 12) + _MORTGAGE_SPREAD_TODAY) / 12
    payment = rate / 12 / (1 - np.nan_to_num(growth**-to_amortise))
    balloon = growth**months_left - payment * (growth**months_left - 1) / (growth - 1)
    price = payment * (1 - market**-months_left) / (market - 1) + balloon * market**-months_left

    balance = random.lognormal(0, 0.5, count)
    balance = np.round(balance * book_value / balance.sum())
    numbers = pd.Series(np.arange(1, count + 1)).astype(str).str.zfill(5)
    properties = random.choice(_PROPERTIES, count, p=[0.4, 0.3, 0.2, 0.1])
    return pd.DataFrame(
        {
            "identifier": "LOAN-" + numbers,
            "description": "Synthetic mortgage " + numbers + " " + properties,
            "asset_class": "mortgage",
            "designation": random.choice(["1.G", "2.A", "2.B"], count, p=[0.55, 0.3, 0.15]),
            "industry": properties,
            "book_value": balance,
            "par_value": balance,
            "fair_value": np.round(balance * price),
            "accrued_interest": 0.0,
            "coupon_rate": rate,
            "effective_rate": rate,
            "coupon_frequency": 12,
            "acquired_date": _month_end(-months_held),
            "maturity_date": _month_end(months_left),
            "amortisation_years": np.round(to_amortise / 12, 4),
        }
    )


def _month_end(months: np.ndarray) -> np.ndarray:
    next_month = date_in(0).astype("datetime64[M]") + (months + 1).astype("timedelta64[M]")
    return np.asarray(next_month - np.timedelta64(1, "D"))


def sample_equity_and_cash(count: int, book_value: float, random: np.random.Generator) -> pd.DataFrame:
    """Stocks at market value, real estate at depreciated cost, and one cash account."""
    properties = max(count // 5, 1)
    parts = []
    for asset_class, label, rows, share in (
        ("stock", "common stock", count - properties - 1, 0.3),
        ("real_estate", "property", properties, 0.2),
        ("cash", "cash account", 1, 0.5),
    ):
        size = random.lognormal(0, 0.4, rows)
        book = np.round(size * share * book_value / size.sum())
        numbers = pd.Series(np.arange(1, rows + 1)).astype(str).str.zfill(3)
        appraisal = random.uniform(1.0, 1.3, rows) if asset_class == "real_estate" else 1
        part = {
            "identifier": f"{asset_class.upper()}-" + numbers,
            "description": f"Synthetic {label} " + numbers,
            "asset_class": asset_class,
            "book_value": book,
            "fair_value": np.round(book * appraisal),
            "beta": np.round(random.normal(1, 0.15, rows), 2) if asset_class == "stock" else np.nan,
        }
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)
