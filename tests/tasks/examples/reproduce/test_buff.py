import pytest

from adequa.tasks.examples.reproduce.buff import figures
from support.manual import assert_the_manual_shows


def test_the_papers_conclusions_hold_and_the_level_is_that_of_an_independent_calculation():
    found = {figure.figure: figure for figure in figures()}
    assert_the_manual_shows("buff", {name: (f.published, f.computed) for name, f in found.items()})
    assert [figure.met for figure in found.values() if figure.tolerance is not None] == [True] * 4
    assert all(figure.met is None for name, figure in found.items() if "before tax" in name)
    extremes = [
        found[f"Scenario with the {end} median, before tax"].computed for end in ("highest", "lowest")
    ]
    assert extremes == [2, 6]
    assert all(figure.note for figure in found.values() if figure.met is None)
    # A separate model of the stated assumptions gives about 56 and 119 million.
    for basis, separate in (("after tax", 56), ("before tax", 119)):
        borrowing = found[f"Scenario 1, median, {basis}, with borrowing"].computed
        assert borrowing == pytest.approx(separate, rel=0.05)
        assert found[f"Scenario 1, median, {basis}"].computed < borrowing
    assert sum(figure.met is None for figure in found.values()) == 2 * (7 * 5 + 1) + 3
