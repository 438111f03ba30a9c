import re
from xml.etree import ElementTree

import pytest

from adequa.tasks.output.charts import svg, tornado, waterfall


def drawn(spec):
    """Each bar's left and right edges from the top down, and all the text."""
    drawing = ElementTree.fromstring(svg(spec))
    shapes = [mark.get("d") for mark in drawing.iter() if mark.get("aria-roledescription") == "bar"]
    boxes = [list(map(float, re.match(r"M(.+?),(.+?)h(.+?)v", shape).groups())) for shape in shapes]
    edges = [(left, left + width) for left, _, width in sorted(boxes, key=lambda box: box[1])]
    return edges, [text.strip() for text in drawing.itertext()]


def test_each_step_of_a_waterfall_starts_where_the_last_ended():
    edges, _ = drawn(waterfall(("Before", 10), [("Down", -14), ("Up", 6)], "After", ""))
    zero, unit = edges[0][0], (edges[0][1] - edges[0][0]) / 10
    amounts = [(edge - zero) / unit for pair in edges for edge in pair]
    assert amounts == pytest.approx([0, 10, -4, 10, -4, 2, 0, 2], abs=1e-3)


def test_the_widest_swing_is_on_top_and_any_name_is_a_label():
    labels = ["__proto__", "</text>\x00", "</text>\x00", "constructor"]
    _, texts = drawn(tornado(labels, [5, -4, 3, -1], ["a", "b", "c", "d"], ""))
    expected = ["</text>\\x00", "__proto__", "constructor"]
    assert [text for text in texts if text in expected] == expected
