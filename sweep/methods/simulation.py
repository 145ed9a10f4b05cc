"""The stochastic methods. Which engine runs a point depends on that point alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kernels import infected_only
from kernels.coupled import CoupledRun, Population
from kernels.link_events import Links, SteadyLinks
from kernels.settling import Settled, settle, window_starts
from kernels.synchronous import SynchronousRun
from kernels.timed_links import Contacts, TimedLinks
from kernels.window import Run
from sweep.methods.case import Case
from sweep.methods.outcome import Array, Outcome
from sweep.methods.runs import measure_pace, simulate_points
from sweep.networks.streams import Purpose


def continuous(case: Case) -> Outcome:
    """All the δ that share a window come from one run of the coupled engine."""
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


def quasistationary(case: Case) -> Outcome:
    parts, strongest = [], _strongest_part(case)
    for k, run in _infected_only_runs(case, list(range(len(case.deltas))), Purpose.QUASISTATIONARY):
        settled = _settle(case, run, 0.0)
        mean = settled.prevalence
        spread = np.maximum(run.mean_square - mean**2, 0)
        outcome = _outcome(case, settled) | {"susceptibility": case.network.nodes * spread / mean}
        outcome["unsettled"] = settled.drifting | (not run.infected[strongest].any())
        parts.append(([k], outcome))
    return _joined(parts)


def _strongest_part(case: Case) -> Array:
    """The nodes of the components with the lowest threshold, where an epidemic should outlast."""
    layout = case.system().layout
    if len(layout.components) == 2 or case.beta == 0:
        return np.ones(case.network.nodes, bool)
    radii = case.system().own_radii
    strongest = radii >= radii.max() * (1 - 1e-9)
    return np.asarray(strongest.repeat(np.diff(layout.components))[layout.position])


def discrete(case: Case) -> Outcome:
    run = SynchronousRun(
        case.contagion.draw.layout, case.reach(), case.initially_infected(), case.betas,
        case.deltas, case.reinfection, case.times, case.record_nodes,
        case.streams.sequence(Purpose.SIMULATION),
    )  # fmt: skip
    return _observe(case, run)


def _infected_only_runs(
    case: Case, points: list[int], purpose: Purpose
) -> Iterator[tuple[int, infected_only.InfectedOnlyRun]]:
    contacts = infected_only.contacts(
        case.network.source, case.network.target, case.contagion.rates * case.beta,
        case.contagion.strengths * case.beta,
    )  # fmt: skip
    if purpose is Purpose.QUASISTATIONARY:
        # A run only ever jumps to its own past, so it would never find a part that starts healthy.
        infected = np.ones(case.network.nodes, bool)
        lifetime = case.process.burn_in + case.process.duration
    else:
        infected, lifetime = case.initially_infected(), None
    for k in points:
        run = infected_only.InfectedOnlyRun(
            contacts, infected, float(case.deltas[k]), case.times, case.record_nodes,
            case.streams.sequence(purpose), lifetime,
        )  # fmt: skip
        yield k, run


def _settle(case: Case, run: Run, last_time: float) -> Settled:
    process = case.process
    starts = window_starts(process.burn_in, process.duration, process.max_time)
    return settle(run, starts, process.duration, process.settle, last_time)


def _observe(case: Case, run: Run) -> Outcome:
    settled = _settle(case, run, float(case.times.max(initial=0)))
    extras = {"extinction_time": settled.extinction_time, "trajectory": run.trajectory}
    return _outcome(case, settled) | extras


def _outcome(case: Case, settled: Settled) -> Outcome:
    outcome: Outcome = {
        "prevalence": settled.prevalence,
        "stderr": settled.stderr,
        "window_start": settled.burn_in,
        "unsettled": settled.drifting,
    }
    return outcome | ({"node_prevalence": settled.nodes} if case.record_nodes else {})


def _joined(parts: list[tuple[list[int], Any]]) -> Outcome:
    order: Array = np.argsort(np.concatenate([points for points, _ in parts]))
    return {
        name: np.concatenate([outcome[name] for _, outcome in parts])[order] for name in parts[0][1]
    }
