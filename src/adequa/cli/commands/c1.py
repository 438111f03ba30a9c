"""adequa c1."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from adequa.cli.options import AsJson, Settings
from adequa.cli.output import print_json, print_table, say

Row = Mapping[str, Any]
Columns = Mapping[str, tuple[str, str]]

_MONEY = "money"
_RESERVES: Columns = {
    "correlation": ("Correlation", "g"),
    "confidence": ("Level", ""),
    "reserve": ("Reserve", _MONEY),
    "standard_error": ("Std error", _MONEY),
    "factor": ("Factor", ".2%"),
    "cte": ("CTE", _MONEY),
    "cte_standard_error": ("CTE error", _MONEY),
    "required_factor": ("With floor", ".2%"),
    "capital_charge": ("Capital charge", ".3%"),
}
_NAIC: Columns = {
    "asset_class": ("Class", ""),
    "category": ("Category", ""),
    "book_value": ("Book value", _MONEY),
    "factor": ("Factor", ".3%"),
    "charge": ("Charge", _MONEY),
    "adjusted_charge": ("With size factor", _MONEY),
}
_QUANTITIES: Columns = {
    "risk_free_rate": ("Risk-free rate R", ".3%"),
    "risk_free_price": ("Risk-free price P_R", ".2f"),
    "survival": ("Chance of no default", ".3%"),
    "expected_price": ("Expected price P_E", ".2f"),
    "expected_yield": ("Expected yield E", ".3%"),
    "risk_premium": ("Risk premium", ".3%"),
    "default_premium": ("Default premium D", ".3%"),
    "spread": ("Spread S", ".3%"),
    "promised_yield": ("Promised yield Y", ".3%"),
    "fair_price": ("Fair price P_Y", ".2f"),
    "corrected_yield": ("Mereu's yield", ".3%"),
    "corrected_price": ("Price at Mereu's yield", ".2f"),
    "break_even_yield": ("Mereu's yield, no risk premium", ".3%"),
    "yearly_default_spread": ("D with yearly rates", ".3%"),
}
_DOWNSIDE: Columns = {
    "confidence": ("Level", ""),
    "downside_price": ("P_x", ".2f"),
    "factor": ("Factor", ".2%"),
    "last_row_factor": ("By the last row", ".2%"),
}
_PERIODS: Columns = {
    "period": ("Period", "d"),
    "payment": ("Payment", ".2f"),
    "probability": ("Chance of default", ".4%"),
    "value_on_default": ("Value V_t", ".2f"),
    "cumulative_probability": ("Cumulative", ".4%"),
}
_ASSUMPTIONS: Columns = {
    "assumption": ("Assumption", ""),
    "count": ("Count", ",d"),
    "book_value": ("Book value", _MONEY),
}


def c1(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file of holdings, such as Schedule D, or a TOML case.")
    ],
    trials: Annotated[int | None, typer.Option(help="The number of trials. [default: 100000]")] = None,
    confidence: Annotated[
        list[float] | None,
        typer.Option(
            metavar="LEVEL", help="A level such as 0.95. Repeat it for more. [default: 0.9 0.95 0.99]"
        ),
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="The valuation date. [default: the quarter-end of the latest purchase]",
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The seed of the random numbers. [default: 1]")] = None,
    correlation: Annotated[
        float | None, typer.Option(help="The correlation to show beside independence. [default: 0.2]")
    ] = None,
    loss_rate: Annotated[float | None, typer.Option(help="The share lost on default. [default: 0.6]")] = None,
    rate: Annotated[float | None, typer.Option(help="A flat risk-free rate. [default: 0.04]")] = None,
    curve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A Treasury curve, in place of --rate.")
    ] = None,
    detail: Annotated[
        bool, typer.Option("--detail", help="Also print each bond's value on default, by period.")
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """The surplus needed for defaults and falls in price, by Sega's method."""
    from adequa.tasks.inputs.findings import describe
    from adequa.tasks.methods.c1.reserve import load_case, measure_c1
    from adequa.tasks.study.reading import parse_settings

    flags = {
        "trials": trials,
        "confidence": confidence or None,
        "valuation_date": as_of and as_of.date(),
        "seed": seed,
        "correlation": correlation,
        "loss_rate": loss_rate,
        "risk_free_rate": rate,
        "curve": curve and {"file": str(curve.absolute())},
    }
    given = {key: value for key, value in flags.items() if value is not None}
    # Either flag displaces the case's own rate or curve.
    displaced = dict.fromkeys(["risk_free_rate", "curve"] if curve or rate is not None else [])
    result = measure_c1(load_case(file, displaced | given | parse_settings(settings or [])))
    if as_json:
        print_json(result)
        return
    _print_bonds(result["bonds"], detail)
    _print_requirements(result)
    _print_factor_tables(result)
    _print_naic(result["naic"])
    _print(result["assumptions"], _ASSUMPTIONS, "Assumed")
    if books := result["reconciliation"]:
        say(
            f"Book value of {books['count']:,} holdings: {books['file_total']:,.2f} = "
            f"{books['modelled_total']:,.2f} modelled + {books['set_aside_total']:,.2f} set aside."
        )
    if len(result["findings"]):
        say(describe(result["findings"]))


