"""`nimfa` under other waiting times, where rate_ij / δ_i becomes the mean number of attempts."""

from functools import cache

import numpy as np

import kernels.nimfa
from kernels.attempts import tabulate_attempts
from kernels.parts import solve_in_parts
from kernels.system import System
from sweep.methods.case import Case
from sweep.methods.outcome import Outcome, join_outcomes
from sweep.methods.solution import describe_state, find_threshold


def solve_with_waiting_times(case: Case) -> Outcome:
    """The steady state and the threshold. The equations in time would need each node's history."""
    system = case.system()
    count_attempts = tabulate_attempts(
        case.process.waiting, case.infection_shape, case.recovery_shape
    )
    of_source = (
        1.0 if system.recovery is None else system.recovery[system.layout.adjacency.neighbour]
    )

    def find_equivalent(tau: float) -> System:
        """The Markov process at δ = 1 that makes as many attempts."""
        if tau == 0 or case.infection_shape == 1:
            return system.scaled(tau)
        entries = of_source * count_attempts(tau * system.entries / of_source)
        symmetric = system.symmetric and system.recovery is None
        return system.with_rates(entries, system.recovery, symmetric)

    def solve_point(delta: float) -> Outcome:
        state = solve_in_parts(find_equivalent(case.beta / delta), lambda part: (
            kernels.nimfa.steady_state(part, np.ones(1), case.epsilon / delta, case.record_nodes)
        ))  # fmt: skip
        return describe_state(state, system.layout.position)

    @cache
    def log_radius(log_tau: float) -> float:
        return float(np.log(find_equivalent(np.exp(log_tau)).own_radii.max()))

    threshold = find_threshold(system.own_radii.max())
    if threshold < np.inf:
        from scipy.optimize import brentq

        near = np.log(threshold)
        step = -0.5 if log_radius(near) > 0 else 0.5
        while log_radius(near + step) * step < 0:
            near, step = near + step, 2 * step
        threshold = float(np.exp(brentq(log_radius, near, near + step, xtol=1e-12)))
    parts = [([point], solve_point(delta)) for point, delta in enumerate(case.deltas)]
    return join_outcomes(parts) | {"threshold": threshold}
