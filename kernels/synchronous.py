"""A run of discrete-time SIS: its windows, its trajectories and its twin.

The twin takes the run's own random numbers, so once the two have met they stay together, and it is
dropped. Without reinfection the step is not monotone: an infected node may be less likely than a
healthy one to be infected next. The twin can then fall below the run, or never meet it, and their
gap has sampling noise.
"""

from typing import Protocol

import numpy as np

from kernels.jit import Array
from kernels.settling import DRIFT_LIMIT, error_and_drift
from kernels.static_steps import Rule
from kernels.window import BATCHES, Window

_LONGEST_PASS = 4096  # steps between returns from a kernel, which bounds its output
_MOST_WORK, _LEAST_WORK = 2**28, 2**18  # in a pass: to notice an interrupt, and to be worth a call
_SHORTEST_PASS = 12  # between looks at whether the twin has met the run
# Nodes this sure to recover would end a fully infected twin at once; half of them start healthy.
_SURE_RECOVERY = 0.9


class Steps(Protocol):
    """The step on one network, at K points."""

    rule: Rule
    work: int  # about how many nodes and links one step visits

    def advance(
        self, step: int, points: Array, states: Array, counts: Array, node_steps: Array
    ) -> None:
        """Step R epidemics, at the `points` (R,), on from time `step`.

        Changes `states` (R, N), fills the zeroed `counts` (R, steps) with the number infected after
        each step, and adds each of those states to `node_steps` (R, N or 0).
        """


