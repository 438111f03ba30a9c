"""Applies the study's criteria to the scenarios that count."""

from typing import Any

import pandas as pd

from adequa.tasks.output.words import dollars
from adequa.tasks.projection.outcomes import LINE, SEGMENT
from adequa.tasks.study.study import TOTAL, Study

Row = dict[Any, Any]
_COLUMNS = (
    "level name adequate scenarios_tested scenarios_passed scenarios_needed deciding_scenario margin "
    "additional_reserve reason"
)


def verdicts(study: Study, outcomes: pd.DataFrame) -> pd.DataFrame:
    """From a row for each counted scenario and part of the company, a row for each part.

    A part's additional reserve is the least that makes enough scenarios pass. Where each line or segment
    must pass alone, the total is adequate only if all are, and needs at least the sum of their reserves.
    """
    rows = [_of_part(study, results) for _, results in outcomes.groupby(["level", "name"], sort=False)]
    levels = [LINE] * study.tests_each_line + [SEGMENT] * study.criteria.each_segment
    for total in (row for row in rows if row["level"] == TOTAL):
        if failing := [row for row in rows if row["level"] in levels and not row["adequate"]]:
            passing = outcomes[outcomes["level"].isin([TOTAL, *levels])].groupby("scenario")["passes"].all()
            needs = [
                sum(row["additional_reserve"] for row in failing if row["level"] == level) for level in levels
            ]
            worst = min([*failing, total], key=lambda row: row["margin"])
            if worst is not total and sum(row["level"] == worst["level"] for row in rows) > 1:
                total["reason"] = (
                    f"Each {worst['level']} must pass alone, and {worst['name']} does not. {worst['reason']}"
                )
            total |= {name: worst[name] for name in ("adequate", "deciding_scenario", "margin")}
            total |= {
                "scenarios_passed": int(passing.sum()),
                "additional_reserve": max(total["additional_reserve"], *needs),
            }
    return pd.DataFrame(rows, columns=_COLUMNS.split())


def _of_part(study: Study, results: pd.DataFrame) -> Row:
    needed = study.criteria.must_pass or len(results)
    ranked = results.sort_values(["additional_reserve", "margin"], ascending=[True, False], kind="stable")
    deciding = ranked.iloc[needed - 1].to_dict()
    return {
        **{name: deciding[name] for name in ("level", "name", "margin", "additional_reserve")},
        "adequate": bool(deciding["passes"]),
        "scenarios_tested": len(results),
        "scenarios_passed": int(results["passes"].sum()),
        "scenarios_needed": needed,
        "deciding_scenario": deciding["scenario"],
        "reason": None if deciding["passes"] else reason(deciding),
    }


def reason(outcome: Row) -> str:
    """Why one scenario fails, from its row of reserve_adequacy or line_adequacy.

    Every measure that fails is named with its own amount. The interim test is named if it is the worst.
    """
    wound_up, run_off, ending = (outcome[name] for name in ("pv_wound_up", "pv_run_off", "pv_ending_surplus"))
    failing = [("winding up at the horizon leaves", wound_up)] * (wound_up < 0)
    if (run_off < 0 and dollars(run_off) != dollars(wound_up)) or run_off < 0 <= wound_up:
        failing.append(("running off the business that is left at the horizon leaves", run_off))
    if ending < 0 and (not failing or dollars(ending) != dollars(min(wound_up, run_off))):
        failing.append(("the worse of winding up and running off, segment by segment, adds to", ending))
    if outcome["pv_ten_year_run"] < 0:
        failing.append(("New York's ten-year run, with full surrender, leaves", outcome["pv_ten_year_run"]))
    if outcome["margin_set_by"] == "interim_surplus":
        year = int(outcome["margin_year"])
        failing.append((f"the interim test finds a book surplus in year {year} of", outcome["margin"]))
    told = "; ".join(f"{what} {dollars(amount)}" for what, amount in failing)
    return f"In {outcome['scenario']}, in present value, {told}."
