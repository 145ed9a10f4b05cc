"""From what the solvers' kernels find to an outcome."""

from collections.abc import Callable, Iterable

import numpy as np

from kernels import chain_limit
from kernels.fixed_point import lane_groups
from kernels.lanes import FLOAT_LANES
from kernels.markov_chain import Chain
from kernels.steady_state import SteadyState
from sweep.methods.case import Case
from sweep.methods.outcome import Array, Doubt, Outcome


def describe_state(state: SteadyState, unit_of_node: Array | None) -> Outcome:
    """A unit is a node or a class of nodes; with None, the method has no values for nodes."""
    keep = state.nodes is not None and unit_of_node is not None
    return {
        "prevalence": state.prevalence,
        "unsettled": ~state.converged * Doubt.NOT_CONVERGED,
        "node_prevalence": np.asarray(state.nodes)[:, unit_of_node] if keep else None,
    }


def find_threshold(critical_ratio: float) -> float:
    """τ_c, from the critical δ / β."""
    return 1 / float(critical_ratio) if critical_ratio > 0 else np.inf


class Paths:
    """A case's trajectories, filled from the units' probabilities at each of `times`."""

    def __init__(self, case: Case, unit_of_node: Array | None, shares: Array | None = None) -> None:
        self._mean_times, self._unit_of_node, self._shares = case.times, unit_of_node, shares
        self._node_times = np.zeros(0) if unit_of_node is None else case.node_times
        self.times = np.union1d(self._mean_times, self._node_times)
        self._means = np.empty((len(case.deltas), len(case.times)))
        self._nodes = np.empty((len(case.deltas), case.network.nodes, len(self._node_times)))

    def record(self, point: int, time: float, probabilities: Array) -> None:
        probabilities = probabilities.clip(0, 1)
        self._means[point, self._mean_times == time] = np.average(probabilities, None, self._shares)
        for column in np.flatnonzero(self._node_times == time):
            self._nodes[point, :, column] = probabilities[self._unit_of_node]

    def describe(self) -> Outcome:
        nodes = self._nodes if len(self._node_times) else None
        return {"trajectory": self._means, "node_trajectory": nodes}


def follow_equations(
    case: Case,
    follow: Callable[[int, Array], Iterable[tuple[float, Array]]],
    unit_of_node: Array,
    shares: Array | None = None,
) -> Outcome:
    """The trajectories, where follow(point, times) gives each time with the units' state."""
    if not (len(case.times) or len(case.node_times)):
        return {}
    paths = Paths(case, unit_of_node, shares)
    for point in range(len(case.deltas)):
        for time, probabilities in follow(point, paths.times):
            paths.record(point, time, probabilities)
    return paths.describe()


def follow_chain(
    case: Case,
    chain: Chain,
    bounds: Array,
    critical: Array,
    start: Array,
    unit_of_node: Array | None,
    reached: Array | None = None,
) -> Outcome:
    """Where a discrete step ends, and its trajectories. See `chain_limit.steady_state`."""
    state = chain_limit.steady_state(chain, bounds, critical, start, case.record_nodes, reached)
    if not (len(case.times) or len(case.node_times)):
        return describe_state(state, unit_of_node)
    paths = Paths(case, unit_of_node, chain.shares)
    for which in lane_groups(np.arange(len(chain.betas))):
        p = np.outer(start, np.ones(FLOAT_LANES))
        for time, gap in zip(paths.times, np.diff(paths.times, prepend=0), strict=True):
            p = chain.step(p, which, int(gap))
            for point, lane in zip(which, p.T, strict=True):
                paths.record(point, time, lane)
    return describe_state(state, unit_of_node) | paths.describe()
