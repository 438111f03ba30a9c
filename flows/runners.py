"""Where the projection's tasks run: on this machine's threads, or on a Dask cluster."""

import asyncio
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from importlib.resources import files
from pathlib import Path
from typing import Any

from prefect.context import FlowRunContext
from prefect.task_runners import ThreadPoolTaskRunner

from adequa.engine.errors import InputError
from adequa.flows.proxies import direct_route, is_loopback
from adequa.flows.server import send_last_records
from adequa.tasks.storage.folder import provenance
from adequa.tasks.storage.folder.files import can_write_in

_CONNECT_SECONDS = 20
# A worker also reads the frozen run, writes its part and reports to Prefect, which the code hash leaves out.
_WORKER_PACKAGES = ("adequa.flows", "adequa.sql", "adequa.tasks")
_WORKER_LIBRARIES = ("llvmlite", "prefect", "pyarrow", "pydantic")


def task_runner(threads: int | None, dask: str | None) -> Any:
    if dask is None:
        return ThreadPoolTaskRunner(max_workers=threads or _processors())
    from prefect_dask.task_runners import DaskTaskRunner

    return DaskTaskRunner(address=dask)


@contextmanager
def this_machine() -> Iterator[Any]:
    """The runner for a flow's tasks that never go to a cluster: its own threads, if that is what it has."""
    context = FlowRunContext.get()
    if context and isinstance(context.task_runner, ThreadPoolTaskRunner):
        yield context.task_runner
    else:
        with ThreadPoolTaskRunner[Any](max_workers=2) as threads:
            yield threads


@contextmanager
def checked_cluster(address: str, run_path: Path, server_url: str) -> Iterator[None]:
    """Refuse a cluster that could not do the run, before it is given any of it."""
    try:
        import prefect_dask  # noqa: F401
        from distributed import Client
    except ImportError:
        raise InputError(
            "--dask needs the dask extra. In Adequa's folder, run: pip install '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"There is no Dask scheduler at {address}: {error}") from None
    with client:
        try:
            faults = client.run(_worker_fault, str(run_path), _worker_code(), server_url)
        except ImportError as error:
            raise InputError(
                f"A Dask worker cannot run Adequa ({error}). Install Adequa with its dask extra on each."
            ) from None
        _require_fit(faults, address, server_url)
        yield
        with suppress(OSError):  # a worker that has died has nothing to send
            client.run(_send_from_worker)


def _require_fit(faults: dict[str, str | None], address: str, server_url: str) -> None:
    if not faults:
        raise InputError(f"The Dask scheduler at {address} has no workers. Start some, then run again.")
    for worker, fault in faults.items():
        if fault:
            raise InputError(f"The Dask worker {worker} {fault}")
        if is_loopback(server_url) and not is_loopback(worker):
            raise InputError(
                f"The Dask worker {worker} is not on loopback, where the Prefect server is. "
                "Set PREFECT_API_URL to a server that it can reach."
            )


def _worker_fault(run_path: str, wanted_code: str, server_url: str) -> str | None:
    os.environ.update(direct_route(server_url))
    if not Path(run_path, "request.json").exists() or not can_write_in(Path(run_path)):
        return f"cannot write to {run_path}. Give an --out that every worker has at the same path."
    if _worker_code() != wanted_code:
        return "has different engine code or libraries. Install the same versions there as here."
    return None


def _worker_code() -> str:
    """A digest of everything that a worker runs."""
    digest = hashlib.sha256(
        repr([provenance.code_hash(), *map(metadata.version, _WORKER_LIBRARIES)]).encode()
    )
    for package in _WORKER_PACKAGES:
        sources = Path(str(files(package))).rglob("[!.]*.py")
        for source in sorted(path.read_bytes().replace(b"\r\n", b"\n") for path in sources):
            digest.update(source)
    return digest.hexdigest()


async def _send_from_worker() -> None:
    """In a thread, since Dask calls this in the worker's event loop, where Prefect would not wait."""
    await asyncio.to_thread(send_last_records)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
