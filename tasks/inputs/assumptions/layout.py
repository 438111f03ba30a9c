"""Takes a table apart into its cells of values, each with whom, what key and which years it is for.

Wide, long and turned tables differ only in whether such a label stands in a column or in a row of headings.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from adequa.engine.errors import InputError
from adequa.tasks.inputs.assumptions.appearance import Appearance
from adequa.tasks.inputs.assumptions.policy_years import is_year_label, speaks_of_years
from adequa.tasks.inputs.extract import limits
from adequa.tasks.inputs.extract.columns import nearest, squeezed
from adequa.tasks.inputs.extract.sheet import Sheet
from adequa.tasks.study.plan_keys import PLAN_KEYS, in_full
from adequa.tasks.study.tables import CELL_RANGE, FAMILY, KEY, PLAN, YEAR, AssumptionTable

_KNOWN_HEADINGS = {
    PLAN: ("plan", "plancode", "plancd", "planid", "plans"),
    FAMILY: ("family", "productfamily", "planfamily", "lob", "lineofbusiness"),
    YEAR: ("policyyear", "polyear", "policyyr", "polyr", "year", "duration", "dur"),
    KEY: ("key", "assumption", "parameter"),
}
_SPELT = {squeezed(key): in_full(key) for key, kind in PLAN_KEYS.items() if not kind.section} | {
    squeezed(key): in_full(key) for key, kind in PLAN_KEYS.items() if kind.is_switch or in_full(key) != key
}
_SEARCHED_ROWS = 50
_MOST_CELLS = 1_000_000


def letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _number(name: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(name))) - 1


@dataclass(frozen=True)
class Label:
    """The text that says whom or what a value is for, with its own cell and the heading that it is under."""

    text: str
    cell: str
    heading: str = ""


@dataclass(frozen=True)
class Entry:
    cell: str
    text: str
    is_number: bool
    """The file holds it as a number, whose decimal mark is a point."""
    unit_shown: str | None
    """The unit that the number's format proves."""
    heading: str
    key: str
    year: Label | None
    plan: Label | None
    families: tuple[Label, ...]
    where: tuple[tuple[str, Label], ...]


@dataclass
class _Row:
    line: int
    texts: list[str]
    numbers: list[bool]


@dataclass
class _Values:
    """A column of values, and the labels that its headings give."""

    place: int
    heading: str
    labels: dict[str, Label] = field(default_factory=dict)


