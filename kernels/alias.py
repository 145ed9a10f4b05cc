"""Walker's alias method: a draw from any fixed discrete distribution in constant time."""

import numpy as np

from kernels.jit import Array, kernel


@kernel
def alias_tables(weights: Array, first: Array) -> tuple[Array, Array]:
    """One table for each stretch `first[t]` to `first[t + 1]` of the weights.

    To draw, pick an entry k of the stretch uniformly; keep it with probability `keep[k]`, and
    otherwise take `other[k]`.
    """
    keep = np.ones(len(weights))
    other = np.empty(len(weights), np.uint32)
    # Entries short of their share stack up from the stretch's start, the rest from its end.
    stack = np.empty(len(weights), np.uint32)
    for table in range(len(first) - 1):
        start, stop = np.int64(first[table]), np.int64(first[table + 1])
        total = 0.0
        for k in range(start, stop):
            total += weights[k]
        short, full = start, stop
        for k in range(start, stop):
            other[k] = k
            if total > 0:
                keep[k] = weights[k] / total * (stop - start)
            stack[short] = stack[full - 1] = k
            short += keep[k] < 1
            full -= keep[k] >= 1
        while short > start and full < stop:
            taker, giver = stack[short - 1], stack[full]
            other[taker] = giver
            keep[giver] -= 1 - keep[taker]
            if keep[giver] < 1:
                stack[short - 1] = giver
                full += 1
            else:
                short -= 1
    return keep, other