class SynchronousRun:
    """Implements `Run`. A window covers the steps after `start`, up to `start + duration`.

    The steps know only the nodes that can be infected: their node i is `members[i]` in `infected`.
    """

    def __init__(
        self,
        steps: Steps,
        members: Array,
        infected: Array,
        times: Array,
        node_times: Array,
        record_nodes: bool,
    ) -> None:
        self._steps, self._members, self._nodes = steps, members, len(infected)
        self._times, self._node_times, self._record_nodes = times, node_times, record_nodes
        points = len(steps.rule.betas)
        self._states = np.tile(infected[members].astype(np.uint8), (points, 1))
        self._twins = np.zeros_like(self._states)
        self._apart = np.zeros(points, bool)  # where there is a twin that has not met the run
        self._step = self._twin_start = 0
        dead = not infected.any() and not steps.rule.epsilon
        self.extinction_time = np.full(points, 0 if dead else np.inf, float)
        self.trajectory = np.zeros((points, len(times)))
        self.trajectory[:, times == 0] = infected.mean()
        self.node_trajectory = np.zeros((points, self._nodes, len(node_times)), np.float32)
        self._record_states()

    def observe(
        self, start: float, duration: float, wanted: Array, twin_start: float | None
    ) -> Window:
        first, steps = int(start), int(duration)
        if twin_start is not None:
            self._run_until(int(twin_start), wanted)
            self._start_twins()
        self._run_until(first, wanted)
        tally = _Tally(first, steps, len(wanted), len(self._members) * self._record_nodes)
        self._run_until(first + steps, wanted, tally)
        shares = None
        if self._record_nodes:
            shares = np.zeros((len(wanted), self._nodes))
            shares[:, self._members] = tally.node_steps / steps
        scale = tally.lengths * self._nodes
        gaps = tally.gaps / scale
        mean = tally.counts.sum(axis=1) / steps / self._nodes
        return Window(tally.counts / scale, mean, shares, gaps, self._find_gap_noise(gaps))

    def _start_twins(self) -> None:
        rule, nodes = self._steps.rule, len(self._members)
        self._twins[:], self._apart[:], self._twin_start = 1, True, self._step
        for point in range(0 if rule.reinfection else len(self._twins)):
            sure = rule.list_recoveries(point, nodes) > _SURE_RECOVERY
            if sure.any():
                healthy = sure & (np.random.default_rng(int(rule.key)).random(nodes) < 0.5)
                self._twins[point, healthy] = self._states[point, healthy]

    def _find_gap_noise(self, gaps: Array) -> Array:
        crossed = (gaps < 0).any(axis=1)
        if not crossed.any():
            return np.zeros(len(gaps))
        noise = np.where(crossed, DRIFT_LIMIT * error_and_drift(gaps)[0], 0)
        # A twin that died by chance says nothing about a run that lives.
        died = crossed & ~self._twins.any(axis=1) & self._apart
        return np.where(died, np.inf, noise)

    def _run_until(self, end: int, wanted: Array, tally: "_Tally | None" = None) -> None:
        while self._step < end:
            runs = np.flatnonzero(wanted & np.isinf(self.extinction_time))
            twins = np.flatnonzero(wanted & self._apart)
            points = np.concatenate([runs, twins])
            if not len(points):
                self._step = end
                return
            stop = self._choose_stop(end, len(points), len(twins) > 0)
            states = np.concatenate([self._states[runs], self._twins[twins]])
            counts = np.zeros((len(points), stop - self._step), np.int64)
            width = tally.node_steps.shape[1] if tally else 0
            node_steps = np.zeros((len(points), width), np.uint32)
            self._steps.advance(self._step, points, states, counts, node_steps)
            self._states[runs], self._twins[twins] = states[: len(runs)], states[len(runs) :]
            self._apart[twins] = (self._twins[twins] != self._states[twins]).any(axis=1)
            if tally:
                tally.add(self._step, runs, twins, counts, node_steps)
            self._record_counts(runs, counts[: len(runs)])
            self._step = stop
            self._record_states()

    def _choose_stop(self, end: int, epidemics: int, has_twins: bool) -> int:
        """Where the next pass ends. No value depends on it."""
        work = self._steps.work * epidemics
        length = min(_LONGEST_PASS, max(_MOST_WORK // work, 1))
        if has_twins:
            age = self._step - self._twin_start
            length = min(length, max(_SHORTEST_PASS, _LEAST_WORK // work, age // 2))
        due = self._node_times[self._node_times > self._step]
        return int(min(end, self._step + length, due.min(initial=np.inf)))

    def _record_counts(self, runs: Array, counts: Array) -> None:
        stop = self._step + counts.shape[1]
        due = np.flatnonzero((self._times > self._step) & (self._times <= stop))
        if len(due):
            columns = self._times[due].astype(int) - self._step - 1
            self.trajectory[np.ix_(runs, due)] = counts[:, columns] / self._nodes
        if not self._steps.rule.epsilon:
            died = counts[:, -1] == 0
            self.extinction_time[runs[died]] = self._step + counts[died].argmin(axis=1) + 1

    def _record_states(self) -> None:
        for column in np.flatnonzero(self._node_times == self._step):
            self.node_trajectory[:, self._members, column] = self._states


class _Tally:
    """The sums over one window. A batch holds pairs of steps, so that a two-cycle is no noise."""

    def __init__(self, first: int, steps: int, points: int, nodes: int) -> None:
        self._first = first
        unit = 2 if steps >= 8 else 1
        batches = min(BATCHES, steps // unit)
        self._edges = np.arange(batches + 1) * (steps // unit) // batches * unit
        self._edges[-1] = steps
        self.lengths = np.diff(self._edges)
        self.counts, self.gaps = np.zeros((2, points, batches))
        self.node_steps = np.zeros((points, nodes), np.uint32)

    def add(self, step: int, runs: Array, twins: Array, counts: Array, node_steps: Array) -> None:
        """A pass from time `step`, whose rows are the `runs` and then the `twins`."""
        running = np.zeros((len(counts), counts.shape[1] + 1))
        counts.cumsum(axis=1, out=running[:, 1:])
        edges = np.clip(self._edges + self._first - step, 0, counts.shape[1])
        sums = np.diff(running[:, edges])
        own = np.zeros_like(self.counts)
        own[runs] = sums[: len(runs)]
        self.counts += own
        self.gaps[twins] += sums[len(runs) :] - own[twins]
        self.node_steps[runs] += node_steps[: len(runs)]
