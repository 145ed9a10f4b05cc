"""The lasting distribution of continuous-time SIS on its 2^N states, with no matrix.

Bit i of a state says whether node i is infected. The quasi-stationary distribution π over the
states with an infected node solves π Q = −λ π, where λ = Σ_i δ_i π(only i) is the rate of
extinction. With infection from outside, the stationary distribution takes its place.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernels.descent import Relax
from kernels.fixed_point import Problem, solve
from kernels.jit import Array, kernel
from kernels.lanes import FLOAT_LANES, Unpacked, larger, load, spread, store, unpack
from kernels.steady_state import SteadyState
from kernels.system import System, pass_downstream

_TIE = 1e-7  # rates of extinction this close are equal
_WIDE_RANGE = 1e-4  # rates that differ by more may hide a slow drift from the test of convergence
_MOST_POLISHING_SWEEPS = 300


class _Answers(NamedTuple):
    """For K values of δ."""

    nodes: Array  # (K, n): the probability that each is infected
    decay: Array  # (K,): λ
    converged: Array  # (K,)


@dataclass(frozen=True)
class _Epidemic:
    rates: Array  # (n, n); row i infects column j
    recovery: Array  # (n,): δ_i / δ
    outside: Array  # (n,)
    exact_decay: bool  # λ needs all its digits, even when it is tiny

    def among(self, nodes: Array) -> "_Epidemic":
        rates, recovery = self.rates[np.ix_(nodes, nodes)], self.recovery[nodes]
        return replace(self, rates=rates, recovery=recovery, outside=self.outside[nodes])


def steady_state(system: System, deltas: Array, epsilon: float, keep_nodes: bool) -> SteadyState:
    rates = system.layout.adjacency.matrix(system.entries).toarray().T
    exact_decay = epsilon > 0 or system.directed
    whole = _Epidemic(rates, system.recovery_factors(), system.outside_forces(epsilon), exact_decay)
    find = _find_stationary if epsilon > 0 else partial(_find_quasistationary, system)
    nodes, converged = find(whole, deltas)
    state = SteadyState.healthy(len(deltas), system.size, keep_nodes)
    state.set(np.arange(len(deltas)), nodes.T, converged)
    return state


def _find_stationary(whole: _Epidemic, deltas: Array) -> tuple[Array, Array]:
    """Parts with no link between them are independent."""
    from scipy.sparse.csgraph import connected_components

    probabilities, converged = np.zeros((len(deltas), len(whole.rates))), np.ones(len(deltas), bool)
    labels = connected_components(whole.rates > 0, directed=False)[1]
    for label in np.unique(labels[whole.outside > 0]):
        part = whole.among(nodes := np.flatnonzero(labels == label))
        found, inflow = _solve_checked(part, deltas), part.outside.sum()
        probabilities[:, nodes] = found.nodes * (inflow / (inflow + found.decay))[:, None]
        converged &= found.converged
    return probabilities, converged


def _find_quasistationary(system: System, whole: _Epidemic, deltas: Array) -> tuple[Array, Array]:
    """Given survival, the epidemic ends up on the component that keeps it longest, and downstream.

    Components that tie share the result equally, unless one of them infects another.
    """
    probabilities, converged = np.zeros((len(deltas), system.size)), np.ones(len(deltas), bool)
    parts = [np.arange(*ends) for ends in pairwise(system.layout.components.tolist())]
    parts = [nodes for nodes in parts if system.immune is None or not system.immune[nodes[0]]]
    if not parts:
        return probabilities, converged
    alone = [_solve_checked(whole.among(nodes), deltas) for nodes in parts]
    if system.directed:
        marks = (np.isin(np.arange(system.size), nodes) for nodes in parts)
        reached = [np.flatnonzero(pass_downstream(system.layout, marked)) for marked in marks]
    else:
        reached = parts
    feeds = np.array([[nodes[0] in downstream for nodes in parts] for downstream in reached])
    shares = _share_survival(np.array([found.decay for found in alone]), feeds)
    for nodes, downstream, found, share in zip(parts, reached, alone, shares, strict=True):
        converged &= found.converged
        which = np.flatnonzero(share)
        if len(downstream) == len(nodes):
            lasting = found.nodes[which]
        else:
            joint = _solve_checked(whole.among(downstream), deltas[which])
            # Nothing downstream can change the component's rate of extinction.
            agrees = np.isclose(joint.decay, found.decay[which], rtol=_TIE, atol=0)
            converged[which] &= joint.converged & agrees
            lasting = joint.nodes
        probabilities[np.ix_(which, downstream)] += share[which, None] * lasting
    return probabilities, converged


def _share_survival(decay: Array, feeds: Array) -> Array:
    """(C, K): each component's share, given its (C, K) λ and which has a path to which, (C, C).

    A chain of m components with the least λ survives as t^(m − 1) exp(−λt), and in its last one.
    """
    slowest = decay <= decay.min(axis=0) * (1 + _TIE)
    chain = np.zeros(decay.shape)
    for component, upstream in enumerate(feeds.T):
        chain[component] = slowest[component] * (1 + chain[upstream].max(axis=0))
    longest = chain == chain.max(axis=0)
    return np.asarray(longest / longest.sum(axis=0))


def _solve_checked(epidemic: _Epidemic, deltas: Array) -> _Answers:
    """Where some changes are far rarer than others, a second start must give the same answer."""
    found = _solve_from(epidemic, deltas, 1.0)
    rates = np.concatenate([epidemic.rates.ravel(), epidemic.outside])
    rates = rates[rates > 0]
    slowest = np.minimum(rates.min(initial=np.inf), deltas * epidemic.recovery.min())
    fastest = np.maximum(rates.max(initial=0), deltas * epidemic.recovery.max())
    if len(doubtful := np.flatnonzero(found.converged & (slowest < _WIDE_RANGE * fastest))):
        again = _solve_from(epidemic, deltas[doubtful], 8.0)
        found.converged[doubtful] = np.abs(again.nodes - found.nodes[doubtful]).max(axis=1) < 1e-8
    return found


def _solve_from(epidemic: _Epidemic, deltas: Array, odds: float) -> _Answers:
    """From independent nodes, each infected at these odds."""
    size, recovery = len(epidemic.rates), epidemic.recovery

    def forces(rows: Array) -> Array:
        """The force on every node from each subset of the nodes in `rows`."""
        subsets = np.arange(2 ** len(rows))[:, None] >> np.arange(len(rows)) & 1
        return np.asarray(subsets @ rows)

    low = forces(epidemic.rates[: size // 2]) + epidemic.outside
    terms = low, forces(epidemic.rates[size // 2 :]), recovery, float(epidemic.outside.sum())
    weights = odds ** np.bitwise_count(np.arange(2**size)).astype(float)
    weights[0] = 0
    problem = Problem(
        lambda which: partial(_relax, *terms, deltas[which]),
        lambda _: np.outer(weights / weights.sum(), np.ones(FLOAT_LANES)),
        additive=True,
    )
    found = _Answers(np.zeros((len(deltas), size)), np.zeros(len(deltas)), deltas > 0)
    for which, lanes, converged in solve(problem, np.argsort(deltas)):
        if epidemic.exact_decay:
            converged &= _polish(problem.relaxer(which), lanes, recovery)
        found.converged[which] = converged
        for k, lane in zip(which, lanes.T, strict=True):
            pi = lane / lane.sum()
            found.nodes[k] = [pi.reshape(-1, 2, 2**i)[:, 1].sum() for i in range(size)]
            found.decay[k] = deltas[k] * recovery @ pi[2 ** np.arange(size)]
    return found


def _polish(relax: Relax, pi: Array, recovery: Array) -> Array:
    """Sweep until λ stands still, however small it is; say in which lanes it does."""
    singles = 2 ** np.arange(len(recovery))
    for _ in range(_MOST_POLISHING_SWEEPS):
        before = recovery @ pi[singles]
        relax(pi, 1)
        still = np.isclose(recovery @ pi[singles], before, rtol=2e-10, atol=0)
        if still.all():
            break
    return np.asarray(still)


@kernel
def _relax(
    low: Array, high: Array, recovery: Array, inflow: float, deltas: Array, pi: Array, sweeps: int
) -> Unpacked:
    """Gauss–Seidel on π(s) out(s) = in(s) + λ π(s), in place; returns the summed change.

    π is (2^n, lanes). Adding a row of `low` and one of `high`, for the two halves of a state's
    bits, gives the forces on the n nodes. With an `inflow` from outside to the healthy state, what
    dies out comes back through that state, in place of λ π(s).
    """
    nodes = low.shape[1]
    split = nodes // 2
    delta = load(deltas, 0)
    change = spread(0.0)
    for _ in range(sweeps):
        decay, total = spread(0.0), spread(0.0)
        for i in range(nodes):
            decay += recovery[i] * delta * load(pi, 1 << i)
        if inflow > 0:
            store(pi, 0, decay / inflow)
            decay = spread(0.0)
        change = spread(0.0)
        for state in range(1, len(pi)):
            from_low, from_high = low[state & (len(low) - 1)], high[state >> split]
            by_infection, by_recovery = spread(0.0), spread(0.0)
            infections = recoveries = 0.0
            for i in range(nodes):
                infected = float(state >> i & 1)
                force = from_low[i] + from_high[i]
                other = load(pi, state ^ 1 << i)
                infecting, recovering = infected * force, infected * recovery[i]
                by_infection += infecting * other
                by_recovery += (recovery[i] - recovering) * other
                infections += force - infecting
                recoveries += recovering
            old = load(pi, state)
            new = (by_infection + delta * by_recovery + decay * old) / (
                infections + recoveries * delta
            )
            store(pi, state, new)
            change += larger(new - old, old - new)
            total += new
        store(pi, 0, spread(0.0))
        scale = 1 / total
        for state in range(1, len(pi)):
            store(pi, state, load(pi, state) * scale)
    return unpack(change)
