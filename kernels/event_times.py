"""The times of events spread uniformly over an interval, without drawing them all.

Each half of the interval gets a binomial share of the events, and so on down, from streams keyed
by the path taken. Any questions about one interval therefore get answers that agree.
"""

import numpy as np

from kernels.jit import inline, kernel
from kernels.machine import count_ones, random_bits

_HALVINGS = 52


@inline
def _in_first_half(key: np.uint64, events: int) -> int:
    count = 0
    for word in range(events // 64):
        count += count_ones(random_bits(key, word + 3))
    rest = (np.uint64(1) << np.uint64(events % 64)) - np.uint64(1)
    return int(count + count_ones(random_bits(key, 2) & rest))


@kernel
def locate(key: np.uint64, events: int, share: float, rank: int) -> tuple[int, float]:
    """Go to the point `share` of the interval or to its event `rank` (from 0), whichever is first.

    Returns the number of events before that point, and the point.
    """
    before, start, width = 0, 0.0, 1.0
    for _ in range(_HALVINGS):
        early = _in_first_half(key, events)
        width /= 2
        later = share >= start + width and rank >= before + early
        if later:
            before, events, start = before + early, events - early, start + width
        else:
            events = early
        key = random_bits(key, later)
    return before, start + width / 2
