"""The driver: it finds the missing cells, has them computed, and writes the results."""

import contextlib
import itertools
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.running.cluster import Cluster
from sweep.running.computer import Computer
from sweep.running.planning import Workload, missing_work, unrecorded_work
from sweep.running.progress import progress as show_progress
from sweep.running.stopping import Round
from sweep.running.task import Task
from sweep.spec.description import Description
from sweep.spec.own_code import list_code, list_edited, retry_code, trust_code
from sweep.spec.remarks import list_remarks
from sweep.spec.sweep import Sweep, describe_sweep
from sweep.store.documents import read_manifest, require_manifest
from sweep.store.inputs import load_networks
from sweep.store.location import Location
from sweep.store.reading import open
from sweep.store.status import Status
from sweep.store.writer import Writer, hold_store, plan_manifest

if TYPE_CHECKING:
    import xarray as xr

PathOrUrl = str | PathLike[str]

_FLUSH_SECONDS = 2.0
_FLUSH_SHARE = 0.25  # of the driver's time, at most, on a slow store
_MARK_SECONDS = 10.0  # between the rounds that mark skipped cells, which rewrites most chunks

log = logging.getLogger("sweep")


@dataclass(frozen=True)
class Settings:
    cluster: Cluster
    progress: bool = True
    import_code: bool = False


def run(
    config: Sweep | PathOrUrl,
    store: PathOrUrl | None = None,
    client: Any = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_timeout: float | None = None,
    jobqueue: str | None = None,
    jobs: int | None = None,
    progress: bool = True,
    mix_schemes: bool = False,
) -> "xr.Dataset":
    """Compute a config's missing cells, creating or extending the store, and open it.

    The work goes to at most one of `client`, `workers`, `scheduler` and `jobqueue`. With none, it
    goes to Dask's configured scheduler, or else to all cores. Cells that fail are marked in
    `status`, with a warning.

    Parameters
    ----------
    config
        A `Sweep`, or the path of a TOML config.
    store
        A path or URL; by default the config's name with ".zarr".
    client
        A `distributed.Client`, which is left open.
    workers
        The number of processes of a local cluster.
    scheduler
        The address of a Dask scheduler.
    scheduler_timeout
        How many seconds to wait for that scheduler; by default 600.
    jobqueue, jobs
        A kind of batch queue, such as "slurm", and how many jobs to keep in it.
    progress
        Whether to show progress on standard error.
    mix_schemes
        Has no effect, since each cell records its own scheme.

    Returns
    -------
    xarray.Dataset
        The whole store, as `sweep.open` gives it.

    Examples
    --------
    >>> import sweep
    >>> ring = {"ring": {"model": "ring", "nodes": 50}}
    >>> config = sweep.Sweep({"delta": [0.5, 1]}, topology=ring, solvers=["nimfa"])
    >>> ds = sweep.run(config, "ring.zarr", progress=False)
    >>> ds.prevalence.values.ravel().round(2).tolist()
    [0.75, 0.5]
    """
    cluster = Cluster(client, workers, scheduler, None, jobqueue, jobs, scheduler_timeout)
    store = default_store(config) if store is None else store
    drive(describe_sweep(config), store, Settings(cluster, progress))
    return open(store)


def resume(
    store: PathOrUrl,
    client: Any = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_timeout: float | None = None,
    jobqueue: str | None = None,
    jobs: int | None = None,
    progress: bool = True,
    import_code: bool = False,
    mix_schemes: bool = False,
) -> "xr.Dataset":
    """Compute every missing cell of a store, with no config or network files, and open it.

    Parameters
    ----------
    store
        The path or URL of a store that `run` made.
    client, workers, scheduler, scheduler_timeout, jobqueue, jobs, progress, mix_schemes
        As for `run`.
    import_code
        Whether to import the models, distributions and solvers of your own that the store names.

    Returns
    -------
    xarray.Dataset
        The whole store, as `sweep.open` gives it.

    Examples
    --------
    >>> import sweep
    >>> ring = {"ring": {"model": "ring", "nodes": 50}}
    >>> config = sweep.Sweep({"delta": [0.5, 1]}, topology=ring, solvers=["nimfa"])
    >>> _ = sweep.run(config, "ring.zarr", progress=False)
    >>> sweep.resume("ring.zarr").sizes["delta"]
    2
    """
    cluster = Cluster(client, workers, scheduler, None, jobqueue, jobs, scheduler_timeout)
    drive(None, store, Settings(cluster, progress, import_code))
    return open(store)


