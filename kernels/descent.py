"""When sweeps that fall towards a fixed point have arrived, or have become too slow.

The rule is compiled, so that a solver's kernel can loop on it without returning to Python.
"""

from typing import NamedTuple

import numpy as np

from kernels.jit import Array, kernel
from kernels.lanes import FLOAT_LANES

TOLERANCE = 2e-10
SWEEPS_PER_CHECK = 3
_MOST_CHECKS = 40
_SLOW_RATE = 0.86

_LANE = np.dtype([("checks", np.int64), ("change", float), ("solved", bool)], align=True)


class Progress(NamedTuple):
    lanes: Array
    x: Array  # swept in place
    answers: Array  # each lane as it was when solved, so that its neighbours leave no trace on it


def no_progress(x: Array) -> Progress:
    return Progress(np.zeros(FLOAT_LANES, _LANE), x, np.empty_like(x))


@kernel
def goes_on(progress: Progress, changes: Array) -> bool:
    """Note each lane's largest change in the last sweep, and say whether more are worth it."""
    lanes, x, answers = progress
    promising = False
    for k in range(FLOAT_LANES):
        lane, change = lanes[k], changes[k]
        if lane["checks"] == 0:
            promising = True
        elif not lane["solved"]:
            rate = (change / lane["change"]) ** (1 / SWEEPS_PER_CHECK) if lane["change"] else 0.0
            # What is left to fall is a geometric series; below 1e-15 it is rounding.
            lane["solved"] = change < 1e-15 or change * max(rate, 0.5) < TOLERANCE * (1 - rate)
            if lane["solved"]:
                for i in range(len(x)):
                    answers[i, k] = x[i, k]
            promising |= not lane["solved"] and rate < _SLOW_RATE and lane["checks"] < _MOST_CHECKS
        lane["change"] = change
        lane["checks"] += 1
    return promising
