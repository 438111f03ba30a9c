"""Which scenarios a study runs, and the Treasury curves of any batch of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.engine.scenarios import new_york
from adequa.engine.scenarios.paths import RatePaths
from adequa.tasks.scenarios.deterministic import deterministic_path, on_study_tenors
from adequa.tasks.scenarios.index_paths import RANDOM, check_index_keys, first_path, index_paths
from adequa.tasks.scenarios.stochastic import PathSource

if TYPE_CHECKING:
    from adequa.tasks.study.study import Study

LEVEL = "ny1"
RISKS = ("c3", "c1", "joint")


@dataclass(frozen=True)
class Scenario:
    """One lane of the projection.

    `path` is the name of a deterministic scenario, or the digits of a stochastic path's number.
    `trial` is None for expected defaults. Lanes with one trial number share their default draws.
    `index_path` names the path of the equity index, or is RANDOM. It is None if nothing follows the index.
    """

    name: str
    scenario_set: str
    basis: str = "base"
    path: str = LEVEL
    trial: int | None = None
    default_scenario: str | None = None
    deterministic: bool = True
    in_verdict: bool = False
    index_path: str | None = None


def list_scenarios(study: "Study", curve: ParCurve) -> list[Scenario]:
    """Every scenario of the run: deterministic, then sensitivities, then the stochastic sets."""
    check_index_keys(study)
    stated = _deterministic(study)
    scenarios = [*stated, *_sensitivities(study), *_treaty_tests(study, stated)]
    scenarios += [*_stochastic(study, curve), *_trials(study)]
    if not scenarios:
        raise InputError(
            "The study has no scenario to run. Name some in scenarios.new_york.names, add one under "
            "[scenarios.custom.NAME], or set scenarios.stochastic.count."
        )
    for name, count in Counter(scenario.name for scenario in scenarios).most_common(1):
        if count > 1:
            raise InputError(
                f"Two scenarios would be named {name}. Rename the sensitivity or the index path."
            )
    return scenarios


def rate_paths(study: "Study", curve: ParCurve, scenarios: Sequence[Scenario], months: int) -> RatePaths:
    """One row for each scenario. The tenors and each row are the same in any batch."""
    start = on_study_tenors(study.scenarios, curve)
    paths = np.array([scenario.path for scenario in scenarios], dtype=str)
    random = np.char.isdigit(paths)
    yields = np.empty((paths.size, months + 1, start.tenors.size))
    source = path_source(study, curve, months)
    if random.any():
        yields[random] = source.draw([int(path) for path in paths[random]])
    for name in set(paths[~random].tolist()):
        yields[paths == name] = deterministic_path(study.scenarios, name, start, months)
    if not study.follows_index:
        return RatePaths(start.tenors, yields)
    names = [scenario.index_path or study.equity.paths[0] for scenario in scenarios]
    return RatePaths(start.tenors, yields, *index_paths(study.equity, source, names, paths.tolist()))


def path_source(study: "Study", curve: ParCurve, months: int | None = None) -> PathSource:
    """The study's stochastic paths, by default to its horizon."""
    needed = 12 * study.scenario_years
    start = on_study_tenors(study.scenarios, curve)
    return PathSource(study.scenarios.stochastic, start, months or needed, study.valuation_date, needed)


def _deterministic(study: "Study") -> list[Scenario]:
    sets = dict.fromkeys(study.scenarios.new_york.names, "new_york")
    counted = study.criteria.scenarios
    if counted is None:
        counted = [name for name in sets if name in new_york.PASS_TEST] if sets else [*study.scenarios.custom]
    sets |= dict.fromkeys(study.scenarios.custom, "custom")
    _require_known("criteria.scenarios", counted, list(sets))
    _require_known("criteria.interim", study.criteria.interim, list(sets))
    if (study.criteria.must_pass or 0) > len(set(counted)):
        raise InputError(
            f"criteria.must_pass is {study.criteria.must_pass}, but only {len(set(counted))} scenarios count "
            "towards the verdict. Lower it, or name more in criteria.scenarios."
        )
    if study.scenarios.stochastic.count and set(study.scenarios.stochastic.sets) == set(RISKS):
        # The interaction is measured from the result with neither risk.
        sets.setdefault(LEVEL, "baseline")
    index = first_path(study)
    stated = [
        Scenario(name, sets[name], path=name, in_verdict=name in counted, index_path=index) for name in sets
    ]
    return stated + [
        replace(scenario, name=f"{scenario.name}.{other}", index_path=other)
        for other in (study.index_paths[1:] if index else ())
        for scenario in stated
        if scenario.in_verdict
    ]


