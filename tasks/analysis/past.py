"""A past run, opened to be projected again, and the test of whether the engine still gives its results."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from adequa.engine.errors import RunError
from adequa.tasks.projection.projector import Projector
from adequa.tasks.stages.reproducing import ROUNDING as ROUNDING
from adequa.tasks.storage.folder import frozen, parts
from adequa.tasks.storage.folder.damage import damage_beside_parts, in_words
from adequa.tasks.storage.folder.files import DamageError
from adequa.tasks.storage.folder.provenance import code_hash
from adequa.tasks.storage.folder.run_folder import COMPLETE, RunFolder
from adequa.tasks.study.study import BASE


class PastRun:
    def __init__(self, folder: RunFolder):
        self.folder, self.run_id = folder, folder.run_id
        if damage := damage_beside_parts(folder):
            raise DamageError(f"Run {self.run_id} cannot be used. {in_words(folder, damage)}")
        self.same_code = frozen.read_manifest(folder).code_hash == code_hash()
        self.study, self.inputs = frozen.read_study(folder), frozen.read_inputs(folder)
        self.scenarios = {scenario.name: scenario for scenario in frozen.read_scenarios(folder)}
        self.projector = Projector(self.study, self.inputs)

    @cached_property
    def scenario_statuses(self) -> dict[str, parts.ScenarioStatus]:
        return {found.scenario: found for found in parts.scenario_statuses(self.folder, list(self.scenarios))}

    @cached_property
    def finished(self) -> list[str]:
        return [name for name, found in self.scenario_statuses.items() if found.status == COMPLETE]

    @cached_property
    def deterministic(self) -> list[str]:
        """The finished deterministic scenarios, without the sensitivities."""
        listed = map(self.scenarios.__getitem__, self.finished)
        return [scenario.name for scenario in listed if scenario.deterministic and scenario.basis == BASE]

    @cached_property
    def rounding(self) -> float:
        """The most money that two projections of this run may differ by."""
        first = self.stored("projection", self.finished[:1])
        return ROUNDING * max(float(first["book_assets"].abs().max()) if len(first) else 0.0, 1.0)

    def stored(self, table: str, scenarios: Sequence[str]) -> pd.DataFrame:
        """The rows of those of the scenarios that finished, from the run's own files."""
        rows = parts.result_frame([self.scenario_statuses[name] for name in scenarios], table)
        return pd.DataFrame() if rows is None else rows

    def project(self, scenarios: Sequence[str]) -> pd.DataFrame:
        """The rows of reserve_adequacy that the engine gives today."""
        outcome = self.projector.run([self.scenarios[name] for name in scenarios], prove=False)
        for name, fault in outcome.failures.items():
            raise RunError(f"Scenario {name} of run {self.run_id} fails when projected again. {fault}")
        return outcome.tables["reserve_adequacy"]

    def engine_caveat(self, gap: float, where: str) -> str | None:
        """None if a projection that is `gap` from the stored results ties to them.

        Other engine code explains a gap, and gives a sentence that says so. Otherwise it is an error.
        """
        if abs(gap) <= self.rounding:
            return None
        differs = f"{where} differs from the stored result by {abs(gap):,.2f}"
        if self.same_code:
            raise RunError(
                f"Run {self.run_id} does not tie when it is projected again: {differs}. The engine is the "
                "same, so check that the run's files are unchanged, or start again with `adequa run`."
            )
        return (
            f"Run {self.run_id} was made by other engine code, and today's does not reproduce it: {differs}."
        )

    def check_results(self) -> str | None:
        """Project the deterministic scenarios again, or else the first, and give any caveat."""
        names = self.deterministic or self.finished[:1]
        stored = self.stored("reserve_adequacy", names)
        gaps = (self.project(names)["margin"] - stored["margin"]).abs()
        worst = stored.iloc[int(gaps.argmax())]
        return self.engine_caveat(gaps.max(), f"the margin of {worst['segment']} in {worst['scenario']}")
