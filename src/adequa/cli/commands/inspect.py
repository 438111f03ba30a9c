"""adequa inspect."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from adequa.cli.options import AsJson
from adequa.cli.output import print_json, print_table, say
from adequa.engine.errors import InputError


class Kind(StrEnum):
    HOLDINGS = "holdings"
    POLICIES = "policies"
    CURVE = "curve"
    MORTALITY = "mortality"
    SCENARIOS = "scenarios"
    DERIVATIVES = "derivatives"
    CASH_FLOWS = "cash_flows"


class Sex(StrEnum):
    MALE = "M"
    FEMALE = "F"


_APPLIES_TO = {
    "--as-of": (Kind.HOLDINGS, Kind.DERIVATIVES, Kind.CASH_FLOWS, Kind.POLICIES, Kind.CURVE),
    "--issue-age": (Kind.MORTALITY,),
    "--sex": (Kind.MORTALITY,),
    "--sheet": (Kind.HOLDINGS, Kind.DERIVATIVES, Kind.CASH_FLOWS, Kind.POLICIES, Kind.CURVE, Kind.MORTALITY),
    "--set": tuple(Kind),
}
_RATES = ("average_coupon", "lowest_rate", "highest_rate")
_MOST_ROWS = 60


def inspect(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help=f"One of: {', '.join(Kind)}.")],
    file: Annotated[str, typer.Argument(metavar="FILE", help="The file. For mortality, also an SOA id.")],
    as_of: Annotated[
        datetime | None,
        typer.Option(
            "--as-of", formats=["%Y-%m-%d"], metavar="DATE", help="The valuation date, as 2025-12-31."
        ),
    ] = None,
    issue_age: Annotated[
        int | None, typer.Option(min=0, max=150, help="Show the rates for this age.")
    ] = None,
    sex: Annotated[Sex | None, typer.Option(case_sensitive=False, help="For a table that has both.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook, by name or place.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A key for reading the file, such as date_order=day_first."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how one file is understood."""
    for option, value in zip(_APPLIES_TO, (as_of, issue_age, sex, sheet, settings or None), strict=True):
        if value is not None and kind not in _APPLIES_TO[option]:
            raise InputError(f"{option} does not apply to {kind}. Remove it.")
    if kind == Kind.SCENARIOS:
        from adequa.tasks.scenarios.files import inspect_scenarios
        from adequa.tasks.study.reading import parse_settings

        document = inspect_scenarios(Path(file), parse_settings(settings or []))
    else:
        keys = {"file": file} | ({} if sheet is None else {"sheet": sheet})
        document = _read(kind, keys, settings or [], as_of.date() if as_of else None, issue_age, sex)
    if as_json:
        print_json(document)
    else:
        _show(document)


def _read(
    kind: Kind,
    keys: dict[str, str],
    settings: list[str],
    as_of: date | None,
    age: int | None,
    sex: Sex | None,
) -> dict[str, Any]:
    from adequa.tasks.inputs import inspection, vendor_streams
    from adequa.tasks.study.reading import check_keys, parse_settings, with_overrides
    from adequa.tasks.study.sources import CurveSection, HoldingsSection, PoliciesSection, TableSource

    # A key may be written as it is in a study, after the name of its table.
    overrides = {
        key.removeprefix("assets.").removeprefix(f"{kind}."): value
        for key, value in parse_settings(settings).items()
    }
    given = (with_overrides(keys, overrides), "--set", None)
    if kind in (Kind.HOLDINGS, Kind.POLICIES) and "more" in given[0]:
        raise InputError("--set more does not apply: inspect reads one file at a time.")
    if kind == Kind.HOLDINGS:
        return inspection.inspect_holdings(check_keys(HoldingsSection, *given), as_of)
    if kind == Kind.DERIVATIVES:
        return inspection.inspect_derivatives(check_keys(TableSource, *given), as_of)
    if kind == Kind.CASH_FLOWS:
        return vendor_streams.inspect_cash_flows(check_keys(TableSource, *given), as_of)
    if kind == Kind.POLICIES:
        return inspection.inspect_policies(check_keys(PoliciesSection, *given), as_of)
    if kind == Kind.CURVE:
        return inspection.inspect_curve(check_keys(CurveSection, *given), as_of)
    named = len(given[0]) == 1 and not Path(keys["file"]).exists()
    return inspection.inspect_mortality(keys["file"] if named else check_keys(TableSource, *given), age, sex)


def _show(document: dict[str, Any]) -> None:
    found = document.pop("findings", None)
    tables = {
        key: value
        for key, value in document.items()
        if hasattr(value, "__len__") and not isinstance(value, str)
    }
    for key, value in document.items():
        if key not in tables and value is not None:
            say(f"{_title(key) + ':':<20}{_figure(key, value)}")
    say()
    for key, value in tables.items():
        if len(value):
            _show_part(key, value, document)
    if found is not None and len(found):
        from adequa.tasks.inputs.findings import describe

        say(describe(found))


def _show_part(key: str, value: Any, document: Mapping[str, Any]) -> None:
    value = value.to_dict("records") if hasattr(value, "columns") else value
    if key == "rates" and "issue_age" in document:
        rows = [(year + 1, document["issue_age"] + year, rate) for year, rate in enumerate(value)]
        print_table(["Policy year", "Age", "Rate"], rows, formats={"Rate": ".6f"})
    elif key.endswith("rates"):
        print_table(["Tenor in years", "Yield"], value.items(), _title(key), {"Yield": ".3%"})
    elif key == "sample_rows":
        columns = [[name, *(row[name] for row in value)] for name in value[0]]
        headings = ["Column", *(f"Row {place + 1}" for place in range(len(value)))]
        print_table(headings, columns, "A few rows, as understood")
    elif key == "unread_by_plan":
        return  # the findings give these column by column
    elif key == "missing":
        rows_missing = [(product, ", ".join(names) or "nothing") for product, names in value.items()]
        print_table(["Product", "Missing"], rows_missing, "What a valuation would lack")
    elif isinstance(value, Mapping) or isinstance(value[0], Mapping):
        _show_rows(_title(key), [value] if isinstance(value, Mapping) else value)
    else:
        say(f"{_title(key)}: {', '.join(map(str, value))}\n")


def _show_rows(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    if len(rows) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} of {len(rows):,}; --json has all)"
    headings = [_title(name) for name in rows[0]]
    formats = {"Rows": ",", "Blank": ",", "Policies": ",.10g"}
    print_table(headings, [list(row.values()) for row in rows[:_MOST_ROWS]], title, formats)


def _title(key: str) -> str:
    return key.replace("_", " ").capitalize()


def _figure(key: str, value: Any) -> str:
    if key in _RATES:
        return f"{value:.3%}"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if value == round(value) else f"{value:,.2f}"
    return str(value)


COMMANDS = {"inspect": inspect}
