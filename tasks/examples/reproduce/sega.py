"""Sega (1986), A Practical C-1, with the figures of its discussion."""

import math
from collections.abc import Iterator
from importlib.resources import as_file, files

from adequa.engine.risk.c1_bond import RiskyBond, floor_factor
from adequa.engine.risk.c1_market import Lognormal, capital_charge
from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.methods.c1.portfolio import Row
from adequa.tasks.methods.c1.reserve import load_case, measure_c1

_TERMS = (1, 5, 10, 30)
_RATES = {"AAA": 0.0005, "AA": 0.0015, "A": 0.003, "BAA": 0.005, "Below grade": 0.016}
_VALUES_ON_DEFAULT = (64.63, 66.92, 69.10, 71.17, 73.14, 75.02, 76.81, 78.52, 80.14, 81.69)
_SPREADS = {"AAA": 0.04, "AA": 0.11, "A": 0.21, "BAA": 0.35, "Below grade": 1.15}
_SINGLE_BONDS = {
    "AAA": (0, 0, 0),
    "AA": (0, 0, 0),
    "A": (0, 0, 3.5),
    "BAA": (0, 0, 17.5),
    "Below grade": (0, 46.6, 56.3),
}
_EXHIBITS = {10: "3A", 50: "3B", 100: "3C"}
# AAA and AA are printed as zero throughout.
_PORTFOLIOS = {
    (10, "A"): (0, 4.9, 5.3, 6.2),
    (10, "BAA"): (0, 5.8, 6.4, 7.6),
    (10, "Below grade"): (6.1, 11.7, 16.1, 20.2),
    (50, "A"): (1.0, 2.0, 2.3, 2.7),
    (50, "BAA"): (1.2, 2.8, 3.8, 5.0),
    (50, "Below grade"): (2.4, 7.5, 10.7, 13.9),
    (100, "A"): (0.6, 1.3, 1.9, 2.5),
    (100, "BAA"): (1.2, 2.4, 3.1, 4.1),
    (100, "Below grade"): (2.4, 6.1, 9.1, 13.1),
}
_FLOORS = {
    "AAA": (0.04, 0.14, 0.23, 0.32),
    "AA": (0.10, 0.40, 0.62, 0.89),
    "A": (0.19, 0.76, 1.19, 1.69),
    "BAA": (0.31, 1.26, 1.98, 2.82),
    "Below grade": (1.03, 4.15, 6.50, 9.26),
}

_ROUNDED = "The printed E is 0.01 above the yield of the printed P_E, and that carries into Y and P_Y."
_LAST_ROW = (
    "Exhibit 1 takes the last default row that fits in the tail, though at 95% defaults total only 4.89%. "
    "The product takes the strict quantile, as Exhibit 2 does."
)
_STATED = (
    "The printed rows above the lowest grade do not follow from their stated probabilities. "
    "The product uses the stated ones, as here."
)
_LONG_BONDS = (
    "Defaults pass 5% in periods 35 (A), 21 (BAA) and 7 (below grade), which gives the computed figures. The "
    "printed ones are near the losses of periods 57, 27 and 6, as 1,000 trials at the cut probabilities of "
    "Exhibit 3 could give."
)
_CUT = (
    "This is not the stated probability: the half-yearly one is cut down to a multiple of 0.1%, which is 0 "
    "for AAA and AA. It suggests how the printed rows came about, and is not counted as met."
)


def figures() -> list[Figure]:
    return [*_single_bond(), *_factor_tables(), *_equity(), *_discussion()]


def _measure(name: str, overrides: Row | None = None) -> Row:
    with as_file(files("adequa.data") / "cases" / "sega" / f"{name}.toml") as path:
        return measure_c1(load_case(path, overrides))


