"""Sweeps that fall towards a fixed point, until they have arrived or have become too slow."""

from collections.abc import Callable

import numpy as np

from kernels.jit import Array
from kernels.lanes import FLOAT_LANES

TOLERANCE = 2e-10
_SWEEPS_PER_CHECK = 3
_MOST_CHECKS = 40
_SLOW_RATE = 0.86

# relax(x, sweeps) sweeps x in place, and returns each lane's largest change in the last sweep.
Relax = Callable[[Array, int], Array]


def descend(relax: Relax, x: Array) -> tuple[Array, Array]:
    """Sweep x, of shape (n, lanes), in place. Return the answers, and which lanes are solved.

    Each answer is its lane as it was when solved, so that its neighbours leave no trace on it.
    """
    answers, solved = np.empty_like(x), [False] * FLOAT_LANES
    changes = relax(x, _SWEEPS_PER_CHECK).tolist()
    for _ in range(_MOST_CHECKS):
        before, changes = changes, relax(x, _SWEEPS_PER_CHECK).tolist()
        promising = False
        for lane, change in enumerate(changes):
            if solved[lane]:
                continue
            rate = (change / before[lane]) ** (1 / _SWEEPS_PER_CHECK) if before[lane] else 0.0
            # What is left to fall is a geometric series; below 1e-15 it is rounding.
            if change < 1e-15 or change * max(rate, 0.5) < TOLERANCE * (1 - rate):
                answers[:, lane], solved[lane] = x[:, lane], True
            elif rate < _SLOW_RATE:
                promising = True
        if not promising:
            break
    return answers, np.array(solved)
