"""The step of discrete-time SIS on a fixed network, with all nodes updated at once.

With q the chance of escaping every infected neighbour and the outside, a healthy node is infected
next with probability 1 − q, and an infected one with 1 − δ_i, or 1 − δ_i q with reinfection. Each
node and step has one random number, whatever the parameters, so epidemics can share a pass over the
network without affecting each other.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.jit import Array, inline, kernel
from kernels.lanes import COUNT_LANES, load, store
from kernels.machine import random_bits

_BITS = 53
_DISCARDED = np.uint64(64 - _BITS)
CERTAIN = 2.0**_BITS


class Rule(NamedTuple):
    """The step's parameters at K points."""

    betas: Array  # (K,)
    deltas: Array  # (K,)
    recovery: Array | None  # (N,): δ_i / δ, where that differs from 1
    epsilon: float
    reinfection: bool
    key: np.uint64  # of the random numbers

    def list_recoveries(self, point: int, nodes: int) -> Array:
        """(N,): each node's chance of recovering in a step."""
        own = np.ones(nodes) if self.recovery is None else self.recovery
        return np.asarray(np.minimum(self.deltas[point] * own, 1))


class StaticSteps:
    """Implements `Steps`. Node i can be infected by `neighbour[first[i]:first[i + 1]]`.

    `reach` holds, for each of those, the probability that it contacts node i; None means 1.
    """

    def __init__(self, first: Array, neighbour: Array, reach: Array | None, rule: Rule) -> None:
        self.rule, self.work = rule, len(first) + len(neighbour)
        self._first, self._neighbour = first, neighbour
        self._top_degree = int(np.diff(first).max(initial=0))
        if reach is None and 2 * self._top_degree + 1 >= 2**16:
            reach = np.ones(len(neighbour))  # the counts would overflow
        self._reach = reach

    def advance(
        self, step: int, points: Array, states: Array, counts: Array, node_steps: Array
    ) -> None:
        rule = self.rule
        common = self._first, self._neighbour, rule.key, step
        for begin in range(0, len(points), COUNT_LANES):
            group = slice(begin, begin + COUNT_LANES)
            if self._reach is None and len(points[group]) > 2:
                self._advance_lanes(
                    step, points[group], states[group], counts[group], node_steps[group]
                )
                continue
            for row, point in enumerate(points[group], begin):
                filled = states[row], counts[row], node_steps[row]
                if self._reach is None and rule.recovery is None:
                    cutoffs = _tabulate_chances(rule, points[row : row + 1], self._top_degree)[1]
                    _run_one(*common, cutoffs[0], *filled)
                    continue
                reach = np.ones(len(self._neighbour)) if self._reach is None else self._reach
                chances = np.minimum(rule.betas[point] * reach, 1)
                recoveries = rule.list_recoveries(point, states.shape[1])
                _run_weighted(*common, chances, recoveries, rule.epsilon, rule.reinfection, *filled)

    def _advance_lanes(
        self, step: int, points: Array, states: Array, counts: Array, node_steps: Array
    ) -> None:
        rule, used = self.rule, len(points)
        lanes = np.resize(points, COUNT_LANES)
        escapes, cutoffs = _tabulate_chances(rule, lanes, self._top_degree)
        packed = np.zeros((states.shape[1], COUNT_LANES), np.uint16)
        packed[:, :used] = states.T
        tally = np.zeros((node_steps.shape[1], COUNT_LANES), np.uint32)
        _run_many(
            self._first, self._neighbour, rule.key, step, cutoffs.T.copy(), escapes.T.copy(),
            rule.deltas[lanes], np.zeros(0) if rule.recovery is None else rule.recovery, packed,
            counts, tally,
        )  # fmt: skip
        states[:] = packed[:, :used].T
        node_steps += tally[:, :used].T


def _tabulate_chances(rule: Rule, points: Array, top_degree: int) -> tuple[Array, Array]:
    """Two tables, by point and by 2 × infected neighbours + own state.

    The first is the chance of being healthy next if δ_i were 1, and the second that of being
    infected next if δ_i were δ, times `CERTAIN`.
    """
    factors = np.empty((len(points), top_degree + 1))
    factors[:, 0], factors[:, 1:] = 1 - rule.epsilon, 1 - rule.betas[points, None]
    escapes = factors.cumprod(axis=1).repeat(2, axis=1)
    if not rule.reinfection:
        escapes[:, 1::2] = 1
    healthy = escapes.copy()
    healthy[:, 1::2] *= rule.deltas[points, None]
    return escapes, np.array((1 - healthy) * CERTAIN, np.uint64)


