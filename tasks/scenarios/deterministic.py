"""The monthly curves of New York's scenarios and of the user's own."""

from collections.abc import Mapping

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.curves import TREASURY_TENORS, ParCurve
from adequa.engine.scenarios.interpolation import by_month
from adequa.engine.scenarios.new_york import new_york_path
from adequa.tasks.study.scenarios import CustomScenario, ScenariosSection
from adequa.tasks.study.terms import rates_at


def on_study_tenors(section: ScenariosSection, curve: ParCurve) -> ParCurve:
    """The same curve, stated also at the ten Treasury tenors and at every tenor of the user's scenarios."""
    tenors = {*curve.tenors.tolist(), *TREASURY_TENORS}
    for scenario in section.custom.values():
        for rates in (scenario.shifts or scenario.curves).values():
            tenors.update(map(float, rates) if isinstance(rates, Mapping) else ())
    rising = np.array(sorted(tenors))
    return ParCurve(rising, curve.at(rising))


def deterministic_path(section: ScenariosSection, name: str, curve: ParCurve, months: int) -> Floats:
    """Par yields [month, tenor]."""
    if name in section.custom:
        return _custom_path(section.custom[name], curve, months)
    return new_york_path(name, curve, months, section.new_york.floor, section.new_york.moves)


def _custom_path(scenario: CustomScenario, curve: ParCurve, months: int) -> Floats:
    base = curve.yields if scenario.shifts else 0.0
    stated = {0.0: curve.yields}
    for year, rates in (scenario.shifts or scenario.curves).items():
        stated[round(12 * float(year)) / 12] = base + rates_at(rates, curve.tenors)
    years = sorted(stated)
    yields = by_month(np.array(years), np.array([stated[year] for year in years]), months, scenario.moves)
    return yields if scenario.floor is None else np.maximum(yields, scenario.floor)
