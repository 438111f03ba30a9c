"""Open models, timed once loaded. Each gives its seconds, and its live records x steps x scenarios."""

import importlib.util
import time
from importlib.resources import files

import heavylight
import modelx
import numpy as np


def _lifelib(name: str):
    return modelx.read_model(str(files("lifelib") / "libraries" / name)).Projection


def _timed(projection) -> tuple[float, int]:
    start = time.perf_counter()
    projection.result_pv()
    seconds = time.perf_counter() - start
    return seconds, sum(
        int((projection.pols_if_at(t, "BEF_DECR") > 0).sum()) for t in range(projection.max_proj_len())
    )


def cash_value() -> tuple[float, int]:
    """lifelib's CashValue_ME_EX4: 9 savings policies under 10,000 fund scenarios, with no assets."""
    projection = _lifelib("savings/CashValue_ME_EX4")
    projection.model_point_table, projection.scen_size = projection.model_point_moneyness, 10_000
    return _timed(projection)


def basic_term() -> tuple[float, int]:
    """lifelib's BasicTerm_ME: 10,000 term policies in one scenario, with no assets or reserves."""
    return _timed(_lifelib("basiclife/BasicTerm_ME"))


def protection() -> tuple[float, int]:
    """heavylight's example: 10,000 term policies in one scenario, with no assets or reserves."""
    folder = files("heavylight") / "examples" / "protection"
    source = importlib.util.spec_from_file_location("protection", str(folder / "protection_model_np.py"))
    module = importlib.util.module_from_spec(source)
    source.loader.exec_module(module)
    tables = {"mort_table": "q_x_generic.csv", "forward_rates": "forward_rates.csv"}
    basis = {key: heavylight.Table.read_csv(str(folder / "tables" / name)) for key, name in tables.items()}
    basis |= {"cost_inflation_pa": 0.02, "initial_expense": 500, "expense_pp": 10, "lapse_rate_pa": 0.1}
    random, ones = np.random.default_rng(1), np.ones(10_000)
    ranges = {"sum_assured": (10_000, 250_000), "age_at_entry": (20, 50), "term_y": (10, 30)}
    choices = {"smoker_status": ["S", "N"], "shape": ["level", "decreasing"], "sex": ["F", "M"]}
    data = {key: random.integers(*bounds, len(ones)) for key, bounds in ranges.items()}
    data |= {key: random.choice(values, len(ones)) for key, values in choices.items()}
    data |= {"annual_premium": ones, "init_pols_if": ones, "extra_mortality": 0 * ones}
    start = time.perf_counter()
    module.TermAssurance(data=data, basis=basis, proj_len=12 * int(data["term_y"].max()) + 1)
    return time.perf_counter() - start, int((12 * data["term_y"] + 1).sum())
