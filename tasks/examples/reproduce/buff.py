"""Appendix B of Buff, from a study file and through the engine that runs a company.

The printed level does not follow from the paper's assumptions, so it is shown beside ours on two tax bases.
What is tested is what the paper concludes from it.
"""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.risk.tail import quantile, quantile_estimate
from adequa.tasks.examples.reproduce.figure import Figure
from adequa.tasks.inputs.gathering import extract_inputs
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.study import Study, load_study

_MEASURES = ("minimum", "20th percentile", "median", "80th percentile", "maximum")
# Book surplus after 20 years, in millions, by default scenario.
_PUBLISHED = {
    1: (84, 102, 109, 115, 126),
    2: (98, 110, 115, 120, 127),
    3: (85, 107, 112, 118, 122),
    4: (80, 91, 103, 111, 119),
    5: (81, 94, 103, 111, 126),
    6: (69, 84, 94, 104, 111),
    7: (62, 97, 104, 115, 122),
}
_PAPER_TRIALS = 40
_LIMIT_CUT = 10
_TAIL = 0.05
_LEVEL_NOTE = (
    "In millions. The printed level does not follow from the stated assumptions, which include a tax of 34%. "
    f"Our minimum and maximum are the medians of those of sets of {_PAPER_TRIALS} trials, the paper's number."
)
_UNTAXED_NOTE = "The paper states a tax of 34%, so a result before tax is shown and is not counted as met."
_BORROWING_NOTE = (
    "Half-yearly coupons leave every other quarter short of cash. The paper's negative investments then pile "
    "up, and are offset by further bonds that bear defaults and expenses. Borrowing avoids that."
)


def figures() -> list[Figure]:
    study = load_study(Path(str(files("adequa.data") / "cases" / "buff" / "study.toml")))
    inputs, untaxed = extract_inputs(study), study.changed({"tax.rate": 0})
    after_tax, before_tax = (_surpluses(basis, inputs, list(_PUBLISHED)) for basis in (study, untaxed))
    return [
        *_appendix_b(after_tax, "after tax"),
        *_appendix_b(before_tax, "before tax"),
        _with_borrowing(study, inputs, "after tax"),
        _with_borrowing(untaxed, inputs, "before tax"),
        *_conclusions(after_tax, "after tax"),
        *(replace(f, tolerance=None, note=_UNTAXED_NOTE) for f in _conclusions(before_tax, "before tax")),
        _diversification(study, inputs, after_tax[1]),
    ]


def _surpluses(study: Study, inputs: Inputs, numbers: list[int]) -> dict[int, Floats]:
    """Each trial's ending book surplus in millions. As in the paper, each scenario has draws of its own."""
    projector, count, surpluses = Projector(study, inputs), study.scenarios.default_trials, {}
    scenarios = list_scenarios(study, inputs.curve)
    for number in numbers:
        trials = [scenario for scenario in scenarios if scenario.default_scenario == f"scenario_{number}"]
        first = (number - 1) * count + 1
        own = [replace(scenario, trial=trial) for trial, scenario in enumerate(trials, first)]
        outcome = projector.run(own, prove=False)
        if outcome.failures:
            raise RunError(next(iter(outcome.failures.values())))
        years = outcome.tables["projection"]
        surpluses[number] = years["surplus"][years["year"] == study.projection.years].to_numpy() / 1e6
    return surpluses


def _appendix_b(surpluses: dict[int, Floats], basis: str) -> list[Figure]:
    found = []
    for number, trials in surpluses.items():
        sets = trials.reshape(-1, _PAPER_TRIALS)
        middle = [quantile(trials, level) for level in (0.2, 0.5, 0.8)]
        ours = [quantile(sets.min(axis=1), 0.5), *middle, quantile(sets.max(axis=1), 0.5)]
        found += [
            Figure(f"Scenario {number}, {measure}, {basis}", published, computed, None, _LEVEL_NOTE)
            for measure, published, computed in zip(_MEASURES, _PUBLISHED[number], ours, strict=True)
        ]
    return found


def _with_borrowing(study: Study, inputs: Inputs, basis: str) -> Figure:
    purchases = [
        p.model_dump(exclude_unset=True, exclude={"negative_cost"}) for p in study.segments["main"].buy
    ]
    borrowing = study.changed({"segments.main.shortfall": "borrow", "segments.main.buy": purchases})
    median = quantile(_surpluses(borrowing, inputs, [1])[1], 0.5)
    printed = _PUBLISHED[1][_MEASURES.index("median")]
    return Figure(f"Scenario 1, median, {basis}, with borrowing", printed, median, None, _BORROWING_NOTE)


def _conclusions(surpluses: dict[int, Floats], basis: str) -> list[Figure]:
    medians = {number: quantile_estimate(trials, 0.5) for number, trials in surpluses.items()}
    ranked = sorted(medians, key=lambda number: medians[number].amount)
    error = float(np.hypot(medians[4].standard_error, medians[7].standard_error))
    return [
        Figure(f"Scenario with the highest median, {basis}", 2, ranked[-1], 0),
        Figure(f"Scenario with the lowest median, {basis}", 6, ranked[0], 0),
        Figure(
            f"Median of scenario 7 less that of 4, {basis}",
            0,
            medians[7].amount - medians[4].amount,
            3 * error,
            "The two have the same default rates, so only sampling error parts them. The tolerance is "
            "three standard errors.",
        ),
    ]


def _diversification(study: Study, inputs: Inputs, as_stated: Floats) -> Figure:
    purchases = [
        purchase.model_dump(exclude_unset=True) | {"limit": (purchase.limit or 0) / _LIMIT_CUT}
        for purchase in study.segments["main"].buy
    ]
    spread_out = _surpluses(study.changed({"segments.main.buy": purchases}), inputs, [1])[1]
    loss = quantile(spread_out, _TAIL) - quantile(as_stated, _TAIL)
    gain = quantile(as_stated, 1 - _TAIL) - quantile(spread_out, 1 - _TAIL)
    note = (
        f"In scenario 1 after tax, limits {_LIMIT_CUT} times smaller raise the 5th percentile by {loss:.1f} "
        f"million, and lower the 95th by {gain:.1f}."
    )
    return Figure("Smaller bonds narrow the loss tail more (1 is yes)", 1, float(loss > gain > 0), 0, note)
