"""The solvers that follow every node in continuous time: `nimfa`, the pairs and `exact`."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import kernels.memory_pair
import kernels.nimfa
import kernels.pair
from kernels import master_equation, memory_threshold, pair_threshold
from kernels.parts import solve_in_parts
from kernels.steady_state import SteadyState
from kernels.system import System
from sweep.methods.case import Case
from sweep.methods.contagion import Contagion
from sweep.methods.mean_attempts import solve_with_waiting_times
from sweep.methods.outcome import Array, Outcome
from sweep.methods.solution import describe_state, find_threshold, follow_equations
from sweep.methods.temporal_solvers import solve_temporal

Follow = Callable[[System, float, float, Array, Array], Iterator[tuple[float, Array]]]


def nimfa(case: Case) -> Outcome:
    if case.network.schedule:
        return solve_temporal(case, case.network.schedule)
    if case.infection_shape != 1 or case.recovery_shape != 1:
        return solve_with_waiting_times(case)
    unscaled = case.system()
    system = unscaled.scaled(case.beta)
    state = _solve_in_parts(case, system, kernels.nimfa.steady_state)
    return (
        describe_state(state, system.layout.position)
        | {"threshold": find_threshold(unscaled.own_radii.max())}
        | _follow_nodes(case, system, kernels.nimfa.follow)
    )


def pair(case: Case) -> Outcome:
    unscaled = case.system()
    system, critical = unscaled.scaled(case.beta), pair_threshold.find_critical_delta(unscaled)
    solve = partial(kernels.pair.steady_state, critical=critical * case.beta)
    state = _solve_in_parts(case, system.without_lone_links(), solve)
    return (
        describe_state(state, system.layout.position)
        | {"threshold": find_threshold(critical)}
        | _follow_nodes(case, system, kernels.pair.follow)
    )


def memory_pair(case: Case) -> Outcome:
    unscaled = case.system()
    guess = pair_threshold.find_critical_delta(unscaled)
    critical = memory_threshold.find_critical_delta(unscaled, guess)
    limit = np.inf if np.isnan(critical) else critical * case.beta
    system = unscaled.scaled(case.beta)
    state = _solve_in_parts(case, system, partial(kernels.memory_pair.steady_state, critical=limit))
    threshold = None if np.isnan(critical) else find_threshold(critical)
    return describe_state(state, unscaled.layout.position) | {"threshold": threshold}


def exact(case: Case) -> Outcome:
    contagion = Contagion(case.contagion.draw, case.contagion.rates * case.beta)
    system = contagion.find_system(case.recovery, case.immune)
    state = master_equation.steady_state(system, case.deltas, case.epsilon, case.record_nodes)
    return describe_state(state, system.layout.position)


def _solve_in_parts(case: Case, system: System, solve: Callable[..., SteadyState]) -> SteadyState:
    solve = partial(solve, deltas=case.deltas, epsilon=case.epsilon, keep_nodes=case.record_nodes)
    return solve_in_parts(system, solve, harmless=0 if case.epsilon else case.deltas[0])


def _follow_nodes(case: Case, system: System, follow: Follow) -> Outcome:
    def follow_point(point: int, times: Array) -> Iterator[tuple[float, Array]]:
        start = system.layout.arrange(case.start_probabilities())
        return follow(system, float(case.deltas[point]), case.epsilon, start, times)

    return follow_equations(case, follow_point, system.layout.position)
