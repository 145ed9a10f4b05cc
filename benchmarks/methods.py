"""The simulators and solvers, on one core, with their set-up counted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.common import (
    DELTAS,
    ER,
    SCALE_FREE,
    SHARED,
    cases,
    in_turns,
    require_agreement,
    row,
    timed,
)
from sweep.methods import discrete_simulation, microscopic_chain, node_level, simulation
from sweep.methods.case import Case


def _race(work: str, peer: Any, target: str, make: Callable[[], Case], repeats: int = 5) -> None:
    name = {"gillespie": "gillespie.c", "graph_tool": "graph-tool", "eon": "EoN"}.get(
        peer.__name__, "dynSIS"
    )
    try:
        theirs, expected = peer(make())
    except peers.Absent as absent:
        row(work, name, target, f"skipped: no {absent}")
        return
    method = discrete_simulation.discrete if make().process.discrete else simulation.continuous
    ours, outcome = timed(lambda: method(make()), repeats)
    # Two independent runs; near the threshold they wander further than a window can tell.
    require_agreement(outcome["prevalence"], expected, 6 * outcome["stderr"] + 0.01)
    row(work, name, target, f"{theirs / ours:.1f}× ({1e3 * ours:,.0f} ms against {theirs:.2f} s)")


def continuous() -> None:
    for name, topology in (("ER", ER), ("scale-free", SCALE_FREE)):
        for variance in (0, 4):
            _race(
                f"32 δ, {name}, v = {variance}",
                peers.gillespie,
                "100×",
                cases(topology, variance, DELTAS),
            )
    if (airline := SHARED / "data" / "airline.tsv").exists():
        _race("32 δ, airline", peers.gillespie, "100×", cases(airline, 0, DELTAS))
    _race("δ = 2, ER, v = 4", peers.gillespie, "4×", cases(ER, 4, 2))
    for peer in (peers.eon, peers.dynsis):
        _race("δ = 2, ER, v = 0", peer, "", cases(ER, 0, 2))


def sparse() -> None:
    """Many runs die here, so only networks on which both survive cover the same span."""
    pairs = []
    for seed in range(60):
        make = cases(SCALE_FREE, 16, 20, seed=seed)
        theirs, expected = peers.gillespie(make())
        ours, outcome = timed(lambda: simulation.continuous(make()), 1)  # noqa: B023
        if expected[0] and outcome["prevalence"][0]:
            require_agreement(outcome["prevalence"], expected, 6 * outcome["stderr"] + 0.002)
            pairs.append((theirs, ours))
    theirs, ours = np.sum(pairs, axis=0)
    row(
        f"δ = 20, scale-free, v = 16, {len(pairs)} runs",
        "gillespie.c",
        "1×",
        f"{theirs / ours:.2f}×",
    )


def million() -> None:
    """The peer takes minutes here."""
    _race("δ = 2, ER, v = 4, N = 10⁶", peers.gillespie, "4×", cases(ER | {"nodes": 10**6}, 4, 2), 1)


def discrete() -> None:
    regular = {"model": "regular", "nodes": 10_000, "degree": 10}
    for work, target, betas in (
        ("one point", "4×", 0.1),
        ("32 β", "20×", np.linspace(0.06, 0.5, 32)),
    ):
        make = cases(regular, 0, 1 / 3, betas, time="discrete", burn_in=50, duration=50)
        _race(f"discrete, {work}", peers.graph_tool, target, make)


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