class Layout:
    """`unread` has the headings and the named rows that are not read. `titles` has titles and notes."""

    def __init__(self, name: str, table: AssumptionTable, sheet: Sheet, appearance: Appearance) -> None:
        self._name, self._table, self._sheet = f"tables.{name}", table, sheet
        self.unread: list[Label] = []
        rows, self._left = self._within_range()
        self.across = list(table.across or ())
        top, depth = self._first_heading_row(rows), max(len(self.across), 1)
        self.titles = [text for row in rows[:top] for text in row.texts if text]
        self._header, self._body = rows[top : top + depth], rows[top + depth :]
        if not self._body:
            raise InputError(f"{self._name}: {sheet.name} has headings but no rows under them. Fill it in.")
        self._headings = [
            next((row.texts[place] for row in reversed(self._header) if row.texts[place]), "")
            for place in range(len(rows[0].texts))
        ]
        self._label_columns = self._find_label_columns()
        self._values = self._find_values()
        self.has_year_column = YEAR in self._label_columns
        self._units = dict(appearance.units)
        self._spread(appearance)
        alone = (row for row in self._body if sum(map(bool, row.texts)) == 1)
        self.titles += [text for row in alone for text in row.texts if " " in text]

    def _spread(self, appearance: Appearance) -> None:
        """A merged value holds for all the values that it covers, and a merged label for all its rows."""
        values = {column.place for column in self._values}
        labels = {place for places in self._label_columns.values() for place in places}
        by_line = {row.line: row for row in self._body}
        for lines, columns in appearance.merges:
            first, place = by_line.get(lines.start), columns.start - self._left
            if first is None or place not in values | labels:
                continue
            covered = [place] if place in labels else [at for at in values if at + self._left in columns]
            unit = self._units.get(self._cell(first, place))
            for row in (row for row in self._body if row.line in lines):
                for at in covered:
                    row.texts[at], row.numbers[at] = first.texts[place], first.numbers[place]
                    self._units[self._cell(row, at)] = unit or ""

    def _fault(self, text: str, cell: str = "") -> InputError:
        return InputError(f"{self._name}: {self._sheet.name}{f', cell {cell}' if cell else ''}: {text}")

    def _cell(self, row: _Row, place: int) -> str:
        return f"{letters(self._left + place)}{row.line}"

    def _within_range(self) -> tuple[list[_Row], int]:
        sheet = self._sheet
        limits.check_shape(sheet.name, len(sheet.lines), len(sheet.columns), _MOST_CELLS)
        left, right, first, last = 0, len(sheet.columns), 0, float("inf")
        if found := CELL_RANGE.fullmatch((self._table.cells or "").upper()):
            left, right = _number(found[1]), _number(found[3]) + 1
            first, last = int(found[2]), int(found[4]) if found[4] else last
        stored = [column.stored for column in sheet.columns[left:right]]
        rows = [
            _Row(
                line,
                [unicodedata.normalize("NFC", text) for text in texts[left:right]],
                [flags is not None and bool(flags[place]) for flags in stored],
            )
            for place, (line, texts) in enumerate(zip(sheet.lines.tolist(), sheet.rows(), strict=True))
            if first <= line <= last and any(texts[left:right])
        ]
        if not rows:
            raise self._fault(f"there is nothing in {self._table.cells}. Correct cells.")
        return rows, left

    def _first_heading_row(self, rows: list[_Row]) -> int:
        """The first of the rows that hold the most headings that the study names or that are known."""
        table = self._table
        if self._sheet.headed:
            return 0
        if table.header_line is not None:
            top = next((place for place, row in enumerate(rows) if row.line >= table.header_line), None)
            if top is None:
                raise self._fault(f"it ends before header_line {table.header_line}.")
            return top
        named = [table.plan, table.key_column, table.value, *(table.family or ()), *(table.year or ())]
        named += [heading for headings in table.by.values() for heading in headings]
        wanted = {squeezed(name) for name in [*named, *table.columns.values()] if name}
        wanted |= {name for names in _KNOWN_HEADINGS.values() for name in names}
        searched = rows[:_SEARCHED_ROWS]
        filled = [sum(map(bool, row.texts)) for row in searched]
        scores = [
            (len(wanted & set(map(squeezed, row.texts))) if count > 1 else 0, min(count, 2))
            for row, count in zip(searched, filled, strict=True)
        ]
        anchor = scores.index(max(scores))
        if len(self.across) < 2 or anchor + 1 == len(rows):
            return anchor
        # Over several rows of headings, those of the labels stand in the top row or in the bottom one.
        place = next((at for at, text in enumerate(rows[anchor].texts) if squeezed(text) in wanted), 0)
        return max(anchor - len(self.across) + 1, 0) if rows[anchor + 1].texts[place] else anchor

    def _place_of(self, heading: str, key: str) -> int:
        exact = [place for place, text in enumerate(self._headings) if text == heading.strip()]
        found = exact or [
            place for place, text in enumerate(self._headings) if text and squeezed(text) == squeezed(heading)
        ]
        if not found:
            hint = nearest([heading], self._headings)
            raise self._fault(f"{key} names {heading!r}, but line {self._header[-1].line} lacks it. {hint}")
        if len(found) > 1:
            cells = " and ".join(self._cell(self._header[-1], place) for place in found)
            raise self._fault(
                f"{cells} are both headed {heading!r}. Rename one, or narrow the table by cells."
            )
        return found[0]

    def _find_label_columns(self) -> dict[str, list[int]]:
        table = self._table
        given = {
            PLAN: [table.plan] if table.plan else [],
            FAMILY: table.family or [],
            YEAR: table.year or [],
            KEY: [table.key_column] if table.key_column else [],
        }
        for name in table.by.keys() & given.keys():
            raise InputError(f'{self._name}.by: {name} has a key of its own. Write {name} = "HEADING".')
        found = {
            name: [self._place_of(heading, name if name in given else f"by.{name}") for heading in headings]
            for name, headings in (given | table.by).items()
            if headings
        }
        taken = {place for places in found.values() for place in places}
        ignored = set(map(squeezed, [*table.ignore, table.value or ""]))
        for name, known in _KNOWN_HEADINGS.items():
            if name in (*found, *self.across, *table.constants) or (name == KEY and table.key):
                continue
            places = [
                place
                for place, heading in enumerate(self._headings)
                if squeezed(heading) in known and place not in taken and squeezed(heading) not in ignored
            ]
            if len(places) > 1 and name != FAMILY:
                both = " and ".join(self._cell(self._header[-1], place) for place in places)
                raise self._fault(
                    f"{both} could each head the {name}. "
                    f"Name one with {'key_column' if name == KEY else name}, "
                    'or if these are two tables, give each its range, as in cells = "A1:F20".'
                )
            if places:
                found[name] = places
        stated = [*found, *self.across, *table.constants]
        for name in {name for name in stated if stated.count(name) > 1}:
            raise InputError(f"{self._name}: {name} is given twice, by a column, across or constants.")
        return found

    def _find_values(self) -> list[_Values]:
        table, lowest = self._table, self._header[-1]
        taken = {place for places in self._label_columns.values() for place in places}
        ignored = set(map(squeezed, table.ignore)) - {""}
        rest = [
            _Values(place, heading)
            for place, heading in enumerate(self._headings)
            if place not in taken
            and squeezed(heading) not in ignored
            and (heading or any(row.texts[place] for row in self._body))
        ]
        if not (table.key or KEY in self._label_columns or self.across):
            if table.value:
                raise InputError(f"{self._name}.value needs key or key_column, to say what the values are.")
            values = list(self._columns_of_keys(rest))
        elif table.value:
            place = self._place_of(table.value, "value")
            values = [_Values(place, self._headings[place])]
        else:
            values = self._columns_across(rest)
        read = {column.place for column in values}
        self.unread += [
            Label(column.heading or "(no heading)", self._cell(lowest, column.place))
            for column in rest
            if column.place not in read
        ]
        if not values:
            raise self._fault(
                f"no heading of line {lowest.line} is a plan key. Say what the table holds: "
                'key = "lapses.base" for one key, or columns = { crediting.less = "HEADING" } for several.'
            )
        return values

    def _columns_of_keys(self, rest: list[_Values]) -> Iterator[_Values]:
        def column(place: int, key: str, year: str = "") -> _Values:
            cell = self._cell(self._header[-1], place)
            years = {YEAR: Label(year, cell)} if year else {}
            return _Values(place, self._headings[place], {KEY: Label(key, cell)} | years)

        named = []
        for key, heading in self._table.columns.items():
            if "{year}" not in heading:
                named += [column(self._place_of(heading, f"columns.{key}"), key)] if heading else []
                continue
            before, _, after = (re.escape(part.strip()) for part in heading.partition("{year}"))
            found = [re.fullmatch(rf"{before}\s*(.+?)\s*{after}", text, re.I) for text in self._headings]
            years = [column(at, key, hit[1]) for at, hit in enumerate(found) if hit and is_year_label(hit[1])]
            if not years:
                raise self._fault(f"columns.{key}: no heading is {heading!r} with a policy year in it.")
            named += years
        yield from named
        for other in rest:
            spelt = _SPELT.get(squeezed(other.heading))
            if spelt and spelt not in self._table.columns and all(other.place != one.place for one in named):
                yield column(other.place, spelt)

    def _columns_across(self, rest: list[_Values]) -> list[_Values]:
        headed = [column for column in rest if column.heading]
        if not self.across:
            if YEAR not in self._label_columns and any(is_year_label(column.heading) for column in headed):
                self.across = [YEAR]
            elif not {PLAN, FAMILY} & {*self._label_columns, *self._table.constants} and not self._table.by:
                # One column of values is for all plans, unless its heading turns out to name one.
                self.across = [PLAN] if len(headed) > 1 else []
            if not self.across:
                called = [column for column in headed if squeezed(column.heading) == "value"]
                if len(called or headed) > 1:
                    names = ", ".join(repr(column.heading) for column in headed[:8])
                    raise self._fault(
                        f"the values could be under any of {names}. Name one with value, say what the "
                        'headings stand for, as in across = "sex", or list the others under by or ignore.'
                    )
                return called or headed
        if len(self._header) < len(self.across):
            raise self._fault("it has fewer rows of headings than across names.")
        if not (self._table.key or KEY in (*self._label_columns, *self.across)):
            raise InputError(f"{self._name}.across needs key or key_column, to say what the values are.")
        values, above = [], dict[str, Label]()
        for column in headed:
            for name, row in zip(self.across, self._header, strict=True):
                # An upper heading is merged over the columns to its right.
                if row.texts[column.place] or row is self._header[-1] or name not in above:
                    above[name] = Label(row.texts[column.place], self._cell(row, column.place))
            if YEAR not in above or is_year_label(above[YEAR].text):
                values.append(_Values(column.place, column.heading, dict(above)))
            elif speaks_of_years(above[YEAR].text) or not above[YEAR].text:
                raise self._fault(
                    f"{above[YEAR].text!r} is not a policy year. "
                    "Write 7, 7-10, 11+ or Ultimate, or list it under ignore.",
                    above[YEAR].cell,
                )
        return values

    @property
    def sole_heading(self) -> str | None:
        """The heading of the only column of values, in a table that does not say which plans it is for."""
        labelled = {PLAN, FAMILY} & {*self._label_columns, *self._table.constants, *self.across}
        return self._values[0].heading if len(self._values) == 1 and not labelled else None

    def entries(self) -> Iterator[Entry]:
        table = self._table
        constants = {name: Label(str(text), "") for name, text in table.constants.items()}
        keys = _SPELT | {squeezed(name): key for key, name in table.columns.items() if name}
        keys |= {key: key for key in table.columns}
        ignored, unread = set(map(squeezed, table.ignore)), set()
        for row, of_row, families in self._labelled_rows():
            for column in self._values:
                labels = constants | of_row | column.labels
                named = labels.pop(KEY, None) or Label(str(table.key), "")
                key = keys.get(named.text) or keys.get(squeezed(named.text))
                if key is None or (named.cell and squeezed(named.text) in ignored):
                    if squeezed(named.text) not in ignored and named.text not in unread:
                        unread.add(named.text)
                        self.unread.append(named)
                    continue
                year, plan, family = (labels.pop(name, None) for name in (YEAR, PLAN, FAMILY))
                cell, is_number = self._cell(row, column.place), row.numbers[column.place]
                yield Entry(
                    cell,
                    row.texts[column.place],
                    is_number,
                    self._units.get(cell) if is_number else None,
                    named.text if KEY in self._label_columns else column.heading,
                    key,
                    year,
                    plan,
                    (family,) if family else families,
                    tuple(labels.items()),
                )

    def _labelled_rows(self) -> Iterator[tuple[_Row, dict[str, Label], tuple[Label, ...]]]:
        places = sorted({place for places in self._label_columns.values() for place in places})
        above: dict[int, str] = {}
        for row in self._body:
            if row.texts == self._header[-1].texts:
                continue  # the headings again, as at the top of each printed page
            texts = {place: row.texts[place] for place in places}
            if places and all(text and text == self._headings[place] for place, text in texts.items()):
                raise self._fault(
                    'a second table begins here. Give each its range, as in cells = "A1:F20".',
                    self._cell(row, places[0]),
                )
            if self._table.blanks == "above":
                # As in a pivot table, a label carries down only while those to its left do.
                for place in places:
                    if texts[place]:
                        break
                    texts[place] = above.get(place, "")
                above = texts

            def label(*columns: int, row: _Row = row, texts: dict[int, str] = texts) -> Label:
                return Label(
                    _joined([texts[place] for place in columns]),
                    self._cell(row, columns[0]),
                    self._headings[columns[0]],
                )

            of_row = {name: label(*at) for name, at in self._label_columns.items() if name != FAMILY}
            yield row, of_row, tuple(label(place) for place in self._label_columns.get(FAMILY, ()))


def _joined(ends: list[str]) -> str:
    """A band that is written in two columns. One blank end is open."""
    if len(ends) == 1 or ends[0] == ends[1]:
        return ends[0]
    return (
        f"{ends[0]} to {ends[1]}" if all(ends) else f"{ends[0].rstrip('+')}+" if ends[0] else f"<={ends[1]}"
    )
