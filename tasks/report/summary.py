"""The first screen: the three answers, and what drives them, in sentences computed from the results."""

from collections.abc import Iterator

import pandas as pd

from adequa.tasks.output.words import counted, dollars, listed, measure_name, of_reserves, risks_of
from adequa.tasks.report.business import duration_gaps
from adequa.tasks.report.capital import headline_measure
from adequa.tasks.report.data_quality import approximated, finding_counts
from adequa.tasks.report.exhibits import FirstScreen, Headline
from adequa.tasks.report.reported_run import LEVEL, ReportedRun, Row, first
from adequa.tasks.report.results import passing_in_deficit, surplus_chart
from adequa.tasks.report.sensitivities import sensitivity_rows
from adequa.tasks.report.supports import disclosed
from adequa.tasks.study.study import TOTAL

Driver = tuple[str, str]
_EARLY_YEARS, _LATER_YEAR = 5, 10
# A difference is worth a sentence from these shares of the segment's assets, or this change in its yield.
_SURRENDERS, _LOSSES, _YIELD = 0.02, 0.002, 0.0025


def summarise(run: ReportedRun, breaking: str | None) -> FirstScreen:
    if not run.complete:
        return _incomplete(run)
    drivers = [
        *_deciding(run),
        *_lines(run),
        *_cause(run),
        *_plans(run),
        *_durations(run),
        *_tail(run),
        *_largest_sensitivity(run),
    ]
    drivers += [("Breaking points", breaking)] if breaking else []
    rests_on = list(disclosed(run)[["title", "statement"]].itertuples(index=False, name=None))
    return FirstScreen(
        [*_verdict(run), _required_surplus(run)], drivers, list(_cautions(run)), surplus_chart(run), rests_on
    )


def _incomplete(run: ReportedRun) -> FirstScreen:
    record = run.record
    done = f"{record['complete_count']:,} of {counted(record['scenario_count'], 'scenario')} have results."
    headlines = [
        Headline("verdict", "Verdict", "None", f"The run is {record['status']}. {done}", tone="void"),
        Headline(
            "additional-reserve",
            "Additional reserve",
            "Not shown",
            "A missing scenario could decide it.",
            tone="void",
        ),
        Headline(
            "required-surplus",
            "Required surplus",
            "Not shown",
            "A missing scenario could lie in the tail.",
            tone="void",
        ),
    ]
    drivers: list[Driver] = [("What stopped it", record["error"])] if pd.notna(record["error"]) else []
    drivers.append(
        (
            "What to do",
            f"The command adequa rerun {record['run_id']} computes what is missing and writes this report "
            "again.",
        )
    )
    return FirstScreen(headlines, drivers, list(_cautions(run)), surplus_chart(run))


def _verdict(run: ReportedRun) -> list[Headline]:
    verdict = run.verdict
    if verdict is None:
        return [
            Headline(
                "verdict",
                "Verdict",
                "Not tested",
                "No scenario of the study counts towards one.",
                tone="void",
            ),
            Headline(
                "additional-reserve",
                "Additional reserve",
                "Not tested",
                "It needs a deterministic scenario.",
                tone="void",
            ),
        ]
    adequate, extra, tested = verdict["adequate"], verdict["additional_reserve"], verdict["scenarios_tested"]
    needed = "all" if verdict["scenarios_needed"] == tested else verdict["scenarios_needed"]
    passed = f"{verdict['scenarios_passed']} of {counted(tested, 'scenario')} pass, and {needed} must"
    if tested == 1:
        passed = f"The one scenario tested {'passes' if verdict['scenarios_passed'] else 'fails'}"
    alone = "line" if run.study.tests_each_line and len(run.table("line_verdict")) > 1 else None
    alone = "segment" if run.study.criteria.each_segment and len(run.segments) > 1 else alone
    if adequate:
        why = f"On {dollars(run.reserve)} of reserves tested."
    elif alone:
        why = f"The sum of what each {alone} needs alone{of_reserves(extra, run.reserve)}."
    else:
        why = (
            "What it takes to pass "
            f"{run.label(verdict['deciding_scenario'])}{of_reserves(extra, run.reserve)}."
        )
    detail = f"{passed}. Each {alone} must pass alone." if alone else f"{passed}."
    lines = run.table("line_verdict")
    if adequate and (short := list(lines["line"][~lines["adequate"]])):
        detail += f" Alone, the {listed(short)} line would fail."
    shown, tone = ("Adequate", "good") if adequate else ("Not adequate", "bad")
    return [
        Headline("verdict", "Reserves, by the study's criteria", shown, detail, tone=tone),
        Headline("additional-reserve", "Additional reserve", dollars(extra), why, extra),
    ]


