"""Writes the synthetic sample company: its study, holdings, policies and curve."""

import io
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from adequa.engine.errors import InputError
from adequa.engine.liabilities.tax_reserves import tax_reserves
from adequa.tasks.examples.sample import annuities, indexed, insurance
from adequa.tasks.examples.sample.bonds import deal, sample_bonds
from adequa.tasks.examples.sample.market import CURVE, VALUATION_DAY
from adequa.tasks.examples.sample.other_assets import sample_equity_and_cash, sample_mortgages
from adequa.tasks.examples.sample.valued import MOST_VALUED, enlarged, with_reserves
from adequa.tasks.inputs.reconciliation import SUMMED
from adequa.tasks.output.spreadsheets import writing
from adequa.tasks.study.basis import Tax

FILES = ("holdings.csv", "mortgages.csv", "other_assets.csv", "policies.csv", "curve.csv", "study.toml")
FEWEST, MOST_HOLDINGS, MOST_POLICIES = 30, 1_000_000, 10_000_000

# Each plan's share of the policies, by count.
_PLANS = {
    "MYGA5": (0.18, annuities.multi_year_annuities),
    "SPDA7": (0.14, annuities.annual_reset_annuities),
    "FPDA": (0.04, annuities.flexible_premium_annuities),
    "FIA10": (0.11, indexed.indexed_annuities),
    "FIA10_INCOME": (0.07, indexed.annuities_with_riders),
    "RILA6": (0.02, indexed.index_linked_annuities),
    "UL": (0.07, insurance.universal_life),
    "ULSG": (0.02, indexed.guaranteed_universal_life),
    "IUL": (0.02, indexed.indexed_universal_life),
    "WL": (0.1, insurance.whole_life),
    "ENDOW": (0.02, insurance.endowments),
    "TERM20": (0.09, insurance.level_term),
    "SPIA": (0.085, annuities.immediate_annuities),
    "SETTLEMENT": (0.033, annuities.structured_settlements),
    "GIC_COMPOUND": (0.001, annuities.compound_gics),
    "GIC_SIMPLE": (0.001, annuities.simple_gics),
}
_VALUED = ("FIA10", "FIA10_INCOME", "RILA6", "ULSG", "IUL")
_POLICY_COLUMNS = """policy_id plan sex smoker issue_age duration_months reserve tax_reserve account_value
cash_value face_amount annual_premium credited_rate guaranteed_rate guarantee_months valuation_rate
loan_balance term_years premium_years annual_payment certain_years payment_increase deferral_months
life_contingent joint_issue_age joint_sex survivor_share single_premium fixed_account_value index_rate
index_ratio minimum_value reference_yield benefit_base required_premium premiums_paid"""
_IN_CENTS = ("fixed_account_value", "minimum_value", "benefit_base", "required_premium", "premiums_paid")

# Book value for each 1 of reserve. What is over 1 is the company's surplus.
_BONDS, _MORTGAGES, _EQUITY_AND_CASH = 0.9, 0.14, 0.04
_MORTGAGE_LINES, _EQUITY_AND_CASH_LINES = 0.12, 0.02
_HEADINGS = {
    "identifier": "CUSIP",
    "description": "Description",
    "issuer": "Issuer",
    "asset_class": "Asset Class",
    "industry": "Industry",
    "designation": "NAIC Designation",
    "par_value": "Par Value",
    "fair_value": "Fair Value",
    "book_value": "Book/Adjusted Carrying Value",
    "coupon_rate": "Stated Rate of Interest (%)",
    "effective_rate": "Effective Rate (%)",
    "coupon_frequency": "Coupon Frequency",
    "accrued_interest": "Interest Due and Accrued",
    "acquired_date": "Date Acquired",
    "maturity_date": "Stated Contractual Maturity Date",
    "call_date": "Call Date",
    "call_price": "Call Price",
    "sinking_start_date": "Sinking Start Date",
    "sinking_rate": "Sinking Rate (%)",
    "floating_margin": "Floating Margin (%)",
    "average_life": "Average Life",
    "amortisation_years": "Amortisation Years",
    "beta": "Beta",
}
_IN_PERCENT = ("coupon_rate", "effective_rate", "call_price", "sinking_rate", "floating_margin")


