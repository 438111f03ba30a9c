"""Completes holdings for the model. No line is dropped: each gap or oddity is met by a rule, and noted."""

from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags, Floats
from adequa.engine.assets.bond_math import years_until
from adequa.engine.assets.loans import Prepayment
from adequa.engine.assets.structured import longest_lives
from adequa.engine.default_draws import identity
from adequa.engine.economy import SHORT_TERM
from adequa.engine.market import Valuation
from adequa.engine.ratings import notch
from adequa.tasks.inputs.extract.floating_guesses import COUPON_AND_PRICE, NO_SIGN
from adequa.tasks.inputs.extract.holding_terms import FLOATS
from adequa.tasks.inputs.extract.inference import is_guess
from adequa.tasks.model.calls import complete_calls
from adequa.tasks.model.credible_terms import (
    HIGHEST_YIELD,
    is_credible_yield,
    is_usable_coupon,
    maturity_repairs,
)
from adequa.tasks.model.credit import CreditBasis
from adequa.tasks.model.deal_rules import choose_deals, give_deals_lives, note_deals
from adequa.tasks.model.deals import DealBasis
from adequa.tasks.model.holding_gaps import Gaps
from adequa.tasks.model.price_rules import bullet_price, lengthen_lives, review_prices
from adequa.tasks.model.rules import RulesApplied
from adequa.tasks.model.spreads import SpreadCurves
from adequa.tasks.model.vendor_rules import complete_vendor_holdings, set_vendor_holdings_apart
from adequa.tasks.study.assets import Structured
from adequa.tasks.study.study import Study

DEBT = ("bond", "floater", "structured", "mortgage")
WORTHLESS = "worthless"
EQUITIES = ("stock", "real_estate", "other_invested")
_POOLS = DEBT[1:]
_YIELD_TOLERANCE = 0.01
# Over the bill rate. A CLO that follows another currency's rate may pay less than that.
_LEAST_MARGIN, _LEAST_FOREIGN_MARGIN = 0.005, -0.015
_CLO = r"(?:\b|_)CLO(?:\b|_)"

# The columns that would change a holding's flows, and that its class does not read.
_UNUSED = {
    "a bond or a loan": (("bond", "floater", "mortgage"), ("average_life",)),
    "a structured security": (("structured",), ("amortisation_years",)),
    "stock, real estate or cash": (
        (*EQUITIES, "cash"),
        ("accrued_interest", "coupon_rate", "floating_margin"),
    ),
}


def completed(
    holdings: pd.DataFrame, study: Study, spreads: SpreadCurves, valuation: Valuation, rules: RulesApplied
) -> pd.DataFrame:
    """Adds `notch`, `curve`, `term` in years and `issuer_id`. `asset_class` becomes how each is projected."""
    gaps = Gaps(holdings, rules)
    _complete_values(gaps)
    _complete_credit(gaps, study, spreads, valuation)
    _complete_dates(gaps, study.valuation_date, study.assets.unknown_term)
    set_vendor_holdings_apart(gaps, study)
    _complete_payments(gaps, valuation)
    deals = DealBasis(study.assets.deals, study.valuation_date, valuation, study.multipliers.defaults)
    choose_deals(gaps, study.assets)
    give_deals_lives(gaps, deals)
    _complete_structured(gaps, study.assets.structured)
    _review_yields(gaps, valuation, study.valuation_date)
    _complete_floaters(gaps, float(valuation.curve.at(SHORT_TERM)))
    # The rules above may have cut a deal's par or made it float.
    give_deals_lives(gaps, deals)
    if lengthen_lives(gaps, _lives(gaps), valuation):
        give_deals_lives(gaps, deals)
    _review_prices(gaps, valuation)
    note_deals(gaps, study.assets)
    _complete_bonds(gaps)
    complete_calls(gaps, study.valuation_date)
    _note_unused_terms(gaps)
    complete_vendor_holdings(gaps, study)
    return gaps.frame


def _complete_values(gaps: Gaps) -> None:
    book = gaps.book
    gaps.fill("no_book_value", gaps.blank("book_value"), "book_value", 0.0)
    gaps.fill("no_fair_value", gaps.blank("fair_value"), "fair_value", book)
    fair = gaps["fair_value"]
    gaps.fill("no_value", (book == 0) & (fair == 0), "asset_class", WORTHLESS)
    gaps.fill("negative_value", (book < 0) | (fair < 0), "asset_class", "cash")
    has_terms = (gaps["coupon_rate"] > 0) & ~gaps.blank("maturity_date")
    gaps.fill("other_invested_as_bond", gaps.of_class("other_invested") & has_terms, "asset_class", "bond")
    gaps.note("other_invested_as_equity", gaps.of_class("other_invested"))
    gaps.note("pledged", gaps.of_class(*DEBT, *EQUITIES) & (gaps["pledged"] > 0))
    gaps.note("pledged_cash", gaps.of_class("cash") & (gaps["pledged"] > 0))
    gaps.note("cash_at_book", gaps.of_class("cash") & (fair != book))
    gaps.note("equity_at_market", gaps.of_class(*EQUITIES) & (fair != book))


