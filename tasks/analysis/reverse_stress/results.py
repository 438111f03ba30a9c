"""A run's breaking points and step-down, which are computed once and then kept with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.folder.files import whole_folder
from adequa.tasks.storage.folder.run_folder import COMPLETE, RunFolder
from adequa.tasks.storage.folder.tables import read_table, write_tables
from adequa.tasks.storage.summary import summarise

_TABLES = ("breaking_points", "step_down")


@dataclass(frozen=True, eq=False)
class ReverseStress:
    """The warehouse's two tables. With a `caveat` they are not the run's own, and are never kept."""

    points: pd.DataFrame
    step_down: pd.DataFrame
    caveat: str | None = None


def stored_reverse_stress(run: RunFolder) -> ReverseStress | None:
    if not _folder(run).exists():
        return None
    points, step_down = (read_table(_folder(run) / f"{name}.parquet").to_pandas() for name in _TABLES)
    return ReverseStress(points, step_down)


def reverse_stress_of(run: RunFolder) -> ReverseStress:
    """The run's own breaking points: those kept, or else computed and kept. The warehouse is not loaded."""
    require_verdict(run)
    return stored_reverse_stress(run) or keep(run, compute_reverse_stress(run, must_tie=True))


def compute_reverse_stress(
    run: RunFolder, scenarios: Sequence[str] = (), must_tie: bool = False
) -> ReverseStress:
    """With `scenarios`, the multiples and the step-down are of those alone."""
    from adequa.tasks.analysis.past import PastRun
    from adequa.tasks.analysis.reverse_stress.breaking_points import breaking_points
    from adequa.tasks.analysis.reverse_stress.step_down import step_down

    past = PastRun(run)
    caveat = past.check_results()
    if caveat and must_tie:
        raise InputError(f"{caveat} Its breaking points cannot be computed. Run the study again for them.")
    points, names = breaking_points(past, scenarios), list(dict.fromkeys(scenarios)) or past.deterministic
    if caveat and names:
        results = past.projector.run([past.scenarios[name] for name in names]).tables["reserve_adequacy"]
    else:
        results = past.stored("reserve_adequacy", names)
    caveat = (
        caveat and f"{caveat} These breaking points are today's engine's on its inputs, and are not kept."
    )
    return ReverseStress(points, step_down(past, results), caveat)


def keep(run: RunFolder, found: ReverseStress) -> ReverseStress:
    try:
        with whole_folder(_folder(run)) as draft:
            write_tables(draft, dict(zip(_TABLES, (found.points, found.step_down), strict=True)))
    except OSError as error:
        caveat = f"These breaking points could not be kept in {run.path}: {error.strerror}."
        return ReverseStress(found.points, found.step_down, caveat)
    return found


def require_verdict(run: RunFolder) -> None:
    # A caller may hold the run's lock, so the status is the one that the run will be left in.
    if summarise(run, held=True).status != COMPLETE:
        raise RunError(
            f"Run {run.run_id} is not complete, so it has no verdict and no breaking points. "
            "Finish it with `adequa rerun`."
        )


def _folder(run: RunFolder) -> Path:
    return run.additions / "margins"  # its name in results folders of every format
