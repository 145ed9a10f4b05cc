"""When sweeps that fall towards a fixed point have arrived, or have become too slow.

The rule is compiled, so that a solver's kernel can loop on it without returning to Python.
"""

import numpy as np

from kernels.jit import Array, kernel
from kernels.lanes import FLOAT_LANES

TOLERANCE = 2e-10
SWEEPS_PER_CHECK = 3
_MOST_CHECKS = 40
_SLOW_RATE = 0.86

_PROGRESS = np.dtype([("checks", np.int64), ("change", float), ("solved", bool)], align=True)


def no_progress() -> Array:
    """A record for each lane."""
    return np.zeros(FLOAT_LANES, _PROGRESS)


@kernel
def goes_on(progress: Array, changes: Array) -> bool:
    """Note each lane's largest change in the last sweep, and say whether more are worth it."""
    promising = False
    for k in range(FLOAT_LANES):
        lane, change = progress[k], changes[k]
        if lane["checks"] == 0:
            promising = True
        elif not lane["solved"]:
            rate = (change / lane["change"]) ** (1 / SWEEPS_PER_CHECK) if lane["change"] else 0.0
            # What is left to fall is a geometric series; below 1e-15 it is rounding.
            lane["solved"] = change < 1e-15 or change * max(rate, 0.5) < TOLERANCE * (1 - rate)
            promising |= not lane["solved"] and rate < _SLOW_RATE and lane["checks"] < _MOST_CHECKS
        lane["change"] = change
        lane["checks"] += 1
    return promising