def default_store(config: Sweep | PathOrUrl) -> str:
    if isinstance(config, Sweep):
        raise InputError('a Sweep needs a store to go to, as in sweep.run(config, "out.zarr")')
    return f"{Path(config).stem}.zarr"


def drive(wanted: Description | None, store: PathOrUrl, settings: Settings) -> int:
    """Compute `wanted`, or else all that the store lacks. Returns the number of failed cells."""
    location = Location(store)
    # Whatever is refused is refused before the first write.
    location.require_writable()
    if wanted is None:
        wanted = _describe_store(location, settings.import_code)
    planned = plan_manifest(location, read_manifest(location), wanted)
    for name in list_edited(planned.description, wanted):
        log.warning(
            "`%s` was edited after it first computed cells in %s, which may now mix two versions. "
            "If the edit changes any result, give the function a new name; `sweep verify "
            "--import-code --sample 100` compares stored cells with today's", name, location,
        )  # fmt: skip
    with hold_store(location) as writer:
        writer.adopt(wanted)
        with Computer(wanted, settings.cluster, writer.note_worker_versions) as computer:
            filler = _Filler(writer, wanted, computer, settings.progress)
            if wanted.precision is None:
                filler.fill(partial(missing_work, writer.manifest, wanted, location))
            else:
                filler.fill_to_precision()
            filler.fill_in_records()
    if failed := filler.failures.total():
        log.warning(
            "%d cells failed, most with %s. `sweep status %s` lists all, and the next run retries "
            "them", failed, filler.failures.most_common(1)[0][0], location,
        )  # fmt: skip
    return failed


def _describe_store(location: Location, import_code: bool) -> Description:
    manifest = require_manifest(location)
    description = load_networks(location, manifest.description)
    if import_code:
        return retry_code(trust_code(description))
    lists = (missing_work, unrecorded_work) if list_code(description) else ()
    for task, defined in itertools.chain(
        *(work(manifest, description, location) for work in lists)
    ):
        for code in list_code(task.description) if defined else ():
            code.load()  # refuses, and says how to allow it
    return description


class _Filler:
    """Has cells computed and written. It writes nothing to a store that lacks nothing."""

    def __init__(
        self, writer: Writer, wanted: Description, computer: Computer, progress: bool
    ) -> None:
        self._writer, self._wanted, self._computer = writer, wanted, computer
        self._progress, self._has_begun = progress, False
        self._next_flush = 0.0
        self.failures = Counter[str]()  # by message

    def fill_to_precision(self) -> None:
        writer, next_marks = self._writer, 0.0
        for number in itertools.count():
            turn = Round.in_store(writer.manifest, self._wanted, writer.location, number == 0)
            if turn.ended.all() or time.monotonic() >= next_marks:
                for positions, marks in turn.list_marks():
                    self._begin()
                    writer.add(positions, marks)
                writer.flush()
                next_marks = time.monotonic() + _MARK_SECONDS
            self.fill(list(turn.list_work()).copy)
            if turn.ended.all():
                break
        if misses := turn.describe_misses():
            log.warning("%s", misses)

    def fill_in_records(self) -> None:
        writer = self._writer
        with writer.filling_in():
            self.fill(partial(unrecorded_work, writer.manifest, self._wanted, writer.location))

    def fill(self, list_work: Callable[[], Iterable[tuple[Task, bool]]]) -> None:
        writer, load = self._writer, Workload.of(list_work())
        if load.cells + load.undefined == 0:
            return
        self._begin()

        def defined_blocks() -> Iterator[Task]:
            for task, defined in list_work():
                if defined:
                    yield task
                else:
                    writer.add(task.positions, task.marked(Status.UNDEFINED))

        with (
            show_progress(load.cells, self._progress) as advance,
            contextlib.closing(self._computer.results(defined_blocks(), load.seconds)) as arrivals,
        ):
            try:
                for arrival in arrivals:
                    if arrival is not None:
                        task, results = arrival
                        writer.add(task.positions, results)
                        if (failed := results["status"] == Status.FAILED).any():
                            self.failures.update(results["failure"][failed].tolist())
                        advance(task.cells, task.seconds() / load.seconds)
                    if (started := time.monotonic()) >= self._next_flush:
                        writer.flush()
                        pause = (time.monotonic() - started) / _FLUSH_SHARE
                        self._next_flush = started + max(_FLUSH_SECONDS, pause)
            finally:
                writer.flush()  # before the cluster's shutdown, which can be slow
                self._next_flush = time.monotonic() + _FLUSH_SECONDS

    def _begin(self) -> None:
        if not self._has_begun:
            self._has_begun = True
            self._writer.prepare_for_cells()
            for remark in list_remarks(self._wanted):
                log.warning("%s", remark)
