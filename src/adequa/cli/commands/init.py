"""adequa init."""

from pathlib import Path
from typing import Annotated

import typer

from adequa.cli.options import AsJson
from adequa.cli.output import print_json, say


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write. No file there is replaced.")],
    holdings: Annotated[int, typer.Option(metavar="N", help="The number of holdings.")] = 1_000,
    policies: Annotated[int, typer.Option(metavar="N", help="The number of policies.")] = 20_000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same company.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Write a synthetic sample company to edit."""
    from adequa.tasks.examples.sample.company import write_sample

    study = write_sample(folder, holdings=holdings, policies=policies, seed=seed)
    if as_json:
        print_json({"study": study})
        return
    say(f"Wrote a synthetic company of {holdings:,} holdings and {policies:,} policies to {folder}.")
    say("Edit the study, put your own files in place of the sample's, then:")
    say(f"  adequa check {study}")
    say(f"  adequa run {study}")


COMMANDS = {"init": init}
