"""Sets the holdings' first projected year, at level rates, beside what their own files imply."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from adequa.engine.books import AssetClass
from adequa.engine.first_year import FirstYear, first_year
from adequa.tasks.inputs.extract.last_year import RUN_OFF
from adequa.tasks.model.company import Model
from adequa.tasks.model.credible_terms import is_credible_yield
from adequa.tasks.model.holding_rules import DEBT
from adequa.tasks.model.holdings import build_portfolio
from adequa.tasks.model.rules import numbers
from adequa.tasks.output.words import dollars
from adequa.tasks.projection.warnings import Doubt

_AMOUNTS = ["book_value", "model_income", "filed_income", "model_run_off", "maturing", "observed_run_off"]
_LEAST_SHARE = 0.01
_FAR_IN_YIELD = 0.01
_FAR_IN_RUN_OFF = 2.0
_LEAST_GAP_IN_RUN_OFF = 0.05


def first_year_table(model: Model) -> pd.DataFrame:
    """A row for each deal type, and for each other class of debt. It is empty if the files imply nothing."""
    held = model.holdings[model.holdings["asset_class"].isin(DEBT)]
    held = held.assign(name=held["deal"].fillna(held["asset_class"]), **{RUN_OFF: held.get(RUN_OFF, np.nan)})
    if held[["effective_rate", "prepayment_speed", RUN_OFF]].isna().all(axis=None):
        return pd.DataFrame(columns=["holding_class", *_AMOUNTS])
    years: dict[str, list[FirstYear]] = {}
    for name, assets in _by_class(model, held):
        years.setdefault(name, []).append(first_year(assets, model.company.valuation, model.level_path))
    rows = []
    for name, parts in sorted(years.items()):
        of_class, year = held[held["name"] == name], FirstYear(*np.sum(parts, axis=0))
        book, par, rate = (
            numbers(of_class, column) for column in ("book_value", "par_value", "effective_rate")
        )
        reported = is_credible_yield(rate) & (book > 0)
        filed_rate = (
            np.average(rate[reported], weights=book[reported])
            if book[reported].sum() > book.sum() / 2
            else np.nan
        )
        speed = numbers(of_class, RUN_OFF)
        speed = np.where(np.isnan(speed), numbers(of_class, "prepayment_speed"), speed)
        seen = ~np.isnan(speed)
        observed = np.average(speed[seen], weights=par[seen]) if par[seen].sum() > par.sum() / 2 else np.nan
        maturing = par[numbers(of_class, "term") <= 1].sum()
        rows.append(
            (
                name,
                book.sum(),
                year.income,
                filed_rate * year.mean_book,
                year.principal,
                maturing,
                observed * par.sum(),
            )
        )
    return pd.DataFrame(rows, columns=["holding_class", *_AMOUNTS])


def _by_class(model: Model, held: pd.DataFrame) -> Iterator[tuple[str, AssetClass]]:
    """The engine's own classes serve, unless one holds several types of deal."""
    basis = next(iter(model.asset_bases.values()))
    for owner, portfolio in model.portfolios.items():
        owned = held[held["segment"].fillna("") == owner]
        for assets, cells in portfolio.cells.items():
            groups = owned[owned["cell_id"].isin(cells)].groupby("name")
            for name, rows in groups:
                for part in [assets] if groups.ngroups == 1 else build_portfolio(rows, basis).cells:
                    yield str(name), part


def first_year_warnings(table: pd.DataFrame) -> Iterator[Doubt]:
    """Last year's run-off includes sales, so for bonds it is shown but not judged."""
    for row in table[table["book_value"] >= _LEAST_SHARE * table["book_value"].sum()].to_dict("records"):
        name, book, run_off, observed = (
            row[key] for key in ("holding_class", "book_value", "model_run_off", "observed_run_off")
        )
        # Where most is repaid within the year, the mean of the steps' balances is too rough to judge by.
        if abs(row["model_income"] - row["filed_income"]) > _FAR_IN_YIELD * book and run_off < book / 2:
            message = (
                f"In the first year the holdings of class {name} earn {dollars(row['model_income'])}, but "
                f"their effective rates imply {dollars(row['filed_income'])}."
            )
            fix = "Check their coupons, book values and lives. See first_year_holdings."
            yield Doubt("holdings", "income_differs", message, fix, row["model_income"] - row["filed_income"])
        low, high = sorted((run_off, observed))
        if name not in ("bond", "floater") and high > max(
            _FAR_IN_RUN_OFF * low, low + _LEAST_GAP_IN_RUN_OFF * book
        ):
            message = (
                f"In the first year the holdings of class {name} repay {dollars(run_off)}, but at their "
                f"observed pace they would repay {dollars(observed)}."
            )
            fix = "That pace may include sales. If not, change assets.deals, or give each its average life."
            yield Doubt("holdings", "run_off_differs", message, fix, run_off - observed)
