"""`sweep run`, `sweep resume` and `sweep plan`."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from sweep.errors import InputError

if TYPE_CHECKING:
    from sweep.spec.description import Description

Config = Annotated[Path, Argument(help="A TOML config.")]
Store = Annotated[str, Argument(help="A store's path or URL.")]
Target = Annotated[
    str | None, Option(help="A path or URL; by default the config's name with .zarr.")
]
Workers = Annotated[int | None, Option(help="Start a local cluster of this many processes.")]
Scheduler = Annotated[str | None, Option(help="The address of a Dask scheduler.")]
SchedulerFile = Annotated[Path | None, Option(help="The file that a Dask scheduler wrote.")]
SchedulerTimeout = Annotated[
    float | None, Option(help="Wait this many seconds for the scheduler; by default 600.")
]
JobQueue = Annotated[
    str | None,
    Option(help="Run the workers as jobs of slurm, pbs, sge, lsf, htcondor, moab or oar."),
]
Jobs = Annotated[int | None, Option(help="How many jobs to keep in that queue.")]
Seeds = Annotated[int | None, Option(help="Use this many seeds in place of the config's.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Replace a config value, as in grid.variance=4."),
]
MixSchemes = Annotated[
    bool, Option("--mix-schemes", hidden=True, help="No effect: each cell records its scheme.")
]
ImportCode = Annotated[
    bool, Option("--import-code", help="Import the models and solvers that the store names.")
]


def run(
    config: Config,
    store: Target = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    scheduler_timeout: SchedulerTimeout = None,
    jobqueue: JobQueue = None,
    jobs: Jobs = None,
    seeds: Seeds = None,
    overrides: Overrides = None,
    mix_schemes: MixSchemes = False,
) -> None:
    """Compute every missing cell of a config, creating or extending its store."""
    from sweep.running.driver import default_store

    description = _load(config, seeds, overrides)
    store = default_store(config) if store is None else store
    where = workers, scheduler, scheduler_file, jobqueue, jobs, scheduler_timeout
    _drive(description, store, False, *where)


def resume(
    store: Store,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    scheduler_timeout: SchedulerTimeout = None,
    jobqueue: JobQueue = None,
    jobs: Jobs = None,
    import_code: ImportCode = False,
    mix_schemes: MixSchemes = False,
) -> None:
    """Compute every missing cell of a store, without its config or files."""
    where = workers, scheduler, scheduler_file, jobqueue, jobs, scheduler_timeout
    _drive(None, store, import_code, *where)


def plan(
    config: Config,
    store: Target = None,
    workers: Annotated[int | None, Option(min=1, help="Estimate for this many cores.")] = None,
    seeds: Seeds = None,
    overrides: Overrides = None,
) -> None:
    """Check a config, and print its axes, size, memory and expected time. Writes nothing."""
    from sweep.running.driver import default_store
    from sweep.running.forecast import plan_sweep

    description = _load(config, seeds, overrides)
    print(plan_sweep(description, default_store(config) if store is None else store, workers))


def print_counts(store: str) -> dict[str, Any]:
    """On one line, for a store that has just been written."""
    from sweep.store.location import Location
    from sweep.store.reading import count_cells

    counts = count_cells(Location(store))
    states = ("done", "unsettled", "undefined", "skipped", "failed", "pending")
    parts = [f"{counts[state]:,} {state}" for state in states if counts[state]]
    if awaiting := counts["awaiting_record"]:
        parts.append(f"{awaiting:,} without all that [record] asks for")
    print(f"{store}: {', '.join(parts)}")
    return counts


def parse_overrides(overrides: list[str] | None) -> dict[str, Any]:
    from sweep.spec.config import toml_value

    changes = {}
    for override in overrides or []:
        key, equals, value = override.partition("=")
        if not equals:
            raise InputError(f"`--set {override}` needs a value, as in --set grid.seeds=10")
        changes[key.strip()] = toml_value(key.strip(), value)
    return changes


@contextlib.contextmanager
def computing() -> Iterator[None]:
    """Around a command's work, which may start a local cluster and may be interrupted."""
    import dask

    from sweep.running.local_cluster import START_METHOD

    # Only here, since a fork server would outlast a call from a user's own program.
    if sys.platform == "linux":
        dask.config.set({START_METHOD: "forkserver"})
    try:
        yield
    except KeyboardInterrupt:
        print(
            "interrupted; finished cells are stored, and the same command goes on", file=sys.stderr
        )
        raise typer.Exit(130) from None


def _load(config: Path, seeds: int | None, overrides: list[str] | None) -> "Description":
    from sweep.spec.sweep import Sweep, describe_sweep

    changes: dict[str, Any] = {} if seeds is None else {"grid.seeds": seeds}
    return describe_sweep(Sweep.from_toml(config, changes | parse_overrides(overrides)))


def _drive(wanted: "Description | None", store: str, import_code: bool, *where: Any) -> None:
    from sweep.running.cluster import Cluster
    from sweep.running.driver import Settings, drive

    with computing():
        failed = drive(wanted, store, Settings(Cluster(None, *where), import_code=import_code))
    counts = print_counts(store)
    for doubt in counts["doubts"]:
        print(f"{doubt['cells']:,} unsettled: {doubt['advice']}", file=sys.stderr)
    if counts["pending"] or counts["awaiting_record"]:
        print(f"the pending cells lie outside this config; `sweep resume {store}` computes them",
              file=sys.stderr)  # fmt: skip
    if failed:
        raise typer.Exit(1)
