"""Whole sweeps through the `sweep` command."""

import itertools
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import sweep
from benchmarks import peers
from benchmarks.common import DELTAS, ER, SCALE_FREE, cases, row, timed
from sweep.methods import simulation
from sweep.running.forecast import plan_sweep
from sweep.spec.sweep import describe_sweep
from sweep.spec.topology import read_topologies

_SCRATCH = tempfile.TemporaryDirectory()
_NUMBERS = itertools.count()
_ACCURACY = Path(__file__).parents[1] / "configs" / "accuracy"
_CURVES = """
solvers = ["simulation"]
topology.er = { model = "erdos-renyi", nodes = 10000, mean_degree = 4 }
grid = { variance = 4, delta = { start = 0.125, stop = 4, num = 32 } }
process.settle = false
"""
_CHEAP = """
solvers = ["mean-field"]
topology.ring = { model = "lattice", shape = 10, periodic = true }
grid.variance = { start = 0.1, stop = 1, num = 10 }
grid.delta = { start = 0.004, stop = 4, num = 1000 }
"""
# The command, ending its output with the seconds that the workers spent inside tasks.
_SWEEP = """
import atexit
from sweep.cli import main
from sweep.running.batching import Batcher

seconds, learn = [], Batcher.learn
Batcher.learn = lambda self, task, *cost: seconds.append(cost[0]) or learn(self, task, *cost)
atexit.register(lambda: print(sum(seconds)))
main()
"""


@dataclass
class Run:
    store: Path
    seconds: float = 0
    task_seconds: float = 0
    first_result: float = 0
    driver_bytes: int = 0
    driver_seconds: float = 0
    worker_bytes: int = 0


def _config(text: str) -> Path:
    (path := Path(_SCRATCH.name, f"{next(_NUMBERS)}.toml")).write_text(text)
    return path


