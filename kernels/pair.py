"""The pair-quenched mean field on a weighted network.

g_ij is the probability that j is infected given that i is not, b_ij is the rate at which i infects
j, and H_i = ε + Σ_j b_ji g_ij. A linked pair feels the outside forces a = H_i − b_ji g_ij on i and
c = H_j − b_ij g_ji on j. With D = δ_i + δ_j, its four states give

    g_ij = x / (1 + x),    x = (c D + (a + c)(c + b_ij)) / (δ_j (D + a + c + b_ij + b_ji)).

A node is infected with probability H_i / (H_i + δ_i).
Mata & Ferreira, Pair quenched mean-field theory for the SIS model, EPL 103, 48003 (2013).
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kernels.descent import Relax
from kernels.fixed_point import Problem, solve
from kernels.graph import linked_pairs
from kernels.integration import integrate
from kernels.jit import Array, kernel
from kernels.lanes import Unpacked, allocate_rows, larger, load, spread, store, unpack
from kernels.steady_state import SteadyState, endemic, start_above, widen
from kernels.system import System


class Pairs(NamedTuple):
    """The P pairs of nodes (i, j) with a link in either direction. Each array is (P,)."""

    one: Array  # i
    other: Array  # j
    on_one: Array  # b_ji
    on_other: Array  # b_ij


def list_pairs(system: System) -> Pairs:
    first, neighbour, _ = system.layout.adjacency
    rows = system.layout.adjacency.rows()
    if not system.symmetric:
        one, other, pair = linked_pairs(system.size, rows, neighbour)
        rates = np.zeros((2, len(one)))
        rates[(rows > neighbour).astype(int), pair] = system.entries
        return Pairs(one.astype(np.uint32), other.astype(np.uint32), *rates)
    # The links of one node wait for each other, so those of neighbouring rows are interleaved.
    forward = np.flatnonzero(rows < neighbour)
    group, rank = rows[forward].astype(np.int64) // 8, forward - first[rows[forward]]
    forward = forward[np.argsort(group * system.size + rank, kind="stable")]
    rates = system.entries[forward]
    return Pairs(rows[forward], neighbour[forward], rates, rates)


def find_bounds(system: System, pairs: Pairs, epsilon: float) -> Array:
    """(P, 2): for g_ij and g_ji, a δ from which on it is 0."""
    bounds = system.without_lone_links().endemic_bounds(epsilon)  # what dies in NIMFA dies here
    return np.column_stack([bounds[pairs.other], bounds[pairs.one]])


def steady_state(
    system: System, critical: float, deltas: Array, epsilon: float, keep_nodes: bool
) -> SteadyState:
    """The largest solution for each δ. It is 0 from the `critical` δ up, unless ε > 0."""
    pairs, outside = list_pairs(system), system.outside_forces(epsilon)
    forces, recovery = allocate_rows(system.size), system.recovery_factors()
    plain = system.symmetric and system.recovery is None
    add_up_forces = partial(_add_up_forces, *pairs, outside, forces)

    def sweep(which: Array) -> Relax:
        return partial(_sweep, *pairs, None if plain else recovery, forces, deltas[which])

    bounds = find_bounds(system, pairs, epsilon).ravel()
    problem = Problem(sweep, start_above(bounds, deltas), prepare=add_up_forces)
    state = SteadyState.healthy(len(deltas), system.size, keep_nodes)
    limit = np.inf if epsilon > 0 else min(critical, bounds.max(initial=0))
    for which, g, converged in solve(problem, endemic(limit, deltas)):
        add_up_forces(g)
        recoveries = deltas[which] if plain else recovery[:, None] * deltas[which]
        state.set(which, forces / (forces + recoveries), converged)
    return state


def follow(
    system: System, delta: float, epsilon: float, start: Array, times: Array
) -> Iterator[tuple[float, Array]]:
    """Each of the ascending times with the (n,) probabilities then, from independent nodes.

    dv_i/dt = (1 − v_i) H_i − δ_i v_i
    dg_ij/dt = (1 − g_ij)(c − b_ji g_ij) − δ_j g_ij + δ_i (v_j − g_ij) / (1 − v_i)
    """
    pairs, size = list_pairs(system), system.size
    here, there = np.hstack([pairs.one, pairs.other]), np.hstack([pairs.other, pairs.one])
    here, there = here.astype(np.intp), there.astype(np.intp)
    rates, outside = np.hstack([pairs.on_one, pairs.on_other]), system.outside_forces(epsilon)
    recovery = delta * system.recovery_factors()
    recovery_there = recovery[there]

    def split(x: Array) -> tuple[Array, ...]:
        """v, g, H, c, and the rate δ_i / (1 − v_i) at which g_ij forgets its past."""
        v, g = x[:size], x[size:]
        forces = outside + np.bincount(here, own := rates * g, size)
        others = np.maximum(forces[there] - np.roll(own, len(pairs.one)), 0)
        return v, g, forces, others, (recovery / np.maximum(1 - v, 1e-12))[here]

    def slope(x: Array) -> Array:
        v, g, forces, others, renewal = split(x)
        of_pairs = (1 - g) * (others - rates * g) - recovery_there * g + renewal * (v[there] - g)
        return np.concatenate([(1 - v) * forces - recovery * v, of_pairs])

    def damping(x: Array) -> Array:
        _, g, forces, others, renewal = split(x)
        of_pairs = others + rates * (1 - 2 * g) + recovery_there + renewal
        return np.concatenate([forces + recovery, of_pairs])

    for time, x in integrate(slope, damping, np.concatenate([start, start[there]]), times):
        yield time, x[:size]


@kernel
def _add_up_forces(
    one: Array,
    other: Array,
    on_one: Array,
    on_other: Array,
    outside: Array,
    forces: Array,
    g: Array,
) -> None:
    """Fill `forces`, (n, lanes), with H. Rows 2k and 2k + 1 of g are g_ij and g_ji of pair k."""
    for i in range(len(forces)):
        store(forces, i, spread(outside[i]))
    for k in range(len(one)):
        store(forces, one[k], load(forces, one[k]) + on_one[k] * load(g, 2 * k))
        store(forces, other[k], load(forces, other[k]) + on_other[k] * load(g, 2 * k + 1))


@kernel
def _sweep(
    one: Array,
    other: Array,
    on_one: Array,
    on_other: Array,
    recovery: Array | None,
    forces: Array,
    deltas: Array,
    g: Array,
    sweeps: int,
) -> Unpacked:
    """Sweep g, (2P, lanes), in place, and keep `forces` up to date.

    With `recovery` None, all nodes recover alike and the rates are symmetric.
    """
    delta = load(deltas, 0)
    change = spread(0.0)
    for sweep in range(sweeps):
        last = sweep == sweeps - 1
        for k in range(len(one)):
            i, j, b_ji = one[k], other[k], on_one[k]
            if recovery is None:
                b_ij, delta_i, delta_j = b_ji, delta, delta
            else:
                b_ij, delta_i, delta_j = on_other[k], recovery[i] * delta, recovery[j] * delta
            old_ij, old_ji = load(g, 2 * k), load(g, 2 * k + 1)
            a = load(forces, i) - b_ji * old_ij
            c = load(forces, j) - b_ij * old_ji
            if recovery is not None:
                # Rounding can leave a force just below 0, which a slow recovery would magnify.
                a, c = larger(a, 0.0), larger(c, 0.0)
            both, recoveries = a + c, delta_i + delta_j
            total = recoveries + both + (b_ij + b_ji)
            from_j = recoveries * c + both * (c + b_ij)
            from_i = recoveries * a + both * (a + b_ji)
            new_ij, new_ji = (
                from_j / (from_j + delta_j * total),
                from_i / (from_i + delta_i * total),
            )
            if last:
                change = widen(widen(change, new_ij, old_ij), new_ji, old_ji)
            store(g, 2 * k, new_ij)
            store(g, 2 * k + 1, new_ji)
            store(forces, i, a + b_ji * new_ij)
            store(forces, j, c + b_ij * new_ji)
    return unpack(change)
