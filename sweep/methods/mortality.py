"""What theory says of the runs that die, for a start from random nodes of an undirected network.

SIS on such a network is its own dual: a start from n random nodes dies as often as the endemic
state misses those nodes. The functions take NumPy's arrays or xarray's.
"""

import math
from typing import Any

import numpy as np

from sweep.axes.features import Feature

NOT_DUAL = (
    Feature.DIRECTION
    | Feature.CHOSEN_START
    | Feature.TEMPORAL
    | Feature.WAITING_TIMES
    | Feature.LIMITED_CONTACTS  # a link's two directions then have different chances
)

# An endemic state of prevalence y on N nodes ends within a window with a chance of about
# _ATTEMPTS · exp(−N y² / _LOOSENESS) at most. The divisor is 1 on a star and 2 on a complete graph.
_ATTEMPTS, _LOOSENESS = 100, 3


def bound_extinction(lowest: Any, nodes: Any, initial: Any) -> Any:
    """A generous chance that a run dies, from a low prevalence of those that did not."""
    first = np.maximum(1, np.rint(initial * nodes))
    return (1 - lowest) ** first + _ATTEMPTS * np.exp(-nodes * lowest**2 / _LOOSENESS)


def bound_rare_survivor(nodes: Any) -> Any:
    """The highest prevalence of an endemic state that nearly all runs fail to keep."""
    return np.minimum(1, np.sqrt(_LOOSENESS * math.log(_ATTEMPTS) / nodes))
