"""Discrete-time SIS, with all nodes updated at once.

With q the chance of escaping every infected neighbour, a healthy node is infected next with
probability 1 − q, and an infected one with 1 − δ, or 1 − δq with reinfection. Each node and step
has one random number, whatever the parameters, so runs can share a pass over the network without
affecting each other.
"""

from typing import Any

import numpy as np

from kernels.graph import Layout
from kernels.jit import Array, inline, kernel
from kernels.lanes import COUNT_LANES, load, store
from kernels.machine import random_bits
from kernels.window import BATCHES, Window

_BITS = 53
_DISCARDED = np.uint64(64 - _BITS)
_LONGEST_PASS = 4096  # steps between returns from a kernel, which bounds its output


class SynchronousRun:
    """Implements `Run` for the K pairs (`betas`, `deltas`).

    `reach` holds, for each entry of the adjacency, the probability that the neighbour contacts the
    row's node; None means 1. A window covers the steps after `start`, up to `start + duration`.
    """

    def __init__(
        self,
        layout: Layout,
        reach: Array | None,
        infected: Array,
        betas: Array,
        deltas: Array,
        reinfection: bool,
        times: Array,
        record_nodes: bool,
        seed: np.random.SeedSequence,
    ) -> None:
        self._layout, self._betas, self._deltas = layout, betas, deltas
        self._reinfection, self._times, self._record_nodes = reinfection, times, record_nodes
        self._key = seed.generate_state(1, np.uint64)[0]
        self._top_degree = int(np.diff(layout.adjacency.first).max())
        if reach is None and 2 * self._top_degree + 1 >= 2**16:
            reach = np.ones(len(layout.adjacency.neighbour))  # the counts would overflow
        self._reach = reach
        self._states = np.empty((len(betas), len(infected)), np.uint8)
        self._states[:, layout.position] = infected
        self._step = 0
        self.extinction_time = np.full(len(betas), np.inf)
        self.trajectory = np.zeros((len(betas), len(times)))
        self.trajectory[:, times == 0] = infected.mean()

    def observe(
        self, start: float, duration: float, wanted: Array, twin_start: float | None
    ) -> Window:
        values, nodes = self._states.shape
        first, steps = int(start), int(duration)
        batches = min(BATCHES, steps)
        totals = np.zeros((values, batches))
        node_steps = np.zeros((values, nodes if self._record_nodes else 0), np.uint32)
        while self._step < first + steps:
            observed = self._step >= first
            stop = min(self._step + _LONGEST_PASS, first + steps if observed else first)
            active = np.flatnonzero(wanted & np.isinf(self.extinction_time))
            if len(active) == 0:
                break
            counts = self._run_until(stop, active, node_steps if observed else node_steps[:, :0])
            step_numbers = np.arange(self._step, stop)
            if observed:
                batch = (step_numbers - first) * batches // steps
                totals[active] += [np.bincount(batch, row, batches) for row in counts]
            due = np.flatnonzero((self._times > self._step) & (self._times <= stop))
            columns = self._times[due].astype(int) - self._step - 1
            self.trajectory[np.ix_(active, due)] = counts[:, columns] / nodes
            died = counts[:, -1] == 0
            self.extinction_time[active[died]] = step_numbers[counts[died].argmin(axis=1)] + 1
            self._step = stop
        lengths = np.bincount(np.arange(steps) * batches // steps)
        shares = node_steps[:, self._layout.position] / steps if self._record_nodes else None
        return Window(totals / lengths / nodes, totals.sum(axis=1) / steps / nodes, shares)

    def _run_until(self, stop: int, active: Array, node_steps: Array) -> Array:
        """The number infected after each step, for the `active` values."""
        first, neighbour, _ = self._layout.adjacency
        common = first, neighbour, self._key, self._step
        counts = np.zeros((len(active), stop - self._step), np.int64)
        for begin in range(0, len(active), COUNT_LANES):
            group = active[begin : begin + COUNT_LANES]
            rows = counts[begin : begin + COUNT_LANES]
            if self._reach is None and len(group) > 2:
                states = np.zeros((self._states.shape[1], COUNT_LANES), np.uint16)
                states[:, : len(group)] = self._states[group].T
                tally = np.zeros((node_steps.shape[1], COUNT_LANES), np.uint32)
                cutoffs = np.zeros((2 * self._top_degree + 2, COUNT_LANES), np.uint64)
                cutoffs[:, : len(group)] = np.transpose([self._cutoffs(k) for k in group])
                _run_many(*common, cutoffs, states, rows, tally)
                self._states[group] = states[:, : len(group)].T
                node_steps[group] += tally[:, : len(group)].T
                continue
            for k, row in zip(group, rows, strict=True):
                outputs = self._states[k], row, np.ascontiguousarray(node_steps[k])
                if self._reach is None:
                    _run_one(*common, self._cutoffs(k), *outputs)
                else:
                    chance = self._betas[k] * self._reach
                    _run_weighted(*common, chance, self._deltas[k], self._reinfection, *outputs)
        return counts

    def _cutoffs(self, k: int) -> Array:
        """The chance of being infected next, times 2⁵³, at 2 × infected neighbours + own state."""
        escape = np.concatenate([[1], np.full(self._top_degree, 1 - self._betas[k]).cumprod()])
        recover = self._deltas[k] * (escape if self._reinfection else np.ones_like(escape))
        return np.array((1 - np.column_stack([escape, recover]).ravel()) * 2**_BITS, np.uint64)


@inline
def _number(key: np.uint64, step: int, nodes: int, node: Any) -> Any:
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
                _number(key, start + step, nodes, i) < cutoffs[sources + sources + state[i]]
            )
        counts[step] = _commit(updated, state, node_steps)
        if counts[step] == 0:
            return


