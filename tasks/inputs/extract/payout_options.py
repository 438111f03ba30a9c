"""Reads the form of a payout annuity, and the guarantees and survivor's terms that its words may give."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from adequa.tasks.inputs.extract.columns import heading_words
from adequa.tasks.inputs.extract.typed import TypedTable

_COLUMN = "payout_option"
_JOINT = r"\b(j ?s|j and s|jt?|jl|jls|jsc|jc|joint|survivor\w*)\b"
_REFUND = r"\b(refund|ref|l?[ci]r)\b"
_IN_INSTALMENTS = r"\b(inst\w*|l?ir)\b"
_NO_REFUND = r"\b(no|non|without) refund"
_EITHER_DEATH = r"\b(either|first death)\b"
_ANNUITANTS_DEATH = r"\b(primary|contingent annuit\w+|joint and contingent)\b"
_LIFE_AND_CERTAIN = r"\b(l ?p?c|lwp?c|lcp|c ?l|c and [lc]|c ?c|ycc|ycl|continuous)\b"
_LIFE = r"\b(l|lo|sl|sla|life|lifetime)\b"
_CERTAIN = r"\b(c|pc|cp|co|ac|tc|fp|cert|certain|guar\w*|gtd|(fixed|specified|designated) (period|term))\b"
_NO_LIFE = r"\b(non?|not|without) life"
_SHARES = {"1/2": 0.5, "2/3": 2 / 3, "3/4": 0.75, "50": 0.5, "66": 2 / 3, "67": 2 / 3, "75": 0.75, "100": 1.0}
_MOST_CERTAIN_YEARS = 50
_WORDS = ("refund", "reduces_on")


class Option(NamedTuple):
    on_a_life: bool
    joint: bool
    has_period: bool
    refund: str | None
    certain_years: float
    survivor_share: float
    reduces_on: str | None


def payout_option(text: str) -> Option | None:
    """Such as `PC`, `Life only`, `10 C&L`, `Life with 120 months certain` or `J&S 50%`."""
    text = re.sub(r"66(\.6+7?| ?2/3)", "2/3", text[:200]).replace("&", " and ")
    words = re.sub(r"(?<=\d)(?=[a-z])", " ", heading_words(text))
    kind = "none" if re.search(_NO_REFUND, words) else None
    words = re.sub(r"\b(no|non|without) (refund|certain|guarantee)", "", words)
    joint, refund, both, life, certain = (
        bool(re.search(pattern, words)) for pattern in (_JOINT, _REFUND, _LIFE_AND_CERTAIN, _LIFE, _CERTAIN)
    )
    if not (joint or refund or both or life or certain) or re.search(r"\btemp", words):
        return None
    share = years = np.nan
    for number, unit in re.findall(r"([0-9]/[0-9]|[0-9]+)\W*([a-z]?)", text.casefold()):
        if joint and number in _SHARES and unit not in ("y", "m") and np.isnan(share):
            share = _SHARES[number]
        elif number.isdigit() and (
            unit == "m" or (int(number) > _MOST_CERTAIN_YEARS and int(number) % 12 == 0)
        ):
            years = int(number) / 12
        elif (
            number.isdigit()
            and int(number) <= _MOST_CERTAIN_YEARS
            and (certain or both or unit == "y" or int(number) % 5 == 0)
        ):
            years = int(number)
        else:
            return None
    on_a_life = (joint or refund or both or life) and not re.search(_NO_LIFE, words)
    if refund:
        kind = "instalment" if re.search(_IN_INSTALMENTS, words) else "cash"
    deaths = {"either": _EITHER_DEATH, "annuitant": _ANNUITANTS_DEATH}
    reduces_on = next((name for name, pattern in deaths.items() if joint and re.search(pattern, words)), None)
    return Option(on_a_life, joint, certain or both, kind, years, share, reduces_on)


def apply_payout_options(table: TypedTable, frame: pd.DataFrame) -> list[pd.DataFrame]:
    """Fill the blanks of `frame` where there are payments. A deferred annuity's option is not yet in use."""
    paying = frame[_COLUMN].notna() & (frame["annual_payment"] > 0)
    if not paying.any():
        return []
    words = frame[_COLUMN].where(paying)
    known = {text: form for text in words.dropna().unique() if (form := payout_option(text))}
    options = pd.DataFrame(list(known.values()), list(known), list(Option._fields))
    options = options.astype({name: "str" if name in _WORDS else float for name in options})
    option = options.reindex(words.to_numpy()).set_index(frame.index)
    read, on_a_life = option["on_a_life"].notna(), option["on_a_life"] == 1
    stated = frame["life_contingent"]
    frame["life_contingent"] = stated.mask(stated.isna() & read, on_a_life)
    other_words = (frame[list(_WORDS)].notna() & option[list(_WORDS)].notna()) & (
        frame[list(_WORDS)] != option[list(_WORDS)]
    )
    for name in ("survivor_share", *_WORDS):
        frame[name] = frame[name].fillna(option[name])
    differs = (frame["certain_years"] > 0) & ((frame["certain_years"] - option["certain_years"]).abs() > 0.1)
    no_period = ~(frame["certain_years"] > 0)
    period, refunds = option["certain_years"], option["refund"].isin(["cash", "instalment"])
    frame["certain_years"] = frame["certain_years"].mask(no_period & (period > 0), period)
    lacking = ~(frame["certain_years"] > 0)

    forms = '"life", "life with 10 years certain", "certain", "joint" or "cash refund"'
    translate = f"Translate it under codes.{_COLUMN}, to {forms}."
    faults = [
        ("unknown_code", paying & ~read & stated.isna(), "The payout option is not known.", translate),
        (
            _COLUMN,
            read & (stated != on_a_life).fillna(False).astype(bool),
            "The payout option and life_contingent disagree.",
            f'Correct one, or leave it unread with columns.{_COLUMN} = "" or columns.life_contingent = "".',
        ),
        (
            _COLUMN,
            other_words.any(axis=1),
            "The payout option disagrees with the column refund or reduces_on.",
            "Correct one of them.",
        ),
        (
            _COLUMN,
            differs,
            "The payout option gives another certain period than the column of certain periods does.",
            "Correct one. The period runs from the first payment, so it is not the time that remains.",
        ),
        (
            _COLUMN,
            on_a_life & lacking & ((option["has_period"] == 1) | (refunds & ~(frame["single_premium"] > 0))),
            "The payout option guarantees some payments, but the row does not say how many.",
            "Give certain_years or certain_months, or for a refund, single_premium.",
        ),
        (
            _COLUMN,
            (option["joint"] == 1) & frame["joint_issue_age"].isna() & frame["joint_birth_date"].isna(),
            "The payout option is on two lives, but the row has no second life.",
            'Give joint_birth_date or joint_issue_age. If only one is living, make the option "life".',
        ),
    ]
    place = {"column": _COLUMN, "value": words, "amount": frame["reserve"]}
    return [
        table.report("error", rule, message, fix, rows=rows, **place) for rule, rows, message, fix in faults
    ]
