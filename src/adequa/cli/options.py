"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RESULTS = Path("results")


def _without_passwords(settings: list[str] | None) -> list[str] | None:
    for setting in settings or []:
        if "password" in setting or "://" in setting:
            from adequa.tasks.study.sources import refuse_typed_password

            refuse_typed_password(setting)
    return settings


Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The results folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        callback=_without_passwords,
        help="Override a key of the file, by its dotted path.",
    ),
]
