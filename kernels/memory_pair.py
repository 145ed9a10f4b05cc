"""The pair approximation with memory: a healthy node ages through K stages since its recovery.

Each linked pair is a chain of (K + 1)² states. It tells each end g_s, the probability that the
other end is infected given this end's stage s, and feels the other pairs' forces for that stage.
Cantwell & Moore, arXiv:2509.11706 (2025), here with rates on the links and the nodes.

As an epidemic vanishes only g_K does, while the other g_s come to depend on ratios of tiny
numbers. So the unknowns are g_K and the products g_s g_K, which all vanish together.
"""

from functools import partial
from typing import Any

import numpy as np
from numba import carray

from kernels.fixed_point import Problem, solve
from kernels.jit import Array, inline, kernel, unrolled
from kernels.lanes import (
    FLOAT_LANES,
    Unpacked,
    allocate_rows,
    larger,
    load,
    reserve_rows,
    smaller,
    spread,
    store,
    unpack,
)
from kernels.pair import Pairs, find_bounds, list_pairs
from kernels.steady_state import SteadyState, endemic, start_above, widen
from kernels.system import System

STAGES = 4
_LAST = STAGES - 1
_AGEING = 2 * _LAST**0.5  # the rate of moving on a stage, over δ_i
_PAIRS_PER_CALL = 10**6
_TINY = 1e-300

# A pair's chain is reduced to these states: both ends in the last stage, i infected and j in each
# stage, j infected and i in each stage, and both infected.
_RESTING, _ONLY_I, _ONLY_J, _BOTH = 0, 1, 1 + STAGES, 1 + 2 * STAGES
_KEPT = _BOTH + 1
_ENDS, _HEALTHY, _EXITS, _RATES = 2 * STAGES, STAGES**2, STAGES * _KEPT, _KEPT**2  # counts of rows


class _Equations:
    """x is (2K P, lanes): for each of the P pairs (i, j), K rows for i and then K for j."""

    def __init__(self, pairs: Pairs, recovery: Array, outside: Array) -> None:
        self._pairs, self._recovery = pairs, recovery
        self._outside = outside.repeat(STAGES)[:, None]
        self.forces = allocate_rows(STAGES * len(recovery))

    def add_up_forces(self, x: Array) -> None:
        self.forces[:] = self._outside
        _add_up_forces(*self._pairs, self.forces, x)

    def sweep(self, deltas: Array, x: Array, sweeps: int) -> Unpacked:
        """Sweep x in place, whose forces have been added up; return the last largest changes."""
        count, terms = len(self._pairs.one), (*self._pairs, self._recovery, self.forces, deltas, x)
        for _ in range(sweeps):
            change = np.zeros(FLOAT_LANES)
            for begin in range(0, count, _PAIRS_PER_CALL):
                part = _sweep(*terms, begin, min(begin + _PAIRS_PER_CALL, count))
                change = np.maximum(change, part)
        return tuple(change.tolist())

    def find_probabilities(self, deltas: Array, x: Array) -> Array:
        """(n, lanes): a node is infected for 1 / δ_i, and then healthy until some stage ends it."""
        self.add_up_forces(x)
        *early, last = self.forces.reshape(-1, STAGES, FLOAT_LANES).transpose(1, 0, 2)
        recovery = self._recovery[:, None] * deltas
        reaching, time = np.ones_like(last), np.zeros_like(last)
        for force in early:
            stay = reaching / (force + _AGEING * recovery)
            reaching, time = stay * _AGEING * recovery, time + stay
        return np.asarray(last / (last + recovery * (last * time + reaching) + _TINY))


def steady_state(
    system: System, critical: float, deltas: Array, epsilon: float, keep_nodes: bool
) -> SteadyState:
    """The largest solution for each δ. It is 0 from the `critical` δ up, unless ε > 0."""
    pairs = list_pairs(system)
    equations = _Equations(pairs, system.recovery_factors(), system.outside_forces(epsilon))
    bounds = find_bounds(system, pairs, epsilon).repeat(STAGES)
    problem = Problem(
        lambda which: partial(equations.sweep, deltas[which]),
        start_above(bounds, deltas),
        prepare=equations.add_up_forces,
    )
    state = SteadyState.healthy(len(deltas), system.size, keep_nodes)
    limit = np.inf if epsilon > 0 else min(critical, bounds.max(initial=0))
    for which, x, converged in solve(problem, endemic(limit, deltas)):
        state.set(which, equations.find_probabilities(deltas[which], x), converged)
    return state