def _sensitivities(study: "Study") -> list[Scenario]:
    scenarios = []
    for basis, sensitivity in study.all_sensitivities.items():
        whole = study.on_basis(basis)
        changed, index = whole.scenarios, first_path(whole)
        for key in ("stochastic", "default_trials", "default_trials_on", "capital"):
            if getattr(changed, key) != getattr(study.scenarios, key):
                raise InputError(
                    f"sensitivities.{basis} changes scenarios.{key}, but a sensitivity runs deterministic "
                    "scenarios only. Make that change in another run."
                )
        known = {name: (name, index) for name in (*new_york.NAMES, *changed.custom)}
        others = whole.index_paths[1:] if index else []
        known |= {f"{name}.{other}": (name, other) for other in others for name in list(known)}
        _require_known(f"sensitivities.{basis}.scenarios", sensitivity.scenarios, list(known))
        scenarios += [
            Scenario(f"{basis}.{name}", "sensitivity", basis, known[name][0], index_path=known[name][1])
            for name in dict.fromkeys(sensitivity.scenarios)
        ]
    return scenarios


def _treaty_tests(study: "Study", stated: list[Scenario]) -> list[Scenario]:
    _require_failures_projected(study)
    named = study.reinsurance.scenarios
    _require_known("reinsurance.scenarios", named or [], [scenario.name for scenario in stated])
    chosen = [one for one in stated if (one.name in named if named else one.in_verdict)] or stated[:1]
    return [
        replace(one, name=f"{basis}.{one.name}", scenario_set="reinsurance", basis=basis, in_verdict=False)
        for basis in study.treaty_tests
        for one in chosen
    ]


def _require_failures_projected(study: "Study") -> None:
    """A failure after the last step would show the results with no failure, under the name of a test."""
    horizons = study.horizons.values()
    if study.projection.ending == "value" or not all(isinstance(years, int) for years in horizons):
        return
    today, years = study.valuation_date, max(map(int, horizons))
    for name, failure in study.reinsurance.failures.items():
        if failure.date and (failure.date.year - years, failure.date.month) > (today.year, today.month):
            raise InputError(
                f"reinsurance.failures.{name}.date is after the projection's {years} years, so the test "
                'would show nothing. Give an earlier date, more years, or projection.ending = "value".'
            )


def _stochastic(study: "Study", curve: ParCurve) -> list[Scenario]:
    stochastic = study.scenarios.stochastic
    paths = path_source(study, curve).chosen().tolist() if stochastic.has_rate_paths else []
    index = first_path(study)
    return [
        Scenario(
            f"{risk}_{number:05}",
            risk,
            path=LEVEL if risk == "c1" else str(paths[number - 1]),
            trial=None if risk == "c3" else number,
            deterministic=False,
            index_path=RANDOM if index and study.equity.random and risk != "c1" else index,
        )
        for risk in RISKS
        if risk in stochastic.sets
        for number in range(1, stochastic.count + 1)
    ]


def _trials(study: "Study") -> list[Scenario]:
    count = study.scenarios.default_trials
    if count and not study.defaults.scenarios:
        raise InputError(
            "scenarios.default_trials is set, but there is no [defaults.scenarios.NAME] to try. Add one, or "
            'for trials of the base default rates put "c1" in scenarios.stochastic.sets.'
        )
    paths = study.scenarios.default_trials_on
    _require_known("scenarios.default_trials_on", paths, [*new_york.NAMES, *study.scenarios.custom])
    sets = {
        f"c1.{name}" if path == LEVEL else f"c1.{name}.{path}": (name, path)
        for name in study.defaults.scenarios
        for path in paths
    }
    return [
        Scenario(
            f"{scenario_set}.{trial:05}",
            scenario_set,
            path=path,
            trial=trial,
            default_scenario=name,
            deterministic=False,
            index_path=first_path(study),
        )
        for scenario_set, (name, path) in sets.items()
        for trial in range(1, count + 1)
    ]


def _require_known(key: str, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"{key}: {name!r} is not a deterministic scenario of this study. "
                f"It has: {', '.join(known) or 'none'}."
            )