def _complete_credit(gaps: Gaps, study: Study, spreads: SpreadCurves, valuation: Valuation) -> None:
    for classes, rating, key in (
        (("bond", "floater", "structured"), study.defaults.unrated, "defaults.unrated"),
        (("mortgage",), study.assets.mortgages.rating, "assets.mortgages.rating"),
    ):
        unrated = gaps.of_class(*classes) & gaps.blank("designation")
        gaps.fill("no_rating", unrated, "designation", rating, rating, key)
    notches = np.array([notch(name) for name in gaps.frame["designation"].fillna("exempt")], dtype=np.int64)
    issuers = gaps.frame["issuer"].fillna("cell " + gaps.frame["cell_id"].astype(str))
    gaps.frame = gaps.frame.assign(
        notch=notches, curve=spreads.of_notches(notches), issuer_id=[identity(name) for name in issuers]
    )
    certain = CreditBasis(study, valuation.timeline, None, False).certain_defaults
    gaps.frame["defaults_at_once"] = certain[notches]
    gaps.note("certain_default", gaps.of_class(*DEBT) & certain[notches])


def _complete_dates(gaps: Gaps, today: date, unknown_term: int) -> None:
    debt, repairs = gaps.of_class(*DEBT), maturity_repairs(gaps.frame["maturity_date"], today, unknown_term)
    for rule, (chosen, maturity, years) in repairs.items():
        gaps.fill(rule, debt & chosen, "maturity_date", maturity, years)
    gaps.frame["term"] = years_until(today, gaps.frame["maturity_date"].to_numpy())


def _credible_yields(gaps: Gaps, terms: Floats, valuation: Valuation) -> tuple[Floats, Flags]:
    """Each holding's effective rate or its rating's yield, and whether it is the first."""
    effective = gaps["effective_rate"]
    reported = is_credible_yield(effective)
    return np.where(
        reported, effective, valuation.par_yields(gaps.frame["curve"].to_numpy(), terms)
    ), reported


def _complete_payments(gaps: Gaps, valuation: Valuation) -> None:
    debt, book, fair = gaps.of_class(*DEBT), gaps.book, gaps["fair_value"]
    par, term = np.nan_to_num(gaps["par_value"]), np.fmax(gaps["term"], 0.0)
    credible, _ = _credible_yields(gaps, term, valuation)
    for rule, chosen in (("no_par", par <= 0), ("book_far_above_par", (par > 0) & (book > 2 * par))):
        gaps.fill(rule, debt & chosen, "par_value", np.where(fair > 2 * book, fair, book))
        gaps.put(debt & chosen, "coupon_rate", credible)
    usable = is_usable_coupon(
        gaps["coupon_rate"], gaps["effective_rate"], book, gaps["par_value"], term, fair
    )
    gaps.fill("no_usable_coupon", debt & ~usable, "coupon_rate", credible)
    gaps.frame["interest_only"] = only = debt & (gaps["amortisation_years"] == 0)
    gaps.fill("no_amortisation", only & ~gaps.of_class("structured"), "amortisation_years", np.nan)


def _complete_structured(gaps: Gaps, section: Structured) -> None:
    structured, usual = gaps.of_class("structured") & gaps.blank("deal"), section.average_life
    gaps.note("structured_as_pool", structured)
    prepayment = Prepayment(**section.prepayment.model_dump())
    term, coupon = (np.where(structured, gaps[column], 0.0) for column in ("term", "coupon_rate"))
    too_long = gaps["average_life"] > 1.05 * longest_lives(term, coupon, prepayment)
    gaps.note("average_life_not_reached", structured & too_long)
    gaps.fill("no_average_life", structured & ~(gaps["average_life"] > 0), "average_life", usual, usual)


def _lives(gaps: Gaps) -> Floats:
    life = np.where(gaps.of_class("structured"), np.minimum(gaps["average_life"], gaps["term"]), gaps["term"])
    return np.asarray(np.fmax(life, 0.0))


def _review_prices(gaps: Gaps, valuation: Valuation) -> None:
    """A holding that its rating has default at once already recovers only a share of its price."""
    debt = gaps.of_class(*DEBT)
    review_prices(gaps, debt & ~gaps.frame["defaults_at_once"].to_numpy(), _lives(gaps), valuation)
    gaps.put(debt & (gaps["par_value"] == 0), "asset_class", WORTHLESS)


