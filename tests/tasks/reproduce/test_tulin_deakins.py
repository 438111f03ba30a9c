import json

import pytest

from support.outside import adequa


def test_tables_9_to_12_are_met_within_two_thousand():
    figures = json.loads(adequa("reproduce", "tulin-deakins", "--json").stdout)
    assert {figure["figure"].split(",")[0] for figure in figures} == {f"Table {n}" for n in range(9, 13)}
    assert [figure["computed"] for figure in figures] == pytest.approx(
        [f["published"] for f in figures], abs=2
    )
