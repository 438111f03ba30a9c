"""Where the projection's tasks run: on this machine's threads, or on a Dask cluster."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from adequa.engine.errors import InputError

_CONNECT_SECONDS = 20


def task_runner(threads: int | None, dask: str | None) -> Any:
    if dask is None:
        from prefect.task_runners import ThreadPoolTaskRunner

        return ThreadPoolTaskRunner(max_workers=threads or _processors())
    from prefect_dask.task_runners import DaskTaskRunner

    return DaskTaskRunner(address=dask)


def check_cluster(address: str, run_path: Path) -> None:
    """Refuse a cluster that could not do the run, before it is given any of it."""
    try:
        import prefect_dask  # noqa: F401
        from distributed import Client
    except ImportError:
        raise InputError(
            "--dask needs the dask extra. In Adequa's folder, run: pip install '.[dask]'."
        ) from None
    from adequa.tasks.storage.folder.provenance import code_hash

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"There is no Dask scheduler at {address}: {error}") from None
    with client:
        try:
            faults = client.run(_worker_fault, str(run_path), code_hash())
        except ImportError as error:
            raise InputError(
                f"A Dask worker cannot run Adequa ({error}). Install Adequa with its dask extra on each."
            ) from None
    if not faults:
        raise InputError(f"The Dask scheduler at {address} has no workers. Start some, then run again.")
    for worker, fault in faults.items():
        if fault:
            raise InputError(f"The Dask worker {worker} {fault}")
        if _is_loopback(os.environ["PREFECT_API_URL"]) and not _is_loopback(worker):
            raise InputError(
                f"The Dask worker {worker} is not on loopback, where the Prefect server is. "
                "Set PREFECT_API_URL to a server that it can reach."
            )


def _worker_fault(run_path: str, wanted_code: str) -> str | None:
    from adequa.tasks.storage.folder.provenance import code_hash

    if not Path(run_path, "request.json").exists() or not os.access(run_path, os.W_OK):
        return f"cannot write to {run_path}. Give an --out that every worker has at the same path."
    if code_hash() != wanted_code:
        return "has different engine code or libraries. Install the same versions there as here."
    return None


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    return host in ("localhost", "::1") or host.startswith("127.")


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
