"""A run with non-exponential waiting times: its windows, its trajectories and its twin.

A renewal process has no events that two starts could share, so the twin is an independent run, and
the gap between the two has sampling noise.
"""

from collections.abc import Callable

import numpy as np

from kernels.jit import Array
from kernels.renewal import RenewalEpidemic
from kernels.settling import DRIFT_LIMIT, error_and_drift
from kernels.window import BATCHES, Window


class RenewalRun:
    """Implements `Run` for one δ.

    The epidemics know only the nodes of the mask `susceptible` (N,). `start_twin` begins one with
    all of those infected.
    """

    def __init__(
        self,
        epidemic: RenewalEpidemic,
        start_twin: Callable[[], RenewalEpidemic],
        susceptible: Array,
        times: Array,
        node_times: Array,
        record_nodes: bool,
    ) -> None:
        self._epidemic, self._start_twin, self._susceptible = epidemic, start_twin, susceptible
        self._times, self._node_times, self._record_nodes = times, node_times, record_nodes
        self._twin: RenewalEpidemic | None = None
        self._twin_start, self._now = 0.0, -np.inf
        self.extinction_time = np.full(1, np.inf)
        self.trajectory = np.zeros((1, len(times)))
        self.node_trajectory = np.zeros((1, len(susceptible), len(node_times)), np.float32)

    def observe(
        self, start: float, duration: float, wanted: Array, twin_start: float | None
    ) -> Window:
        nodes, edges = len(self._susceptible), start + duration * np.arange(BATCHES + 1) / BATCHES
        spent, halves = _observe_halves(self._epidemic, self._run_through, edges)
        scale = BATCHES / (duration * nodes)
        batches = (np.diff(spent) * scale).clip(0, 1)[None]
        window = Window(batches, batches.mean(axis=1))
        self.extinction_time[0] = self._epidemic.extinction_time
        if self._record_nodes:
            window.nodes = np.zeros((1, nodes))
            window.nodes[0, self._susceptible] = halves.mean(axis=0).clip(0, 1)
        if twin_start is not None:
            self._twin, self._twin_start = self._start_twin(), twin_start
        if (twin := self._twin) is not None:
            twin_spent, twin_halves = _observe_halves(
                twin, lambda times: twin.run_through(times).spent, edges - self._twin_start
            )
            window.gaps = np.diff(twin_spent) * scale - batches
            if np.isfinite(twin.extinction_time):  # by chance, which says nothing of the run
                window.gap_noise = np.full(1, np.inf)
            elif _live_apart(halves, twin_halves):
                window.apart = True
            else:
                window.gap_noise = DRIFT_LIMIT * error_and_drift(window.gaps)[0]
        return window

    def _run_through(self, edges: Array) -> Array:
        """The time spent infected by each of the `edges`. Records the trajectories on the way."""
        spent = np.zeros(len(edges))
        due = (self._node_times > self._now) & (self._node_times <= edges[-1])
        for end in np.unique(np.append(self._node_times[due], edges[-1])):
            recorded = (self._times > self._now) & (self._times <= end)
            passed = (edges >= self._now) & (edges <= end)
            stops = np.unique(np.concatenate([self._times[recorded], edges[passed], [end]]))
            seen = self._epidemic.run_through(stops)
            spent[passed] = seen.spent[stops.searchsorted(edges[passed])]
            counts = seen.infected[stops.searchsorted(self._times[recorded])]
            self.trajectory[0, recorded] = counts / len(self._susceptible)
            for column in np.flatnonzero(self._node_times == end):
                self.node_trajectory[0, self._susceptible, column] = self._epidemic.infected
            self._now = end
        return spent


def _observe_halves(
    epidemic: RenewalEpidemic, run_through: Callable[[Array], Array], edges: Array
) -> tuple[Array, Array]:
    """The time spent infected by each edge, and each node's share (2, N) of the window's halves."""
    spent, by_node = [], []
    for part in np.split(edges, [1, BATCHES // 2 + 1]):
        spent.append(run_through(part))
        by_node.append(epidemic.time_infected)
    return np.concatenate(spent), np.diff(by_node, axis=0) * (2 / (edges[-1] - edges[0]))


def _live_apart(halves: Array, twin_halves: Array) -> bool:
    """Whether two runs differ, node by node, far more than each differs from half to half.

    They then hold different slow clusters, and their gap is no noise that a window averages out.
    """
    between = ((halves.mean(axis=0) - twin_halves.mean(axis=0)) ** 2).sum()
    expected = (np.diff([halves, twin_halves], axis=1) ** 2).sum() / 4
    # In steady runs the ratio is near 1, and the more so the more nodes there are.
    return bool(between > (1.5 + 15 / np.sqrt(halves.shape[1] + 1)) * expected)
