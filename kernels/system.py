"""The links that can carry infection and the nodes' own rates, arranged for the solvers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kernels import graph, spectrum
from kernels.graph import Layout
from kernels.jit import Array, kernel


@dataclass(frozen=True)
class System:
    """n nodes, or classes of nodes, in the order of a layout.

    The layout's components are strongly connected, and each comes after those that infect it.
    """

    layout: Layout
    entries: Array  # for entry (i, j), the rate at which j infects i
    own_radii: Array  # of each component: the δ below which it sustains an epidemic by itself
    symmetric: bool = True  # each link has one rate for both directions
    directed: bool = False  # some links lack the other direction
    recovery: Array | None = None  # (n,): δ_i / δ
    immune: Array | None = None  # (n,); such nodes have no entries
    shares: Array | None = None  # (n,): of the population; None means equal

    @property
    def size(self) -> int:
        return int(self.layout.components[-1])

    @cached_property
    def radii(self) -> Array:
        """Of each component: the δ below which it, or one upstream, sustains an epidemic."""
        if not self.directed:
            return self.own_radii
        by_node = pass_downstream(self.layout, self.own_radii.repeat(self.component_sizes))
        return np.asarray(by_node[self.layout.components[:-1]])

    @cached_property
    def component_sizes(self) -> Array:
        return self.layout.components[1:] - self.layout.components[:-1]

    def recovery_factors(self) -> Array:
        return np.ones(self.size) if self.recovery is None else self.recovery

    def outside_forces(self, epsilon: float) -> Array:
        return np.full(self.size, epsilon) if self.immune is None else epsilon * ~self.immune

    def endemic_bounds(self, epsilon: float) -> Array:
        """(n,): a node stays healthy at every δ from this one up."""
        if epsilon > 0:
            return np.where(self.outside_forces(epsilon) > 0, np.inf, 0.0)
        return self.radii.repeat(self.component_sizes)

    def scaled(self, beta: float) -> "System":
        if beta == 1:
            return self
        return replace(self, entries=self.entries * beta, own_radii=self.own_radii * beta)

    def without_lone_links(self) -> "System":
        """For the pair approximations, in which two nodes alone sustain no epidemic."""
        return replace(self, own_radii=np.where(self.component_sizes > 2, self.own_radii, 0.0))

    def with_rates(self, entries: Array, recovery: Array | None, symmetric: bool) -> "System":
        """The same links at other positive rates."""
        radii = _find_radii(self.layout, entries, recovery, symmetric)
        return replace(
            self, entries=entries, own_radii=radii, symmetric=symmetric, recovery=recovery
        )


def build_system(
    layout: Layout, entries: Array, symmetric: bool, recovery: Array | None, immune: Array | None
) -> System:
    """From the layout of an undirected graph, in which an entry of 0 means no link.

    `recovery` and `immune` are in the nodes' original order.
    """
    directed = not (symmetric or entries.all())
    layout, entries = drop_dead_links(layout, entries, symmetric)
    recovery = None if recovery is None else layout.arrange(recovery)
    immune = None if immune is None else layout.arrange(immune)
    radii = _find_radii(layout, entries, recovery, symmetric)
    return System(layout, entries, radii, symmetric, directed, recovery, immune)


def drop_dead_links(layout: Layout, entries: Array, symmetric: bool) -> tuple[Layout, Array]:
    """The layout of the positive entries alone, and those entries."""
    if entries.all():
        return layout, entries
    rows, neighbour = layout.adjacency.rows(), layout.adjacency.neighbour
    kept = (entries > 0) & (rows < neighbour) if symmetric else entries > 0
    arrange = graph.layout if symmetric else graph.strong_layout
    live = arrange(len(layout.position), *np.array([neighbour[kept], rows[kept]], np.int32))
    return live._replace(position=live.position[layout.position]), entries[kept][
        live.adjacency.link
    ]


def _find_radii(layout: Layout, entries: Array, recovery: Array | None, symmetric: bool) -> Array:
    if recovery is not None:
        # This is similar to dividing each row by its node's rate, and keeps the symmetry.
        root = np.sqrt(recovery)
        entries = entries / (root[layout.adjacency.rows()] * root[layout.adjacency.neighbour])
    if symmetric:
        return spectrum.symmetric_radii(layout, entries)
    # A slow node would magnify what is left upstream of it, unless that is known to be exactly 0.
    return spectrum.general_radii(layout, entries, every=recovery is not None)


def pass_downstream(layout: Layout, values: Array) -> Array:
    """(n,): the largest of the values of each node and of all the nodes with a path to it."""
    largest = values.astype(float)
    _pass_downstream(*layout.adjacency[:2], layout.components, largest)
    return largest


@kernel
def _pass_downstream(first: Array, neighbour: Array, components: Array, values: Array) -> None:
    """Overwrite the (n,) values."""
    for component in range(len(components) - 1):
        start, stop = components[component], components[component + 1]
        largest = values[start]
        for i in range(start, stop):
            largest = max(largest, values[i])
        for entry in range(first[start], first[stop]):
            largest = max(largest, values[neighbour[entry]])
        for i in range(start, stop):
            values[i] = largest
