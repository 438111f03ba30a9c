"""Tests the ages and amounts of a policy file, as they have been understood, against the rest of the file.

A column is doubted only where most of its rows are out. A few odd rows are for validation to list.
"""

import re
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from adequa.tasks.inputs.extract.columns import heading_words, squeezed
from adequa.tasks.inputs.extract.doubts import doubt, mostly, slope_bounds
from adequa.tasks.inputs.extract.instalments import EITHER_MODE, MODES
from adequa.tasks.inputs.extract.policy_terms import PolicyTerms
from adequa.tasks.inputs.extract.typed import AS_TEXT, TypedTable
from adequa.tasks.inputs.findings import Severity
from adequa.tasks.study.sources import PolicySource

_OLDEST_USUAL_AGE = 105
# Amounts of one policy that are of a size, unless one is in cents or in thousands.
_OF_A_SIZE = (("reserve", "account_value"), ("tax_reserve", "reserve"), ("cash_value", "account_value"))
_MOST_APART = 50
# At no interest and from age 40, a life annuity costs about 45 years of payments. Until age 85, over three.
_YEARS_OF_PAYMENTS = (2.0, 60.0)
_HEADER_RECORD = re.compile(r"(?i)(hdr|header|h)\b")
_EXTRACT_DATE = re.compile(r"(val|valn|valuation|as of|asof|as at|extract|period end) (date|dt)|as of")
_DATE_IN_TITLE = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)(?!\d)")
# Only a day above 12 shows that the month comes first.
_US_DATE = re.compile(r"(?<!\d)(0?[1-9]|1[0-2])/(1[3-9]|[23]\d)/((?:19|20)\d\d)(?!\d)")


def evidence_findings(terms: PolicyTerms, source: PolicySource) -> Iterator[pd.DataFrame]:
    table, frame = terms.table, terms.frame
    yield from _ages(terms, source)
    yield from _bare_age(terms, source)
    yield from _order_of_dates(terms)
    yield from _bare_premium(table, frame, source)
    yield from _sizes(table, frame, source)
    yield from _payments(terms, source)
    yield from _certain_only(table, frame)
    yield from _header(table, terms.as_of)


def _ages(terms: PolicyTerms, source: PolicySource) -> Iterator[pd.DataFrame]:
    table, frame = terms.table, terms.frame
    years = (frame["duration_months"] / 12).clip(lower=0)
    for age, born in (("issue_age", "birth_date"), ("joint_issue_age", "joint_birth_date")):
        if not {age, born} <= table.headings.keys():
            continue
        excess = table.frame[age] - terms.age_at_issue(frame[born].to_numpy())
        wrong, other = excess.abs() > 1, table.headings[born]
        if mostly(wrong, excess.notna()):
            attained = mostly((excess - years).abs() <= 1.5, excess.notna())
            message = f"Most of these ages do not agree with {other} and the issue date."
            fix = (
                f'Check the dates, or leave one column unread with columns.{age} = "" or columns.{born} = "".'
            )
            yield doubt(table, age, message + " They look like the ages now." * attained, fix)
        else:
            message = f"The age does not agree with {other} and the issue date. It is used as it stands."
            fix = "Unless the age is rated, correct one of them."
            yield table.report(
                "warning", "age_and_birth_date", message, fix, column=age, rows=wrong, value=frame[age]
            )
    now = frame["issue_age"] + years
    believable = frame["issue_age"].between(0, 120) & now.notna()
    named = {"issue_age", "age"} & source.columns.keys()
    if not named and believable.sum() > 1 and mostly(now > _OLDEST_USUAL_AGE, believable):
        age, duration = (terms.headings.get(name, name) for name in ("issue_age", "duration_months"))
        message = f"By {age} and {duration}, most of the lives are now over {_OLDEST_USUAL_AGE}."
        fix = (
            "Map an age now with columns.attained_age, or months with columns.duration_months, or set "
            "date_numbers. If the ages at issue are right, confirm them with columns.issue_age."
        )
        yield doubt(table, duration, message, fix)


