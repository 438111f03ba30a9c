"""lifelib's BasicTerm_ME (MIT) as a study, on lifelib's own tables."""

from pathlib import Path

import pandas as pd

from support.plain_products import plan_case

SELECT_YEARS, YEARS = 5, 23


def read_peer():
    import lifelib
    import modelx

    return modelx.read_model(Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME")


def basic_term_case(peer, chosen, folder):
    """The chosen model points of the peer's Projection, at monthly steps."""
    points = peer.model_point_table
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
        "mortality": _mortality_file(folder, peer.mort_table),
        "lapses": {"base": [0.1, 0.08, 0.06, 0.04, 0.02]},
    }
    keys = {"projection.step": "monthly", "projection.years": YEARS, "projection.new_business": True}
    return plan_case(plan, rows[chosen].to_dict("records"), keys)


def _mortality_file(folder, by_attained_age):
    """lifelib's columns are durations at an attained age. The last is the ultimate rate."""
    rates, ages = by_attained_age.to_numpy(), by_attained_age.index.to_numpy()
    select = {str(year + 1): pd.Series(rates[year:, year]) for year in range(SELECT_YEARS)}
    table = pd.DataFrame({"issue age": ages, **select, "ultimate": rates[:, -1], "attained age": ages})
    table.to_csv(folder / "deaths.csv", index=False)
    return str(folder / "deaths.csv")
