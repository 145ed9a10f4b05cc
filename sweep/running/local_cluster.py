"""A Dask cluster on this machine's loopback, quick to start and quiet while it runs."""

import asyncio
import contextlib
import importlib.machinery
import logging
import multiprocessing
import os
import sys
from collections.abc import Iterator
from typing import Any

import psutil

from sweep.errors import SweepError
from sweep.running.signals import interrupts_masked, signals_deferred

START_METHOD = "distributed.worker.multiprocessing-method"

_LOOK_SECONDS = 1.0
_FROZEN_LOOKS = 10
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
_SETTINGS = {
    # The dispatcher does its own retrying, and can tell the guilty cell from its neighbours.
    "distributed.scheduler.allowed-failures": 0,
    # Dask would give up a worker that it finds absent 15 s after a death, even between restarts.
    "distributed.deploy.lost-worker-timeout": "1000h",
    # igraph holds the interpreter, and so the heartbeat, while it draws a huge network.
    "distributed.scheduler.worker-ttl": None,
    # Without Dask's MALLOC_TRIM_THRESHOLD_, under which every large array is mapped afresh.
    "distributed.nanny.pre-spawn-environ": _ONE_THREAD,
    # Nobody sees these measurements, and they take time from the workers.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "5s",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
}

log = logging.getLogger("sweep")


@contextlib.contextmanager
def local_client(workers: int | None) -> Iterator[Any]:
    import dask

    settings = _SETTINGS
    if dask.config.get(START_METHOD, None) == "forkserver":
        try:
            _start_fork_server()
        except OSError:  # as when the temporary folder's path is too long for a socket
            settings = _SETTINGS | {START_METHOD: "spawn"}
    from distributed import Client

    # It would print a traceback for a last message to a worker that has just been dismissed.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    with dask.config.set(settings), _main_not_rerun(), contextlib.ExitStack() as stack:
        try:
            with signals_deferred(), interrupts_masked():
                cluster = stack.enter_context(_started(workers))
                stack.callback(cluster.sync, _kill_workers, cluster)
                watch = asyncio.run_coroutine_threadsafe(
                    _replace_frozen_workers(cluster), cluster.loop.asyncio_loop
                )
                stack.callback(watch.cancel)
                client = stack.enter_context(Client(cluster, set_as_default=False))
            yield client
        finally:
            with signals_deferred():
                stack.close()


def _started(workers: int | None) -> Any:
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    try:
        return LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            host="127.0.0.1",
            # Left to itself, the dashboard listens on every interface.
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError) as error:
        raise SweepError(
            f"cannot start the local workers: {error.__cause__ or error}. Check the free memory "
            "and Dask's settings, or ask for fewer workers"
        ) from error


def _start_fork_server() -> None:
    """It loads what workers need once for them all, while this process loads Dask."""
    from multiprocessing import forkserver

    # The server must find this very package, and not a sweep.py in the user's folder.
    wanted = _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    before = os.environ.copy()
    os.environ.update(wanted)
    try:
        multiprocessing.set_forkserver_preload(["sweep.running.preload"])
        with _main_not_rerun(), interrupts_masked():
            forkserver.ensure_running()
    finally:
        for name in wanted.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


async def _replace_frozen_workers(cluster: Any) -> None:
    """A worker is frozen if it neither sends a heartbeat nor uses the processor.

    Looks are counted, not seconds, so that a sweep suspended as a whole wakes with its workers.
    """
    history: dict[str, list[Any]] = {}
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        workers = dict(cluster.scheduler.workers)
        history = {address: history.get(address, [])[1 - _FROZEN_LOOKS :] for address in workers}
        for address, worker in workers.items():
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(worker.pid)
                history[address].append((worker.last_seen, process.cpu_times()[:2]))
                if history[address].count(history[address][-1]) == _FROZEN_LOOKS:
                    log.warning("a local worker (process %d) has been frozen for %.0f s; moving "
                                "its work to the others, and starting a new one",
                                worker.pid, _FROZEN_LOOKS * _LOOK_SECONDS)  # fmt: skip
                    process.kill()
                    # One that is stuck in the system's kernel does not die at once.
                    await cluster.scheduler.remove_worker(address, stimulus_id="frozen")


async def _kill_workers(cluster: Any) -> None:
    """A kernel cannot be interrupted, and a worker holds nothing that is still wanted."""

    async def kill(nanny: Any) -> None:
        nanny.close_gracefully()  # or it would start another worker
        with contextlib.suppress(AttributeError, ValueError):  # it has none just now
            await nanny.process.process.kill()
        await nanny.close()

    await asyncio.gather(*map(kill, cluster.workers.values()))


@contextlib.contextmanager
def _main_not_rerun() -> Iterator[None]:
    """Keep workers from importing the user's script, which then needs no `__main__` guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = importlib.machinery.ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
