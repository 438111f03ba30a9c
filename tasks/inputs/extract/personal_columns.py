"""Tells which columns of a policy file look personal, by their headings or by their values.

It leans towards personal. A column that is taken for personal by mistake is listed, and one key keeps it.
"""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adequa.tasks.inputs.extract.columns import Matcher, heading_words
from adequa.tasks.inputs.extract.dates import DateColumn
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS, own_columns
from adequa.tasks.inputs.extract.sheet import Text, matches

NAMES, TAX_IDS, BIRTH_DATES, ADDRESSES = "names", "tax ids", "birth dates", "addresses"
_PHONES, _EMAILS, _ACCOUNTS = "phone numbers", "email addresses", "account or document numbers"

_PERSON = (
    r"(owner|ownr|own|insured|insd|annuitant|annt|beneficiary|beneficiaries|benef|bene|payee|payor|payer|"
    r"policyholder|holder|spouse|client|customer|cust|member|participant|claimant|assignee|trustee|agent|agt|"
    r"producer|advis[eo]r|contact|person|employee)"
)
_THING = re.compile(
    r"\b(plan|product|prod|rider|fund|index|strategy|treaty|reins\w*|company|co|entity|segment|block|"
    r"line|lob|channel|region|country|class|status|type|option|table|basis|form|series|system|file|"
    r"portfolio|cohort|category|scenario|model|currency|coverage|benefit|cell|band|source|state)\b"
)
# The first that is found in a heading's lower-case words wins.
_HEADINGS = {
    TAX_IDS: r"\bssn|ssn\b|\b(ss (no|num|nbr|number)|[is]?tin|f?ein|sin|nino)\b|\bsoc\w* ?(sec|ins)"
    r"|\btax ?payer|\b(tax|fed\w*|national|govt?|government) ?(id|ident\w*|no|num|nbr|number)\b"
    rf"|\btax ?id|{_PERSON}tin\b|\blast ?(4|four)$",
    BIRTH_DATES: r"\bdob|dob\b|\bd o b\b|birth|\bbrth|\bborn\b|\bb(th)? ?(date|day|dt)\b",
    _EMAILS: r"\be ?mail|email",
    _PHONES: r"phone|\b(tel|phn|mobile|fax)\b",
    ADDRESSES: r"addr|\b(adr|street|city|town|county|apt|po box|latitude|longitude)\b|\bzip|zip\b"
    r"|postal|post ?code|\bmail(ing)? (line|to)\b",
    _ACCOUNTS: r"\b(iban|aba|routing|passport|medicare|medicaid)\b|\bdriver|\blicen[cs]e\b|"
    r"\bbank (acc|no|num)|\b(card|account|acct|dl) (no|num|nbr|number)\b|\b(credit|debit) card",
    "health details": r"diagnos|\bicd\b|\bmedical (cond|hist|note)|\bcause of death|\bdeath cause|impairment",
    "free text": r"\b(notes?|comments?|remarks?|memo)\b",
    NAMES: r"\b(sur|fore|nick|first|last|middle|full|given|family|maiden|[flm]) ?(name|nm|nme)s?\b"
    rf"|{_PERSON} ?(name|nm|nme|first|last|middle|initials?)s?( \d)?$"
    rf"|\b{_PERSON} (name|nm|nme)\b|^(name|nm) line\b|\bmaiden\b|^(first|last|middle|attn|care of)$",
}
_ANY_NAME = re.compile(r"name|\bnme?\b")
_ANY_PERSON = re.compile(rf"\b{_PERSON}\b.*\b(name|nm|nme)\b")
_BARE_PERSON = re.compile(rf"((joint|jt|primary|contingent|second\w*|co|policy|contract) )?{_PERSON}( \d)?")

_DASH = "[-\N{NON-BREAKING HYPHEN}\N{EN DASH}/]"
TAX_ID = (
    rf"(?:^|[^\w-])[\dXx*]{{3}}(?:{_DASH}[\dXx*]{{2}}{_DASH}| [\dXx*]{{2}} |\.\d\d\.)\d{{4}}(?:$|[^\w-])"
    r"|(?i:\b(?:ssn|tin)\W{0,2}\d{3}-?\d\d-?\d{4}\b)"
)
_STREETS = (
    "st|street|ave|avenue|rd|road|blvd|boulevard|dr|drive|ln|lane|way|ct|court|pl|place|ter|terrace|cir|circle"
    "|hwy|highway|pkwy|parkway|trl|trail|sq|square|loop|row|plaza|close|crescent"
)
# One such cell is enough, wherever it stands in the column and whatever text surrounds it.
TELLING_VALUES = {
    TAX_IDS: TAX_ID,
    _EMAILS: r"[^\s@]+@[^\s@]+\.[A-Za-z]{2,}",
    _PHONES: r"(?:\(\d{3}\) ?|\b\d{3}[-./ ])\d{3}[-.]\d{4}\b",
    ADDRESSES: rf"(?i:\b\d+[a-z]? (?:[a-z0-9.'-]+ ){{1,4}}(?:{_STREETS})\b|\b(?:p\.? ?o\.?|rr ?\d+) box \d)"
    r"|[A-Za-z],? [A-Z]{2},? \d{5}\b",
}
# These are told only when most of a column's values have the form.
_USUAL_VALUES = {
    TAX_IDS: r"^(\d{9}(\.0+)?|\d\d-\d{7}|\D*\d{3}-\d\d-\d{4}(\D\w*)?)$",
    _PHONES: r"^(\+\d[\d ()-]{8,16}|1?[2-9]\d\d ?[2-9]\d\d ?\d{4})$",
    _ACCOUNTS: r"^(\d{4}[ -]?){3}\d{3,4}$",
    # A ZIP+4 code; a house number and a street; a town and its state, with or without a ZIP code.
    ADDRESSES: r"^(\d{5}-\d{4}$|\d{3,5} \pL[\pL. ]{3}|\pL[\pL .'-]+(, ?[A-Z]{2}|,? \pL{2,},? \d{5})$)",
}
_FULL_NAME = r"^\pL[\pL'\x{2019}-]*\.?([ ,/&]+\pL[\pL'\x{2019}-]*\.?){1,5}( \(?\d+\)?)?$"
_ONE_NAME = r"^\pL[\pL'\x{2019}-]{2,}$"
_COMMON_NAMES = """james john robert michael william david richard joseph thomas charles daniel paul george
    peter mary patricia jennifer linda elizabeth barbara susan jessica sarah karen nancy lisa margaret maria
    jane alice bob anna ann carol helen jose smith johnson williams jones garcia miller davis rodriguez
    martinez hernandez lopez wilson anderson taylor moore jackson lee nguyen chen patel kim doe"""
