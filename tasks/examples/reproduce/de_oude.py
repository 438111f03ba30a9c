"""de Oude (2004), Cashflow Pricing Techniques: the shipped cases, run as a user would run them."""

from importlib.resources import files
from typing import Any

import pandas as pd

from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.methods.profit_test.results import ProfitTest, profit_test

_TOLERANCE = 0.04
"""For money and for IRRs in percent. The slides work from premiums rounded to the cent."""
_THOUSANDS_TOLERANCE = 0.05
"""The new-business table is printed to one decimal."""

_TRANSFERS = {
    "Gross premium": (-75.61, -25.24, -16.25, -7.05, 2.37, 12.00, 21.84, 31.90, 42.16, 52.63),
    "Priced to 10%": (-69.98, -19.62, -10.66, -1.47, 7.92, 17.53, 27.35, 37.37, 47.61, 58.04),
    "5% surrenders": (-65.59, -13.12, -3.45, 5.11, 12.60, 19.12, 24.72, 29.46, 33.39, 36.58),
    "Surrender values at 3.5%": (-66.56, -14.79, -5.58, 2.73, 10.20, 16.88, 22.81, 28.05, 32.62, 36.58),
    "Term": (-35.90, 5.91, 6.10, 6.25, 6.36, 6.43, 6.44, 6.40, 6.28, 6.09),
    "Rider, single decrement": (-69.82, -19.44, -10.47, -1.32, 8.03, 17.55, 27.25, 37.12, 47.16, 57.36),
}
_MEASURES = {
    "Gross premium": (0.01, -34.11, 4.00),
    "Priced to 10%": (44.95, 0.00, 10.00),
    "5% surrenders": (40.06, 3.74, 10.86),
    "Surrender values at 3.5%": (26.88, -6.47, 8.53),
    "Term": (10.12, -0.01, 9.99),
    "Rider, single decrement": (44.64, 0.00, 10.00),
}
_SENSITIVITIES = {
    ("Priced to 10%", "mortality +5%", 1.05): (37.15, -6.20, 8.89),
    ("Priced to 10%", "interest -0.25%", -0.0025): (-47.75, -64.41, -3.68),
    ("Term", "mortality +5%", 1.05): (-8.06, -13.09, -1.71),
    ("Term", "interest -0.25%", -0.0025): (9.29, -0.96, 9.26),
}
_COHORTS = {
    100: (-7.0, -2.0, -1.1, -0.1, 0.8, 1.8, 2.7, 3.7, 4.8, 5.8),
    200: (-14.0, -3.9, -2.1, -0.3, 1.6, 3.5, 5.5, 7.5, 9.5, 11.6),
    300: (-21.0, -5.9, -3.2, -0.4, 2.4, 5.3, 8.2, 11.2, 14.3, 17.4),
}
"""The slides' new-business columns in thousands, by the number of policies sold."""
_TOTALS = (-7.0, -16.0, -26.0, -22.2, -20.6, -17.2, -11.7, -4.3, 5.2, 16.7, 23.6, 24.6)


def figures() -> list[Figure]:
    runs = {
        "Gross premium": _run("gross_premium"),
        "Priced to 10%": _run("endowment"),
        "5% surrenders": _run("surrenders"),
        "Surrender values at 3.5%": _run("surrenders", {"surrender_values.interest": 0.035}),
        "Term": _run("term"),
        "Rider, single decrement": _run("disability_rider"),
    }
    double = _run("disability_rider", {"experience.decrements": "double"})
    found = [
        _premium("Net premium", 819.35, _run("net_premium")),
        _premium("Gross premium", 838.98, runs["Gross premium"]),
        _premium("Priced to 10%", 844.39, runs["Priced to 10%"]),
        _premium("Term", 64.69, _run("term", {"premium.method": "irr", "premium.target": 0.1})),
        _premium("Rider, single decrement", 850.13, runs["Rider, single decrement"]),
        Figure(
            "Rider, double decrement: premium",
            850.07,
            float(double.measures["premium"].iloc[0]),
            None,
            "The slides print 850.07 with no table behind it. Their stated formulas give 850.11.",
        ),
    ]
    for name, run in runs.items():
        found += _measures(name, _MEASURES[name], run.measures)
        pairs = zip(_TRANSFERS[name], run.years["transfer"], strict=True)
        found += [
            Figure(f"{name}: transfer in year {year}", published, computed, _TOLERANCE)
            for year, (published, computed) in enumerate(pairs, start=1)
        ]
    for (name, change, value), published in _SENSITIVITIES.items():
        tried = runs[name].sensitivities
        found += _measures(f"{name}, {change}", published, tried[tried["value"] == value])
    # The slides' plan is built on the premium as printed, to the cent.
    as_printed = _run("endowment", {"premium": {"amount": 844.39}})
    return found + _new_business(as_printed.new_business)


def _run(name: str, overrides: dict[str, Any] | None = None) -> ProfitTest:
    return profit_test(str(files("adequa.data") / "cases" / "de_oude" / f"{name}.toml"), overrides)


def _premium(name: str, published: float, run: ProfitTest) -> Figure:
    return Figure(f"{name}: premium", published, float(run.measures["premium"].iloc[0]), _TOLERANCE)


def _measures(name: str, published: tuple[float, float, float], measures: pd.DataFrame) -> list[Figure]:
    row = measures.iloc[0]
    computed = {
        "NPV at the earned rate": row["npv_earned"],
        "NPV at 10%": row["npv_risk"],
        "IRR %": 100 * row["irr"],
    }
    return [
        Figure(f"{name}: {measure}", printed, float(value), _TOLERANCE)
        for (measure, value), printed in zip(computed.items(), published, strict=True)
    ]


def _new_business(plan: pd.DataFrame) -> list[Figure]:
    found = []
    sold = plan["policies_sold"].astype(int).tolist()
    for place, row in enumerate(plan.head(len(_TOTALS)).to_dict("records")):
        cells = [
            (
                f"issues of {row['year'] - age}",
                _COHORTS[sold[place - age]][age],
                row[f"issued_{row['year'] - age}"],
            )
            for age in reversed(range(min(place + 1, 10)))
        ]
        found += [
            Figure(
                f"New business {row['year']}: {name}, thousands",
                published,
                computed / 1000,
                _THOUSANDS_TOLERANCE,
            )
            for name, published, computed in [*cells, ("total", _TOTALS[place], row["transfer"])]
        ]
    return found
