"""Term insurance against lifelib's BasicTerm_ME (MIT), which is run here on its own tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.plain_products import plan_case

# lifelib's own spreadsheets draw warnings from pandas.
pytestmark = pytest.mark.filterwarnings("ignore")
SELECT_YEARS = 5


@pytest.fixture(scope="module")
def peer():
    lifelib, modelx = pytest.importorskip("lifelib"), pytest.importorskip("modelx")
    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME")
    yield model.Projection
    model.close()


def mortality_file(folder, by_attained_age):
    """lifelib's columns are durations at an attained age. The last is the ultimate rate."""
    rates, ages = by_attained_age.to_numpy(), by_attained_age.index.to_numpy()
    select = {str(year + 1): pd.Series(rates[year:, year]) for year in range(SELECT_YEARS)}
    table = pd.DataFrame({"issue age": ages, **select, "ultimate": rates[:, -1], "attained age": ages})
    table.to_csv(folder / "deaths.csv", index=False)
    return str(folder / "deaths.csv")


def test_premiums_and_claims_by_year_agree_within_a_ten_thousandth(peer, tmp_path):
    points = peer.model_point_table
    in_force = (points["duration_mth"] > 0) & (points["policy_count"] > 0)
    count = points["policy_count"]
    rows = pd.DataFrame(
        {
            "count": count,
            "sex": points["sex"],
            "issue_age": points["age_at_entry"],
            "duration_months": points["duration_mth"],
            "term_years": points["policy_term"],
            "face_amount": count * points["sum_assured"],
            "annual_premium": count * 12 * peer.premium_pp(),
        }
    )
    plan = {"product": "traditional_life", "cover": "term", "valuation_rate": 0.03}
    plan |= {
        "mortality": mortality_file(tmp_path, peer.mort_table),
        "lapses": {"base": [0.1, 0.08, 0.06, 0.04, 0.02]},
    }
    keys = {"projection.step": "monthly", "projection.years": 23, "projection.new_business": True}
    for chosen in (in_force, count > 0):
        years = plan_case(plan, rows[chosen].to_dict("records"), keys).years("path")
        for line, cells in (("premiums", peer.premiums), ("death_benefits", peer.claims)):
            by_month = np.array([cells(month)[chosen].sum() for month in range(12 * 23)])
            assert by_month[: 12 * 19].all()
            np.testing.assert_allclose(
                years[line][1:], by_month.reshape(-1, 12).sum(axis=1), rtol=1e-4, atol=1e-6
            )
