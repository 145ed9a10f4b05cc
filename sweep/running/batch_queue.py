"""Workers as the jobs of a batch queue, described by dask-jobqueue's own configuration.

dask-jobqueue starts the scheduler and writes the jobs' scripts. The jobs are kept here, because
its `adapt` never replaces a job of several processes that has ended.
"""

import asyncio
import contextlib
import itertools
import logging
import math
import os
import re
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError, SweepError
from sweep.running.signals import signals_deferred
from sweep.spelling import match_name

_CLUSTER_CLASSES = {
    "slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster",
    "htcondor": "HTCondorCluster", "moab": "MoabCluster", "oar": "OARCluster",
}  # fmt: skip
_LOOPBACK = "127.0.0.1:0"  # left to themselves, the dashboards listen on every interface
_LOOK_SECONDS = 0.5
_ASK_SECONDS = 30.0  # between questions to the queue, and after it has refused a job
_STILLBORN_ROUNDS = 3

log = logging.getLogger("sweep")


def check_batch_queue(name: str) -> str:
    """The queue's proper name. One that is unknown or not configured is refused."""
    kind = match_name("batch queue", name, _CLUSTER_CLASSES)
    try:
        from dask_jobqueue.config import reconfigure
    except ImportError:
        raise InputError(
            "a batch queue needs dask-jobqueue; install sis-sweep with its `slurm` extra"
        ) from None
    reconfigure()  # its defaults are lost if it was first imported inside `dask.config.set`
    missing = [key for key in ("cores", "memory", "interface") if not _setting(kind, key)]
    # A scheduler runs any code sent to it, and would listen on a login node's public address too.
    if "interface" in missing and {"host", "interface"} & {*_setting(kind, "scheduler-options")}:
        missing.remove("interface")
    if missing:
        raise InputError(
            f"dask-jobqueue's settings for {kind} lack {', '.join(missing)}. Put them in "
            "~/.config/dask/jobqueue.yaml, where `interface` is the cluster's private network, "
            f"as in: jobqueue: {{{kind}: {{cores: 8, memory: 16GB, interface: ib0}}}}"
        )
    return kind


@contextlib.contextmanager
def queue_client(name: str, jobs: int) -> Iterator[Any]:
    """A client of a scheduler in this process, for which `jobs` jobs are kept in the queue."""
    from distributed import Client

    kind = check_batch_queue(name)
    with contextlib.ExitStack() as stack:
        try:
            with signals_deferred():
                cluster = stack.enter_context(_start_scheduler(kind))
                client = stack.enter_context(Client(cluster, set_as_default=False))
                keeper = _JobKeeper(client, kind, jobs)
                stack.callback(cluster.sync, keeper.stop)
                cluster.sync(keeper.start)
            try:
                yield client
            except SweepError as error:
                raise keeper.failure or error from None
        finally:
            with signals_deferred():
                stack.close()


def _setting(kind: str, key: str) -> Any:
    import dask

    return dask.config.get(f"jobqueue.{kind}.{key}", None) or ()


def _start_scheduler(kind: str) -> Any:
    import dask_jobqueue

    arguments = list(_setting(kind, "worker-extra-args"))
    if not any("dashboard-address" in str(argument) for argument in arguments):
        arguments += ["--dashboard-address", _LOOPBACK]
    scheduler = {"dashboard_address": _LOOPBACK, "dashboard": True}
    try:
        return getattr(dask_jobqueue, _CLUSTER_CLASSES[kind])(
            # Part of each task runs in the interpreter, which threads would have to share.
            processes=_setting(kind, "processes") or _setting(kind, "cores"),
            worker_extra_args=arguments,
            scheduler_options=scheduler | dict(_setting(kind, "scheduler-options")),
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"cannot use dask-jobqueue's settings for {kind}: {error.__cause__ or error}"
        ) from error


@dataclass
class _Job:
    handle: Any  # dask-jobqueue's
    last_seen: float | None = None  # when one of its workers was last connected


