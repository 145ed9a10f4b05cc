"""The microscopic Markov-chain approach (MMCA), and its versions on degree classes.

With u_i = 1 − q_i the chance of being reached by an infection, the step is

    p_i ← (1 − p_i) u_i + (1 − δ) p_i          without reinfection,
    p_i ← u_i + (1 − δ) p_i (1 − u_i)          with it.

The models differ only in u.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.descent import SWEEPS_PER_CHECK, TOLERANCE, Progress, goes_on
from kernels.fixed_point import Problem, lane_groups, solve
from kernels.graph import Layout
from kernels.jit import Array, inline, kernel
from kernels.lanes import FLOAT_LANES, load, spread, store
from kernels.steady_state import SteadyState, as_array, endemic, start_above, widen

_MOST_STEPS = 20_000
_STEPS_PER_CHECK = 16


@dataclass
class Chain:
    """The step for K pairs (β, δ). Arrays p are (n, lanes), for the pairs numbered `which`."""

    exposure: Callable[[Array, Array], Array]  # (p, β) to u
    betas: Array
    deltas: Array
    reinfection: bool
    shares: Array | None  # of the population in each of the n units; None means equal
    components: Array

    @property
    def size(self) -> int:
        return int(self.components[-1])

    def step(self, p: Array, which: Array, count: int = 1) -> Array:
        for _ in range(count):
            u = self.exposure(p, self.betas[which])
            _finish_step(p, self.deltas[which], float(self.reinfection), u)
            p = u
        return p

    def problem(self, start: Callable[[Array], Array]) -> Problem:
        return Problem(self.relax, start)

    def balance_terms(self, which: Array) -> tuple[Array, Array]:
        """A fixed point has p = u / (δ + w u); these are δ, kept above 0, and w."""
        deltas = self.deltas[which]
        return np.maximum(deltas, 1e-100), 1 - self.reinfection * deltas

    def relax(self, p: Array, which: Array, sweeps: int) -> Array:
        deltas, weights = self.balance_terms(which)
        for _ in range(sweeps):
            u = self.exposure(p, self.betas[which])
            change = np.abs((new := u / (deltas + weights * u)) - p).max(axis=0)
            p[:] = new
        return np.asarray(change)


class NodeChain(Chain):
    """q_i = Π_j (1 − β r_ji p_j), with r given for each entry of the adjacency."""

    def __init__(
        self, layout: Layout, reach: Array, betas: Array, deltas: Array, reinfection: bool
    ) -> None:
        self._rows = rows = (*layout.adjacency[:2], reach)
        super().__init__(
            lambda p, beta: _expose(*rows, beta, p), betas, deltas, reinfection, None,
            layout.components,
        )  # fmt: skip

    def step(self, p: Array, which: Array, count: int = 1) -> Array:
        parameters = self.betas[which], self.deltas[which], float(self.reinfection)
        return _step(*self._rows, *parameters, p, count)

    def problem(self, start: Callable[[Array], Array]) -> Problem:
        def terms(which: Array) -> Any:
            return *self._rows, self.betas[which], *self.balance_terms(which)

        return Problem(
            lambda p, which, sweeps: _relax(terms(which), p, sweeps),
            start,
            descend=lambda which, progress: _descend(terms(which), progress),
        )


def log_escape(chance: Array) -> Array:
    """ln(1 − chance), kept finite at 1 so that it can be multiplied by 0."""
    return np.where(chance < 1, np.log1p(-np.minimum(chance, 1 - 2**-53)), -1e150)


def steady_state(
    chain: Chain, radii: Array, critical: Array, initial: float, keep_nodes: bool
) -> SteadyState:
    """Where the step ends from p = `initial`; for a two-cycle, its mean.

    A component is endemic at a pair when its radius exceeds the pair's `critical` value.
    """
    state = SteadyState.healthy(len(critical), chain.size, keep_nodes, chain.shares)
    problem = chain.problem(start_above(radii.repeat(np.diff(chain.components)), critical))
    may_cycle = np.zeros(len(critical), bool)
    for which, p, converged in solve(problem, endemic(radii, critical)):
        state.set(which, p, converged)
        delta = chain.deltas[which]
        if not chain.reinfection and delta.max() > 0.5:
            # By concavity the fixed point is stable if every u = δp / (1 − p) is below 2 − 2δ.
            top = np.array([lane.max() for lane in p.T])
            may_cycle[which] = (delta > 0.5) & (delta * top >= (2 - 2 * delta) * (1 - top))
    for group in lane_groups(np.flatnonzero(may_cycle)):
        _follow_cycles(chain, group, initial * problem.start(group), state)
    certain = (chain.deltas == 1) & (chain.betas == 1) & chain.reinfection
    for k in np.flatnonzero(certain).tolist():
        state.add(k, initial * _lone_pairs(chain, k))
    for k in np.flatnonzero(chain.deltas == 0).tolist():
        # Nobody recovers: whoever can be reached ends infected, and the rest keep their start.
        reached = chain.exposure(np.ones((chain.size, FLOAT_LANES)), chain.betas[[k] * FLOAT_LANES])
        state.set(k, np.where(reached[:, 0] > 0, 1, initial), True)
    return state


def _lone_pairs(chain: Chain, which: int) -> Array:
    """The units of lone links, which at their threshold hand an infection to and fro for ever."""
    sizes = np.diff(chain.components)
    reached = chain.step(np.full((chain.size, FLOAT_LANES), 0.5), np.full(FLOAT_LANES, which))
    unchanged = np.abs(reached[:, 0] - 0.5) < 1e-12
    whole = np.logical_and.reduceat(unchanged, chain.components[:-1].astype(np.int64))
    return np.asarray(whole.repeat(sizes))


def _follow_cycles(chain: Chain, which: Array, p: Array, state: SteadyState) -> None:
    """Take real steps, and replace the fixed point wherever they end in a two-cycle."""
    lanes, change = set(range(FLOAT_LANES)), np.full(FLOAT_LANES, np.inf)
    for _ in range(_MOST_STEPS // _STEPS_PER_CHECK):
        before = chain.step(p, which, _STEPS_PER_CHECK - 2)
        p = chain.step(middle := chain.step(before, which), which)
        earlier = change
        change, swing = _changes(before, middle, p)
        for lane in sorted(lanes):
            rate = (change[lane] / max(earlier[lane], 1e-300)) ** (2 / _STEPS_PER_CHECK)
            if swing[lane] < TOLERANCE:
                lanes.remove(lane)
            elif change[lane] < 1e-15 or (rate > 0 and change[lane] < TOLERANCE * (1 - rate)):
                lanes.remove(lane)
                state.set(which[lane], (middle[:, lane] + p[:, lane]) / 2, True)
        if not lanes:
            return
    for lane in lanes:
        state.set(which[lane], (middle[:, lane] + p[:, lane]) / 2, False)


def trajectories(chain: Chain, initial: float, steps: Array) -> Array:
    """(K, T): the prevalence after each of the ascending numbers of steps."""
    prevalence = np.empty((len(chain.betas), len(steps)))
    for which in lane_groups(np.arange(len(chain.betas))):
        p = np.full((chain.size, FLOAT_LANES), initial)
        for column, gap in enumerate(np.diff(steps, prepend=0).astype(int)):
            p = chain.step(p, which, int(gap))
            prevalence[which, column] = np.average(p, axis=0, weights=chain.shares)
    return prevalence


@inline
def _exposure(first: Array, neighbour: Array, reach: Array, beta: Any, p: Array, i: Any) -> Any:
    # Adding up u, not multiplying up q, keeps its digits when it is small.
    u = spread(0.0)
    for entry in range(first[i], first[i + np.uint64(1)]):
        hit = reach[entry] * beta * load(p, neighbour[entry])
        u = u * (1 - hit) + hit
    return u


@kernel
def _expose(first: Array, neighbour: Array, reach: Array, betas: Array, p: Array) -> Array:
    u = np.empty_like(p)
    for i in range(np.uint64(len(p))):
        store(u, i, _exposure(first, neighbour, reach, load(betas, 0), p, i))
    return u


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
    betas: Array,
    deltas: Array,
    reinfection: float,
    start: Array,
    count: int,
) -> Array:
    beta, delta = load(betas, 0), load(deltas, 0)
    p, following = start.copy(), np.empty_like(start)
    for _ in range(count):
        for i in range(np.uint64(len(p))):
            reached = _exposure(first, neighbour, reach, beta, p, i)
            store(following, i, _next(load(p, i), reached, delta, reinfection))
        p, following = following, p
    return p


@kernel
def _changes(before: Array, middle: Array, after: Array) -> tuple[Array, Array]:
    """The largest change over two steps, and the largest part of it that alternates."""
    change, swing = spread(0.0), spread(0.0)
    for i in range(len(before)):
        change = widen(change, load(after, i), load(before, i))
        swing = widen(swing, load(after, i) + load(before, i), 2 * load(middle, i))
    return as_array(change), as_array(swing)


@kernel
def _descend(terms: Any, progress: Progress) -> None:
    while goes_on(progress, _relax(terms, progress.x, SWEEPS_PER_CHECK)):
        pass


@kernel
def _relax(terms: Any, p: Array, sweeps: int) -> Array:
    first, neighbour, reach, betas, deltas, weights = terms
    beta, delta, weight = load(betas, 0), load(deltas, 0), load(weights, 0)
    change = spread(0.0)
    for _ in range(sweeps):
        change = spread(0.0)
        for i in range(np.uint64(len(p))):
            u = _exposure(first, neighbour, reach, beta, p, i)
            new = u / (delta + weight * u)
            change = widen(change, new, load(p, i))
            store(p, i, new)
    return as_array(change)
