"""`nimfa` and `mmca` on a temporal network: the mean over the limit cycle, and the growth rate."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from kernels import limit_cycle
from kernels.limit_cycle import Growth
from kernels.system import drop_dead_links, pass_downstream
from kernels.temporal_equations import Rule, Spells
from kernels.timetable import round_to_steps
from sweep.methods.case import Case
from sweep.methods.outcome import Array, Doubt, Outcome
from sweep.methods.solution import find_threshold, follow_equations
from sweep.networks.network import Schedule

_AT_THRESHOLD = 1e-11  # growth below this share of δ is rounding


def solve_temporal(case: Case, schedule: Schedule) -> Outcome:
    loop, points = _Loop(case, schedule), range(len(case.deltas))
    nodes, rates = np.zeros((len(points), case.network.nodes)), np.empty(len(points))
    converged = np.empty(len(points), bool)
    for point in points:
        growth = loop.find_growth(point)
        rates[point] = growth.high.max() if growth.converged else np.nan
        nodes[point], converged[point] = loop.find_mean(point, growth)

    def follow(point: int, times: Array) -> Iterator[tuple[float, Array]]:
        rule = loop.make_rule(case.betas[point], case.deltas[point])
        return limit_cycle.follow(loop.spells, rule, loop.start, times)

    return follow_equations(case, follow, np.arange(case.network.nodes)) | {
        "prevalence": nodes.clip(0, 1).mean(axis=1),
        "node_prevalence": nodes.clip(0, 1) if case.record_nodes else None,
        "growth_rate": rates,
        "threshold": None if case.process.discrete else loop.find_threshold(),
        "unsettled": (~converged | np.isnan(rates)) * Doubt.NOT_CONVERGED,
    }


class _Loop:
    def __init__(self, case: Case, schedule: Schedule) -> None:
        self._case, self._discrete, network = case, case.process.discrete, case.network
        weighted = not self._discrete or network.absolute or case.contacts < np.inf
        rates = case.contagion.rates if weighted else np.ones(network.links)
        self.spells = _list_spells(case, schedule, rates, weighted)
        self.start = case.start_probabilities()
        self._immune = np.zeros(network.nodes, bool) if case.immune is None else case.immune
        self._recovery = np.ones(network.nodes) if case.recovery is None else case.recovery
        self._entries = case.contagion.draw.place_on_entries(rates, case.immune)
        self._layouts = cache(lambda spreading: drop_dead_links(
            case.contagion.draw.layout, self._entries * spreading, not network.directed
        )[0])  # fmt: skip

    def make_rule(self, beta: float, delta: float) -> Rule:
        case, recovery = self._case, delta * self._recovery
        return Rule(
            float(beta), np.minimum(recovery, 1) if self._discrete else recovery,
            case.epsilon * ~self._immune, -self._immune.astype(np.int64), self._discrete,
            case.contacts if self._discrete else np.inf, self._discrete and case.reinfection,
        )  # fmt: skip

    def find_growth(self, point: int) -> Growth:
        beta, delta = self._case.betas[point], self._case.deltas[point]
        if self._discrete or self._case.recovery is not None:
            return self._find_growth(beta, delta, np.zeros(1))
        low, high, converged = self._growth_without_recovery
        return Growth(low - delta, high - delta, converged)

    def find_threshold(self) -> float | None:
        """Continuous time: β over the δ at which nothing grows; None if that is not known."""
        beta, growth = self._case.beta, self._growth_without_recovery
        if beta == 0 or not growth.converged:
            return None
        low = growth.high.max() / self._recovery.max()
        if low <= 0 or self._case.recovery is None:
            return find_threshold(low / beta)
        from scipy.optimize import brentq

        found = cache(lambda delta: self._find_growth(beta, delta, np.zeros(0)))
        low *= 1 - 1e-6
        # Beyond this the equations are too stiff to follow in a reasonable time.
        limit = 1e4 * low
        while found(2 * low).high.max() > 0:
            if (low := 2 * low) > limit:
                return None
        critical = brentq(lambda delta: found(delta).high.max(), low, 2 * low, xtol=1e-11 * low)
        return find_threshold(critical / beta) if found(critical).converged else None

    def find_mean(self, point: int, growth: Growth) -> tuple[Array, bool]:
        """Each node's mean over the limit cycle, and whether it converged."""
        case, beta, delta = self._case, self._case.betas[point], self._case.deltas[point]
        rule, layout = self.make_rule(beta, delta), self._layouts(beta > 0)
        growing = growth.high > _AT_THRESHOLD * delta * self._recovery.min()
        sources = growing.repeat(np.diff(layout.components))
        # As on a static network, `mmca` goes where its start leads, and `nimfa` as high as it can.
        if self._discrete:
            reached = pass_downstream(layout, layout.arrange(self.start > 0))
            sources &= reached > 0
            if delta == 0:
                exposed = layout.adjacency.matrix(np.ones(len(layout.adjacency.link))) @ reached
                return np.where(exposed[layout.position] + rule.outside > 0, 1, self.start), True
        endemic = (pass_downstream(layout, sources)[layout.position] > 0) | (rule.outside > 0)
        fastest = rule.recovery.max()
        if self._discrete and (fastest == 1 or (fastest > 0.5 and not rule.reinfection)):
            # The step is not monotone. At the threshold it may keep a wave going for ever.
            if not endemic.any() and abs(growth.high.max()) > _AT_THRESHOLD:
                return np.zeros(len(endemic)), True
            return limit_cycle.follow_to_cycle(self.spells, rule, self.start)
        if not endemic.any():
            return np.zeros(case.network.nodes), True
        return limit_cycle.find_cycle_mean(self.spells, rule, endemic)

    @cached_property
    def _growth_without_recovery(self) -> Growth:
        """In continuous time, a δ that all nodes share is simply taken off this."""
        return self._find_growth(self._case.beta, 0.0, np.sort(self._case.deltas))

    def _find_growth(self, beta: float, delta: float, levels: Array) -> Growth:
        rule = self.make_rule(beta, delta)
        return limit_cycle.find_growth(self.spells, rule, self._layouts(beta > 0), levels)


def _list_spells(case: Case, schedule: Schedule, rates: Array, weighted: bool) -> Spells:
    network = case.network
    kept: slice | Array = slice(None)
    start, end, period = schedule.start, schedule.end, schedule.period
    if case.process.discrete:
        kept, start, end, period = round_to_steps(
            schedule.link, start, end, period, schedule.resolution
        )
    link = schedule.link[kept]
    weight = rates[link]
    if weighted and schedule.weight is not None:
        weight *= schedule.weight[kept]
    return Spells(
        network.source[link], network.target[link], weight, np.ascontiguousarray(start, float),
        np.ascontiguousarray(end, float), float(period), bool(network.directed),
    )  # fmt: skip
