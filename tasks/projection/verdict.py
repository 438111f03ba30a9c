"""Applies the study's criteria to the scenarios that count."""

import pandas as pd

from adequa.tasks.study.study import TOTAL, Study


def verdict(study: Study, adequacy: pd.DataFrame) -> pd.DataFrame:
    """One row for each segment, and one for the total, which is the company's verdict.

    The additional reserve is the least that makes enough scenarios pass. Where each segment must pass alone,
    the total is adequate only if all are too, and its additional reserve is at least the sum of theirs.
    """
    counted, rows = adequacy[adequacy["in_verdict"]], []
    for segment, results in counted.groupby("segment", sort=False):
        needed = study.criteria.must_pass or len(results)
        ranked = results.sort_values(["additional_reserve", "margin"], ascending=[True, False], kind="stable")
        deciding = ranked.iloc[needed - 1]
        rows.append(
            {
                "segment": segment,
                "adequate": bool(deciding["passes"]),
                "scenarios_tested": len(results),
                "scenarios_passed": int(results["passes"].sum()),
                "scenarios_needed": needed,
                "deciding_scenario": deciding["scenario"],
                "margin": deciding["margin"],
                "additional_reserve": deciding["additional_reserve"],
            }
        )
    table = pd.DataFrame(rows)
    if study.criteria.each_segment and rows:
        total = table["segment"] == TOTAL
        table.loc[total, "adequate"] = bool(table["adequate"].all())
        needs = table["additional_reserve"]
        table.loc[total, "additional_reserve"] = max(needs[~total].sum(), needs[total].sum())
    return table
