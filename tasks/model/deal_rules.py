"""Decides which holdings are projected by their deal type, and notes all that is assumed of each."""

import numpy as np
import pandas as pd

from adequa.engine.arrays import Flags
from adequa.tasks.model.deals import DealBasis, build_deals, fitted_stretch
from adequa.tasks.model.holding_gaps import Gaps
from adequa.tasks.study.assets import Assets

AS_DEAL = "deal"
"""The `projected_as` of a holding that follows its deal type."""
DEAL_DATES = ("reinvestment_end_date", "lockout_end_date", "expected_maturity_date")
_FIGURES = ("loan_age_months", "loan_rate", "pool_factor", "prepayment_speed")
_LOANS = ("home_loan", "commercial_loan")
RESIDENTIAL = ("agency_rmbs", "rmbs", "home_loan")
_COMMERCIAL = ("cmbs", "commercial_loan")
_TYPES = (*RESIDENTIAL, *_COMMERCIAL, "clo", "consumer_abs", "other_abs")
_READ_BY = {
    "reinvestment_end_date": ("clo", "consumer_abs", "other_abs"),
    "lockout_end_date": (*_COMMERCIAL, "clo", "consumer_abs", "other_abs"),
    "expected_maturity_date": _TYPES,
    "loan_age_months": (*RESIDENTIAL, "cmbs", "consumer_abs", "other_abs"),
    "loan_rate": (*RESIDENTIAL, "commercial_loan", "consumer_abs"),
    "pool_factor": RESIDENTIAL,
    "prepayment_speed": _TYPES,
}
# With no deal type, the first of these columns that a holding fills gives it one: a security's, or a loan's.
_SHOWN_BY = {
    "reinvestment_end_date": ("clo", None),
    "lockout_end_date": ("cmbs", "commercial_loan"),
    "expected_maturity_date": ("other_abs", "commercial_loan"),
    "prepayment_speed": ("other_abs", "commercial_loan"),
}
_NO_AGE = "It has no loan_age_months, so the loans' age is judged from its dates."
_NO_BALLOON = "It has no expected_maturity_date, so its last repayment is by assets.deals.{}."


def choose_deals(gaps: Gaps, assets: Assets) -> None:
    """Adds `deal`, the type that each follows, with `projected_as`, `credit_basis` and `stated_life`."""
    frame = gaps.frame
    for column in ("deal_type", *DEAL_DATES, *_FIGURES):
        if column not in frame:
            frame[column] = pd.NaT if column in DEAL_DATES else np.nan
    frame["deal"], frame["stated_life"] = frame["deal_type"].astype("str"), gaps["average_life"]
    frame["deal"] = frame["deal"].where(gaps.of_class("bond", "floater", "structured", "mortgage"))
    untyped = gaps.blank("deal")
    for column, names in _SHOWN_BY.items():
        for kind, name in zip(("structured", "mortgage"), names, strict=True):
            gaps.put(gaps.blank("deal") & gaps.of_class(kind) & ~gaps.blank(column), "deal", name)

    is_loan = gaps.of_class("mortgage") | (_of_type(gaps, *_LOANS) & ~gaps.of_class("structured"))
    for name in _TYPES:
        for loans in (True, False):
            if reason := reason_not_to_use(assets, loans, name):
                chosen = _of_type(gaps, name) & (is_loan == loans)
                gaps.note_as(
                    "deal_type_not_used", f"Its deal's type and terms are not used, {reason}", chosen
                )
                gaps.frame["deal"] = gaps.frame["deal"].mask(chosen)
    is_deal = ~gaps.blank("deal")
    for name in _TYPES:
        treatment = f"It has no deal_type, and its other columns make it {name}."
        gaps.note_as("deal_type_by_terms", treatment, untyped & _of_type(gaps, name))
    gaps.put(is_deal, "asset_class", np.where(is_loan, "mortgage", "structured"))
    gaps.frame["projected_as"] = np.where(is_deal, AS_DEAL, "")
    with_sda = [name for name in ("rmbs", "home_loan") if getattr(assets.deals, name).sda is not None]
    gaps.frame["credit_basis"] = np.select(
        [_of_type(gaps, "agency_rmbs"), _of_type(gaps, *with_sda)], ["none", "own"], "rating"
    )


