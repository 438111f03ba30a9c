"""The level scenario's statements for the workbook, laid out as New York's validation exhibit asks."""

import pandas as pd

from adequa.engine.ledger import Kind, columns_of
from adequa.tasks.output.words import spelt
from adequa.tasks.report.business import holdings_by
from adequa.tasks.report.exhibits import Block, Column, Section, Table, money, text
from adequa.tasks.report.reported_run import LEVEL, ReportedRun, last_row, with_total
from adequa.tasks.study.study import TOTAL

_ACTUAL_YEARS = 3
# Each line with its column of the projection, or one that `_lines` derives. A heading has none.
_INCOME = (
    ("Income statement", None),
    ("Premiums and deposits", "all_premiums"),
    ("Gross investment income", "investment_income"),
    ("Less investment expenses", "investment_expenses"),
    ("Less default costs", "default_losses"),
    ("Reinsurance effect", "reinsurance"),
    ("Total income", "income"),
    ("Death benefits", "death_benefits"),
    ("Annuity benefits", "annuity_benefits"),
    ("Disability benefits (not modelled)", "disability_benefits"),
    ("Surrender benefits", "surrender_benefits"),
    ("Other benefits: maturities and dividends", "other_benefits"),
    ("Maintenance and other expenses", "other_costs"),
    ("Commissions", "commissions"),
    ("Increase in reserves", "reserve_increase"),
    ("Total outgo", "outgo"),
    ("Capital and equity gains", "gains"),
    ("Released by the IMR and AVR, less transfers to them", "smoothing"),
    ("Less the fall in deferred tax and deferred premiums", "other_assets_decrease"),
    ("Less federal income tax", "tax"),
    ("Profit after tax", "profit"),
    ("Profit released, or dividends to shareholders", "profit_released"),
)
_BALANCES = (
    ("Balance sheet", None),
    ("Invested assets, with cash and accrued interest", "invested_assets"),
    ("Policy loans", "policy_loans"),
    ("Deferred tax asset", "deferred_tax_asset"),
    ("Net deferred premiums", "deferred_premiums"),
    ("Total assets at book value", "book_assets"),
    ("Reserves, after reinsurance", "reserve"),
    ("Funds withheld from reinsurers", "funds_withheld"),
    ("Interest maintenance reserve", "imr"),
    ("Asset valuation reserve", "avr"),
    ("Tax payable", "tax_payable"),
    ("Surplus", "surplus"),
    ("Total assets at market value", "market_assets"),
)
_BOLD = (None, "income", "outgo", "profit", "book_assets", "surplus")


def validation_exhibit(run: ReportedRun) -> Section:
    title = "New York's validation exhibit"
    if run.reference is None:
        return Section("statements", title, [])
    segments = [TOTAL, *run.segments[:-1]]
    blocks: list[Block] = [_yearly(run, run.reference, segment) for segment in segments]
    return Section(
        "statements",
        title,
        [*blocks, _against_actuals(run, run.reference), _against_statement(run, run.reference)],
    )


def _lines(run: ReportedRun, scenario: str, segment: str) -> pd.DataFrame:
    """By line and year."""
    years = run.statements(scenario, segment)
    others = [name for name in columns_of(Kind.BENEFIT) if name not in dict(_INCOME).values()]
    years = years.assign(
        other_benefits=years[others].sum(axis=1),
        all_premiums=years[list(columns_of(Kind.PREMIUM))].sum(axis=1),
        other_costs=years[[name for name in columns_of(Kind.COST) if name != "commissions"]].sum(axis=1),
    )
    years = years.assign(
        income=years[[*columns_of(Kind.PREMIUM), "investment_income", "reinsurance"]].sum(axis=1)
        - years[["investment_expenses", "default_losses"]].sum(axis=1),
        outgo=years[[*columns_of(Kind.BENEFIT, Kind.COST), "reserve_increase"]].sum(axis=1),
        gains=years["capital_gains"] + years["equity_gains"],
        smoothing=years["imr_amortisation"] - years["imr_transfer"] + years["avr_release"],
        invested_assets=years["book_assets"]
        - years[["policy_loans", "deferred_tax_asset", "deferred_premiums"]].sum(axis=1),
    )
    return years.T.reindex([name or "" for _, name in (*_INCOME, *_BALANCES)])