def _bare_age(terms: PolicyTerms, source: PolicySource) -> Iterator[pd.DataFrame]:
    """An age now rises by a year for each year in force. An age at issue does not."""
    if "age" not in terms.origins:
        return
    frame = terms.frame
    years = frame["duration_months"] / 12
    below_duration = mostly(frame["age"] < years - 1, years.notna(), 0.02)
    shown = (
        not (years >= 1).any() or below_duration or slope_bounds(frame["age"], years, frame["plan"])[1] < 0.25
    )
    severity: Severity = (
        "warning" if shown or "age" in source.columns or "age" in source.constants else "error"
    )
    message = (
        "This is read as the age at issue."
        if severity == "warning"
        else "This may be the age at issue or the age now."
    )
    fix = "If it is the age now, map it with columns.attained_age; if not, with columns.issue_age."
    yield terms.table.report(severity, "ambiguous_column", message, fix, column="age")


def _order_of_dates(terms: PolicyTerms) -> Iterator[pd.DataFrame]:
    """The order of day and month matters only in a date that something is worked out from."""
    for name in sorted(terms.table.guessed_order & terms.origins):
        message = "Nothing shows whether the day or the month comes first, and the results depend on it."
        fix = 'Set date_order to "month_first" or "day_first".'
        yield terms.table.report("error", "ambiguous_column", message, fix, column=name)


def _bare_premium(table: TypedTable, frame: pd.DataFrame, source: PolicySource) -> Iterator[pd.DataFrame]:
    """A year's premium is a small part of a face amount, or of a fund that has had years to build up."""
    heading = squeezed(table.headings.get("annual_premium", "annual"))
    if any(word in heading for word in ("ann", "year")) or "annual_premium" in source.columns:
        return
    premium, fund, face = frame["annual_premium"], frame["account_value"], frame["face_amount"]
    small = (premium < 0.15 * face) | (~(face > 0) & (premium < 0.3 * fund))
    modes = frame[MODES["premium"]].fillna(frame[EITHER_MODE])
    in_instalments = (
        (premium > 0) & ~modes.str.fullmatch(r"(?i)0*1|a|ann.*|year.*").fillna(True) & modes.notna()
    )
    # In lifelib's model points this heading is the yearly or the single premium, as the product has it.
    doubted = mostly(~small, (premium > 0) & ((face > 0) | (fund > 0))) and heading != "premiumpp"
    severity: Severity = "error" if doubted or in_instalments.any() else "warning"
    message = "This is read as the premium for a year."
    if severity == "error":
        message = (
            f"This may be the premium for a year, or {'a single premium' if doubted else 'one instalment'}."
        )
    fix = "Map it with columns.annual_premium, columns.single_premium or columns.modal_premium."
    yield table.report(severity, "ambiguous_column", message, fix, column="annual_premium")


def _sizes(table: TypedTable, frame: pd.DataFrame, source: PolicySource) -> Iterator[pd.DataFrame]:
    def settled(*names: str) -> bool:
        return bool({*names} & source.units.keys()) or not {*names} <= table.given

    for first, second in _OF_A_SIZE:
        both = (frame[first] > 0) & (frame[second] > 0)
        ratio = frame[first] / frame[second].where(both)
        # Universal life with a secondary guarantee may hold a large reserve on a small fund.
        both &= ~(frame["face_amount"] > np.fmax(frame[first], frame[second]))
        if not settled(first, second) and mostly(~ratio.between(1 / _MOST_APART, _MOST_APART), both, 0.8):
            other = table.headings.get(second, second)
            message = (
                f"This is typically {ratio[both].median():.3g} times {other}, so their units may differ."
            )
            fix = f'Set units.{first} or units.{second} to "cents", "ones" or "thousands".'
            yield doubt(table, first, message, fix)
    held = frame[["annual_premium", "reserve", "cash_value"]].max(axis=1)
    face = frame["face_amount"]
    dwarfed = (held > 3 * face) | (frame["annual_premium"] > 1.2 * face)
    if not settled("face_amount") and mostly(dwarfed, (face > 0) & (held > 0), 0.8):
        message = "Most face amounts are far below the premium or the reserve, so they may be in thousands."
        yield doubt(table, "face_amount", message, 'Set units.face_amount to "thousands" or "ones".')
    credited, guaranteed = frame["credited_rate"], frame["guaranteed_rate"]
    unsettled = not settled("credited_rate", "guaranteed_rate") and "rates" not in source.units
    both = (credited > 0) & (guaranteed > 0)
    if unsettled and both.sum() >= 5 and mostly(guaranteed > credited + 0.005, both, 0.8):
        message = "Most guaranteed rates are well above the credited rates. A unit or a heading may be wrong."
        fix = 'Map the two under columns, or set units.guaranteed_rate to "percent" or "decimal".'
        yield doubt(table, "guaranteed_rate", message, fix)


