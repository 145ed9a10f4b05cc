"""Watts and Strogatz's rewiring. igraph's moves both ends of a link, so about twice as many."""

import numpy as np

from kernels.jit import Array, inline, kernel


@inline
def _holds(row: Array, node: int) -> bool:
    found = False
    for other in row:
        found |= other == node
    return found


@kernel
def rewire(far_ends: Array, chance: float, random: np.random.Generator) -> None:
    """Node i keeps a link to each node in its row. Move each far end with that chance, in place."""
    nodes, kept = far_ends.shape
    degree = np.full(nodes, 2 * kept)
    for lap in range(kept):
        for i in range(nodes):
            if random.random() >= chance or degree[i] == nodes - 1:
                continue
            j = i
            while j == i or _holds(far_ends[i], j) or _holds(far_ends[j], i):
                j = int(random.random() * nodes)
            degree[far_ends[i, lap]] -= 1
            degree[j] += 1
            far_ends[i, lap] = j
