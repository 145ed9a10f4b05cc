"""What a method is given: one network with its rates, and the points to compute on it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import graph, spectrum
from sweep.methods.process import Process
from sweep.networks.network import Network
from sweep.networks.rates import Purpose, Streams

Array = NDArray[Any]

# By store variable, with the points on the first axis. "unsettled" marks doubtful points.
Outcome = dict[str, Array | float | None]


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


@dataclass
class Case:
    """K points (β, δ). In continuous time they share one β, and δ ascends."""

    contagion: Contagion
    streams: Streams
    process: Process
    betas: Array
    deltas: Array
    contacts: float = np.inf
    reinfection: bool = False
    record_nodes: bool = False
    times: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def network(self) -> Network:
        return self.contagion.draw.network

    @property
    def beta(self) -> float:
        return float(self.betas[0])

    def initially_infected(self) -> Array:
        nodes = self.network.nodes
        count = max(1, round(self.process.initial * nodes))
        infected = np.zeros(nodes, bool)
        infected[self.streams.generator(Purpose.INITIAL).choice(nodes, count, replace=False)] = True
        return infected

    def critical_ratios(self) -> Array:
        """δ / β, which a leading eigenvalue must exceed; inf at β = 0."""
        ratios = np.full(len(self.betas), np.inf)
        np.divide(self.deltas, self.betas, out=ratios, where=self.betas > 0)
        return ratios

    def reach(self) -> Array | None:
        """Discrete time: r_ji for each entry (i, j) of the draw's layout; None if all are 1."""
        if self.contacts == np.inf:
            return None
        layout = self.contagion.draw.layout
        strengths = np.empty(self.network.nodes)
        strengths[layout.position] = self.contagion.strengths
        rates = self.contagion.rates[layout.adjacency.link]
        shares = np.divide(rates, strengths[layout.adjacency.neighbour], out=rates, where=rates > 0)
        return contact_probability(shares, self.contacts)


def contact_probability(share: Array, contacts: float) -> Array:
    """1 − (1 − share)^contacts."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(contacts * np.log1p(-np.minimum(share, 1))))
