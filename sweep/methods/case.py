"""What a method is given: one network with its rates, and the points to compute on it."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kernels.system import System
from sweep.axes.table import AXES
from sweep.methods import population
from sweep.methods.contagion import Contagion, find_reach
from sweep.methods.outcome import Array
from sweep.methods.process import Process
from sweep.networks.distributions import Sampler, rate_distribution
from sweep.networks.network import Network
from sweep.networks.streams import Streams


@dataclass
class Case:
    """K points (β, δ). In continuous time they share one β, and δ ascends."""

    contagion: Contagion
    streams: Streams
    process: Process
    betas: Array
    deltas: Array
    settings: Mapping[str, Any] = field(default_factory=dict)  # on the axes of the dynamics
    record_nodes: bool = False
    times: Array = field(default_factory=lambda: np.zeros(0))
    node_times: Array = field(default_factory=lambda: np.zeros(0))
    find_distribution: Callable[[str, float], Sampler] = rate_distribution

    def setting(self, axis: str) -> Any:
        return self.settings.get(axis, AXES[axis].default)

    @property
    def network(self) -> Network:
        return self.contagion.draw.network

    @property
    def beta(self) -> float:
        return float(self.betas[0])

    @property
    def contacts(self) -> float:
        return float(self.setting("contacts"))

    @property
    def reinfection(self) -> bool:
        return bool(self.setting("reinfection"))

    @property
    def epsilon(self) -> float:
        return float(self.setting("epsilon"))

    @property
    def infection_shape(self) -> float:
        return float(self.setting("infection_shape"))

    @property
    def recovery_shape(self) -> float:
        return float(self.setting("recovery_shape"))

    @property
    def initial(self) -> float:
        return float(self.settings.get("initial", self.process.initial))

    @cached_property
    def recovery(self) -> Array | None:
        """(N,): δ_i / δ; None where all nodes recover alike."""
        given = self.network.traits and self.network.traits.recovery is not None
        if not (given or self.setting("recovery_variance") or self.setting("recovery_alpha")):
            return None
        distribution = self.find_distribution(
            self.setting("recovery_distribution"), self.setting("recovery_variance")
        )
        return population.draw_recovery(
            self.network, distribution, self.setting("recovery_alpha"), self.streams
        )

    @cached_property
    def immune(self) -> Array | None:
        """(N,); None where no node is. All may be."""
        return population.choose_immune(
            self.network, self.setting("immunized"), self.setting("immunization"), self.streams
        )

    def initially_infected(self) -> Array:
        """(N,): the nodes from which a run starts."""
        return population.choose_infected(
            self.network, self.initial, self.setting("seeding"), self.immune, self.streams
        )

    def start_probabilities(self) -> Array:
        """(N,): where equations in time start; from the run's own nodes unless those are random."""
        traits, nodes = self.network.traits, self.network.nodes
        if self.setting("seeding") != "random" or (traits and traits.infected is not None):
            return self.initially_infected().astype(float)
        if self.immune is None:
            return np.full(nodes, self.initial)
        eligible = ~self.immune
        return np.asarray(eligible * min(1.0, self.initial * nodes / max(eligible.sum(), 1)))

    def critical_ratios(self) -> Array:
        """δ / β, which a leading eigenvalue must exceed; inf at β = 0."""
        ratios = np.full(len(self.betas), np.inf)
        np.divide(self.deltas, self.betas, out=ratios, where=self.betas > 0)
        return ratios

    def select(self, points: Sequence[int]) -> "Case":
        """Some of the points, with what has been drawn for the nodes kept."""
        some = copy.copy(self)
        some.betas, some.deltas = self.betas[list(points)], self.deltas[list(points)]
        return some

    def system(self) -> System:
        """Continuous time: the links that can carry infection, with their rates at β = 1."""
        return self.contagion.find_system(self.recovery, self.immune)

    def reach(self) -> Array | None:
        """Discrete time: r_ji for each entry (i, j) of the draw's layout; None if all are 1."""
        return find_reach(self.contagion, self.contacts, self.immune)
