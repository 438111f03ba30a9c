"""What is expected of the curve, and of the mortality, spread and default tables that a study names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adequa.engine.curves import ParCurve
from adequa.engine.errors import InputError
from adequa.tasks.inputs.extract.rating_table import read_rating_table
from adequa.tasks.inputs.findings import combine, findings
from adequa.tasks.inputs.mortality import read_named
from adequa.tasks.inputs.validate.suite import Rule, between, run_rules
from adequa.tasks.study.mortality import FileKey, Mortality

_UNIT = "Check the figure and the table's unit."
_WORST_INVESTMENT_GRADE = "2.C"


def curve_rows(curve: ParCurve, file: str | None) -> pd.DataFrame:
    return _rows(file or "curve.rates", tenor_years=curve.tenors, par_yield=curve.yields)


# fmt: off
def curve_rules(curve: pd.DataFrame) -> Iterator[Rule]:
    yield Rule("par_yield_range", "error", "par_yield", between(-0.2, 0.4),
               "The yield is below -20% or above 40%.", _UNIT, beside="tenor_years")
    yield Rule("unusual_par_yield", "warning", "par_yield", between(-0.01, 0.18),
               "The yield is below -1% or above 18%, outside the history of Treasuries.", _UNIT,
               beside="tenor_years")
    yield Rule("curve_step", "warning", "par_yield", between(-0.025, 0.025),
               "The yield is more than 2.5 points from that of the tenor before.", "Check both yields.",
               curve["par_yield"].diff(), "tenor_years")


def _mortality_rules(ultimate: pd.DataFrame) -> Iterator[Rule]:
    rate, age = ultimate["rate"], ultimate["age"]
    yield Rule("death_rate_range", "error", "rate", between(0, 1),
               "The rate is not a probability.", _UNIT, beside="age")
    yield Rule("high_death_rate", "warning", "rate", between(None, 0.1),
               "The rate is above 10% at an age under 60.", _UNIT, rate[age.between(1, 59)], "age")
    yield Rule("low_death_rate", "warning", "rate", between(0.002, None),
               "The rate is below 0.2% at an age over 80.", _UNIT, rate[age > 80], "age")
    yield Rule("death_rate_step", "warning", "rate", between(0.8, 2),
               "The rate is under 80% of the age before's, or over twice it.", "Check for a mistyped rate.",
               (rate / rate.shift().where(rate.shift() > 0))[(age > 35) & (rate < 1)], "age")


def _rating_rules(table: pd.DataFrame, kind: str, highest: float) -> Iterator[Rule]:
    grade = table["designation"]
    investment_grade = (grade <= _WORST_INVESTMENT_GRADE) | (grade == "exempt")
    yield Rule(f"negative_{kind}", "error" if kind == "default_cost" else "warning", "value",
               between(0, None),
               "The value is negative.", _UNIT, beside="entry")
    yield Rule(f"high_{kind}", "warning", "value", between(None, highest),
               f"The value is above {highest:.0%} a year for an investment grade.", _UNIT,
               table["value"][investment_grade], "entry")
    yield Rule(f"{kind}_order", "warning", "value", between(-1e-9, None),
               "The value is below that of the next better rating.", "Check the order of the ratings.",
               table.groupby("years")["value"].diff(), "entry")
# fmt: on


def mortality_findings(bases: list[Mortality]) -> pd.DataFrame:
    """Check each table from a file or the SOA's collection once. The shipped tables have their own tests."""
    uses = {
        (getattr(basis, key), basis.sheets.get(key), str(basis.columns), key, sex, smoker): basis
        for basis in bases
        for key, sex, smoker in _uses(basis)
        if isinstance(getattr(basis, key), Path | int) or str(getattr(basis, key)).startswith("soa:")
    }
    found = [_mortality_table(basis, key, sex, smoker) for (*_, key, sex, smoker), basis in uses.items()]
    return combine(found).drop_duplicates(ignore_index=True)


def _uses(basis: Mortality) -> Iterator[tuple[FileKey, str, bool]]:
    """Each key with a sex and a smoker status that it serves."""
    yield from (("male_smoker", "M", True), ("female_smoker", "F", True))
    for smoker in (False, True):
        if not (smoker and basis.male_smoker):
            yield "male" if basis.male else "table", "M", smoker
        if not (smoker and basis.female_smoker):
            yield "female" if basis.female else "table", "F", smoker
    if basis.male or basis.table:
        yield "improvement_scale", "M", False
    if basis.female or basis.table:
        yield (
            "female_improvement_scale" if basis.female_improvement_scale else "improvement_scale",
            "F",
            False,
        )


def _mortality_table(basis: Mortality, key: FileKey, sex: str, smoker: bool) -> pd.DataFrame:
    reference = getattr(basis, key)
    file = reference.name if isinstance(reference, Path) else f"SOA table {reference}"
    try:
        read = read_named(basis, key, sex, smoker)
    except InputError as error:
        rule = "content" if "holds rates of improvement" in str(error) else "unreadable"
        return findings("mortality", "error", rule, str(error), file=file)
    if key.endswith("scale"):
        return read.findings
    rates = read.table.ultimate
    ultimate = _rows(file, age=read.table.first_age + np.arange(len(rates)), rate=rates)
    return combine([read.findings, run_rules("mortality", ultimate, _mortality_rules(ultimate), {})])


def rating_table_findings(source: str, path: Path) -> pd.DataFrame:
    """`source` is spreads or defaults."""
    try:
        table = read_rating_table(path)
    except InputError as error:
        return findings(source, "error", "unreadable", str(error), file=path.name)
    entry = table["designation"] + table["years"].map(" at {:g} years".format)
    table = _rows(path.name, entry=entry, **{name: table[name] for name in table.columns})
    kind, highest = ("spread", 0.08) if source == "spreads" else ("default_cost", 0.03)
    return run_rules(source, table, _rating_rules(table, kind, highest), {})


def _rows(file: str, **columns: Any) -> pd.DataFrame:
    """A table has no lines of its own once it is read: a finding names the age, tenor or rating."""
    return pd.DataFrame(columns).assign(file=file, line=np.nan)