def solve_pairs_apart(pairs: Pairs, recovery: Array, delta: float, outside: Array) -> Array:
    """g at each end of each pair under given outside forces. Both are (2P, K, lanes)."""
    ends = np.arange(len(outside), dtype=np.uint32)
    apart = pairs._replace(one=ends[::2].copy(), other=ends[1::2].copy())
    recovery = recovery[np.column_stack([pairs.one, pairs.other]).ravel()]
    equations = _Equations(apart, recovery, np.zeros(len(ends)))
    equations.forces[:] = outside.reshape(equations.forces.shape)
    equations.sweep(np.full(FLOAT_LANES, delta), x := np.zeros_like(equations.forces), 1)
    g = x.reshape(outside.shape)
    g[:, :_LAST] /= g[:, _LAST:] + _TINY
    return g


@inline
def _conditional(x: Array, end: int, stage: int) -> Any:
    """g_s at the pair's end whose rows start at `end`."""
    last = load(x, end + _LAST)
    if stage == _LAST:
        return last
    return smaller(larger(load(x, end + stage) / (last + _TINY), 0.0), 1.0)


@inline
def _add(array: Array, row: Any, value: Any) -> None:
    store(array, row, load(array, row) + value)


@kernel
def _add_up_forces(
    one: Array, other: Array, on_one: Array, on_other: Array, forces: Array, x: Array
) -> None:
    """Add the pairs' forces to `forces`, (K n, lanes), which has a row for each node and stage."""
    for end in range(2 * len(one)):
        k = end // 2
        node, rate = (other[k], on_other[k]) if end % 2 else (one[k], on_one[k])
        for s in range(STAGES):
            _add(forces, STAGES * node + s, rate * _conditional(x, STAGES * end, s))


@kernel
def _sweep(
    one: Array,
    other: Array,
    on_one: Array,
    on_other: Array,
    recovery: Array,
    forces: Array,
    deltas: Array,
    x: Array,
    begin: int,
    stop: int,
) -> Unpacked:
    """Update the rows of x for the pairs from `begin` to `stop`, and `forces` with them."""
    outside = carray(reserve_rows(_ENDS), (_ENDS, FLOAT_LANES))  # on i by stage, then on j
    stays = carray(reserve_rows(_HEALTHY), (_HEALTHY, FLOAT_LANES))
    exits = carray(reserve_rows(_EXITS), (_EXITS, FLOAT_LANES))
    rates = carray(reserve_rows(_RATES), (_RATES, FLOAT_LANES))
    law = carray(reserve_rows(_KEPT), (_KEPT, FLOAT_LANES))
    healthy = carray(reserve_rows(_ENDS), (_ENDS, FLOAT_LANES))
    change = spread(0.0)
    for k in range(begin, stop):
        nodes, pulls = (one[k], other[k]), (on_one[k], on_other[k])
        delta_i, delta_j = recovery[one[k]] * load(deltas, 0), recovery[other[k]] * load(deltas, 0)
        for end in range(2):
            for s in range(STAGES):
                own = pulls[end] * _conditional(x, STAGES * (2 * k + end), s)
                rest = load(forces, STAGES * nodes[end] + s) - own
                store(outside, STAGES * end + s, larger(rest, 0.0))
        _reduce_chain(outside, delta_i, delta_j, on_one[k], on_other[k], stays, exits, rates)
        _solve_chain(rates, law)
        _add_up_healthy(law, stays, delta_i, delta_j, healthy)
        for end in range(2):
            last = spread(1.0)
            for s in range(_LAST, -1, -1):
                infected = load(law, (_ONLY_I if end else _ONLY_J) + s)
                g = infected / (infected + load(healthy, STAGES * end + s) + _TINY)
                row, new = STAGES * (2 * k + end) + s, g * last
                change = widen(change, new, load(x, row))
                store(x, row, new)
                force = load(outside, STAGES * end + s) + pulls[end] * g
                store(forces, STAGES * nodes[end] + s, force)
                if s == _LAST:
                    last = g
    return unpack(change)


