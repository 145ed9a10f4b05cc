"""One driver, with a real scheduler and store, feeding hundreds of workers that only sleep."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

import sweep
from benchmarks.common import row

_CONFIG = """
solvers = ["simulation"]
topology.er = {{ model = "erdos-renyi", nodes = {nodes}, mean_degree = 4 }}
grid = {{ variance = 4, delta = {{ start = 0.125, stop = 4, num = 32 }}, seeds = {seeds} }}
"""


@dataclass
class _Run:
    """Times are in seconds from the driver's start."""

    sleeps: NDArray[np.float64]  # (tasks, 3): start, end, cells
    wanted: float  # when the adaptive target reached the maximum
    staffed: float  # when the last worker had joined
    driver_bytes: int
    driver_seconds: float
    scheduler_seconds: float

    def busy(self, threads: int) -> float:
        """From when all workers have joined to the end of the last task."""
        starts, ends = np.maximum(self.sleeps[:, :2], self.staffed).T
        return float((ends - starts).sum() / threads / (ends.max() - self.staffed))

    def cell_rate(self) -> float:
        """Cells a second, over the middle half of the same stretch."""
        ends, cells = self.sleeps[:, 1], self.sleeps[:, 2]
        first, last = np.interp([0.25, 0.75], [0, 1], [self.staffed, ends.max()])
        return float(cells[(first <= ends) & (ends < last)].sum() / (last - first))


def cluster() -> None:
    run = _run(nodes=10_000, seeds=400_000, workers=200, threads=1)
    work = "200 sleeping workers, curves at N = 10⁴"
    row(f"{work}: the adaptive target is 200 after", "", "60 s", f"{run.wanted:.0f} s")
    row(f"{work}: busy", "", "90%", f"{run.busy(200):.1%} for {_describe(run)}")


def ceiling() -> None:
    """The workers could make more cells than the driver can store."""
    run = _run(nodes=1000, seeds=1_000_000, workers=50, threads=8)
    each = run.sleeps[:, 2].sum() / (run.sleeps[:, 1] - run.sleeps[:, 0]).sum()
    row("400 sleeping threads, curves at N = 10³", "", "",
        f"{run.cell_rate():,.0f} cells a second, the work of {run.cell_rate() / each:.0f} threads; "
        f"{run.busy(400):.0%} busy for {_describe(run)}")  # fmt: skip


def _describe(run: _Run) -> str:
    return (
        f"{run.sleeps[:, 1].max() - run.staffed:.0f} s; {run.sleeps[:, 2].sum():,.0f} cells in "
        f"{len(run.sleeps):,} tasks; driver {run.driver_bytes / 1e9:.2f} GB (at most 1) and "
        f"{run.driver_seconds:.0f} CPU s; scheduler {run.scheduler_seconds:.0f} CPU s"
    )


def _run(nodes: int, seeds: int, workers: int, threads: int) -> _Run:
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        config, store, file = (Path(scratch, name) for name in ("c.toml", "c.zarr", "s.json"))
        config.write_text(_CONFIG.format(nodes=nodes, seeds=seeds))
        scheduler = stack.enter_context(_module(
            "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", 0, "--no-dashboard",
            "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file,
        ))  # fmt: skip
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        pods = stack.enter_context(
            _module("benchmarks.sleeping_workers", address, workers, threads)
        )
        pods.stdout.readline()
        started, peak, seconds = time.time(), 0, 0.0
        driver = stack.enter_context(
            _module("sweep", "run", config, "--store", store, "--scheduler", address)
        )
        while driver.poll() is None:
            peak, seconds = max(peak, driver.memory_info().rss), sum(driver.cpu_times()[:2])
            time.sleep(0.2)
        report = json.loads(pods.communicate()[0])
        counts = sweep.status(store)
        if counts["done"] != counts["total"] or "wanted" not in report:
            raise SystemExit(f"the sweep or its cluster fell short: {counts}")
        return _Run(
            np.array(report["sleeps"]) - [started, started, 0],
            report["wanted"] - started, report["staffed"] - started,
            peak, seconds, sum(scheduler.cpu_times()[:2]),
        )  # fmt: skip


@contextlib.contextmanager
def _module(*words: object) -> Iterator[Any]:
    command = [sys.executable, "-m", *map(str, words)]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with psutil.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
