"""adequa sql and rebuild."""

import errno
import sys
from collections.abc import Iterable
from itertools import chain
from typing import Annotated, Any

import typer

from adequa.cli.options import RESULTS, AsJson, Out
from adequa.cli.output import print_json, print_table, say

_MOST_ROWS_IN_A_TABLE = 1000
_CSV_ROWS_AT_ONCE = 20_000


def sql(
    query: Annotated[str, typer.Argument(help='A SELECT, such as "SELECT * FROM runs".')],
    out: Out = RESULTS,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: AsJson = False,
) -> None:
    """Query the warehouse. It is never changed."""
    from adequa.engine.errors import InputError
    from adequa.flows.progress import tell
    from adequa.tasks.storage.warehouse.doubts import doubts
    from adequa.tasks.storage.warehouse.publish import publish_if_waiting
    from adequa.tasks.storage.warehouse.query import answer

    if as_csv and as_json:
        raise InputError("Give --csv or --json, not both.")
    for notice in publish_if_waiting(out):
        tell(notice)
    with answer(out, query) as result:
        for doubt in doubts(out, result):
            tell(doubt)
        headings = [column[0] for column in result.description]
        if as_json:
            if repeated := {name for name in headings if headings.count(name) > 1}:
                raise InputError(f"JSON needs distinct column names. Rename {min(repeated)} with AS.")
            print_json([dict(zip(headings, row, strict=True)) for row in result.fetchall()])
        elif as_csv:
            _print_csv(headings, iter(lambda: result.fetchmany(_CSV_ROWS_AT_ONCE), []))
        else:
            rows = result.fetchmany(_MOST_ROWS_IN_A_TABLE + 1)
            print_table(headings, rows[:_MOST_ROWS_IN_A_TABLE])
            if len(rows) > _MOST_ROWS_IN_A_TABLE:
                say(f"These are the first {_MOST_ROWS_IN_A_TABLE:,} rows. --csv and --json print them all.")


def rebuild(out: Out = RESULTS) -> None:
    """Make the warehouse again from the runs' files."""
    from adequa.engine.errors import RunError
    from adequa.tasks.storage.folder.run_folder import find_run
    from adequa.tasks.storage.warehouse import upkeep

    find_run(out)
    say("\n".join([f"The warehouse in {out} is rebuilt.", *upkeep.rebuild(out)]))
    if damaged := upkeep.loaded_as_damaged(out):
        lines = (f"Run {run_id} is loaded without its verdict. {why}" for run_id, why in damaged.items())
        raise RunError("\n".join(lines))


def _print_csv(headings: list[str], pieces: Iterable[list[tuple[Any, ...]]]) -> None:
    import pandas as pd

    from adequa.tasks.output.spreadsheets import csv_text

    header = csv_text(pd.DataFrame(columns=headings))
    lines = (csv_text(pd.DataFrame(rows, None, headings, object)).removeprefix(header) for rows in pieces)
    for text in chain([header], lines):
        if sys.stdout.isatty():
            say(text.replace("\r\n", "\n").removesuffix("\n"))
            continue
        try:
            sys.stdout.buffer.write(text.encode())
        except OSError as error:
            # That is how Windows tells that the reader of a pipe has gone.
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, "The reader has gone.") from error
            raise


COMMANDS = {"sql": sql, "rebuild": rebuild}
