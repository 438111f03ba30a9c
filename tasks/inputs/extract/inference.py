"""Settles each holding's deal type and whether it floats, and records the basis of both.

The file's own columns come first, then a subtotal's line and last year's schedule, and then a guess.
"""

from datetime import date
from typing import Any

import pandas as pd

from adequa.tasks.inputs.extract import last_year
from adequa.tasks.inputs.extract.deal_names import DATES, NAME, Names
from adequa.tasks.inputs.extract.floating_guesses import INTEREST_RECEIVED, NO_SIGN, guess_floaters
from adequa.tasks.inputs.extract.holding_codes import deal_type_in
from adequa.tasks.inputs.extract.holding_terms import FLOATS
from adequa.tasks.inputs.extract.typed import TypedTable
from adequa.tasks.inputs.findings import Severity
from adequa.tasks.output.words import dollars

GIVEN, LINE, LAST_YEAR, LOAN_LINE = "given", "line", "last_year", "bank_loan_line"
KNOWN = (GIVEN, LINE, LAST_YEAR, INTEREST_RECEIVED)
"""The bases that are evidence. Any other is a guess."""
BASES = ("class_basis", "deal_type_basis", "floating_basis")
_OF_LOANS = ("home_loan", "commercial_loan")
_AS_LOANS = {"rmbs": "home_loan", "cmbs": "commercial_loan"} | {name: name for name in _OF_LOANS}


def is_guess(basis: "pd.Series[str]") -> "pd.Series[bool]":
    return basis.notna() & ~basis.isin(KNOWN)