def _required_surplus(run: ReportedRun) -> Headline:
    row = headline_measure(run)
    if row is None or row["measure"] == "mean":
        why = "The run has no measure of the tail." if row else "The study has no stochastic scenarios."
        return Headline("required-surplus", "Required surplus", "Not measured", why, tone="void")
    risks = risks_of(row["scenario_set"])
    error: str = (
        f" Standard error {dollars(row['standard_error'])}." if pd.notna(row["standard_error"]) else ""
    )
    detail = f"Over {counted(row['scenarios'], 'scenario')} of {risks}.{error}"
    label = f"Required surplus, {measure_name(row['measure'])}"
    return Headline("required-surplus", label, dollars(row["amount"]), detail, row["amount"])


def _weakest(run: ReportedRun) -> Row | None:
    """The scenario that fails the company or, if none does, the one that counts and ends lowest."""
    if run.verdict and run.verdict["margin"] < 0:
        return first(run.totals, scenario=run.verdict["deciding_scenario"])
    return first(run.totals[run.totals["in_verdict"]].nsmallest(1, "pv_ending_surplus"))


def _deciding(run: ReportedRun) -> Iterator[Driver]:
    verdict, weakest = run.verdict, _weakest(run)
    if verdict is None or weakest is None:
        return
    name, value = weakest["scenario"], weakest["pv_ending_surplus"]
    sentence = f"In {run.label(name)} the present value of ending surplus is {dollars(value)}"
    level = first(run.totals, scenario=LEVEL)
    sentence += (
        f", against {dollars(level['pv_ending_surplus'])} at level rates." if level and name != LEVEL else "."
    )
    if value >= 0 > weakest["ending_surplus"]:
        sentence += f" Undiscounted, the segments' surpluses add to {dollars(weakest['ending_surplus'])}."
    if verdict["margin"] < 0:
        sentence += f" {verdict['reason'] if pd.notna(verdict['reason']) else run.why_failing(weakest)}"
    if 0 <= verdict["margin"] < value and verdict["deciding_scenario"] in run.study.interim_scenarios:
        sentence += (
            f" The thinnest margin is {dollars(verdict['margin'])}, in the interim surplus of "
            f"{verdict['deciding_scenario']}."
        )
    failing = run.totals["scenario"][
        run.totals["in_verdict"] & ~run.totals["passes"] & (run.totals["scenario"] != name)
    ]
    if len(failing):
        sentence += f" {listed(list(failing))} fail{'s' * (len(failing) == 1)} too."
    segments = run.table("verdict")
    short = list(segments["segment"][~segments["adequate"] & (segments["segment"] != TOTAL)])
    if short and len(run.segments) > 1:
        sentence += f" Tested alone, {listed(short)} would not pass."
    yield "The deciding scenario" if verdict["margin"] < 0 else "The weakest scenario", sentence


def _lines(run: ReportedRun) -> Iterator[Driver]:
    lines = run.table("line_verdict").to_dict("records")
    if len(lines) > 1:
        told = (
            f"{row['line']} is adequate, by {dollars(row['margin'])}"
            if row["adequate"]
            else f"{row['line']} needs {dollars(row['additional_reserve'])} more, for "
            f"{row['deciding_scenario']}"
            for row in lines
        )
        yield "By line of business", f"Tested alone, {'; '.join(told)}."