class _JobKeeper:
    """Replaces the jobs that end. It runs in the scheduler's event loop."""

    def __init__(self, client: Any, kind: str, wanted: int) -> None:
        self.failure: SweepError | None = None
        self._client, self._kind, self._wanted = client, kind, wanted
        self._jobs: dict[str, _Job] = {}
        self._names = (f"sweep-{number}" for number in itertools.count())
        self._stillborn = 0  # jobs that ended unseen, since a worker was last connected
        self._next_submission = self._next_question = -math.inf
        # `squeue` does not list the jobs that were sent to another cluster.
        elsewhere = re.search(r"#SBATCH +(-M|--cluster)", client.cluster.job_header or "")
        self._can_ask = kind == "slurm" and not (elsewhere or "SBATCH_CLUSTERS" in os.environ)
        self._stopping = False
        self._keeping: asyncio.Task[None] | None = None

    async def start(self) -> None:
        try:
            await self._submit()
        except (OSError, RuntimeError, ValueError) as error:
            raise SweepError(
                f"cannot submit a job to {self._kind}: {_one_line(error)}. Check that this machine "
                "can submit jobs, and dask-jobqueue's settings"
            ) from error
        self._keeping = asyncio.create_task(self._keep())

    async def stop(self) -> None:
        self._stopping = True
        try:
            if self._keeping is not None:
                await self._keeping  # cancelling it could lose the id of a job just submitted
        finally:
            await asyncio.gather(*map(self._cancel, list(self._jobs)))

    async def _keep(self) -> None:
        while not self._stopping:
            for name in self._departed() + await self._ended_unseen():
                await self._cancel(name)
            if self._stillborn >= _STILLBORN_ROUNDS * self._wanted:
                self.failure = SweepError(
                    f"{self._stillborn} jobs in a row ended before a worker connected. Their logs "
                    "say why; check dask-jobqueue's `interface` and `job-script-prologue`"
                )
                await self._client.close()
                return
            if len(self._jobs) < self._wanted and time.monotonic() > self._next_submission:
                await self._replenish()
            else:
                await asyncio.sleep(_LOOK_SECONDS)

    async def _replenish(self) -> None:
        try:
            await self._submit()
        except (OSError, RuntimeError, ValueError) as error:
            self._next_submission = time.monotonic() + _ASK_SECONDS
            log.warning("%s refused a job (%s); going on with %d, and trying again",
                        self._kind, _one_line(error), len(self._jobs))  # fmt: skip

    async def _submit(self) -> None:
        cluster, name = self._client.cluster, next(self._names)
        address = cluster.scheduler.contact_address or cluster.scheduler.address
        handle = cluster.new_spec["cls"](address, name=name, **cluster.new_spec["options"])
        await handle.start()
        self._jobs[name] = _Job(handle)

    async def _cancel(self, name: str) -> None:
        with contextlib.suppress(OSError):
            await self._jobs.pop(name).handle.close()

    def _departed(self) -> list[str]:
        """The jobs whose workers have all been gone for longer than a restart takes."""
        import dask
        from dask.utils import parse_timedelta

        now = time.monotonic()
        for worker in self._client.cluster.scheduler.workers.values():
            # The processes of the job sweep-3 are sweep-3-0, sweep-3-1 and so on.
            if job := self._jobs.get("-".join(str(worker.name).split("-")[:2])):
                job.last_seen, self._stillborn = now, 0
        grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        seen = {name: job.last_seen for name, job in self._jobs.items()}
        return [name for name, last in seen.items() if last is not None and now - last > grace]

    async def _ended_unseen(self) -> list[str]:
        """The jobs that have left the queue without connecting. Only SLURM is asked."""
        unseen = {name: job for name, job in self._jobs.items() if job.last_seen is None}
        if not self._can_ask or not unseen or time.monotonic() < self._next_question:
            return []
        self._next_question = time.monotonic() + _ASK_SECONDS
        command = ["squeue", "--noheader", "--all", "--format=%A", f"--user={os.getuid()}"]
        try:
            queued = await asyncio.to_thread(
                subprocess.check_output, command, text=True, stderr=subprocess.DEVNULL, timeout=10
            )
        except (OSError, subprocess.SubprocessError):
            return []
        ended = [name for name, job in unseen.items() if job.handle.job_id not in queued.split()]
        self._stillborn += len(ended)
        return ended


def _one_line(error: Exception) -> str:
    """dask-jobqueue puts the queue's own words last."""
    return " ".join(str(error).rpartition("stderr:")[2].split())
