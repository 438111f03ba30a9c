"""Tells the user how a run is going, on standard error."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_STEPS_WITHOUT_A_TERMINAL = 4


def tell(text: str) -> None:
    print("".join(letter if letter.isprintable() else "?" for letter in text), file=sys.stderr, flush=True)


@contextmanager
def counting(total: int) -> Iterator[Callable[[int], None]]:
    """Gives the function that counts scenarios as done."""
    try:
        with _counter(total) as advance:
            yield advance
    except KeyboardInterrupt:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a run survives a kill at any moment
        tell("Stopping once the tasks that have started are done. Ctrl-C again stops at once.")
        raise


@contextmanager
def _counter(total: int) -> Iterator[Callable[[int], None]]:
    """A terminal gets a bar, and a log a few lines."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
            line = bar.add_task("", total=total)
            yield lambda count: bar.advance(line, count)
        return
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        if done * _STEPS_WITHOUT_A_TERMINAL // total > before * _STEPS_WITHOUT_A_TERMINAL // total:
            tell(f"  {done:,} of {total:,}")

    yield advance
