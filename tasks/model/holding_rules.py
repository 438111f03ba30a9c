"""Completes holdings for the model. No line is dropped: each gap or oddity is met by a rule, and noted."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats
from adequa.engine.assets.bond_math import years_until
from adequa.engine.default_draws import identity
from adequa.engine.economy import SHORT_TERM
from adequa.engine.market import Valuation
from adequa.engine.ratings import notch
from adequa.tasks.model.rules import RulesApplied, numbers
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.study.study import Study

DEBT = ("bond", "floater", "structured", "mortgage")
WORTHLESS = "worthless"
_LONGEST_YEARS = 100
_HIGHEST_COUPON = 0.25
_HIGHEST_YIELD = 0.15


class _Gaps:
    def __init__(self, holdings: pd.DataFrame, rules: RulesApplied):
        self.frame, self._rules = holdings.reset_index(drop=True), rules
        self.book = numbers(holdings, "book_value", 0.0)

    def note(self, chosen: Flags, rule: str, treatment: str) -> None:
        self._rules.note("holdings", rule, treatment, self.frame, chosen, self.book)

    def fill(self, column: str, chosen: Flags, values: object, rule: str, treatment: str) -> None:
        self.note(chosen, rule, treatment)
        self.frame[column] = self.frame[column].mask(chosen, pd.Series(values, index=self.frame.index))  # type: ignore[call-overload]

    def blank(self, column: str) -> Flags:
        return np.asarray(self.frame[column].isna())

    def of_class(self, *classes: str) -> Flags:
        return np.asarray(self.frame["asset_class"].isin(classes))

    def __getitem__(self, column: str) -> Floats:
        return numbers(self.frame, column)


def completed(
    holdings: pd.DataFrame, study: Study, spreads: SpreadCurves, valuation: Valuation, rules: RulesApplied
) -> pd.DataFrame:
    """Adds `notch`, `curve`, `term` in years and `issuer_id`. `asset_class` becomes how each is projected."""
    gaps = _Gaps(holdings, rules)
    gaps.fill("book_value", gaps.blank("book_value"), 0.0, "no_book_value", "Carried at nothing.")
    gaps.fill(
        "fair_value",
        gaps.blank("fair_value"),
        gaps.book,
        "no_fair_value",
        "Fair value is taken as book value.",
    )
    no_value = (gaps.book == 0) & (gaps["fair_value"] == 0)
    gaps.fill("asset_class", no_value, WORTHLESS, "no_value", "With no book or fair value, it pays nothing.")
    negative = (gaps.book < 0) | (gaps["fair_value"] < 0)
    gaps.fill("asset_class", negative, "cash", "negative_value", "Settled in cash, at book value.")
    gaps.note(
        gaps.of_class("cash") & (gaps["fair_value"] != gaps.book),
        "cash_at_book",
        "Cash is worth its book value.",
    )

    unrated, mortgage_rating = study.defaults.unrated, study.assets.mortgages.rating
    for classes, rating, key in (
        (DEBT[:3], unrated, "defaults.unrated"),
        (DEBT[3:], mortgage_rating, "assets.mortgages.rating"),
    ):
        chosen = gaps.of_class(*classes) & gaps.blank("designation")
        gaps.fill("designation", chosen, rating, "no_rating", f"Rated {rating}, by {key}.")
    notches = np.array(
        [notch(rating) for rating in gaps.frame["designation"].fillna("exempt")], dtype=np.int64
    )
    issuers = gaps.frame["issuer"].fillna("cell " + gaps.frame["cell_id"].astype(str))
    gaps.frame = gaps.frame.assign(
        notch=notches, curve=spreads.of_notches(notches), issuer_id=[identity(name) for name in issuers]
    )

    _complete_dates(gaps, study.valuation_date, study.assets.unknown_term)
    _complete_payments(gaps, valuation)
    _complete_features(gaps, study, valuation)
    return gaps.frame


def _complete_dates(gaps: _Gaps, today: date, unknown_term: int) -> None:
    debt, now = gaps.of_class(*DEBT), pd.Timestamp(today)
    maturity = gaps.frame["maturity_date"]
    just_due = np.asarray((maturity <= now) & (maturity > now - pd.Timedelta(days=31))) & debt
    gaps.fill(
        "maturity_date", just_due, now + pd.Timedelta(days=1), "just_matured", "Repaid on the next day."
    )
    later, treatment = (
        now + pd.DateOffset(years=unknown_term),
        f"Runs for {unknown_term} years, by assets.unknown_term.",
    )
    gaps.fill(
        "maturity_date", np.asarray(maturity <= now) & debt & ~just_due, later, "past_maturity", treatment
    )
    gaps.fill("maturity_date", gaps.blank("maturity_date") & debt, later, "no_maturity", treatment)
    latest = now + pd.DateOffset(years=_LONGEST_YEARS)
    gaps.fill(
        "maturity_date",
        np.asarray(maturity > latest) & debt,
        latest,
        "far_maturity",
        f"Repaid after {_LONGEST_YEARS} years.",
    )
    gaps.frame["term"] = years_until(today, gaps.frame["maturity_date"].to_numpy())


def _complete_payments(gaps: _Gaps, valuation: Valuation) -> None:
    debt, book, fair = gaps.of_class(*DEBT), gaps.book, gaps["fair_value"]
    par, coupon, effective = np.nan_to_num(gaps["par_value"]), gaps["coupon_rate"], gaps["effective_rate"]
    term = np.nan_to_num(gaps["term"])
    on_curve = valuation.par_yields(gaps.frame["curve"].to_numpy(), np.maximum(term, 0.0))
    reported = (effective > 0) & (effective <= _HIGHEST_YIELD)
    credible_yield, worth = np.where(reported, effective, on_curve), np.where(book > 0, book, fair)
    at_yield = "its effective rate or, if that is missing or above 15%, its rating's yield."

    for chosen, rule in (
        (debt & (par <= 0), "no_par"),
        (debt & (par > 0) & (book > 2 * par), "book_far_above_par"),
    ):
        gaps.fill(
            "par_value", chosen, worth, rule, f"Par is taken as book value, and the coupon as {at_yield}"
        )
        gaps.frame.loc[chosen, "coupon_rate"] = credible_yield[chosen]
    par, coupon = gaps["par_value"], gaps["coupon_rate"]
    # A zero-coupon bond would stand well below par. One that does not has a coupon that the file lacks.
    unexplained = (coupon == 0) & reported & (book > par * (1 + credible_yield / 2) ** -term) & (term > 1)
    unusable = debt & (~((coupon >= 0) & (coupon <= _HIGHEST_COUPON)) | unexplained)
    gaps.fill(
        "coupon_rate", unusable, credible_yield, "no_usable_coupon", f"The coupon is taken as {at_yield}"
    )
    doubtful = gaps.of_class("structured") | (gaps["notch"] >= notch("5.A")) | (book == 0)
    impaired = debt & doubtful & (np.maximum(book, fair) < par / 2)
    gaps.fill(
        "par_value",
        impaired,
        worth,
        "impaired",
        "Worth under half of par, it is expected to repay only its book value.",
    )


def _complete_features(gaps: _Gaps, study: Study, valuation: Valuation) -> None:
    floating = gaps.of_class("floater") & gaps.blank("floating_margin")
    margin = gaps["coupon_rate"] - valuation.curve.at(SHORT_TERM)
    gaps.fill(
        "floating_margin", floating, margin, "no_margin", "The margin is today's coupon less the bill rate."
    )
    on_schedule = gaps.of_class("bond") & ~(gaps.blank("floating_margin") & gaps.blank("amortisation_years"))
    gaps.frame.loc[on_schedule, "asset_class"] = "floater"

    bond, pool = gaps.of_class("bond"), gaps.of_class(*DEBT[1:])
    gaps.fill(
        "coupon_frequency",
        bond & gaps.blank("coupon_frequency"),
        2.0,
        "no_coupon_dates",
        "Pays twice a year, counting back from maturity.",
    )
    gaps.fill(
        "call_price",
        bond & ~gaps.blank("call_date") & gaps.blank("call_price"),
        1.0,
        "no_call_price",
        "Callable at par.",
    )
    gaps.note(
        bond & gaps.blank("call_date"), "no_call_date", "With no call date in the file, it cannot be called."
    )
    sinking = np.nan_to_num(gaps["sinking_rate"]) > 0
    gaps.note(
        bond & sinking & gaps.blank("sinking_start_date"),
        "no_sinking_date",
        "Sinks from its next coupon date.",
    )
    gaps.note(
        bond & sinking & (gaps["coupon_frequency"] == 0),
        "sinking_not_modelled",
        "Paid whole at maturity, with its interest.",
    )
    unmodelled = pool & (sinking | ~gaps.blank("call_date"))
    gaps.note(
        unmodelled,
        "call_not_modelled",
        "A pool or floater repays by its own rules, not by call or sinking terms.",
    )
    structured, life = gaps.of_class("structured"), study.assets.structured.average_life
    gaps.note(
        structured,
        "structured_as_pool",
        "Projected as a pool that amortises and prepays, not from its deal's waterfall.",
    )
    treatment = f"An average life of {life:g} years, by assets.structured.average_life."
    gaps.fill("average_life", structured & gaps.blank("average_life"), life, "no_average_life", treatment)