@inline
def draw_number(key: np.uint64, step: int, nodes: int, node: Any) -> Any:
    """A whole number below `CERTAIN`."""
    return random_bits(key, np.uint64(step * nodes) + node) >> _DISCARDED


@inline
def _commit(updated: Array, state: Array, node_steps: Array) -> int:
    """Make `updated` the state, and count its infected nodes."""
    count = 0
    for i in range(len(state)):
        state[i] = updated[i]
        count += updated[i]
    for i in range(len(node_steps)):
        node_steps[i] += updated[i]
    return count


@kernel
def _run_one(
    first: Array,
    neighbour: Array,
    key: np.uint64,
    start: int,
    cutoffs: Array,
    state: Array,
    counts: Array,
    node_steps: Array,
) -> None:
    """Step `state` (N,) on from the step `start`, where only the number of sources matters.

    Fills `counts` (steps,) with the number infected, and adds each state to `node_steps` (N or 0,).
    """
    nodes = len(state)
    updated = np.empty_like(state)
    for step in range(len(counts)):
        entry = np.uint64(0)
        for i in range(np.uint64(nodes)):
            sources = np.uint64(0)
            stop = first[i + np.uint64(1)]
            while entry < stop:
                sources += state[neighbour[entry]]
                entry += np.uint64(1)
            updated[i] = (
                draw_number(key, start + step, nodes, i) < cutoffs[sources + sources + state[i]]
            )
        counts[step] = _commit(updated, state, node_steps)
        if counts[step] == 0 and cutoffs[0] == 0:
            return


@kernel
def _run_weighted(
    first: Array,
    neighbour: Array,
    key: np.uint64,
    start: int,
    chance: Array,
    recovery: Array,
    epsilon: float,
    reinfection: bool,
    state: Array,
    counts: Array,
    node_steps: Array,
) -> None:
    """As `_run_one`, with a `chance` for each entry and a chance of `recovery` for each node."""
    nodes = len(state)
    updated = np.empty_like(state)
    staying_healthy = np.empty(2)
    for step in range(len(counts)):
        for i in range(np.uint64(nodes)):
            escape = 1 - epsilon
            for entry in range(first[i], first[i + np.uint64(1)]):
                escape *= 1 - chance[entry] * state[neighbour[entry]]
            staying_healthy[0] = escape
            staying_healthy[1] = recovery[i] * escape if reinfection else recovery[i]
            number = np.int64(draw_number(key, start + step, nodes, i))
            updated[i] = number < (1 - staying_healthy[state[i]]) * CERTAIN
        counts[step] = _commit(updated, state, node_steps)
        if counts[step] == 0 and epsilon == 0:
            return


@kernel
def _run_many(
    first: Array,
    neighbour: Array,
    key: np.uint64,
    start: int,
    cutoffs: Array,
    escapes: Array,
    deltas: Array,
    recovery: Array,
    states: Array,
    counts: Array,
    node_steps: Array,
) -> None:
    """As `_run_one`, for a row of lanes at once: `states` is (N, lanes) and `counts` (K, steps).

    Where nodes have their own `recovery` (N or 0,), `escapes` and `deltas` replace the `cutoffs`.
    """
    nodes = len(states)
    updated = np.zeros_like(states)
    totals = np.zeros(COUNT_LANES, np.uint32)
    for step in range(counts.shape[1]):
        for i in range(np.uint64(nodes)):
            sources = load(states, i) * 0
            for entry in range(first[i], first[i + np.uint64(1)]):
                sources += load(states, neighbour[entry])
            store(updated, i, sources + sources + load(states, i))
        for i in range(np.uint64(nodes - len(recovery))):
            number = draw_number(key, start + step, nodes, i)
            for lane in range(COUNT_LANES):
                states[i, lane] = number < cutoffs[updated[i, lane], lane]
        for i in range(np.uint64(len(recovery))):
            drawn, own = np.float64(np.int64(draw_number(key, start + step, nodes, i))), recovery[i]
            for lane in range(COUNT_LANES):
                # The larger of the two is 1 for a healthy node, without a branch.
                recovers = max(min(deltas[lane] * own, 1.0), 1.0 - states[i, lane])
                states[i, lane] = drawn < (1 - recovers * escapes[updated[i, lane], lane]) * CERTAIN
        for i in range(np.uint64(nodes)):
            for lane in range(COUNT_LANES):
                totals[lane] += states[i, lane]
        for i in range(len(node_steps)):
            for lane in range(COUNT_LANES):
                node_steps[i, lane] += states[i, lane]
        alive = False
        for lane in range(len(counts)):
            counts[lane, step] = totals[lane]
            alive |= totals[lane] > 0 or cutoffs[0, lane] > 0
            totals[lane] = 0
        if not alive:
            return
