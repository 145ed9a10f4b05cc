"""The discrete simulator and the solvers, on one core, with their set-up counted."""

from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.common import (
    DELTAS,
    ER,
    cases,
    in_turns,
    row,
)
from benchmarks.simulation import race
from sweep.methods import microscopic_chain, node_level


def discrete() -> None:
    regular = {"model": "regular", "nodes": 10_000, "degree": 10}
    for work, target, betas in (
        ("one point", "4×", 0.1),
        ("32 β", "20×", np.linspace(0.06, 0.5, 32)),
    ):
        make = cases(regular, 0, 1 / 3, betas, time="discrete", burn_in=50, duration=50)
        race(f"discrete, {work}", peers.graph_tool, target, make)


def _iterate(matrix: Any, delta: float, steps: int, goal: Any = None) -> int:
    """Plain fixed-point iteration; with a goal, the steps that it takes to come within 1e-9."""
    v = np.ones(matrix.shape[0])
    for step in range(steps):
        if goal is not None and np.abs(v - goal).max() <= 1e-9:
            return step
        force = matrix @ v
        v = force / (force + delta)
    if goal is not None:
        raise SystemExit(f"plain iteration does not reach our solution at δ = {delta}")
    return steps


def _solvers(nodes: int, variance: float) -> None:
    # δ = 1 and δ = √2 are the thresholds of the smallest components, where the peer never ends.
    deltas, topology = DELTAS - 1 / 16, ER | {"nodes": nodes}
    make, where = cases(topology, variance, deltas), f"32 δ, ER, N = {nodes:,}, v = {variance}"
    case = make()
    case.record_nodes = True
    layout, solution = case.system().layout, np.asarray(node_level.nimfa(case)["node_prevalence"])
    matrix = layout.adjacency.matrix(case.system().entries)[layout.position][:, layout.position]
    # The peer is told its number of steps beforehand, and spends nothing on checks.
    steps = [_iterate(matrix, d, 10**6, goal) for d, goal in zip(deltas, solution, strict=True)]
    stepped = cases(topology, variance, deltas / 4, 0.25, time="discrete")
    ours, *others = in_turns([
        lambda: node_level.nimfa(make()),
        lambda: [_iterate(matrix, *job) for job in zip(deltas, steps, strict=True)],
        lambda: node_level.pair(make()),
        lambda: microscopic_chain.mmca(stepped()),
    ], 15)  # fmt: skip
    scipy, pair, mmca = np.median(others / ours, axis=1)
    row(f"`nimfa`, {where}", "SciPy iteration", "10×",
        f"{scipy:.1f}× ({1e3 * np.median(ours):.1f} ms)")  # fmt: skip
    row(f"`pair`; `mmca`, {where}", "`nimfa`", "≤ 5", f"{pair:.1f}; {mmca:.1f} times its time")


def solvers() -> None:
    for nodes in (1000, 10_000):
        for variance in (0, 4):
            _solvers(nodes, variance)
