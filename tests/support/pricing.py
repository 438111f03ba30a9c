"""Runs the shipped pricing cases with changes."""

from adequa.tasks.methods.profit_test.results import profit_test
from support.outside import ROOT

CASES = ROOT / "data" / "cases" / "de_oude"


def priced(name="gross_premium", **tables):
    """A case with some keys set: `contract={"issue_age": 30}` changes that key and keeps the rest."""
    overrides = {}
    for table, keys in tables.items():
        is_table = isinstance(keys, dict) and table != "premium"
        overrides |= {f"{table}.{key}": value for key, value in keys.items()} if is_table else {table: keys}
    return profit_test(CASES / f"{name}.toml", overrides)


def measure(result, name):
    return result.measures[name].iloc[0]
