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
        before = self._run_through(edges[:1])
        node_time = self._epidemic.time_infected if self._record_nodes else None
        spent = np.concatenate([before, self._run_through(edges[1:])])
        scale = BATCHES / (duration * nodes)
        batches = (np.diff(spent) * scale).clip(0, 1)[None]
        window = Window(batches, batches.mean(axis=1))
        self.extinction_time[0] = self._epidemic.extinction_time
        if node_time is not None:
            window.nodes = np.zeros((1, nodes))
            shares = (self._epidemic.time_infected - node_time) / duration
            window.nodes[0, self._susceptible] = shares.clip(0, 1)
        if twin_start is not None:
            self._twin, self._twin_start = self._start_twin(), twin_start
        if self._twin is not None:
            twin_spent = self._twin.run_through(edges - self._twin_start).spent
            window.gaps = np.diff(twin_spent) * scale - batches
            # A twin that died by chance says nothing about a run that lives.
            died = np.isfinite(self._twin.extinction_time)
            window.gap_noise = np.where(died, np.inf, DRIFT_LIMIT * error_and_drift(window.gaps)[0])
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