@inline
def _reduce_chain(
    outside: Array,
    delta_i: Any,
    delta_j: Any,
    on_i: float,
    on_j: float,
    stays: Array,
    exits: Array,
    rates: Array,
) -> None:
    """Fill `rates` between the kept states, and `stays`, the mean time in each healthy (s, t).

    Two healthy ends only ever age, so where they end up follows from the later stages. `exits`
    holds those chances for each stage t of j, at the present stage s of i.
    """
    zero, ageing_i, ageing_j = spread(0.0), _AGEING * delta_i, _AGEING * delta_j
    for row in range(_EXITS):
        store(exits, row, zero)
    store(exits, _LAST * _KEPT + _RESTING, spread(1.0))
    _trace_healthy(outside, delta_i, delta_j, stays, exits, rates)
    for row in range(_EXITS):
        store(rates, _ONLY_I * _KEPT + row, delta_i * load(exits, row))
    for to in range(_KEPT):
        store(rates, _RESTING * _KEPT + to, zero)
        store(rates, _BOTH * _KEPT + to, zero)
    for s in range(STAGES):
        store(rates, (_ONLY_I + s) * _KEPT + _BOTH, load(outside, STAGES + s) + on_j)
        store(rates, (_ONLY_J + s) * _KEPT + _BOTH, load(outside, s) + on_i)
    for s in range(_LAST):
        _add(rates, (_ONLY_I + s) * (_KEPT + 1) + 1, ageing_j)
        _add(rates, (_ONLY_J + s) * (_KEPT + 1) + 1, ageing_i)
    store(rates, _RESTING * _KEPT + _ONLY_I + _LAST, load(outside, _LAST))
    store(rates, _RESTING * _KEPT + _ONLY_J + _LAST, load(outside, STAGES + _LAST))
    store(rates, _BOTH * _KEPT + _ONLY_I, delta_j)
    store(rates, _BOTH * _KEPT + _ONLY_J, delta_i)


@unrolled(range(_HEALTHY - 2, -1, -1))
def _trace_healthy(
    state: int, outside: Array, delta_i: Any, delta_j: Any, stays: Array, exits: Array, rates: Array
) -> None:
    """Where two healthy ends in the stages (s, t) end up, given the later stages."""
    s, t = divmod(state, STAGES)
    a, c = load(outside, s), load(outside, STAGES + t)
    older_i = _AGEING * delta_i if s < _LAST else spread(0.0)
    older_j = _AGEING * delta_j if t < _LAST else spread(0.0)
    stay = 1 / (a + c + older_i + older_j)
    store(stays, state, stay)
    here, later = t * _KEPT, (t + (t < _LAST)) * _KEPT
    older_i, older_j = older_i * stay, older_j * stay
    for to in range(_KEPT):
        chance = older_i * load(exits, here + to) + older_j * load(exits, later + to)
        store(exits, here + to, chance)
    _add(exits, here + _ONLY_I + t, a * stay)
    _add(exits, here + _ONLY_J + s, c * stay)
    for to in range(_KEPT if t == 0 else 0):  # j has just recovered
        store(rates, (_ONLY_J + s) * _KEPT + to, delta_j * load(exits, to))


@unrolled(range(_KEPT - 1, 0, -1))
def _eliminate(gone: int, rates: Array) -> None:
    leaving = spread(0.0)
    for to in range(gone):
        leaving += load(rates, gone * _KEPT + to)
    stay = 1 / leaving
    for state in range(gone):
        time = load(rates, state * _KEPT + gone) * stay
        store(rates, state * _KEPT + gone, time)
        for to in range(gone):
            _add(rates, state * _KEPT + to, time * load(rates, gone * _KEPT + to))


@inline
def _solve_chain(rates: Array, law: Array) -> None:
    """Fill `law` with the stationary weights, the first being 1, and use up `rates`.

    Grassmann, Taksar & Heyman's elimination (1985) never subtracts, so small weights keep digits.
    """
    _eliminate(rates)
    store(law, 0, spread(1.0))
    for state in range(1, _KEPT):
        weight = spread(0.0)
        for source in range(state):
            weight += load(law, source) * load(rates, source * _KEPT + state)
        store(law, state, weight)


@inline
def _add_up_healthy(law: Array, stays: Array, delta_i: Any, delta_j: Any, healthy: Array) -> None:
    """Fill `healthy` with the weight of two healthy ends by i's stage, then by j's.

    `stays` is overwritten with the weight of each (s, t).
    """
    ageing_i, ageing_j = _AGEING * delta_i, _AGEING * delta_j
    for row in range(_ENDS):
        store(healthy, row, spread(0.0))
    for s in range(STAGES):
        for t in range(STAGES):
            here = STAGES * s + t
            by_i = ageing_i * load(stays, here - STAGES) if s else delta_i * load(law, _ONLY_I + t)
            by_j = ageing_j * load(stays, here - 1) if t else delta_j * load(law, _ONLY_J + s)
            weight = spread(1.0) if s == t == _LAST else (by_i + by_j) * load(stays, here)
            store(stays, here, weight)
            _add(healthy, s, weight)
            _add(healthy, STAGES + t, weight)
