"""The report as a browser shows it."""

import re

import pytest

from adequa.tasks.storage.warehouse.query import query
from support.browser import chromium
from support.reported_runs import DESCRIPTIONS, LONG, NAME, SENSITIVITY, SHORT

CHARTS = {
    *("ending-surplus", "rate-paths", "surplus-paths", "tornado", "distribution", "tail", "surplus-fan"),
    *("capital", "yield-3m", "yield-10y", "maturities", "ladder", "ladder-weakest"),
}


@pytest.fixture(scope="module")
def visit():
    with chromium() as opener:
        yield opener


@pytest.fixture(scope="module")
def seen(visit, run, report):
    return visit(run.report)


def amount(text):
    """As a reader takes it."""
    figure = float(re.search(r"[\d,.]+", text)[0].replace(",", ""))
    return figure * (-1 if "\N{MINUS SIGN}" in text else 1) * (1e6 if "million" in text else 1)


def test_it_opens_with_no_complaint_and_no_request(seen, run):
    assert seen.complaints == []
    assert seen.requests == [run.report.as_uri()]
    assert seen.page.locator("script, img, iframe, object").count() == 0


def test_every_chart_is_drawn(seen):
    drawn = seen.page.evaluate(
        """() => [...document.querySelectorAll(".chart")].map(chart => [chart.id,
            Math.max(0, ...[...chart.querySelectorAll("svg .role-mark > path")]
                .map(mark => mark.getBoundingClientRect().width))])"""
    )
    assert {name.removeprefix("chart-") for name, _ in drawn} == CHARTS
    assert [name for name, size in drawn if size < 5] == []
    assert not re.search(r"\b(NaN|nan|undefined|None,|<NA>)\b", seen.page.content())


def test_the_bars_are_as_long_as_the_results(seen, run):
    results = query(
        run.out,
        """SELECT abs(pv_ending_surplus) AS size FROM latest_reserve_adequacy
        WHERE segment = 'total' AND scenario LIKE 'ny%' ORDER BY 1""",
    )["size"]
    bars = seen.page.locator("#chart-ending-surplus .mark-rect path")
    widths = sorted(bars.evaluate_all("bars => bars.map(bar => bar.getBBox().width)"))
    assert [width / widths[-1] for width in widths] == pytest.approx(list(results / results.max()), abs=1e-3)


def test_the_headlines_are_those_of_the_views(seen, run):
    summary = query(run.out, "FROM run_summary").iloc[0]
    tail = query(
        run.out,
        "FROM latest_required_surplus WHERE (scenario_set, segment, measure) = ('joint', 'total', 'cte_90')",
    ).iloc[0]
    assert not summary["adequate"]
    assert seen.page.inner_text("#verdict .answer") == "Not adequate"
    for name, expected in (
        ("additional-reserve", summary["additional_reserve"]),
        ("required-surplus", tail["amount"]),
    ):
        shown = seen.page.locator(f"#{name} data")
        assert float(shown.get_attribute("value")) == expected > 1000
        assert amount(shown.inner_text()) == pytest.approx(expected, abs=0.5)
    error = seen.page.inner_text("#required-surplus .detail").partition("Standard error")[2]
    assert amount(error.rstrip(".")) == pytest.approx(tail["standard_error"], abs=0.5)


def test_the_first_screen_holds_the_answers_and_what_they_rest_on_and_leads_to_their_drivers(seen):
    for part in (".headlines", ".rests-on"):
        box = seen.page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 800
    for part in (".drivers:not(.rests-on)", "#chart-ending-surplus"):
        assert seen.page.locator(part).bounding_box()["y"] < 700
    assert "not an actuarial opinion" in seen.page.inner_text("#summary")


def test_a_table_shows_the_warehouses_figures_with_their_signs(seen, run):
    stored = query(run.out, "FROM latest_reserve_adequacy WHERE scenario = 'ny4'").set_index("segment")
    headings, *rows = seen.rows("Present value of ending surplus by segment")
    shown = next(row for row in rows if row[0] == "ny4 (pop-up)")
    assert headings == ["Scenario", LONG, SHORT, "total"]
    assert list(map(amount, shown[1:])) == pytest.approx(
        list(stored["pv_ending_surplus"][headings[1:]]), abs=0.5
    )
    assert amount(shown[-1]) < 0


def test_users_text_stays_text(seen):
    assert seen.page.inner_text("h1") == NAME
    assert seen.page.title().startswith(NAME)
    assert SENSITIVITY in seen.page.text_content("#chart-tornado svg")
    assert {row[3] for row in seen.rows("Past maturity")[1:]} == set(DESCRIPTIONS[:2])
    # The mark that would turn the rest of the row round is spelt out.
    assert seen.rows("No par")[1][3] == "[red]\\u202e"
    assert seen.rows("The dynamic lapse grid")[1][0] == "<i>SPDA"


def test_every_link_has_its_place(seen):
    targets = seen.page.locator("a").evaluate_all("links => links.map(link => link.getAttribute('href'))")
    assert len(targets) > 15
    assert [target for target in targets if seen.page.locator(target).count() != 1] == []


def test_a_phone_needs_no_sideways_scrolling(visit, run, report):
    page = visit(run.report, width=360).page
    page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_it_prints_whole(seen, run):
    pages = seen.printed_pages()
    assert "Not adequate" in pages[0]
    assert all(f"Adequa run {run.run_id}" in page for page in pages)
    assert DESCRIPTIONS[0] in "".join(pages), "A folded table was left out."
    assert "INCOMPLETE" not in "".join(pages)


def test_an_incomplete_run_is_marked_on_every_page_and_has_no_verdict(visit, unfinished):
    seen = visit(unfinished.report)
    assert seen.complaints == []
    assert seen.page.inner_text("#verdict .answer") == "None"
    assert seen.page.locator("data, #chart-distribution, #chart-tail, #chart-surplus-fan").count() == 0
    assert not re.search(r"(?i)\b(adequate|passes|fails|CTE)\b", seen.page.text_content("body"))
    failed = [row for row in seen.rows("Scenarios without results") if row[0] == "c3_00002"]
    assert "<b>injected</b>" in failed[0][3]
    seen.page.locator("footer").scroll_into_view_if_needed()
    assert seen.page.locator(".banner").bounding_box()["y"] == 0
    pages = seen.printed_pages()
    assert len(pages) > 5
    assert all(page.count("INCOMPLETE RUN") == 2 for page in pages), "Each has a heading and a watermark."
