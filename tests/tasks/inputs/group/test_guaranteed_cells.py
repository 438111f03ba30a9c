"""Cells with secondary guarantees stand for their policies."""

from dataclasses import replace

import pytest

from adequa.tasks.inputs.group.guaranteed import guarantee_features
from adequa.tasks.projection.grouping_fit import fit_report
from support.guaranteed_policies import cells_of, guaranteed_company
from support.studies import case, policy


@pytest.mark.parametrize(("design", "seed"), [("shadow_account", 21), ("required_premium", 23)])
def test_cells_keep_the_surplus_at_level_and_rising_rates_within_a_thousandth_of_reserves(design, seed):
    made = guaranteed_company(design, seed, 1200, {"grouping.cells": 600})
    cells = cells_of(made)
    fit = fit_report(made.study, replace(made.inputs, cells=cells), ["ny1", "ny2"])
    assert fit.query("measure == 'pv_ending_surplus'")["share_of_reserve"].abs().max() < 0.001
    assert cells["annual_premium"].sum() == pytest.approx(made.inputs.policies["annual_premium"].sum())


def test_policies_are_told_apart_by_the_rise_in_rates_at_which_their_funds_last():
    """A fund lasts if its interest pays the fee. These need 2.5%, 5.5% and 20%, and are credited 3%."""
    plan = {
        "product": "universal_life",
        "mortality": {"rates": [0.005]},
        "cost_of_insurance": {"rates": [0.0]},
        "valuation_rate": 0.04,
        "crediting": {"strategy": "fixed"},
        "lapses": {"base": 0},
        "fee": 110,
        "secondary_guarantee": {"design": "required_premium", "premium_per_1000": 0},
    }
    rows = [policy(account_value=fund, face_amount=100_000, premiums_paid=0) for fund in (4400, 2000, 550)]
    made = case({"plans.P": plan}, policies=rows)
    section = made.study.plans["P"]
    features = guarantee_features(section, section.secondary_guarantee, made.inputs.policies)
    assert features["lasting_share"].tolist() == pytest.approx([1, 0.6, 0])
