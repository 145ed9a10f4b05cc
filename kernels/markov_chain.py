"""The step of the microscopic Markov-chain approach (MMCA), and of its versions on degree classes.

With u_i = 1 − q_i the chance of being reached by an infection, the step is

    p_i ← (1 − p_i) u_i + (1 − δ_i) p_i          without reinfection,
    p_i ← u_i + (1 − δ_i) p_i (1 − u_i)          with it.

The models differ only in u.
Gómez, Arenas, Borge-Holthoefer, Meloni & Moreno, EPL 89, 38009 (2010).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kernels.descent import Relax
from kernels.jit import Array, inline, kernel
from kernels.lanes import Unpacked, larger, load, smaller, spread, store, unpack
from kernels.steady_state import widen
from kernels.system import System

_WORK_PER_CALL = 3 * 10**7  # entries and nodes visited before a return to Python
_LEAST_DELTA = 1e-100  # δ = 0 is the limit, with no 0 / 0 at healthy nodes


@dataclass
class Chain:
    """The step for K pairs (β, δ). Arrays p are (n, lanes), for the pairs numbered `which`."""

    exposure: Callable[[Array, Array], Array]  # (p, β) to u
    betas: Array
    deltas: Array
    reinfection: bool
    shares: Array | None  # of the population in each of the n units; None means equal
    components: Array
    recovery: Array | None = None  # (n,): δ_i / δ
    directed: bool = False

    @property
    def size(self) -> int:
        return int(self.components[-1])

    def step(self, p: Array, which: Array, count: int = 1) -> Array:
        for _ in range(count):
            u = self.exposure(p, self.betas[which])
            _finish_step(p, self.deltas[which], float(self.reinfection), u)
            p = u
        return p

    def relaxer(self, which: Array) -> Relax:
        """A fixed point has p = u / (δ + w u), where w is 1 − δ with reinfection and 1 without."""
        deltas = np.maximum(self.deltas[which], _LEAST_DELTA)
        weights = 1 - self.reinfection * deltas

        def relax(p: Array, sweeps: int) -> Unpacked:
            for _ in range(sweeps):
                u = self.exposure(p, self.betas[which])
                change = np.abs((new := u / (deltas + weights * u)) - p).max(axis=0)
                p[:] = new
            return tuple(change.tolist())

        return relax


class NodeChain(Chain):
    """q_i = (1 − ε) Π_j (1 − β r_ji p_j), where the system's entries are r.

    No β r and no δ_i may exceed 1.
    """

    def __init__(
        self, system: System, betas: Array, deltas: Array, reinfection: bool, epsilon: float
    ) -> None:
        layout = system.layout
        outside = system.outside_forces(epsilon) if epsilon > 0 else None
        self._rows = rows = (*layout.adjacency[:2], system.entries, outside)
        self._steps_per_call = 1 + _WORK_PER_CALL // (system.size + len(system.entries))
        super().__init__(
            lambda p, beta: _expose(*rows, beta, p), betas, deltas, reinfection, None,
            layout.components, system.recovery, system.directed,
        )  # fmt: skip

    def step(self, p: Array, which: Array, count: int = 1) -> Array:
        advance: Callable[[Array, int], Array] = partial(_step, *self._terms(which))
        for done in range(0, count, self._steps_per_call):
            p = advance(p, min(self._steps_per_call, count - done))
        return p

    def relaxer(self, which: Array) -> Relax:
        return partial(_relax, *self._terms(which))

    def _terms(self, which: Array) -> tuple[Any, ...]:
        points = self.betas[which], self.deltas[which]
        return *self._rows, self.recovery, *points, float(self.reinfection)


def log_escape(chance: Array) -> Array:
    """ln(1 − chance), kept finite at 1 so that it can be multiplied by 0."""
    return np.where(chance < 1, np.log1p(-np.minimum(chance, 1 - 2**-53)), -1e150)


@inline
def _exposure(
    first: Array, neighbour: Array, reach: Array, outside: Array | None, beta: Any, p: Array, i: Any
) -> Any:
    # Adding up u, not multiplying up q, keeps its digits when it is small.
    u = spread(0.0) if outside is None else spread(outside[i])
    for entry in range(first[i], first[i + np.uint64(1)]):
        hit = reach[entry] * beta * load(p, neighbour[entry])
        u = u * (1 - hit) + hit
    return u


@kernel
def _expose(
    first: Array, neighbour: Array, reach: Array, outside: Array | None, betas: Array, p: Array
) -> Array:
    u = np.empty_like(p)
    for i in range(np.uint64(len(p))):
        store(u, i, _exposure(first, neighbour, reach, outside, load(betas, 0), p, i))
    return u


@inline
def _own_delta(recovery: Array | None, delta: Any, i: Any) -> Any:
    if recovery is None:
        return delta
    return smaller(recovery[i] * delta, 1.0)


@inline
def _next(now: Any, reached: Any, delta: Any, reinfection: float) -> Any:
    return (1 - now) * reached + now * (1 - delta + reinfection * delta * reached)


@kernel
def _finish_step(p: Array, deltas: Array, reinfection: float, u: Array) -> None:
    """Overwrite u with the next p."""
    for i in range(len(p)):
        store(u, i, _next(load(p, i), load(u, i), load(deltas, 0), reinfection))


@kernel
def _step(
    first: Array,
    neighbour: Array,
    reach: Array,
    outside: Array | None,
    recovery: Array | None,
    betas: Array,
    deltas: Array,
    reinfection: float,
    start: Array,
    count: int,
) -> Array:
    """p after `count` steps from `start`, both (n, lanes). `outside` and `recovery` are (n,)."""
    beta, delta = load(betas, 0), load(deltas, 0)
    p, following = start.copy(), np.empty_like(start)
    for _ in range(count):
        for i in range(np.uint64(len(p))):
            reached = _exposure(first, neighbour, reach, outside, beta, p, i)
            own = _own_delta(recovery, delta, i)
            store(following, i, _next(load(p, i), reached, own, reinfection))
        p, following = following, p
    return p


@kernel
def _relax(
    first: Array,
    neighbour: Array,
    reach: Array,
    outside: Array | None,
    recovery: Array | None,
    betas: Array,
    deltas: Array,
    reinfection: float,
    p: Array,
    sweeps: int,
) -> Unpacked:
    """Sweep p, of shape (n, lanes), in place towards the step's fixed point."""
    beta, delta = load(betas, 0), larger(load(deltas, 0), _LEAST_DELTA)
    change = spread(0.0)
    for _ in range(sweeps):
        change = spread(0.0)
        for i in range(np.uint64(len(p))):
            u = _exposure(first, neighbour, reach, outside, beta, p, i)
            own = _own_delta(recovery, delta, i)
            new = u / (own + (1 - reinfection * own) * u)
            change = widen(change, new, load(p, i))
            store(p, i, new)
    return unpack(change)
