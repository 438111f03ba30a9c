"""Declared columns, and how a file's headings are matched to them."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from adequa.engine.errors import InputError
from adequa.tasks.study.sources import Unit

Kind = Literal["text", "code", "flag", "date", "money", "number", "whole", "rate", "share", "price"]
NUMERIC_KINDS = ("money", "number", "whole", "rate", "share", "price")
RESERVED = ("file", "line", "cell_id", "reason", "run_id")
"""Later stages add these to the frames, so no column of a user's file may take their names."""


@dataclass(frozen=True, eq=False)
class Column:
    """A standard column. Aliases are in order of preference, after the name itself.

    A rate is a yearly rate of interest, a share is a part of a whole, and a price is per 1 or per 100 of par.
    `codes` gives each standard value its spellings, or is a function that raises KeyError for an unknown one.
    A two-digit year is placed no more than `years_ahead` after the valuation date.
    An `auxiliary` column serves only to work out others. In a `lenient` one, an unknown code only warns.
    One that `keeps_text` also stays under the file's heading, by which studies of the first release name it.
    """

    name: str
    kind: Kind
    description: str = ""
    aliases: Sequence[str] = ()
    required: bool = False
    codes: Mapping[str, Sequence[str]] | Callable[[str], str | None] | None = None
    years_ahead: int = 30
    auxiliary: bool = False
    lenient: bool = False
    keeps_text: bool = False


def names(text: str) -> tuple[str, ...]:
    """Aliases written as one comma-separated text."""
    return tuple(" ".join(name.split()) for name in text.split(","))


_ABBREVIATIONS = """acct:account accr:accrued adj:adjusted amort:amortised amortized:amortised amt:amount
    amortization:amortisation ann:annual avg:average bal:balance bk:book cd:code cnt:count cpn:coupon
    cred:credited
    cur:current curr:current desc:description descr:description dt:date dur:duration eff:effective
    freq:frequency gtd:guaranteed guar:guaranteed ident:id identifier:id identification:id ind:indicator
    int:interest iss:issue mat:maturity min:minimum mkt:market mos:months mth:months mths:months month:months
    nbr:number no:number num:number orig:original pmt:payment pol:policy prem:premium prin:principal
    qty:quantity rem:remaining res:reserve rsv:reserve rt:rate rtg:rating sec:security stat:statutory
    surr:surrender val:value yld:yield year:years yr:years yrs:years of: the:
    des:description flt:floating ln:loan nxt:next px:price sprd:spread sts:status typ:type
    annt:annuitant ben:benefit cls:class gndr:gender guarantee:guaranteed init:initial insd:insured jnt:joint
    jt:joint opt:option pymt:payment plnd:planned resv:reserve spec:specified tot:total"""
_IN_FULL = dict(pair.split(":") for pair in _ABBREVIATIONS.split())
_THOUSANDS = r"thousands?|(?<![\d,.])'?000'?s?(?:\s+omitted)?(?!\d)|\$\s?k\b"
_MILLIONS = r"millions?|\$\s?mm?\b|\bmm\b(?![/.-])|\bmn\b"
_UNITS: dict[Unit, re.Pattern[str]] = {
    "basis_points": re.compile(r"\bbps?\b|basis points?"),
    "percent": re.compile(r"%|\bpct\b|\bper ?cent(?:age)?\b"),
    "decimal": re.compile(r"\bdecimals?\b"),
    "millions": re.compile(_MILLIONS),
    "thousands": re.compile(_THOUSANDS),
}
_DECORATION = re.compile(
    "|".join(pattern.pattern for pattern in _UNITS.values())
    + r"|\b(?:in|usd|us(?=\$)|dollars|base|p\.?a\b\.?)\b|\(\w\)|^\(?\d{1,2}[.)]?\s|\(\d\d\)"
)
# Words that change no meaning, and the NAIC's group headings joined on to the headings under them.
_QUALIFIER = re.compile(r"(?i)(?:current|curr?|ending|dates|interest ?[-:/\u2013])[\W_]*(?<![a-z])")
_DATE_FORMAT = re.compile(r"\b(?:[md]{2}[/.-]?[md]{2}[/.-]?y{2,4}|c?y{2,4}[/.-]?(?:mm[/.-]?dd|ddd)|julian)\b")


def squeezed(text: str) -> str:
    """Text without case, accents, spaces or punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text).casefold() if letter.isalnum())


def heading_words(heading: str) -> str:
    """A heading as lower-case words with single spaces: `OwnerName2` gives "owner name 2"."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[^\W\d_])(?=\d)", " ", heading[:200]).casefold().strip()


