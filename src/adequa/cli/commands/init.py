"""adequa init."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from adequa.cli.options import AsJson
from adequa.cli.output import print_json, say

_HOLDINGS, _POLICIES, _SEED = 1_000, 20_000, 1


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write. No file there is replaced.")],
    holdings: Annotated[int, typer.Option(metavar="N", help="The sample's number of holdings.")] = _HOLDINGS,
    policies: Annotated[int, typer.Option(metavar="N", help="The sample's number of policies.")] = _POLICIES,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same sample.")] = _SEED,
    as_json: AsJson = False,
    from_policies: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Draft a study from your valuation extract. Repeat it for more."),
    ] = None,
    from_holdings: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Your holdings. Repeat it for more.")
    ] = None,
    from_curve: Annotated[Path | None, typer.Option(metavar="FILE", help="Your Treasury yields.")] = None,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Your valuation date.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="How to read a file, such as policies.sheet=Inforce."
        ),
    ] = None,
) -> None:
    """Write a synthetic sample company to edit, or draft a study from your own files."""
    from adequa.engine.errors import InputError

    if not (from_policies or from_holdings or from_curve or as_of or settings):
        _write_sample(folder, holdings, policies, seed, as_json)
        return
    if not from_policies:
        raise InputError("A draft starts from your valuation extract. Name it with --from-policies FILE.")
    if (holdings, policies, seed) != (_HOLDINGS, _POLICIES, _SEED):
        raise InputError("--holdings, --policies and --seed are for the sample company. Remove them.")

    from adequa.tasks.inputs.drafting import write_draft
    from adequa.tasks.study.reading import parse_settings

    day, overrides = as_of.date() if as_of else None, parse_settings(settings or [])
    draft = write_draft(folder, from_policies, from_holdings or [], from_curve, day, overrides)
    if as_json:
        print_json(vars(draft))
        return
    say(f'Drafted {draft.study}, with {draft.open_keys:,} keys marked "?" that your files do not settle.')
    say(f"Drafted {draft.workbook}, with a row for each of {len(draft.plans):,} plan codes.")
    say("Fill them in. This lists what is left:")
    say(f"  adequa check {draft.study}")


def _write_sample(folder: Path, holdings: int, policies: int, seed: int, as_json: bool) -> None:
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
