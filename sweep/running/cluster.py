"""Getting a Dask client: the user's own, one for a scheduler, or a local cluster."""

import contextlib
import importlib.machinery
import logging
import signal
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.errors import InputError, SweepError

_LOCAL_SETTINGS = {
    # The dispatcher does its own retrying, and can tell the guilty cell from its neighbours.
    "distributed.scheduler.allowed-failures": 0,
    # Dask would give up a worker that it finds absent 15 s after a death, even between restarts.
    "distributed.deploy.lost-worker-timeout": "1000h",
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",
}


@dataclass(frozen=True)
class Cluster:
    """Where to compute; at most one member is set."""

    client: Any = None
    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: Path | None = None

    def __post_init__(self) -> None:
        if len(given := [name for name, value in vars(self).items() if value is not None]) > 1:
            raise InputError(f"`{given[0]}` and `{given[1]}` both say where; give one")
        if self.workers is not None and (type(self.workers) is not int or self.workers < 1):
            raise InputError(f"`workers = {self.workers}` must be a whole number from 1")
        if self.client is not None and not hasattr(self.client, "submit"):
            raise InputError("`client` must be a Dask Client; give an address as `scheduler`")
        if self.scheduler_file is not None and not self.scheduler_file.is_file():
            raise InputError(
                f"the scheduler file {self.scheduler_file} does not exist; start the scheduler"
            )

    @property
    def is_local(self) -> bool:
        import dask

        remote = self.client, self.scheduler, self.scheduler_file
        if any(member is not None for member in remote):
            return False
        return self.workers is not None or not dask.config.get("scheduler-address", None)

    @contextlib.contextmanager
    def connected(self) -> Iterator[Any]:
        """A client. The user's own is left open."""
        if self.client is not None:
            yield self.client
        elif self.is_local:
            with _local(self.workers) as client:
                yield client
        else:
            with _remote(self.scheduler, self.scheduler_file) as client:
                yield client


def _remote(address: str | None, file: Path | None) -> Any:
    import dask
    from distributed import Client

    address = None if file else address or dask.config.get("scheduler-address")
    try:
        with dask.config.set({"scheduler-address": address}):
            return Client(address, scheduler_file=file and str(file), set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SweepError(
            f"cannot reach the Dask scheduler at {address or file}: {error.__cause__ or error}. "
            "Check the address and the TLS settings, then run the same command again"
        ) from error


@contextlib.contextmanager
def _local(workers: int | None) -> Iterator[Any]:
    import dask
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    with dask.config.set(_LOCAL_SETTINGS), _main_not_rerun(), contextlib.ExitStack() as stack:
        with _interrupts_held():
            cluster = LocalCluster(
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
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        try:
            yield client
        except BaseException:
            # A kernel cannot be interrupted, and its result is no longer wanted.
            for nanny in cluster.workers.values():
                with contextlib.suppress(AttributeError):
                    nanny.status = type(nanny.status).closing_gracefully
                    nanny.process.process.kill()
            raise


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


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started meanwhile inherit the mask, so that Ctrl-C reaches the driver alone."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
