"""adequa c3."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from adequa.cli.options import AsJson, Settings
from adequa.cli.output import print_json, print_table, say

Columns = Mapping[str, tuple[str, str]]

_YEAR = {"year": ("Year", ".4g")}
_MONEY = "money"
_SIDES: Columns = {
    "side": ("", ""),
    "present_value": ("Present value", _MONEY),
    "duration": ("Duration", ".2f"),
    "convexity": ("Convexity", ".2f"),
    "value_with_options": ("With options", _MONEY),
    "effective_duration": ("Effective duration", ".2f"),
    "effective_convexity": ("Effective convexity", ".2f"),
}
_LEVELS: Columns = {
    "confidence": ("Level", ".1%"),
    "requirement": ("Requirement", _MONEY),
    "standard_error": ("Std error", _MONEY),
    "cte": ("CTE", _MONEY),
    "reserve": ("Reserve", _MONEY),
    "valuation_rate": ("Valuation rate", ".3%"),
    "additional_assets": ("Assets to add", _MONEY),
}
_STRATEGIES: Columns = {
    "measure": ("Measure", ""),
    "strategy": ("Strategy", ""),
    "amount": ("Amount", _MONEY),
    "standard_error": ("Std error", _MONEY),
}
_TRACKS: Columns = {
    "track": ("Track", ""),
    "requirement": ("Requirement", _MONEY),
    "worst_year": ("Worst year", ".4g"),
}
_SINGLE_YEARS: Columns = _YEAR | {
    "share_with_positive_cash_flow": ("Cash flow not negative", ".1%"),
    "share_solvent": ("Solvent", ".1%"),
    "share_exhausted": ("Assets gone", ".1%"),
}
_DATES: Columns = _YEAR | {
    "short_rate": ("Short", ".3%"),
    "long_rate": ("Long", ".3%"),
    "call_proceeds": ("Calls", _MONEY),
    "surrendered": ("Puts", _MONEY),
    "net_cash_flow": ("Net cash", _MONEY),
    "deficit": ("Deficit", _MONEY),
    "discount_factor": ("To time 0", ".5f"),
    "indicated_requirement": ("Indicated", _MONEY),
}
_FLOWS: Columns = _YEAR | {
    "discount_factor": ("Factor", ".6f"),
    "called_share": ("Called", ".2%"),
    "net_flow_before": ("Net flow", _MONEY),
    "net_flow_after": ("After trades", _MONEY),
    "asset": ("Asset", _MONEY),
    "liability": ("Liability", _MONEY),
    "call_value": ("Call value", _MONEY),
}


def c3(
    file: Annotated[Path, typer.Argument(help="A TOML case, or a table headed year, asset and liability.")],
    short_rate: Annotated[float | None, typer.Option(help="Today's 3-month rate, such as 0.037.")] = None,
    long_rate: Annotated[float | None, typer.Option(help="Today's 10-year rate, such as 0.043.")] = None,
    track: Annotated[
        str | None, typer.Option(help="Show each step of one track: its rank from the lowest, or its name.")
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare-strategies", help="Show Mereu's strategy beside an immunising one.")
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """The surplus needed for changes in interest rates, by Mereu's method."""
    import pandas as pd

    from adequa.tasks.inputs.findings import describe
    from adequa.tasks.methods.c3.case import load_case
    from adequa.tasks.methods.c3.requirements import measure_c3
    from adequa.tasks.study.reading import parse_settings

    rates = {
        key: rate for key, rate in (("short_rate", short_rate), ("long_rate", long_rate)) if rate is not None
    }
    result = measure_c3(load_case(file, rates | parse_settings(settings or [])), track, compare)
    if as_json:
        print_json(result)
        return
    money = "z,.0f" if abs(result["liabilities"]["present_value"]) >= 10_000 else "z,.2f"

    def show(rows: Any, columns: Columns, title: str) -> None:
        formats = {heading: money if style == _MONEY else style for heading, style in columns.values()}
        print_table(list(formats), pd.DataFrame(rows)[list(columns)].itertuples(index=False), title, formats)

    count = result["count"]
    show([{"side": side.title(), **result[side]} for side in ("assets", "liabilities")], _SIDES, "Today")
    show(result["requirements"], _LEVELS, "C-3 requirement, above the present value of the liabilities")
    if compare:
        strategies = result["strategies"]
        paired = strategies.iloc[strategies.groupby("strategy").cumcount().argsort(kind="stable")]
        show(paired, _STRATEGIES, "Strategies, on the same tracks")
    tenths = sorted({-(-count * tenth // 10) - 1 for tenth in range(1, 11)} - {-1})
    shown = result["tracks"].iloc[[*tenths, *range(count, len(result["tracks"]))]]
    show(shown, _TRACKS, "Some tracks, from the lowest rates up")
    if count:
        by_year = result["by_year"]
        show(by_year[by_year["year"] % 1 == 0], _SINGLE_YEARS, "Shares of the tracks, with no assets added")
        mean, review = result["mean_requirement"], result["review"].iloc[-1]
        error = f", with a standard error of {mean['standard_error']:{money}}" if count > 1 else ""
        say(f"The mean requirement of {count:,} tracks is {mean['amount']:{money}}{error}.")
        fate = "They were culled." if review["culled"] else "To cull them, set tracks.review.cull = true."
        if review["paths_breaking"]:
            say(f"{review['paths_breaking']:,} of {review['paths_tested']:,} fail the review. {fate}")
    for note in result["notes"]:
        say(note)
    if len(result["findings"]):
        say(describe(result["findings"]))
    if detail := result["detail"]:
        say()
        show(detail["dates"], _DATES, f"Track {detail['track']}")
        for date in detail["dates"]:
            show(date["flows"], _FLOWS, f"Year {date['year']:.4g}, after calls and puts")


COMMANDS = {"c3": c3}
