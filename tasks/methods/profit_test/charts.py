"""Draws the profit signature, the tornado chart and the new-business plan as SVG files."""

from pathlib import Path

import pandas as pd

from adequa.tasks.methods.profit_test.results import ProfitTest
from adequa.tasks.output.charts import INK, Spec, by_sign, legible, quantity, rows, svg, tornado
from adequa.tasks.output.spreadsheets import writing

_WIDTH = 640
_TRANSFERS = "Bars: each year's transfer. Line: their running total."


def write_charts(result: ProfitTest, folder: Path) -> list[Path]:
    charts = {"signature": (_transfers(result.years, "Policy year"), "profit signature", _TRANSFERS)}
    if len(changes := result.sensitivities):
        values = [f"{value:g}" for value in changes["value"]]
        axis_title = "Change in NPV at the risk rate"
        spec = tornado(list(changes["assumption"]), list(changes["npv_change"]), values, axis_title)
        charts["tornado"] = (spec, "sensitivities", "Each bar is marked with the assumption's value.")
    if len(result.new_business):
        charts["new_business"] = (_transfers(result.new_business, "Year"), "new-business plan", _TRANSFERS)
    paths = [folder / f"{name}.svg" for name in charts]
    for path, (spec, subject, subtitle) in zip(paths, charts.values(), strict=True):
        title = {"text": f"{legible(result.name)}: {subject}", "subtitle": subtitle}
        with writing(path):
            path.write_text(svg(spec | {"title": title, "width": _WIDTH}), encoding="utf-8")
    return paths


def _transfers(years: pd.DataFrame, axis_title: str) -> Spec:
    axis = {"title": axis_title, "labelAngle": 0, "labelOverlap": True, "labelSeparation": 6}
    bars = {"y": quantity("transfer", "Transfer"), "color": by_sign("transfer")}
    line = {"y": quantity("cumulative_transfer", "Transfer")}
    return {
        "data": rows(years[["year", "transfer", "cumulative_transfer"]]),
        "height": 280,
        "encoding": {"x": {"field": "year", "type": "ordinal", "axis": axis}},
        "layer": [
            {"mark": "bar", "encoding": bars},
            {"mark": {"type": "line", "color": INK}, "encoding": line},
        ],
    }
