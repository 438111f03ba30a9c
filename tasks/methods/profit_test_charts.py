"""Draws the profit signature, the tornado chart and the new-business plan as SVG files."""

from pathlib import Path
from typing import Any

import altair as alt
import pandas as pd
import vl_convert

from adequa.tasks.methods.profit_test import ProfitTest
from adequa.tasks.spreadsheets import writing

_GAIN, _LOSS, _LINE = "#2a6f97", "#c8553d", "#333333"
_WIDTH = 560


def write_charts(result: ProfitTest, folder: Path) -> list[Path]:
    title = "".join(character for character in result.name if character.isprintable())
    charts = {"signature": _transfers(result.years, "Policy year", f"{title}: profit signature")}
    if len(result.sensitivities):
        charts["tornado"] = _tornado(result.sensitivities, f"{title}: sensitivities")
    if len(result.new_business):
        charts["new_business"] = _transfers(result.new_business, "Year", f"{title}: new-business plan")
    paths = [folder / f"{name}.svg" for name in charts]
    for path, chart in zip(paths, charts.values(), strict=True):
        with writing(path):
            path.write_text(
                vl_convert.vegalite_to_svg(chart.to_dict(), allowed_base_urls=[]), encoding="utf-8"
            )
    return paths


def _by_sign(field: str) -> Any:
    return alt.when(alt.datum[field] < 0).then(alt.value(_LOSS)).otherwise(alt.value(_GAIN))


def _transfers(years: pd.DataFrame, axis_title: str, title: str) -> Any:
    axis = alt.Axis(title=axis_title, labelAngle=0, labelOverlap=True, labelSeparation=6)
    base = alt.Chart(years[["year", "transfer", "cumulative_transfer"]]).encode(x=alt.X("year:O", axis=axis))
    bars = base.mark_bar().encode(y=alt.Y("transfer:Q", title="Transfer"), color=_by_sign("transfer"))
    line = base.mark_line(color=_LINE).encode(y=alt.Y("cumulative_transfer:Q", title="Transfer"))
    heading = alt.Title(title, subtitle="Bars: each year's transfer. Line: their running total.")
    return (bars + line).properties(title=heading, width=_WIDTH, height=280)


def _tornado(sensitivities: pd.DataFrame, title: str) -> Any:
    """The widest swing is on top. Longer bars are drawn first, so that none hides another."""
    bars = sensitivities[["assumption", "value", "npv_change"]].sort_values(
        "npv_change", key=lambda c: -c.abs()
    )
    changes = bars.groupby("assumption")["npv_change"]
    swings = (changes.max().clip(lower=0) - changes.min().clip(upper=0)).sort_values(ascending=False)
    reach = 1.25 * bars["npv_change"].abs().max() or 1.0
    base = alt.Chart(bars.assign(label=bars["value"].map("{:g}".format))).encode(
        y=alt.Y("assumption:N", sort=list(swings.index), title=None),
        x=alt.X(
            "npv_change:Q",
            stack=None,
            title="Change in NPV at the risk rate",
            scale=alt.Scale(domain=[-reach, reach]),
        ),
    )
    losses = base.transform_filter(alt.datum.npv_change < 0).mark_text(align="right", dx=-4)
    gains = base.transform_filter(alt.datum.npv_change > 0).mark_text(align="left", dx=4)
    drawn = base.mark_bar(stroke="white").encode(color=_by_sign("npv_change"))
    layers = alt.layer(drawn, losses.encode(text="label:N"), gains.encode(text="label:N"))
    return layers.properties(title=title, width=_WIDTH, height=alt.Step(32))
