"""Reads a column of numbers however they are spelled, and decides its decimal mark and its unit."""

import functools
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adequa.engine.arrays import Flags, Floats
from adequa.tasks.inputs.extract.columns import Kind
from adequa.tasks.inputs.extract.sheet import ColumnTexts, Text, distinct, flags, matches
from adequa.tasks.study.sources import Unit

Mark: TypeAlias = Literal[".", ","]

BLANKS = ("", "na", "n/a", "n.a.", "n.a", "nd", "nc", "null", "none", "nan", "nat", "<na>", "\\n", ".", "xxx")
DASHES = ("-", "--", "---", "\u2013", "\u2014", "$-", "$ -")
# Bloomberg's words for a field that a security lacks. Its other #N/A texts are failures.
NOT_APPLICABLE = ("#n/a", "#n/a n/a", "#n/a field not applicable")
SCALES: dict[Unit, float] = {
    "decimal": 1,
    "percent": 1e-2,
    "basis_points": 1e-4,
    "cents": 1e-2,
    "ones": 1,
    "thousands": 1e3,
    "millions": 1e6,
}

_LARGEST = 1e18
_CURRENCY = r"US\$|USD|EUR|GBP|CAD|CHF|[$€£¥]"
_MINUS = "-\u2212\u2013"
_SPELLING = (
    rf"^(?P<before>[{_MINUS}+( ]*(?:{_CURRENCY})?[{_MINUS}+( ]*)"
    r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<exponent>(?:[eE][-+]?\d{1,3})?)"
    rf"(?P<after>[) ]*(?:%|(?i:bps?)|{_CURRENCY})?[{_MINUS}) ]*)$"
)
_GROUPED = r"^(?:[1-9]\d{{0,2}}(?:[{0}' ]\d{{3}})+|[1-9]\d?(?:[{0}]\d\d)+[{0}]\d{{3}}|\d*)(?:[{1}]\d*)?$"
_VALID: dict[Mark, str] = {".": _GROUPED.format(",", "."), ",": _GROUPED.format(".", ",")}
_EITHER = r"^-?[1-9]\d{0,2}[.,]\d{3}$"


@dataclass(frozen=True, eq=False)
class Numbers:
    """NaN is a blank or a bad cell. `signed` cells had a percent sign or "bp", and are already decimals."""

    values: Floats
    bad: Flags
    signed: Flags


def among(text: Text, words: tuple[str, ...]) -> Flags:
    spellings = {spelling for word in words for spelling in (word, word.upper(), word.title())}
    return flags(pc.is_in(text, value_set=pa.array(sorted(spellings | {"NaN", "NaT"}))))