def _run(config: Path, *options: object, store: Path | None = None, watch: bool = False) -> Run:
    """Only a run that is watched gives memory and the first result, since watching takes time."""
    run = Run(store or Path(_SCRATCH.name, f"{next(_NUMBERS)}.zarr"))
    command = [sys.executable, "-c", _SWEEP, "run", config, "--store", run.store, *options]
    started = time.perf_counter()
    driver = psutil.Popen(
        [str(word) for word in command], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    while driver.poll() is None:
        try:
            run.driver_bytes = max(run.driver_bytes, driver.memory_info().rss)
            run.driver_seconds = sum(driver.cpu_times()[:2])
            run.worker_bytes = max(
                [run.worker_bytes, *(c.memory_info().rss for c in driver.children(recursive=True))]
            )
            if not run.first_result and any((run.store / "prevalence").glob("c.*")):
                run.first_result = time.perf_counter() - started
            driver.wait(0.25 if watch else None)
        except (psutil.Error, subprocess.TimeoutExpired):
            continue
    run.seconds = time.perf_counter() - started
    if driver.returncode:
        raise SystemExit(driver.stderr.read().decode())
    run.task_seconds = float(driver.stdout.read().split()[-1])
    return run


def overhead() -> None:
    config, seeds = _config(_CURVES), 1400
    _run(config)
    tiny = np.median([_run(config).seconds for _ in range(3)])
    row("a tiny sweep, warm cache", "", "5 s", f"{tiny:.1f} s")
    one, two = (_run(config, "--seeds", seeds, "--workers", workers) for workers in (1, 2))
    work = f"{seeds:,} curves, ER, v = 4"
    row(f"{work}, 1 worker", "the sum of its tasks", "≤ 10% more",
        f"{one.seconds / one.task_seconds - 1:.1%} ({one.seconds:.0f} s)")  # fmt: skip
    row(f"{work}, 2 workers", "1 worker", "1.8×",
        f"{one.seconds / two.seconds:.2f}× ({two.seconds:.0f} s; the same tasks took "
        f"{two.task_seconds / one.task_seconds:.2f} times as long)")  # fmt: skip
    full = describe_sweep(sweep.Sweep.from_toml(config, {"grid.seeds": seeds}))
    row("`sweep plan`'s computing time", "the tasks", "within 2×",
        f"{plan_sweep(full, None, 1).computing_seconds / one.task_seconds:.2f}×")  # fmt: skip
    curve = (one.seconds - _run(config, "--workers", 1).seconds) / (seeds - 1)
    theirs, _ = peers.gillespie(cases(ER, 4, DELTAS)())
    row(
        "one more curve through `sweep run`",
        "gillespie.c",
        "100×",
        f"{theirs / curve:.0f}× ({1e3 * curve:.0f} ms)",
    )


def accuracy() -> None:
    configs = [_ACCURACY / "variance.toml", _ACCURACY / "correlation.toml"]
    runs = [_run(config, "--workers", 2) for config in configs]
    seconds = sum(run.seconds for run in runs)
    sweeps = [describe_sweep(config) for config in configs]
    planned = sum(plan_sweep(config, None, 2).computing_seconds for config in sweeps)
    row("`sweep plan` on the Accuracy study", "the tasks", "within 2×",
        f"{planned / sum(run.task_seconds for run in runs):.2f}×")  # fmt: skip
    deltas = sweeps[0].axes["delta"]
    sample = [
        peers.gillespie(cases(topology | {"nodes": 1000}, variance, deltas)())[0]
        for topology in (ER, SCALE_FREE)
        for variance in (0, 1, 4)
    ]
    baseline = np.mean(sample) * sum(s.cells for s in sweeps) / 2 / len(deltas) / 2
    row("the Accuracy study, 2 workers", "gillespie.c on two cores (from 6 curves)",
        "120 s", f"{seconds:.0f} s against {baseline:,.0f} s")  # fmt: skip


def driver() -> None:
    config = _config(_CHEAP)
    for seeds in (1000, 10_000):
        run = _run(config, "--seeds", seeds, "--workers", 2, watch=True)
        again = _run(config, "--seeds", seeds, store=run.store)
        files = sum(path.is_file() for path in run.store.rglob("*"))
        row(f"{10_000 * seeds:,} cheap cells", "", "1 GB; 10 s; 10 s",
            f"driver {run.driver_bytes / 1e9:.2f} GB and {run.driver_seconds:.0f} CPU s; "
            f"first result {run.first_result:.1f} s; all {run.seconds:.0f} s; "
            f"recognised in {again.seconds:.1f} s; {files:,} files")  # fmt: skip


def scale() -> None:
    for power in range(3, 8):
        make = cases(ER | {"nodes": 10**power}, 4, 2)
        started = time.process_time()
        simulation.continuous(case := make())
        seconds = time.process_time() - started
        if power < 6:
            seconds, _ = timed(lambda: simulation.continuous(make()))  # noqa: B023
        events = 100 * case.contagion.rates.sum()
        row(f"cost per event, N = 10^{power}", "", "", f"{1e9 * seconds / events:.1f} ns")
    text = _CURVES.replace("10000", "1000000").replace('"simulation"', '"simulation", "nimfa"')
    run = _run(_config(text), "--workers", 1, "--set", "grid.delta=[1, 2]", watch=True)
    row("N = 10⁶, `simulation` and `nimfa`", "", "1 GB a worker",
        f"{run.worker_bytes / 1e9:.2f} GB, {run.seconds:.0f} s")  # fmt: skip


def drawing() -> None:
    for name, table in (("ER", ER), ("scale-free", SCALE_FREE)):
        topology = read_topologies({name: table}, Path())[name]
        draw, _ = timed(partial(topology.drawn, 0))
        make = cases(table, 4, DELTAS)
        curve, _ = timed(lambda: simulation.continuous(make()))  # noqa: B023
        row(f"drawing a network, {name}", "one curve of 32 δ on it", "< 1",
            f"{draw / curve:.2f} of its time")  # fmt: skip
