"""Starts and resumes runs: claims the folder, gets ahead while the server starts, and calls the flow."""

import gc
import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from adequa.engine.errors import InputError, RunError
from adequa.flows.progress import tell
from adequa.flows.server import Server
from adequa.tasks.storage.folder.files import discard_folder
from adequa.tasks.storage.folder.run_folder import RunFolder, new_run

BATCH_SIZE = 256


@dataclass(frozen=True)
class Execution:
    """How the work is shared out. None of it changes a result."""

    batch_size: int | None = None
    threads: int | None = None
    dask: str | None = None

    def __post_init__(self) -> None:
        if self.threads is not None and self.dask is not None:
            raise InputError(
                "Give --threads or --dask, not both: a cluster's workers have their own threads."
            )
        if any(count is not None and count < 1 for count in (self.batch_size, self.threads)):
            raise InputError("The batch size and the number of threads must be at least 1.")


def start_run(server: Server, study: Path, out: Path, settings: Sequence[str], how: Execution) -> RunFolder:
    """Gives the run once it is published, whether it is complete or not."""
    with new_run(out, study, settings, how.batch_size or BATCH_SIZE) as run:
        try:
            _carry_out(server, run, [], how)
        except InputError:
            if not run.parts.exists():  # a study that cannot be run leaves nothing behind
                discard_folder(run.path)
            raise
    return run


def resume_run(server: Server, run: RunFolder, scenarios: Sequence[str], how: Execution) -> RunFolder:
    with run.claimed():
        if run.frozen.exists():
            from adequa.tasks.storage.folder.frozen import require_same_code, require_scenarios

            require_same_code(run)
            require_scenarios(run, scenarios)
        else:
            tell("The run stopped before it had a copy of its inputs, so they are read as they are now.")
        _carry_out(server, run, scenarios, how)
    return run


def _carry_out(server: Server, run: RunFolder, scenarios: Sequence[str], how: Execution) -> None:
    with _explained(run):
        with _collecting_seldom():
            _get_ahead(server, run)
            from adequa.flows.runners import checked_cluster, task_runner
            from adequa.flows.stages import LAST_TASK
            from adequa.flows.year_end import year_end
            from adequa.tasks.storage.overview import IncompleteRunError

        server.wait()
        flow = year_end.with_options(task_runner=task_runner(how.threads, how.dask))
        batch_size = how.batch_size or run.request().batch_size
        with checked_cluster(how.dask, run.path, server.url) if how.dask else nullcontext():
            state = flow(run.out, run.run_id, batch_size, list(scenarios), return_state=True)
        with suppress(IncompleteRunError):
            state.result()
        server.finish_recording(state.state_details.flow_run_id, LAST_TASK)


def _get_ahead(server: Server, run: RunFolder) -> None:
    """Do the first stages while the server starts. The flow finds them done."""
    from adequa.tasks.stages.preparation import preparation_of
    from adequa.tasks.storage.warehouse.publish import require_usable

    preparation = preparation_of(run)
    name = preparation.study.name if not run.frozen.exists() else "resumed"
    require_usable(run.out)
    tell(f"Run {run.run_id}: {name}")
    importlib.import_module("adequa.flows.year_end")  # needed whether the server is ready or not
    from adequa.tasks.stages.batches import model_of

    for stage in (preparation.extract, preparation.validate, preparation.group, preparation.freeze):
        if server.is_ready():
            return
        stage(tell)
    if not server.is_ready():
        model_of(run)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Imports make millions of objects that never die, and the collector would walk them again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)


@contextmanager
def _explained(run: RunFolder) -> Iterator[None]:
    finish = f"`adequa rerun {run.run_id}` finishes the run"
    try:
        yield
    except KeyboardInterrupt:
        raise RunError(f"Interrupted. What was done is kept, and {finish}.") from None
    except (OSError, MemoryError) as error:
        raise RunError(
            f"The run stopped: {str(error) or 'out of memory'}. Once that is mended, {finish}."
        ) from None
    except Exception as error:
        if type(error).__module__.partition(".")[0] not in ("httpx", "httpcore", "prefect"):
            raise
        raise RunError(f"The Prefect server failed: {error}. Once that is mended, {finish}.") from None