def write_sample(folder: Path, holdings: int = 1_000, policies: int = 20_000, seed: int = 1) -> Path:
    """Write the company's files, and return the path of its study. No existing file is ever replaced."""
    for name, count, most in (("holdings", holdings, MOST_HOLDINGS), ("policies", policies, MOST_POLICIES)):
        if not FEWEST <= count <= most:
            raise InputError(f"The sample takes from {FEWEST} to {most:,} {name}, not {count:,}.")
    if seed < 0:
        raise InputError(f"The seed is a whole number from 0, not {seed}.")
    with writing(folder / "study.toml"):
        taken = [name for name in FILES if (folder / name).exists() or (folder / name).is_symlink()]
        if taken:
            raise InputError(
                f"{folder} already holds {', '.join(taken)}. Nothing was written: name a new folder."
            )
        study = (files("adequa.data") / "sample" / "study.toml").read_text(encoding="utf-8")
        for_assets, for_policies = np.random.default_rng(seed).spawn(2)
        in_force = _policies(policies, tomllib.loads(study)["plans"], for_policies)
        tables = [*_holdings(holdings, in_force["reserve"].sum(), for_assets), in_force, _curve()]
        for name, table in zip(FILES[:-1], tables, strict=True):
            with (folder / name).open("xb") as file:
                _write(table, file)
        with (folder / "study.toml").open("x", encoding="utf-8") as text:
            text.write(study)
    return folder / "study.toml"


def _policies(count: int, plans: dict[str, Any], random: np.random.Generator) -> pd.DataFrame:
    counts = np.bincount(deal([share for share, _ in _PLANS.values()], count, random))
    blocks = []
    for (name, (_, draw)), size, own in zip(_PLANS.items(), counts, random.spawn(len(_PLANS)), strict=True):
        charges = tuple(plans[name].get("surrender_charges", ()))
        if name in _VALUED:
            valued = with_reserves(draw(min(int(size), MOST_VALUED), own, charges), name, plans[name])
            block = enlarged(valued, int(size), own)
        else:
            block = draw(int(size), own, charges)
        blocks.append(block.sort_values("duration_months", ascending=False, kind="stable").assign(plan=name))
    policies = pd.concat(blocks, ignore_index=True).reindex(columns=_POLICY_COLUMNS.split())
    policies["policy_id"] = "SYN" + pd.Series(np.arange(1, count + 1)).astype("str").str.zfill(8)
    on_a_life = policies["issue_age"].notna() & policies["life_contingent"].ne(False)
    policies["tax_reserve"] = tax_reserves(
        policies["reserve"].to_numpy(),
        policies["cash_value"].fillna(0).to_numpy(),
        np.where(on_a_life, Tax().reserve_share, 1.0),
    )
    for flag in ("smoker", "life_contingent"):
        policies[flag] = policies[flag].map({True: "Y", False: "N"})
    return policies.round(dict.fromkeys([*SUMMED["policies"], *_IN_CENTS], 2))


def _holdings(count: int, reserve: float, random: np.random.Generator) -> list[pd.DataFrame]:
    mortgages, others = max(round(_MORTGAGE_LINES * count), 6), max(round(_EQUITY_AND_CASH_LINES * count), 3)
    return [
        _with_headings(sample_bonds(count - mortgages - others, _BONDS * reserve, random), "CUSIP"),
        _with_headings(sample_mortgages(mortgages, _MORTGAGES * reserve, random), "Identifier"),
        _with_headings(sample_equity_and_cash(others, _EQUITY_AND_CASH * reserve, random), "Identifier"),
    ]


def _with_headings(holdings: pd.DataFrame, identifier: str) -> pd.DataFrame:
    percents = {name: (100 * holdings[name]).round(4) for name in _IN_PERCENT if name in holdings}
    dates = {
        str(name): days.dt.strftime("%Y-%m-%d") for name, days in holdings.select_dtypes("datetime").items()
    }
    ordered = holdings.assign(**percents, **dates)[[name for name in _HEADINGS if name in holdings]]
    return ordered.rename(columns=_HEADINGS | {"identifier": identifier})


def _curve() -> pd.DataFrame:
    """In the layout of the Treasury's own download."""
    names = [f"{12 * tenor:g} Mo" if tenor < 1 else f"{tenor:g} Yr" for tenor in CURVE.tenors]
    curve = pd.DataFrame([np.round(100 * CURVE.yields, 2)], columns=names)
    curve.insert(0, "Date", f"{VALUATION_DAY:%m/%d/%Y}")
    return curve


def _write(table: pd.DataFrame, file: io.BufferedWriter) -> None:
    """Arrow writes millions of rows many times faster than pandas. No sample text needs quotes."""
    file.write(f"{','.join(table.columns)}\n".encode())
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)
