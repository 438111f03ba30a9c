import numpy as np
import pytest

from adequa.tasks.examples.reproduce.sega import figures
from support.manual import assert_the_manual_shows, page


def test_every_figure_is_met_or_says_why_not():
    found = figures()
    assert_the_manual_shows("sega", {f.figure: (f.published, f.computed) for f in found})
    assert [figure for figure in found if figure.met is False] == []
    assert all(figure.note for figure in found if figure.met is None)
    cut = [figure for figure in found if "probability cut" in figure.figure]
    assert len(cut) == 48 and all(figure.met is None for figure in cut)
    assert max(abs(figure.computed - figure.published) for figure in cut) <= 0.7, "as the manual says"
    met, shown = (sum(figure.met is state for figure in found) for state in (True, None))
    assert f"meets {met} figures from the paper's stated inputs, and shows {shown} more" in page(
        "published-cases.md"
    )
    computed = {figure.figure: figure.computed for figure in found}
    # Independent arithmetic, where the paper's own figures are off.
    assert round(computed["Exhibit 1: E (%)"], 2) == 10.42
    assert round(computed["Exhibit 1: P_Y"], 2) == 104.27
    assert round(computed["Exhibit 3C: 100 bonds, AA, 10-year (%)"], 1) == 1.5
    # The loss in the period in which defaults pass 5%, over the price at Y.
    for quality, chance, fair_price in (("A", 0.0015, 114.83), ("BAA", 0.0025, 112.24)):
        period = int(np.ceil(np.log(0.95) / np.log(1 - chance)))
        loss = 0.6 * (sum(6 / 1.05**k for k in range(period, 61)) + 100 / 1.05**60)
        label = f"Exhibit 2: 1 bond, {quality}, 30-year (%)"
        assert computed[label] == pytest.approx(100 * loss / fair_price, abs=0.02)
