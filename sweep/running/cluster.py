"""Getting a Dask client: the user's own, one for a scheduler, or a local cluster."""

import asyncio
import contextlib
import importlib.machinery
import logging
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.errors import InputError, SweepError
from sweep.running.signals import interrupts_masked, signals_deferred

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
        try:
            with signals_deferred(), interrupts_masked():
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
                stack.enter_context(cluster)
                stack.callback(cluster.sync, _kill_workers, cluster)
                client = stack.enter_context(Client(cluster, set_as_default=False))
            yield client
        finally:
            with signals_deferred():
                stack.close()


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
