import pytest

from adequa.tasks.examples.reproduce.lifelib import fixed_annuities, index_linked_annuities


@pytest.mark.parametrize("module", [fixed_annuities, index_linked_annuities])
def test_every_figure_of_lifelib_is_met_to_the_cent(module):
    figures = module.figures()
    assert len(figures) > 30
    assert [figure for figure in figures if not figure.met] == []
