"""Gathers the commands, and turns errors into messages and exit statuses."""

import importlib
import pkgutil
import sys
from collections.abc import Callable

import typer

from adequa.cli import commands
from adequa.cli.output import printable, set_up_streams
from adequa.engine.errors import InputError, RunError

_ORDER = (
    "demo init inspect check allocate run status rerun schedule sql report explain compare breaking-point "
    "c1 c3 profit-test lapse-study reproduce"
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Asset adequacy analysis for life insurers.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    found: dict[str, Callable[..., None]] = {}
    for module in pkgutil.iter_modules(commands.__path__):
        found |= importlib.import_module(f"{commands.__name__}.{module.name}").COMMANDS
    places = {name: place for place, name in enumerate(_ORDER.split())}
    for name in sorted(found, key=lambda name: places.get(name, len(places))):
        app.command(name)(found[name])
    return app


def main() -> None:
    set_up_streams()
    try:
        # On Windows, Typer would expand the *, % and $ of a query, a cron line or a --set.
        build_app()(prog_name="adequa", windows_expand_args=False)
    except (InputError, RunError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
