"""Two insurers' filed bond schedules, against what the filings themselves say that they earn."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from adequa.tasks.inputs.extract.holdings import read_holdings
from adequa.tasks.inputs.prepared import Inputs, own_cells
from adequa.tasks.projection.projector import Projector
from support.outside import shared_file
from support.studies import SLOPED, Case, case, policy

CURVE_2024 = {"0.25": 0.0437, "1": 0.0416, "2": 0.0425, "5": 0.0438, "10": 0.0458, "20": 0.0486, "30": 0.0478}
# The file, its curve, its book and fair values, and how many lines some rules must list.
FILINGS = {
    2025: (
        "schedule_d_2025.csv",
        SLOPED,
        43_049_162_735,
        40_132_450_198,
        {"no_par": 9, "past_maturity": 2, "book_far_above_par": 2},
    ),
    2024: ("schedule_d_2024_rough.csv", CURVE_2024, 130_962_441_665, 125_884_879_278, {"no_book_value": 336}),
}


@pytest.fixture(scope="module", params=FILINGS)
def filing(request):
    name, curve, book, *rest = FILINGS[request.param]
    today = date(request.param, 12, 31)
    keys = {"valuation_date": today, "spreads": {}, "defaults": {}, "assets": {}, "projection.years": 30}
    keys |= {"segments.main": {"starting_assets": "as_given", "buy": [{"asset_class": "cash"}]}}
    empty = case(keys, policies=[policy(account_value=book)], curve=curve)
    holdings = own_cells(read_holdings(shared_file(f"samples/{name}"), today).frame)
    same = ("policies", "cells", "curve", "curve_date", "findings", "reconciliation", "sources")
    inputs = Inputs(
        holdings=holdings, asset_cells=holdings, **{key: getattr(empty.inputs, key) for key in same}
    )
    return Case(empty.study, inputs, Projector(empty.study, inputs)), book, *rest


def test_it_starts_at_the_filed_values_and_runs_in_every_scenario(filing):
    study, book, fair, _ = filing
    years = study.tables()["projection"].query("segment == 'main'")
    opening = years[years["year"] == 0].iloc[0]
    assert years["scenario"].nunique() == 10
    assert opening["book_assets"] - opening["accrued_interest"] == pytest.approx(book, rel=1e-10)
    model = study.projector.model()
    dear = model.rules.by_cell().query("rule == 'price_above_terms'")["cell_id"] - 1
    cut = (study.inputs.holdings["fair_value"] - model.holdings["fair_value"])[dear].sum()
    assert opening["market_assets"] - opening["accrued_interest"] == pytest.approx(fair - cut, rel=1e-6)
    assert opening["accrued_interest"] == pytest.approx(
        study.inputs.holdings["accrued_interest"].sum(), rel=0.005
    )


def test_the_odd_lines_are_listed(filing):
    study, *_, odd = filing
    counts = study.projector.model().rules.summary().groupby("rule")["cells"].sum()
    assert counts[list(odd)].to_dict() == odd


@pytest.mark.parametrize(("kind", "tolerance"), [("bond", 0.0005), ("structured", 0.0025)])
def test_book_yields_are_near_the_filed_effective_rates(filing, kind, tolerance):
    study = filing[0]
    values = (
        study.projector.model()
        .portfolios[""]
        .values.merge(study.inputs.holdings[["cell_id", "effective_rate"]])
    )
    rows = values[(values["asset_class"] == kind) & values["effective_rate"].between(0.001, 0.15)]
    gaps = 2 * (np.sqrt(1 + rows["book_yield"]) - 1) - rows["effective_rate"]
    # A floater that is carried at par yields today's coupon in the model, whatever index its filer foresaw.
    model = study.projector.model()
    floats = rows["cell_id"].isin(model.holdings.dropna(subset="floating_margin")["cell_id"])
    at_par = floats & ((rows["book_value"] / rows["par_value"] - 1).abs() < 0.001)
    assert abs(np.average(gaps[~at_par], weights=rows["book_value"][~at_par])) < tolerance
    if at_par.any():
        over_coupon = 12 * ((1 + rows["book_yield"]) ** (1 / 12) - 1) - rows["coupon_rate"]
        assert abs(np.average(over_coupon[at_par], weights=rows["book_value"][at_par])) < 0.0001


def test_the_first_years_income_is_near_the_filed_yield_of_the_year_before(filing):
    study, book, *_ = filing
    holdings = study.inputs.holdings
    earned = sum(pd.to_numeric(holdings[name]).fillna(0) for name in ("interest_received", "amort_accretion"))
    whole_year = holdings["acquired_date"].dt.year < study.study.valuation_date.year
    # What was bought in the year, at higher rates, has its effective rate.
    filed = earned.where(whole_year, holdings["book_value"] * holdings["effective_rate"].clip(0, 0.15))
    # A line at par whose coupon is missing is given a yield, whatever little it filed.
    model = study.projector.model()
    lacking = holdings["cell_id"].isin(model.rules.by_cell().query("rule == 'no_usable_coupon'")["cell_id"])
    expected = filed.mask(lacking, holdings["book_value"] * model.holdings["coupon_rate"]).sum()
    assert study.years().loc[1, "investment_income"] / book == pytest.approx(expected / book, abs=0.002)
