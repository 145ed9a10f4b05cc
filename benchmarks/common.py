"""What the benchmarks share: networks, timing and the table's rows."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.methods.case import Case
from sweep.methods.contagion import Contagion, Draw
from sweep.methods.process import Process
from sweep.networks.rates import RateSetting, link_rates
from sweep.networks.streams import Streams
from sweep.spec.topology import read_topologies

SHARED = Path(os.environ.get("SWEEP_SHARED", Path(__file__).parents[2] / "shared"))
ER = {"model": "erdos-renyi", "nodes": 10_000, "mean_degree": 4}
SCALE_FREE = {"model": "scale-free", "nodes": 10_000}
DELTAS = np.arange(1, 33) / 8


def row(work: str, against: str, target: str, measured: str) -> None:
    print(f"| {work} | {against} | {target} | {measured} |", flush=True)


def cases(
    topology: Any, variance: float, deltas: Any, betas: Any = 1.0, seed: int = 0, **process: Any
) -> Callable[[], Case]:
    """Makes cases on one network and its rates, with nothing else prepared."""
    source = read_topologies({"network": topology}, Path())["network"]
    streams = Streams(source.key, seed)
    network = source.drawn(seed)
    rates = link_rates(network, RateSetting("lognormal", variance, 0, False), streams)
    points = [np.array(axis, float, ndmin=1) for axis in np.broadcast_arrays(betas, deltas)]
    settings = Process(settle=False, **process)
    return lambda: Case(Contagion(Draw(network), rates), streams, settings, points[0], points[1])


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The median CPU time, after a first call that compiles, and the result."""
    result = work()
    return float(np.median([_seconds(work) for _ in range(repeats)])), result


def in_turns(works: list[Callable[[], Any]], rounds: int) -> NDArray[np.float64]:
    """CPU times by work and round. Taking turns, all meet the same changes in a machine's speed."""
    return np.array([[_seconds(work) for work in works] for _ in range(1 + rounds)])[1:].T


def _seconds(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def require_agreement(ours: Any, theirs: Any, tolerance: Any) -> None:
    gaps = np.abs(np.asarray(ours) - theirs)
    if (gaps > tolerance).any():
        raise SystemExit(f"the prevalences disagree: {ours} against {theirs}")
