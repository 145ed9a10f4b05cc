"""Sweeps that fall towards a fixed point, until they have arrived or have become too slow."""

from collections.abc import Callable
from functools import partial

from kernels.jit import Array
from kernels.lanes import FLOAT_LANES, Unpacked

TOLERANCE = 2e-10
_SWEEPS_PER_CHECK = 4
_MOST_CHECKS = 30
_ROWS_PER_CALL = 10**6  # beyond this, each sweep returns to Python
_SLOW_RATE = 0.86

# relax(x, sweeps) sweeps x in place, and returns each lane's largest change in the last sweep.
Relax = Callable[[Array, int], Unpacked]


def descend(relax: Relax, x: Array) -> tuple[dict[int, Array], list[bool]]:
    """Sweep x, of shape (n, lanes), in place. Return some lanes' answers, and which are solved.

    A lane solved before the others is kept as it was then, so that they leave no trace on it.
    """
    sweep = relax if len(x) <= _ROWS_PER_CALL else partial(_sweep_singly, relax)
    answers: dict[int, Array] = {}
    solved = [False] * FLOAT_LANES
    changes = sweep(x, _SWEEPS_PER_CHECK)
    for _ in range(_MOST_CHECKS):
        before, changes = changes, sweep(x, _SWEEPS_PER_CHECK)
        promising, arrived = False, []
        for lane, change in enumerate(changes):
            if solved[lane]:
                continue
            rate = (change / before[lane]) ** (1 / _SWEEPS_PER_CHECK) if before[lane] else 0.0
            # What is left to fall is a geometric series; below 1e-15 it is rounding.
            if change < 1e-15 or change * max(rate, 0.5) < TOLERANCE * (1 - rate):
                solved[lane] = True
                arrived.append(lane)
            elif rate < _SLOW_RATE:
                promising = True
        if not all(solved):
            answers |= {lane: x[:, lane].copy() for lane in arrived}
        if not promising:
            break
    return answers, solved


def _sweep_singly(relax: Relax, x: Array, sweeps: int) -> Unpacked:
    return [relax(x, 1) for _ in range(sweeps)][-1]
