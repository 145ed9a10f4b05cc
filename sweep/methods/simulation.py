"""The stochastic methods. Which engine runs a point depends on that point alone."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from kernels import infected_only
from kernels.coupled import CoupledRun
from kernels.settling import Settled, settle, window_starts
from kernels.synchronous import SynchronousRun
from kernels.window import Run
from sweep.methods.case import Case
from sweep.methods.outcome import Array, Outcome
from sweep.networks.streams import Purpose

_RUNG_RATIO = 4


def continuous(case: Case) -> Outcome:
    network, rates = case.network, case.contagion.rates * case.beta
    infected = case.initially_infected()
    parts: list[tuple[list[int], Outcome]] = []
    for ceiling, points in _rungs(case).items():
        if ceiling is None:
            runs = _infected_only_runs(case, points, Purpose.SIMULATION)
            parts += [([k], _observe(case, run)) for k, run in runs]
        else:
            run = CoupledRun(
                network.source, network.target, rates, infected, case.deltas[points], ceiling,
                case.times, case.record_nodes, case.streams.sequence(Purpose.SIMULATION),
            )  # fmt: skip
            parts.append((points, _observe(case, run)))
    return _joined(parts)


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
    layout = case.contagion.live[0]
    if len(layout.components) == 2 or case.beta == 0:
        return np.ones(case.network.nodes, bool)
    radii = case.contagion.radii
    strongest = radii >= radii.max() * (1 - 1e-9)
    return np.asarray(strongest.repeat(np.diff(layout.components))[layout.position])


def discrete(case: Case) -> Outcome:
    run = SynchronousRun(
        case.contagion.draw.layout, case.reach(), case.initially_infected(), case.betas,
        case.deltas, case.reinfection, case.times, case.record_nodes,
        case.streams.sequence(Purpose.SIMULATION),
    )  # fmt: skip
    return _observe(case, run)


def _rungs(case: Case) -> dict[float | None, list[int]]:
    """The points under each ceiling of the coupled engine; under None, those too sparse for it.

    The ladder starts at the power of two nearest the mean strength.
    """
    strengths = case.contagion.strengths * case.beta
    mean = float(strengths.mean())
    lowest = 2.0 ** round(math.log2(mean)) if mean > 0 else 0.0
    rungs: dict[float | None, list[int]] = defaultdict(list)
    for k, delta in enumerate(case.deltas.tolist()):
        if delta > lowest and infected_only.is_sparse(strengths, delta):
            rungs[None].append(k)
            continue
        ceiling = lowest
        while ceiling < delta:
            ceiling *= _RUNG_RATIO
        rungs[ceiling].append(k)
    return rungs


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
