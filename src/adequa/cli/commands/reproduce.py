"""adequa reproduce."""

import importlib
from dataclasses import asdict
from enum import StrEnum
from typing import Annotated

import typer

from adequa.cli.options import AsJson
from adequa.cli.output import print_json, print_table, say


class Case(StrEnum):
    TULIN_DEAKINS = "tulin-deakins"
    MEREU = "mereu"
    SEGA = "sega"
    BUFF = "buff"
    DE_OUDE = "de-oude"
    LIFELIB = "lifelib"


def reproduce(
    case: Annotated[Case, typer.Argument(help="The paper or the peer.")], as_json: AsJson = False
) -> None:
    """Compute a published case and print it beside the published figures."""
    figures = importlib.import_module(f"adequa.tasks.examples.reproduce.{case.name.lower()}").figures()
    if as_json:
        print_json([asdict(figure) | {"met": figure.met} for figure in figures])
        return
    notes = list(dict.fromkeys(figure.note for figure in figures if figure.note))
    marks = {note: f"({number})" for number, note in enumerate(notes, start=1)}
    print_table(
        ["Figure", "Published", "Computed", "Tolerance", "Met", "Note"],
        [(f.figure, f.published, f.computed, f.tolerance, f.met, marks.get(f.note)) for f in figures],
    )
    for note, mark in marks.items():
        say(f"{mark} {note}")
    met, missed, shown = (sum(figure.met is state for figure in figures) for state in (True, False, None))
    say(f"From the stated inputs, {met} met and {missed} missed. Shown and not counted: {shown}.")


COMMANDS = {"reproduce": reproduce}
