"""What is tested: the reserves, the assets behind them, and how their cash flows match."""

import pandas as pd

from adequa.engine.ratings import DESIGNATIONS
from adequa.tasks.output import charts
from adequa.tasks.output.words import counted, dollars, listed, spelt
from adequa.tasks.report import plots
from adequa.tasks.report.exhibits import (
    Block,
    Chart,
    Key,
    Section,
    Table,
    count,
    money,
    number,
    ordinal,
    prose,
    rate,
    share,
    text,
)
from adequa.tasks.report.reported_run import ReportedRun, last_row, with_total
from adequa.tasks.study.plans import PRODUCTS, Plan, UniversalLifePlan
from adequa.tasks.study.study import TOTAL

_LAST_MATURITY = 30
_ISSUERS = 10


def reserves_tested(run: ReportedRun) -> Section:
    plans = run.table("plan_reserves")
    if plans.empty:
        return Section("reserves", "Reserves tested", [])
    ceded = list(dict.fromkeys(plans["plan"][plans["ceded_share"] > 0]))
    reinsurance = (
        "The treaties are set out under Reinsurance."
        if run.study.treaties
        else f"A quota share of {listed(ceded)} is ceded, and only what is kept is tested."
        if ceded
        else "No reinsurance is modelled."
    )
    held = plans["held_reserve"].sum()
    lead = (
        f"The run tests {dollars(held)} of reserves in force, in {counted(plans['plan'].nunique(), 'plan')}."
    )
    if run.opening_reserve - held > 1:
        lead += f" Policies issued on the valuation date add {dollars(run.opening_reserve - held)}."
    rows, starting = with_total(plans, "segment"), with_total(run.table("starting_assets"), "segment")
    names = [text("Segment", rows["segment"]), text("Plan", rows["plan"])]
    kinds = [
        None if pd.isna(plan) else _kind(PRODUCTS[product].title, run.study.plans[plan])
        for plan, product in zip(rows["plan"], rows["product"], strict=True)
    ]
    tested = [
        *names,
        text("Product and reserve method", kinds),
        count("Policies", rows["policies"]),
        count("Cells", rows["cells"]),
        share("Ceded", rows["ceded_share"].where(rows["plan"].notna() & (rows["ceded_share"] > 0))),
        money("Reserve tested", rows["held_reserve"]),
    ]
    tied = list(names)
    for measure in ("reserve", "tax_reserve", "cash_value"):
        tied += [
            money(f"{spelt(measure)}: extract", rows[f"extract_{measure}"]),
            money(f"{spelt(measure)}: model", rows[f"computed_{measure}"]),
        ]
        tied += [money("Difference", rows["reserve_difference"])] * (measure == "reserve")
    tie = (
        "The extract's reserve is held, and the difference runs off"
        if run.study.projection.tie_reserves
        else "The model's reserve is held"
    )
    opening = [
        text("Segment", starting["segment"]),
        text("Assets", starting["basis"].map({"pro_rata": "Pro-rata slice", "as_given": "As given"})),
        share("Share of the holdings", starting["share"].where(starting["basis"].notna())),
        *(money(heading, starting[name]) for name, heading in _OPENING.items()),
        *(money(heading, starting[name]) for name, heading in _NOT_INVESTED.items() if starting[name].any()),
        *(money(heading, starting[name]) for name, heading in _OF_TREATIES.items() if starting[name].any()),
    ]
    note = f"Before reinsurance. {tie}. The difference counts only policies with a reserve in the extract."
    return Section(
        "reserves",
        "Reserves tested",
        [
            f"{lead} {reinsurance}",
            Table("Reserves by plan", "Reserves tested", tested, bold=last_row(rows), keys=2),
            Table("The starting balance sheet", "Starting assets", opening, bold=last_row(starting)),
            Table(
                "The model's balances beside the extract's",
                "Reserves against extract",
                tied,
                note,
                last_row(rows),
                2,
                folded=True,
            ),
        ],
    )


_NOT_INVESTED = {
    "deferred_tax_asset": "Deferred tax asset",
    "deferred_premiums": "Deferred premiums",
    "hedge_assets": "Index options",
}
_OF_TREATIES = {"modco_reserve": "Modco, within the reserve", "funds_withheld": "Funds withheld"}
_OPENING = {
    "book_assets": "Book assets",
    "reserve": "Reserve",
    "imr": "IMR",
    "avr": "AVR",
    "surplus": "Surplus",
}


def _kind(title: str, plan: Plan) -> str:
    """The product, and how its reserve is worked out."""
    method = _method(getattr(plan, "reserve", None))
    if isinstance(plan, UniversalLifePlan):
        if plan.index:
            title, method = f"Indexed {title.lower()}", f"{method} with index credits"
        if plan.secondary_guarantee:
            title, method = f"{title} with a secondary guarantee", f"the greater of AG 38 and {method}"
    return ", ".join(filter(None, [title, method]))


def _method(name: str | None) -> str | None:
    return name and (name.upper() if name in ("carvm", "crvm") else name.replace("_", " "))


