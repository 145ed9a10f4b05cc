"""`sweep.threshold`."""

import logging
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from sweep.errors import InputError
from sweep.running.cluster import Cluster
from sweep.running.computer import Computer
from sweep.spec.remarks import list_remarks
from sweep.spec.sweep import Sweep
from sweep.store.location import Location
from sweep.thresholds.answers import gather_answers
from sweep.thresholds.points import Question, read_question
from sweep.thresholds.rounds import Rounds
from sweep.thresholds.run_store import hold_run_store

PathOrUrl = str | PathLike[str]

_TOLERANCES = (1e-4, 0.2)

log = logging.getLogger("sweep")


def threshold(
    config: Sweep | PathOrUrl,
    store: PathOrUrl | None = None,
    client: Any = None,
    *,
    tolerance: float = 0.01,
    output: PathOrUrl | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_timeout: float | None = None,
    jobqueue: str | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find the simulated threshold τ_c at each point of a config's axes other than δ and the seed.

    It is the peak of the quasi-stationary susceptibility, averaged over seeds. The search chooses
    δ, windows and seeds itself. Called again on the same store, it goes on where it was.

    Parameters
    ----------
    config
        A `Sweep`, or the path of a TOML config. Its δ only says where to start, and a file may
        leave it out.
    store
        Where the runs are kept; by default the config's name with "-threshold.zarr".
    tolerance
        The largest half-width of the 95% interval, as a share of τ_c.
    output
        A .png, .pdf or .svg file in which to draw the peaks.
    client, workers, scheduler, scheduler_timeout, jobqueue, jobs, progress
        As for `run`.

    Returns
    -------
    xarray.Dataset
        `tau_c` with its interval from `low` to `high`, all NaN unless there is one sound peak, and
        the `verdict` that says so. `approximation` holds each solver's threshold, and the `curve_`
        variables what was measured. Where a model comes in several sizes, `limit`, `limit_low` and
        `limit_high` give τ_c for large N.

    Examples
    --------
    >>> import sweep
    >>> config = sweep.Sweep({"delta": 20}, topology={"k": {"model": "complete", "nodes": 30}})
    >>> found = sweep.threshold(config, "peak.zarr", tolerance=0.05, progress=False)
    >>> found.verdict.item(), round(found.tau_c.item(), 2)
    ('found', 0.04)
    """
    from sweep.thresholds.figure import check_output, save_peaks

    cluster = Cluster(client, workers, scheduler, None, jobqueue, jobs, scheduler_timeout)
    if output is not None:
        check_output(Path(output))
    store = default_store(config) if store is None else store
    answers = find_thresholds(read_question(config), store, tolerance, cluster, progress)
    if output is not None:
        save_peaks(answers, Path(output))
    return answers


def default_store(config: Sweep | PathOrUrl) -> str:
    if isinstance(config, Sweep):
        raise InputError('a Sweep needs a store to go to, as in sweep.threshold(config, "t.zarr")')
    return f"{Path(config).stem}-threshold.zarr"


def find_thresholds(
    question: Question, store: PathOrUrl, tolerance: float, cluster: Cluster, progress: bool
) -> xr.Dataset:
    least, most = _TOLERANCES
    if not (isinstance(tolerance, Real) and least <= tolerance <= most):
        raise InputError(
            f"`tolerance = {tolerance}` must be a share from {least:g} to {most:g}; 1% is 0.01"
        )
    description = question.description
    with hold_run_store(Location(store), description) as runs:
        for remark in list_remarks(question.simulated):
            log.warning("%s", remark)
        with Computer(description, cluster, runs.note_versions) as computer:
            findings = Rounds(question, tolerance, runs, computer).find_thresholds(progress)
            answers = gather_answers(description, findings, float(tolerance))
            runs.write_answers(answers)
    if failures := [finding.failure for finding in findings if finding.failure]:
        log.warning("runs failed at %d points, the first with %s; the same command retries them",
                    len(failures), failures[0])  # fmt: skip
    return answers
