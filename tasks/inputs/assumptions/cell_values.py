"""Reads the text of a cell as the value of a plan key."""

import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

from adequa.tasks.inputs.assumptions.layout import Entry
from adequa.tasks.inputs.extract.columns import squeezed
from adequa.tasks.study.plan_keys import PLAN_KEYS, Kind
from adequa.tasks.study.tables import AssumptionTable

DEFAULT = "default"
YES, NO = ("y", "yes", "true", "t", "1", "x"), ("n", "no", "false", "f", "0", "none")

_TERMS = "market_rate.terms"
_NOTHING = ("", "n/a", "na", "n.a.", "null")
_DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])?\$?\s*(?P<digits>[\d.,]*\d\.?)(?P<power>e[-+]?\d{1,2})?\s*"
    r"(?P<unit>%|bps?)?(?(open)\))",
    re.ASCII,
)
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[\xa0\u202f'](?=\d{3}\b)")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ",."}
_POWER_OF_TEN = {
    "percent": -2,
    "%": -2,
    "basis_points": -4,
    "bp": -4,
    "bps": -4,
    "thousands": -3,
}
_POWER_OF_TEN_OF_MONEY = {"cents": -2, "ones": 0, "thousands": 3, "millions": 6}
_STATED_UNIT = re.compile(
    r"[(\[]\s*(%|percent|pct)\s*[)\]]|\b(in|as|are)( a)? (%|percent)|\bbps?\b|basis points"
    r"|^%|(?<!\d)%$|^(\S+ )?\S+%$",
    re.I,
)
_PER_THOUSAND = re.compile(
    r"(\bper|/)\s*\$?(1,?000(?![,\d])|thousand|mille\b|1?k\b)|\N{PER MILLE SIGN}", re.I
)
_IN_THOUSANDS = re.compile(r"(?<![\d,])000'?s?\b|\bin (thousands|millions|cents)\b", re.I)
SHORTER_PERIOD = re.compile(
    r"^(?!.*(annual|year)).*(\b(month|quarter)ly\b|(\bper |\ba |/ ?|\bby |policy )(month|mo|quarter)s?\b"
    r"|(^|\(|\bin )(month|quarter)s?\)?$)",
    re.I,
)
"""Text that speaks of months or quarters, where every key is by year."""
_MONEY = re.compile(r"(^|\.)(per_(policy|death|surrender)|at_issue|\w*per_1000|fee|withdrawal_(amount|fee))$")
# For these a dash is as likely to say that there is no factor or no limit, which is far from 0.
_NO_DASH = ("multiplier", "maximum", "limit", "premium_persistency", "most_below_market", "most_above_market")
# Keys whose numbers are money, counts or coefficients. Every other number is a rate or a multiple.
_NOT_RATES = re.compile(
    r"(^|\.)(per_(policy|death|surrender)|at_issue|\w*per_1000|fee|withdrawal_(amount|fee)"
    r"|terms|linear|curved|power|surrender_charge|slope)$"
)
# Past these, a plain number is more likely a percentage than what it says, though the key would take it.
_DOUBTFUL_ABOVE = {
    "multiplier": 10.0,
    "of_fund": 0.04,
    "trail_commission": 0.04,
    "less": 0.1,
    "guaranteed_rate": 0.12,
    "improvement": 0.1,
    "of_premium": 0.45,
    "surrender_charges": 3.0,
}


class CellError(ValueError):
    """What is wrong with one cell, and the fix."""


def is_blank(text: str) -> bool:
    return text.casefold() in _NOTHING


def translated(table: AssumptionTable, name: str, text: str) -> Any:
    """The text through the table's `codes`, whatever its letter case."""
    codes = table.codes.get(name, {})
    if text in codes:
        return codes[text]
    return next((value for code, value in codes.items() if code.casefold() == text.casefold()), text)


def _holds_rates(key: str) -> bool:
    return float in PLAN_KEYS[key].types and not _NOT_RATES.search(key)


def stated_unit(table: AssumptionTable, key: str) -> str | None:
    """One unit alone is that of the table's money if it is a unit of money, and otherwise of its rates."""
    alone = table.units.get("rates")
    fits = _MONEY.search(key) if alone in _POWER_OF_TEN_OF_MONEY else _holds_rates(key)
    return table.units.get(key) or (alone if fits else None)


def unfit_unit(table: AssumptionTable, keys: Iterable[str]) -> str | None:
    """What is wrong with `units`, if it would have no effect or makes no sense for its key."""
    stated = {key: unit for key in keys if (unit := stated_unit(table, key))}
    if table.units.get("rates") in _POWER_OF_TEN_OF_MONEY and stated.keys() <= table.units.keys():
        return 'units: the table holds no money. For rates per 1,000, name the key: units.KEY = "thousands".'
    for key, unit in stated.items():
        powers = _POWER_OF_TEN if _holds_rates(key) else _POWER_OF_TEN_OF_MONEY if _MONEY.search(key) else {}
        if unit not in (*powers, "decimal", "ones"):
            return f"units.{key}: {key} cannot be in {unit}. Correct it, or remove it."
    return None


class CellReader:
    def __init__(
        self, table: AssumptionTable, entries: list[Entry], titles: Iterable[str], separator: str | None
    ):
        self._table = table
        self._titles = list(titles)
        self._said: dict[tuple[re.Pattern[str], str], str] = {}
        # Terms of 5,7 are two terms, and prove no decimal comma.
        texts = [entry for entry in entries if not entry.is_number and entry.key != _TERMS]
        self._mark = table.decimal_mark or _decimal_mark(entry.text for entry in texts)
        self._mark = self._mark or (None if separator == ";" else ".")
        self._signed = {entry.key for entry in texts if entry.text.endswith("%")}

    def value(self, entry: Entry) -> Any:
        """A number, a list of them, text, a flag, {} for a switch that is on, or None for the default."""
        key, kind = entry.key, PLAN_KEYS[entry.key]
        text = translated(self._table, key, entry.text)
        if not isinstance(text, str):
            return ({} if text else None) if kind.is_switch else text
        word = text.casefold()
        if text.startswith("#"):
            raise CellError(f"it holds the error {text}. Mend its formula, and save the workbook from Excel.")
        if text == "" or (word == DEFAULT and key != "segment"):
            return None
        if kind.is_switch or bool in kind.types:
            if word not in YES + NO + _DASHES:
                raise CellError(f"{key} takes Y or N, but it is {text!r}. Correct it, or add it to codes.")
            return ({} if word in YES else None) if kind.is_switch else word in YES
        if key == "set_aside":
            return None if word in NO + _DASHES else text
        for choice in kind.choices:
            if isinstance(choice, str) and squeezed(choice) == squeezed(text):
                return choice
        if kind.types & {str, Path}:
            return re.split(r"\s*[,;]\s*", text) if list in kind.types else text
        if not _takes_numbers(kind):
            choices = ", ".join(sorted(map(str, kind.choices)))
            raise CellError(f"{key} is one of {choices}, but it is {text!r}. Correct it, or add it to codes.")
        if list in kind.types and entry.year is None:
            if word in ("none", "[]"):
                return []
            items = re.split(r"\s*[;/|]\s*|,\s+|(?<=%),", text.strip("[] "))
            listed = text.startswith("[") or re.search(r"\.\d+,", text) or (key, self._mark) == (_TERMS, ".")
            if len(items) == 1 and listed:
                items = items[0].split(",")
            if len(items) > 1 or text.startswith("["):
                return [self._number(entry, item) for item in items]
        return self._number(entry, text)

    def _number(self, entry: Entry, text: str) -> float | int:
        key = entry.key
        if text in _DASHES:
            if key.rpartition(".")[2] in _NO_DASH:
                raise CellError(f"a dash for {key} may mean 0 or none. Write 0, or n/a for none.")
            return 0  # as the accounting format of a spreadsheet shows it
        plain = _THOUSANDS_SPACE.sub("", text[:60]).replace("\N{MINUS SIGN}", "-").replace("\xa0", " ")
        found = _NUMBER.fullmatch(plain.casefold()) if len(text) <= 60 else None
        digits = found and self._plain_digits(found["digits"], "." if entry.is_number else self._mark)
        if not found or not digits:
            raise CellError(f"{key} takes a number, but it is {text!r}. Correct it, or add it to codes.")
        is_rate = _holds_rates(key)
        unit = found["unit"] or (entry.unit_shown if is_rate else None) or stated_unit(self._table, key)
        power = (_POWER_OF_TEN if is_rate else _POWER_OF_TEN_OF_MONEY).get(unit or "", 0)
        # Decimal arithmetic makes 7.8% the very float that 0.078 is.
        number = Decimal(digits + (found["power"] or "")).scaleb(power)
        value = float(-number if found["open"] or found["sign"] == "-" else number)
        if found["unit"] and not is_rate:
            raise CellError(f"{key} is not a rate, but it is {text!r}. Write a plain number.")
        if is_rate or _MONEY.search(key):
            self._refuse_months(entry)
        if unit is None and value and is_rate:
            self._refuse_doubt(entry, value)
        elif unit is None and _MONEY.search(key) and (said := self._says(_IN_THOUSANDS, entry)):
            raise CellError(
                f"the table says {said!r}. Set units.{key} to "
                '"thousands", "millions", "cents" or, if it is plain money, "ones".'
            )
        return int(value) if value.is_integer() and float not in PLAN_KEYS[key].types else value

    def _says(self, pattern: re.Pattern[str], entry: Entry) -> str:
        """The value's heading, or else the first title or note, that has such words."""
        if (pattern, entry.heading) not in self._said:
            texts = filter(pattern.search, [entry.heading, *self._titles])
            self._said[pattern, entry.heading] = next(texts, "")
        return self._said[pattern, entry.heading]

    def _refuse_months(self, entry: Entry) -> None:
        for heading in filter(
            SHORTER_PERIOD.search, [entry.heading, entry.year.heading if entry.year else ""]
        ):
            raise CellError(
                f"{entry.key} is for a year, but its heading is {heading!r}. Give yearly values by policy "
                "year, under a heading that says so."
            )

    def _refuse_doubt(self, entry: Entry, value: float) -> None:
        if said := self._says(_PER_THOUSAND, entry):
            raise CellError(
                f"{entry.key} may be per 1,000, since the table says {said!r}. Set units.{entry.key} to "
                '"thousands" if it is, and otherwise to "decimal" or "percent".'
            )
        if said := self._says(_STATED_UNIT, entry):
            why = f"the table says {said!r}"
        elif entry.key in self._signed and not entry.is_number:
            why = "other cells have a % sign"
        elif value > _DOUBTFUL_ABOVE.get(entry.key.rpartition(".")[2], float("inf")):
            why = "as a decimal it is very high"
        else:
            return
        raise CellError(
            f"{entry.key} may or may not be a decimal, since {why}. Set units.{entry.key} to "
            '"percent", "basis_points", "decimal" or, for a rate per 1,000, "thousands".'
        )

    def _plain_digits(self, digits: str, mark: str | None) -> str | None:
        if mark is None and re.search("[.,]", digits):
            raise CellError(f'{digits} can be read in two ways. Set decimal_mark to "." or ",".')
        whole, _, fraction = digits.partition(mark or ".")
        group = "." if mark == "," else ","
        if _GROUPED[group].fullmatch(whole):
            whole = whole.replace(group, "")
        return f"{whole or 0}.{fraction or 0}" if (whole + fraction).isdecimal() else None


def _takes_numbers(kind: Kind) -> bool:
    return bool(kind.types & {int, float}) or any(isinstance(choice, int) for choice in kind.choices)


def _decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that the numbers prove. 1,000 proves nothing, and with proof of both, commas are faults."""
    marks = set()
    for text in texts:
        found = re.fullmatch(r"[-+$(]*(\d*([.,])\d+)\s*(%?)\)?", text)
        if found and (found[3] or not _GROUPED[found[2]].fullmatch(found[1])):
            marks.add(found[2])
    return "." if "." in marks else "," if marks else None
