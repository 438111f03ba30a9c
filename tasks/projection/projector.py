"""Projects any scenarios of a study. Each model is built once, and may then serve many threads."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from adequa.engine.adequacy import phase_one_scores, prove_additional_reserves, surplus_of
from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.projection import Batch, project
from adequa.engine.scenarios.paths import RatePaths
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.model.company import Model, build_model
from adequa.tasks.projection.description import describe
from adequa.tasks.projection.frames import keyed, projection_frame, rates_frame, yields_at
from adequa.tasks.scenarios.catalogue import Scenario, rate_paths
from adequa.tasks.study.study import BASE, TOTAL, Study

_ModelKey = tuple[str, str | None, bool]
_BASE_KEY = (BASE, None, False)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Tables by name for the scenarios that finished, and a message for each that did not."""

    tables: dict[str, pd.DataFrame]
    failures: dict[str, str]


def _model_key(scenario: Scenario) -> _ModelKey:
    return scenario.basis, scenario.default_scenario, scenario.trial is not None


class Projector:
    def __init__(self, study: Study, inputs: Inputs):
        self._study, self._inputs = study, inputs
        self._models: dict[_ModelKey, Model] = {}
        self._building = threading.Lock()

    def model(self, scenario: Scenario | None = None) -> Model:
        """The model that a scenario runs on, or the base one. That and the last other one are kept."""
        key = _model_key(scenario) if scenario else _BASE_KEY
        if model := self._models.get(key):
            return model
        with self._building:
            base = self._models.get(_BASE_KEY) or build_model(self._study, self._inputs)
            if key not in self._models:
                self._models = {_BASE_KEY: base}
            if key not in self._models:
                self._models[key] = build_model(self._study.on_basis(key[0]), self._inputs, *key[1:], base)
            return self._models[key]

    def batch(self, scenarios: Sequence[Scenario]) -> Batch:
        """The lanes of scenarios that share a model."""
        return self._batch(self.model(scenarios[0]).study, scenarios)

    def _batch(self, study: Study, scenarios: Sequence[Scenario]) -> Batch:
        paths = rate_paths(study, self._inputs.curve, scenarios, 12 * study.projection.years)
        trials = [scenario.trial for scenario in scenarios if scenario.trial is not None]
        return Batch(paths, [scenario.path for scenario in scenarios], trials or None)

    def run(self, scenarios: Sequence[Scenario], prove: bool = True) -> Outcome:
        """Without `prove`, and for drawn scenarios, the additional reserve is just the shortfall's value."""
        parts = [self._run_alike(list(alike), prove) for _, alike in groupby(scenarios, _model_key)]
        if len(parts) == 1:
            return parts[0]
        tables = {
            name: pd.concat([part.tables[name] for part in parts], ignore_index=True)
            for name in parts[0].tables
        }
        return Outcome(tables, {name: fault for part in parts for name, fault in part.failures.items()})

    def describe(self) -> dict[str, pd.DataFrame]:
        """The tables that hold for the whole run."""
        return describe(self.model())

    def _run_alike(self, scenarios: list[Scenario], prove: bool) -> Outcome:
        model = self.model(scenarios[0])
        batch = self._batch(model.study, scenarios)
        names, segments = [scenario.name for scenario in scenarios], list(model.study.segments)
        # A lane with a fault may hold anything, and is removed below.
        with np.errstate(all="ignore"):
            projection = project(model.company, batch)
            failures = {names[lane]: fault for lane, fault in projection.faults.items()}
            measures = _measures(model, scenarios, batch.paths, projection.lines)
        for lane, scenario in enumerate(scenarios):
            if prove and scenario.deterministic and scenario.name not in failures:
                path = RatePaths(batch.paths.tenors, batch.paths.yields[lane : lane + 1])
                interim = scenario.path in model.study.criteria.interim
                try:
                    proof = prove_additional_reserves(
                        model.company, path, scenario.path, measures["margin"][:, lane], interim
                    )
                    measures["additional_reserve"][:, lane], measures["proved_margin"][:, lane] = proof
                except RunError as error:
                    failures[scenario.name] = str(error)
        adequacy = keyed(scenario=names, segment=[*segments, TOTAL]).assign(
            **{k: v.T.ravel() for k, v in measures.items()}
        )
        tables = {
            "projection": projection_frame(names, segments, projection.lines),
            "reserve_adequacy": adequacy.assign(passes=adequacy["margin"] >= 0),
            "scenario_rates": rates_frame(names, batch.paths),
        }
        if failures:
            tables = {
                name: rows[~rows["scenario"].isin(failures)].reset_index(drop=True)
                for name, rows in tables.items()
            }
        return Outcome(tables, failures)


def _measures(model: Model, scenarios: list[Scenario], paths: RatePaths, lines: Floats) -> dict[str, Floats]:
    """By [segment, lane], with the total last."""
    surplus = surplus_of(lines, model.company.released)
    interim = [
        scenario.deterministic and scenario.path in model.study.criteria.interim for scenario in scenarios
    ]
    margin = np.where(interim, surplus.margin(True), surplus.margin(False))
    return {
        "ending_surplus": surplus.ending,
        "pv_ending_surplus": surplus.pv_ending,
        "pv_profits": surplus.pv_profits,
        "worst_surplus": surplus.book[:, :, 1:].min(axis=2),
        "worst_surplus_year": surplus.book[:, :, 1:].argmin(axis=2) + 1,
        "margin": margin,
        "additional_reserve": np.maximum(-margin, 0.0),
        "proved_margin": np.full_like(margin, np.nan),
        "greatest_pv_deficiency": surplus.greatest_pv_deficiency,
        "c3_score": phase_one_scores(surplus.book, yields_at(paths, [1.0])[:, :-1, 0], model.study.tax.rate),
    }