class Inference:
    """Fills `frame`, and the bases in `inferred`, in place. `earlier` is last year's holdings."""

    def __init__(
        self,
        table: TypedTable,
        frame: pd.DataFrame,
        inferred: pd.DataFrame,
        today: date,
        earlier: pd.DataFrame | None,
    ):
        self.table, self.frame, self.today, self.names = table, frame, today, Names(frame, today)
        self.inferred = inferred
        self.last = None if earlier is None else last_year.matched(frame, earlier)
        self.found: list[pd.DataFrame] = []

    def _say(
        self, severity: Severity, rule: str, rows: "pd.Series[bool]", what: str, fix: str | None = None
    ) -> None:
        if rows.any():
            amount = self.frame["book_value"].fillna(self.frame["fair_value"])[rows].sum()
            message = f"{rows.sum():,} of the holdings, of {dollars(amount)}, {what}."
            self.found.append(self.table.report(severity, rule, message, fix, amount=amount))

    def _fill(self, column: str, values: "pd.Series[str]", basis: "pd.Series[str] | str") -> None:
        rows = self.frame[column].isna() & values.notna()
        self.frame[column] = self.frame[column].mask(rows, values)
        self.inferred[f"{column}_basis"] = self.inferred[f"{column}_basis"].mask(rows, basis)

    def classes_of_last_year(self) -> None:
        """A class that last year's file stated stands in for one that is guessed. A change is reported."""
        if self.last is None:
            return
        frame, before = self.frame, self.last["asset_class"].where(~is_guess(self.last["class_basis"]))
        pooled, was_pooled = frame["asset_class"] == "structured", before == "structured"
        changed = before.isin(["bond", "floater", "structured"]) & (pooled != was_pooled)
        changed &= frame["asset_class"].isin(["bond", "floater", "structured"])
        taken = changed & is_guess(self.inferred["class_basis"])
        frame["asset_class"] = frame["asset_class"].mask(taken, before.replace("floater", "bond"))
        self.inferred["class_basis"] = self.inferred["class_basis"].mask(taken, LAST_YEAR)
        self._say("note", "class_from_last_year", taken, "take the class that last year's file gave them")
        what = "have moved between bonds and structured securities since last year. This year's class stands"
        fix = "A bond that was structured may still repay early. If so, give its amortisation_years."
        self._say("warning", "class_changed", changed & ~taken, what, fix)

    def deal_types(self, words: "pd.Series[str]", by_layout: "pd.Series[str]", guessing: bool) -> None:
        """`words` are the file's for each holding's class. Unless `guessing`, only its column is read."""
        frame = self.frame
        self.inferred["deal_type_basis"] = pd.Series(GIVEN, frame.index, dtype="str").where(
            frame["deal_type"].notna()
        )
        if not guessing:
            return
        pooled, loans = frame["asset_class"] == "structured", frame["asset_class"] == "mortgage"

        def of_class(types: "pd.Series[str]") -> "pd.Series[str]":
            return types.where(pooled).fillna(types.map(_AS_LOANS).astype("str").where(loans))

        # Such a word as ABS or MBS heads every kind of deal, and says less than a name does.
        sectors = [words, frame["security_type"], frame["industry"].where(pooled)]
        worded = [of_class(each.map(_specific_type, na_action="ignore").astype("str")) for each in sectors]
        for types in worded:
            self._fill("deal_type", types, GIVEN)
        category = frame["designation"].str.fullmatch(r"CM\d") & loans
        self._fill("deal_type", pd.Series("commercial_loan", frame.index).where(category), GIVEN)

        # One line holds both consumer deals and others, and another both agency and private home loans.
        guessed = self.names.deal_types()
        named, line = guessed["deal_type"].where(pooled), of_class(by_layout)
        refined = ((line == "other_abs") & (named == "consumer_abs")) | (
            (line == "rmbs") & (named == "agency_rmbs")
        )
        self._fill("deal_type", named.where(refined), guessed["basis"])
        self._fill("deal_type", line, LINE)
        if self.last is not None:
            self._fill(
                "deal_type",
                of_class(self.last["deal_type"].where(~is_guess(self.last["deal_type_basis"]))),
                LAST_YEAR,
            )
        self._fill("deal_type", named, guessed["basis"])

        fix = "Give a deal_type column, or keep the schedule's subtotal lines."
        what = "have a deal type that is guessed from their name or their maturity date"
        self._say(
            "warning", "deal_type_guessed", self.inferred["deal_type_basis"].isin([NAME, DATES]), what, fix
        )
        self._ages(pooled & frame["deal_type"].notna() & (frame["deal_type"] != "clo"))

    def _ages(self, rows: "pd.Series[bool]") -> None:
        """A deal is taken to date from the middle of the year in its name."""
        months = (12 * (self.today.year - self.names.vintage()) + self.today.month - 6).clip(lower=0)
        rows = rows & self.frame["loan_age_months"].isna() & months.notna()
        self.frame["loan_age_months"] = self.frame["loan_age_months"].mask(rows, months)
        self._say("note", "age_from_name", rows, "take the age of their loans from the year in their name")

    def floaters(self, stated: "pd.Series[bool]", on_loan_line: "pd.Series[bool]") -> None:
        """`stated` is true or false where the file says whether a holding floats, and otherwise null."""
        frame = self.frame
        guess = guess_floaters(frame, self.inferred["deal_type_basis"], self.names, self.today)
        guess.loc[on_loan_line & (guess["basis"] != INTEREST_RECEIVED)] = True, LOAN_LINE
        pooled = frame["asset_class"] == "structured"
        if self.last is not None:
            seen = last_year.coupon_evidence(frame, self.last, guess["floats"] & pooled)
            guess = guess.assign(
                floats=seen.fillna(guess["floats"]).astype(bool),
                basis=guess["basis"].mask(seen.notna(), LAST_YEAR),
            )
        bonds = frame["asset_class"].eq("bond") | on_loan_line
        loans = frame["asset_class"].eq("mortgage") & (guess["basis"] == LAST_YEAR)
        is_open = stated.isna() & (pooled | bonds | loans)
        floats = guess["floats"] & is_open
        # Nearly all bonds are fixed, so that is not counted as a guess.
        basis = guess["basis"].where(is_open & (pooled | floats | on_loan_line))
        self.inferred["floating_basis"] = basis.mask(stated.notna() & (pooled | stated.fillna(False)), GIVEN)
        self.inferred[FLOATS] = self.inferred[FLOATS].mask(floats & ~bonds, "yes")
        frame["asset_class"] = frame["asset_class"].mask(floats & bonds, "floater")
        frame["asset_class"] = frame["asset_class"].mask(
            on_loan_line & ~floats & ~stated.fillna(False), "bond"
        )

        fix = "Give floating_margin or coupon_type, or last year's schedule as holdings.last_year."
        self._say("warning", "floating_guessed", floats & is_guess(basis), "are guessed to float", fix)
        what = "are structured securities with no sign that they float, and are taken as fixed"
        self._say("warning", "fixed_guessed", basis == NO_SIGN, what, fix)
        self._say(
            "note", "floats_by_last_year", floats & ~is_guess(basis), "float, since their coupon has moved"
        )

    def paydowns(self) -> None:
        if self.last is None:
            return
        frame, speed = self.frame, last_year.paydown(self.frame, self.last, self.today)
        rows = (
            frame["asset_class"].isin(["structured", "mortgage"])
            & frame["prepayment_speed"].isna()
            & speed.notna()
        )
        frame["prepayment_speed"] = frame["prepayment_speed"].mask(rows, speed)
        what = "take their prepayment_speed from their paydown since last year"
        self._say(
            "note",
            "speed_from_last_year",
            rows,
            what,
            "A partial sale counts as a paydown. Give any such holding its own speed.",
        )


def _specific_type(words: str) -> str | None:
    found = deal_type_in(words)
    vague = words.casefold().replace("-", " ").split()[:1] in (["abs"], ["mbs"], ["asset"], ["mortgage"])
    return None if vague and found in ("other_abs", "rmbs") else found


def inferred_totals(holdings: pd.DataFrame) -> list[dict[str, Any]]:
    """The lines and the book value with each deal type and each kind of coupon, by basis."""
    rows = holdings.reindex(
        columns=["book_value", "deal_type", "floating_margin", FLOATS, *BASES, "asset_class"]
    )
    floats = rows[FLOATS].notna() | rows["floating_margin"].notna() | (rows["asset_class"] == "floater")
    values = {"deal_type": rows["deal_type"], "floating": floats.map({True: "floats", False: "fixed"})}
    return [
        {
            "term": term,
            "value": value,
            "basis": basis,
            "guessed": basis not in KNOWN,
            "rows": len(book),
            "book_value": round(float(book.sum()), 2),
        }
        for term, of_term in values.items()
        for (value, basis), book in rows["book_value"].groupby([of_term, rows[f"{term}_basis"]])
    ]
