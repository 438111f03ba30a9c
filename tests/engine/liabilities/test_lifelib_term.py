"""Term insurance against lifelib's BasicTerm_ME, which is run here."""

import numpy as np
import pytest

from support.basic_term import YEARS, basic_term_case, read_peer

# lifelib's own spreadsheets draw warnings from pandas.
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def peer():
    model = read_peer()
    yield model.Projection
    model.close()


@pytest.mark.parametrize("with_new_business", [False, True])
def test_premiums_and_claims_by_year_agree_within_a_ten_thousandth(peer, tmp_path, with_new_business):
    points = peer.model_point_table
    chosen = (points["policy_count"] > 0) & ((points["duration_mth"] > 0) | with_new_business)
    years = basic_term_case(peer, chosen, tmp_path).years("path")
    for line, cells in (("premiums", peer.premiums), ("death_benefits", peer.claims)):
        by_month = np.array([cells(month)[chosen].sum() for month in range(12 * YEARS)])
        assert by_month[: 12 * 19].all()
        np.testing.assert_allclose(
            years[line][1:], by_month.reshape(-1, 12).sum(axis=1), rtol=1e-4, atol=1e-6
        )
