"""The solvers that follow every node: `nimfa`, `pair`, `exact` and `mmca`."""

import numpy as np

import kernels.nimfa
import kernels.pair
from kernels import markov_chain, master_equation, spectrum
from kernels.parts import in_parts
from kernels.steady_state import SteadyState
from sweep.methods.case import Case
from sweep.methods.outcome import Array, Doubt, Outcome


def solved(state: SteadyState, unit_of_node: Array, radius: float | None) -> Outcome:
    """A solver's outcome; `radius` is the critical δ / β."""
    return {
        "prevalence": state.prevalence,
        "unsettled": ~state.converged * Doubt.NOT_CONVERGED,
        "node_prevalence": None if state.nodes is None else state.nodes[:, unit_of_node],
        "threshold": None if radius is None else reciprocal(radius),
    }


def reciprocal(radius: float) -> float:
    return 1 / float(radius) if radius > 0 else np.inf


def nimfa(case: Case) -> Outcome:
    contagion = case.contagion
    layout, entries, radii = contagion.live[0], contagion.entries, contagion.radii
    ratios = case.critical_ratios()
    state = in_parts(layout, lambda part: kernels.nimfa.steady_state(
        part.layout, entries[part.entries], radii[part.components], ratios, case.record_nodes
    ))  # fmt: skip
    paths = kernels.nimfa.trajectories(
        layout, entries, case.betas, case.deltas, case.initial, case.times
    )
    return solved(state, layout.position, radii.max()) | {"trajectory": paths}


def pair(case: Case) -> Outcome:
    layout, rates = case.contagion.live
    radii, ratios = case.contagion.radii, case.critical_ratios()
    critical = kernels.pair.critical_delta(layout, rates, float(radii.max()))
    state = in_parts(layout, lambda part: kernels.pair.steady_state(
        part.layout, rates, radii[part.components], critical, ratios, case.record_nodes
    ))  # fmt: skip
    return solved(state, layout.position, critical)


def exact(case: Case) -> Outcome:
    contagion = case.contagion
    if case.beta == 0:
        contagion = type(contagion)(contagion.draw, np.zeros_like(contagion.rates))
    layout, entries = contagion.live[0], contagion.entries * case.beta
    state = master_equation.steady_state(layout, entries, case.deltas, case.record_nodes)
    return solved(state, layout.position, None)


def mmca(case: Case) -> Outcome:
    draw, reach = case.contagion.draw, case.reach()
    if reach is None:
        reach, radii = np.ones(2 * case.network.links), draw.radii
    else:
        radii = spectrum.general_radii(draw.layout, reach)
    chain = markov_chain.NodeChain(draw.layout, reach, case.betas, case.deltas, case.reinfection)
    state, paths = follow_chain(case, chain, radii, case.critical_ratios())
    return solved(state, draw.layout.position, radii.max()) | {"trajectory": paths}


def follow_chain(
    case: Case, chain: markov_chain.Chain, radii: Array, critical: Array
) -> tuple[SteadyState, Array]:
    """Where a discrete step ends, and its trajectory."""
    initial = case.initial
    state = markov_chain.steady_state(chain, radii, critical, initial, case.record_nodes)
    return state, markov_chain.trajectories(chain, initial, case.times)
