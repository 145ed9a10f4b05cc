"""The driver: it finds the missing cells, has them computed, and writes the results."""

import contextlib
import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.running.batching import Batcher
from sweep.running.cluster import Cluster
from sweep.running.planning import Workload, missing_work
from sweep.running.progress import progress as show_progress
from sweep.running.task import Results, Task
from sweep.spec.description import Description
from sweep.spec.own_code import list_code, retry_code, trust_code
from sweep.spec.remarks import list_remarks
from sweep.spec.sweep import Sweep, describe_sweep
from sweep.store.documents import read_manifest, require_manifest
from sweep.store.inputs import load_networks
from sweep.store.location import Location
from sweep.store.reading import open, status
from sweep.store.status import Status
from sweep.store.writer import Writer, hold_store, plan_manifest

if TYPE_CHECKING:
    import xarray as xr

PathOrUrl = str | PathLike[str]

_FLUSH_SECONDS = 2.0
_FLUSH_SHARE = 0.25  # of the driver's time, at most, on a slow store
CLUSTER_START_SECONDS = 3.0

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
    """Compute the config's missing cells, creating or extending the store, and open it.

    The work goes to `client` (a `distributed.Client`, left open), to the `scheduler` at an address,
    to `jobs` jobs of a `jobqueue` such as "slurm", or to a local cluster of `workers` processes.
    With none of them it goes to Dask's configured scheduler, or else to all cores. A scheduler is
    awaited for `scheduler_timeout` seconds, by default 600. Cells that fail are marked in `status`,
    with a warning.
    `mix_schemes` has no effect, since each cell records its own scheme.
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
    """As `run`, for every missing cell of a store, with no config or network files.

    The user's own models, distributions and solvers are imported only with `import_code`.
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
    plan_manifest(location, read_manifest(location), wanted)
    with hold_store(location) as writer:
        writer.adopt(wanted)
        load = Workload.of(missing_work(writer.manifest, wanted, location))
        if load.cells + load.undefined == 0:
            return 0
        writer.prepare_for_cells()
        for remark in list_remarks(wanted):
            log.warning("%s", remark)
        failed = _fill(writer, wanted, load, settings)
    if failed:
        log.warning(
            "%d cells failed, most with %s. `sweep status %s` lists all, and the next run retries "
            "them", failed, status(store)["failures"][0]["message"], location,
        )  # fmt: skip
    return failed


def _describe_store(location: Location, import_code: bool) -> Description:
    manifest = require_manifest(location)
    description = load_networks(location, manifest.description)
    if import_code:
        return retry_code(trust_code(description))
    for task, defined in (
        missing_work(manifest, description, location) if list_code(description) else ()
    ):
        for code in list_code(task.description) if defined else ():
            code.load()  # refuses, and says how to allow it
    return description


def _fill(writer: Writer, wanted: Description, load: Workload, settings: Settings) -> int:
    def defined_blocks() -> Iterator[Task]:
        for task, defined in missing_work(writer.manifest, wanted, writer.location):
            if defined:
                yield task
            else:
                writer.add(task.positions, task.marked(Status.UNDEFINED))

    batcher = Batcher(defined_blocks(), load.seconds)
    failed, next_flush = 0, 0.0
    with (
        show_progress(load.cells, settings.progress) as advance,
        _results(batcher, wanted, load, settings.cluster, writer) as arrivals,
    ):
        try:
            for arrival in arrivals:
                if arrival is not None:
                    task, results = arrival
                    writer.add(task.positions, results)
                    failed += int((results["status"] == Status.FAILED).sum())
                    advance(task.cells, task.seconds() / load.seconds)
                if (started := time.monotonic()) >= next_flush:
                    writer.flush()
                    pause = (time.monotonic() - started) / _FLUSH_SHARE
                    next_flush = started + max(_FLUSH_SECONDS, pause)
        finally:
            writer.flush()  # before the cluster's shutdown, which can be slow
    return failed


@contextlib.contextmanager
def _results(
    batcher: Batcher, description: Description, load: Workload, cluster: Cluster, writer: Writer
) -> Iterator[Iterator[tuple[Task, Results] | None]]:
    networks = {label: topology.network for label, topology in description.topologies.items()}

    def in_this_process() -> Iterator[tuple[Task, Results]]:
        from sweep.running.compute import compute

        for task in batcher.tasks(lambda: 1):
            yield task, compute(task, networks[task.label])

    free_choice = cluster.workers is None and cluster.is_local
    if load.cells == 0 or (free_choice and load.seconds < CLUSTER_START_SECONDS):
        yield in_this_process()
        return
    from sweep.running.dispatch import Dispatcher

    with cluster.connected() as client:
        dispatcher = Dispatcher(client, networks, not cluster.is_local, writer.note_worker_versions)
        arrivals: Any = dispatcher.results(batcher)
        with contextlib.closing(arrivals):
            yield arrivals
