"""`mmca`, which follows every node in discrete time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from kernels.markov_chain import NodeChain
from kernels.system import System, build_system, pass_downstream
from sweep.methods.case import Case
from sweep.methods.outcome import Outcome, join_outcomes
from sweep.methods.solution import find_threshold, follow_chain
from sweep.methods.temporal_solvers import solve_temporal


def mmca(case: Case) -> Outcome:
    if case.network.schedule:
        return solve_temporal(case, case.network.schedule)
    draw, reach = case.contagion.draw, case.reach()
    if reach is None and case.recovery is None:
        system = draw.system
    else:
        entries = np.ones(2 * case.network.links) if reach is None else reach
        symmetric = case.contacts == np.inf and not case.network.directed
        system = build_system(draw.layout, entries, symmetric, case.recovery, case.immune)

    # Points at which no chance reaches its cap share the system, and so do those with equal caps.
    groups, caps = defaultdict(list), _Caps(system)
    for point, (beta, delta) in enumerate(
        zip(case.betas.tolist(), case.deltas.tolist(), strict=True)
    ):
        groups[caps.find(beta, delta)].append(point)
    parts = []
    for limits, points in groups.items():
        some = case if len(groups) == 1 else case.select(points)
        parts.append((points, _solve(some, caps.apply(*limits))))
    thresholds = {beta: find_threshold(caps.find_critical_ratio(beta)) for beta in set(case.betas)}
    return join_outcomes(parts) | {"threshold": np.array([thresholds[beta] for beta in case.betas])}


def _solve(case: Case, system: System) -> Outcome:
    start, reached = system.layout.arrange(case.start_probabilities()), None
    chain = NodeChain(system, case.betas, case.deltas, case.reinfection, case.epsilon)
    if case.epsilon == 0 and not start.all():
        reached = pass_downstream(system.layout, start > 0)
        system = replace(
            system, own_radii=system.own_radii * reached[system.layout.components[:-1]]
        )
    critical = case.deltas if case.epsilon > 0 else case.critical_ratios()
    bounds = system.endemic_bounds(case.epsilon)
    return follow_chain(case, chain, bounds, critical, start, system.layout.position, reached)


class _Caps:
    """Keeps β r and δ_i at or below 1, by limits on r and on δ_i / δ."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._top_reach = float(system.entries.max(initial=0))
        self._top_recovery = float(system.recovery_factors().max())

    def find(self, beta: float, delta: float) -> tuple[float, float]:
        """The two limits; inf for one that changes nothing."""
        return (
            1 / beta if beta * self._top_reach > 1 else np.inf,
            1 / delta if delta * self._top_recovery > 1 else np.inf,
        )

    def apply(self, most_reach: float, most_recovery: float) -> System:
        system = self._system
        if most_reach == most_recovery == np.inf:
            return system
        recovery = None if system.recovery is None else np.minimum(system.recovery, most_recovery)
        return system.with_rates(np.minimum(system.entries, most_reach), recovery, system.symmetric)

    def find_critical_ratio(self, beta: float) -> float:
        """δ / β at the threshold for this β. Beyond δ = 1, the caps are those of δ = 1."""

        def radius(delta: float) -> float:
            return float(self.apply(*self.find(beta, min(delta, 1))).own_radii.max())

        low = radius(0)
        if beta * low * self._top_recovery <= 1:
            return low
        high = radius(1)
        if high <= low * (1 + 1e-13) or radius(beta * high) >= high:
            return high
        from scipy.optimize import brentq

        if radius(beta * low) <= low:
            return low
        return float(brentq(lambda x: radius(beta * x) - x, low, high, xtol=1e-12 * low))