def _plans(run: ReportedRun) -> Iterator[Driver]:
    """In the segment that is weakest there, the plans that lose, and what no plan accounts for."""
    weakest, profits = _weakest(run), run.table("plan_profits")
    if weakest is None or profits["plan"].nunique() < 2:
        return
    name, results = weakest["scenario"], run.results[run.results["segment"] != TOTAL]
    outcome = first(results[results["scenario"] == name].nsmallest(1, "pv_run_off"))
    if outcome is None or outcome["pv_run_off"] >= 0:
        return
    own = profits[(profits["scenario"] == name) & (profits["segment"] == outcome["segment"])]
    by_plan = own.set_index("plan")["pv_profit"].sort_values()
    losing = [f"{plan} ({dollars(amount)})" for plan, amount in by_plan[by_plan < -0.5].items()]
    sentence = (
        f"In {name}, the plans of segment {outcome['segment']} make {dollars(by_plan.sum())} in present "
        "value. Gains and losses on its assets, and tax, add "
        f"{dollars(outcome['pv_run_off'] - by_plan.sum())}."
    )
    yield "Plans and assets", sentence + f" The plans that lose: {listed(losing, 3)}." * bool(losing)


def _cause(run: ReportedRun) -> Iterator[Driver]:
    """Which segment loses most against level rates, and what is materially different in it."""
    weakest = _weakest(run)
    if weakest is None or weakest["scenario"] == LEVEL or run.reference != LEVEL:
        return
    name = weakest["scenario"]
    values = run.results.pivot(index="segment", columns="scenario", values="pv_ending_surplus").drop(TOTAL)
    losses = pd.Series(values[LEVEL] - values[name], dtype=float)
    segment = str(losses.idxmax())
    if losses[segment] <= 0:
        return
    stressed, level = run.statements(name, segment), run.statements(LEVEL, segment)
    size, facts = level["book_assets"].max(), []
    early, later = (min(year, int(level.index[-1])) for year in (_EARLY_YEARS, _LATER_YEAR))
    surrenders = [years["surrender_benefits"].loc[:early].sum() for years in (stressed, level)]
    if surrenders[0] - surrenders[1] > _SURRENDERS * size:
        facts.append(
            f"surrenders by year {early} are {dollars(surrenders[0])} instead of {dollars(surrenders[1])}"
        )
    realised = stressed["capital_gains"].loc[:later].sum()
    if min(level["capital_gains"].loc[:later].sum(), 0.0) - realised > _LOSSES * size:
        facts.append(f"realised losses reach {dollars(-realised)} by year {later}")
    earned, usual = stressed["earned_rate"][later], level["earned_rate"][later]
    if usual - earned > _YIELD:
        facts.append(f"the assets earn {earned:.2%} in year {later} instead of {usual:.2%}")
    spread, before = ((years["earned_rate"] - years["credited_rate"])[early] for years in (stressed, level))
    if len(facts) < 2 and stressed["credited_rate"][early] > 0 and before - spread > _YIELD:
        facts.append(
            f"the yield above the credited rate is {spread:.2%} in year {early} instead of {before:.2%}"
        )
    told = ", and ".join(facts[:2])
    where = f"The largest loss against level rates is {dollars(float(losses.max()))}, in {segment}."
    if len(losses) > 1:
        yield "Where it comes from", f"{where} There, {told}." if facts else where
    elif facts:
        yield "Where it comes from", f"Against level rates, {told}."


def _durations(run: ReportedRun) -> Iterator[Driver]:
    """The segment in which the mismatch is worth most."""
    rows = duration_gaps(run).dropna(subset="gap")
    # Cash is about to be invested, so its duration of nothing says nothing.
    rows = rows[(rows["value"] > 0) & (rows["value_owed"] > 0) & (rows["effective_duration"] > 0.01)]
    own = rows[rows["segment"] != TOTAL]
    rows = own if len(own) else rows
    if row := first(rows.assign(weight=rows["gap"].abs() * rows["value"]).nlargest(1, "weight")):
        subject = f"It matters most in {row['segment']}, whose assets" if len(own) else "The assets"
        lean = (
            "" if abs(row["gap"]) < 0.25 else f", so {'rising' if row['gap'] > 0 else 'falling'} rates hurt"
        )
        yield (
            "Duration mismatch",
            f"{subject} have a duration of {row['effective_duration']:.1f} years against "
            f"{row['effective_duration_owed']:.1f} for the liabilities{lean}.",
        )


