"""Reads what the manual claims."""

import re

import pytest

from support.outside import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def assert_the_manual_shows(case, figures):
    """Each row of the case's table is a figure, published and computed, to the digits shown."""
    (section,) = (
        part for part in page("published-cases.md").split("\n## ") if f"adequa reproduce {case}`" in part
    )
    rows = re.findall(
        r"^\| (.+) \| (-?[\d,.]+) \| (-?[\d,.]+) \|$", section.replace("\N{MINUS SIGN}", "-"), re.MULTILINE
    )
    assert rows
    for name, *shown in rows:
        for text, value in zip(shown, figures[name], strict=True):
            half_digit = 0.51 * 10 ** -len(text.partition(".")[2])
            assert float(text.replace(",", "")) == pytest.approx(value, abs=half_digit), name