def _labelled(title: str, sheet: str, columns: list[Column], note: str) -> Table:
    labels, names = zip(*_INCOME, *_BALANCES, strict=True)
    return Table(
        title, sheet, [text("Line", labels), *columns], note, [name in _BOLD for name in names], on_page=False
    )


def _year_end(run: ReportedRun, years_on: int) -> str:
    day = pd.Timestamp(run.study.valuation_date) + pd.DateOffset(years=years_on)
    return str(day.year) if (day.month, day.day) == (12, 31) else f"{day:%Y-%m-%d}"


def _yearly(run: ReportedRun, scenario: str, segment: str) -> Table:
    lines = _lines(run, scenario, segment)
    columns = [
        money(_year_end(run, year) if year else "Opening", lines[year]) for year in map(int, lines.columns)
    ]
    note = (
        "Flows are for the year and balances at its end. Premiums, benefits and expenses are before "
        "reinsurance."
    )
    if scenario != LEVEL:
        note += " The run has no result for ny1, so its first scenario stands in for level rates."
    return _labelled(
        f"Statements in {run.label(scenario)}: {segment}", f"Statements {segment}", columns, note
    )


def _against_actuals(run: ReportedRun, scenario: str) -> Table:
    lines = _lines(run, scenario, TOTAL)
    actuals = [
        money(f"Actual {_year_end(run, year)}", [None] * len(lines)) for year in range(1 - _ACTUAL_YEARS, 1)
    ]
    columns = [*actuals, money(f"Projected {_year_end(run, 1)}", lines[1])]
    note = "The run holds no past statements. Enter the company's actual figures in the empty columns."
    return _labelled(
        "Three years of actuals beside the first projected year", "Actual against projected", columns, note
    )


def _against_statement(run: ReportedRun, scenario: str) -> Table:
    """An odd holding may be projected in another class than the file's, so both sides use the model's."""
    filed = run.read(
        """SELECT v.asset_class AS name, sum(c.book_value) AS filed_book, sum(c.fair_value) AS filed_fair
        FROM asset_cells c JOIN holding_values v USING (run_id, cell_id)
        WHERE run_id = $run GROUP BY ALL ORDER BY 2 DESC"""
    )
    used = holdings_by(run, "asset_class")[["name", "book", "fair"]]
    assets = with_total(filed.merge(used, on="name", how="left"), "name")
    opening, plans = run.statements(scenario).iloc[0], run.table("plan_reserves")
    owed = [
        {
            "name": "reserves_before_reinsurance",
            "filed_book": plans["extract_reserve"].sum(min_count=1),
            "book": opening["reserve"] + opening["ceded_reserve"],
        },
        {"name": "reserves_ceded", "book": opening["ceded_reserve"]},
        {"name": "interest_maintenance_reserve", "book": opening["imr"]},
        {"name": "asset_valuation_reserve", "book": opening["avr"]},
    ]
    rows = pd.DataFrame([*assets.to_dict("records"), *owed], columns=assets.columns)
    columns = [
        text("Item", rows["name"].replace(TOTAL, "all_holdings").map(spelt)),
        money("Book value in the files", rows["filed_book"]),
        money("Book value modelled", rows["book"]),
        money("Market value in the files", rows["filed_fair"]),
        money("Market value modelled", rows["fair"]),
    ]
    note = (
        "The files stand for the statement, less any rows set aside. The modelled holdings are the "
        "segments' slice of them."
    )
    return Table(
        "Modelled against statement assets and liabilities",
        "Model against statement",
        columns,
        note,
        last_row(assets),
        on_page=False,
    )
