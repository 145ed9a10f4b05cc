"""Getting a Dask client: the user's own, one for a scheduler, or a local cluster."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.errors import InputError, SweepError
from sweep.running.local_cluster import local_client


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
            with local_client(self.workers) as client:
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
