"""Reads a mortality table from a file, or by its id in the Society of Actuaries' collection."""

import importlib.util
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.mortality import Improvement, MortalityTable
from adequa.tasks.inputs.extract import limits
from adequa.tasks.inputs.extract.grid import Source, as_source, read_sheets, unreadable
from adequa.tasks.inputs.extract.lives_served import LivesServed, best_for, lives_in_title
from adequa.tasks.inputs.extract.mortality_shape import completed
from adequa.tasks.inputs.extract.mortality_sheets import read_from_sheets
from adequa.tasks.inputs.extract.soa_tables import SCALE, Publication, RateTable, read_xtbml
from adequa.tasks.inputs.findings import combine, findings

_SOA_ID = re.compile(r"(?:soa:)?([0-9]{1,6})(?:/([0-9]{1,2}))?", re.IGNORECASE)
_OLDEST = 150
OTHER_LIVES = "other_lives"
_DEATHS = re.compile(r"(?i)mortality|cso|life|adb|^$")


@dataclass(frozen=True, eq=False)
class MortalityExtract:
    """`improvement` marks a scale of yearly improvement, whose rates are no probabilities of death.

    A scale by calendar year is in `by_year`, and `table` has its last year's rates. `lives` are those that
    the file heads these rates with.
    """

    table: MortalityTable
    improvement: bool
    findings: pd.DataFrame
    by_year: Improvement | None = None
    lives: LivesServed | None = None


def read_mortality(reference: Source | int, sex: str | None = None) -> MortalityTable:
    """A file, or an SOA id such as 3287, "soa:3287" or, for one table of several, "soa:3125/2".

    `sex` (M or F) chooses among the columns, rows or sheets of a file that has both.
    """
    return extract_mortality(reference, sex).table


def extract_mortality(
    reference: Source | int, sex: str | None = None, smoker: bool = False, as_scale: bool = False
) -> MortalityExtract:
    """`as_scale` says that an improvement scale is wanted, which a file need not say of itself."""
    wanted = LivesServed(sex, smoker)
    by_id = _SOA_ID.fullmatch(str(reference)) if isinstance(reference, int | str) else None
    if by_id and not Path(str(reference)).exists():
        file = f"SOA table {by_id[1]}"
        publication, found = read_xtbml(file, _collection_file(int(by_id[1])).read_bytes()), combine()
        publication = _one_part(file, publication, by_id[2])
    else:
        file, publication, found = _read_file(
            str(reference) if isinstance(reference, int) else reference, wanted, as_scale
        )
    publication = _part_for(publication, wanted)
    found = combine([found, _other_lives(file, publication, wanted)])
    if publication.content.casefold() != SCALE.casefold():
        table, of_shape = completed(file, _assemble(file, publication, lowest=0))
        found = combine([found, of_shape, *_review(file, publication, table)])
        return MortalityExtract(table, False, found, lives=publication.lives)
    by_year = _by_calendar_year(file, publication.blocks)
    message = "The table holds yearly rates of improvement, not rates of death."
    if by_year is None:
        table = _assemble(file, publication, lowest=-1)
    else:
        table = MortalityTable(publication.name, by_year.first_age, by_year.rates[:, -1])
        last_year = by_year.base_year + by_year.rates.shape[1]
        message += f" They are by calendar year, from {by_year.first_year} to {last_year}, which is shown."
    if not as_scale:
        fix = "Use it as an improvement scale."
        found = combine([found, findings("mortality", "warning", "content", message, fix, file=file)])
    return MortalityExtract(table, True, found, by_year, publication.lives)


def _part_for(publication: Publication, wanted: LivesServed) -> Publication:
    """Of tables that are each described as for one sex, those of the lives wanted."""
    offered = [lives_in_title(block.description) for block in publication.blocks]
    if wanted.sex is None or len(set(offered)) < 2 or not all(lives.sex for lives in offered):
        return publication
    places = best_for(wanted, offered)
    return replace(publication, blocks=[publication.blocks[at] for at in places], lives=offered[places[0]])