def _level(level: float) -> str:
    return f"{level * 100:.10g}%"


def _money(amounts: Sequence[float | None]) -> str:
    return ",.0f" if any(abs(amount or 0) >= 10_000 for amount in amounts) else ",.2f"


def _print(rows: Sequence[Row], columns: Columns, title: str | None = None) -> None:
    """Print the columns that hold anything."""
    shown = {key: column for key, column in columns.items() if any(row.get(key) is not None for row in rows)}
    if not shown:
        return
    money = _money([row.get(key) for row in rows for key, (_, style) in shown.items() if style == _MONEY])
    print_table(
        [heading for heading, _ in shown.values()],
        [[_level(row[key]) if key == "confidence" else row.get(key) for key in shown] for row in rows],
        title,
        {heading: money if style == _MONEY else style for heading, style in shown.values()},
    )


def _print_bonds(bonds: Sequence[Row], detail: bool) -> None:
    if bonds:
        rows = [
            [label, *(format(bond[key], style) for bond in bonds)]
            for key, (label, style) in _QUANTITIES.items()
        ]
        print_table(["", *(bond["position"] for bond in bonds)], rows, "One bond, per 100 of par")
    levels = [{"position": bond["position"], **level} for bond in bonds for level in bond["levels"]]
    _print(levels, {"position": ("Position", ""), **_DOWNSIDE}, "One bond alone")
    for bond in bonds if detail else []:
        _print(bond["periods"], _PERIODS, f"{bond['position']}: default by period")


def _print_requirements(result: Row) -> None:
    positions: dict[tuple[str, str], list[Row]] = {}
    for row in result["requirements"]:
        positions.setdefault((row["position"], row["kind"]), []).append(row)
    for (name, kind), rows in positions.items():
        first, money = rows[0], _money([rows[0]["value"]])
        title = f"{'Total' if kind == 'total' else f'{name} ({kind})'}: value {first['value']:{money}}"
        if first["expected_loss"] is not None:
            title += (
                f", expected loss {first['expected_loss']:{money}}, Elstein's floor {first['floor']:{money}}"
            )
        exact = first["correlation"] is None
        _print(
            rows, {key: column for key, column in _RESERVES.items() if not (exact and "error" in key)}, title
        )
        _print_other_views(rows, money)
    if any(row["correlation"] is not None for row in result["requirements"] + result["factor_table"]):
        say(f"{result['trials']:,} trials with seed {result['seed']}.")
    if positions:
        say(
            f"Factors are shares of value. The capital charge is yearly: surplus must earn "
            f"{_level(result['target_return'])}, and its assets earn {_level(result['earned_rate'])}.\n"
        )


def _print_other_views(rows: Sequence[Row], money: str) -> None:
    if rows[0]["standard_deviation"] is None:
        return
    deviations = {
        f"{row['standard_deviation']:{money}}"
        + ("" if row["correlation"] is None else f" at correlation {row['correlation']:g}"): None
        for row in rows
    }
    text = f"The standard deviation of losses is {' and '.join(deviations)}."
    if (implied := rows[0]["market_implied"]) is not None:
        text += f" Market prices imply a reserve of {implied:{money}}."
    say(f"{text}\n")


def _print_factor_tables(result: Row) -> None:
    tables: dict[str, dict[str, dict[str, str]]] = {}
    for cell in result["factor_table"]:
        title = f"Factors at {_level(cell['confidence'])} for "
        if cell["correlation"] is None:
            title, text = title + "1 bond", f"{cell['factor']:.2%}"
        else:
            title += (
                f"{cell['count']:,} bond{'s' * (cell['count'] > 1)} with correlation {cell['correlation']:g}"
            )
            text = f"{cell['factor']:.2%} ({cell['standard_error']:.2%})"
        for name, entry in (("Elstein's floors", f"{cell['floor']:.2%}"), (title, text)):
            tables.setdefault(name, {}).setdefault(cell["quality"], {})[f"{cell['years']:g}-year"] = entry
    if tables:
        say("Standard errors are in brackets.\n")
    for title, rows in tables.items():
        terms = list(next(iter(rows.values())))
        print_table(
            ["Quality", *terms], [[quality, *cells.values()] for quality, cells in rows.items()], title
        )


def _print_naic(naic: Row | None) -> None:
    if naic:
        title = "NAIC factors, before tax and covariance"
        if naic["issuers"]:
            title += f". The size factor for {naic['issuers']:,} issuers is {naic['size_factor']:.4f}"
        _print([*naic["lines"], {**naic, "asset_class": "total"}], _NAIC, title)


COMMANDS = {"c1": c1}