def reason_not_to_use(assets: Assets, loans: bool, name: str) -> str | None:
    """Why loans or securities of a deal type stay plain pools, if they do."""
    table = "mortgages" if loans else "structured"
    if assets.deals.use is not None:
        return None if assets.deals.use else "by assets.deals.use."
    stated = sorted(getattr(assets, table).model_fields_set & {"prepayment", "average_life"})
    if not stated or name in assets.deals.model_fields_set:
        return None
    return f"because the study sets assets.{table}.{stated[0]}. To use them, set assets.deals.use = true."


def _of_type(gaps: Gaps, *names: str) -> Flags:
    return np.asarray(gaps.frame["deal"].isin(names))


def give_deals_lives(gaps: Gaps, basis: DealBasis) -> None:
    """Adds `stretch`, fitted to any stated life, and sets `average_life` to the projected one."""
    is_deal = np.asarray(gaps.frame["projected_as"] == AS_DEAL) & (gaps["par_value"] > 0)
    stretch, lives = np.ones(len(is_deal)), gaps["average_life"]
    if (stated := is_deal & gaps.of_class("structured") & (gaps["stated_life"] > 0)).any():
        stretch[stated] = fitted_stretch(gaps.frame[stated], gaps["stated_life"][stated], basis)
    gaps.frame["stretch"] = stretch
    if is_deal.any():
        lives[is_deal] = build_deals(gaps.frame[is_deal], basis).average_lives()
        gaps.put(is_deal & gaps.of_class("structured"), "average_life", lives)


def note_deals(gaps: Gaps, assets: Assets) -> None:
    for name in _TYPES:
        treatment = f"Projected by its deal type, as assets.deals.{name} assumes."
        gaps.note_as(f"deal_{name}", treatment, _of_type(gaps, name))
    gaps.note_as("free_of_default", "An agency pool does not default.", _of_type(gaps, "agency_rmbs"))
    gaps.note_as(
        "defaults_by_sda",
        "Its loans default at an SDA speed, in place of its rating's usual rate.",
        _of_type(gaps, *RESIDENTIAL) & np.asarray(gaps.frame["credit_basis"] == "own"),
    )
    stated, life = gaps["stated_life"], gaps["average_life"]
    fitted = _of_type(gaps, *_TYPES) & gaps.of_class("structured") & (stated > 0)
    missed = np.abs(life - stated) > np.maximum(0.05 * stated, 0.1)
    gaps.note_as("fitted_to_life", "Its deal's assumed pace is fitted to its average life.", fitted & ~missed)
    gaps.note_as("life_not_fitted", "Its deal's terms do not allow its average life.", fitted & missed)

    unknown = ~fitted & gaps.blank("expected_maturity_date")
    for name in ("clo", "cmbs", "consumer_abs", "other_abs"):
        gaps.note_as("no_expected_maturity", _NO_BALLOON.format(name), unknown & _of_type(gaps, name))
    gaps.note_as(
        "no_reinvestment_end",
        "Its reinvestment period ends by assets.deals.clo.years_after_reinvestment, or has ended if it is "
        "paying down.",
        _of_type(gaps, "clo") & gaps.blank("reinvestment_end_date"),
    )
    aged = _of_type(gaps, *_READ_BY["loan_age_months"])
    gaps.note_as("no_loan_age", _NO_AGE, aged & gaps.blank("loan_age_months"))
    _note_unread_columns(gaps, assets)


def _note_unread_columns(gaps: Gaps, assets: Assets) -> None:
    """Any holding's pool factor may have turned its original face into the current one."""
    is_deal, no_debt = (
        _of_type(gaps, *_TYPES),
        gaps.of_class("stock", "real_estate", "other_invested", "cash"),
    )
    for column, names in _READ_BY.items():
        given = ~gaps.blank(column) & (column != "pool_factor")
        gaps.note("column_not_used", given & is_deal & ~_of_type(gaps, *names), column, "its type of deal")
        gaps.note("column_not_used", given & ~is_deal & gaps.blank("deal_type"), column, "what is no deal")
    treatment = "Its pool_factor serves only to find its par and its paydown. It causes no burnout."
    unread = (gaps["pool_factor"] < 1) & ~_of_type(gaps, *RESIDENTIAL)
    gaps.note_as("factor_without_burnout", treatment, unread)
    at_one_speed = _of_type(
        gaps, *(name for name in RESIDENTIAL if getattr(assets.deals, name).psa is not None)
    )
    observed = at_one_speed & ~gaps.blank("prepayment_speed")
    gaps.note("column_not_used", observed, "prepayment_speed", "a pool at a stated PSA speed")
    gaps.note(
        "column_not_used", no_debt & ~gaps.blank("deal_type"), "deal_type", "stock, real estate or cash"
    )
