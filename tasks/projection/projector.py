"""Projects any scenarios of a study. Each model is built once, and may then serve many threads."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from adequa.engine.projection import Batch
from adequa.tasks.inputs.prepared import Inputs
from adequa.tasks.model.allocation import Allocation
from adequa.tasks.model.company import Model, build_model
from adequa.tasks.projection.description import describe
from adequa.tasks.projection.outcomes import ScenarioTables
from adequa.tasks.projection.yrt_profits import YrtEffect, lines_ceding_yrt, without_yrt, yrt_effects
from adequa.tasks.scenarios.catalogue import LEVEL, Scenario, rate_paths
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
    def __init__(self, study: Study, inputs: Inputs, allocation: Allocation | None = None):
        """An `allocation` takes the place of the study's."""
        self._study, self._inputs, self._allocation = study, inputs, allocation
        self._models: dict[_ModelKey, Model] = {}
        self._building = threading.Lock()
        self._yrt_effects: dict[Scenario, list[YrtEffect]] = {}

    @property
    def inputs(self) -> Inputs:
        return self._inputs

    def model(self, scenario: Scenario | None = None) -> Model:
        """The model that a scenario runs on, or the base one."""
        left_out = [effect.line for effect in self._yrt(scenario) if effect.left_out]
        return without_yrt(self._built(scenario), left_out)

    def _yrt(self, scenario: Scenario | None) -> list[YrtEffect]:
        """Under New York's rules, what ceded YRT adds. For drawn scenarios, level rates decide."""
        if not lines_ceding_yrt(self._built(scenario)):
            return []
        if scenario is None or not scenario.deterministic:
            scenario = Scenario(LEVEL, "baseline", path=self._built(None).level_path)
        if scenario not in self._yrt_effects:
            model = self._built(scenario)
            interim = scenario.path in model.study.interim_scenarios
            self._yrt_effects[scenario] = yrt_effects(model, self.batch([scenario]), interim)
        return self._yrt_effects[scenario]

    def _built(self, scenario: Scenario | None) -> Model:
        """The base model and the last other one are kept."""
        key = _model_key(scenario) if scenario else _BASE_KEY
        if model := self._models.get(key):
            return model
        with self._building:
            base = self._models.get(_BASE_KEY) or build_model(
                self._study, self._inputs, allocation=self._allocation
            )
            if key not in self._models:
                self._models = {_BASE_KEY: base}
            if key not in self._models:
                self._models[key] = build_model(self._study.on_basis(key[0]), self._inputs, *key[1:], base)
            return self._models[key]

    def batch(self, scenarios: Sequence[Scenario]) -> Batch:
        """The lanes of scenarios that share a model."""
        model = self._built(scenarios[0])
        paths = rate_paths(model.study, self._inputs.curve, scenarios, model.test.months)
        trials = [scenario.trial for scenario in scenarios if scenario.trial is not None]
        return Batch(paths, [scenario.path for scenario in scenarios], trials or None)

    def run(self, scenarios: Sequence[Scenario], prove: bool = True) -> Outcome:
        """Without `prove`, and for drawn scenarios, the additional reserve is just the shortfall's value."""
        alike = groupby(scenarios, lambda scenario: (_model_key(scenario), scenario.deterministic))
        parts = [self._run_alike(some, prove) for _, members in alike for some in self._apart(list(members))]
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

    def _apart(self, scenarios: list[Scenario]) -> list[list[Scenario]]:
        """Whether YRT counts is decided for each deterministic scenario, which then has its own model."""
        if scenarios[0].deterministic and lines_ceding_yrt(self._built(scenarios[0])):
            return [[scenario] for scenario in scenarios]
        return [scenarios]

    def _run_alike(self, scenarios: list[Scenario], prove: bool) -> Outcome:
        model, batch = self.model(scenarios[0]), self.batch(scenarios)
        # A lane with a fault may hold anything, and is removed below.
        with np.errstate(all="ignore"):
            outcome = ScenarioTables(model, scenarios, batch, prove)
            tables = outcome.tables()
        if scenarios[0].deterministic and (effects := self._yrt(scenarios[0])):
            tables["yrt_effects"] = pd.DataFrame(effects).assign(scenario=scenarios[0].name)
        if outcome.failures:
            tables = {
                name: rows[~rows["scenario"].isin(outcome.failures)].reset_index(drop=True)
                for name, rows in tables.items()
            }
        return Outcome(tables, outcome.failures)
