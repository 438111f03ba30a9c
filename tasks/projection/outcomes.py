"""Tests scenarios that share a model, proves their additional reserves, and makes their tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from adequa.engine.additional_reserves import prove_additional_reserves
from adequa.engine.adequacy import AdequacyTest, Group, Results, SetBy, add_up
from adequa.engine.arrays import Floats
from adequa.engine.errors import RunError
from adequa.engine.ledger import Line
from adequa.engine.projection import Batch
from adequa.engine.scenarios.paths import RatePaths
from adequa.engine.surplus import phase_one_scores
from adequa.tasks.model.company import Model
from adequa.tasks.projection.by_plan import plan_tables
from adequa.tasks.projection.frames import index_frame, keyed, projection_frame, rates_frame, yields_at
from adequa.tasks.scenarios.catalogue import Scenario
from adequa.tasks.study.study import TOTAL

SEGMENT, LINE = "segment", "line"
Part = tuple[str, str]
"""A part of the company: its level, which is SEGMENT, LINE or TOTAL, and its name."""

_MEASURES = np.array([measure.name.lower() for measure in SetBy])
# An extract's reserves are rounded, so a smaller share of them than this needs no explanation.
_LEAST_UNEXPLAINED = 1e-6


def parts_of(model: Model) -> dict[Part, Group]:
    """The segments, the total, and then the lines."""
    segments: dict[Part, Group] = {
        (SEGMENT, name): (place,) for place, name in enumerate(model.study.segments)
    }
    lines = {(LINE, line): group for line, group in model.line_groups.items()}
    return segments | {(TOTAL, TOTAL): tuple(range(len(segments)))} | lines


def deciding_parts(model: Model) -> dict[Part, Group]:
    """Those that must each pass for the company to."""
    must = {TOTAL: True, LINE: model.study.tests_each_line, SEGMENT: model.study.criteria.each_segment}
    return {part: group for part, group in parts_of(model).items() if must[part[0]]}


class ScenarioTables:
    """The scenarios are all deterministic or all drawn. Drawn ones have no interim test or ten-year run."""

    def __init__(self, model: Model, scenarios: Sequence[Scenario], batch: Batch, prove: bool):
        self._model, self._scenarios, self._batch = model, scenarios, batch
        self._names = [scenario.name for scenario in scenarios]
        self._deterministic = scenarios[0].deterministic
        self._prove = prove and self._deterministic
        tested = model.study.interim_scenarios * self._deterministic
        self._interim = [scenario.path in tested for scenario in scenarios]
        self.failures: dict[str, str] = {}

    def tables(self) -> dict[str, pd.DataFrame]:
        model, names, segments = self._model, self._names, list(self._model.study.segments)
        test = model.test if self._deterministic else AdequacyTest(model.company)
        results, parts = self._run(test, self._deterministic), parts_of(model)
        outcomes = self._outcomes(test, results, parts, names)
        paths = self._batch.paths.until(12 * model.company.horizon)
        of_lines, groups = outcomes.pop("level") == LINE, list(parts.values())
        stated, lines = groups[: len(segments) + 1], groups[len(segments) + 1 :]
        measures = _columns(
            _balances(results, stated) | _measures(results, stated, paths, model.study.tax.rate)
        )
        tables = {
            "projection": projection_frame(names, segments, results.projection.lines),
            "reserve_adequacy": outcomes[~of_lines]
            .rename(columns={"name": SEGMENT})
            .reset_index(drop=True)
            .assign(**measures),
            "scenario_rates": rates_frame(names, paths),
        }
        if paths.index is not None:
            tables["scenario_index"] = index_frame(names, paths.index)
        if not self._deterministic:
            return tables
        of_each_line = outcomes[of_lines].rename(columns={"name": LINE}).reset_index(drop=True)
        tables["line_adequacy"] = of_each_line.assign(**_columns(_balances(results, lines)))
        tables |= plan_tables(model.company, names, results.projection)
        if any(self._interim):
            tables["interim_surplus"] = self._interim_surplus(results)
        if any(scenario.in_verdict for scenario in self._scenarios) and has_unexplained_reserves(model):
            other = test.paying_unexplained_reserves(model.study.projection.unexplained_reserves != "paid")
            counted = [scenario.name for scenario in self._scenarios if scenario.in_verdict]
            tables["unexplained_adequacy"] = self._outcomes(
                other, self._run(other), deciding_parts(model), counted
            )
        return tables

    def _run(self, test: AdequacyTest, by_plan: bool = False) -> Results:
        results = test.run(self._batch, self._interim, by_plan)
        self.failures = {self._names[lane]: fault for lane, fault in results.faults.items()} | self.failures
        return results

    def _outcomes(
        self, test: AdequacyTest, results: Results, parts: Mapping[Part, Group], wanted: list[str]
    ) -> pd.DataFrame:
        """A row for each part in each scenario that is wanted."""
        groups, paths = list(parts.values()), self._batch.paths
        found, alone = (
            results.margins(groups),
            results.margins([(place,) for place in range(len(test.company.segments))]),
        )
        reserves, proved = np.maximum(-found.margin, 0.0), np.full_like(found.margin, np.nan)
        for lane, name in enumerate(self._names):
            if self._prove and name in wanted and name not in self.failures:
                one = Batch(paths.of([lane]), [self._batch.names[lane]])
                try:
                    reserves[:, lane], proved[:, lane] = prove_additional_reserves(
                        test, one, self._interim[lane], groups, found.margin[:, lane], alone.margin[:, lane]
                    )
                except RunError as error:
                    self.failures[name] = str(error)
        columns = {
            "pv_ending_surplus": found.pv_ending,
            "pv_wound_up": found.pv_wound_up,
            "pv_run_off": found.pv_run_off,
            "pv_ten_year_run": found.pv_ten_years,
            "margin": found.margin,
            "passes": found.margin >= 0,
            "additional_reserve": reserves,
            "proved_margin": proved,
            "margin_set_by": _MEASURES[found.measure],
        }
        levels, names = (np.tile(labels, len(self._names)) for labels in zip(*parts, strict=True))
        keys = {"scenario": np.repeat(self._names, len(parts)), "level": levels, "name": names}
        years = pd.Series(found.year.T.ravel(), dtype="Int64")
        rows = pd.DataFrame(keys | _columns(columns)).assign(margin_year=years.where(years > 0))
        return rows[rows["scenario"].isin(wanted)].reset_index(drop=True)

    def _interim_surplus(self, results: Results) -> pd.DataFrame:
        lanes, lines = np.flatnonzero(self._interim), self._model.lines
        tested = results.interim.lines[:, lanes].transpose(1, 0, 2, 3)
        rows = keyed(
            scenario=[self._names[lane] for lane in lanes], segment=list(lines), year=range(tested.shape[2])
        )
        assets, surplus = (tested[..., line].ravel() for line in (Line.BOOK_ASSETS, Line.SURPLUS))
        return rows.assign(
            line=rows["segment"].map(lines), book_assets=assets, liabilities=assets - surplus, surplus=surplus
        )


def has_unexplained_reserves(model: Model) -> bool:
    plans = model.liabilities.summary
    return bool(plans["unexplained_reserve"].sum() > _LEAST_UNEXPLAINED * plans["held_reserve"].abs().sum())


def _columns(by_part_and_lane: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values.T.ravel() for name, values in by_part_and_lane.items()}


def _balances(results: Results, groups: list[Group]) -> dict[str, Floats]:
    """By [group, lane]. Segments are added by year before any worst year is taken."""
    book = add_up(results.projection.surplus.book, groups)[:, :, 1:]
    negative_imr = add_up(np.maximum(-results.projection.lines[..., Line.IMR], 0.0), groups)
    return {
        "ending_surplus": add_up(results.ending, groups),
        "worst_surplus": book.min(axis=2),
        "negative_imr": negative_imr.max(axis=2),
        "worst_surplus_without_imr": (book - negative_imr[:, :, 1:]).min(axis=2),
    }


def _measures(results: Results, groups: list[Group], paths: RatePaths, tax_rate: float) -> dict[str, Floats]:
    """By [segment, lane], with the total last."""
    surplus, borrowed = results.projection.surplus, results.projection.borrowed
    book, pv_ending = add_up(surplus.book, groups), add_up(results.pv_ending, groups)
    worst_value = np.minimum(add_up(surplus.book * surplus.factors, groups).min(axis=2), pv_ending)

    def no_total(by_segment: Floats) -> Floats:
        return np.vstack([by_segment, np.full(by_segment.shape[1], np.nan)])

    return {
        "pv_profits": add_up(surplus.pv_profits, groups),
        "worst_surplus_year": book[:, :, 1:].argmin(axis=2) + 1,
        "greatest_pv_deficiency": np.where(worst_value < 0, -worst_value, 0.0),
        "c3_score": phase_one_scores(book, yields_at(paths, [1.0])[:, :-1, 0], tax_rate),
        "run_off_year": np.vstack([surplus.last_year, surplus.last_year.max(axis=0)]),
        "pv_horizon_value": pv_ending - add_up(surplus.pv_book_at_horizon, groups),
        "reserve_left": add_up(surplus.reserve_at_horizon, groups),
        "peak_borrowing": no_total(borrowed.peak),
        "peak_borrowing_year": no_total(borrowed.peak_year),
        "years_borrowed": no_total(borrowed.years),
        "peak_run_off_borrowing": no_total(borrowed.later_peak),
    }