def _tail(run: ReportedRun) -> Iterator[Driver]:
    headline = headline_measure(run)
    if headline is None or headline["measure"] == "mean":
        return
    found = run.table("required_surplus")
    totals = found[found["segment"] == TOTAL].set_index(["scenario_set", "measure"])["amount"]
    rates, defaults, extra = (totals.get((name, headline["measure"])) for name in ("c3", "c1", "interaction"))
    alone = [
        f"{dollars(amount)} for {risk} alone"
        for amount, risk in ((rates, "interest rates"), (defaults, "defaults"))
        if amount is not None
    ]
    sentences = []
    if alone and (len(alone) > 1 or headline["scenario_set"] == "joint"):
        sentences.append(f"It is {listed(alone)}.")
    interaction = first(found, scenario_set="interaction", segment=TOTAL, measure=headline["measure"])
    if interaction and 0 < abs(interaction["amount"]) < 2 * interaction["standard_error"]:
        sentences.append("Their interaction is within sampling error.")
    elif extra is not None and abs(extra) >= 0.005:
        sentences.append(f"Their interaction {'adds' if extra > 0 else 'takes off'} {dollars(abs(extra))}.")
    ruin = totals[headline["scenario_set"], "probability_of_ruin"]
    sentences.append(
        f"With no surplus, {ruin:.1%} of the scenarios show a deficiency at some time."
        if ruin
        else "No scenario shows a deficiency."
    )
    yield "The required surplus", " ".join(sentences)


def _largest_sensitivity(run: ReportedRun) -> Iterator[Driver]:
    rows = sensitivity_rows(run)
    if row := first(rows[rows["change"] < -0.005].nsmallest(1, "change")):
        yield (
            "The costliest sensitivity",
            f"{row['basis']} takes {dollars(-row['change'])} off the result of {run.label(row['path'])}.",
        )


def _cautions(run: ReportedRun) -> Iterator[tuple[str, str]]:
    origins = run.table("assumptions")["origin"]
    if run.study.illustrative:
        yield "assumptions", "The study's assumptions are marked as illustrative."
    elif shipped := int((origins == "illustrative").sum()):
        yield (
            "assumptions",
            f"{shipped:,} of {len(origins):,} settings are left at shipped, illustrative defaults.",
        )
    rules = run.table("new_york_rules")
    if (missed := int((rules["status"] == "not applied").sum())) and len(run.study.scenarios.new_york.names):
        yield "new-york", f"{missed} of New York's rules {'is' if missed == 1 else 'are'} not applied."
    if run.complete and (names := passing_in_deficit(run)):
        yield (
            "results",
            f"In {listed(names)} the company passes in present value, but ends in deficit undiscounted.",
        )
    passing = run.totals[run.totals["in_verdict"] & run.totals["passes"]]
    if run.complete and (names := list(passing["scenario"][passing["worst_surplus"] < -0.005])):
        yield "interim", f"Book surplus is negative for a time in {listed(names)}, which the criteria allow."
    rules = approximated(run)
    if row := first(rules, rule="structured_as_pool"):
        part: str = f"{row['share']:.1%} of the holdings" if pd.notna(row["share"]) else "Some holdings"
        yield "approximations", f"{part} are structured securities, which run as simple pools."
    if others := rules["rule"][rules["rule"] != "structured_as_pool"].nunique():
        yield (
            "approximations",
            f"Other inputs were filled in or simplified by {counted(others, 'stated rule')}.",
        )
    totals = run.table("reconciliation")
    if aside := int(totals["set_aside_total"][totals["measure"] == "rows"].sum()):
        yield "data", f"{counted(aside, 'row')} of the files {'was' if aside == 1 else 'were'} set aside."
    if warnings := finding_counts(run).get("warning"):
        yield "data", f"The run has {counted(warnings, 'warning')}."
