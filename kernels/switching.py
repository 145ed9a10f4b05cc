"""Randomising a simple graph while every node keeps its degree."""

from typing import Any

import numpy as np

from kernels.graph import adjacency
from kernels.jit import Array, inline, kernel
from kernels.machine import high_product, prefetch, random_bits

_SWITCHES_PER_LINK = 10
_AHEAD = 8


def switch_links(nodes: int, source: Array, target: Array, key: np.uint64) -> tuple[Array, Array]:
    """Try replacing a–b and c–d by a–d and c–b, refusing loops and double links.

    Refusals count as steps, so the chain is symmetric and tends to the uniform distribution.
    """
    first, neighbour, link = rows = adjacency(nodes, source, target)
    owner = rows.rows()
    _switch(first, neighbour, link, owner, key, _SWITCHES_PER_LINK * len(source))
    forward = owner < neighbour
    return owner[forward], neighbour[forward]


@inline
def _linked(first: Array, neighbour: Array, i: Any, j: Any) -> bool:
    one = np.uint32(1)
    if first[i + one] - first[i] > first[j + one] - first[j]:
        i, j = j, i
    for entry in range(first[i], first[i + one]):  # noqa: SIM110 (numba has no generators here)
        if neighbour[entry] == j:
            return True
    return False


@kernel
def _switch(
    first: Array, neighbour: Array, link: Array, owner: Array, key: np.uint64, attempts: int
) -> None:
    # A link's two entries point at each other.
    mate = np.empty_like(link)
    both = np.zeros(len(link) // 2, np.uint32)
    for entry in range(len(link)):
        both[link[entry]] ^= entry
    for entry in range(len(link)):
        mate[entry] = both[link[entry]] ^ entry

    entries = np.uint64(len(link))
    for attempt in range(attempts):
        for draw in range(2):
            coming = high_product(random_bits(key, 2 * (attempt + _AHEAD) + draw), entries)
            prefetch(neighbour, coming)
            prefetch(owner, coming)
            prefetch(mate, coming)
        ab = high_product(random_bits(key, 2 * attempt), entries)
        cd = high_product(random_bits(key, 2 * attempt + 1), entries)
        a, b, c, d = owner[ab], neighbour[ab], owner[cd], neighbour[cd]
        if a == d or c == b or _linked(first, neighbour, a, d) or _linked(first, neighbour, c, b):
            continue
        ba, dc = mate[ab], mate[cd]
        neighbour[ab], neighbour[dc], mate[ab], mate[dc] = d, a, dc, ab
        neighbour[cd], neighbour[ba], mate[cd], mate[ba] = b, c, ba, cd
