"""Solving a network's small components apart from its large ones.

Among many small components, one is always near its threshold and slow to converge. Solved together,
the whole network would be swept for as long as that one takes.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kernels.graph import Adjacency, Layout
from kernels.jit import Array
from kernels.steady_state import SteadyState
from kernels.system import System

_SMALL_SHARE = 1 / 16  # of the largest component's nodes
_FEWEST_NODES = 500  # below this, a second solve costs more than it saves


def solve_in_parts(
    system: System, solve: Callable[[System], SteadyState], harmless: float = 0
) -> SteadyState:
    """A component whose radius is below `harmless` is known to stay healthy."""
    sizes, total = system.component_sizes, system.size
    large = sizes > _SMALL_SHARE * sizes.max()
    if system.directed or total < _FEWEST_NODES or (large | (sizes == 1)).all():
        return solve(system)
    whole = None
    for chosen in (large, ~large):
        if whole is not None and system.own_radii[chosen].max() < harmless:
            break
        nodes = chosen.repeat(sizes)
        state = solve(_take_part(system, chosen, nodes))
        whole = whole or SteadyState.healthy(len(state.prevalence), total, state.nodes is not None)
        whole.prevalence += state.prevalence * (len(state.shares) / total)
        whole.converged &= state.converged
        if whole.nodes is not None:
            whole.nodes[:, nodes] = state.nodes
    assert whole is not None
    return whole


def _take_part(system: System, components: Array, nodes: Array) -> System:
    """The marked components, which hold the marked nodes, as a network of their own."""
    first, neighbour, link = system.layout.adjacency
    degrees = np.diff(first)
    entries, number = nodes.repeat(degrees), nodes.cumsum(dtype=np.uint32) - np.uint32(1)
    rows = Adjacency(_starts(degrees[nodes]), number.take(neighbour[entries]), link[entries])
    return replace(
        system,
        layout=Layout(rows, number[nodes], _starts(system.component_sizes[components])),
        entries=system.entries[entries],
        own_radii=system.own_radii[components],
        recovery=None if system.recovery is None else system.recovery[nodes],
        immune=None if system.immune is None else system.immune[nodes],
    )


def _starts(lengths: Array) -> Array:
    starts = np.zeros(len(lengths) + 1, np.uint32)
    lengths.cumsum(out=starts[1:])
    return starts