@kernel
def _run_weighted(
    first: Array,
    neighbour: Array,
    key: np.uint64,
    start: int,
    chance: Array,
    delta: float,
    reinfection: bool,
    state: Array,
    counts: Array,
    node_steps: Array,
) -> None:
    nodes = len(state)
    updated = np.empty_like(state)
    staying_healthy = np.empty(2)
    for step in range(len(counts)):
        for i in range(np.uint64(nodes)):
            escape = 1.0
            for entry in range(first[i], first[i + np.uint64(1)]):
                escape *= 1 - chance[entry] * state[neighbour[entry]]
            staying_healthy[0] = escape
            staying_healthy[1] = delta * escape if reinfection else delta
            number = np.int64(_number(key, start + step, nodes, i))
            updated[i] = number < (1 - staying_healthy[state[i]]) * 2.0**_BITS
        counts[step] = _commit(updated, state, node_steps)
        if counts[step] == 0:
            return


@kernel
def _run_many(
    first: Array,
    neighbour: Array,
    key: np.uint64,
    start: int,
    cutoffs: Array,
    states: Array,
    counts: Array,
    node_steps: Array,
) -> None:
    """As `_run_one`, for a row of lanes at once."""
    nodes = len(states)
    updated = np.zeros_like(states)
    totals = np.zeros(COUNT_LANES, np.uint32)
    for step in range(counts.shape[1]):
        for i in range(np.uint64(nodes)):
            sources = load(states, i) * 0
            for entry in range(first[i], first[i + np.uint64(1)]):
                sources += load(states, neighbour[entry])
            store(updated, i, sources + sources + load(states, i))
        for i in range(np.uint64(nodes)):
            number = _number(key, start + step, nodes, i)
            for lane in range(COUNT_LANES):
                states[i, lane] = number < cutoffs[updated[i, lane], lane]
        for i in range(np.uint64(nodes)):
            for lane in range(COUNT_LANES):
                totals[lane] += states[i, lane]
        for i in range(len(node_steps)):
            for lane in range(COUNT_LANES):
                node_steps[i, lane] += states[i, lane]
        alive = False
        for lane in range(len(counts)):
            counts[lane, step] = totals[lane]
            alive |= totals[lane] > 0
            totals[lane] = 0
        if not alive:
            return
