"""The solvers beyond the plain steady state, and what compiling the kernels costs."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import sweep
from benchmarks.common import DELTAS, ER, SHARED, cases, in_turns, require_agreement, row, timed
from sweep.methods import node_level

_ROOT = Path(__file__).parents[1]


def memory() -> None:
    repeats = 40  # of `pair`, so that a passing change in the machine's speed evens out
    for variance in (0, 1, 4):
        make = cases(ER, variance, DELTAS)
        pair, ours = in_turns([
            lambda make=make: [node_level.pair(make()) for _ in range(repeats)],  # type: ignore[misc]
            lambda make=make: node_level.memory_pair(make()),  # type: ignore[misc]
        ], 3)  # fmt: skip
        ratio = repeats * ours.sum() / pair.sum()
        row(f"`memory-pair`, 32 δ, ER, v = {variance}", "`pair`", "≤ 100",
            f"{ratio:.0f} times its time ({ours.mean():.1f} s)")  # fmt: skip


def memory_error() -> None:
    """ζ on the same networks and rates. Long windows keep the simulation's noise below it."""
    solvers = ["simulation", "pair", "memory-pair"]
    for variance in (0, 1, 4):
        found = sweep.solve(
            ER, solvers, variance=variance, delta=[1, 2, 2.5, 3], seeds=3, duration=1000
        )
        simulated, *theories = found.prevalence.mean("seed").sel(solver=solvers).values
        pair, ours = np.abs(theories / simulated - 1)
        errors = ", ".join(f"{a:.4f} against {b:.4f}" for a, b in zip(ours, pair, strict=True))
        row(f"ζ of `memory-pair`, ER, v = {variance}, δ = 1, 2, 2.5 and 3", "`pair`",
            "under half, where that exceeds 0.01", errors)  # fmt: skip


def stiff() -> None:
    times, plain = np.linspace(0, 10, 11), cases({"model": "star", "nodes": 4000}, 0, 1)
    system = plain().system()
    matrix = system.layout.adjacency.matrix(system.entries)
    theirs, path = timed(lambda: solve_ivp(
        lambda _, v: (1 - v) * (matrix @ v) - v, (0, 10), np.full(4000, 0.1), "DOP853", times,
        rtol=1e-11, atol=1e-14,
    ), 1)  # fmt: skip
    ours, outcome = timed(lambda: node_level.nimfa(replace(plain(), times=times)), 3)
    require_agreement(outcome["trajectory"][0], path.y.mean(axis=0), 1e-9)
    row("`nimfa`'s trajectory to t = 10, star of 4000", "SciPy's DOP853", "",
        f"{theirs / ours:.0f}× ({ours:.2f} s)")  # fmt: skip


def cycles() -> None:
    path = SHARED / "data" / "formats" / "detailed_list_of_contacts_Hospital.dat_.gz"
    work = "`nimfa`'s limit cycle and growth rate, 32 δ, hospital contacts"
    if not path.exists():
        row(work, "", "", "skipped: no hospital contact list")
        return
    make = cases({"file": str(path), "temporal": True, "time_unit": 3600}, 0, DELTAS, 10)
    row(work, "", "", f"{timed(lambda: node_level.nimfa(make()), 1)[0]:.1f} s")


def first_run() -> None:
    """From a copy of the packages, so that no compiled kernel is found."""
    with tempfile.TemporaryDirectory() as folder:
        for package in ("sweep", "kernels"):
            unwanted = shutil.ignore_patterns("sis-sweep-kernels")
            shutil.copytree(_ROOT / package, Path(folder, package), ignore=unwanted)
        places = dict.fromkeys(("PYTHONPATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), folder)
        command = [sys.executable, "-m", "sweep", "run", str(_ROOT / "configs" / "quickstart.toml")]
        seconds = []
        for store in ("first.zarr", "later.zarr"):
            started = time.perf_counter()
            subprocess.run(
                [*command, "--store", store], cwd=folder, env=os.environ | places, check=True,
                capture_output=True,
            )  # fmt: skip
            seconds.append(time.perf_counter() - started)
    row("the first quickstart run", "a later one", "≤ 3",
        f"{seconds[0] / seconds[1]:.1f} times its time ({seconds[0]:.1f} s)")  # fmt: skip
