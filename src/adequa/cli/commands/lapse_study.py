"""adequa lapse-study."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adequa.cli.options import AsJson, Settings
from adequa.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from adequa.tasks.methods.lapse_study.study import LapseStudy

_EXPERIENCE = {
    "exposure": ("Exposure", ",.2f"),
    "lapses": ("Lapses", ",.0f"),
    "lapse_rate": ("Rate", ".2%"),
    "rate_error": ("Std error", ".2%"),
    "expected_rate": ("Expected", ".2%"),
    "actual_to_expected": ("A/E", ".1%"),
}
_DAY = ["%Y-%m-%d"]


def lapse_study(
    file: Annotated[Path, typer.Argument(help="A policy census, grouped experience, or a TOML case.")],
    start: Annotated[
        datetime | None,
        typer.Option(formats=_DAY, metavar="DATE", help="Count the policy years that begin from this day."),
    ] = None,
    end: Annotated[
        datetime | None,
        typer.Option(formats=_DAY, metavar="DATE", help="The last day that a census observes."),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Also show rates by this column. Repeat for more."),
    ] = None,
    dummy: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Fit an amount for each value of this column.")
    ] = None,
    settings: Settings = None,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each table there as CSV.")] = None,
    workbook: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an .xlsx workbook.")] = None,
    as_json: AsJson = False,
) -> None:
    """Measure lapse rates, and fit a lapse formula for the study file."""
    from adequa.tasks.methods.lapse_study.study import lapse_study as run
    from adequa.tasks.methods.result_files import write_tables
    from adequa.tasks.study.reading import parse_settings

    flags = {"start": start and start.date(), "end": end and end.date(), "by": by, "dummies": dummy}
    result = run(file, {key: value for key, value in flags.items() if value} | parse_settings(settings or []))
    write_tables("lapse_study", result.tables(), result.notes, csv, workbook)
    if as_json:
        fit = result.fit.to_dict("records")[0]
        print_json({**result.tables(), "fit": fit, "block": result.block, "notes": result.notes})
    else:
        _print_result(result)


def _print_result(result: "LapseStudy") -> None:
    formats = dict(_EXPERIENCE.values())
    for name, table in result.experience.groupby("by", sort=False):
        print_table(
            [str(name), *formats], table[["value", *_EXPERIENCE]].itertuples(index=False), None, formats
        )
    formats = {"Coefficient": "z.5f", "Std error": ".5f", "t": "z.1f"}
    print_table(["Term", *formats], result.coefficients.itertuples(index=False), "Regression", formats)
    formats = {"Cells": ",d", "R squared": ".3f", "Chi-square": ",.1f", "Freedom": ",d", "Dispersion": ".2f"}
    print_table(list(formats), result.fit.itertuples(index=False), "Fit", formats)
    for note in result.notes:
        say(note)
    say(f"\n{result.block}")


COMMANDS = {"lapse-study": lapse_study}