def _review_yields(gaps: Gaps, valuation: Valuation, today: date) -> None:
    """Compare each book value with the price of a bullet of the same coupon and life.

    The statement's effective rate of a structured security or a weak credit is that of the payments that are
    expected. Where par would give a higher yield, not all of par is expected.
    """
    structured, book, par = gaps.of_class("structured"), gaps.book, gaps["par_value"]
    life = _lives(gaps)
    credible, reported = _credible_yields(gaps, life, valuation)
    coupon = gaps["coupon_rate"]

    to_call = years_until(today, gaps.frame["call_date"].to_numpy())
    to_call[~(gaps.of_class("bond") & (to_call > 0))] = np.nan
    premium = np.nan_to_num(gaps["call_price"] - 1)

    def price(yields: Floats) -> Floats:
        """To the worst date."""
        called = bullet_price(coupon, to_call, yields) + premium * (1 + yields / 2) ** (-2 * to_call)
        return np.asarray(np.fmin(bullet_price(coupon, life, yields), called))

    above = book < par * price(np.where(reported, credible + _YIELD_TOLERANCE, HIGHEST_YIELD))
    below = book > par * price(credible - _YIELD_TOLERANCE)
    expected = np.maximum.reduce([book / price(credible), book, gaps["fair_value"]])
    doubtful = gaps.of_class(*DEBT) & (structured | (gaps["notch"] >= notch("5.A")) | (book == 0))
    impaired = doubtful & above & (expected < par)
    gaps.fill("impaired", impaired, "par_value", expected)
    bullet = gaps.of_class("bond") & gaps.blank("amortisation_years") & ~(gaps["sinking_rate"] > 0)
    gaps.note("yield_differs", (structured | bullet) & reported & (above | below) & ~impaired & (life > 1))


def _complete_floaters(gaps: Gaps, bill_rate: float) -> None:
    """Schedule D does not say which coupons float, so the reader guesses. Here the curve checks the guess.

    The first release's frozen inputs hold no guesses, and there only those named as CLOs float.
    """
    margin, frame = gaps["coupon_rate"] - bill_rate, gaps.frame
    unstated = ~np.asarray(frame["file"].isin(frame["file"][~gaps.blank("floating_margin")]))
    said = ~gaps.blank(FLOATS) if FLOATS in frame else np.zeros(len(frame), dtype=bool)
    basis = frame.reindex(columns=["floating_basis"])["floating_basis"]
    guessed = np.asarray(is_guess(basis)) & (said | gaps.of_class("floater"))
    too_low = guessed & (margin <= np.where(basis == COUPON_AND_PRICE, _LEAST_MARGIN, _LEAST_FOREIGN_MARGIN))
    gaps.note("too_low_to_float", too_low & gaps.of_class(*DEBT))
    gaps.put(too_low & gaps.of_class("floater"), "asset_class", "bond")
    gaps.fill("guessed_floating", guessed & ~too_low & gaps.of_class(*DEBT), "floating_margin", margin)
    gaps.note("taken_as_fixed", gaps.of_class("structured") & np.asarray(basis == NO_SIGN))
    said = said & ~too_low
    unsure = gaps.of_class("structured") & unstated & ~said & np.asarray(basis.isna())
    named = unsure & np.asarray(frame["description"].fillna("").astype(str).str.contains(_CLO)) & (margin > 0)
    gaps.fill("floats_by_name", named, "floating_margin", margin)
    gaps.note("taken_as_fixed", unsure & ~named)
    floats = gaps.of_class("floater") | (said & gaps.of_class(*DEBT))
    gaps.fill("no_margin", floats & gaps.blank("floating_margin"), "floating_margin", margin)
    floating = gaps.of_class(*DEBT) & ~gaps.blank("floating_margin")
    gaps.put(floating, "coupon_rate", np.maximum(bill_rate + gaps["floating_margin"], 0.0))
    gaps.put(gaps.of_class("bond") & (floating | ~gaps.blank("amortisation_years")), "asset_class", "floater")


def _complete_bonds(gaps: Gaps) -> None:
    bond = gaps.of_class("bond")
    gaps.fill("no_coupon_dates", bond & gaps.blank("coupon_frequency"), "coupon_frequency", 2.0)
    sinking = bond & (gaps["sinking_rate"] > 0)
    gaps.note("no_sinking_date", sinking & gaps.blank("sinking_start_date"))
    gaps.note("sinking_not_modelled", sinking & (gaps["coupon_frequency"] == 0))


def _note_unused_terms(gaps: Gaps) -> None:
    pool, sinking = gaps.of_class(*_POOLS), gaps["sinking_rate"] > 0
    gaps.note("call_not_modelled", pool & (sinking | ~gaps.blank("call_date")))
    gaps.note("paid_monthly", pool & (gaps["coupon_frequency"] < 12))
    dated = gaps.of_class(*DEBT) & ~gaps.blank("sinking_start_date")
    gaps.note("column_not_used", dated & ~sinking, "sinking_start_date", "a holding with no sinking_rate")
    unread = gaps.of_class("structured") & gaps.frame["interest_only"].to_numpy()
    gaps.note("column_not_used", unread, "amortisation_years", "a structured security")
    for what, (classes, columns) in _UNUSED.items():
        for column in columns:
            gaps.note("column_not_used", gaps.of_class(*classes) & (np.abs(gaps[column]) > 0), column, what)