def holdings_by(run: ReportedRun, group: str) -> pd.DataFrame:
    """The holdings that the segments start with, by an SQL expression, with a row for the total."""
    found = run.read(
        f"""SELECT {group} AS name, grouping(name) = 1 AS is_total, count(*) AS cells,
            sum(book_value * share_used) AS book, sum(fair_value * share_used) AS fair,
            weighted_avg(book_yield, book_value * share_used) AS book_yield,
            weighted_avg(market_yield, fair_value * share_used) AS market_yield,
            weighted_avg(average_life, book_value * share_used) AS average_life
        FROM holding_values WHERE run_id = $run AND share_used > 0 GROUP BY ROLLUP (name) HAVING cells > 0
        ORDER BY is_total, book DESC, name"""
    )
    return found.assign(share=found["book"] / (found["book"][found["is_total"]].sum() or float("nan")))


def asset_profile(run: ReportedRun) -> Section:
    classes = holdings_by(run, "asset_class")
    if classes.empty:
        lead = (
            "The segments start with no holdings. They buy what their strategies state."
            if len(run.table("starting_assets"))
            else ""
        )
        return Section("assets", "Assets", [lead, _strategies(run)])
    ratings = holdings_by(
        run,
        "CASE WHEN asset_class IN ('stock', 'real_estate', 'other_invested', 'cash') THEN 'none' ELSE "
        "split_part(designation, '.', 1) END",
    )
    order = [*dict.fromkeys(name.split(".")[0] for name in DESIGNATIONS), "none"]
    ratings = ratings.sort_values(
        "name", key=lambda names: names.map({name: place for place, name in enumerate(order)})
    )
    grades = {"exempt": "Exempt (US government)", "none": "Equities and cash"}
    whole = classes.iloc[-1]
    below = ratings["share"][ratings["name"].isin(order[3:-1])].sum()
    structured = classes["share"][classes["name"] == "structured"].sum()
    lead = (
        f"The segments start with {dollars(whole['book'])} of holdings at book value, worth "
        f"{dollars(whole['fair'])}. {below:.1%} is below investment grade, and {structured:.1%} is "
        "structured securities. These exhibits show the share of each holding that the segments take, "
        "without accrued interest."
    )
    return Section(
        "assets",
        "Assets",
        [
            lead,
            _profile(
                "Holdings by class", "Assets by class", "Class", classes, classes["name"].dropna().map(spelt)
            ),
            _profile(
                "Holdings by NAIC designation",
                "Assets by designation",
                "Designation",
                ratings,
                ratings["name"].dropna().map(lambda name: grades.get(name, f"NAIC {name}")),
            ),
            *_maturities(run),
            _issuers(run, whole["book"]),
            _strategies(run),
        ],
    )


def _profile(title: str, sheet: str, heading: str, rows: pd.DataFrame, names: "pd.Series[str]") -> Table:
    columns = [
        text(heading, names.reindex(rows.index).mask(rows["is_total"], TOTAL)),
        count("Lines", rows["cells"]),
        money("Book value", rows["book"]),
        share("Share", rows["share"]),
        money("Fair value", rows["fair"]),
        rate("Book yield", rows["book_yield"]),
        rate("Market yield", rows["market_yield"]),
        number("Average life, years", rows["average_life"]),
    ]
    return Table(title, sheet, columns, bold=list(rows["is_total"]))


def _maturities(run: ReportedRun) -> list[Block]:
    found = run.read(
        f"""SELECT least(greatest(ceil(term), 1), {_LAST_MATURITY})::INTEGER AS year, asset_class,
            sum(book_value * share_used) AS book
        FROM holding_values WHERE run_id = $run AND share_used > 0
            AND asset_class IN ('bond', 'floater', 'mortgage', 'structured') GROUP BY ALL"""
    )
    if found.empty:
        return []
    book = found.pivot(index="year", columns="asset_class", values="book").fillna(0.0)
    (scale, unit), title = run.unit, "Book value by year of final maturity"
    legend = [Key(spelt(name), colour) for name, colour in zip(book.columns, plots.PALETTE, strict=False)]
    note = f"Year {_LAST_MATURITY} includes all later ones." * (_LAST_MATURITY in book.index)
    columns = [ordinal("Year", book.index), *(money(spelt(name), book[name]) for name in book.columns)]
    return [
        Table(title, "Assets by maturity", columns, note, on_page=False),
        Chart("maturities", title, plots.stacks(book / scale, "Year", unit), note, legend),
    ]


def _issuers(run: ReportedRun, book: float) -> Table:
    rows = run.read(
        f"""SELECT count(*) AS lines, sum(h.book_value * share_used) AS book,
            arg_max(coalesce(h.description, h.issuer, h.file || ', line ' || h.line), h.book_value) AS name
        FROM holdings h JOIN holding_values v USING (run_id, cell_id)
        WHERE run_id = $run AND share_used > 0
            AND v.designation IS DISTINCT FROM 'exempt' AND v.asset_class <> 'cash'
        GROUP BY coalesce(h.issuer, h.file || h.line)
        HAVING book > 0 ORDER BY book DESC, name LIMIT {_ISSUERS}"""
    )
    columns = [
        prose("Its largest holding", rows["name"]),
        count("Lines", rows["lines"]),
        money("Book value", rows["book"]),
        share("Share", rows["book"] / book),
    ]
    return Table(
        "The largest issuers", "Largest issuers", columns, "Without the US government and cash.", half=True
    )


