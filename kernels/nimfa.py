"""The N-intertwined mean-field equations, dv_i/dt = −δ_i v_i + (1 − v_i)(ε + Σ_j a_ij v_j).

The matrix a is sparse and need not be symmetric, so degree classes (HMF) use the same code.
Van Mieghem, Omic & Kooij, Virus spread in networks, IEEE/ACM Trans. Netw. 17, 1 (2009).
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from kernels.descent import Relax
from kernels.fixed_point import Problem, solve
from kernels.integration import integrate
from kernels.jit import Array, kernel
from kernels.lanes import Unpacked, larger, load, spread, store, unpack
from kernels.steady_state import SteadyState, endemic, start_above, widen
from kernels.system import System

# Over-relaxation saves a third of the sweeps. It is sure to converge only with symmetric rates.
_OVERSHOOT = 0.2


def steady_state(system: System, deltas: Array, epsilon: float, keep_nodes: bool) -> SteadyState:
    """The largest solution for each δ."""
    entries, outside = system.entries, system.outside_forces(epsilon)
    if system.recovery is not None:
        entries = entries / system.recovery[system.layout.adjacency.rows()]
        outside = outside / system.recovery
    terms = (*system.layout.adjacency[:2], entries, outside)
    positive = np.maximum(deltas, 1e-100)  # δ = 0 is the limit, with no 0 / 0 at healthy nodes
    bounds = system.endemic_bounds(epsilon)

    def relaxer(overshoot: float, which: Array) -> Relax:
        return partial(_relax, *terms, overshoot, positive[which])

    hastener = partial(relaxer, _OVERSHOOT) if system.symmetric else None
    problem = Problem(partial(relaxer, 0.0), start_above(bounds, deltas), hastener=hastener)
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
    overshoot: float,
    deltas: Array,
    v: Array,
    sweeps: int,
) -> Unpacked:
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
            old, aim = load(v, i), force / (force + delta)
            new = larger(aim + (overshoot - overshoot * aim) * (aim - old), 0.5 * aim)
            if last:
                change = widen(change, new, old)
            store(v, i, new)
    return unpack(change)
