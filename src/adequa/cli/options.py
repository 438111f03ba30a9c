"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RESULTS = Path("results")

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The results folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the file, by its dotted path."),
]
