"""A network as the event-driven engines read it: who can infect whom, and how fast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernels.graph import adjacency
from kernels.jit import Array


@dataclass
class Arcs:
    """One-way links, sorted by source. An undirected link is two of them."""

    source: Array  # (A,) uint32
    target: Array  # (A,) uint32
    rate: Array  # (A,), all positive
    recovery: Array  # (N,): δ_i / δ

    @property
    def nodes(self) -> int:
        return len(self.recovery)

    @cached_property
    def degree(self) -> Array:
        return np.bincount(self.source, minlength=self.nodes)

    @cached_property
    def first(self) -> Array:
        """Node i's arcs are `first[i]` to `first[i + 1]`."""
        return np.concatenate([[0], self.degree.cumsum()]).astype(np.uint32)

    @cached_property
    def strength(self) -> Array:
        return np.bincount(self.source, self.rate, self.nodes).astype(float, copy=False)

    def keep_arcs(self, kept: Array) -> "Arcs":
        if kept.all():
            return self
        return Arcs(self.source[kept], self.target[kept], self.rate[kept], self.recovery)

    def keep_nodes(self, kept: Array) -> "Arcs":
        """The network among the nodes of a mask, which are numbered anew in their order."""
        if kept.all():
            return self
        number = (kept.cumsum() - 1).astype(np.uint32)
        inner = self.keep_arcs(kept[self.source] & kept[self.target])
        return Arcs(number[inner.source], number[inner.target], inner.rate, self.recovery[kept])


def list_arcs(source: Array, target: Array, rates: Array, directed: bool, recovery: Array) -> Arcs:
    """From a network's links, which are sorted by source if they are directed."""
    if directed:
        arcs = Arcs(source.astype(np.uint32), target.astype(np.uint32), rates, recovery)
    else:
        rows = adjacency(len(recovery), source, target)
        arcs = Arcs(rows.rows(), rows.neighbour, rates[rows.link], recovery)
    return arcs.keep_arcs(arcs.rate > 0)
