"""adequa profit-test."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adequa.cli.options import AsJson, Settings
from adequa.cli.output import print_json, print_table, say

if TYPE_CHECKING:
    from adequa.tasks.methods.profit_test.results import ProfitTest

_HEADINGS = {
    "npv_earned": "NPV at earned rate",
    "npv_risk": "NPV at risk rate",
    "npv_change": "Change",
    "npv_after_capital": "NPV after capital",
    "pv_premiums": "PV of premiums",
    "irr": "IRR",
    "policy_id": "Point",
    "cross_subsidy": "Cross-subsidy",
}
_FORMATS = {"margin": ".2%", "irr": ".2%", "value": "g", "policies": ",.10g", "count": ",.10g"}
_FORMATS |= dict.fromkeys(
    ("payback_years", "discounted_payback_years", "policies_sold", "years_in_force"), ",.10g"
)
_FORMATS |= dict.fromkeys(("in_force", "deaths", "disablements", "surrenders"), ",.5f")
_FORMATS |= dict.fromkeys(("year", "peak_capital_year"), ".0f")
_COLUMNS_ACROSS = 5
_POINTS_SHOWN = 20
_BAR = 40


def profit_test(
    case: Annotated[Path, typer.Argument(help="The case, a TOML file.")],
    settings: Settings = None,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each table there as CSV.")] = None,
    workbook: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an .xlsx workbook.")] = None,
    charts: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw the charts there as SVG.")] = None,
    as_json: AsJson = False,
) -> None:
    """Price a contract or a model office, and project its profits."""
    # The matrices are too small to share out, and idle BLAS threads spin. This must precede numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from adequa.tasks.methods.profit_test.results import profit_test as run
    from adequa.tasks.methods.result_files import write_tables
    from adequa.tasks.study.reading import parse_settings

    result = run(case, parse_settings(settings or []))
    write_tables("profit_test", result.tables(), result.notes, csv, workbook)
    if charts:
        from adequa.tasks.methods.profit_test.charts import write_charts

        write_charts(result, charts)
    if as_json:
        measures = result.measures.to_dict("records")[0]
        print_json({"name": result.name, **result.tables(), "measures": measures, "notes": result.notes})
        return
    _print_result(result)
    for place in dict.fromkeys(filter(None, (csv, workbook, charts))):
        say(f"Written: {place}")


def _print_result(result: "ProfitTest") -> None:
    say(f"{result.name}\n")
    columns = result.years.drop(columns=["year", "cumulative_transfer", "discounted_transfer"])
    used = [name for name in columns.columns if columns[name].any() or name == "transfer"]
    _print_across(result.years, used, "Projection by policy year")
    _draw(
        "Profit signature",
        [f"Year {year}" for year in result.years["year"]],
        result.years["transfer"].tolist(),
    )
    if len(result.points) > 1:
        _print_office(result)
    if len(result.sensitivities):
        _print_compared(result.sensitivities, ["assumption", "value"], "Sensitivities")
        ranked = result.sensitivities.assign(size=result.sensitivities["npv_change"].abs())
        ranked["size"] = ranked.groupby("assumption")["size"].transform("max")
        ranked = ranked.sort_values(["size", "assumption", "value"], ascending=[False, True, True])
        names = [f"{row.assumption} {row.value:g}" for row in ranked.itertuples()]
        _draw("Change in NPV at the risk rate", names, ranked["npv_change"].tolist())
    if len(result.scenarios):
        _print_compared(result.scenarios, ["scenario"], "Scenarios")
    if len(result.new_business):
        plan = ["policies_sold", "strain", "transfer", "cumulative_transfer", "capital_need"]
        _print_across(result.new_business, plan, "New-business plan")
    measures = result.measures.to_dict("records")[0]
    note = measures.pop("irr_note")
    rows = [(_heading(str(name)), _text(str(name), value).rjust(16)) for name, value in measures.items()]
    print_table(["Measure", ""], rows)
    for line in filter(None, (note, *result.notes)):
        say(line)


def _print_office(result: "ProfitTest") -> None:
    points, title = result.points, "Model points, for one policy. Cross-subsidies are for all"
    if len(points) > _POINTS_SHOWN:
        title += f". The {_POINTS_SHOWN} largest of {len(points):,}; --csv has every one"
        points = points.loc[points["cross_subsidy"].abs().nlargest(_POINTS_SHOWN).index]
    _print(points, ["policy_id", "count", "premium", "npv_risk", "margin", "irr", "cross_subsidy"], title)
    if doubtful := int((result.points["irr_note"] != "").sum()):
        first = result.points[result.points["irr_note"] != ""].iloc[0]
        say(f"The IRR of {doubtful:,} points carries a note. For {first['policy_id']}: {first['irr_note']}\n")
    if len(result.segments):
        shown = ["column", "value", "policies", "npv_risk", "margin", "cross_subsidy"]
        _print(result.segments, shown, "Segments. A positive cross-subsidy supports the others")


def _print_compared(frame: Any, names: list[str], title: str) -> None:
    _print(frame, [*names, "npv_earned", "npv_risk", "npv_change", "irr"], title)
    noted = frame[frame["irr_note"] != ""]
    for row in noted.to_dict("records"):
        say(f"{' '.join(str(row[name]) for name in names)}: {row['irr_note']}")
    if len(noted):
        say()


def _print_across(frame: Any, columns: Sequence[str], title: str) -> None:
    """A wide table, as several that each fit a terminal."""
    for start in range(0, len(columns), _COLUMNS_ACROSS):
        _print(frame, ["year", *columns[start : start + _COLUMNS_ACROSS]], None if start else title)


def _print(frame: Any, columns: Sequence[str], title: str | None) -> None:
    formats = {_heading(name): _format(name) for name in columns}
    print_table(list(formats), frame[list(columns)].itertuples(index=False), title, formats)


def _heading(name: str) -> str:
    return _HEADINGS.get(name, name.replace("_", " ").capitalize())


def _format(name: str) -> str:
    return "z" + _FORMATS.get(name, ",.2f")


def _text(name: str, value: float | None) -> str:
    if value is None or value != value:
        return "never" if "payback" in name else "none"
    return format(round(value, 2) if "years" in name else value, _format(name))


def _draw(title: str, names: Sequence[str], values: Sequence[float]) -> None:
    """Bars to the left of the axis for losses, and to the right for gains."""
    block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    lowest, highest = min(*values, 0.0), max(*values, 0.0)
    scale = _BAR / ((highest - lowest) or 1.0)
    figures = [f"{value:z,.2f}" for value in values]
    say(title)
    for name, figure, value in zip(names, figures, values, strict=True):
        loss, gain = (block * round(scale * max(sign * value, 0)) for sign in (-1, 1))
        label = f"{name:<{max(map(len, names))}} {figure:>{max(map(len, figures))}}"
        say(f"{label}  {loss:>{round(-scale * lowest)}}|{gain}")
    say()


COMMANDS = {"profit-test": profit_test}
