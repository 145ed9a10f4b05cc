"""The N-intertwined mean-field equations, dv_i/dt = −δ v_i + (1 − v_i) Σ_j a_ij v_j.

The matrix a is sparse and need not be symmetric, so degree classes (HMF) use the same code.
"""

import numpy as np

from kernels.descent import SWEEPS_PER_CHECK, Progress, goes_on
from kernels.fixed_point import Problem, solve
from kernels.graph import Layout
from kernels.jit import Array, kernel
from kernels.lanes import load, spread, store
from kernels.steady_state import SteadyState, as_array, endemic, start_above, widen


def steady_state(
    layout: Layout,
    entries: Array,
    radii: Array,
    deltas: Array,
    keep_nodes: bool,
    shares: Array | None = None,
) -> SteadyState:
    """The largest solution for each δ, given each component's spectral radius."""
    rows = (*layout.adjacency[:2], entries)
    positive = np.maximum(deltas, 1e-100)  # δ = 0 is the limit, with no 0 / 0 at healthy nodes
    problem = Problem(
        lambda x, which, sweeps: _relax(*rows, positive[which], x, sweeps),
        start_above(radii.repeat(np.diff(layout.components)), deltas),
        descend=lambda which, progress: _descend(*rows, positive[which], progress),
    )
    state = SteadyState.healthy(len(deltas), len(layout.position), keep_nodes, shares)
    for solutions in solve(problem, endemic(radii, deltas)):
        state.set(*solutions)
    return state


def trajectories(
    layout: Layout,
    entries: Array,
    betas: Array,
    deltas: Array,
    initial: float,
    times: Array,
    shares: Array | None = None,
) -> Array:
    """(K, T): the prevalence at the ascending times, for the matrix β a and v = `initial` at 0."""
    prevalence = np.full((len(deltas), len(times)), initial)
    if not times.any():
        return prevalence
    from scipy.integrate import DOP853

    matrix = layout.adjacency.matrix(entries)
    for row, beta, delta in zip(prevalence, betas, deltas, strict=True):

        def slope(_: float, v: Array, beta: float = beta, delta: float = delta) -> Array:
            return np.asarray(beta * (1 - v) * (matrix @ v) - delta * v)

        start = np.full(matrix.shape[0], initial)
        solver = DOP853(slope, 0.0, start, times[-1], rtol=1e-11, atol=1e-14)
        # Stepping by hand keeps the mean alone, not every node at every time.
        while solver.t < times[-1]:
            if message := solver.step():
                raise ArithmeticError(f"the equations could not be integrated: {message}")
            if len(due := np.flatnonzero((times > solver.t_old) & (times <= solver.t))):
                path = solver.dense_output()
                row[due] = [np.average(path(time), weights=shares) for time in times[due]]
    return prevalence.clip(0, 1)


@kernel
def _descend(
    first: Array, neighbour: Array, entries: Array, deltas: Array, progress: Progress
) -> None:
    while goes_on(
        progress, _relax(first, neighbour, entries, deltas, progress.x, SWEEPS_PER_CHECK)
    ):
        pass


@kernel
def _relax(
    first: Array, neighbour: Array, entries: Array, deltas: Array, v: Array, sweeps: int
) -> Array:
    delta = load(deltas, 0)
    change = spread(0.0)
    for sweep in range(sweeps):
        last = sweep == sweeps - 1
        entry = np.uint64(0)
        for i in range(np.uint64(len(v))):
            force = spread(0.0)
            stop = first[i + np.uint64(1)]
            while entry < stop:
                force += entries[entry] * load(v, neighbour[entry])
                entry += np.uint64(1)
            new = force / (force + delta)
            if last:
                change = widen(change, new, load(v, i))
            store(v, i, new)
    return as_array(change)
