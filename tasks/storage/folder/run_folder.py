"""The folder of one run: what was asked, who is working on it, and how far it got."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from adequa.engine.errors import InputError, RunError
from adequa.tasks.storage.folder import history, own_requests
from adequa.tasks.storage.folder.files import (
    FORMAT_VERSION,
    NUMBERED,
    DamageError,
    can_write_in,
    clear_unfinished,
    finished_folders,
    read_record,
    read_versioned,
    write_record,
)

RUNNING, COMPLETE, INCOMPLETE = "running", "complete", "incomplete"
STOPPED = "The run was stopped before its end."
LOST = "Some of the run's result files are lost or damaged."
# Longer than another process takes to ask whether the run is running, which it does by taking the lock.
_LOCK_SECONDS = 0.25
_ID = r"\d{8}-\d{6}-\d{3}"


@dataclass(frozen=True)
class Request:
    study_file: str
    settings: list[str]
    batch_size: int
    started_at: str


@dataclass(frozen=True)
class Conclusion:
    """How a run stood at the end of one attempt. The warehouse shows a run as of its last conclusion."""

    path: Path
    status: str
    error: str | None
    parts: list[str]


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def run_id(self) -> str:
        return self.path.name

    @property
    def out(self) -> Path:
        return self.path.parents[1]

    @property
    def frozen(self) -> Path:
        return self.path / "frozen"

    @property
    def description(self) -> Path:
        return self.path / "description"

    @property
    def parts(self) -> Path:
        return self.path / "parts"

    @property
    def conclusions(self) -> Path:
        return self.path / "seals"

    @property
    def additions(self) -> Path:
        """Each folder in it has tables that a later command worked out for the complete run."""
        return self.path / "additions"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    def added(self) -> list[Path]:
        return finished_folders(self.additions, r"[a-z][a-z0-9_]*")

    def request(self) -> Request:
        return Request(**read_record(self.path / "request.json"))

    def format_version(self) -> int:
        """The format that the run was started in. If that cannot be told, it is held to today's."""
        try:
            return read_versioned(self.path / "request.json")[0]
        except (DamageError, OSError):
            return FORMAT_VERSION

    def last_conclusion(self) -> Conclusion | None:
        folders = finished_folders(self.conclusions)
        return read_conclusion(folders[-1]) if folders else None

    def current_conclusion(self) -> Conclusion | None:
        """The last conclusion, unless parts have come or gone since."""
        conclusion = self.last_conclusion()
        return (
            conclusion
            if conclusion and conclusion.parts == [part.name for part in finished_folders(self.parts)]
            else None
        )

    def status(self) -> str:
        if self.is_running():
            return RUNNING
        conclusion = self.current_conclusion()
        return conclusion.status if conclusion else INCOMPLETE

    def is_running(self) -> bool:
        try:
            with self._locked(_LOCK_SECONDS):
                return False
        except RunError:
            return True
        except OSError:  # a folder that cannot be written has nothing running in it
            return False

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold a run in order to change or remove it, which a final run refuses."""
        with self.held():
            history.refuse_final(self.path)
            yield

    @contextmanager
    def held(self) -> Iterator[None]:
        """Work on the run alone. The system frees the lock when its process ends, however that happens."""
        if not can_write_in(self.path):
            raise InputError(
                f"{self.path} cannot be written. To change the run, work on a copy of the folder."
            )
        with self._locked(10 * _LOCK_SECONDS):
            for folder in (self.path, self.parts, self.conclusions):
                clear_unfinished(folder)
            yield

    @contextmanager
    def _locked(self, seconds: float) -> Iterator[None]:
        from filelock import FileLock, Timeout

        # Beside the folder, so that a run can be removed while it is locked.
        lock = FileLock(self.path.parent / ".locks" / self.run_id, thread_local=False)
        try:
            lock.acquire(timeout=seconds)
        except Timeout:
            raise RunError(f"Run {self.run_id} is running in another process. Wait for it to end.") from None
        try:
            yield
        finally:
            lock.release()


def read_conclusion(folder: Path) -> Conclusion:
    """One whose record cannot be read says that the run is incomplete."""
    with suppress(DamageError, OSError, TypeError):
        conclusion = Conclusion(folder, **read_record(folder / "seal.json"))
        if all(re.fullmatch(NUMBERED, name) for name in conclusion.parts):
            return conclusion
    return Conclusion(folder, INCOMPLETE, LOST, [])


@contextmanager
def new_run(out: Path, study_file: Path, settings: Sequence[str], batch_size: int) -> Iterator[RunFolder]:
    """Claim a new run and record what is asked of it, so that a rerun can take over from any moment."""
    runs = out.resolve() / "runs"
    try:
        runs.mkdir(parents=True, exist_ok=True)
        run, now = _unused_folder(runs)
    except OSError as error:
        raise InputError(f"{out} cannot hold results: {error.strerror}. Give another --out.") from None
    with run.claimed():
        request = Request(str(study_file.absolute()), list(settings), batch_size, now.isoformat())
        own_requests.remember(asdict(request))
        write_record(run.path / "request.json", asdict(request))
        try:
            yield run
        finally:
            if run.frozen.exists() or not run.path.exists():
                own_requests.forget(asdict(request))


def list_runs(out: Path) -> list[RunFolder]:
    """The runs, oldest first."""
    runs = map(RunFolder, finished_folders(out.resolve() / "runs", r"[^.].*"))
    found = (run for run in runs if (run.path / "request.json").exists() or run.frozen.exists())
    return sorted(found, key=_first_id)


def _first_id(run: RunFolder) -> str:
    """A run that the user has renamed or copied takes its place by when it started, and not by its name."""
    if not re.fullmatch(_ID, run.run_id):
        with suppress(DamageError, InputError, OSError, TypeError, ValueError):
            return _id_at(datetime.fromisoformat(run.request().started_at))
        return ""
    return run.run_id


def _id_at(moment: datetime) -> str:
    return f"{moment:%Y%m%d-%H%M%S}-{moment.microsecond // 1000:03}"


def find_run(out: Path, run_id: str | None = None) -> RunFolder:
    """The run with this id, or the only one whose id starts so, or else the latest."""
    runs = list_runs(out)
    if not runs:
        raise InputError(f"There is no run in {out}. Start one with `adequa run`, or give another --out.")
    if run_id is None:
        return runs[-1]
    matches = [run for run in runs if run.run_id == run_id]
    matches = matches or [run for run in runs if run_id and run.run_id.startswith(run_id)]
    if len(matches) != 1:
        latest = ", ".join(run.run_id for run in (matches or runs)[-5:])
        problem = "More than one run" if matches else "No run"
        raise InputError(f"{problem} in {out} has an id that starts with {run_id!r}. The latest: {latest}.")
    return matches[0]


def _unused_folder(runs: Path) -> tuple[RunFolder, datetime]:
    while True:
        now = datetime.now(UTC)
        path = runs / _id_at(now)
        try:
            path.mkdir()
        except FileExistsError:
            continue
        return RunFolder(path), now
