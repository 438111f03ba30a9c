"""Tables 9 to 12 of Tulin and Deakins, from a study file and through the engine that runs a company."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from adequa.engine.errors import RunError
from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import load_study

# The paper rounds each amount to a thousand before it uses it again.
_TOLERANCE = 2.0
_BENEFITS = "death_benefits + surrender_benefits + expenses + commissions"

# Each line of the paper: its expression in the projection's columns, and its figures at times 0 to 3.
_PUBLISHED: dict[str, tuple[str, tuple[int | None, ...]]] = {
    "Table 9, premiums": ("premiums", (100_000, None, None, None)),
    "Table 9, death benefits": ("death_benefits", (None, 1_091, 1_715, 1_449)),
    "Table 9, net surrenders": ("surrender_benefits", (None, 3_078, 45_238, 71_023)),
    "Table 9, expenses": ("expenses", (None, 300, 314, 199)),
    "Table 9, commissions": ("commissions", (2_000, None, None, None)),
    "Table 9, insurance cash flow": (f"premiums - ({_BENEFITS})", (98_000, -4_469, -47_267, -72_671)),
    "Table 9, interest credited": ("interest_credited", (None, 9_100, 9_534, 6_045)),
    "Table 9, gross surrenders": ("surrender_benefits + surrender_charges", (None, 3_240, 46_161, 71_023)),
    "Table 9, reserve": ("reserve", (100_000, 104_769, 66_427, 0)),
    "Table 9, cash value": ("cash_value", (95_000, 99_531, 65_098, 0)),
    "Table 10, liquidations": ("sales", (None, None, 32_392, 62_452)),
    "Table 10, investment income": ("investment_income", (None, 11_500, 11_953, 7_544)),
    "Table 10, new bonds": ("purchases", (100_000, 4_769, None, None)),
    "Table 11, total disbursements": (f"{_BENEFITS} + reserve_increase", (102_000, 9_238, 8_925, 6_244)),
    "Table 11, statutory profit": ("profit - capital_gains", (-2_000, 2_262, 3_028, 1_300)),
    "Table 11, capital gains": ("capital_gains", (None, None, -5_950, -3_975)),
    "Table 11, profits released": ("profit_released", (-2_000, 2_262, -2_922, -2_675)),
    "Table 12, book value": ("book_assets", (100_000, 104_769, 66_427, 0)),
    "Table 12, market value": ("market_assets - liquidation_cost", (99_750, 117_899, 55_561, 0)),
    "Table 12, unrealized gain": (
        "market_assets - liquidation_cost - book_assets",
        (-250, 13_130, -10_866, None),
    ),
}


def figures() -> list[Figure]:
    study = load_study(Path(str(files("adequa.data") / "cases" / "tulin_deakins" / "sample.toml")))
    inputs = extract_inputs(study)
    outcome = Projector(study, inputs).run(list_scenarios(study, inputs.curve), prove=False)
    if outcome.failures:
        raise RunError(" ".join(outcome.failures.values()))
    statements = outcome.tables["projection"]
    computed = {line: np.asarray(statements.eval(formula)) for line, (formula, _) in _PUBLISHED.items()}
    return [
        Figure(f"{line}, time {time}", published, float(computed[line][time]), _TOLERANCE)
        for line, (_, printed) in _PUBLISHED.items()
        for time, published in enumerate(printed)
        if published is not None
    ]
