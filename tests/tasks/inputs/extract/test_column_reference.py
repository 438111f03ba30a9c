"""The declared columns, and the page that is made from them."""

import pytest

from adequa.tasks.inputs.extract.column_reference import render_columns
from adequa.tasks.inputs.extract.columns import Matcher
from adequa.tasks.inputs.extract.curve import CURVE_COLUMNS
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.plain_mortality import MORTALITY_COLUMNS
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from support.outside import ROOT


@pytest.mark.parametrize("columns", [HOLDING_COLUMNS, POLICY_COLUMNS, CURVE_COLUMNS, MORTALITY_COLUMNS])
def test_every_heading_leads_to_its_own_column(columns):
    matcher = Matcher(columns, {})
    for column in columns:
        assert {matcher.recognise(name) for name in (column.name, *column.aliases)} == {column.name}


def test_the_page_is_up_to_date():
    assert (ROOT / "docs" / "input-columns.md").read_text(encoding="utf-8") == render_columns()
