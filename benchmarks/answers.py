"""A precision target and the search for a threshold, against the grids that they replace."""

import math
import os
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import xarray as xr

import sweep
from benchmarks.common import ER, row
from sweep.thresholds.curve import Curve

_QUICKSTART = Path(__file__).parents[1] / "configs" / "quickstart.toml"
_STDERR = 0.002
_TOLERANCE = 0.01
_SEARCHES = 12  # what one costs varies fourfold with its luck
_WINDOWS = (100, 300, 1000)  # of the runs from which scans are made up
_RESAMPLES = 100


def _time_here(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    """With no cluster, so that this process's CPU time is all the computing."""
    with (
        patch("sweep.running.computer.CLUSTER_START_SECONDS", math.inf),
        warnings.catch_warnings(action="ignore"),
    ):
        started = time.process_time()
        result = work(*arguments, **options)
        return time.process_time() - started, result


def precision() -> None:
    """The two sides run at once on one core, so that they meet the same changes in its speed."""
    aimed = {"grid.seeds": 2000, "precision.stderr": _STDERR}
    _, stats = _run_quickstart(aimed)
    if stats["missed"].any():
        raise SystemExit("a point missed its precision target")
    # The fewest seeds that would do, as known only in hindsight.
    seeds = math.ceil((stats["std"].max() / _STDERR) ** 2)
    with ProcessPoolExecutor(2, get_context("spawn"), _warm_up_on_first_core) as pool:
        sweeps = pool.map(_run_quickstart, [{"grid.seeds": seeds}, aimed, aimed])
        theirs, *ours = (seconds for seconds, _ in sweeps)
    counts = stats["count"]
    cells, curves = (float(used.mean()) / seeds for used in (counts, counts.max("delta")))
    row(f"the quickstart's grid to a standard error of {_STDERR}", f"{seeds} seeds everywhere",
        "≤ 0.5", f"{np.mean(ours) / theirs:.2f} of its time ({np.mean(ours):.0f} s), "
        f"{curves:.2f} of its curves, {cells:.2f} of its cells")  # fmt: skip


def _warm_up_on_first_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    _run_quickstart({"grid.seeds": 2})


def _run_quickstart(changes: dict[str, Any]) -> tuple[float, xr.Dataset]:
    config = sweep.Sweep.from_toml(_QUICKSTART, changes)
    with tempfile.TemporaryDirectory() as folder:
        seconds, found = _time_here(sweep.run, config, Path(folder, "q.zarr"), progress=False)
        return seconds, sweep.summarize(found).compute()


def threshold() -> None:
    """Searches and scans take turns, so that both meet the same changes in a machine's speed."""
    _time_here(sweep.simulate, ER, "quasistationary", delta=4, duration=10, settle=False)
    lowest = float(sweep.solve(ER, "pair", delta=100, seeds=4)["threshold"].mean())
    searches, scans = [], []
    for turn in range(_SEARCHES):
        searches.append(_search(more_nodes=turn))  # a node more gives other random streams
        scans.append([_scan(lowest, window, seed=turn) for window in _WINDOWS])
    ours, truth = np.mean(searches, axis=0)
    pools = [
        (sum(seconds for seconds, _ in parts), xr.concat([runs for _, runs in parts], "seed"))
        for parts in zip(*scans, strict=True)
    ]
    for meaning, target, is_right in (
        ("says so", "5×", _has_tight_interval), ("is so", "", _has_near_peak)
    ):  # fmt: skip
        theirs, scan = _find_cheapest_scan(pools, partial(is_right, truth))
        row("`sweep threshold` to ±1%, ER", f"16 τ from `pair`'s threshold, whose peak {meaning}",
            target, f"{theirs / ours:.1f}× ({ours:.0f} s against {scan})")  # fmt: skip


def _search(more_nodes: int) -> tuple[float, float]:
    """The CPU time, and τ_c."""
    model: dict[str, Any] = dict(ER)
    model["nodes"] += more_nodes
    with tempfile.TemporaryDirectory() as folder:
        table = "".join(f"{key} = {value!r}\n" for key, value in model.items())
        (config := Path(folder, "er.toml")).write_text("[topology.er]\n" + table)
        seconds, found = _time_here(sweep.threshold, config, Path(folder, "t.zarr"), progress=False)
    if found["verdict"].item() != "found":
        raise SystemExit("the search found no threshold")
    return seconds, found["tau_c"].item()


def _scan(lowest: float, window: float, seed: int) -> tuple[float, xr.Dataset]:
    return _time_here(
        sweep.simulate, ER, "quasistationary", tau=lowest * np.linspace(1.25, 1, 16), seed=[seed],
        burn_in=window / 3, duration=window, settle=False,
    )  # fmt: skip


def _find_cheapest_scan(
    pools: list[tuple[float, xr.Dataset]], is_right: Callable[[xr.Dataset], bool]
) -> tuple[float, str]:
    """The CPU time of the cheapest that is right for 95% of the subsets of a pool's seeds."""
    random, scans = np.random.default_rng(0), [(math.inf, "no scan that was tried")]
    for seconds, runs in pools:
        pool, window = runs.sizes["seed"], float(runs["window_duration"].max())
        for seeds in range(1, pool):
            picks = [random.choice(pool, seeds, replace=False) for _ in range(_RESAMPLES)]
            if np.mean([is_right(runs.isel(seed=pick)) for pick in picks]) >= 0.95:
                scans.append((seconds / pool * seeds, f"{seeds} seeds with a window of {window:g}"))
                break
    return min(scans)


def _has_near_peak(truth: float, runs: xr.Dataset) -> bool:
    return abs(float(sweep.susceptibility_threshold(runs)) / truth - 1) <= _TOLERANCE


def _has_tight_interval(truth: float, runs: xr.Dataset) -> bool:
    """By the search's own fit."""
    if runs.sizes["seed"] < 2:
        return False
    chi = runs["susceptibility"]
    floors = (runs["stderr"] ** 2 * runs["nodes"] / (chi * runs["prevalence"])).mean("seed")
    curve = Curve(np.log(runs["delta"].values), list(chi.values), floors.values)
    crest = curve.find_crest(0.7)
    interval = curve.fit_peak(crest) if len(crest) > 4 else None
    return (
        interval is not None
        and interval.high - interval.low <= 2 * _TOLERANCE
        and interval.low <= -math.log(truth) <= interval.high
    )
