"""From the results of the deterministic scenarios to the verdict, and all that is said beside it."""

from collections.abc import Mapping

import pandas as pd

from adequa.tasks.projection.disclosures import Evidence, disclosures, result_warnings
from adequa.tasks.projection.outcomes import LINE, SEGMENT
from adequa.tasks.projection.verdict import verdicts
from adequa.tasks.study.study import TOTAL, Study

RESULTS = ("reserve_adequacy", "line_adequacy", "unexplained_adequacy", "interim_surplus")
DESCRIPTIONS = ("plan_reserves", "starting_assets")


def conclusions(
    study: Study, counted: list[str], tables: Mapping[str, pd.DataFrame], proved: bool = True
) -> dict[str, pd.DataFrame]:
    """`tables` hold the DESCRIPTIONS and the RESULTS of at least the scenarios that are `counted`.

    Unless they are `proved`, nothing is said of their additional reserves.
    """
    if not counted:
        return {"verdict": pd.DataFrame()}
    results = {
        name: rows[rows["scenario"].isin(counted)]
        for name in RESULTS
        if (rows := tables.get(name)) is not None
    }
    segments, lines = results["reserve_adequacy"], results["line_adequacy"]
    found = verdicts(study, outcomes_of(results))
    both_ways = _both_ways(study, found, results.get("unexplained_adequacy"))
    evidence = Evidence(
        study,
        segments,
        lines,
        both_ways,
        tables["plan_reserves"],
        tables["starting_assets"],
        proved,
        results.get("interim_surplus"),
        guesses=tables.get("guess_verdict"),
        treaties=tables.get("treaty_reserves"),
    )
    of_lines = found.pop("level") == LINE
    return {
        "verdict": found[~of_lines].rename(columns={"name": SEGMENT}).reset_index(drop=True),
        "line_verdict": found[of_lines].rename(columns={"name": LINE}).reset_index(drop=True),
        "unexplained_verdict": both_ways,
        "disclosures": disclosures(evidence),
        "result_findings": result_warnings(evidence),
    }


def outcomes_of(results: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each scenario and part of the company, as `verdicts` takes them."""
    segments, lines = results["reserve_adequacy"], results["line_adequacy"]
    return pd.concat(
        [
            segments.assign(
                name=segments[SEGMENT], level=segments[SEGMENT].where(segments[SEGMENT] == TOTAL, SEGMENT)
            ),
            lines.assign(name=lines[LINE], level=LINE),
        ]
    )


def _both_ways(study: Study, found: pd.DataFrame, other: pd.DataFrame | None) -> pd.DataFrame:
    """The company's verdict with its unexplained reserves released, and then paid. With none, they agree."""
    own, changed = study.projection.unexplained_reserves, found if other is None else verdicts(study, other)
    rows = (
        table[table["level"] == TOTAL].drop(columns=["level", "name"]).assign(treatment=treatment)
        for treatment in ("released", "paid")
        for table in [found if treatment == own else changed]
    )
    return pd.concat(rows, ignore_index=True)
