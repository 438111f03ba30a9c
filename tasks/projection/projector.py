"""Projects any scenarios of a study. Each model is built once, and may then serve many threads."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from adequa.engine.projection import Batch
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.model.company import Model, build_model
from adequa.tasks.projection.description import describe
from adequa.tasks.projection.outcomes import ScenarioTables
from adequa.tasks.scenarios.catalogue import Scenario, rate_paths
from adequa.tasks.study.study import BASE, Study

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
        model = self.model(scenarios[0])
        paths = rate_paths(model.study, self._inputs.curve, scenarios, model.test.months)
        trials = [scenario.trial for scenario in scenarios if scenario.trial is not None]
        return Batch(paths, [scenario.path for scenario in scenarios], trials or None)

    def run(self, scenarios: Sequence[Scenario], prove: bool = True) -> Outcome:
        """Without `prove`, and for drawn scenarios, the additional reserve is just the shortfall's value."""
        alike = groupby(scenarios, lambda scenario: (_model_key(scenario), scenario.deterministic))
        parts = [self._run_alike(list(members), prove) for _, members in alike]
        if len(parts) == 1:
            return parts[0]
        tables = {
            name: pd.concat([part.tables[name] for part in parts if name in part.tables], ignore_index=True)
            for name in dict.fromkeys(name for part in parts for name in part.tables)
        }
        return Outcome(tables, {name: fault for part in parts for name, fault in part.failures.items()})

    def describe(self) -> dict[str, pd.DataFrame]:
        """The tables that hold for the whole run."""
        return describe(self.model())

    def _run_alike(self, scenarios: list[Scenario], prove: bool) -> Outcome:
        model, batch = self.model(scenarios[0]), self.batch(scenarios)
        # A lane with a fault may hold anything, and is removed below.
        with np.errstate(all="ignore"):
            outcome = ScenarioTables(model, scenarios, batch, prove)
            tables = outcome.tables()
        if outcome.failures:
            tables = {
                name: rows[~rows["scenario"].isin(outcome.failures)].reset_index(drop=True)
                for name, rows in tables.items()
            }
        return Outcome(tables, outcome.failures)
