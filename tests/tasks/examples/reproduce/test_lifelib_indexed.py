"""lifelib's fixed indexed annuity, through the production engine."""

import pandas as pd
import pytest

from adequa.tasks.examples.reproduce.lifelib.indexed_annuities import amounts_of_one_policy, figures
from support.outside import shared_file


def test_every_figure_is_met():
    found = figures()
    assert len(found) > 60
    assert [figure for figure in found if not figure.met] == []


def test_every_year_of_three_points_is_met_to_the_cent():
    names = {"uslib_point": "point", "rider_charge": "rider_fee", "lifetime_withdrawal": "income"}
    paths = pd.read_csv(shared_file("modern/oracle_fia_paths.csv")).rename(columns=names)
    computed = amounts_of_one_policy()
    expected = paths.set_index(["point", "year"])[computed.columns]
    assert computed.loc[expected.index].to_numpy() == pytest.approx(expected.to_numpy(), abs=0.01)
