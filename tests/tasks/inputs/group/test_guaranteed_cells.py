"""Cells with secondary guarantees stand for their policies."""

from dataclasses import replace

import pytest

from adequa.tasks.projection.grouping_fit import fit_report
from support.guaranteed_policies import cells_of, guaranteed_company


@pytest.mark.parametrize(("design", "seed"), [("shadow_account", 21), ("required_premium", 23)])
def test_cells_keep_their_policies_surplus_at_level_rates_within_a_thousandth_of_reserves(design, seed):
    made = guaranteed_company(design, seed, 1200, {"grouping.cells": 600})
    cells = cells_of(made)
    fit = fit_report(made.study, replace(made.inputs, cells=cells), ["ny1"])
    assert fit.query("measure == 'pv_ending_surplus'")["share_of_reserve"].abs().max() < 0.001
    assert cells["annual_premium"].sum() == pytest.approx(made.inputs.policies["annual_premium"].sum())