def _payments(terms: PolicyTerms, source: PolicySource) -> Iterator[pd.DataFrame]:
    """A reserve buys a believable number of years of payments, unless months and years are confused."""
    frame = terms.frame
    origin = next(
        (name for name in ("monthly_payment", "modal_payment") if name in terms.origins), "annual_payment"
    )
    if origin in source.columns or not {origin, "reserve"} <= terms.table.headings.keys():
        return
    age = frame["issue_age"] + frame["duration_months"].fillna(0) / 12
    paying = (frame["annual_payment"] > 0) & (frame["reserve"] > 0) & ~(frame["account_value"] > 0)
    paying &= ~(frame["deferral_months"] > frame["duration_months"]) & ~(frame["payment_increase"] > 0.03)
    for_life = paying & (age < 85) & frame["life_contingent"].fillna(True).astype(bool)
    years = frame["reserve"] / frame["annual_payment"].where(paying)
    if mostly(years > _YEARS_OF_PAYMENTS[1], paying) or mostly(years < _YEARS_OF_PAYMENTS[0], for_life):
        message = f"As this is read, the reserve is typically {years.median():.3g} years of payments."
        fix = (
            "Say what it is with columns.annual_payment, columns.monthly_payment or columns.modal_payment, "
            "and check the mode and the reserve's unit."
        )
        yield doubt(terms.table, origin, message, fix)


def _certain_only(table: TypedTable, frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Many systems write "10 years certain" for a life annuity with that guarantee.

    Payments that are only certain are worth at most their sum, so a larger reserve is held for a life.
    """
    if "payout_option" not in table.given or "payout_option" in table.translated:
        return
    certain = frame["life_contingent"].eq(False).fillna(False).astype(bool)
    certain &= table.frame["life_contingent"].isna() & (frame["reserve"] > 0)
    paid = ((frame["duration_months"] - frame["deferral_months"].fillna(0)) / 12).clip(lower=0)
    # One more year allows for a payment that is due, and for a first payment a year after issue.
    years = (frame["certain_years"] - paid).clip(lower=0) + 1
    most = frame["annual_payment"] * years * (1 + frame["payment_increase"].fillna(0)) ** years
    beyond = (frame["reserve"] > 1.1 * most)[certain & most.notna()]
    shares = beyond.groupby(frame["payout_option"]).mean()
    for option in shares.index[shares > 0.5]:
        message = (
            f"{option[:40]!r} reads as certain and on no life, but its reserves exceed the payments left."
        )
        fix = 'Translate it under codes.payout_option, as to "life with 10 years certain" or "certain".'
        yield doubt(table, "payout_option", message, fix)


def _header(table: TypedTable, as_of: date | None) -> Iterator[pd.DataFrame]:
    """What the extract says of itself: that it ends with a trailer, and the day at which it was drawn."""
    records = [title for title in table.titles if _HEADER_RECORD.match(title)]
    if records and table.control_totals.empty:
        message = (
            "The file begins with a header record, but ends with no count or total. It may be cut short."
        )
        fix = "Export it with its trailer, or give validation.control_totals."
        yield table.report("warning", "no_trailer", message, fix)
    dated = [
        name for name in table.others if _EXTRACT_DATE.fullmatch(heading_words(name.removeprefix(AS_TEXT)))
    ]
    texts = records + [text for name in dated for text in table.frame[name].dropna().unique()[:5]]
    days = sorted({"-".join(parts) for text in texts for parts in _DATE_IN_TITLE.findall(text)})
    days += sorted(
        f"{year}-{int(month):02}-{day}" for text in texts for month, day, year in _US_DATE.findall(text)
    )
    if as_of and days and not any(day[:7] == as_of.isoformat()[:7] for day in days):
        message = f"The extract is dated {days[0]}, but the valuation date is {as_of}."
        yield table.report("warning", "extract_date", message, "Check that it is this period's file.")
