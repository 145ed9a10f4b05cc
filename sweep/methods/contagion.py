"""A network with its rates, and what the methods derive from the two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernels import graph
from kernels.system import System, build_system
from sweep.methods.outcome import Array
from sweep.networks.network import Network


@dataclass
class Draw:
    """One seed's network, and what all its rate settings share."""

    network: Network

    @cached_property
    def layout(self) -> graph.Layout:
        """Of the links with their directions ignored."""
        network = self.network
        arrange = graph.underlying_layout if network.directed else graph.layout
        return arrange(network.nodes, network.source, network.target)

    def place_on_entries(self, values: Array, immune: Array | None = None) -> Array:
        """For each entry (i, j) of the layout, the value of the link j → i.

        It is 0 where there is no such link, or where an end is immune.
        """
        if immune is not None:
            values = np.where(immune[self.network.source] | immune[self.network.target], 0, values)
        if self.network.directed:
            values = np.append(values, 0.0)
        return np.asarray(values.take(self.layout.adjacency.link))

    @cached_property
    def system(self) -> System:
        """With rate 1 on every link."""
        return Contagion(self, np.ones(self.network.links)).find_system(None, None)


@dataclass
class Contagion:
    """A network with its link rates at β = 1."""

    draw: Draw
    rates: Array

    @cached_property
    def strengths(self) -> Array:
        """(N,): the summed rate of the links along which each node infects."""
        network = self.draw.network
        if network.directed:
            return np.bincount(network.source, self.rates, network.nodes).astype(float, copy=False)
        return graph.strengths(network.nodes, network.source, network.target, self.rates)

    def find_system(self, recovery: Array | None, immune: Array | None) -> System:
        """Without the links of rate 0 and those of immune nodes, which join no components."""
        if recovery is None and immune is None:
            return self._plain_system
        return self._build_system(recovery, immune)

    @cached_property
    def _plain_system(self) -> System:
        return self._build_system(None, None)

    def _build_system(self, recovery: Array | None, immune: Array | None) -> System:
        draw = self.draw
        entries = draw.place_on_entries(self.rates, immune)
        return build_system(draw.layout, entries, not draw.network.directed, recovery, immune)


def find_reach(contagion: Contagion, contacts: float, immune: Array | None) -> Array | None:
    """Discrete time: r_ji for each entry (i, j) of the draw's layout; None if all are 1.

    With absolute weights r may exceed 1; β r is then to be capped. A contact made with an immune
    node is lost, and does not go to another.
    """
    draw, network = contagion.draw, contagion.draw.network
    if contacts == np.inf:
        if not (network.absolute or network.directed or immune is not None):
            return None
        rates = contagion.rates if network.absolute else np.ones(network.links)
        return draw.place_on_entries(rates, immune)
    strengths = np.empty(network.nodes)
    strengths[draw.layout.position] = contagion.strengths
    rates = draw.place_on_entries(contagion.rates, immune)
    neighbour = draw.layout.adjacency.neighbour
    shares = np.divide(rates, strengths[neighbour], out=rates, where=rates > 0)
    return contact_probability(shares, contacts)


def contact_probability(share: Array, contacts: float) -> Array:
    """1 − (1 − share)^contacts."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(contacts * np.log1p(-np.minimum(share, 1))))
