"""The quasi-stationary distribution of continuous-time SIS on its 2^N states, with no matrix.

Bit i of a state says whether node i is infected. The distribution π over the states with an
infected node solves π Q = −λ π, where λ = δ π(one node infected) is the rate of extinction.
"""

import numpy as np

from kernels.fixed_point import Problem, solve
from kernels.graph import Layout
from kernels.jit import Array, kernel
from kernels.lanes import FLOAT_LANES, larger, load, spread, store
from kernels.steady_state import SteadyState, as_array


def steady_state(layout: Layout, entries: Array, deltas: Array, keep_nodes: bool) -> SteadyState:
    """Given survival, the epidemic ends up on the component that keeps it longest.

    Links of the layout must have positive rates. Components that tie share the result equally.
    """
    matrix = layout.adjacency.matrix(entries).toarray()
    nodes = len(matrix)
    probabilities, decay = np.zeros((2, len(deltas), nodes))
    converged = np.ones(len(deltas), bool)
    for start, stop in zip(layout.components[:-1], layout.components[1:], strict=True):
        part, size = slice(start, stop), int(stop - start)
        for which, lanes, good in solve(_problem(matrix[part, part], deltas), np.argsort(deltas)):
            for k, weights in zip(which, lanes.T, strict=True):
                pi = weights / weights.sum()
                probabilities[k, part] = [pi.reshape(-1, 2, 2**i)[:, 1].sum() for i in range(size)]
                decay[k, part] = pi[2 ** np.arange(size)].sum()
            converged[which] &= good
    state = SteadyState.healthy(len(deltas), nodes, keep_nodes)
    for k in range(len(deltas)):
        lasting = decay[k] <= decay[k].min() * (1 + 1e-7)
        ties = lasting[layout.components[:-1]].sum()
        state.set(k, probabilities[k] * lasting / ties, converged[k])
    return state


def _problem(matrix: Array, deltas: Array) -> Problem:
    nodes = len(matrix)

    def forces(rows: Array) -> Array:
        """The force on every node from each subset of the nodes in `rows`."""
        subsets = np.arange(2 ** len(rows))[:, None] >> np.arange(len(rows)) & 1
        return np.asarray(subsets @ rows)

    low, high = forces(matrix[: nodes // 2]), forces(matrix[nodes // 2 :])

    def start(_: Array) -> Array:
        pi = np.full((2**nodes, FLOAT_LANES), 1 / (2**nodes - 1))
        pi[0] = 0
        return pi

    return Problem(
        lambda pi, which, sweeps: _relax(low, high, deltas[which], pi, sweeps), start, additive=True
    )


@kernel
def _relax(low: Array, high: Array, deltas: Array, pi: Array, sweeps: int) -> Array:
    """Gauss–Seidel on π(s) out(s) = in(s) + λ π(s); returns the summed change."""
    nodes = low.shape[1]
    split = nodes // 2
    delta = load(deltas, 0)
    change = spread(0.0)
    for _ in range(sweeps):
        decay, total = spread(0.0), spread(0.0)
        for i in range(nodes):
            decay += delta * load(pi, 1 << i)
        change = spread(0.0)
        for state in range(1, len(pi)):
            from_low, from_high = low[state & (len(low) - 1)], high[state >> split]
            by_infection, by_recovery = spread(0.0), spread(0.0)
            infections = recoveries = 0.0
            for i in range(nodes):
                infected = float(state >> i & 1)
                force = from_low[i] + from_high[i]
                other = load(pi, state ^ 1 << i)
                by_infection += infected * force * other
                by_recovery += (1 - infected) * other
                infections += (1 - infected) * force
                recoveries += infected
            old = load(pi, state)
            inflow = by_infection + delta * by_recovery + decay * old
            new = inflow / (infections + recoveries * delta)
            store(pi, state, new)
            change += larger(new - old, old - new)
            total += new
        scale = 1 / total
        for state in range(1, len(pi)):
            store(pi, state, load(pi, state) * scale)
    return as_array(change)
