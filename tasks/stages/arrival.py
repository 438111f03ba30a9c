"""The valuation date of a scheduled run, and the wait for its extracts."""

import time
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from adequa.engine.errors import InputError
from adequa.tasks.stages.preparation import named_files
from adequa.tasks.study.reading import MissingFilesError, parse_settings
from adequa.tasks.study.study import load_study

Period = Literal["year", "quarter"]

_LOOK_EVERY_SECONDS = 5.0


def last_period_end(period: Period, today: date) -> date:
    """The last year-end or quarter-end before today."""
    first_month = 1 if period == "year" else today.month - (today.month - 1) % 3
    return date(today.year, first_month, 1) - timedelta(days=1)


def dated_settings(settings: Sequence[str], period: Period, today: date) -> list[str]:
    if "valuation_date" in parse_settings(settings):
        return list(settings)
    return [f"valuation_date={last_period_end(period, today)}", *settings]


def await_extracts(study: Path, settings: Sequence[str], seconds: float, tell: Callable[[str], None]) -> None:
    """Wait until every file is there and has stopped growing. With no time to wait, being there is enough."""
    deadline, seen, told = time.monotonic() + seconds, None, False
    while True:
        try:
            paths = named_files(load_study(study, parse_settings(settings))).values()
            now = [_state(path) for path in paths]
            if not seconds or (now == seen and None not in now):
                return
            if seen is not None and time.monotonic() >= deadline:
                raise InputError(
                    f"The files of {study} were still changing, or could not be opened, "
                    f"after {seconds / 60:g} minutes."
                )
            seen = now
        except MissingFilesError as missing:
            if time.monotonic() >= deadline:
                waited = f"\nThey were awaited for {seconds / 60:g} minutes." if seconds else ""
                raise MissingFilesError(f"{missing}{waited}") from None
            if not told:
                tell(f"Waiting up to {seconds / 60:g} minutes for the extracts")
            seen, told = None, True
        time.sleep(min(_LOOK_EVERY_SECONDS, seconds / 10))


def _state(path: Path) -> list[tuple[int, int]] | None:
    """The size and time of a file, or of each file in a folder. None if one cannot be opened.

    Windows gives a copy its full size from the start, and keeps readers out until it is done.
    """
    try:
        files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
        for file in files:
            file.open("rb").close()
        return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, files)]
    except OSError:
        return None