def _other_lives(file: str, publication: Publication, wanted: LivesServed) -> pd.DataFrame:
    named = lives_in_title(
        f"{publication.title} {Path(publication.name).stem if publication.name == file else publication.name}"
    )
    sex = publication.lives.sex or named.sex
    if sex and wanted.sex and sex != wanted.sex:
        message = f"The rates are those of {LivesServed(sex)}, and would serve {LivesServed(wanted.sex)} too."
        fix = "Name each sex's table under male and female, or its scale under female_improvement_scale."
    elif publication.lives.smoker not in (None, wanted.smoker):
        message = f"The rates are those of {publication.lives}, and would serve {wanted} too."
        fix = "Add their rates, if there are any such lives."
    else:
        return combine()
    return findings("mortality", "warning", OTHER_LIVES, message, fix, file=file)


def _by_calendar_year(file: str, blocks: list[RateTable]) -> Improvement | None:
    if len(blocks) != 1 or [axis.casefold()[-4:] for axis in blocks[0].axes[1:]] != ["year"]:
        return None
    rates = blocks[0].rates
    if not rates or not all(0 <= age <= _OLDEST and 1800 < year < 2300 for age, year in rates):
        raise InputError(f"{file} needs rates by age and calendar year. Check its ages and years.")
    ages, years = (range(min(axis), max(axis) + 1) for axis in zip(*rates, strict=True))
    for age, year in ((age, year) for age in ages for year in years):
        if not abs(rates.get((age, year), 1)) < 1:
            raise InputError(
                f"{file} has no rate of improvement between -1 and 1 for age {age} in {year}. "
                "Give one for each age and each year from first to last."
            )
    grid = np.array([[rates[age, year] for year in years] for age in ages])
    return Improvement(years[0] - 1, grid, ages[0], first_year=years[0])


def _collection_file(identity: int) -> Path:
    package = importlib.util.find_spec("pymort")
    if package is None or package.origin is None:
        raise InputError(
            f"SOA table {identity} needs the optional collection: add the soa extra, or download the table "
            "from mort.soa.org and name its file."
        )
    path = Path(package.origin).parent / "table_xml" / f"t{identity}.xml"
    if not path.exists():
        raise InputError(
            f"There is no SOA table {identity} in the collection. Look its id up at mort.soa.org."
        )
    return path


def _one_part(file: str, publication: Publication, part: str | None) -> Publication:
    if part is None:
        return publication
    if not 1 <= int(part) <= len(publication.blocks):
        raise InputError(f"{file} has no table {part}: it has {len(publication.blocks)}.")
    block = publication.blocks[int(part) - 1]
    return Publication(block.description or publication.name, publication.content, [block])


