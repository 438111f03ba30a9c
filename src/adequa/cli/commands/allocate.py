"""adequa allocate."""

from pathlib import Path
from typing import Annotated

import typer

from adequa.cli.options import AsJson, Settings
from adequa.cli.output import print_json, print_table, say


def allocate(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    to: Annotated[
        Path | None, typer.Option("--to", metavar="FILE", help="Write the allocation to a new CSV file.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Share the holdings that name no segment among the segments, to match their liabilities' durations."""
    from adequa.engine.errors import InputError
    from adequa.tasks.analysis.allocating import compare_allocations
    from adequa.tasks.inputs.assumptions.opening import open_study
    from adequa.tasks.output.spreadsheets import write_csv
    from adequa.tasks.study.reading import parse_settings

    if to and to.exists():
        raise InputError(f"{to} exists. Give --to the name of a new file.")
    segments, allocation = compare_allocations(open_study(study_file, parse_settings(settings or [])))
    if to:
        write_csv(to, allocation)
    if as_json:
        print_json({"segments": segments, "allocation": allocation})
        return
    headings = ["Segment", "Book value", "Duration owed", "Duration, pro rata", "Allocated"]
    headings += ["Book yield, pro rata", "Allocated "]
    formats = dict(zip(headings[1:], (",.0f", ".2f", ".2f", ".2f", ".2%", ".2%"), strict=True))
    print_table(headings, segments.itertuples(index=False), "Allocation", formats)
    say(f"To use it as it stands, name {to} as allocation.file." if to else "To keep it, add --to FILE.")


COMMANDS = {"allocate": allocate}
