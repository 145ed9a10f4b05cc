"""Solving a network's small components apart from its large ones.

Among many small components, one is always near its threshold and slow to converge. Solved together,
the whole network would be swept for as long as that one takes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kernels.graph import Adjacency, Layout
from kernels.jit import Array
from kernels.steady_state import SteadyState

_SMALL_SHARE = 1 / 16  # of the largest component's nodes
_FEWEST_NODES = 500  # below this, a second solve costs more than it saves


class Part(NamedTuple):
    """Some components as a network of their own, and where they lie in the whole."""

    layout: Layout
    components: Array | slice
    entries: Array | slice


def in_parts(layout: Layout, solve: Callable[[Part], SteadyState]) -> SteadyState:
    sizes, total = np.diff(layout.components), len(layout.position)
    large = sizes > _SMALL_SHARE * sizes.max()
    if total < _FEWEST_NODES or (large | (sizes == 1)).all():
        return solve(Part(layout, slice(None), slice(None)))
    whole = None
    for chosen in (large, ~large):
        nodes = chosen.repeat(sizes)
        state = solve(_part(layout, chosen, nodes))
        whole = whole or SteadyState.healthy(len(state.prevalence), total, state.nodes is not None)
        whole.prevalence += state.prevalence * (len(state.shares) / total)
        whole.converged &= state.converged
        if whole.nodes is not None:
            whole.nodes[:, nodes] = state.nodes
    assert whole is not None
    return whole


def _part(layout: Layout, components: Array, nodes: Array) -> Part:
    first, neighbour, link = layout.adjacency
    degrees = np.diff(first)
    entries, number = nodes.repeat(degrees), nodes.cumsum(dtype=np.uint32) - np.uint32(1)
    rows = Adjacency(_starts(degrees[nodes]), number[neighbour[entries]], link[entries])
    starts = _starts(np.diff(layout.components)[components])
    return Part(Layout(rows, number[nodes], starts), components, entries)


def _starts(lengths: Array) -> Array:
    starts = np.zeros(len(lengths) + 1, np.uint32)
    lengths.cumsum(out=starts[1:])
    return starts
