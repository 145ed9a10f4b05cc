"""A network with its rates, and what the methods derive from the two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernels import graph, spectrum
from sweep.methods.outcome import Array
from sweep.networks.network import Network


@dataclass
class Draw:
    """One seed's network, and what all its rate settings share."""

    network: Network

    @cached_property
    def layout(self) -> graph.Layout:
        return graph.layout(self.network.nodes, self.network.source, self.network.target)

    @cached_property
    def radii(self) -> Array:
        """Of each component's unweighted adjacency matrix."""
        return spectrum.symmetric_radii(self.layout, np.ones(2 * self.network.links))


@dataclass
class Contagion:
    """A network with its link rates at β = 1."""

    draw: Draw
    rates: Array

    @cached_property
    def strengths(self) -> Array:
        network = self.draw.network
        return graph.strengths(network.nodes, network.source, network.target, self.rates)

    @cached_property
    def live(self) -> tuple[graph.Layout, Array]:
        """The layout and rates without the links of rate 0, which join no components."""
        if self.rates.all():
            return self.draw.layout, self.rates
        network, kept = self.draw.network, self.rates > 0
        layout = graph.layout(network.nodes, network.source[kept], network.target[kept])
        return layout, self.rates[kept]

    @cached_property
    def entries(self) -> Array:
        layout, rates = self.live
        return np.asarray(rates[layout.adjacency.link])

    @cached_property
    def radii(self) -> Array:
        return spectrum.symmetric_radii(self.live[0], self.entries)


def find_reach(contagion: Contagion, contacts: float) -> Array | None:
    """Discrete time: r_ji for each entry (i, j) of the draw's layout; None if all are 1."""
    if contacts == np.inf:
        return None
    layout = contagion.draw.layout
    strengths = np.empty(contagion.draw.network.nodes)
    strengths[layout.position] = contagion.strengths
    rates = contagion.rates[layout.adjacency.link]
    shares = np.divide(rates, strengths[layout.adjacency.neighbour], out=rates, where=rates > 0)
    return contact_probability(shares, contacts)


def contact_probability(share: Array, contacts: float) -> Array:
    """1 − (1 − share)^contacts."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(contacts * np.log1p(-np.minimum(share, 1))))