_TRADE_WORDS = """annuity life term fixed indexed variable universal whole deferred immediate income rider
    qualified non ira roth plan preferred standard smoker tobacco premium paid force active only certain joint
    agency bank broker direct independent career group individual north south east west new guaranteed rate
    level single monthly annual none not no yes other benefit cash"""
_SAMPLE = 2000
_MANY = 20
# No block of policies has half of its other dates this early.
_BIRTHS_BEFORE = 1980


def personal_columns(frame: pd.DataFrame) -> dict[str, str]:
    """The file's own columns in a frame of policies or cells that look personal, and what each seems to hold.

    The standard columns are not judged. `personal_ids` judges the policy ids.
    """
    return personal_among({name: _text(frame[name]) for name in own_columns(frame.columns)})


def personal_among(columns: Mapping[str, Text]) -> dict[str, str]:
    kinds = {heading: _kind(heading, text) for heading, text in columns.items()}
    return {heading: kind for heading, kind in kinds.items() if kind}


def personal_ids(ids: "pd.Series[str]", heading: str = "") -> "pd.Series[bool]":
    """Whether each policy id is personal: all under a personal heading, and else those like a tax id."""
    if personal_heading(heading) not in (None, _ACCOUNTS):
        return ids.notna()
    return pd.Series(matches(_text(ids), f"{TAX_ID}|{TELLING_VALUES[_EMAILS]}"), ids.index)


def personal_heading(heading: str) -> str | None:
    words = heading_words(heading)
    kind = next((kind for kind, pattern in _HEADINGS.items() if re.search(pattern, words)), None)
    return kind or (NAMES if _ANY_NAME.search(words) and not _THING.search(words) else None)


def _text(column: "pd.Series[Any]") -> Text:
    return pc.fill_null(pa.array(column.astype("str"), from_pandas=True), "")


def _kind(heading: str, text: Text) -> str | None:
    if kind := personal_heading(heading):
        return kind
    filled = text.filter(pc.not_equal(text, ""))
    if not len(filled):
        return None
    if matches(filled, "|".join(TELLING_VALUES.values())).any():
        return next(kind for kind, pattern in TELLING_VALUES.items() if matches(filled, pattern).any())
    spread = filled.take(pa.array(range(0, len(filled), len(filled) // _SAMPLE + 1)))
    values, words = pc.unique(spread), heading_words(heading)
    if _BARE_PERSON.fullmatch(words) and matches(values, r"\pL{3}").mean() >= 0.5:
        return NAMES
    # People differ from row to row, while a code has few values.
    varied = len(values) >= min(_MANY, len(spread) / 2)
    amounts = re.search(r"\b(amt|amount|val|value|bal|balance|reserve|rsv|prem|premium|face|base)\b", words)
    for kind, pattern in _USUAL_VALUES.items() if varied and not amounts else ():
        if matches(values, pattern).mean() >= 0.7:
            return kind
    if _are_names(values, varied, of_things=bool(_THING.search(words)) and not _ANY_PERSON.search(words)):
        return NAMES
    return BIRTH_DATES if varied and not amounts and _are_births(heading, values) else None


def _are_names(values: Text, varied: bool, of_things: bool) -> bool:
    """Plans and companies have names too, so under such a heading only people's common names count."""

    def share_with(words: str) -> float:
        return float(matches(values, rf"(?i)\b({'|'.join(words.split())})\b").mean())

    full, single = matches(values, _FULL_NAME), matches(values, _ONE_NAME)
    if (full | single).mean() < 0.5:
        return False
    if of_things:
        return varied and share_with(_COMMON_NAMES) >= 0.5 and share_with(_TRADE_WORDS) < 0.3
    if share_with(_COMMON_NAMES) >= 0.2:
        return True
    shaped = (full.mean() >= 0.5 and varied) or len(values) > 3 * _MANY
    return bool(shaped and share_with(_TRADE_WORDS) < 0.3)


def _are_births(heading: str, values: Text) -> bool:
    written = matches(values, r"^(\d{8}|\d\d?\pL{3}\d+|\w+[-/. ]\w+[-/.,] ?\d+.*)$")
    if written.mean() < 0.9 or Matcher(POLICY_COLUMNS, {}).recognise(heading):
        return False
    days, bad = DateColumn(values).read("month_first", _BIRTHS_BEFORE + 60)
    years = pd.Series(days).dt.year.dropna()
    return bool(bad.mean() < 0.7 and len(years) and 1900 < years.median() < _BIRTHS_BEFORE)
