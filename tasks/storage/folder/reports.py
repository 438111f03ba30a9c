"""The reports in a run's folder. Only the code that wrote one may replace it, and only if it is unedited."""

import functools
import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from adequa.tasks.storage.folder import history
from adequa.tasks.storage.folder.checksums import CHECKSUMS, file_hash, files_within
from adequa.tasks.storage.folder.files import DamageError, read_record, write_record, write_whole
from adequa.tasks.storage.folder.provenance import report_code_hash
from adequa.tasks.storage.folder.run_folder import RunFolder

REPORTS = "reports.json"
_RECORDS = ("request.json", history.HISTORY, history.ONCE_FINAL, REPORTS)
_IN_WHOLE_FOLDER = re.compile(r"(frozen|description|(?:parts|seals|additions|damaged)/[^/]+)/(.+)")
_LIKE_ADEQUAS = re.compile(r"(inputs/)?[a-z][a-z0-9_]*\.(parquet|json)|files/.+|constraints\.txt")


@dataclass(frozen=True)
class Written:
    usual_name: str
    sha256: str
    code_hash: str
    conclusion: str | None


def write_report_file(run: RunFolder, name: str, write: Callable[[Path], object], folder: Path) -> Path:
    """Write under this name or else beside it, as report-2.html is beside report.html. Gives the file."""
    known, usual = written(folder), folder / name
    beside = (usual.with_stem(f"{usual.stem}-{number}") for number in itertools.count(2))
    path = next(
        path
        for path in itertools.chain([usual], beside)
        if not (path.exists() or path.is_symlink()) or _is_replaceable(run, path, known)
    )
    write_whole(path, write)
    known.pop(path.name, None)
    _record(folder, known | {path.name: Written(name, file_hash(path), report_code_hash(), _state(run))})
    return path


def current_report(run: RunFolder) -> Path | None:
    """The page that was last written for the run as it now stands."""
    pages = {name: one for name, one in written(run.path).items() if one.usual_name == run.report.name}
    names = [name for name, one in pages.items() if one.conclusion == _state(run)]
    # The first release kept no list, and removed a page that was out of date.
    unlisted = [] if run.report.name in pages else [run.report.name]
    return next((run.path / name for name in (*names[::-1], *unlisted) if (run.path / name).is_file()), None)


def remove_stale_reports(run: RunFolder) -> None:
    known = written(run.path)
    for name in known:
        if _is_replaceable(run, run.path / name, known):
            with suppress(PermissionError):  # on Windows, while it is open
                (run.path / name).unlink()


def written(folder: Path) -> dict[str, Written]:
    """By file name, the latest last. Without a sound list, no file is known to be Adequa's."""
    try:
        listed = read_record(folder / REPORTS)["reports"]
    except (DamageError, OSError):
        return {}
    return {name: Written(**entry) for name, entry in listed.items() if Path(name).name == name}


def rewrite_report(path: Path, write: Callable[[Path], object]) -> None:
    """Change a report's contents, so that one which was unedited still counts as such."""
    known = written(path.parent)
    was_unedited = is_unedited(path, known)
    write_whole(path, write)
    if was_unedited:
        _record(path.parent, known | {path.name: replace(known[path.name], sha256=file_hash(path))})


def is_unedited(path: Path, known: dict[str, Written]) -> bool:
    return path.name in known and path.is_file() and file_hash(path) == known[path.name].sha256


def documents(run: RunFolder) -> Iterator[str]:
    """The reports and the user's own files, by their names within the run's folder."""
    written_in = functools.cache(_written_in)
    for name in files_within(run.path):
        inner = _IN_WHOLE_FOLDER.fullmatch(name)
        if not (name in _RECORDS or (inner and written_in(run.path / inner[1])(inner[2]))):
            yield name


def _written_in(folder: Path) -> Callable[[str], object]:
    """Tells whether Adequa wrote a file: by the folder's list or, if it has none, by the file's name."""
    try:
        return {CHECKSUMS, *read_record(folder / CHECKSUMS)["files"]}.__contains__
    except (DamageError, OSError):
        return _LIKE_ADEQUAS.fullmatch


def users_files(run: RunFolder) -> list[str]:
    """The documents but for those that are known to be Adequa's and unedited."""
    known = written(run.path)
    return [name for name in documents(run) if "/" in name or not is_unedited(run.path / name, known)]


def _is_replaceable(run: RunFolder, path: Path, known: dict[str, Written]) -> bool:
    if not is_unedited(path, known) or known[path.name].code_hash != report_code_hash():
        return False
    try:
        signed_off = [event.files.get(path.name) for event in history.events(run.path)]
    except DamageError:
        return False
    return known[path.name].sha256 not in signed_off


def _state(run: RunFolder) -> str | None:
    conclusion = run.last_conclusion()
    return conclusion.path.name if conclusion else None


def _record(folder: Path, known: dict[str, Written]) -> None:
    write_record(folder / REPORTS, {"reports": {name: asdict(one) for name, one in known.items()}})
