"""lifelib's life contracts, through the production engine."""

from adequa.tasks.examples.reproduce.lifelib.life_insurance import figures


def test_every_figure_is_met_to_the_cent():
    found = figures()
    assert [figure for figure in found if not figure.met] == []
    assert {126_721.99, 121_752.82} <= {figure.published for figure in found}