class NumberColumn:
    """A column of text that should hold numbers. One in plain notation takes a fast path."""

    def __init__(self, cells: ColumnTexts, kind: Kind) -> None:
        self.cells, self.kind = cells, kind
        self.text = cells.text
        self.plain = _cast(self.text[:1000]) is not None and (plain := _cast(self.text)) is not None
        if not self.plain:
            # A dash is the accountant's zero. A failed look-up must not pass for no money.
            money = kind == "money"
            blank = among(self.text, BLANKS if money else (*BLANKS, *DASHES, *NOT_APPLICABLE))
            self.text = pc.if_else(pa.array(blank), None, self.text)
            if money:
                self.text = pc.replace_substring_regex(self.text, r"^\$? *(-{1,3}|\x{2013}|\x{2014})$", "0")
            self.plain = (plain := _cast(self.text)) is not None
        self._plain_values = plain

    @functools.cached_property
    def _pieces(self) -> tuple[dict[str, Text], np.typing.NDArray[np.int64]]:
        values, places = distinct(self.text.fill_null(""))
        values = pc.replace_substring_regex(values, r"[\x{a0}\x{202f}\x{2009}]", " ")
        # Full-width digits are digits, but a superscript is a footnote.
        wide = pc.match_substring_regex(values, r"[\x{ff10}-\x{ff19}]")
        values = pc.if_else(wide, pc.utf8_normalize(values, "NFKC"), values)
        values = pc.replace_substring_regex(
            pc.replace_substring(values, "\u2019", "'"), r'^(?:\'|="(.*)"$)', r"\1"
        )
        parts = pc.extract_regex(values, _SPELLING)
        names = ("before", "digits", "exponent", "after")
        return {name: pc.struct_field(parts, name).fill_null("") for name in names}, places

    def _written(self, chosen: Flags) -> Flags:
        return chosen if self.cells.stored is None else chosen & ~self.cells.stored

    @functools.cached_property
    def evidence(self) -> tuple[Mark | None, str | None]:
        """The decimal mark that the cells prove, or else a cell such as 1,234 that reads both ways."""
        if self.plain:
            pointed = self._written(flags(pc.match_substring(self.text, ".")))
            sample = self.text.filter(pa.array(pointed))
            if not len(sample):
                return None, None
            if not matches(sample[:1000], _EITHER).all() or not matches(sample, _EITHER).all():
                return ".", None
            return None, sample[0].as_py()
        pieces, places = self._pieces
        point, comma = (matches(pieces["digits"], _VALID[mark]) for mark in _VALID)
        points, commas = (int(self._written(only[places]).sum()) for only in (point & ~comma, comma & ~point))
        if points or commas:
            return ("." if points >= commas else ","), None
        doubtful = np.flatnonzero(self._written(matches(pieces["digits"], _EITHER)[places]))
        return None, self.text[int(doubtful[0])].as_py() if len(doubtful) else None

    def currencies(self) -> set[str]:
        if self.plain:
            return set()
        signs = pc.unique(
            pc.binary_join_element_wise(self._pieces[0]["before"], self._pieces[0]["after"], "")
        )
        found = pc.struct_field(pc.extract_regex(signs, f"(?P<sign>{_CURRENCY})"), "sign").drop_null()
        return {"$" if sign.startswith("US") else sign for sign in found.to_pylist()}

    def read(self, mark: Mark) -> Numbers:
        if self._plain_values is not None and mark == ".":
            values, signed = self._plain_values, np.zeros(len(self.text), dtype=bool)
        else:
            values, signed = self._spelled(mark)
            if self.cells.stored is not None and mark == ",":
                values = np.where(self.cells.stored, self._spelled(".")[0], values)
        bad = ~(np.abs(values) < _LARGEST) & flags(pc.is_valid(self.text))
        if self.kind in ("money", "whole"):
            bad |= signed
        if self.kind == "whole":
            bad |= np.isfinite(values) & (values != np.round(values))
        return Numbers(np.where(bad, np.nan, values) if bad.any() else values, bad, signed)

    def _spelled(self, mark: Mark) -> tuple[Floats, Flags]:
        pieces, places = self._pieces
        digits = pieces["digits"]
        around = pc.binary_join_element_wise(pieces["before"], pieces["after"], "")
        opened, closed = (pc.count_substring(around, bracket).to_numpy() for bracket in "()")
        negatives = opened + pc.count_substring_regex(around, f"[{_MINUS}]").to_numpy()
        valid = matches(digits, _VALID[mark]) & matches(digits, r"\d") & (opened == closed) & (negatives <= 1)
        bare = pc.replace_substring(pc.replace_substring_regex(digits, rf"[^\d{mark}]", ""), ",", ".")
        bare = pc.if_else(pa.array(valid), pc.binary_join_element_wise(bare, pieces["exponent"], ""), None)
        values = bare.cast(pa.float64()).to_numpy(zero_copy_only=False) * np.where(negatives, -1, 1)
        percent, points = matches(around, "%"), matches(around, "(?i)^[^g]*bp")
        values = np.where(
            percent, scaled(values, "percent"), np.where(points, scaled(values, "basis_points"), values)
        )
        return values[places], (percent | points)[places]


def _cast(text: Text) -> Floats | None:
    try:
        values = np.asarray(text.cast(pa.float64()).to_numpy(zero_copy_only=False), dtype=float)
    except pa.ArrowInvalid:
        return None
    # Arrow takes "nan" for a number.
    return values if np.isnan(values).sum() == text.null_count else None


def scaled(values: Floats, unit: Unit) -> Floats:
    """Values in the engine's units. Rounding makes 3.48 percent the very same number as 0.0348."""
    scale = SCALES[unit]
    with np.errstate(over="ignore", invalid="ignore"):
        return values if scale == 1 else np.round(values * scale, 14 if scale < 1 else 6)


def typical(values: Floats) -> float:
    """The median size of the values that are neither blank nor zero."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else 0.0


def unit_by_size(kind: Kind, values: Floats) -> Unit:
    """The unit that makes a whole column believable: no book of business earns 20% or 0.2% throughout."""
    size = typical(values)
    if kind == "rate":
        return "basis_points" if size > 25 else "percent" if size > 0.2 else "decimal"
    return "percent" if size > (10 if kind == "price" else 1) else "decimal"
