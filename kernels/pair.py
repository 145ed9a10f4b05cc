"""The pair-quenched mean field (Mata & Ferreira 2013) on a weighted network.

g_ij is the probability that j is infected given that i is not, and H_i = Σ_j b_ij g_ij. A link of
rate b feels the outside forces a = H_i − b g_ij and c = H_j − b g_ji. Its four states give

    g_ij = x / (1 + x),    x = (2c + (a + c)(c + b) / δ) / (2δ + a + c + 2b).

A node is infected with probability H / (H + δ).
"""

from typing import NamedTuple

import numpy as np

from kernels.descent import SWEEPS_PER_CHECK, Progress, goes_on
from kernels.fixed_point import Problem, solve
from kernels.graph import Layout
from kernels.jit import Array, kernel
from kernels.lanes import FLOAT_LANES, load, spread, store
from kernels.spectrum import symmetric_radii
from kernels.steady_state import SteadyState, as_array, endemic, start_above, widen


class _Links(NamedTuple):
    """Rows 2k and 2k + 1 of g are g_ij and g_ji for link k, from i to j."""

    source: Array
    target: Array
    rates: Array
    forces: Array  # H, kept up to date during a sweep


def critical_delta(layout: Layout, rates: Array, radius: float) -> float:
    """The δ at which the equations, linearised at g = 0, have leading eigenvalue 1.

    There H = M H, with M_ij = b (2δ + b) / (2δ (δ + b)) and M_ii = −Σ_j b² / (2δ (δ + b)).
    The search starts from `radius`, the rate matrix's largest eigenvalue.
    """
    first, _, link = layout.adjacency
    nodes = len(first) - 1
    b = rates[link]
    rows = layout.adjacency.rows()
    if np.diff(first).max() < 2:
        return 0.0  # lone links cannot sustain an epidemic

    def excess(delta: float) -> float:
        """Positive above the critical δ, and nearly linear in δ."""
        echo = b / (delta + b)
        extra = echo * b / (2 * delta)
        return float(
            1 / symmetric_radii(layout, echo + extra, -np.bincount(rows, extra, nodes)).max() - 1
        )

    # Secant steps, kept inside a bracket. The largest strength bounds NIMFA's critical δ.
    low, high = 0.0, float(np.bincount(rows, b).max())
    delta = radius
    known, known_excess = 0.0, -0.75
    for _ in range(200):
        value = excess(delta)
        low, high = (low, delta) if value > 0 else (delta, high)
        slope = (value - known_excess) / (delta - known)
        guess = delta - value / slope if slope > 0 else -1.0
        if abs(guess - delta) < 1e-9 * delta and abs(value) < 1e-8:
            return guess
        known, known_excess = delta, value
        delta = guess if low < guess < high else (low + high) / 2
        if high - low < 1e-13 * high:
            break
    return delta


def steady_state(
    layout: Layout, rates: Array, radii: Array, critical: float, deltas: Array, keep_nodes: bool
) -> SteadyState:
    """The largest solution for each δ, given each component's spectral radius."""
    first, neighbour, link = layout.adjacency
    nodes = len(first) - 1
    rows = layout.adjacency.rows()
    # The links of one node wait for each other, so those of neighbouring rows are interleaved.
    forward = np.flatnonzero(rows < neighbour)
    group, rank = rows[forward].astype(np.int64) // 8, forward - first[rows[forward]]
    forward = forward[np.argsort(group * nodes + rank, kind="stable")]
    source = rows[forward]
    links = _Links(source, neighbour[forward], rates[link[forward]], np.empty((nodes, FLOAT_LANES)))
    # What dies in NIMFA dies here, and so does a lone link. Started at 0, they hold nothing up.
    sizes = np.diff(layout.components)
    bounds = np.repeat(np.where(sizes > 2, radii, 0.0), sizes)[source].repeat(2)
    problem = Problem(
        lambda g, which, sweeps: _relax(links, deltas[which], g, sweeps),
        start_above(bounds, deltas),
        descend=lambda which, progress: _descend(links, deltas[which], progress),
    )
    state = SteadyState.healthy(len(deltas), nodes, keep_nodes)
    for which, g, converged in solve(
        problem, endemic(min(critical, bounds.max(initial=0)), deltas)
    ):
        _add_up_forces(links, g)
        state.set(which, links.forces / (links.forces + deltas[which]), converged)
    return state


@kernel
def _descend(links: _Links, deltas: Array, progress: Progress) -> None:
    _add_up_forces(links, progress.x)
    while goes_on(progress, _sweep(links, deltas, progress.x, SWEEPS_PER_CHECK)):
        pass


def _relax(links: _Links, deltas: Array, g: Array, sweeps: int) -> Array:
    _add_up_forces(links, g)
    return _sweep(links, deltas, g, sweeps)


@kernel
def _add_up_forces(links: _Links, g: Array) -> None:
    source, target, rates, forces = links
    for i in range(len(forces)):
        store(forces, i, spread(0.0))
    for k in range(len(rates)):
        store(forces, source[k], load(forces, source[k]) + rates[k] * load(g, 2 * k))
        store(forces, target[k], load(forces, target[k]) + rates[k] * load(g, 2 * k + 1))


@kernel
def _sweep(links: _Links, deltas: Array, g: Array, sweeps: int) -> Array:
    source, target, rates, forces = links
    delta = load(deltas, 0)
    twice_delta = delta + delta
    change = spread(0.0)
    for sweep in range(sweeps):
        last = sweep == sweeps - 1
        for k in range(len(rates)):
            i, j, b = source[k], target[k], rates[k]
            old_ij, old_ji = load(g, 2 * k), load(g, 2 * k + 1)
            a = load(forces, i) - b * old_ij
            c = load(forces, j) - b * old_ji
            both = a + c
            rest = delta * (twice_delta + both + 2 * b)
            from_j = twice_delta * c + both * (c + b)
            from_i = twice_delta * a + both * (a + b)
            new_ij, new_ji = from_j / (from_j + rest), from_i / (from_i + rest)
            if last:
                change = widen(widen(change, new_ij, old_ij), new_ji, old_ji)
            store(g, 2 * k, new_ij)
            store(g, 2 * k + 1, new_ji)
            store(forces, i, a + b * new_ij)
            store(forces, j, c + b * new_ji)
    return as_array(change)
