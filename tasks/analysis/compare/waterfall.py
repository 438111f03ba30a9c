"""Draws a comparison's attribution as a file that needs nothing else to open."""

from pathlib import Path

from adequa.tasks.analysis.compare.comparison import MEASURES, Comparison
from adequa.tasks.output import charts
from adequa.tasks.output.spreadsheets import writing

_WIDTH = 720


def write_waterfall(comparison: Comparison, path: Path) -> None:
    steps = comparison.waterfall
    spec = charts.waterfall(
        ("First run", steps["before"].iloc[0]),
        [(step.capitalize(), change) for step, change in zip(steps["step"], steps["change"], strict=True)],
        "Second run",
        MEASURES[comparison.measure],
    )
    title = {
        "text": charts.legible(comparison.title),
        "subtitle": charts.legible(f"From run {comparison.first} to run {comparison.second}"),
    }
    drawn = charts.svg(spec | {"title": title, "width": _WIDTH})
    with writing(path):
        path.write_text(drawn, encoding="utf-8")
