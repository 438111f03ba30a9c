"""An annuity writer's own files, with its indexed accounts, riders, guarantees and treaties modelled."""

import re

import pandas as pd
import pytest

from adequa.tasks.inputs.assumptions.opening import open_study
from adequa.tasks.projection.description import checked
from support.assumption_tables import prepared
from support.manual import page
from support.outside import shared_file

# The company's files give none of these terms, so they are illustrative.
TERMS = {
    "families.FIA.product": "indexed_annuity",
    "families.FIA.index": {"less": 0.021, "guaranteed": 0.01, "hedge": {"ratio": 0.95, "leakage": 0.015}},
    "families.FIA.nonforfeiture": {"rate": 0.01},
    "families.GLWB.withdrawals": 0.01,
    "families.GLWB.rider": {
        "rollup_years": 10,
        "payout_ages": [55, 60, 70, 80],
        "payout_rates": [0.04, 0.045, 0.055, 0.06],
        "start_ages": [67, 73, 80],
        "start_shares": [0.4, 0.4, 0.15],
    },
    "families.NLG.family": "UL",
    "families.NLG.secondary_guarantee": {
        "rate": 0.055,
        "load": 0.08,
        "cost_of_insurance": {"table": "2017_cso", "multiplier": 0.55},
        "x_factors": 0.55,
    },
    "tables.expenses.columns.expenses.per_death": "Per death",
    "treaties.MODCO1": {"form": "modco", "reinsurer": "One", "share": 0.8, "where": {"REINS_TRTY": "MODCO1"}},
    "treaties.YRT1": {
        "form": "yrt",
        "reinsurer": "Two",
        "share": 1,
        "retention": 250_000,
        "rates": {"table": "2017_cso", "multiplier": 0.8},
        "where": {"REINS_TRTY": "YRT1"},
    },
}
QUICK = {"projection.step": "annual", "projection.years": 15, "grouping.cells": 2_500}


def study_file(folder):
    long = shared_file("cases/forty-plans/study.toml")
    opening = long.read_text(encoding="utf-8").partition("[plans.")[0]
    opening = opening.replace('file = "', f'file = "{long.parent.as_posix()}/')
    plans = re.findall("```toml\n(.*?)```", page("assumption-tables.md"), re.DOTALL)[-1]
    text = opening + plans.replace("basis.xlsx", (long.parent / "assumptions.xlsx").as_posix())
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    return prepared(open_study(study_file(tmp_path_factory.mktemp("forty")), TERMS | QUICK))


@pytest.fixture(scope="module")
def extract():
    rows = pd.read_csv(shared_file("cases/forty-plans/VALX_20251231.txt"), sep="|", skiprows=1)
    return rows[rows["POL_STS"].isin([22, 42])]


def test_every_rider_guarantee_and_treaty_of_the_extract_is_projected(company, extract):
    years = company.tables("ny1")["projection"].groupby("year").sum(numeric_only=True)
    assert years["benefit_base"][0] == pytest.approx(extract["GLWB_BEN_BASE"].sum())
    under_modco = extract["STAT_RSV_AMT"][extract["REINS_TRTY"] == "MODCO1"].sum()
    assert years["modco_reserve"][0] == pytest.approx(0.8 * under_modco)
    assert years["rider_claims"][15] > 0 and years["hedge_purchases"][1] > 0


def test_reserves_above_the_funds_are_held_for_the_guarantees(company, extract):
    reserves = checked(company.projector.model())["plan_reserves"]
    for flag in ("GLWB_IND", "NLG_IND"):
        rows = extract[extract[flag] == "Y"]
        computed = reserves["computed_reserve"][reserves["plan"].isin(rows["PLAN_CD"])].sum()
        assert computed > rows["TOT_ACCT_VAL"].sum()
