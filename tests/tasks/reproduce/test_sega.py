from adequa.tasks.reproduce.sega import figures


def test_every_figure_is_met_or_says_why_not():
    found = figures()
    assert [figure for figure in found if figure.met is False] == []
    assert all(figure.note for figure in found if figure.met is None)
    computed = {figure.figure: figure.computed for figure in found}
    # Independent arithmetic, where the paper's own figures are off.
    assert round(computed["Exhibit 1: E (%)"], 2) == 10.42
    assert round(computed["Exhibit 1: P_Y"], 2) == 104.27
    assert round(computed["Exhibit 3C: 100 bonds, AA, 10-year (%)"], 1) == 1.5
