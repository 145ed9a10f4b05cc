"""A case as the event-driven engines take it."""

from typing import NamedTuple

import numpy as np

from kernels.arcs import Arcs, list_arcs
from kernels.jit import Array
from sweep.methods.case import Case


class Spreading(NamedTuple):
    """The network among the nodes that can be infected, with its rates at the case's β."""

    arcs: Arcs
    susceptible: Array  # (N,): which of the case's nodes those are


def describe_spreading(case: Case) -> Spreading:
    network = case.network
    recovery = np.ones(network.nodes) if case.recovery is None else case.recovery
    susceptible = np.ones(network.nodes, bool) if case.immune is None else ~case.immune
    rates = case.contagion.rates * case.beta
    arcs = list_arcs(network.source, network.target, rates, network.directed, recovery)
    return Spreading(arcs.keep_nodes(susceptible), susceptible)
