"""The N-intertwined mean-field equations, dv_i/dt = −δ_i v_i + (1 − v_i)(ε + Σ_j a_ij v_j).

The matrix a is sparse and need not be symmetric, so degree classes (HMF) use the same code.
Van Mieghem, Omic & Kooij, Virus spread in networks, IEEE/ACM Trans. Netw. 17, 1 (2009).
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from kernels.fixed_point import Problem, solve
from kernels.integration import integrate
from kernels.jit import Array, kernel
from kernels.lanes import load, spread, store
from kernels.steady_state import SteadyState, as_array, endemic, start_above, widen
from kernels.system import System


def steady_state(system: System, deltas: Array, epsilon: float, keep_nodes: bool) -> SteadyState:
    """The largest solution for each δ."""
    entries, outside = system.entries, system.outside_forces(epsilon)
    if system.recovery is not None:
        entries = entries / system.recovery[system.layout.adjacency.rows()]
        outside = outside / system.recovery
    terms = (*system.layout.adjacency[:2], entries, outside)
    positive = np.maximum(deltas, 1e-100)  # δ = 0 is the limit, with no 0 / 0 at healthy nodes
    bounds = system.endemic_bounds(epsilon)
    problem = Problem(
        lambda which: partial(_relax, *terms, positive[which]), start_above(bounds, deltas)
    )
    state = SteadyState.healthy(len(deltas), system.size, keep_nodes, system.shares)
    for solutions in solve(problem, endemic(bounds, deltas)):
        state.set(*solutions)
    return state


def follow(
    system: System, delta: float, epsilon: float, start: Array, times: Array
) -> Iterator[tuple[float, Array]]:
    """Each of the ascending times with the (n,) probabilities then."""
    matrix = system.layout.adjacency.matrix(system.entries)
    recovery, outside = delta * system.recovery_factors(), system.outside_forces(epsilon)
    return integrate(
        lambda v: (1 - v) * (outside + matrix @ v) - recovery * v,
        lambda v: outside + matrix @ v + recovery,
        start,
        times,
    )


@kernel
def _relax(
    first: Array,
    neighbour: Array,
    entries: Array,
    outside: Array,
    deltas: Array,
    v: Array,
    sweeps: int,
) -> Array:
    """Sweep v, of shape (n, lanes), in place. `outside` is (n,), and `deltas` (lanes,)."""
    delta = load(deltas, 0)
    change = spread(0.0)
    for sweep in range(sweeps):
        last = sweep == sweeps - 1
        entry = np.uint64(0)
        for i in range(np.uint64(len(v))):
            force = spread(outside[i])
            stop = first[i + np.uint64(1)]
            while entry < stop:
                force += entries[entry] * load(v, neighbour[entry])
                entry += np.uint64(1)
            new = force / (force + delta)
            if last:
                change = widen(change, new, load(v, i))
            store(v, i, new)
    return as_array(change)
