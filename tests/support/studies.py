"""Studies built in memory, from keys and rows, and projected by the real engine."""

from copy import deepcopy
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from adequa.engine.curves import ParCurve
from adequa.engine.projection import project
from adequa.tasks.inputs.extract.holding_columns import HOLDING_COLUMNS
from adequa.tasks.inputs.extract.policy_columns import POLICY_COLUMNS
from adequa.tasks.inputs.prepared import Inputs, own_cells
from adequa.tasks.projection.conclusions import conclusions
from adequa.tasks.projection.description import checked
from adequa.tasks.projection.frames import keyed, statement_columns
from adequa.tasks.projection.projector import Projector
from adequa.tasks.scenarios.catalogue import list_scenarios
from adequa.tasks.study.reading import check_keys, with_overrides
from adequa.tasks.study.study import Study

TODAY = date(2025, 12, 31)
FLAT = {"1": 0.04, "30": 0.04}
SLOPED = {"0.25": 0.0367, "1": 0.0348, "2": 0.0347, "5": 0.0373, "10": 0.0418, "20": 0.0479, "30": 0.0484}

# No tax, defaults, costs, spreads or run-off: a test adds only what it is about.
BARE = {
    "valuation_date": TODAY,
    "holdings": {"file": "holdings.csv"},
    "policies": {"file": "policies.csv"},
    "projection": {"years": 10, "benefit_timing": "step_end", "ending": "wind_up"},
    "tax": {"rate": 0},
    "inflation": {"rate": 0, "treasury_share": 0},
    "spreads": {"current": {"A": 0}},
    "defaults": {"rates": {"A": 0}},
    "assets": {"expense_rate": 0, "sale_cost": 0},
    "segments": {"main": {}},
    "plans": {
        "P": {
            "product": "deferred_annuity",
            "mortality": "none",
            "crediting": {"strategy": "fixed"},
            "lapses": {},
        }
    },
}

_TYPES = {"text": "str", "code": "str", "flag": "boolean", "date": "datetime64[us]"}


def policy(**columns):
    """A deferred annuity of 1,000 that credits 3%, unless told otherwise."""
    usual = {"plan": "P", "count": 1, "sex": "M", "issue_age": 60, "duration_months": 12}
    return usual | {"account_value": 1000, "credited_rate": 0.03} | columns


def bond(**columns):
    """A ten-year 5% bond of 1,000 at par, unless told otherwise."""
    usual = {"asset_class": "bond", "designation": "1.F", "coupon_rate": 0.05, "maturity_date": "2035-12-31"}
    return usual | {"book_value": 1000, "par_value": 1000, "fair_value": 1000} | columns


def frame_of(rows, columns):
    types = {column.name: _TYPES.get(column.kind, "float64") for column in columns if not column.auxiliary}
    types |= {"coupon_frequency": "float64"} if "coupon_frequency" in types else {}
    types |= {"make_whole_spread": "float64"} if "make_whole_spread" in types else {}
    given = pd.DataFrame(rows)
    assert not set(given.columns) - set(types), "a row names a column that is not standard"
    frame = given.reindex(columns=list(types)).astype(types)
    if "policy_id" in types:
        frame["policy_id"] = frame["policy_id"].fillna(pd.Series(frame.index + 1).astype(str))
    return own_cells(frame.assign(file="memory", line=frame.index + 2))


@dataclass
class Case:
    study: Study
    inputs: Inputs
    projector: Projector

    @property
    def scenarios(self):
        return list_scenarios(self.study, self.inputs.curve)

    def named(self, *names):
        by_name = {scenario.name: scenario for scenario in self.scenarios}
        return [by_name[name] for name in names]

    def tables(self, *names, prove=False):
        outcome = self.projector.run(self.named(*names) or self.scenarios, prove)
        assert not outcome.failures, outcome.failures
        return outcome.tables

    def years(self, name="ny1", segment="main"):
        return self.tables(name)["projection"].query("segment == @segment").set_index("year")

    def steps(self, name="ny1", segment="main"):
        scenarios = self.named(name)
        projection = project(
            self.projector.model(scenarios[0]).company, self.projector.batch(scenarios), by_step=True
        )
        assert not projection.faults, projection.faults
        lines = projection.lines[list(self.study.segments).index(segment), 0]
        return keyed(step=range(len(lines))).assign(**statement_columns(lines)).set_index("step")

    def conclusions(self, prove=True):
        """The verdict and all that is said beside it, with the tables that they come from."""
        counted = [scenario.name for scenario in self.scenarios if scenario.in_verdict]
        tables = checked(self.projector.model()) | self.tables(*counted, prove=prove)
        return tables | conclusions(self.study, counted, tables, prove)

    def adequacy(self, name="ny1", segment="total", prove=False):
        return self.tables(name, prove=prove)["reserve_adequacy"].set_index("segment").loc[segment]


def case(keys=None, holdings=None, policies=None, curve=FLAT):
    """BARE with some dotted keys set, on one bond and one policy unless rows are given."""
    study = check_keys(
        Study, with_overrides(BARE | {"curve": {"rates": curve}}, deepcopy(keys or {})), "The study", None
    )
    assets = frame_of([bond()] if holdings is None else holdings, HOLDING_COLUMNS)
    in_force = frame_of([policy()] if policies is None else policies, POLICY_COLUMNS)
    nothing = pd.DataFrame()
    inputs = Inputs(
        holdings=assets,
        policies=in_force,
        cells=in_force,
        asset_cells=assets,
        curve=ParCurve(np.array(list(curve), dtype=float), np.array(list(curve.values()), dtype=float)),
        curve_date=study.valuation_date,
        findings=nothing,
        reconciliation=nothing,
        sources=nothing,
    )
    return Case(study, inputs, Projector(study, inputs))
