"""The report's own kinds of chart. Series are told apart by number, and the page writes their legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from adequa.tasks.output.charts import GAIN, INK, LOSS, MUTED, Spec, by_sign, quantity, rows, zero_line
from adequa.tasks.report.exhibits import Key

PALETTE = (GAIN, "#d9902f", "#3d9078", LOSS, "#7b5ea7", "#64b1d6", "#a3763f", "#c76a9b", "#7d9a35", "#3b4d8f")
_HEIGHT = 265
_OUTER, _INNER = "#d3e3ee", "#94bbd4"
# Rising rates are warm and falling ones cool. A modified scenario has the colour of its original.
_NEW_YORK = dict(
    zip("1234567", (INK, "#d9a22f", "#dd7a3b", "#b0352a", "#3d9078", "#64b1d6", "#274f96"), strict=True)
)


@dataclass(frozen=True)
class PlottedLine:
    key: Key
    points: "pd.Series[Any]"


def scenario_keys(
    names: Sequence[str], labels: Sequence[str], highlighted: Sequence[str | None]
) -> list[Key]:
    """With more scenarios than colours, all but the highlighted ones are grey."""
    own = [name for name in names if not (name[:2] == "ny" and name[2:].removesuffix("m") in _NEW_YORK)]
    coloured = own if len(own) <= len(PALETTE) else [name for name in own if name in highlighted]
    keys = []
    for name, label in zip(names, labels, strict=True):
        if name not in own:
            keys.append(Key(label, _NEW_YORK[name[2]], "dashes" if f"{name}m" in names else "line"))
        elif name in coloured:
            keys.append(Key(label, PALETTE[coloured.index(name)], "line" if own == list(names) else "dots"))
        else:
            keys.append(Key("Other scenarios", MUTED, "hair"))
    return keys


def lines(series: Sequence[PlottedLine], x_title: str, y_title: str, style: str = ",~f") -> Spec:
    points = pd.concat(
        pd.DataFrame({"series": place, "x": line.points.index, "y": line.points.to_numpy()})
        for place, line in enumerate(series)
    )
    shapes = [line.key.shape for line in series]

    def by_series(values: list[Any]) -> Spec:
        scale = {"type": "ordinal", "domain": list(range(len(series))), "range": values}
        return {"field": "series", "type": "nominal", "scale": scale, "legend": None}

    encoding = {
        "x": _across(x_title),
        "y": quantity("y", y_title, style),
        "color": by_series([line.key.colour for line in series]),
        "strokeDash": by_series([{"dashes": [5, 3], "dots": [1, 3]}.get(shape, [1, 0]) for shape in shapes]),
        "strokeWidth": by_series([{"hair": 0.5, "dashes": 1.3}.get(shape, 1.9) for shape in shapes]),
    }
    return _layered(points, {"mark": "line", "encoding": encoding})


def fan(spread: pd.DataFrame, y_title: str, style: str, outer: str, inner: str) -> tuple[Spec, list[Key]]:
    """By `x`: an outer band from `lowest` to `highest`, an inner from `low` to `high`, and the `median`."""
    bands = [
        {
            "mark": {"type": "area", "color": colour},
            "encoding": {"x": _across("Year"), "y": quantity(low, y_title, style), "y2": {"field": high}},
        }
        for colour, low, high in ((_OUTER, "lowest", "highest"), (_INNER, "low", "high"))
    ]
    median = {
        "mark": {"type": "line", "color": INK, "strokeWidth": 1.9},
        "encoding": {"x": _across("Year"), "y": quantity("median", y_title, style)},
    }
    return _layered(spread, *bands, median), [
        Key("Median", INK, "line"),
        Key(inner, _INNER),
        Key(outer, _OUTER),
    ]


def histogram(bins: pd.DataFrame, x_title: str) -> Spec:
    """`y` results from `x` up to `until`."""
    encoding = {
        "x": _across(x_title),
        "x2": {"field": "until"},
        "y": quantity("y", "Scenarios"),
        "y2": {"datum": 0},
        "color": by_sign("x"),
    }
    return _layered(
        bins, {"mark": {"type": "rect", "stroke": "white", "strokeWidth": 0.6}, "encoding": encoding}
    )


def stacks(parts: pd.DataFrame, x_title: str, y_title: str, line: "pd.Series[Any] | None" = None) -> Spec:
    """A bar for each whole number of the index, made of the columns in the palette's order."""
    pieces, above, below = [], parts.iloc[:, 0] * 0.0, parts.iloc[:, 0] * 0.0
    for (_, values), colour in zip(parts.items(), PALETTE, strict=False):
        start = above.where(values >= 0, below)
        place = {"x": parts.index - 0.4, "until": parts.index + 0.4, "colour": colour}
        pieces.append(pd.DataFrame({"y": start + values, "start": start, **place})[values != 0])
        above, below = above + values.clip(lower=0), below + values.clip(upper=0)
    axes = {"x": _across(x_title), "y": quantity("y", y_title)}
    colours = {"field": "colour", "type": "nominal", "scale": None}
    extent = {"x2": {"field": "until"}, "y2": {"field": "start"}, "color": colours}
    layers: list[Spec] = [{"mark": "rect", "encoding": axes | extent}]
    if line is not None:
        points = rows(pd.DataFrame({"x": line.index, "y": line.to_numpy()}))
        dots = {"type": "line", "color": INK, "strokeWidth": 1.6, "point": {"color": INK, "size": 16}}
        layers.append({"data": points, "mark": dots, "encoding": axes})
    return _layered(pd.concat(pieces), *layers)


def _across(title: str) -> Spec:
    axis = {"format": ",~f", "grid": False, "ticks": True, "tickColor": MUTED}
    whole_years = {"tickMinStep": 1} if title.startswith("Year") else {}
    return quantity("x", title, scale={"nice": False, "zero": False}) | {"axis": axis | whole_years}


def _layered(frame: pd.DataFrame, *layers: Spec) -> Spec:
    size = {"height": _HEIGHT, "autosize": {"type": "fit", "contains": "padding"}}
    return {"data": rows(frame), **size, "layer": [*layers, zero_line("y")]}
