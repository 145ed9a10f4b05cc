"""A precision target and the search for a threshold, against the grids that they replace."""

import math
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import xarray as xr

import sweep
from benchmarks.common import ER, row

_QUICKSTART = Path(__file__).parents[1] / "configs" / "quickstart.toml"
_STDERR = 0.002
_TOLERANCE = 0.01
_POOLS = {100: 12, 300: 8, 1000: 6}  # a scan's window, and the seeds that are run with it
_RESAMPLES = 200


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
    with tempfile.TemporaryDirectory() as folder:

        def run(name: str, changes: dict[str, Any]) -> tuple[float, xr.Dataset]:
            config = sweep.Sweep.from_toml(_QUICKSTART, changes)
            seconds, found = _time_here(sweep.run, config, Path(folder, name), progress=False)
            return seconds, sweep.summarize(found).compute()

        run("warm.zarr", {"grid.seeds": 2})
        ours, stats = run("aimed.zarr", {"grid.seeds": 2000, "precision.stderr": _STDERR})
        # The fewest seeds that would do, as known only in hindsight.
        seeds = math.ceil((stats["std"].max() / _STDERR) ** 2)
        theirs, _ = run("fixed.zarr", {"grid.seeds": seeds})
    if stats["missed"].any():
        raise SystemExit("a point missed its precision target")
    row(f"the quickstart's grid to a standard error of {_STDERR}", f"{seeds} seeds everywhere",
        "≤ 0.5", f"{ours / theirs:.2f} of its time ({ours:.0f} s)")  # fmt: skip


def threshold() -> None:
    _time_here(sweep.simulate, ER, "quasistationary", delta=4, duration=10, settle=False)
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "er.toml")).write_text(
            "[topology.er]\n" + "".join(f"{key} = {value!r}\n" for key, value in ER.items())
        )
        ours, found = _time_here(sweep.threshold, config, Path(folder, "t.zarr"), progress=False)
    if found["verdict"].item() != "found":
        raise SystemExit("the search found no threshold")
    for solver, reach in (("nimfa", 2), ("pair", 1.25)):
        lowest = found["approximation"].sel(solver=solver).item()
        theirs, scan = _find_cheapest_scan(lowest * np.linspace(1, reach, 16), found.tau_c.item())
        row("`sweep threshold` to ±1%, ER", f"16 τ from `{solver}`'s threshold to {reach} times it",
            "5×", f"{theirs / ours:.1f}× ({ours:.0f} s against {scan})")  # fmt: skip


def _find_cheapest_scan(taus: Any, truth: float) -> tuple[float, str]:
    """The CPU time of the cheapest scan whose peak is within the tolerance 95% of the time.

    Scans are resampled from a pool of seeds. If none does, it gives the costliest that was tried.
    """
    random = np.random.default_rng(0)
    passed: list[tuple[float, str]] = []
    failed: list[tuple[float, str]] = []
    for window, pool in _POOLS.items():
        seconds, runs = _time_here(
            sweep.simulate, ER, "quasistationary", tau=taus, seeds=pool, burn_in=window / 3,
            duration=window, settle=False,
        )  # fmt: skip
        for seeds in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32):
            picks = xr.DataArray(random.integers(pool, size=(_RESAMPLES, seeds)), dims=("k", "n"))
            means = runs.susceptibility.isel(seed=picks).mean("n").expand_dims(seed=[0])
            peaks = sweep.susceptibility_threshold(runs.isel(seed=[0]).assign(susceptibility=means))
            hits = float((abs(peaks / truth - 1) <= _TOLERANCE).mean())
            scan = f"{seeds} seeds with a window of {window}, right {hits:.0%} of the time"
            (passed if hits >= 0.95 else failed).append((seconds / pool * seeds, scan))
    return min(passed) if passed else max(failed)
