"""What a verdict rests on, and what is doubtful in it, in sentences with amounts.

`adequa check`, `adequa run` and the report all show these same sentences.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from adequa.tasks.model.segments import MIXED
from adequa.tasks.output.words import dollars, listed, of_reserves
from adequa.tasks.projection.verdict import Row
from adequa.tasks.projection.warnings import Doubt, warning_table
from adequa.tasks.study.study import TOTAL, Study

# An amount below this share of the reserves, and below a hundredth of the margin, is not worth a sentence.
_SLIGHT = 1e-4
_PLANS_NAMED = 5
_GUESSES = {
    "floating": ("are guessed to float", "were fixed"),
    "fixed": ("are structured securities that are only guessed to have fixed coupons", "floated"),
    "deal_type": ("have a guessed deal type", "were plain pools"),
}


@dataclass(frozen=True, eq=False)
class Evidence:
    """The counted rows of reserve_adequacy and line_adequacy, and the tables that follow them."""

    study: Study
    segments: pd.DataFrame
    lines: pd.DataFrame
    unexplained_verdict: pd.DataFrame
    plan_reserves: pd.DataFrame
    starting_assets: pd.DataFrame
    proved: bool
    interim: pd.DataFrame | None
    guesses: pd.DataFrame | None = None
    treaties: pd.DataFrame | None = None

    @property
    def own_verdict(self) -> Row:
        rows = self.unexplained_verdict
        return rows[rows["treatment"] == self.study.projection.unexplained_reserves].iloc[0].to_dict()

    @property
    def totals(self) -> pd.DataFrame:
        return self.segments[self.segments["segment"] == TOTAL]

    @property
    def reserve(self) -> float:
        return float(self.starting_assets["reserve"].sum())

    def judged_alone(self) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """The smallest parts that must each pass: a name, the words for it, and its rows."""
        segments = self.segments[self.segments["segment"] != TOTAL]
        if self.study.criteria.each_segment and segments["segment"].nunique() > 1:
            for name, rows in segments.groupby("segment", sort=False):
                yield str(name), f" in segment {name}", rows
        elif self.study.tests_each_line and self.lines["line"].nunique() > 1:
            for name, rows in self.lines.groupby("line", sort=False):
                yield str(name), f" in the {name} line", rows
        else:
            yield TOTAL, "", self.totals


class _Disclosure(NamedTuple):
    kind: str
    subject: str
    scenario: str | None
    amount: float
    statement: str


def disclosures(evidence: Evidence) -> pd.DataFrame:
    kinds = (_unexplained, _guesses, _borrowing, _negative_imr, _offsets, _horizon, _reinsurers)
    found = [one for kind in kinds for one in kind(evidence)]
    margin = float(evidence.unexplained_verdict["margin"].abs().min())
    least = max(min(_SLIGHT * evidence.reserve, margin / 100), 1e-6 * evidence.reserve, 0.5)
    ranked = sorted((one for one in found if one.amount >= least), key=lambda one: -one.amount)
    table = pd.DataFrame(ranked, columns=list(_Disclosure._fields))
    return table.assign(place=range(1, len(table) + 1))


def _reinsurers(evidence: Evidence) -> Iterator[_Disclosure]:
    """Under modco too, reserves whose risks are ceded pass only because the reinsurer is taken to pay."""
    if evidence.treaties is None:
        return
    ceded = evidence.treaties[evidence.treaties["side"] == "ceded"]
    ceded = ceded[~ceded["treaty"].isin(evidence.study.treaty_view.failing)]
    for name, rows in ceded.groupby(ceded["reinsurer"].fillna(ceded["treaty"])):
        names, amount = (
            listed(list(dict.fromkeys(rows["treaty"][rows["reserve"] > 0]))),
            rows["reserve"].sum(),
        )
        if amount > 0:
            who = name if rows["reinsurer"].notna().any() else "A reinsurer"
            statement = (
                f"{who} bears the risks of {dollars(amount)} of reserves, under {names}. The verdict takes "
                "it that all is paid, and does not test them."
            )
            yield _Disclosure("reinsurance", TOTAL, None, amount, statement)


def _largest(rows: pd.DataFrame, column: str) -> Row:
    return rows.iloc[int(rows[column].argmax())].to_dict()


def _unexplained(evidence: Evidence) -> Iterator[_Disclosure]:
    tied, plans = evidence.study.projection.tie_reserves, evidence.plan_reserves
    differences = plans["reserve_difference"] * (1 - plans["ceded_share"])
    above, below = (
        amounts[amounts >= 0.5].groupby(plans["plan"]).sum().sort_values(ascending=False)
        for amounts in (plans["unexplained_reserve"] if tied else differences, -differences)
    )
    if len(above):
        treated = (
            _verdicts(evidence) if tied else "They are left out of the test, since tie_reserves is false."
        )
        statement = (
            f"The model cannot explain {dollars(above.sum())} of the extract's reserves: {_by_plan(above)}. "
            f"{treated}"
        )
        yield _Disclosure("unexplained_reserves", TOTAL, None, above.sum(), statement)
    if len(below):
        treated = "The difference is a cost in every scenario." if tied else "The computed ones are tested."
        statement = (
            f"The extract's reserves are {dollars(below.sum())} below the computed ones in "
            f"{_by_plan(below)}. {treated}"
        )
        yield _Disclosure("unexplained_reserves", TOTAL, None, below.sum(), statement)


def _by_plan(amounts: "pd.Series[float]") -> str:
    return listed([f"{plan} ({dollars(amount)})" for plan, amount in amounts.items()], _PLANS_NAMED)


def _verdicts(evidence: Evidence) -> str:
    sentences = []
    for row in evidence.unexplained_verdict.to_dict("records"):
        how = "released into profit" if row["treatment"] == "released" else "paid out"
        how += ", as the study has them" * (
            row["treatment"] == evidence.study.projection.unexplained_reserves
        )
        more = f", and {dollars(row['additional_reserve'])} more is needed" * (
            evidence.proved and not row["adequate"]
        )
        sentences.append(
            f"With them {how}, reserves are {'adequate' if row['adequate'] else 'not adequate'}: the margin "
            f"is {dollars(row['margin'])} in {row['deciding_scenario']}{more}."
        )
    return " ".join(sentences)


def _guesses(evidence: Evidence) -> Iterator[_Disclosure]:
    for row in [] if evidence.guesses is None else evidence.guesses.to_dict("records"):
        guessed, otherwise = _GUESSES[row["guess"]]
        statement = f"Holdings of {dollars(row['amount'])} {guessed}."
        if pd.notna(row["margin"]):
            statement += (
                f" If they all {otherwise}, reserves would {'be' if row['adequate'] else 'not be'} adequate: "
                f"the margin would be {dollars(row['margin'])} in {row['deciding_scenario']}, rather than "
                f"{dollars(evidence.own_verdict['margin'])}."
            )
        elif pd.notna(row["fault"]):
            statement += f" The case in which they {otherwise} cannot be projected. {row['fault']}"
        yield _Disclosure("guesses", TOTAL, None, row["amount"], statement)


def _turning_guesses(evidence: Evidence) -> Iterator[Doubt]:
    for row in (
        [] if evidence.guesses is None else evidence.guesses.dropna(subset="margin").to_dict("records")
    ):
        if row["adequate"] != evidence.own_verdict["adequate"]:
            message = f"The verdict turns on the holdings that {_GUESSES[row['guess']][0]}."
            fix = "Give their deal_type and floating_margin, or last year's schedule as holdings.last_year."
            yield Doubt("results", "turns_on_guesses", message, fix, row["amount"])


def _borrowing(evidence: Evidence) -> Iterator[_Disclosure]:
    for segment, rows in evidence.segments.dropna(subset="peak_borrowing").groupby("segment", sort=False):
        row, later = _largest(rows, "peak_borrowing"), _largest(rows, "peak_run_off_borrowing")
        peak, later_peak = row["peak_borrowing"], later["peak_run_off_borrowing"]
        has_sold_all = " It has run out of assets to sell." * (
            evidence.study.segments[str(segment)].shortfall == "sell"
        )
        if peak <= later_peak / 100:
            statement = (
                f"In {later['scenario']}, segment {segment} borrows up to {dollars(later_peak)} in the "
                f"run-off after its horizon.{has_sold_all}"
            )
            yield _Disclosure("borrowing", str(segment), later["scenario"], later_peak, statement)
            continue
        statement = (
            f"In {row['scenario']}, segment {segment} borrows for {row['years_borrowed']:.3g} years in all, "
            f"with a peak of {dollars(peak)} after {row['peak_borrowing_year']:.3g} years.{has_sold_all}"
        )
        others = rows["scenario"][
            (rows["peak_borrowing"] > peak / 100) & (rows["scenario"] != row["scenario"])
        ]
        statement += f" It also borrows in {listed(list(others))}." * bool(len(others))
        statement += f" After the horizon it borrows up to {dollars(later_peak)}." * (later_peak > peak)
        yield _Disclosure("borrowing", str(segment), row["scenario"], peak, statement)


def _negative_imr(evidence: Evidence) -> Iterator[_Disclosure]:
    """For each part that must pass alone, the largest.

    It is chosen among the scenarios whose surplus is never negative only because of it, if there are any.
    """
    for name, whose, rows in evidence.judged_alone():
        propped = rows[(rows["worst_surplus"] >= 0) & (rows["worst_surplus_without_imr"] < 0)]
        row = _largest(propped if len(propped) else rows, "negative_imr")
        statement = (
            f"In {row['scenario']}, book surplus{whose} includes up to {dollars(row['negative_imr'])} of "
            "negative IMR, which is losses not yet charged. Without it the lowest surplus would be "
            f"{dollars(row['worst_surplus_without_imr'])} rather than {dollars(row['worst_surplus'])}."
        )
        yield _Disclosure("negative_imr", name, row["scenario"], row["negative_imr"], statement)


def _offsets(evidence: Evidence) -> Iterator[_Disclosure]:
    """What a line's shortfall is met with: the least of it and the other lines' gains."""
    starting = evidence.starting_assets
    for row in starting[starting["line"] == MIXED].to_dict("records"):
        statement = (
            f"Segment {row['segment']} holds {dollars(row['reserve'])} of reserves of several lines of "
            "business, so any offset between them is hidden. Give each line segments of its own to see it."
        )
        yield _Disclosure("line_offset", row["segment"], None, row["reserve"], statement)
    if evidence.study.tests_each_line or evidence.study.criteria.each_segment:
        return
    lines, totals = evidence.lines, evidence.totals.set_index("scenario")["margin"]
    shortfalls = (-lines["margin"]).clip(lower=0)
    left = (-lines["scenario"].map(totals)).clip(lower=0) / shortfalls.groupby(lines["scenario"]).transform(
        "sum"
    )
    lines = lines.assign(met=(shortfalls * (1 - left)).fillna(0.0))
    for line, rows in lines.groupby("line", sort=False):
        row = _largest(rows, "met")
        statement = (
            f"In {row['scenario']}, the {line} line alone is short by {dollars(-row['margin'])}, and other "
            f"lines make up {dollars(row['met'])} of that. New York allows this only with prior approval."
        )
        yield _Disclosure("line_offset", str(line), row["scenario"], row["met"], statement)


def _horizon(evidence: Evidence) -> Iterator[_Disclosure]:
    """The most that valuing what is left adds to book surplus, and the most that it takes off."""
    for sign, verb in ((1, "adds {} to"), (-1, "takes {} off")):
        row = _largest(evidence.totals.assign(size=sign * evidence.totals["pv_horizon_value"]), "size")
        statement = (
            f"In {row['scenario']}, valuing what is left at the horizon {verb.format(dollars(row['size']))} "
            f"the present value of book surplus, for a result of {dollars(row['pv_ending_surplus'])}. "
            f"Reserves of {dollars(row['reserve_left'])} remain "
            f"then{of_reserves(row['reserve_left'], evidence.reserve, 'the opening reserves')}."
        )
        yield _Disclosure("horizon", TOTAL, row["scenario"], row["size"], statement)


def _interim_deficits(evidence: Evidence) -> Iterator[Doubt]:
    if evidence.interim is None:
        return
    passing = evidence.totals["scenario"][evidence.totals["passes"]]
    rows = evidence.interim[evidence.interim["scenario"].isin(passing) & (evidence.interim["year"] > 0)]
    by_year = rows.groupby(["scenario", "year"], as_index=False)[["surplus"]].sum()
    for name, years in by_year[by_year["surplus"] < -0.005].groupby("scenario"):
        if evidence.study.projection.profits != "released":
            message = (
                f"In {name} the interim test passes in present value, but the segments' book surpluses add "
                f"to a deficit from year {years['year'].min()}, of up to {dollars(-years['surplus'].min())}."
            )
            fix = "New York asks for reserves that remove it. Consider moving assets to the segment in debt."
            yield Doubt("results", "undiscounted_interim_deficit", message, fix, -years["surplus"].min())


def result_warnings(evidence: Evidence) -> pd.DataFrame:
    totals, found = evidence.totals, []
    in_deficit = totals[totals["passes"] & (totals["ending_surplus"] < -0.005)]
    for row in in_deficit.to_dict("records"):
        message = (
            f"In {row['scenario']} the company passes in present value, but its segments' ending surpluses "
            f"add to {dollars(row['ending_surplus'])} undiscounted."
        )
        fix = "A segment's deficit grows faster than the others' surplus. Consider moving assets to it."
        found.append(Doubt("results", "undiscounted_deficit", message, fix, -row["ending_surplus"]))
    found += _interim_deficits(evidence)
    found += _turning_guesses(evidence)
    if evidence.unexplained_verdict["adequate"].nunique() > 1:
        message = (
            "The verdict turns on whether the reserves that the model cannot explain are released or paid."
        )
        fix = "Model the benefits that they stand for, or set projection.unexplained_reserves."
        amount = evidence.plan_reserves["unexplained_reserve"].sum()
        found.append(Doubt("results", "turns_on_unexplained_reserves", message, fix, amount))
    left = totals["reserve_left"].max()
    if evidence.study.projection.ending != "value" and left > 0.01 * evidence.reserve:
        message = (
            f"Reserves of up to {dollars(left)} remain at the horizon, and are wound up but not run off."
        )
        fix = 'A later loss on them is missed. Use projection.ending = "value", or a longer horizon.'
        found.append(Doubt("results", "not_run_off", message, fix, left))
    longest = _largest(evidence.segments.fillna({"years_borrowed": 0.0}), "years_borrowed")
    material = longest["peak_borrowing"] > _SLIGHT * evidence.reserve
    if evidence.study.in_new_york and longest["years_borrowed"] > 1 and material:
        message = (
            f"In {longest['scenario']}, segment {longest['segment']} borrows for "
            f"{longest['years_borrowed']:.3g} years. New York allows borrowing only for very short needs."
        )
        fix = "It has no assets left to sell. Hold the reserve that it needs alone, or merge it with another."
        found.append(Doubt("results", "new_york_long_borrowing", message, fix, longest["peak_borrowing"]))
    return warning_table(found)
