"""Tells from a heading, a sheet's title or a table's name which lives its rates are for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from adequa.tasks.inputs.extract.columns import heading_words

_MEN, _WOMEN = r"\b(males?|men|man|m)\b", r"\b(females?|women|woman|fem|f)\b"
_NOT_SMOKING = r"\b(non? ?(smok\w*|tob\w*|nicotine)|ns|nsm|nt)\b"
_SMOKING = r"\b(smok(ers?|ing)|tobacco|tob|nicotine|sm)\b"
_EVERYONE = r"\b(unisex|blend\w*|composite|aggregate|unismoke|combined)\b"
_RUN_TOGETHER = re.compile(r"\b([mf])(ns|sm|nt)\b")
SEX_WORDS = {"M": "men", "F": "women"}


@dataclass(frozen=True)
class LivesServed:
    """A sex (M or F) and a smoker status. None stands for either."""

    sex: str | None = None
    smoker: bool | None = None

    def __str__(self) -> str:
        habit = {None: "", True: " who smoke", False: " who do not smoke"}[self.smoker]
        return SEX_WORDS.get(self.sex or "", "lives") + habit


def _words(label: str) -> str:
    words = _RUN_TOGETHER.sub(r"\1 \2", heading_words(label))
    return re.sub(r"\b([mf]) s\b", r"\1 sm", re.sub(r"\b([mf]) n\b", r"\1 ns", words))


def lives_in(label: str) -> LivesServed:
    """The lives that a short label names: "Female Nonsmoker", "qx_male" or "2015 MSM ANB"."""
    words = _words(label)
    men, women = (bool(re.search(pattern, words)) for pattern in (_MEN, _WOMEN))
    abstain = bool(re.search(_NOT_SMOKING, words))
    smoke = bool(re.search(_SMOKING, re.sub(_NOT_SMOKING, "", words)))
    return LivesServed(None if men == women else "M" if men else "F", None if smoke == abstain else smoke)


def lives_in_title(title: str) -> LivesServed:
    """As for a label, but a lone letter names no sex, and nor does a blend such as "80% Male"."""
    if re.search(r"(?i)unisex|blend|\d ?% ?(fe)?male", title):
        return LivesServed(None, lives_in(title).smoker)
    return lives_in(re.sub(r"(?i)\b[mf]\b", "", title))


def is_labelled(label: str) -> bool:
    return lives_in(label) != LivesServed() or bool(re.search(_EVERYONE, _words(label)))


def without_lives(label: str) -> str:
    """What a label says besides its lives: "Male NS qx" gives "qx"."""
    rest = re.sub("|".join([_MEN, _WOMEN, _NOT_SMOKING, _SMOKING, _EVERYONE]), "", _words(label))
    return " ".join(rest.split())


def best_for(wanted: LivesServed, offered: Sequence[LivesServed]) -> list[int]:
    """The places of the rates that fit best: by sex first, and then by smoker status.

    Rates for the life's own kind come before rates for either kind, and those before the other kind's.
    """

    def fit(own: object, given: object) -> int:
        return 2 if given == own else 1 if given is None else 0

    fits = [(fit(wanted.sex, each.sex), fit(wanted.smoker, each.smoker)) for each in offered]
    return [place for place, each in enumerate(fits) if each == max(fits)]