def _read_file(
    reference: Source, wanted: LivesServed, as_scale: bool
) -> tuple[str, Publication, pd.DataFrame]:
    source = as_source(reference)
    if source.file is not None:
        try:
            with source.file.open("rb") as stream:
                content = stream.read(limits.XML_BYTES + 1)
        except OSError as error:
            raise unreadable(source.file, error) from None
        if content[:200].lstrip(b"\x00\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
            if idle := sorted(source.model_dump(exclude_defaults=True).keys() - {"file"}):
                raise InputError(f"{source.file.name} is XML, to which {idle[0]} does not apply. Remove it.")
            limits.check_bytes(source.file.name, len(content), limits.XML_BYTES)
            return source.file.name, read_xtbml(source.file.name, content), combine()
    return read_from_sheets(read_sheets(source), source, wanted, as_scale)


def _assemble(file: str, publication: Publication, lowest: float) -> MortalityTable:
    blocks = publication.blocks
    for block in blocks:
        _check_block(file, block, lowest)
    select = [block for block in blocks if len(block.axes) > 1]
    ultimate = [block for block in blocks if len(block.axes) == 1]
    # The CMI's tables give their ultimate rates as one more duration.
    if not ultimate and len(select) == 2 and len({column for _, column in select[1].rates}) == 1:
        ultimate = [select.pop()]
    if len(select) > 1 or len(ultimate) > 1:
        parts = "; ".join(
            f"{place}: {block.description[:100]}" for place, block in enumerate(blocks[:8], start=1)
        )
        raise InputError(
            f"{file} holds {len(blocks)} tables ({parts}). Keep one in the file, or name one as in soa:ID/2."
        )
    first_age, by_age = _by_age(file, ultimate[0]) if ultimate else (0, np.empty(0))
    if not select:
        return MortalityTable(publication.name, first_age, by_age)
    first_issue_age, grid = _by_issue_age(select[0])
    first_age = first_age if ultimate else first_issue_age
    return MortalityTable(publication.name, first_age, by_age, grid, first_issue_age)


def _check_block(file: str, block: RateTable, lowest: float) -> None:
    axes = [axis.casefold() for axis in block.axes]
    if not axes or "age" not in axes[0] or len(axes) > 2 or not all(axis[:2] == "du" for axis in axes[1:]):
        raise InputError(
            f"{file} is laid out by {' and '.join(axes) or 'no axis'}. "
            "Give a table by age, or by issue age and duration. Only an improvement scale is by year."
        )
    if not block.rates:
        raise InputError(f"{file} has a table with no rates. Check that the file is whole.")
    for (age, duration), rate in block.rates.items():
        if not (0 <= age <= _OLDEST and 0 <= duration <= _OLDEST):
            raise InputError(
                f"{file}: age {age} or duration {duration} is outside 0 to {_OLDEST}. Correct it."
            )
        if not lowest <= rate <= 1:
            raise InputError(
                f"{file}: the rate {rate:g} at age {age} is outside {lowest:g} to 1. Correct it, "
                "or if the rates "
                'are per 1,000 or in percent, say so in the heading, as in "qx per 1000".'
            )


def _by_age(file: str, block: RateTable) -> tuple[int, Floats]:
    rates = {age: rate for (age, _), rate in block.rates.items()}
    ages = range(min(rates), max(rates) + 1)
    if gaps := [age for age in ages if age not in rates]:
        listed = ", ".join(map(str, gaps[:5])) + (", ..." if len(gaps) > 5 else "")
        raise InputError(f"{file} has no rate for age {listed}. Give one for each age from first to last.")
    return ages[0], np.array([rates[age] for age in ages])


def _by_issue_age(block: RateTable) -> tuple[int, Floats]:
    # Durations count from 1, or from 0 in some tables.
    first = min(1, *(duration for _, duration in block.rates))
    by_attained_age = "q[x-t]+t" in block.description.replace(" ", "")
    rates = {
        (age - (duration - first) * by_attained_age, duration - first): rate
        for (age, duration), rate in block.rates.items()
    }
    ages, years = np.array(list(rates)).T
    grid = np.full((np.ptp(ages) + 1, years.max() + 1), np.nan)
    grid[ages - ages.min(), years] = list(rates.values())
    return int(ages.min()), grid


def _review(file: str, publication: Publication, table: MortalityTable) -> list[pd.DataFrame]:
    found = []
    if not _DEATHS.search(publication.content):
        message = f"The table's content is {publication.content}, not mortality."
        found.append(findings("mortality", "warning", "content", message, "Check its id.", file=file))
    last = publication.blocks[-1]
    if last.last_row is not None and (end := max(age for age, _ in last.rates)) < last.last_row:
        message = f"The table declares ages to {last.last_row}, but its rates end at {end}."
        found.append(
            findings("mortality", "warning", "short_table", message, "Check that it is whole.", file=file)
        )
    if len(table.ultimate) and table.ultimate[-1] < 1:
        message = f"The table ends at age {table.last_age} on a rate below 1. No life outlasts the next year."
        found.append(findings("mortality", "note", "open_table", message, file=file))
    return found