def stated_unit(heading: str) -> Unit | None:
    text = _DATE_FORMAT.sub("", heading.casefold().replace("_", " "))
    return next((unit for unit, pattern in _UNITS.items() if pattern.search(text)), None)


def only_a_unit(text: str) -> bool:
    bare = _DECORATION.sub("", _DATE_FORMAT.sub("", text.casefold()))
    return squeezed(bare) in ("", "years", "months", "date", "text", "number", "unit", "units")


def _in_full(text: str) -> str:
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).replace("#", " number ").casefold())
    return squeezed("".join(_IN_FULL.get(word, word) for word in words))


@functools.lru_cache(maxsize=4096)
def _keys(heading: str) -> tuple[str, ...]:
    """Forms of a heading to look up, from the most literal."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("_", " ").casefold()
    bare = _DECORATION.sub(" ", _DATE_FORMAT.sub(" ", spaced))
    unitless = re.sub(r"[(\[]\s*(?:years|yrs)\s*[)\]]", " ", bare)
    return (
        squeezed(heading),
        _in_full(spaced),
        _in_full(bare),
        _in_full(re.sub(r"\b(?:amount|amt)\s*$", "", unitless)),
    )


class Matcher:
    """Matches headings to declared columns. `chosen` is the user's own map from columns to headings."""

    def __init__(self, columns: Sequence[Column], chosen: Mapping[str, str]) -> None:
        self.columns = {column.name: column for column in columns}
        self.chosen = chosen
        self._taken = {squeezed(heading) or heading: name for name, heading in chosen.items() if heading}
        self._known: dict[str, tuple[Column, int]] = {}
        spellings = [(column, 0, column.name) for column in columns]
        spellings += [(column, *alias) for column in columns for alias in enumerate(column.aliases, start=1)]
        for column, rank, alias in spellings:
            for key in filter(None, (squeezed(alias), _in_full(alias))):
                self._known.setdefault(key, (column, rank))

    def recognise(self, heading: str) -> str | None:
        """The standard column that a heading stands for."""
        found = self._look_up(heading)
        return self._taken.get(squeezed(heading) or heading) or (found[0].name if found else None)

    def place(self, file: str, headings: Sequence[str]) -> dict[str, list[int]]:
        """For each column found, the places of its headings: the one to read, then any runners-up."""
        ranked: dict[str, list[tuple[int, int]]] = {}
        for place, heading in enumerate(headings):
            found = self._look_up(heading)
            if found and found[0].name not in self.chosen and squeezed(heading) not in self._taken:
                ranked.setdefault(found[0].name, []).append((found[1], place))
        places = {name: [place for _, place in sorted(rivals)] for name, rivals in ranked.items()}
        for name, wanted in self.chosen.items():
            exact = [place for place, heading in enumerate(headings) if heading == wanted]
            alike = [place for place, heading in enumerate(headings) if squeezed(heading) == squeezed(wanted)]
            if wanted and not (exact or alike):
                raise InputError(
                    f"{file} has no heading {wanted!r}, which columns.{name} names. "
                    f"{nearest([wanted], headings)}"
                )
            if wanted:
                places[name] = exact or alike
        return places

    def near_miss(self, heading: str) -> str | None:
        """The column whose name a heading almost is, as after a slip of the keyboard."""
        close = difflib.get_close_matches(_in_full(heading[:100]), self._known, n=1, cutoff=0.89)
        return self._known[close[0]][0].name if close else None

    def _look_up(self, heading: str) -> tuple[Column, int] | None:
        if len(heading) > 200:
            return None
        found = next((self._known[key] for key in _keys(heading) if key in self._known), None)
        if found is None and (qualified := _QUALIFIER.match(heading)):
            inner = self._look_up(heading[qualified.end() :])
            found = inner and (inner[0], inner[1] + len(inner[0].aliases) + 1)
        if found is None:
            return None
        # "Market value %" is a weight, and a term in years is not a term in months.
        weight = found[0].kind == "money" and stated_unit(heading) == "percent"
        years = found[0].name.endswith("_months") and re.search(r"\(y", heading.casefold())
        return None if weight or years else found


def nearest(wanted: Sequence[str], candidates: Sequence[str]) -> str:
    """A sentence that names the candidates most like any of the wanted names."""

    def likeness(candidate: str) -> float:
        key = _in_full(candidate[:100])
        return max(difflib.SequenceMatcher(None, key, _in_full(name)).ratio() for name in wanted)

    best = sorted(dict.fromkeys(filter(None, candidates)), key=likeness, reverse=True)[:3]
    return f"The nearest are: {', '.join(repr(name[:60]) for name in best)}." if best else ""
