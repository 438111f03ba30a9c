"""The treaties, and the results before reinsurance, if a reinsurer fails, and from a reinsurer's side."""

from collections.abc import Iterator

import pandas as pd

from adequa.tasks.output.words import dollars, listed
from adequa.tasks.report.exhibits import Block, Section, Table, count, money, share, text
from adequa.tasks.report.reported_run import ReportedRun
from adequa.tasks.study.study import TOTAL
from adequa.tasks.study.treaties import AFTER, View

_FORMS = {
    "coinsurance": "Coinsurance",
    "modco": "Modified coinsurance",
    "funds_withheld": "Funds withheld",
    "yrt": "Yearly renewable term",
}


def reinsurance(run: ReportedRun) -> Section:
    study = run.study
    if not study.treaties and study.reinsurance.view == AFTER:
        return Section("reinsurance", "Reinsurance", [])
    blocks: list[Block] = [*_method(run), _treaties(run.table("treaty_reserves"))]
    results = run.table("reinsurance_results")
    order = {name: place for place, name in enumerate(run.totals["scenario"])}
    totals = results[results["segment"] == TOTAL].sort_values("scenario", key=lambda names: names.map(order))
    blocks += [
        _test(run, name, view, totals[totals["test"] == name]) for name, view in study.treaty_tests.items()
    ]
    return Section("reinsurance", "Reinsurance", [*blocks, _yrt(run)])


def _method(run: ReportedRun) -> Iterator[str]:
    study, forms = run.study, {(treaty.form, treaty.side) for treaty in run.study.treaties.values()}
    if study.reinsurance.view != AFTER:
        yield f"Every result of this run, and its verdict, is of this test: {_title(study.treaty_view)}."
        yield _terms(run, study.treaty_view)
    elif study.treaty_tests:
        yield "The verdict is after reinsurance, and no test below counts towards it."
    if forms & {("modco", "ceded"), ("funds_withheld", "ceded")}:
        yield (
            "Under modified coinsurance and funds withheld, the company keeps each treaty's assets in an "
            "account of their own. Their income, defaults, and gains and losses are the reinsurer's, so "
            "those reserves are adequate only while the reinsurer pays."
        )
    if any(side == "assumed" and form != "yrt" for form, side in forms):
        yield "An assumed share is tested with its reserves and the assets behind them, whoever holds those."


def _treaties(rows: pd.DataFrame) -> Table:
    columns = [
        text("Treaty", rows["treaty"]),
        text("Segment", rows["segment"]),
        text("Form", rows["form"].map(_FORMS)),
        text("Side", rows["side"]),
        text("Reinsurer", rows["reinsurer"]),
        share("Share", rows["share"]),
        count("Policies", rows["policies"]),
        money("Reserve", rows["reserve"]),
        money("Face amount under YRT", rows["face_amount"]),
    ]
    return Table("Treaties", "Treaties", columns, "The amounts are the reinsurer's share.", keys=2)


def _title(view: View) -> str:
    if view.reinsurer_of:
        return f"{view.reinsurer_of} from the reinsurer's side"
    return (
        "Before ceded reinsurance"
        if view.before
        else f"If the reinsurer of {listed(list(view.failing))} fails"
    )


def _terms(run: ReportedRun, view: View) -> str:
    treaties = run.study.treaties
    if view.reinsurer_of:
        assets = dollars(treaties[view.reinsurer_of].reinsurer_assets or 0.0)
        return (
            f"The reinsurer's share starts with {assets} of assets at book value, like those of the company, "
            "and is projected on the company's assumptions. Book surplus at year-ends is not tested."
        )
    if view.failure is None:
        return "Nothing is ceded, and the company holds assets for the whole of its reserves."
    forms, day = {treaties[name].form for name in view.failing}, view.failure.date
    effects = {
        f"recovers {view.failure.recovery:.0%} of the coinsured reserves": "coinsurance" in forms,
        "keeps the assets of modco and funds withheld": bool(forms & {"modco", "funds_withheld"}),
        "loses its YRT cover and stops paying for it": "yrt" in forms,
    }
    when = f"on {day:%B} {day.day}, {day.year}" if day else "at once"
    what = listed(["takes the risks back", *(said for said, so in effects.items() if so)])
    return f"It fails {when}. The company {what}."


def _test(run: ReportedRun, name: str, view: View, rows: pd.DataFrame) -> Table:
    after, tested = rows["after_pv_ending_surplus"], rows["pv_ending_surplus"]
    columns = [text("Scenario", rows["scenario"]), money("Present value of ending surplus", tested)]
    if not view.reinsurer_of:
        columns += [money("The same after reinsurance", after), money("Difference", tested - after)]
    columns += [money("Additional reserve", rows["additional_reserve"])] if run.complete else []
    return Table(_title(view), f"Test {name}", columns, _terms(run, view))


def _yrt(run: ReportedRun) -> Table:
    rows = run.read(
        """SELECT y.* FROM yrt_effects y JOIN scenarios s USING (run_id, scenario)
        WHERE run_id = $run AND basis = 'base' ORDER BY s.rowid, line"""
    )
    columns = [
        text("Scenario", rows["scenario"]),
        text("Line", rows["line"]),
        money("What it adds to the present value", rows["pv_effect"]),
        text("In the results", rows["left_out"].map({True: "left out", False: "counted"})),
    ]
    note = "New York allows no profit from ceded YRT, so a line keeps the worse result, with it or without."
    return Table("Ceded YRT under New York's rules", "Ceded YRT", columns, note, keys=2)
