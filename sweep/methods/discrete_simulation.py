"""The `simulation` method in discrete time."""

from collections.abc import Callable

import numpy as np

from kernels.jit import Array
from kernels.static_steps import Rule, StaticSteps
from kernels.synchronous import Steps, SynchronousRun
from kernels.temporal_steps import Stretches, TemporalSteps
from kernels.timetable import round_to_steps
from sweep.methods.case import Case
from sweep.methods.outcome import Outcome
from sweep.methods.runs import measure_pace, simulate_points
from sweep.networks.network import Schedule
from sweep.networks.streams import Purpose

# The nodes that can be infected, in the steps' order; the steps for a rule; a link's mean reach,
# where the weights do not tell it.
_Prepared = tuple[Array, Callable[[Rule], Steps], float | None]


def discrete(case: Case) -> Outcome:
    schedule = case.network.schedule
    members, make_steps, reach = _prepare_temporal(case, schedule) if schedule else _prepare(case)
    infected = case.initially_infected()
    recovery = None if case.recovery is None else case.recovery[members]
    key = case.streams.sequence(Purpose.SIMULATION).generate_state(1, np.uint64)[0]

    def start_run(points: Array) -> SynchronousRun:
        rule = Rule(
            case.betas[points], case.deltas[points], recovery, case.epsilon, case.reinfection, key
        )
        return SynchronousRun(
            make_steps(rule), members, infected, case.times, case.node_times, case.record_nodes
        )

    return simulate_points(case, measure_pace(case, reach), start_run)


def _prepare(case: Case) -> _Prepared:
    layout, reach = case.contagion.draw.layout, case.reach()
    first, neighbour, _ = layout.adjacency
    members = np.empty_like(layout.position)
    members[layout.position] = np.arange(len(members))
    if reach is not None and not reach.all():
        kept = reach > 0
        first = np.concatenate([[0], kept.cumsum()]).astype(np.uint32)[first]
        neighbour, reach = neighbour[kept], reach[kept]
    if case.immune is not None:  # their rows are empty by now, and no row names them
        kept = ~case.immune[members]
        members, first = members[kept], first[np.append(kept, True)]
        neighbour = (kept.cumsum() - 1).astype(np.uint32)[neighbour]
    weights = None if reach is None or (reach == 1).all() else reach
    mean_reach = 1.0 if weights is None else float(weights.mean())
    return members, lambda rule: StaticSteps(first, neighbour, weights, rule), mean_reach


def _prepare_temporal(case: Case, schedule: Schedule) -> _Prepared:
    network = case.network
    table = round_to_steps(
        schedule.link, schedule.start, schedule.end, schedule.period, schedule.resolution
    )
    link = schedule.link[table.stretch]
    weight = case.contagion.rates[link]
    if schedule.weight is not None:
        weight *= schedule.weight[table.stretch]
    reach = None
    if case.contacts == np.inf and not network.absolute:
        weight[:] = 1
    members = np.arange(network.nodes) if case.immune is None else np.flatnonzero(~case.immune)
    number = np.full(network.nodes, -1, np.int32)
    number[members] = np.arange(len(members))
    stretches = Stretches(
        number[network.source][link], number[network.target][link], weight, table.first, table.stop,
        table.loop, network.directed, case.contacts,
    )  # fmt: skip
    if case.contacts < np.inf:  # roughly: a node's contacts are shared among its links that are on
        links_on = (table.stop - table.first).sum() / table.loop * (1 if network.directed else 2)
        reach = min(1.0, case.contacts * network.nodes / links_on)
    return members, lambda rule: TemporalSteps(stretches, len(members), rule), reach
