"""Draws Vega-Lite charts as SVG, offline, and holds the charts that several commands share.

Users' text only ever goes into a chart's data, and never into an expression.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

Spec = dict[str, Any]

GAIN, LOSS, INK, MUTED = "#2a6f97", "#c0492f", "#1d2733", "#8b96a3"
WIDTH = 470
_FONT = "Helvetica, Arial, Liberation Sans, sans-serif"
_TEXT = "#4a5563"
_STYLE = {
    "font": _FONT,
    "view": {"stroke": None},
    "axis": {
        "labelColor": _TEXT,
        "labelFontSize": 11,
        "titleColor": _TEXT,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "gridColor": "#e9edf1",
        "domain": False,
        "ticks": False,
        "labelPadding": 6,
        "labelLimit": 170,
    },
    "axisQuantitative": {"tickCount": 6},
    "text": {"fontSize": 11, "color": INK},
    "title": {"anchor": "start", "color": INK, "subtitleColor": _TEXT},
}


def svg(spec: Spec) -> str:
    import vl_convert

    whole = {"width": WIDTH, "autosize": {"type": "fit-x", "contains": "padding"}, "config": _STYLE, **spec}
    return vl_convert.vegalite_to_svg(whole, allowed_base_urls=[])


def legible(text: str) -> str:
    """On one line. Control characters, which XML bars and which can turn text round, are spelt out."""
    if text.isprintable():
        return text
    return "".join(
        one
        if one.isprintable() or one == "\N{NO-BREAK SPACE}"
        else " "
        if one.isspace()
        else ascii(one)[1:-1]
        for one in text
    )


def rows(frame: pd.DataFrame) -> Spec:
    return {"values": json.loads(frame.to_json(orient="records", double_precision=12))}


def quantity(field: str, title: str | None, style: str = ",~f", **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, "axis": {"format": style}, **more}


def by_sign(field: str) -> Spec:
    return {"condition": {"test": {"field": field, "lt": 0}, "value": LOSS}, "value": GAIN}


def zero_line(channel: str) -> Spec:
    return {
        "data": {"values": [{}]},
        "mark": {"type": "rule", "color": INK},
        "encoding": {channel: {"datum": 0}},
    }


def bars(frame: pd.DataFrame, axis_title: str, style: str = ",~f") -> Spec:
    """A row for each `label`, in the order given, with a bar from `start` to `end`, its `colour` and `text`.

    `start` is 0 and `colour` goes by the sign, unless they are given. Longer bars on a row lie underneath.
    """
    drawn = frame.assign(start=frame.get("start", 0.0))
    falls = drawn["end"] < drawn["start"]
    # The hair space keeps a label such as "constructor" from meaning anything to JavaScript.
    drawn = drawn.assign(
        label=[f"{legible(label)}\u200a" for label in drawn["label"]],
        colour=drawn.get("colour", np.where(falls, LOSS, GAIN)),
        falls=falls,
    )
    labels = list(dict.fromkeys(drawn["label"]))
    drawn = drawn.iloc[np.argsort(-(drawn["end"] - drawn["start"]).abs().to_numpy(), kind="stable")]
    ends = drawn[["start", "end"]].to_numpy(dtype=float)
    low, high = ends.min(initial=0.0), ends.max(initial=0.0)
    room = (high - low or 1.0) * (0.05 + 0.03 * max(map(len, drawn["text"]), default=0))
    left = min(low, drawn["end"][drawn["falls"]].min() - room) if falls.any() else low
    right = high if falls.all() else max(high, drawn["end"][~drawn["falls"]].max() + room)
    place = {
        "y": {"field": "label", "type": "nominal", "title": None, "scale": {"domain": labels}},
        "x": quantity("end", axis_title, style, stack=None, scale={"domain": [left, right], "nice": False}),
    }
    filled = place | {
        "x2": {"field": "start"},
        "color": {"field": "colour", "type": "nominal", "scale": None},
    }
    texts = [
        {
            "transform": [{"filter": {"field": "falls", "equal": side}}],
            "mark": {"type": "text", "align": "right" if side else "left", "dx": -4 if side else 4},
            "encoding": place | {"text": {"field": "text"}},
        }
        for side in (True, False)
    ]
    bar = {"type": "bar", "height": {"band": 0.72}, "stroke": "white", "strokeWidth": 0.5}
    return {
        "data": rows(drawn),
        "height": {"step": 24 if len(labels) > 6 else 32},
        "layer": [{"mark": bar, "encoding": filled}, *texts, zero_line("x")],
    }


def tornado(labels: Sequence[str], changes: Sequence[float], texts: Sequence[str], axis_title: str) -> Spec:
    """Changes with one label share a row, and the widest swing is on top."""
    frame = pd.DataFrame({"label": list(labels), "end": list(changes), "text": list(texts)})
    ends = frame.groupby("label")["end"]
    swing = ends.transform("max").clip(lower=0) - ends.transform("min").clip(upper=0)
    return bars(frame.iloc[np.argsort(-swing.to_numpy(), kind="stable")], axis_title)


def waterfall(
    start: tuple[str, float], steps: Sequence[tuple[str, float]], end_label: str, axis_title: str
) -> Spec:
    """From a starting amount, through each change, to their sum. The labels must differ."""
    changes = np.array([change for _, change in steps], dtype=float)
    levels = start[1] + np.concatenate([[0.0], np.cumsum(changes)])
    style = ",.0f" if np.abs(levels).max() >= 1000 else ",.2f"
    frame = {
        "label": [start[0], *(label for label, _ in steps), end_label],
        "start": [0.0, *levels[:-1], 0.0],
        "end": [*levels, levels[-1]],
        "colour": [MUTED, *np.where(changes < 0, LOSS, GAIN), MUTED],
        "text": [
            f"{start[1]:{style}}",
            *(f"{change:+{style}}" for change in changes),
            f"{levels[-1]:{style}}",
        ],
    }
    return bars(pd.DataFrame(frame), axis_title)
