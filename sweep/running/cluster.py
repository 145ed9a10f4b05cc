"""Getting a Dask client: the user's own, a scheduler's, a batch queue's or a local cluster's."""

import contextlib
import logging
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.errors import InputError, SweepError
from sweep.running.batch_queue import check_batch_queue, queue_client
from sweep.running.local_cluster import local_client
from sweep.running.progress import duration

SCHEDULER_TIMEOUT = 600.0

_PLACES = ("client", "workers", "scheduler", "scheduler_file", "jobqueue")
_FIRST_KNOCK_SECONDS = 2.0
_LONGEST_KNOCK_SECONDS = 10.0
_REMINDER_SECONDS = 60.0
_DASKS_TIMEOUT = 30.0

log = logging.getLogger("sweep")


@dataclass(frozen=True)
class Cluster:
    """Where to compute; at most one of the first five members is set."""

    client: Any = None
    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: Path | None = None
    jobqueue: str | None = None
    jobs: int | None = None
    scheduler_timeout: float | None = None

    def __post_init__(self) -> None:
        if len(given := [name for name in _PLACES if getattr(self, name) is not None]) > 1:
            raise InputError(f"`{given[0]}` and `{given[1]}` both say where; give one")
        for name, count in (("workers", self.workers), ("jobs", self.jobs)):
            if count is not None and (type(count) is not int or count < 1):
                raise InputError(f"`{name} = {count}` must be a whole number from 1")
        if self.client is not None and not hasattr(self.client, "submit"):
            raise InputError("`client` must be a Dask Client; give an address as `scheduler`")
        if self.scheduler_file is not None and (
            self.scheduler_file.is_dir() or not self.scheduler_file.parent.is_dir()
        ):
            raise InputError(
                f"the scheduler file {self.scheduler_file} does not exist, and no scheduler can "
                "write it there; give the path that `dask scheduler --scheduler-file` was given"
            )
        if (limit := self.scheduler_timeout) is not None and not (
            isinstance(limit, int | float) and limit > 0
        ):
            raise InputError(f"`scheduler_timeout = {limit}` must be a positive number of seconds")
        if (self.jobqueue is None) != (self.jobs is None):
            raise InputError("`jobqueue` and `jobs` go together, as in --jobqueue slurm --jobs 20")
        if self.jobqueue is not None:
            check_batch_queue(self.jobqueue)

    @property
    def is_local(self) -> bool:
        import dask

        remote = self.client, self.scheduler, self.scheduler_file, self.jobqueue
        if any(member is not None for member in remote):
            return False
        return self.workers is not None or not dask.config.get("scheduler-address", None)

    @contextlib.contextmanager
    def connected(self) -> Iterator[Any]:
        """A client. The user's own is left open."""
        with self._client() as client:
            if not self.is_local and (link := _find_dashboard(client)):
                log.warning("Dask's dashboard is at %s", link)
            yield client

    def _client(self) -> contextlib.AbstractContextManager[Any]:
        if self.client is not None:
            return contextlib.nullcontext(self.client)
        if self.jobqueue is not None and self.jobs is not None:
            return queue_client(self.jobqueue, self.jobs)
        if self.is_local:
            return local_client(self.workers)
        return _remote_client(self.scheduler, self.scheduler_file, self.scheduler_timeout)


@contextlib.contextmanager
def _remote_client(address: str | None, file: Path | None, limit: float | None) -> Iterator[Any]:
    import dask
    from distributed import Client

    address = None if file else address or dask.config.get("scheduler-address")
    options = {"scheduler_file": file and str(file), "set_as_default": False}
    try:
        with dask.config.set({"scheduler-address": address}):
            _await_scheduler(address, file, limit or _default_limit(), options)
            client = Client(address, **options)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        advice = "the address and the TLS settings"
        if isinstance(error, TimeoutError):
            advice += ", or wait longer with --scheduler-timeout"
        raise SweepError(
            f"cannot reach the Dask scheduler at {address or file}: {error.__cause__ or error}. "
            f"Check {advice}; then run the same command again"
        ) from error
    with client:
        yield client


def _default_limit() -> float:
    """Dask's own limit counts if the user has changed it."""
    import dask
    from dask.utils import parse_timedelta

    configured = float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))
    return SCHEDULER_TIMEOUT if configured == _DASKS_TIMEOUT else configured


def _await_scheduler(
    address: str | None, file: Path | None, limit: float, options: dict[str, Any]
) -> None:
    """Knocks with clients of its own, since a client keeps the short timeout it is made with."""
    from distributed import Client
    from distributed.comm.core import FatalCommClosedError

    started = next_reminder = time.monotonic()
    knock = _FIRST_KNOCK_SECONDS
    while True:
        asked = time.monotonic()
        try:
            if file is not None and not file.is_file():
                raise FileNotFoundError("the scheduler file does not exist")
            with warnings.catch_warnings(action="ignore"):
                Client(address, timeout=min(knock, limit), **options).close()
            return
        except FatalCommClosedError:  # a refusal by TLS, which waiting does not mend
            raise
        except OSError as error:
            reason = (str(error.__cause__ or "") or str(error)).rpartition(">: ")[2]
        time.sleep(max(0, asked + 0.5 - time.monotonic()))
        knock = min(2 * knock, _LONGEST_KNOCK_SECONDS)
        if (now := time.monotonic()) - started >= limit:
            raise TimeoutError(f"no answer in {duration(limit)} ({reason})")
        if now >= next_reminder:
            next_reminder = now + _REMINDER_SECONDS
            left = "as long as it takes" if limit > 1e9 else duration(started + limit - now)
            log.warning("the Dask scheduler at %s does not answer yet (%s); waiting up to %s",
                        address or file, reason, left)  # fmt: skip


def _find_dashboard(client: Any) -> str | None:
    """Dask gives a link even where bokeh is missing or the dashboard is turned off."""
    from distributed.utils import format_dashboard_link

    is_served = "'distributed.dashboard.scheduler' in __import__('sys').modules"
    with contextlib.suppress(Exception):  # a scheduler may forbid the question
        if client.run_on_scheduler(eval, is_served):
            server = getattr(getattr(client.cluster, "scheduler", None), "http_server", None)
            if server is not None and server.address == "127.0.0.1":
                return str(format_dashboard_link(server.address, server.port))
            return str(client.dashboard_link)
    return None