def _strategies(run: ReportedRun) -> Table:
    how = {
        "mix": "In stated weights",
        "duration": "To a target duration",
        "optimise": "For the best yield at a target duration, with sales",
    }
    raised = {"sell": "Sells assets", "borrow": "Borrows", "negative_investment": "Buys negative amounts"}
    segments, buys = run.study.segments, []
    for segment in segments.values():
        offers = [
            (f"{offer.weight_in(1):.0%} " if segment.strategy == "mix" else "")
            + (
                ""
                if offer.asset_class in ("stock", "real_estate", "cash")
                else f"{offer.term}-year {offer.rating} "
            )
            + offer.asset_class.replace("_", " ")
            for offer in segment.buy
        ]
        hedges = [f"{hedge.term}-year {hedge.kind}s" for hedge in segment.hedges]
        hedged = f". It hedges with {listed(hedges)}" if hedges else ""
        buys.append(f"{how[segment.strategy]}: {listed(offers)}{hedged}")
    columns = [
        text("Segment", segments),
        prose("Spare cash buys", buys),
        text("When cash is short", (raised[segment.shortfall] for segment in segments.values())),
    ]
    varies = any(isinstance(offer.weight, list) for segment in segments.values() for offer in segment.buy)
    return Table("Investment strategy", "Strategy", columns, "The weights are those of year 1." * varies)


def duration_gaps(run: ReportedRun) -> pd.DataFrame:
    """By segment: each measure of the assets, and the same of the liabilities with the suffix _owed."""
    found = run.table("durations")
    assets, owed = (found[found["side"] == side] for side in ("assets", "liabilities"))
    rows = run.by_segment(assets.merge(owed, on="segment", suffixes=("", "_owed")))
    return rows.assign(gap=rows["effective_duration"] - rows["effective_duration_owed"])


def matching(run: ReportedRun) -> Section:
    rows, blocks = duration_gaps(run), list[Block]()
    columns = [text("Segment", rows["segment"])]
    for suffix, side in (("", "Assets"), ("_owed", "Liabilities")):
        columns += [
            money(f"{side}: value", rows[f"value{suffix}"]),
            number(f"{side}: duration", rows[f"effective_duration{suffix}"]),
            number(f"{side}: convexity", rows[f"convexity{suffix}"]),
        ]
    note = (
        "Effective durations, in years, from moving Treasury yields 25 basis points each way, with calls, "
        "prepayments, crediting and lapses. The assets are those held before any cash is invested. A "
        "positive mismatch loses when rates rise."
    )
    mismatch = [*columns, number("Mismatch", rows["gap"])]
    blocks.append(Table("Duration mismatch", "Durations", mismatch, note, list(rows["segment"] == TOTAL)))
    if run.reference:
        blocks += _ladder(run, run.reference, "ladder")
        totals = run.totals[run.totals["in_verdict"]] if run.totals["in_verdict"].any() else run.totals
        weakest = totals["scenario"].iloc[int(totals["pv_ending_surplus"].argmin())]
        blocks += _ladder(run, weakest, "ladder-weakest") if weakest != run.reference else []
    return Section("matching", "Cash flows and duration", blocks)


def _ladder(run: ReportedRun, scenario: str, name: str) -> list[Block]:
    years, (scale, unit) = run.statements(scenario).loc[1:], run.unit
    income = pd.DataFrame(
        {
            "Interest": years["interest_received"],
            "Maturities": years["maturities"],
            "Calls, prepayments and recoveries": years["calls"] + years["recoveries"],
        }
    )
    outgo = income.sum(axis=1) - years["net_cash_flow"]
    legend = [Key(label, colour) for label, colour in zip(income.columns, plots.PALETTE, strict=False)]
    title = f"The cash flow ladder in {run.label(scenario)}"
    note = (
        "Net outgo is benefits, expenses, loans and tax, less premiums. Where it is above what the assets "
        "pay, cash must be raised. Later years include what has been bought by then."
    )
    columns = [ordinal("Year", years.index), *(money(label, income[label]) for label in income.columns)]
    columns += [
        money("Net outgo", outgo),
        *(
            money(spelt(line), years[line])
            for line in ("net_cash_flow", "sales", "purchases", "profit_released")
        ),
        money("Increase in cash, less borrowing", run.statements(scenario)["cash"].diff().loc[1:]),
    ]
    spec = plots.stacks(income / scale, "Year", unit, outgo / scale)
    return [
        Table(title, f"Ladder {scenario}", columns, note, on_page=False),
        Chart(
            name,
            title,
            spec,
            note * (scenario == run.reference),
            [*legend, Key("Net outgo", charts.INK, "line")],
        ),
    ]