def _single_bond() -> Iterator[Figure]:
    (bond,) = _measure("single_bond")["bonds"]
    for label, key, published, unit, tolerance in (
        ("P_R", "risk_free_price", 107.72, 1, 0.01),
        ("chance of no default", "survival", 0.9511, 1, 0.00005),
        ("P_E", "expected_price", 106.06, 1, 0.01),
        ("E (%)", "expected_yield", 10.43, 100, None),
        ("risk premium (%)", "risk_premium", 0.43, 100, None),
        ("D (%)", "default_premium", 0.45, 100, 0.005),
        ("S (%)", "spread", 0.88, 100, None),
        ("Y (%)", "promised_yield", 10.88, 100, None),
        ("P_Y", "fair_price", 104.23, 1, None),
    ):
        yield Figure(
            f"Exhibit 1: {label}", published, unit * bond[key], tolerance, "" if tolerance else _ROUNDED
        )
    for period, published in zip(bond["periods"], _VALUES_ON_DEFAULT, strict=True):
        yield Figure(f"Exhibit 1: V_{period['period']}", published, period["value_on_default"], 0.01)
    for level, published in zip(bond["levels"], (24.9, 39.1), strict=True):
        label = f"Exhibit 1: factor at {level['confidence']:.0%}"
        yield Figure(f"{label} (%)", published, 100 * level["last_row_factor"], 0.1)
        yield Figure(f"{label}, strict quantile (%)", published, 100 * level["factor"], None, _LAST_ROW)


def _factors(overrides: Row) -> dict[tuple[int, str, float], float]:
    cells = _measure("factor_table", overrides)["factor_table"]
    return {(cell["count"], cell["quality"], cell["years"]): 100 * cell["factor"] for cell in cells}


def _factor_tables() -> Iterator[Figure]:
    for quality, published in _SPREADS.items():
        spread = RiskyBond(0.12, 5, _RATES[quality], 0.6, 0.10).yearly_spread
        yield Figure(f"Exhibit 2: default spread, {quality} (%)", published, 100 * spread, 0.01)
    stated = _factors({})
    upper = {quality: 2 * math.floor(rate / 2 * 1000) / 1000 for quality, rate in list(_RATES.items())[:-1]}
    cut = _factors({"table.default_rates": upper, "table.counts": list(_EXHIBITS)})
    for quality, row in _SINGLE_BONDS.items():
        for years, published in zip((1, 5, 30), row, strict=True):
            label, computed = f"Exhibit 2: 1 bond, {quality}, {years}-year (%)", stated[1, quality, years]
            if years == 30 and published:
                yield Figure(label, published, computed, None, _LONG_BONDS)
            else:
                yield Figure(label, published, computed, 0.5 if published else 0)
    for count, exhibit in _EXHIBITS.items():
        for quality in _RATES:
            for years, published in zip(_TERMS, _PORTFOLIOS.get((count, quality), (0, 0, 0, 0)), strict=True):
                label = f"Exhibit {exhibit}: {count} bonds, {quality}, {years}-year"
                if quality in upper:
                    yield Figure(f"{label} (%)", published, stated[count, quality, years], None, _STATED)
                    yield Figure(
                        f"{label}, probability cut (%)", published, cut[count, quality, years], None, _CUT
                    )
                else:
                    yield Figure(f"{label} (%)", published, stated[count, quality, years], 0.5)


def _equity() -> Iterator[Figure]:
    yield Figure("Equity factor (%)", 22.76, 100 * Lognormal(1.1, 0.15).factor(1.64), 0.005)
    exact = _measure("equities")["requirements"][0]["factor"]
    yield Figure(
        "Equity factor, exact quantile (%)", 22.76, 100 * exact, None, "The paper rounds 1.645 to 1.64."
    )


def _discussion() -> Iterator[Figure]:
    # Cramer's bond has one half-year to run, and his rates are for that half-year.
    bond = RiskyBond(0.12, 0.5, 2 * 0.99, 0.3, 0.10)
    yield Figure("Cramer: P_E", 70.97, bond.expected_price, 0.005)
    yield Figure("Cramer: E (%)", 49.36, 100 * bond.expected_yield / 2, 0.005)
    yield Figure("Cramer: P_Y", 1.32, bond.fair_price, 0.005)
    yield Figure("Cramer: price at Mereu's yield", 70.97, bond.price(bond.corrected_yield(0)), 0.005)
    for quality, row in _FLOORS.items():
        for years, published in zip(_TERMS, row, strict=True):
            floor = float(floor_factor(_SPREADS[quality] / 100, 0.12, years, 0.6))
            yield Figure(
                f"Elstein: floor from the printed spread, {quality}, {years}-year (%)",
                published,
                100 * floor,
                0.005,
            )
    yield Figure(
        "Cody: capital charge on a factor of 50% (%)", 5, 100 * capital_charge(0.5, 0.15, 0.05), 0.005
    )
