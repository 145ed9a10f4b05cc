"""The `simulation` method in continuous time."""

import numpy as np

from kernels.coupled import CoupledRun, Population
from kernels.link_events import Links, SteadyLinks
from kernels.timed_links import Contacts, TimedLinks
from sweep.methods.case import Case
from sweep.methods.outcome import Array, Outcome
from sweep.methods.runs import measure_pace, simulate_points
from sweep.methods.waiting_times import simulate_waiting_times
from sweep.networks.streams import Purpose


def continuous(case: Case) -> Outcome:
    """All the δ that share a window come from one run of the coupled engine."""
    if case.infection_shape != 1 or case.recovery_shape != 1:
        return simulate_waiting_times(case)
    population = Population(
        _prepare_links(case), case.initially_infected(), case.network.directed, case.recovery,
        case.immune, open=case.epsilon > 0,
    )  # fmt: skip
    seed = case.streams.sequence(Purpose.SIMULATION)

    def start_run(points: Array) -> CoupledRun:
        return CoupledRun(
            population, case.deltas[points], case.times, case.node_times, case.record_nodes, seed
        )

    return simulate_points(case, measure_pace(case), start_run)


def _prepare_links(case: Case) -> Links:
    """The links at the case's β. Infection from outside comes along links from node N."""
    network, immune = case.network, case.immune
    source, target, rates = network.source, network.target, case.contagion.rates * case.beta
    exposed = np.arange(network.nodes if case.epsilon else 0, dtype=np.int32)
    if immune is not None:
        rates[immune[source] | immune[target]] = 0
        exposed = exposed[~immune[exposed]]
    if on := network.schedule:
        contacts = Contacts(on.link, on.start, on.end, on.weight, on.period)
        return TimedLinks(source, target, rates, contacts, network.nodes, exposed, case.epsilon)
    if len(exposed):
        source = np.append(source, np.full_like(exposed, network.nodes))
        target = np.append(target, exposed)
        rates = np.append(rates, np.full(len(exposed), case.epsilon))
    if not rates.all():  # so that no rounding in the alias table can let such a link fire
        source, target, rates = source[rates > 0], target[rates > 0], rates[rates > 0]
    return SteadyLinks(source, target, rates)
