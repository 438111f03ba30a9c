"""The equity index of any batch of scenarios: stated, drawn by the Academy's model, or imported."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from adequa.engine.arrays import Floats
from adequa.engine.errors import InputError
from adequa.engine.scenarios import equity
from adequa.engine.scenarios.draws import normals
from adequa.engine.scenarios.paths import StockPaths
from adequa.tasks.scenarios.stochastic import PathSource
from adequa.tasks.study.equity import EquitySection

if TYPE_CHECKING:
    from adequa.tasks.study.study import Study

RANDOM = "(random)"
_EQUITY_STREAM = 1


def first_path(study: "Study") -> str | None:
    return study.equity.paths[0] if study.follows_index else None


def index_paths(
    keys: EquitySection, source: PathSource, names: Sequence[str], rate_paths: Sequence[str]
) -> tuple[Floats, StockPaths]:
    """The price index by [scenario, month]. A random one has the number of its scenario's rate path."""
    named = np.array(names)
    index, random = np.empty((named.size, source.months + 1)), named == RANDOM
    dividends = np.full(named.size, keys.dividend_yield)
    for name in set(names) - {RANDOM}:
        path, dividends[named == name] = keys.stated(name)
        index[named == name] = path.by_month(source.months)
    if random.any():
        index[random] = _random_prices(keys, source, [int(path) for path in np.array(rate_paths)[random]])
    return index, StockPaths(dividends, random)


def _random_prices(keys: EquitySection, source: PathSource, numbers: Sequence[int]) -> Floats:
    """price = total return * exp(-dividend yield * years).

    After an imported path ends, it grows as the first stated path does at its own end.
    """
    without_dividends = np.exp(-keys.dividend_yield * np.arange(source.months + 1) / 12)
    if not (source.imported and source.imported.has_index):
        shocks = normals(source.keys.seed, numbers, source.months, equity.SHOCKS, _EQUITY_STREAM)
        return equity.total_returns(keys.academy.parameters, shocks) * without_dividends
    prices = source.imported.index(numbers, source.months)
    last = prices.shape[1] - 1
    if source.imported.contents.index_has_dividends:
        prices *= without_dividends[: last + 1]
    later = (1 + keys.stated(keys.paths[0]).path.growth[-1]) ** (np.arange(1, source.months - last + 1) / 12)
    return np.hstack([prices, prices[:, -1:] * later])


def check_index_keys(study: "Study") -> None:
    """Refuses a key that would have no effect in the study, or in any of its sensitivities."""
    keys, stochastic = study.equity, study.scenarios.stochastic
    imports = stochastic.generator == "file" and stochastic.file is not None and stochastic.file.index
    bases = [study, *map(study.on_basis, study.sensitivities)] if keys.model_fields_set or imports else []
    if bases and not any(basis.follows_index for basis in bases):
        idle = [
            f"equity.{key}"
            for key in ("paths", "custom", "random", "academy")
            if key in keys.model_fields_set
        ]
        for key in idle + ["scenarios.stochastic.file.index"] * bool(imports):
            raise InputError(
                f"{key} has no effect, since no plan or asset follows the index. Remove it, or set "
                "assets.stock.follows_index."
            )
    for name in keys.custom.keys() - {name for basis in bases for name in basis.equity.paths}:
        raise InputError(f"equity.custom.{name} is not run. Add it to equity.paths.")
    if imports and (not keys.random or "academy" in keys.model_fields_set):
        raise InputError(
            "scenarios.stochastic.file.index imports the index, so equity.academy and equity.random = false "
            "contradict it. Remove one or the other."
        )
    if study.criteria.must_pass and study.follows_index and len(study.index_paths) > 1:
        raise InputError(
            "criteria.must_pass cannot be used with several paths of the index, where every scenario that "
            "counts must pass on each. Remove it."
        )


def index_notes(study: "Study", source: PathSource | None) -> Iterator[tuple[str, str]]:
    """What a reader of the results must know of the index, by topic."""
    if not study.follows_index:
        return
    keys, (first, *others) = study.equity, study.index_paths
    crossed = (
        f" Those that count are also run on {' and on '.join(_described(keys, name) for name in others)}."
        if others
        else " No other path is tested: add more to equity.paths."
    )
    yield "index", f"In the stated scenarios the equity index follows {_described(keys, first)}.{crossed}"
    if source is None:
        return
    if not keys.random:
        how = f"follows {first}, so required surplus holds nothing for equity risk"
    elif source.imported and source.imported.has_index:
        file = source.imported.contents
        kind = "total return, less the dividend yield" if file.index_has_dividends else "price"
        how = f"is the file's {file.index}, read as the {file.index_form}s of a {kind}"
    else:
        how = f"is drawn apart from the rates, by the Academy's model of the {keys.academy.market} market"
    yield "random_index", f"On each random rate path the equity index {how}."


def _described(keys: EquitySection, name: str) -> str:
    move, growth = keys.stated(name).path
    starts = [year for year, rate in enumerate(growth) if not year or rate != growth[year - 1]]
    moves = [f"{move:+.1%} at once"] * bool(move)
    moves += [f"{growth[year]:+.1%} a year from year {year + 1}" for year in starts]
    return f"{name} ({', '.join(moves)})"
